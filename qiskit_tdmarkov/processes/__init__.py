"""What could have made the data: the physical model and its causes, and the nested models.

Time is in units of the median interval.
"""

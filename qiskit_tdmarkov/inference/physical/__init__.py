"""The physical model: what the experimenter believes, and what the data make us add to it.

It has few parameters, so sparse settings fix them, and a scan finds its global optimum. Time is in
units of the median interval. `selection` is the door.
"""

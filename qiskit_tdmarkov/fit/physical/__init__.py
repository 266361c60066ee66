"""Fits of the physical model. Start at `selection`.

It has few parameters, so sparse settings fix them, and a scan finds its global optimum.
"""

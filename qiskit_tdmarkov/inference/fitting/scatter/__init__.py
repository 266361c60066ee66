"""Noise beyond that of the shots: the ways in which a laboratory wanders, and how far it did."""

"""Noise beyond that of the shots. `measure` takes a fit, and gives the scatter about it."""

"""Fits of the nested models, which have many parameters and lie in cones. Start at `fitter`."""

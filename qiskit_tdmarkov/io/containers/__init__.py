"""Counts in files and objects that are not laid out in rows. Each becomes a grid for `tables`."""

"""Spending a budget of QPU time well, and saying beforehand what it will show."""

"""Hidden systems that explain why a constant Lindbladian fails.

`screen` proposes sets of causes from a few traces of the free snapshots, `trial` fits and tests
each on all the data, and `search` keeps the simplest that passes. To add a kind of cause, write
a `Kind` in a file of its own and list it in `catalogue`.
"""

from .search import Found, find_causes

__all__ = ["Found", "find_causes"]

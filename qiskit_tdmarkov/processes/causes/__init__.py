"""Hidden systems that explain why a constant Lindbladian fails.

To add a kind of cause, write a `Kind` in a file of its own and list it in `catalogue`.
"""

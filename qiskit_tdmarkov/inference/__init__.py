"""The procedure, from a series to a report. `procedure` reads from top to bottom."""

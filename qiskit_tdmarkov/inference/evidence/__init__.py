"""Judging the fits: the tests, the checks that withhold a verdict, and the decision."""

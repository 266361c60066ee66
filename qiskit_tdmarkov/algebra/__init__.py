"""Bases, exponentials and nearest unitaries, which every other part shares."""

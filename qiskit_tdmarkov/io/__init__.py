"""Counts tables, stored experiment data and Qiskit channels, in and out."""

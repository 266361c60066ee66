"""Qiskit's results, live or stored: `runs` reduces them to records, `collecting` to series."""

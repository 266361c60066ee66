"""The qiskit-experiments plugin: the experiment, its analysis and device surveys."""

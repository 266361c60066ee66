"""A simulated device with a qubit for each verdict."""

import numpy as np

import qiskit_tdmarkov as tdm
from tests import systems as s

PROCESSES = {(0,): s.idle, (2,): s.ramp, (4,): s.spectator, (6,): s.idle}
EXPECTED = {0: "time_independent", 2: "time_dependent", 4: "non_markovian"}


def simulator(**options):
    placed = {q: lambda t, f=f: f(np.array([t]))[0] for q, f in PROCESSES.items()}
    return tdm.ProcessSimulator(placed, readout_error=0.02, num_qubits=7, **options)

"""Simulated chips for the tests and benchmarks of a whole device."""

import numpy as np

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.io.device_runs import device_counts, runs_in

LOWER, UP = np.array([[0, 1], [0, 0]]), np.diag([0, 1])
T1, T2 = 150e-6, 110e-6


def idle(t1=T1, t2=T2, detuning=0.0, warmth=0.0):
    """One qubit's Lindbladian. It relaxes to a chance ``warmth`` of being in 1."""
    jumps = [((1 - warmth) / t1, LOWER), (warmth / t1, LOWER.T), (2 / t2 - 1 / t1, UP)]
    return tdm.lindblad.lindbladian(2 * np.pi * detuning * UP, jumps)


def chip(count, couplers, strays=None, generators=None, **options):
    """Qubits with ZZ by coupler, and by other pairs that the coupling map does not show."""
    return tdm.DeviceSimulator(
        generators or [idle(detuning=1e3 * (-2) ** (q % 3)) for q in range(count)],
        couplings=couplers | (strays or {}),
        coupling_map=[list(pair) for pair in couplers],
        **{"readout_error": (0.01, 0.03)} | options,
    )


def run(backend, qubits=None, seed=0, **options):
    experiment = tdm.DeviceTomography(qubits, backend, lifetimes=(T1, T2), **options)
    return experiment.run(analysis=None, seed_simulator=seed).block_for_results()


def counts_of(backend, qubits=None, seed=0, **options):
    return device_counts(runs_in(run(backend, qubits, seed, **options)))

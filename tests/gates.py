"""Gates with known errors, played again and again."""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from tests import systems

REPETITIONS = np.array([0, 1, 2, 3, 5, 8, 13, 22, 35, 48, 65, 82, 103, 120])
ONE, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
CZ = np.diag([1, 1, 1, -1])


def turn(axis, angle):
    return expm(-0.5j * angle * axis)


SX = turn(X, np.pi / 2)


def channel(unitary):
    return np.kron(unitary, unitary.conj())


def decay(t1=400.0, t2=200.0):
    """Relaxation and dephasing over one repetition."""
    return expm(systems.idle_generator(t1, t2, 0))


def infidelity(step, gate):
    d = len(gate)
    return (d * d - np.trace(channel(gate).conj().T @ step).real) / (d * (d + 1))


def powers(step, repetitions=REPETITIONS):
    return np.array([np.linalg.matrix_power(step, n) for n in repetitions])


def measure(gate, channels, repetitions=REPETITIONS, **options):
    counts = systems.measure(channels, np.array(repetitions, dtype=float), **options)
    return replace(counts, gate=gate)


def repeated(gate, step, repetitions=REPETITIONS, **options):
    return measure(gate, powers(step, repetitions), repetitions, **options)

"""Qubits with a real third level and real pulses, and the counts of their tomography."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm

from qiskit_tdmarkov.data.series import CountSeries
from tests import gates as g
from tests import systems as s

PULSES = {"Z+": 0 * s.X, "Z-": np.pi * s.X, "X+": np.pi / 2 * s.Y, "Y+": -np.pi / 2 * s.X}
PULSES |= {"X": -np.pi / 2 * s.Y, "Y": np.pi / 2 * s.X, "Z": 0 * s.X}
# By the outcome that is read, and the true level.
READOUT = np.array([[0.985, 0.03, 0.01], [0.013, 0.96, 0.04], [0.002, 0.01, 0.95]])
NUMBER = np.diag([0.0, 1, 2])


def unit(row, column, d=3):
    return np.outer(np.eye(d)[row], np.eye(d)[column])


def on(qubit, operator, width):
    return reduce(np.kron, [operator if q == qubit else np.eye(3) for q in reversed(range(width))])


def idling(t1, t2, detuning=0.0, heating=0.0, seepage=None, qubit=0, width=1):
    """One transmon's generator. Level 1 heats into 2."""
    rates = {(0, 1): 1 / t1, (2, 1): heating, (1, 2): 2 / t1 if seepage is None else seepage}
    jumps = [(rate, unit(*levels)) for levels, rate in rates.items()] + [(2 / t2 - 1 / t1, NUMBER)]
    jumps = [(rate, on(qubit, jump, width)) for rate, jump in jumps]
    return s.generator_of(2 * np.pi * detuning * on(qubit, NUMBER, width), jumps)


def measure(channels, times, *, shots=4000, seed=0, third=False, during=0, gate=None):
    """Level 2 ignores the pulses, during which the Hamiltonian `during` acts for a unit of time."""
    width, rng, rows = 1 + (channels.shape[1] == 81), np.random.default_rng(seed), []
    readout = READOUT if third else np.array([READOUT[0], READOUT[1:].sum(axis=0)])

    def pulse(labels):
        each = (on(q, np.pad(PULSES[n], (0, 1)) / 2, width) for q, n in enumerate(labels[::-1]))
        return g.channel(expm(-1j * (sum(each) + during)))

    readers = {m: pulse(m)[:: 3**width + 1] for m in product("XYZ", repeat=width)}
    for prep in product(s.FOUR, repeat=width):
        states = channels @ pulse(prep)[:, 0]
        for meas, reader in readers.items():
            chances = (states @ reader.T).real.clip(0) @ reduce(np.kron, [readout] * width).T
            counts = rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))
            rows += [
                (t, "".join(prep), "".join(meas), n) for t, n in zip(times, counts, strict=True)
            ]
    return CountSeries(*zip(*rows, strict=True), shuffled=True, gate=gate)


def warm(heating=2e3, times=2 * s.TIMES, **options):
    return measure(s.semigroup(idling(s.T1, s.T2, 3e3, heating), times), times, **options)


def repeated(gate, step, repetitions=g.REPETITIONS, **options):
    return measure(g.powers(step, repetitions), repetitions, gate=gate, **options)


def leaky_x(leak=1e-3):
    """Half of the states are in level 1, so the mean leakage is half of that from there."""
    noise = expm(idling(800, 500, heating=2 * leak, seepage=0.01))
    return noise @ g.channel(unit(0, 1) + unit(1, 0) + unit(2, 2))


def ringing_x(leak=1e-3, phase=0.1):
    """Each pulse leaks in phase with the last, but for `phase`."""
    pulse = unit(0, 1) + unit(1, 0) + np.exp(1j * phase) * unit(2, 2)
    swap = g.turn(unit(1, 2) + unit(2, 1), 2 * np.arcsin(np.sqrt(2 * leak)))
    return expm(idling(800, 500)) @ g.channel(swap @ pulse)


def cz(jumping=0.0, ringing=0.0, phase=0.1):
    """11 leaks to 20 with these chances, by jumps or in phase."""
    leak, phases = unit(6, 4, 9), np.ones(9, complex)
    phases[4], phases[6] = -1, -np.exp(1j * phase)
    noise = sum(idling(800, 500, qubit=q, width=2) for q in (0, 1))
    noise += s.generator_of(0 * leak, [(jumping, leak)])
    pulse = g.turn(leak + leak.T, 2 * np.arcsin(np.sqrt(ringing))) @ np.diag(phases)
    return expm(noise) @ g.channel(pulse)

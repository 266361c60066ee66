"""A laboratory that runs one circuit after another while its apparatus wanders.

Each qubit is a Bloch vector, worked out in closed form. Nothing here calls the package's numerics.
"""

from functools import reduce
from itertools import product

import numpy as np

from qiskit_tdmarkov.data.series import CountSeries
from tests import systems as s

BLOCH = {
    "Z+": (0, 0, 1),
    "Z-": (0, 0, -1),
    "X+": (1, 0, 0),
    "Y+": (0, 1, 0),
}
STEADY = {"rate": 1.0, "dephasing": 0.0, "shift": 0.0, "misread": 0.06, "excited": 0.03}


def wandering(size, memory):
    """A fault that is Gaussian with this rms, and forgets itself over `memory` circuits."""

    def draw(rng, count):
        keep, values = np.exp(-1 / memory), rng.normal(size=count)
        for k in range(1, count):
            values[k] = keep * values[k - 1] + np.sqrt(1 - keep**2) * values[k]
        return size * values

    return draw


def chance_of_one(time, prep, axis, coherence, rate, dephasing, shift, misread, excited):
    """`rate` multiplies 1/T1, `dephasing` is a share of 1/T2 that is added to it, `shift` is in Hz,
    and `misread` is the chance of 0 for a 1.
    """
    x, y, z = (1 - 2 * excited) * np.array(BLOCH[prep])
    decay = (1 + dephasing) / s.T2 + (rate - 1) / (2 * s.T1)
    turn = np.exp(-decay * time - 2j * np.pi * (s.DETUNING + shift) * time)
    equator = (x + 1j * y) * turn * coherence(time)
    after = {"X": equator.real, "Y": equator.imag, "Z": 1 - (1 - z) * np.exp(-rate * time / s.T1)}
    one = (1 - after[axis]) / 2
    return np.clip(0.01 * (1 - one) + (1 - misread) * one, 0, 1)


def run(
    seed=0,
    *,
    times=s.TIMES,
    shots=4000,
    order="by delay",
    width=1,
    coherence=lambda time: 1.0,
    job="",
    copies=1,
    **faults,
):
    """Counts of idle qubits, of which qubit 0 has faults.

    A fault is added to its value in `STEADY`. It is a number, or a function of a generator and the
    number of circuits that gives a value for each. `order` is "by delay", "shuffled", or "unknown"
    for a random order that the series is not told of.
    """
    rng = np.random.default_rng(seed)
    settings = product(product(s.FOUR, repeat=width), product("XYZ", repeat=width))
    circuits = list(product(times, list(settings), range(copies)))
    if order != "by delay":
        circuits = [circuits[k] for k in rng.permutation(len(circuits))]
    values = {name: np.full(len(circuits), steady) for name, steady in STEADY.items()}
    for name, fault in faults.items():
        values[name] += fault(rng, len(circuits)) if callable(fault) else fault

    rows = []
    for k, (time, (preps, axes), _) in enumerate(circuits):
        now = {name: each[k] for name, each in values.items()}
        ones = [chance_of_one(time, preps[-1], axes[-1], coherence, **now)]
        if width == 2:
            ones.insert(0, chance_of_one(time, preps[0], axes[0], lambda time: 1.0, **STEADY))
        counts = rng.multinomial(shots, reduce(np.kron, [[1 - one, one] for one in ones]))
        rows.append((time, "".join(preps), "".join(axes), counts, job))
    repeats = [copy for *_, copy in circuits]
    return CountSeries(*zip(*rows, strict=True), repeats=repeats, shuffled=order == "shuffled")


def joined(*jobs):
    """Several jobs as one series."""
    keys = "delays", "preparations", "measurements", "counts", "jobs"
    columns = [[row for job in jobs for row in getattr(job, key)] for key in keys]
    return CountSeries(*columns, shuffled=all(job.shuffled for job in jobs))


def beat(splitting, weight=0.5):
    """The factor on the coherence from a frequency that takes two values."""
    return lambda time: 1 - weight + weight * np.exp(2j * np.pi * splitting * time)


def gaussian(time):
    return np.exp(-((time / (70 * s.US)) ** 2))


def rough(time):
    """A coherence with no order from one of the usual delays to the next."""
    factors = 0.85, 0.71, 0.62, 0.61, 0.93, 0.97, 0.84, 0.89, 0.82, 0.97, 0.93
    return factors[round(time / s.TIMES[1])]


def leaking(rate=1 / (300 * s.US), shots=20_000, coherence=lambda time: 1.0):
    """Three levels under one Lindbladian. Level 1 heats into 2, which ignores the pulses."""
    rng, rows, back = np.random.default_rng(0), [], 2 / s.T1
    flow = np.array([[0, 1 / s.T1, 0], [0, -1 / s.T1 - rate, back], [0, rate, -back]])
    for time, (prep, (x, y, z)), axis in product(s.TIMES, BLOCH.items(), "XYZ"):
        zero, one, two = s.expm(flow * time) @ [(1 + z) / 2, (1 - z) / 2, 0]
        turn = np.exp(-(1 / s.T2 + rate / 2 + 2j * np.pi * s.DETUNING) * time) * coherence(time)
        mean = {"X": ((x + 1j * y) * turn).real, "Y": ((x + 1j * y) * turn).imag, "Z": zero - one}
        chances = np.clip([(1 - two + mean[axis]) / 2, (1 - two - mean[axis]) / 2, two], 0, 1)
        rows.append((time, prep, axis, rng.multinomial(shots, 0.97 * chances + 0.01)))
    return CountSeries(*zip(*rows, strict=True), shuffled=True)

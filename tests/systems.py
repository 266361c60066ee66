"""Processes known in closed form, and tomography counts drawn from them.

Nothing here calls the package's numerics, so it shares no convention with them by accident.
"""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm

from qiskit_tdmarkov.data.series import CountSeries

US = 1e-6
TIMES = np.linspace(0, 100 * US, 11)
T1, T2, DETUNING = 140 * US, 100 * US, 9e3
FOUR, SIX = ("Z+", "Z-", "X+", "Y+"), ("Z+", "Z-", "X+", "X-", "Y+", "Y-")
ONE = np.eye(2)
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1.0])
AXES = {"X": X, "Y": Y, "Z": Z}
LOWER = np.array([[0.0, 1.0], [0.0, 0.0]])


def matrix_of(action, d):
    """The natural-basis matrix of a map, from what it does to each matrix unit."""
    return np.array([action(unit.reshape(d, d)).ravel() for unit in np.eye(d * d)]).T + 0j


def generator_of(hamiltonian, jumps=()):
    def action(rho):
        change = -1j * (hamiltonian @ rho - rho @ hamiltonian)
        for rate, jump in jumps:
            loss = jump.conj().T @ jump
            change = change + rate * (jump @ rho @ jump.conj().T - (loss @ rho + rho @ loss) / 2)
        return change

    return matrix_of(action, len(hamiltonian))


def random_matrix(rng, d):
    return (rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d))) / (d * np.sqrt(2))


def random_hermitian(rng, d):
    matrix = random_matrix(rng, d)
    return (matrix + matrix.conj().T) / np.sqrt(2)


def random_generator(rng, d, turn=0.5, rate=0.05):
    jumps = [(rate, random_matrix(rng, d)) for _ in range(2)]
    return generator_of(turn * random_hermitian(rng, d), jumps)


def noise_map(rng, d, size):
    """A perturbation of this norm that keeps a map trace and Hermiticity preserving."""
    jumps = [(rng.normal(), random_matrix(rng, d)) for _ in range(d * d)]
    change = generator_of(random_hermitian(rng, d) / d, jumps)
    return size * change / np.linalg.norm(change)


def chain(generators):
    """The snapshots after each of these steps."""
    snapshots = [expm(generators[0])]
    for each in generators[1:]:
        snapshots.append(expm(each) @ snapshots[-1])
    return np.array(snapshots)


def covariant(survival, coherence, excited=0.0):
    """Channels that scale ρ₀₁ by `coherence`, and ⟨Z⟩'s distance from its limit by `survival`."""
    survival, coherence = np.broadcast_arrays(survival, coherence)
    up, down = excited * (1 - survival), (1 - excited) * (1 - survival)
    channels = np.zeros((len(survival), 4, 4), complex)
    channels[:, 0, 0], channels[:, 3, 0] = 1 - up, up
    channels[:, 0, 3], channels[:, 3, 3] = down, 1 - down
    channels[:, 1, 1], channels[:, 2, 2] = coherence, np.conj(coherence)
    return channels


def idle(t=TIMES, t1=T1, t2=T2, detuning=DETUNING):
    """H = -πδZ turns ρ₀₁ as exp(2πiδt)."""
    return covariant(np.exp(-t / t1), np.exp(-t / t2 + 2j * np.pi * detuning * t))


def idle_generator(t1=T1, t2=T2, detuning=DETUNING, on=lambda operator: operator):
    jumps = [(1 / t1, on(LOWER)), (0.5 / t2 - 0.25 / t1, on(Z))]
    return generator_of(-np.pi * detuning * on(Z), jumps)


def ramp(t=TIMES, rise=3.0):
    """The relaxation rate is (1 + rise × t / 100 µs) / T1, and coherence pays half the extra."""
    extra = np.exp(-rise * t**2 / (200 * US * T1))
    return idle(t) @ covariant(extra, np.sqrt(extra))


def gaussian(t=TIMES):
    """Quasi-static frequency noise: the dephasing rate grows linearly, and is never negative."""
    return idle(t, t2=2 * T1) @ covariant(1.0, np.exp(-((t / (60 * US)) ** 2)))


def chirp(t=TIMES, start=25e3, sweep=5e8):
    """The detuning is start + sweep × t, which on `TIMES` passes half a turn an interval."""
    return idle(t, t2=2 * T1, detuning=start + sweep * t / 2)


def spectator(t=TIMES, excited=0.5, zz=20e3):
    """A neighbour shifts the frequency by ∓ζ/2, so coherence is a mix of two phases."""
    phase = np.exp(-1j * np.pi * zz * t)
    return idle(t, t2=200 * US) @ covariant(1.0, (1 - excited) * phase + excited / phase)


def defect(t=TIMES, coupling=4e4):
    """A resonant defect swaps the excitation: its amplitude is cos(gt)."""
    return idle(t, detuning=0) @ covariant(np.cos(coupling * t) ** 2, np.cos(coupling * t))


def eternal(t=TIMES, g=6e3):
    """Pauli rates (g, g, -g tanh 2gt): never divisible, though no trace distance ever grows."""
    return covariant(np.exp(-4 * g * t), np.exp(-2 * g * t) * np.cosh(2 * g * t), excited=0.5)


def rotated(channels, unitary):
    frame = matrix_of(lambda rho: unitary @ rho @ unitary.conj().T, len(unitary))
    return frame @ channels @ frame.conj().T


PAIR = {
    "T1_q0": T1,
    "T2_q0": T2,
    "detuning_q0": DETUNING,
    "T1_q1": 90 * US,
    "T2_q1": 150 * US,
    "detuning_q1": -4e3,
    "ZZ": 6e3,
}


def pair_generator():
    values = list(PAIR.values())
    return (
        idle_generator(*values[:3], on=lambda operator: np.kron(ONE, operator))
        + idle_generator(*values[3:6], on=lambda operator: np.kron(operator, ONE))
        + generator_of(np.pi * PAIR["ZZ"] / 2 * np.kron(Z, Z))
    )


def semigroup(generator, t=TIMES):
    return np.array([expm(generator * each) for each in t])


def side_by_side(high, low):
    """Two qubits' channels as one, with qubit 0 rightmost."""
    tensor = np.einsum("tabcd,tefgh->taebfcgdh", *(c.reshape(-1, 2, 2, 2, 2) for c in (high, low)))
    return tensor.reshape(-1, 16, 16)


def _faulty(rng, tilt, loss):
    """One qubit's states and effects, each tilted and faded in its own way."""

    def projector(axis, sign, fade):
        turn = expm(-0.5j * sum(rng.normal(0, tilt) * each for each in AXES.values()))
        return (ONE + sign * (1 - 2 * fade) * turn @ AXES[axis] @ turn.conj().T) / 2

    states = {s: projector(s[0], int(s[1] + "1"), rng.uniform(0, loss / 2)) for s in SIX}
    effects = {}
    for axis in AXES:
        ideal, (up, down) = projector(axis, 1, 0), rng.uniform(0, loss, 2)
        zero = (1 - up) * ideal + down * (ONE - ideal)
        effects[axis] = zero, ONE - zero
    return states, effects


def measure(
    channels,
    times=TIMES,
    *,
    shots=4000,
    seed=0,
    preparations=FOUR,
    tilt=0.01,
    loss=0.04,
    crosstalk=0.0,
    job="",
    spam_seed=None,
):
    """Counts with general SPAM. `crosstalk` is the chance that both bits flip together."""
    rng, width = np.random.default_rng(seed), {4: 1, 16: 2}[channels.shape[-1]]
    spam_rng = rng if spam_seed is None else np.random.default_rng(spam_seed)
    spam = [_faulty(spam_rng, tilt, loss) for _ in range(width)]
    rows = []
    for prep, meas in product(product(preparations, repeat=width), product(AXES, repeat=width)):
        state = reduce(np.kron, [spam[k][0][prep[k]] for k in range(width)])
        outcomes = product(*[spam[k][1][meas[k]] for k in range(width)])
        effects = np.array([reduce(np.kron, each).T.ravel() for each in outcomes])
        chances = (channels @ state.ravel() @ effects.T).real.clip(0)
        chances = (1 - crosstalk) * chances + crosstalk * chances[:, ::-1]
        counts = rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))
        rows += [
            (t, "".join(prep), "".join(meas), c, job) for t, c in zip(times, counts, strict=True)
        ]
    return CountSeries(*zip(*rows, strict=True))


def pull(estimate, truth):
    """The error in units of the error bar. It is NaN, and passes no test, if there is no bar."""
    return abs(estimate.n - truth) / estimate.s if np.isfinite(estimate.s) else np.nan


def agrees(estimate, truth, precision=0.1):
    """Whether the truth is within four errors, and the error is small enough for that to count."""
    return pull(estimate, truth) < 4 and estimate.s < precision * abs(truth)


def only(series, keep):
    """Some rows of a series."""
    rows = np.flatnonzero(keep)
    columns = series.delays, series.preparations, series.measurements, series.counts
    return CountSeries(*(np.array(column)[rows].tolist() for column in columns))

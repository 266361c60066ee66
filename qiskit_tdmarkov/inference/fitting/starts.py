"""Where the likelihood fits start. A wrong branch is a local minimum, so these pick the branch.

Snapshots are transfer matrices at every delay from zero, generators are in coordinates, and
time is in units of the median interval.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.fft import ifft

from ...algebra.basis import (
    dagger,
    dimension,
    from_transfer,
    hamiltonian_part,
    lindbladian,
    pauli_basis,
    pauli_labels,
    sandwich,
    to_transfer,
)
from ...algebra.exponential import expm
from ...algebra.unitary import hamiltonian_near, nearest_unitary
from ...lindblad.branches import logarithm_around
from ...lindblad.projection import ascend, no_multipliers
from .terms import flatten, unflatten

_MAX_FFT = 2**18
_PEAKS = 8
# Peaks this close to the highest are as likely to be right, given the grid of frequencies.
_AS_HIGH = 0.88
_TURNS = np.arange(-6, 7)
_REWINDINGS = 3


def to_coordinates(natural: np.ndarray) -> np.ndarray:
    """The coordinates of natural-basis generators."""
    return flatten(to_transfer(natural))


def to_natural(coordinates: np.ndarray) -> np.ndarray:
    """Natural-basis generators from their coordinates."""
    return from_transfer(unflatten(coordinates))


def into_cone(generators: np.ndarray) -> np.ndarray:
    """Lindbladians near these generators. A start needs no exact projection."""
    natural = to_natural(generators)
    return to_coordinates(ascend(natural, no_multipliers(natural), 3)[0])


def common_step(times: np.ndarray, tolerance: float) -> float | None:
    """The longest step, down to a twentieth of the shortest interval, that all intervals fill."""
    gaps = np.diff(times)
    for parts in range(1, 21) if len(gaps) else ():
        step = gaps.sum() / np.round(gaps / gaps.min() * parts).sum()
        multiples = (times - times[0]) / step
        if np.abs(multiples - multiples.round()).max() < tolerance:
            return float(step)
    return None


@dataclass(frozen=True)
class Rotation:
    """A Hamiltonian that the coherences suggest.

    Attributes:
        generator: Its generator, with the isotropic decay that suits it best.
        is_alias: Whether it matches a slower one at every delay.
    """

    generator: np.ndarray
    is_alias: bool


def rotations(times: np.ndarray, snapshots: np.ndarray, m_max: int) -> list[list[Rotation]]:
    """Candidates for a constant generator, likeliest first, in each of two bases.

    The bases are the computational one and that which the snapshots rotate about.
    """
    natural = from_transfer(snapshots)
    d = dimension(natural)
    # Under a constant Hamiltonian, the Hamiltonian part of every snapshot commutes with it.
    parts = hamiltonian_part(natural).reshape(len(times), -1).view(float)
    axis = np.linalg.svd(parts, full_matrices=False)[2][0].view(complex).reshape(d, d)
    bases = [np.eye(d), np.linalg.eigh(axis)[1]]
    if np.abs(bases[1]).max(axis=0).min() > 0.995:
        bases.pop()
    return [_rotations_in(basis, times, natural, m_max) for basis in bases]


def _rotations_in(
    basis: np.ndarray, times: np.ndarray, natural: np.ndarray, m_max: int
) -> list[Rotation]:
    d = len(basis)
    turn = sandwich(basis, dagger(basis))
    coherences = ((natural @ turn) * turn.conj()).sum(axis=1).reshape(-1, d, d)
    energies, scores = _energy_levels(times, coherences, m_max)
    hamiltonians = (basis * energies[:, None]) @ dagger(basis)

    # Slow means small terms, and above all small couplings: those are the usual device.
    num_qubits = d.bit_length() - 1
    weights = [num_qubits - label.count("I") for label in pauli_labels(num_qubits)]
    terms = np.einsum("pab,kba->kp", pauli_basis(num_qubits), hamiltonians).real
    speeds = np.linalg.norm(terms * weights, axis=1)
    likely = np.flatnonzero(scores >= scores.max() - (1 - _AS_HIGH) * abs(scores.max()))
    likely = likely[np.argsort(speeds[likely], kind="stable")]
    highest = likely[scores[likely] >= scores.max() - 1e-3 * abs(scores.max())]
    chosen = list(dict.fromkeys([likely[0], highest[0], *likely[1:]]))[:_PEAKS]

    phases = np.exp(-1j * energies[chosen, None] * times[:, None])
    overlaps = np.einsum("kta,ktb,tab->kt", phases.conj(), phases, coherences).real - 1
    rates = np.geomspace(1e-3 / times[-1], 1 / times[1], 40)
    decays = np.exp(-np.outer(rates, times))
    misfits = (d * d - 1) * (decays**2).sum(axis=1) - 2 * overlaps @ decays.T
    generators = to_coordinates(lindbladian(hamiltonians[chosen]))
    generators -= rates[misfits.argmin(axis=1), None] * flatten(np.eye(d * d))
    alike = np.abs(phases[:, None] - phases).max(axis=(2, 3)) < 0.01
    return list(map(Rotation, generators, np.tril(alike, -1).any(axis=1).tolist()))


def _energy_levels(
    times: np.ndarray, coherences: np.ndarray, m_max: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sets of levels, from the peaks of each coherence's periodogram, and the score of each."""
    d = coherences.shape[1]
    fineness = 2 ** int(np.ceil(np.log2(5 * (2 * m_max + 1))))
    shortest = max(np.diff(times).min(), 4 * fineness * times[-1] / _MAX_FFT)
    ticks = np.round(times / shortest * fineness).astype(int)
    size = min(2 ** int(np.ceil(np.log2(16 * ticks[-1]))), _MAX_FFT)
    spectra = {}
    for a, b in combinations(range(d), 2):
        signal = np.zeros(size, dtype=complex)
        np.add.at(signal, ticks, coherences[:, b, a] * np.abs(coherences[:, b, a]))
        spectra[a, b] = size * ifft(signal).real

    reach = (2 * m_max + 1) * size // (2 * fineness)
    grid = np.arange(-reach, reach + 1)
    peaks = []
    for level in range(1, d):
        spectrum = spectra[0, level]
        tops = grid[(spectrum[grid] > spectrum[grid - 1]) & (spectrum[grid] >= spectrum[grid + 1])]
        ranked = tops[np.lexsort((np.abs(tops), -spectrum[tops].round(6)))]
        slowest = tops[np.argsort(np.abs(tops))][:1]
        peaks.append(np.union1d(ranked[:_PEAKS], slowest) if len(tops) else [0])
    levels = np.array(list(product([0], *peaks)))
    scores = sum(spectrum[levels[:, b] - levels[:, a]] for (a, b), spectrum in spectra.items())
    return levels * 2 * np.pi * fineness / (size * shortest), np.asarray(scores)


def rewound(generator: np.ndarray, times: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """A generator with whole turns added to its modes, in the few ways that fit better.

    Where one delay holds most of the signal, a periodogram cannot count the turns before it.
    """
    values, right = np.linalg.eig(unflatten(generator))
    left = np.linalg.pinv(right)
    changes = np.zeros((_REWINDINGS, *right.shape))
    for mode in np.flatnonzero(values.imag > 0):
        signal = left[mode] @ snapshots @ right[:, mode]
        loudest = 1 + np.argmax((times * np.abs(signal))[1:])
        phases = np.angle(signal[loudest]) + 2 * np.pi * _TURNS
        frequencies = np.append(phases / times[loudest], values[mode].imag)
        models = np.abs(signal) * np.exp(1j * np.outer(frequencies, times))
        misfits = np.linalg.norm(models - signal, axis=1)
        best = np.argsort(misfits)[:_REWINDINGS]
        # An alias fits no better, and would only make the frequency faster than it need be.
        own = min(misfits[-1], misfits[np.abs(frequencies[:-1] - frequencies[-1]).argmin()])
        shifts = (frequencies[best] - frequencies[-1]) * (misfits[best] < 0.99 * own)
        changes -= 2 * shifts[:, None, None] * np.outer(right[:, mode], left[mode]).imag
    return generator + flatten(changes)[changes.any(axis=(1, 2))]


def track(
    lengths: np.ndarray,
    snapshots: np.ndarray,
    hessians: np.ndarray,
    noise: float,
    first: np.ndarray,
) -> np.ndarray:
    """Algorithm 1 with feedback: each step leads from the model so far to the next snapshot.

    The plain algorithm inverts noisy snapshots and lets the bias of its projections pile up.
    Here a step keeps to the last generator wherever the data are faint or missing.

    Args:
        lengths: The intervals.
        snapshots: The estimate at each delay.
        hessians: The information in each.
        noise: The standard error of a typical entry.
        first: The generator to expect in the first interval.
    """
    size = snapshots.shape[-1]
    ridge = min(size * noise**2, 0.02) * np.eye(size) + 1e-8 * np.eye(size)
    state, expected, exponents = np.eye(size), first, []
    for p, length in enumerate(lengths):
        guess = expm(unflatten(expected * length))
        surprise = flatten(snapshots[p + 1] - guess @ state)
        surprise -= np.linalg.solve(hessians[p + 1] + 4 * np.eye(len(surprise)), 4 * surprise)
        step = guess + np.linalg.solve(state @ state.T + ridge, state @ unflatten(surprise).T).T
        natural = from_transfer(step)
        reference = hamiltonian_part(to_natural(expected * length))
        hamiltonian = hamiltonian_near(nearest_unitary(natural), reference)
        exponents.append(into_cone(to_coordinates(logarithm_around(natural, hamiltonian))[None])[0])
        state = expm(unflatten(exponents[-1])) @ state
        # A short interval says little about the frequency in a long one.
        trust = min(1, 2 * length / (length + lengths[min(p + 1, len(lengths) - 1)]))
        rotation = to_coordinates(lindbladian(hamiltonian - reference))
        expected = expected + trust * rotation / length
    return np.array(exponents)


def unitary_steps(snapshots: np.ndarray) -> np.ndarray:
    """Steps that turn as the snapshots do and never decay, as coordinates of channels.

    A start that has lost its signal has no slope to get it back by. This one loses none.
    """
    unitaries = nearest_unitary(from_transfer(snapshots))
    steps = unitaries[1:] @ dagger(unitaries[:-1])
    return to_coordinates(sandwich(steps, dagger(steps)))

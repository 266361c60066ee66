"""The test for a faint beat: a qubit whose frequency is shifted in a small share of the shots.

A warm neighbour does that, and so does any rare state of a fluctuator. A shift by f in the share ε
adds ε (sin θ K + (1 - cos θ) K²) R to each snapshot R, where θ = 2π f t and K generates a turn
about Z. At each f that is one parameter, so its score test needs far fewer shots than a test of
all the snapshots, which has thousands for a pair.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..fitting.coordinates import flatten, unflatten
from ..fitting.dynamics import Constant
from ..fitting.factors import batches
from ..fitting.jacobians import through
from ..fitting.solver import PRIOR_WIDTH, Fit
from ..fitting.spectrum import Spectrum
from .extension import Refit

# Relative to the information before the fit takes its part, what rounding may leave of it.
_ROUNDING = 1e-9
# A peak that gains this much less deviance than the highest may still be the true one.
_CLOSE, _MOST_CONTENDERS = 7.0, 4


@dataclass(frozen=True, eq=False)
class Beats:
    """The score of every shift of every qubit, about one constant fit.

    Attributes:
        shifts: In cycles a median interval, with the sign of a detuning.
        shares: By qubit and shift, the share of the shots that fits best, to first order.
        sigmas: How many standard errors each of those is above zero.
        best: The qubit and the index of the likeliest.
        p_value: That any would score as high by chance, or 1 if a fault at one delay is likelier.
        changes: What the likeliest adds to the coordinates of each snapshot, for a share of 1.
    """

    shifts: np.ndarray
    shares: np.ndarray
    sigmas: np.ndarray
    best: tuple[int, int]
    p_value: float
    changes: np.ndarray

    @property
    def qubit(self) -> int:
        """The position of the qubit that has the likeliest."""
        return self.best[0]

    @property
    def gain(self) -> float:
        """The deviance that the likeliest would gain."""
        return max(float(self.sigmas[self.best]), 0.0) ** 2

    def contenders(self) -> list[tuple[float, float]]:
        """The shift and share of the likeliest, then of its qubit's other peaks that come close.

        Where a few delays hold most of the shots, a faint beat has several near aliases.
        """
        gains = np.pad(self.sigmas[self.qubit].clip(0) ** 2, 1)
        inner = gains[1:-1]
        is_peak = (inner > gains[:-2]) & (inner >= gains[2:]) & (inner > inner.max() - _CLOSE)
        peaks = np.flatnonzero(is_peak)
        highest = peaks[np.argsort(-inner[peaks])][:_MOST_CONTENDERS]
        return [(self.shifts[k].item(), self.shares[self.qubit, k].item()) for k in highest]


def scan_for_beats(signed: Fit) -> Beats:
    """Score each shift that the delays can show."""
    data = signed.problem.data
    times = data.times / data.unit
    shifts = np.sort(Spectrum(times).frequencies)
    shifts = shifts[shifts != 0]
    qubits = _coherences(signed)
    scores, informations, lengths = zip(*(each.scan(times, shifts) for each in qubits), strict=True)
    sigmas = np.array(scores) / np.sqrt(informations)
    qubit, index = map(int, np.unravel_index(sigmas.argmax(), sigmas.shape))
    most, p_value = sigmas[qubit, index], 1.0
    if most > np.sqrt(qubits[qubit].gain_at_one_delay()):
        # Rice's bound: a curve of scores starts above a limit, or crosses it on the way.
        crossings = sum(lengths) / (2 * np.pi) * np.exp(-(most**2) / 2)
        p_value = min(float(len(qubits) * ndtr(-most) + crossings), 1.0)
    changes = (_signals(times, shifts[index])[..., None] * qubits[qubit].changes).sum(axis=1)
    return Beats(shifts, np.divide(scores, informations), sigmas, (qubit, index), p_value, changes)


def _signals(times: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The factors of K and K², by shift and delay."""
    angles = 2 * np.pi * np.multiply.outer(shifts, times)
    return np.stack([np.sin(angles), 1 - np.cos(angles)], axis=-1)


@dataclass(frozen=True)
class _Coherence:
    """Changes of one qubit's coherence at each delay, along K and along K².

    Attributes:
        changes: Those of the snapshot, by delay, direction and coordinate.
        scores: By delay and direction, with the fit's own parameters and SPAM profiled out.
        information: Of each delay's two directions, before that.
        coupling: By delay, direction and fitted parameter. See `Refit.coupling`.
    """

    changes: np.ndarray
    scores: np.ndarray
    information: np.ndarray
    coupling: np.ndarray

    def scan(self, times: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The score and information of each shift, and the angle through which its signal turns."""
        scores, informations, length = np.empty(len(shifts)), np.empty(len(shifts)), 0.0
        coupling = self.coupling.reshape(self.scores.size, -1)
        for some in batches(len(shifts), self.scores.size):
            some = slice(some.start, some.stop + 1)  # Batches overlap, so no angle is left out.
            signals = _signals(times, shifts[some])
            weighted = np.einsum("fpa,pab->fpb", signals, self.information)
            signals, weighted = (each.reshape(len(each), -1) for each in (signals, weighted))
            fitted = signals @ coupling
            whole = (signals * weighted).sum(axis=1)
            left = (whole - (fitted**2).sum(axis=1)).clip(0) + _ROUNDING * whole + PRIOR_WIDTH**-2
            scores[some], informations[some] = signals @ self.scores.ravel(), left
            overlaps = (signals[1:] * weighted[:-1]).sum(axis=1)
            overlaps -= (fitted[1:] * fitted[:-1]).sum(axis=1)
            length += _angles(overlaps, left).sum()
        return scores, informations, length

    def gain_at_one_delay(self) -> float:
        """The most deviance that any change of the coherence at a single delay would gain."""
        left = self.information - self.coupling @ self.coupling.swapaxes(1, 2)
        left += (PRIOR_WIDTH**-2 + _ROUNDING * self.information.max()) * np.eye(2)
        changes = np.linalg.solve(left, self.scores[..., None])[..., 0]
        return float((changes * self.scores).sum(axis=1).max())


def _angles(overlaps: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Between each vector and the next, from their overlaps and their squared lengths."""
    return np.arccos((overlaps / np.sqrt(squares[1:] * squares[:-1])).clip(-1, 1))


def _coherences(signed: Fit) -> list[_Coherence]:
    point, dynamics = signed.point, signed.problem.dynamics
    assert isinstance(dynamics, Constant)
    quadratic = signed.problem.data.quadratic(point.snapshots, point.errors, cautious=True)
    terms = dynamics.terms
    turns = unflatten(np.array([terms.local("H", "Z", q) for q in range(terms.num_qubits)])) / -2
    powers = np.stack([turns, turns @ turns], axis=1)
    # By qubit, delay, direction and coordinate.
    changes = flatten(powers[:, None] @ point.snapshots[:, None])
    weighted = changes @ quadratic.hessian

    with_own: list[np.ndarray] = []

    def noted(run: np.ndarray) -> np.ndarray:
        """A long pair's Jacobians are too large to keep, and too dear to work out twice."""
        first = sum(each.shape[1] for each in with_own)
        with_own.append(weighted[:, first : first + len(run)] @ run)
        return run

    runs = map(noted, dynamics.slopes_in_runs(point.parameters, point.snapshots))
    refit = Refit(signed, quadratic, *through(quadratic, runs))
    found = []
    for qubit, own in enumerate(np.concatenate(with_own, axis=1)):
        crossed = own, changes[qubit] @ quadratic.cross
        coupling = refit.coupling(*(each.reshape(-1, each.shape[-1]).T for each in crossed))
        coupling = coupling.T.reshape(*own.shape[:2], -1)
        gradients = (changes[qubit] @ quadratic.gradient[..., None])[..., 0]
        information = weighted[qubit] @ changes[qubit].swapaxes(1, 2)
        scores = coupling @ refit.unconverged - gradients
        found.append(_Coherence(changes[qubit], scores, information, coupling))
    return found

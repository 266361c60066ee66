"""One qubit on the equator, beside neighbours in known states.

A circuit gives Re(g C) and shot noise. C is the qubit's own coherence, which is left free at every
delay, so nothing here depends on its model. The gain g is known: the turn from the prepared state
to the measured axis, times a factor for each neighbour.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..algebra.telegraph import neighbour_factors
from .counts import DeviceCounts
from .design import PLUS_X, PLUS_Y, Y, Z
from .relaxation import Relaxation

# A neighbour starts in 0, in 1 or on the equator. The two states there act alike.
STARTS = 3
# Each neighbour has three values: its ZZ in Hz, its thermal population, and the phase that it adds
# while the pulses play. These are what is usual for the last two, and how far they may stray.
_USUAL, _WIDTHS = np.array([0.01, 0.0]), np.array([0.05, 0.05])
# A variance is kept above this share of its largest value, lest a slight misfit count for much.
_LEAST_VARIANCE = 0.1


class Sums(NamedTuple):
    """All that some circuits say about C: the sums of w y g*, w |g|² and w g².

    A unit of weight is added, which stands for the knowledge that |C| is at most 1.
    """

    overlap: np.ndarray
    weight: np.ndarray
    skew: np.ndarray

    @property
    def _determinant(self) -> np.ndarray:
        return (self.weight + 2) ** 2 - abs(self.skew) ** 2

    @property
    def coherence(self) -> np.ndarray:
        """The C of least squares."""
        overlap, weight, skew = self
        return 2 * ((weight + 2) * overlap - (skew * overlap).conj()) / self._determinant

    @property
    def explained(self) -> np.ndarray:
        """By how much it lowers χ²."""
        return (self.overlap.conj() * self.coherence).real

    @property
    def freedom(self) -> np.ndarray:
        """How many of its two parts the circuits determine."""
        return 2 - 4 * (self.weight + 2) / self._determinant

    def total(self, axis: int) -> "Sums":
        """The sums over an axis."""
        return Sums(*(each.sum(axis=axis) for each in self))


@dataclass
class Neighbour:
    """What a probe has learnt of one neighbour.

    Attributes:
        values: Its ZZ, thermal population and phase.
        error: That of the ZZ.
        is_understood: Whether it acts as the model says when it is excited.
    """

    values: np.ndarray
    error: float = np.inf
    is_understood: bool = True


class Probe:
    """The circuits in which the qubit at a position is prepared and measured on the equator.

    Attributes:
        rows: Those circuits.
        slots: For each, an index of the delay and sweep whose C it shares.
        steps: For each such slot, the position of its delay.
        starts: How every qubit starts in each: 0, 1, or 2 for the equator.
        neighbours: By position, the qubits that it is taken to be coupled to.
    """

    def __init__(self, counts: DeviceCounts, qubit: int, relaxations: Sequence[Relaxation]) -> None:
        states, axes = counts.states[:, qubit], counts.axes[:, qubit]
        self.rows = rows = np.flatnonzero((states >= PLUS_X) & (axes != Z))
        _, first, self.slots = np.unique(counts.slots[rows], return_index=True, return_inverse=True)
        self.times, self.steps = counts.times, counts.steps[rows][first]
        self.starts = counts.states[rows].clip(max=PLUS_X)
        self.neighbours: dict[int, Neighbour] = {}
        self._relaxations, self._offset = relaxations, relaxations[qubit].offset
        self._turns = np.where(states[rows] == PLUS_Y, 1j, 1) * np.where(axes[rows] == Y, -1j, 1)
        self._signals = counts.signals[rows, qubit] - self._offset
        self._shots = self._weights = counts.shots[rows] * float(relaxations[qubit].answers)
        self._in_slot = np.eye(len(first))[self.slots]

    @property
    def usable(self) -> np.ndarray:
        """Marks the circuits in which every neighbour that is not understood starts in 0."""
        odd = [other for other, each in self.neighbours.items() if not each.is_understood]
        return self.starts[:, odd].sum(axis=1) == 0

    def add(self, other: int, zz: float) -> None:
        """Take a qubit for a neighbour, or start it again from another ZZ."""
        answers = self._relaxations[other].answers
        self.neighbours[other] = Neighbour(np.array([zz, *_USUAL]), is_understood=answers)

    def factors(self, without: int | None = None) -> np.ndarray:
        """What the neighbours do to the coherence in each circuit."""
        others = [other for other in self.neighbours if other != without]
        values = np.reshape([self.neighbours[other].values for other in others], (-1, 3))
        return self._factors(others, values)

    def _factors(self, others: Sequence[int], values: np.ndarray) -> np.ndarray:
        """The same for values of shape (..., neighbours, 3)."""
        relaxations = [self._relaxations[other] for other in others]
        decays = np.reshape([each.decay for each in relaxations], (-1, len(self.times)))
        zz, thermal, phase = np.moveaxis(values, -1, 0)
        steady = thermal + [each.warming for each in relaxations]
        from_0, from_1 = np.moveaxis(neighbour_factors(self.times, decays, steady, zz), -2, 0)
        change = from_1 * np.exp(-1j * phase[..., None]) - from_0
        excited = np.stack([thermal, 1 - thermal, np.full_like(thermal, 0.5)], axis=-1)
        by_start = from_0[..., None, :] + excited[..., None] * change[..., None, :]
        cells = np.arange(len(others)), self.starts[:, others], self.steps[self.slots, None]
        return by_start[..., *cells].prod(axis=-1)

    def _terms(self, gains: np.ndarray) -> Sums:
        weights = self._weights * self.usable
        return Sums(
            weights * self._signals * gains.conj(), weights * abs(gains) ** 2, weights * gains**2
        )

    def _predicted(self, factors: np.ndarray) -> np.ndarray:
        gains = self._turns * factors
        sums = Sums(*(each @ self._in_slot for each in self._terms(gains)))
        return (gains * sums.coherence[..., self.slots]).real

    def sums_by_start(self, others: Sequence[int], without: int | None = None) -> Sums:
        """By each of some qubits, its start and the slot. One neighbour's factor can be left in."""
        terms = self._terms(self._turns * self.factors(without))
        chosen = (self.starts[:, others].T[:, None] == np.arange(STARTS)[:, None]).astype(float)
        return Sums(*(chosen @ (each[:, None] * self._in_slot) for each in terms))

    def misfit(self, without: int | None = None) -> tuple[float, float]:
        """χ² and its degrees of freedom."""
        factors, weights = self.factors(without), self._weights * self.usable
        sums = Sums(*(each @ self._in_slot for each in self._terms(self._turns * factors)))
        chi_squared = weights @ (self._signals - self._predicted(factors)) ** 2
        return float(chi_squared), float(np.count_nonzero(weights) - sums.freedom.sum())

    def dependence(self, others: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The χ² and freedom of the test that what is left ignores how each of some qubits starts.

        Scatter that has nothing to do with that qubit is divided out.
        """
        apart = self.sums_by_start(others)
        together, (chi_squared, spare) = apart.total(axis=1), self.misfit()
        gain = apart.explained.sum(axis=(1, 2)) - together.explained.sum(axis=1)
        freedom = apart.freedom.sum(axis=(1, 2)) - together.freedom.sum(axis=1)
        return gain.clip(0) / variance_ratio(chi_squared - gain, spare - freedom), freedom.clip(1)

    def fit(self) -> None:
        """Refine the values of the neighbours, and their errors."""
        others = list(self.neighbours)
        if not (others and len(self.rows)):
            return
        start = np.array([self.neighbours[other].values for other in others])
        # The ZZ is held only so loosely that it stays put where the data say nothing.
        widths = np.array([1 / self.times[1], *_WIDTHS])
        centres = np.column_stack([start[:, 0], np.broadcast_to(_USUAL, (len(others), 2))])
        nudges = 1e-6 * np.eye(start.size)
        variances = 1 - (self._predicted(self.factors()) + self._offset) ** 2
        self._weights = self._shots / variances.clip(_LEAST_VARIANCE)
        roots = np.sqrt(self._weights * self.usable)

        def values_at(pulls: np.ndarray) -> np.ndarray:
            return centres + widths * pulls.reshape(*pulls.shape[:-1], -1, 3)

        def residuals(pulls: np.ndarray) -> np.ndarray:
            gaps = self._predicted(self._factors(others, values_at(pulls))) - self._signals
            return np.concatenate([roots * gaps, pulls], axis=-1)

        def slopes(pulls: np.ndarray) -> np.ndarray:
            here, *nudged = residuals(np.vstack([pulls, pulls + nudges]))
            return (np.array(nudged) - here).T / nudges[0, 0]

        pulls = ((start - centres) / widths).ravel()
        found = least_squares(residuals, pulls, slopes, method="lm", ftol=1e-5, x_scale="jac")
        for other, values in zip(others, values_at(found.x), strict=True):
            self.neighbours[other].values = values
        spreads = np.diag(np.linalg.inv(found.jac.T @ found.jac))[::3]
        errors = widths[0] * np.sqrt(spreads * variance_ratio(*self.misfit()))
        for other, error in zip(others, errors, strict=True):
            if self.neighbours[other].is_understood:
                self.neighbours[other].error = float(error)


def variance_ratio(chi_squared: np.ndarray | float, freedom: np.ndarray | float) -> np.ndarray:
    """By how much the variance exceeds that of the shots, if it does."""
    return np.maximum(chi_squared / np.maximum(freedom, 1), 1)

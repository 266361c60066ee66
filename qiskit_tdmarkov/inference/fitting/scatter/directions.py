"""How the data move when the apparatus does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..dynamics import Shared
from ..gate_errors import usual_faults
from ..repeating import Repeating
from ..solver import Fit

# The ways in which a qubit's SPAM wanders. Each is a probability or a share of a pulse's angle.
SPAM_KINDS = ("readout of 0", "readout of 1", "excited population", "pulse amplitude")
# The ways in which its generator does, with the term that changes, and that term's size for a
# unit change in 1/T1, in 1/T2 or in the angular frequency.
_GENERATOR_KINDS = {
    "relaxation": ("rate", "-", 1.0),
    "dephasing": ("rate", "Z", 1.0),
    "frequency": ("H", "Z", -0.5),
}
# Only a qubit that is driven is taken to have a drive that wanders.
_DRIVE_KINDS = {"drive along X": ("H", "X", 0.5), "drive along Y": ("H", "Y", 0.5)}
# A generator is that of idle qubits if its other terms are this small beside it.
_NEARLY_IDLE = 0.25
# The step of a finite difference, in radians or e-foldings over the whole sweep.
_STEP = 1e-4


@dataclass(frozen=True)
class Direction:
    """One quantity that may wander.

    Attributes:
        kind: Its name.
        qubit: Its qubit by position, or None if it is not that of one qubit.
        change: The change of the generator's coordinates, or of the SPAM, for a unit of it.
        of_generator: Whether a process could make the same change, which SPAM cannot.
    """

    kind: str
    qubit: int | None
    change: np.ndarray
    of_generator: bool

    @property
    def is_decay(self) -> bool:
        """Whether it is a rate, as opposed to a turn or a fault of the SPAM."""
        return self.kind in ("relaxation", "dephasing")


class Response:
    """The directions in which the predictions of a fit can wander.

    Attributes:
        directions: The quantities that may wander.
        slopes: How each moves the data, with shape (delays, directions, settings, values).
    """

    def __init__(self, fit: Fit) -> None:
        dynamics = fit.problem.dynamics
        assert isinstance(dynamics, Shared)
        self._data, self._dynamics, self._point = fit.problem.data, dynamics, fit.point
        qubits = range(self._data.spam.num_qubits)
        self._parameters = fit.point.parameters.copy()

        self.directions = [
            Direction(kind, qubit, change, of_generator=False)
            for qubit in qubits
            for kind, change in zip(
                SPAM_KINDS, self._data.spam.wanderings(fit.point.errors, qubit), strict=True
            )
        ]
        if isinstance(dynamics.stepping, Repeating):
            faults = usual_faults(dynamics.stepping, dynamics.terms)
            self.directions += [Direction(*each, of_generator=True) for each in faults]
        else:
            self.directions += self._of_idle_qubits()
        slopes = [
            self.to_generator(each.change) if each.of_generator else self._to_spam(each.change)
            for each in self.directions
        ]
        self.slopes = np.stack(slopes, axis=1)

    def _of_idle_qubits(self) -> list[Direction]:
        terms = self._dynamics.terms
        # Noise fits a slight drive. Where coherence has gone, that would set the directions.
        generator = self._parameters[0, : terms.directions.shape[1]]
        foreign = generator @ terms.foreign.T @ terms.foreign
        idle = np.linalg.norm(foreign) <= _NEARLY_IDLE * np.linalg.norm(generator)
        if idle:
            generator -= foreign
        kinds = _GENERATOR_KINDS | ({} if idle else _DRIVE_KINDS)
        return [
            Direction(kind, qubit, size * terms.local(family, letter, qubit), of_generator=True)
            for qubit in range(terms.num_qubits)
            for kind, (family, letter, size) in kinds.items()
        ]

    @property
    def small_steps(self) -> np.ndarray:
        """For each direction, a shift small enough for a finite difference."""
        sweep = self._data.lengths.sum()
        return np.array([_STEP / (sweep if each.of_generator else 1) for each in self.directions])

    def shifted(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The further evolution up to each delay, and the SPAM, after a shift along each direction.

        The evolution is exact for a change that commutes with the decay, as an idle qubit's do.
        """
        turning, errors = self._turning.copy(), self._point.errors.copy()
        for direction, shift in zip(self.directions, shifts, strict=True):
            moved = turning if direction.of_generator else errors
            moved += shift * direction.change
        return self._dynamics.snapshots(turning) @ self._turned_back, errors

    @cached_property
    def _turning(self) -> np.ndarray:
        return self._dynamics.terms.rotation(self._parameters)

    @cached_property
    def _turned_back(self) -> np.ndarray:
        return self._dynamics.snapshots(self._turning).swapaxes(1, 2)

    def to_generator(self, change: np.ndarray) -> np.ndarray:
        """How the data move with a change of the generator that lasts through each circuit."""
        step = np.zeros_like(self._parameters)
        size = _STEP / self._data.lengths.sum()
        step[0, : len(change)] = size * change
        above, below = (self._dynamics.snapshots(self._parameters + s * step) for s in (1, -1))
        return self.to_snapshots((above - below) / (2 * size))

    def to_snapshots(self, changes: np.ndarray) -> np.ndarray:
        """How the data move with changes of the transfer matrices."""
        return self._data.circuits.gather(self._data.predict(changes, self._point.errors))

    def _to_spam(self, change: np.ndarray) -> np.ndarray:
        snapshots, errors = self._point.snapshots, self._point.errors
        # Predictions are quadratic in one qubit's SPAM, so a central difference is exact.
        above, below = (self._data.predict(snapshots, errors + s * change) for s in (1, -1))
        return self._data.circuits.gather((above - below) / 2)

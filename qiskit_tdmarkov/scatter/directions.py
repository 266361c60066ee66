"""How the data move when the apparatus does."""

from dataclasses import dataclass

import numpy as np

from ..data.spam import SPAM_KINDS
from ..fit.physical.least_squares import PhysicalFit
from ..processes.additions import SharedDephasing
from ..processes.own_terms import OwnTerm


@dataclass(frozen=True)
class Direction:
    """One quantity that may wander.

    Attributes:
        kind: Its name.
        qubit: Its qubit by position, or None if it is not that of one qubit.
        of_generator: Whether a process could make the same change, which SPAM cannot.
    """

    kind: str
    qubit: int | None
    of_generator: bool


class Response:
    """The directions in which the predictions of a fit can wander.

    Attributes:
        directions: The quantities that may wander.
        slopes: How each moves the data, with shape (delays, directions, settings, values).
        other_terms: The same for terms that may change in time, but are not expected to wander.
    """

    def __init__(self, fit: PhysicalFit) -> None:
        self._fit, self._data, space = fit, fit.model.space.data, fit.model.space
        self.directions: list[Direction] = []
        slopes: list[np.ndarray] = []
        for qubit in range(self._data.spam.num_qubits):
            self.directions += [Direction(kind, qubit, of_generator=False) for kind in SPAM_KINDS]
            slopes += map(self._to_spam, self._data.spam.wanderings(fit.spam_errors, qubit))

        wandering, others = space.wandering(fit.model.terms)
        by_term = self._to_terms(wandering + others)
        self.directions += [Direction(t.kind, t.qubit, of_generator=True) for t in wandering]
        self.slopes = np.stack(slopes + by_term[: len(wandering)], axis=1)
        self.other_terms = by_term[len(wandering) :]

    def _to_terms(self, terms: list[OwnTerm]) -> list[np.ndarray]:
        """How the data move with a change of each term that lasts through each circuit."""
        model = self._fit.model.with_(SharedDephasing())
        names = [name for name in model.names if name in {each.name for each in terms}]
        _, slopes = model.expand(model.row(self._fit.values), names)
        return [self.to_snapshots(slopes[names.index(each.name)]) for each in terms]

    def to_snapshots(self, changes: np.ndarray) -> np.ndarray:
        """How the data move with changes of the transfer matrices."""
        return self._data.circuits.gather(self._data.predict(changes, self._fit.spam_errors))

    def _to_spam(self, change: np.ndarray) -> np.ndarray:
        snapshots, spam_errors = self._fit.snapshots, self._fit.spam_errors
        # Predictions are quadratic in one qubit's SPAM, so a central difference is exact.
        above, below = (self._data.predict(snapshots, spam_errors + s * change) for s in (1, -1))
        return self._data.circuits.gather((above - below) / 2)

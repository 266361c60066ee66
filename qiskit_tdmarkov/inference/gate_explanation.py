"""The explanation of a repeated gate, for which no cause is sought."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from .explanation import Explanation
from .model import Model

NO_SIMULATOR = (
    "a simulator follows delays, and this report is on a gate: for the fitted channel of one "
    "repetition, use report.channel(0, 1)"
)


class GateExplanation(Explanation):
    """The constant error of a gate alone. The listed causes are defined only for idle qubits."""

    def from_zero(self, times: Iterable[float]) -> np.ndarray:
        """The channels of whole numbers of repetitions, which may lie past the last measured."""
        counts, own = list(times), self.own
        ends = np.array([0.0, max([1, *counts])])
        spam = own.preparations, own.states, own.effects
        return Model(ends, self._generator()[None], *spam, own.gate).from_zero(counts)

    def simulator(self, **options: Any) -> NoReturn:
        """A gate has none."""
        raise ValueError(NO_SIMULATOR)

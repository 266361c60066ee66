"""The likelihood of the shots that were read as level 2.

Those of a qubit are Poisson about ε₀ n₀ + ε₁ n₁ + η N p, where n₀ and n₁ were read as 0 and 1, and
a share p of all N had leaked. The misreadings ε and the efficiency η are fitted anew for each p.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from .circuits import pseudo_count
from .likelihoods import count_deviances
from .series import CountSeries, Series, outcome_labels, setting_labels

# The prior on the chance that level 2 is read as such, which only the other outcomes can test.
_EFFICIENCY, _EFFICIENCY_WIDTH = 0.95, 0.05
# The weights follow the expected counts, and settle within this many rounds.
_ROUNDS = 3


class LevelCounts:
    """For each qubit and circuit, the shots in each of three levels."""

    def __init__(self, series: CountSeries, preparations: Sequence[str]) -> None:
        assert series.level_counts is not None
        width = series.num_qubits
        digits = np.array([list(map(int, each[::-1])) for each in outcome_labels(3, width)])
        self._counts = series.level_counts @ np.eye(3)[digits.T]
        states = {label: k for k, label in enumerate(setting_labels(preparations, width))}
        self._delay = np.searchsorted(np.union1d([0.0], series.times), series.delays)
        self._state = np.array([states[each] for each in series.preparations])

    def expand(
        self, leaked: np.ndarray, slopes: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The deviance beyond that of noise, and the gradient and Hessian of half of it.

        Args:
            leaked: The share p, by delay, qubit and state.
            slopes: Its slopes in any number of parameters, which come first.
        """
        deviance, gradient, hessian = 0.0, np.zeros(len(slopes)), np.zeros(2 * (len(slopes),))
        for qubit, counts in enumerate(self._counts):
            shots, (efficiency, expected, design) = counts.sum(axis=1), self._read(leaked, qubit)
            seen = counts[:, 2] + pseudo_count(shots)
            deviance += count_deviances(seen, expected).sum() - min(len(seen), counts[:, 2].sum())
            deviance += ((efficiency - _EFFICIENCY) / _EFFICIENCY_WIDTH) ** 2
            changes = efficiency * shots * slopes[:, self._delay, qubit, self._state]
            gradient += changes @ (1 - seen / expected)
            # What the readout could imitate is no information.
            weighted = np.pad(changes / np.sqrt(expected), [(0, 0), (0, 1)])
            weighted -= weighted @ design @ np.linalg.pinv(design)
            hessian += weighted @ weighted.T
        return float(deviance), gradient, hessian

    def by_delay(self, leaked: np.ndarray, qubit: int, change: np.ndarray) -> np.ndarray:
        """The pull and the information on the size of a change in p, given by delay and state."""
        counts, expected = self._counts[qubit], self._read(leaked, qubit)[1]
        slopes = counts.sum(axis=1) * change[self._delay, self._state]
        sums = slopes * np.array([counts[:, 2] - expected, slopes]) / expected
        return np.array([np.bincount(self._delay, each, len(change)) for each in sums])

    def _read(self, leaked: np.ndarray, qubit: int) -> tuple[float, np.ndarray, np.ndarray]:
        """The best η, the counts that it expects, and the weighted design of that linear fit."""
        counts = self._counts[qubit]
        shots = counts.sum(axis=1)
        columns = np.column_stack([counts[:, :2], shots * leaked[self._delay, qubit, self._state]])
        expected = counts[:, 2] + 1.0
        for _ in range(_ROUNDS):
            roots = expected**-0.5
            design = np.vstack([columns * roots[:, None], [0, 0, 1 / _EFFICIENCY_WIDTH]])
            target = np.append(counts[:, 2] * roots, _EFFICIENCY / _EFFICIENCY_WIDTH)
            readout = nnls(design, target)[0]
            expected = np.maximum(columns @ readout, 0) + pseudo_count(shots)
        return readout[2], expected, design


def observe_levels(series: Series, preparations: Sequence[str]) -> LevelCounts | None:
    """Those of a series whose readout told level 2 apart."""
    if isinstance(series, CountSeries) and series.level_counts is not None:
        return LevelCounts(series, preparations)
    return None

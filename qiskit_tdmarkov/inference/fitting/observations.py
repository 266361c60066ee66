"""A series as arrays by delay, effect and state, with its likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

from ..series import MEASUREMENTS, PREPARATIONS, ChannelSeries, CountSeries, Series, setting_labels
from .spam import Spam, ideal_states

_FOUR_STATES = ("Z+", "Z-", "X+", "Y+")
# Rows X0, X1, Y0, ...: each outcome's probability from the expectations of 1, X, Y and Z.
_OUTCOME_ROWS = ideal_states([axis + sign for axis in MEASUREMENTS for sign in "+-"]).T / 2
# Stands in for a noise level that was not given, so that the fits still have a scale.
_NOMINAL_STDERR = 1e-3
# Weights any further apart than this would be lost to rounding.
_LEAST_STDERR = 1e-6
_CHANNEL_SLACK = 0.125


def _power(matrix: np.ndarray, num_qubits: int) -> np.ndarray:
    return reduce(np.kron, [matrix] * num_qubits)


@dataclass(frozen=True)
class Quadratic:
    """The gradient and Gauss-Newton Hessian of half the deviance, by delay.

    The variables are the coordinates of that delay's transfer matrix, and the SPAM.
    """

    gradient: np.ndarray
    spam_gradient: np.ndarray
    hessian: np.ndarray
    cross: np.ndarray
    spam_hessian: np.ndarray


class Observations(ABC):
    """What was seen, to be compared with E R S.

    Attributes:
        times: The delays, from zero whether or not that was measured.
        values: What was seen, with shape (delays, effects, states).
        sizes: The number of independent values at each delay.
        total_shots: How many shots were taken in all, or would give the same precision.
        spam: The form of S and E.
    """

    times: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    total_shots: float
    spam: Spam

    @abstractmethod
    def deviances(self, predicted: np.ndarray) -> np.ndarray:
        """Twice the log-likelihood that a prediction loses, for each value."""

    @abstractmethod
    def weights(self, predicted: np.ndarray) -> np.ndarray:
        """The inverse variance of each value; zero where there is none."""

    @abstractmethod
    def gaps(self, predicted: np.ndarray) -> np.ndarray:
        """The error in each outcome probability that was measured."""

    def _derivatives(self, predicted: np.ndarray, cautious: bool) -> tuple[np.ndarray, np.ndarray]:
        weights = self.weights(predicted)
        return weights * (predicted - self.values), weights

    @property
    def has_reference(self) -> bool:
        """Whether zero delay was measured, where the SPAM is seen alone."""
        return bool(self.sizes[0])

    @cached_property
    def lengths(self) -> np.ndarray:
        """Each interval over the median one."""
        return np.diff(self.times) / self.unit

    @cached_property
    def unit(self) -> float:
        """The median interval in seconds."""
        return float(np.median(np.diff(self.times)))

    @cached_property
    def noise(self) -> float:
        """The typical standard error of an entry of a transfer matrix."""
        states, effects = self.spam.matrices(self.spam.ideal)
        weights = self.weights(np.broadcast_to(effects[:, :1] @ states[:1], self.values.shape))
        information = effects[:, 1:].T ** 2 @ weights @ states.T**2
        return float(np.median(information[information > 0]) ** -0.5)

    @cached_property
    def complete(self) -> bool:
        """Whether the settings at each delay determine its snapshot."""
        states, effects = self.spam.matrices(self.spam.ideal)
        seen = self.weights(self.values)[self.sizes > 0] > 0
        if seen[:, 1:].all():
            return np.linalg.matrix_rank(states) == len(states)
        patterns = np.unique(seen, axis=0)
        designs = (np.kron(effects[:, 1:], states.T)[each.ravel()] for each in patterns)
        return all(np.linalg.matrix_rank(design) == design.shape[1] for design in designs)

    def linear_inversion(self) -> np.ndarray:
        """The coordinates of each snapshot after zero delay, taking the SPAM to be ideal.

        What no setting measures comes out as zero, as for a channel that forgets everything.
        """
        size = 4**self.spam.num_qubits
        forgetful = np.broadcast_to(np.diag(np.eye(size)[0]), (len(self.times), size, size))
        quadratic = self.quadratic(forgetful, self.spam.ideal, cautious=False)
        ridge = np.eye(size * (size - 1)) / 4
        return -np.linalg.solve(quadratic.hessian[1:] + ridge, quadratic.gradient[1:, :, None])[
            ..., 0
        ]

    def predict(self, snapshots: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """E R S for each delay."""
        states, effects = self.spam.matrices(errors)
        return effects @ snapshots @ states

    def quadratic(self, snapshots: np.ndarray, errors: np.ndarray, *, cautious: bool) -> Quadratic:
        """Expand the deviance about these snapshots and SPAM errors.

        The Hessian is the Fisher information, or if ``cautious`` never below the true curvature,
        so that a count far above its expectation can neither overshoot a step nor inflate a score.
        """
        states, effects = self.spam.matrices(errors)
        state_slopes, effect_slopes = self.spam.derivatives(errors)
        measured, evolved = effects @ snapshots, snapshots @ states
        slopes, weights = self._derivatives(measured @ states, cautious)
        count, size = len(snapshots), len(states)

        by_spam = np.concatenate(
            [measured[:, None] @ state_slopes, effect_slopes @ evolved[:, None]], axis=1
        )
        weighted = by_spam * weights[:, None]
        flat = by_spam.reshape(count, self.spam.size, -1)
        left = effects[:, 1:].T
        effect_pairs = (left[:, None] * left).reshape(-1, len(effects))
        state_pairs = (states[:, None] * states).reshape(size * size, -1)
        hessian = (effect_pairs @ weights @ state_pairs.T).reshape(count, size - 1, -1, size, size)
        return Quadratic(
            gradient=(left @ slopes @ states.T).reshape(count, -1),
            spam_gradient=(flat @ slopes.reshape(count, -1, 1)).sum(axis=0).T,
            hessian=hessian.swapaxes(2, 3).reshape(count, size * (size - 1), -1),
            cross=(left @ weighted @ states.T).reshape(count, self.spam.size, -1).swapaxes(1, 2),
            spam_hessian=weighted.reshape(flat.shape) @ flat.swapaxes(1, 2),
        )


def pseudo_count(shots: np.ndarray) -> np.ndarray:
    """What is added to a count and to its expectation alike.

    The estimates stay unbiased, zero counts become harmless, and the constant cancels the
    excess of the deviance over its χ² mean at small counts. The rest bounds the weights.
    """
    return 0.3 + 1e-6 * shots


def count_deviances(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Poisson deviances, continued as a parabola where the expectation is far too low."""
    kept = np.maximum(expected, counts / 20)
    short = (expected - kept) / kept
    inside = kept - counts + counts * np.log(counts / kept)
    return 2 * inside + short * (2 * (kept - counts) + counts * short)


@cache
def _count_spam(num_qubits: int, preparations: tuple[str, ...]) -> Spam:
    return Spam(num_qubits, preparations, np.eye(len(preparations)), _OUTCOME_ROWS, slack=0)


class _Counts(Observations):
    """Multinomial counts, pooled over jobs."""

    def __init__(self, series: CountSeries) -> None:
        width = series.num_qubits
        used = {
            each[k : k + 2] for each in set(series.preparations) for k in range(0, 2 * width, 2)
        }
        self.spam = _count_spam(width, tuple(each for each in PREPARATIONS if each in used))
        self.times = np.union1d([0.0], series.times)

        def positions(labels: list[str], found: Sequence[str]) -> np.ndarray:
            position = {label: k for k, label in enumerate(labels)}
            return np.array([position[label] for label in found])

        states = setting_labels(self.spam.preparations, width)
        counts = np.zeros((len(self.times), len(states), 3**width, 2**width))
        index = (
            np.searchsorted(self.times, series.delays),
            positions(states, series.preparations),
            positions(setting_labels(MEASUREMENTS, width), series.measurements),
        )
        np.add.at(counts, index, series.counts)
        shots = counts.sum(axis=-1, keepdims=True)
        self.sizes = np.count_nonzero(shots, axis=(1, 2, 3)) * (2**width - 1)
        self.total_shots = float(shots.sum())

        def arrange(array: np.ndarray) -> np.ndarray:
            """To rows that pair each qubit's axis with its outcome, as a Kronecker product has."""
            split = array.reshape(*array.shape[:2], *[3] * width, *[2] * width)
            paired = [axis for q in range(width) for axis in (2 + q, 2 + width + q)]
            return split.transpose(0, *paired, 1).reshape(len(array), -1, len(states))

        self._shots = arrange(np.broadcast_to(shots, counts.shape))
        self.values = arrange(counts) / np.maximum(self._shots, 1)
        self._padding = pseudo_count(self._shots)
        self._counts = arrange(counts) + self._padding

    def _expected(self, predicted: np.ndarray) -> np.ndarray:
        return self._shots * predicted + self._padding

    def deviances(self, predicted: np.ndarray) -> np.ndarray:
        return count_deviances(self._counts, self._expected(predicted))

    def weights(self, predicted: np.ndarray) -> np.ndarray:
        return self._shots**2 / self._expected(predicted.clip(0))

    def _derivatives(self, predicted: np.ndarray, cautious: bool) -> tuple[np.ndarray, np.ndarray]:
        expected = self._expected(predicted)
        kept = np.maximum(expected, self._counts / 20)
        slopes = self._shots * (1 + self._counts / kept * ((expected - kept) / kept - 1))
        if not cautious:
            return slopes, self.weights(predicted)
        return slopes, (self._shots / kept) ** 2 * np.maximum(kept, self._counts)

    def gaps(self, predicted: np.ndarray) -> np.ndarray:
        return (predicted - self.values)[self._shots > 0]


class _Channels(Observations):
    """Estimated channels with Gaussian errors.

    Their SPAM may have up to a quarter more contrast than is physical, since the user may already
    have divided some of it out.
    """

    def __init__(self, series: ChannelSeries) -> None:
        width, four = series.num_qubits, ideal_states(_FOUR_STATES)
        values, states = series.transfer_matrices, _power(four, width)
        if series.shots is None:
            columns, self._to_states = np.linalg.inv(four), states
            stderr = np.broadcast_to(
                _NOMINAL_STDERR if series.stderr is None else series.stderr, values.shape
            )
            variances = np.maximum(stderr, _LEAST_STDERR) ** 2
        else:
            # Undo linear inversion. An identity factor is measured in all three of its settings.
            # The 0.8 stays cautious near ±1, where other estimators scatter more than a binomial.
            columns, self._to_states = np.eye(4), np.eye(len(states))
            values = values @ states
            repeats = _power(np.array([3, 1, 1, 1]), width)[:, None]
            variances = (1 - 0.8 * values.clip(-1, 1) ** 2) / (
                repeats * series.shots[:, None, None]
            )
        self.spam = Spam(width, _FOUR_STATES, columns, np.eye(4), slack=_CHANNEL_SLACK)
        self.times = np.union1d([0.0], series.times)
        self.values, self._weights = np.zeros((2, len(self.times), *values.shape[1:]))
        self.values[-len(values) :] = values
        self._weights[-len(values) :, 1:] = 1 / variances[:, 1:]
        self.sizes = np.count_nonzero(self._weights, axis=(1, 2))
        self.total_shots = float(self._weights.sum())

    def deviances(self, predicted: np.ndarray) -> np.ndarray:
        return self._weights * (predicted - self.values) ** 2

    def weights(self, predicted: np.ndarray) -> np.ndarray:
        return self._weights

    def gaps(self, predicted: np.ndarray) -> np.ndarray:
        rows = _power(_OUTCOME_ROWS, self.spam.num_qubits)[:, 1:]
        return rows @ (predicted - self.values)[self.sizes > 0, 1:] @ self._to_states


def observe(series: Series) -> Observations:
    """The likelihood of a series."""
    if isinstance(series, CountSeries):
        return _Counts(series)
    assert isinstance(series, ChannelSeries)
    return _Channels(series)

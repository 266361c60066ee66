"""What every likelihood shares: data as arrays by delay, effect and state."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..series import ChannelSeries, CountSeries, Series
from .circuits import Circuits
from .spam import Spam
from .stepping import Stepping

# Linear inversion takes an entry that nothing measures to be 0 ± 2.
_UNMEASURED_WEIGHT = 0.25


@dataclass(frozen=True)
class Quadratic:
    """The gradient and Gauss-Newton Hessian of half the deviance.

    The variables are the coordinates of each delay's transfer matrix, and the SPAM. All but
    ``spam_gradient`` are by delay, and ``cross`` couples the two kinds of variable.
    """

    gradient: np.ndarray
    spam_gradient: np.ndarray
    hessian: np.ndarray
    cross: np.ndarray
    spam_hessian: np.ndarray


class Metric:
    """The inverse covariance W of the observed values, where they are independent."""

    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights

    def apply(self, changes: np.ndarray) -> np.ndarray:
        """W x, for changes x of shape (delays, any number, effects, states)."""
        return self._weights[:, None] * changes

    def pull_back(self, effects: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Jᵀ W J at each delay, where J takes the coordinates of δR to E δR S."""
        return paired_hessian(effects, effects, self._weights, states)


def paired_hessian(
    left: np.ndarray, right: np.ndarray, weights: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """Σₑₛ weights[p, e, s] (left[e] ⊗ states[:, s]) (right[e] ⊗ states[:, s])ᵀ, on coordinates.

    Summing over effects and states in turn is far cheaper than forming the Jacobian.
    """
    size = len(states)
    effect_pairs = (left[:, 1:, None] * right[:, None, 1:]).reshape(len(left), -1)
    state_pairs = (states[:, None] * states).reshape(size * size, -1)
    summed = effect_pairs.T @ weights @ state_pairs.T
    tensor = summed.reshape(len(weights), size - 1, size - 1, size, size).swapaxes(2, 3)
    return tensor.reshape(len(weights), size * (size - 1), -1)


class Observations(ABC):
    """What was seen, to be compared with E R S.

    Attributes:
        times: The delays, from zero whether or not that was measured.
        values: What was seen, with shape (delays, effects, states).
        sizes: The number of independent values at each delay.
        total_shots: How many shots were taken in all, or would give the same precision.
        spam: The form of S and E.
        stepping: How a generator makes the step from one delay to the next.
    """

    times: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    total_shots: float
    spam: Spam
    stepping: Stepping = Stepping()

    @property
    @abstractmethod
    def circuits(self) -> Circuits:
        """The same data circuit by circuit, with repeats kept apart."""

    @abstractmethod
    def deviances(self, predicted: np.ndarray) -> np.ndarray:
        """Twice the log-likelihood that a prediction loses, for each value."""

    @abstractmethod
    def weights(self, predicted: np.ndarray) -> np.ndarray:
        """The inverse variance of each value; zero where there is none."""

    @abstractmethod
    def gaps(self, predicted: np.ndarray) -> np.ndarray:
        """The error in each outcome probability that was measured."""

    def _derivatives(self, predicted: np.ndarray, cautious: bool) -> tuple[np.ndarray, Metric]:
        """The slope and the curvature of half the deviance in the predicted values."""
        weights = self.weights(predicted)
        return weights * (predicted - self.values), Metric(weights)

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
        even_chances = np.broadcast_to(effects[:, :1] @ states[:1], self.values.shape)
        information = effects[:, 1:].T ** 2 @ self.weights(even_chances) @ states.T**2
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
        hessian = quadratic.hessian[1:] + _UNMEASURED_WEIGHT * np.eye(size * (size - 1))
        return -np.linalg.solve(hessian, quadratic.gradient[1:, :, None])[..., 0]

    def predict(self, snapshots: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """E R S for each delay."""
        states, effects = self.spam.matrices(errors)
        return effects @ snapshots @ states

    def spam_slopes(self, snapshots: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """How the predictions respond to the SPAM, by delay and parameter."""
        states, effects = self.spam.matrices(errors)
        state_slopes, effect_slopes = self.spam.derivatives(errors)
        by_states = (effects @ snapshots)[:, None] @ state_slopes
        by_effects = effect_slopes @ (snapshots @ states)[:, None]
        return np.concatenate([by_states, by_effects], axis=1)

    def quadratic(self, snapshots: np.ndarray, errors: np.ndarray, *, cautious: bool) -> Quadratic:
        """Expand the deviance about these snapshots and SPAM errors.

        The Hessian is the Fisher information, or if ``cautious`` never below the true curvature,
        so that a count far above its expectation can neither overshoot a step nor inflate a score.
        """
        states, effects = self.spam.matrices(errors)
        slopes, metric = self._derivatives(effects @ snapshots @ states, cautious)
        by_spam = self.spam_slopes(snapshots, errors)
        weighted = metric.apply(by_spam)

        def to_coordinates(values: np.ndarray) -> np.ndarray:
            return (effects[:, 1:].T @ values @ states.T).reshape(*values.shape[:-2], -1)

        flat = by_spam.reshape(len(snapshots), self.spam.size, -1)
        return Quadratic(
            gradient=to_coordinates(slopes),
            spam_gradient=(flat @ slopes.reshape(len(snapshots), -1, 1)).sum(axis=0).T,
            hessian=metric.pull_back(effects, states),
            cross=to_coordinates(weighted).swapaxes(1, 2),
            spam_hessian=weighted.reshape(flat.shape) @ flat.swapaxes(1, 2),
        )


def observe(series: Series) -> Observations:
    """The likelihood of a series under shot noise, or its stated noise, alone."""
    from .likelihoods import Channels, Counts

    if isinstance(series, CountSeries):
        return Counts(series)
    assert isinstance(series, ChannelSeries)
    return Channels(series)

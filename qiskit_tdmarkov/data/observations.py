"""What every likelihood shares: data as arrays by delay, effect and state."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.basis import each_times, kron, pauli_labels
from ..algebra.coordinates import unflatten
from ..algebra.factors import Cholesky, batches
from ..dynamics.clocks import Clock
from ..dynamics.schedule import Schedule
from .circuits import Circuits
from .spam import Spam

# Linear inversion takes an entry that nothing measures to be 0 ± 2.
_UNMEASURED_WEIGHT = 0.25
# Jacobians are made a few delays at a time, in this many times the entries of a usual batch.
_LARGER_BATCH = 32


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

    def apply(self, changes: np.ndarray, delays: slice = slice(None)) -> np.ndarray:
        """W x, for changes x of shape (delays, any number, effects, states)."""
        return self._weights[delays, None] * changes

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
    hessians = np.empty((len(weights), size - 1, size, size - 1, size))
    for some in batches(len(weights), hessians[0].size):
        summed = effect_pairs.T @ weights[some] @ state_pairs.T
        hessians[some] = summed.reshape(-1, size - 1, size - 1, size, size).swapaxes(2, 3)
    return hessians.reshape(len(weights), size * (size - 1), -1)


def _to_coordinates(effects: np.ndarray, values: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Eᵀ V Sᵀ, which turns slopes V in the predictions into slopes in a snapshot's coordinates."""
    if len(states) == 4:  # For one qubit, the Jacobian itself is small.
        return values.reshape(*values.shape[:-2], -1) @ kron(effects[:, 1:], states.T)
    by_input = values.reshape(-1, values.shape[-1]).dot(states.T).reshape(*values.shape[:-1], -1)
    return (effects[:, 1:].T @ by_input).reshape(*values.shape[:-2], -1)


def _newton_steps(
    effects: np.ndarray, slopes: np.ndarray, metric: Metric, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient g and H⁻¹g in the coordinates of each snapshot. That at zero delay is held."""
    gradients = _to_coordinates(effects, slopes, states)
    hessians = metric.pull_back(effects, states)
    hessians += _UNMEASURED_WEIGHT * np.eye(gradients.shape[1])
    pairs = zip(hessians[1:], gradients[1:], strict=True)
    return gradients, np.array([0 * gradients[0], *(Cholesky(h).solve(g) for h, g in pairs)])


class Observations(ABC):
    """What was seen, to be compared with E R S.

    Attributes:
        times: The delays, from zero whether or not that was measured.
        values: What was seen, with shape (delays, effects, states).
        sizes: The number of independent values at each delay.
        total_shots: How many shots were taken in all, or would give the same precision.
        spam: The form of S and E.
        schedule: What the circuits played.
        shuffled: Whether the circuits ran in random order, so that none wander by delay.
    """

    times: np.ndarray
    values: np.ndarray
    sizes: np.ndarray
    total_shots: float
    spam: Spam
    schedule: Schedule
    shuffled: bool = False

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

    def derivatives(self, predicted: np.ndarray, cautious: bool) -> tuple[np.ndarray, Metric]:
        """The slope and the curvature of half the deviance in the predicted values."""
        weights = self.weights(predicted)
        return weights * (predicted - self.values), Metric(weights)

    @cached_property
    def clock(self) -> Clock:
        """How a generator makes the step from one delay to the next."""
        return self.schedule.clock(self.times, self.spam.num_qubits)

    @property
    def sequences(self) -> dict[Schedule, np.ndarray]:
        """Each schedule that was played, with the positions of its times."""
        return {self.schedule: np.arange(len(self.times))}

    def batches(self, entries_each: int) -> list[slice]:
        """Runs of delays that can be fitted in turn, with so many entries for each value."""
        return list(
            batches(len(self.times), entries_each * self.values[0].size // _LARGER_BATCH + 1)
        )

    def pooled(self, by_job: Iterable[np.ndarray]) -> np.ndarray:
        """The predictions that stand for these data, from those of each job: here the first's."""
        return next(iter(by_job))

    def disagreement(self, jobs: Sequence["Observations"]) -> float:
        """The deviance that jobs have beyond the pooled data, under any model that they share."""
        return sum(float(job.deviances(self.values).sum()) for job in jobs if job is not self)

    def linearised(
        self, snapshots: np.ndarray, slopes: np.ndarray, spam_errors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The predictions, and by delay their slopes: with those of the snapshots, and in SPAM."""
        states, effects = self.spam.matrices(spam_errors)
        by_spam = _spam_slopes(snapshots, states, effects, *self.spam.derivatives(spam_errors))
        by_process = effects @ each_times(slopes.swapaxes(0, 1), states)
        return effects @ snapshots @ states, by_process, by_spam

    def operators(
        self, snapshots: np.ndarray, spam_errors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The physical states and effects that go with a fit."""
        return self.spam.physical_operators(spam_errors)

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

    def spam_at_zero_delay(self, prior: np.ndarray) -> np.ndarray:
        """A first estimate of the SPAM errors, by least squares under a prior of this precision."""
        ideal, identity = self.spam.ideal, np.eye(4**self.spam.num_qubits)[None]
        slopes = self.spam_slopes(identity, ideal).reshape(self.spam.size, -1)
        weighted = slopes * self.weights(self.values)[0].ravel()
        gaps = self.values[0] - self.predict(identity, ideal)[0]
        return np.linalg.solve(weighted @ slopes.T + prior, weighted @ gaps.ravel())[None]

    def linear_inversion(
        self, spam_errors: np.ndarray, expected: np.ndarray | None = None
    ) -> np.ndarray:
        """The transfer matrix at each delay, given the SPAM errors.

        What no setting measures stays as expected: by default, as if everything were forgotten.
        """
        states, effects = self.spam.matrices(spam_errors)
        if expected is None:
            expected = np.zeros((len(self.times), len(states), len(states)))
            expected[:, 0, 0], expected[0] = 1, np.eye(len(states))
        # With weights taken from the data, a rare outcome is not given a negative probability.
        _, metric = self.derivatives(self.values, cautious=False)
        slopes = metric.apply((effects @ expected @ states - self.values)[:, None])[:, 0]
        return expected - unflatten(_newton_steps(effects, slopes, metric, states)[1])

    def share_within_reach(self, predicted: np.ndarray, spam_errors: np.ndarray) -> float:
        """The share of a misfit after zero delay that other snapshots could take away."""
        states, effects = self.spam.matrices(spam_errors)
        _, metric = self.derivatives(predicted, cautious=False)
        gaps = (predicted - self.values)[:, None]
        weighted = metric.apply(gaps)
        gradients, steps = _newton_steps(effects, weighted[:, 0], metric, states)
        return float(np.vdot(gradients, steps) / np.vdot(gaps[1:], weighted[1:]).clip(1e-300))

    def predict(self, snapshots: np.ndarray, spam_errors: np.ndarray) -> np.ndarray:
        """E R S for each delay."""
        states, effects = self.spam.matrices(spam_errors)
        return effects @ snapshots @ states

    def spam_slopes(self, snapshots: np.ndarray, spam_errors: np.ndarray) -> np.ndarray:
        """How the predictions respond to the SPAM, by delay and parameter."""
        return _spam_slopes(
            snapshots, *self.spam.matrices(spam_errors), *self.spam.derivatives(spam_errors)
        )

    def signals(
        self, snapshots: np.ndarray, spam_errors: np.ndarray, qubit: int, axes: str, kept: int = 1
    ) -> np.ndarray:
        """By delay, the χ² that it would make if a qubit forgot its state along some axes.

        With no column ``kept``, it would not relax to any state along them either.
        """
        labels = pauli_labels(self.spam.num_qubits)
        rows = [k for k, pauli in enumerate(labels) if pauli[-1 - qubit] in axes]
        forgetful = snapshots.copy()
        forgetful[:, rows, kept:] = 0
        predicted, blank = (
            self.predict(snapshots, spam_errors),
            self.predict(forgetful, spam_errors),
        )
        squares = self.weights((predicted + blank) / 2) * (predicted - blank) ** 2
        # Only measurements along those axes count. A slight tilt of the others is fitted to noise.
        along_the_axes = self.spam.matrices(self.spam.ideal)[1][:, rows].any(axis=1)
        return squares[:, along_the_axes].sum(axis=(1, 2))

    def quadratic(
        self,
        snapshots: np.ndarray,
        spam_errors: np.ndarray,
        *,
        cautious: bool,
    ) -> Quadratic:
        """Expand the deviance about these snapshots and SPAM errors.

        The Hessian is the Fisher information, or if ``cautious`` never below the true curvature,
        so that a count far above its expectation can neither overshoot a step nor inflate a score.
        """
        states, effects = self.spam.matrices(spam_errors)
        slopes, metric = self.derivatives(effects @ snapshots @ states, cautious)
        gradient = _to_coordinates(effects, slopes, states)

        spam_derivatives = self.spam.derivatives(spam_errors)
        count, size = len(snapshots), self.spam.size
        spam_gradient = np.zeros((1, size))
        cross = np.empty((count, gradient.shape[1], size))
        spam_hessian = np.empty((count, size, size))
        for some in batches(count, size * slopes[0].size):
            by_spam = _spam_slopes(snapshots[some], states, effects, *spam_derivatives)
            weighted = metric.apply(by_spam, some)
            flat = by_spam.reshape(len(by_spam), size, -1)
            spam_gradient += (flat @ slopes[some].reshape(len(flat), -1, 1)).sum(axis=0).T
            cross[some] = _to_coordinates(effects, weighted, states).swapaxes(1, 2)
            spam_hessian[some] = weighted.reshape(flat.shape) @ flat.swapaxes(1, 2)
        hessian = metric.pull_back(effects, states)
        return Quadratic(gradient, spam_gradient, hessian, cross, spam_hessian)


def _spam_slopes(
    snapshots: np.ndarray,
    states: np.ndarray,
    effects: np.ndarray,
    state_slopes: np.ndarray,
    effect_slopes: np.ndarray,
) -> np.ndarray:
    """E R δS for each parameter of the states, then δE R S for each of the effects."""
    count, split, size = len(snapshots), len(state_slopes), len(states)
    slopes = np.empty((count, split + len(effect_slopes), len(effects), states.shape[1]))
    by_states = (effects @ snapshots).reshape(-1, size) @ state_slopes.swapaxes(0, 1).reshape(
        size, -1
    )
    slopes[:, :split] = by_states.reshape(count, len(effects), split, -1).swapaxes(1, 2)
    by_effects = effect_slopes.reshape(-1, size) @ (snapshots @ states)
    slopes[:, split:] = by_effects.reshape(count, -1, *slopes.shape[2:])
    return slopes


class GaussianObservations(Observations):
    """Values whose noise does not depend on what is predicted."""

    _metric: Metric

    def deviances(self, predicted: np.ndarray) -> np.ndarray:
        return (predicted - self.values) * self.derivatives(predicted, False)[0]

    def derivatives(self, predicted: np.ndarray, cautious: bool) -> tuple[np.ndarray, Metric]:
        return self._metric.apply((predicted - self.values)[:, None])[:, 0], self._metric

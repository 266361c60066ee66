"""Data circuit by circuit, which is how a laboratory's scatter enters them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

# A variance is worked out for a probability no further than this from the data, in standard errors.
_NEAR_THE_DATA = 2.0
# With its variance taken this far from the data towards the model, a squared residual equals the
# deviance to third order.
_TOWARDS_THE_MODEL = 2 / 3


def pseudo_count(shots: np.ndarray) -> np.ndarray:
    """What is added to a count and to its expectation alike.

    The estimates stay unbiased, zero counts become harmless, and the constant cancels the
    excess of the deviance over its χ² mean at small counts. The rest bounds the weights.
    """
    return 0.3 + 1e-6 * shots


@dataclass(frozen=True)
class Circuits:
    """Each setting's independent values: all outcomes but the last, or one entry of a channel.

    Settings run over measurements, and within those over states.

    Attributes:
        outcomes: For each measurement, its effects.
        labels: The preparation and the measurement of each setting.
        values: By repeat, delay, setting and value.
        shots: By repeat, delay and setting; zero where there was no circuit. For channels, the
            shots that would give the stated precision.
        jobs: The index of the job of each circuit.
        are_counts: Whether the values are frequencies of outcomes, and not expectation values.
        one_shot: The covariance of one shot, if the values were moved from where they were seen.
    """

    outcomes: np.ndarray
    labels: list[tuple[str, str]]
    values: np.ndarray
    shots: np.ndarray
    jobs: np.ndarray
    are_counts: bool
    one_shot: np.ndarray | None = None

    @property
    def rows(self) -> np.ndarray:
        """For each measurement, the effects that give its independent values."""
        return self.outcomes[:, :-1] if self.are_counts else self.outcomes

    def totals(self, array: np.ndarray) -> np.ndarray:
        """From shape (delays, effects, states) to the sum for each delay and setting."""
        return array[:, self.outcomes].sum(axis=2).reshape(self.measured.shape)

    def gather(self, array: np.ndarray) -> np.ndarray:
        """From shape (..., effects, states) to (..., settings, values)."""
        by_measurement = array[..., self.rows, :].swapaxes(-1, -2)
        return by_measurement.reshape(*array.shape[:-2], *self.values.shape[2:])

    def spread(self, array: np.ndarray, effects: int) -> np.ndarray:
        """The inverse of `gather`, with zeros for the effects that it leaves out."""
        states = array.shape[-2] // len(self.rows)
        by_measurement = array.reshape(*array.shape[:-2], len(self.rows), states, array.shape[-1])
        whole = np.zeros((*array.shape[:-2], effects, states))
        whole[..., self.rows, :] = by_measurement.swapaxes(-1, -2)
        return whole

    @cached_property
    def pooled_shots(self) -> np.ndarray:
        """By delay and setting, over all repeats."""
        return self.shots.sum(axis=0)

    @cached_property
    def measured(self) -> np.ndarray:
        """Whether each setting was measured at each delay."""
        return self.pooled_shots > 0

    @cached_property
    def shares(self) -> np.ndarray:
        """Each repeat's weight in the mean of its setting."""
        return self.shots / np.where(self.measured, self.pooled_shots, 1)

    @cached_property
    def pooled(self) -> np.ndarray:
        """The mean values over repeats."""
        return (self.shares[..., None] * self.values).sum(axis=0)

    @cached_property
    def averaging(self) -> np.ndarray:
        """What pooling leaves of a variance that each circuit draws afresh: 1/n for n alike."""
        return (self.shares**2).sum(axis=0)

    @cached_property
    def sweeps(self) -> float:
        """How many jobs measured a typical setting."""
        changes = (np.diff(self.jobs, axis=0) != 0) & (self.shots[1:] > 0)
        return 1 + float(np.median(changes.sum(axis=0)[self.measured]))

    @property
    def to_probability(self) -> float:
        """The change in an outcome's probability for a unit change in a value."""
        return 1.0 if self.are_counts else 0.5

    def one_shot_covariance(self, predicted: np.ndarray) -> np.ndarray:
        """By delay and setting: diag(p) - p pᵀ for counts, with p between the data and a fit."""
        if self.one_shot is not None:
            return self.one_shot
        size = self.rows.shape[1]
        if not self.are_counts:
            return np.ones((*self.measured.shape, size, size))
        shots = np.maximum(self.pooled_shots, 1)[..., None]
        padding = pseudo_count(shots) / shots
        seen, fitted = (_with_last(each).clip(0) for each in (self.pooled, self.gather(predicted)))
        reach = _NEAR_THE_DATA * np.sqrt(np.maximum(seen, fitted) / shots)
        chances = seen + (_TOWARDS_THE_MODEL * (fitted - seen)).clip(-reach, reach) + padding
        chances = (chances / chances.sum(axis=-1, keepdims=True))[..., :-1]
        return chances[..., None] * (np.eye(size) - chances[..., None, :])

    def without(self, dropped: np.ndarray) -> "Circuits":
        """The same data less some settings, marked by delay and setting."""
        return replace(self, shots=self.shots * ~dropped)


def _with_last(chances: np.ndarray) -> np.ndarray:
    return np.concatenate([chances, 1 - chances.sum(axis=-1, keepdims=True)], axis=-1)

"""Circuits that ran together, with the gain, offset and phase that a plain fit would give them.

A value is c + g ⟨σ⟩ + q ⟨σ'⟩, where σ' is the fringe a quarter turn on. That is linear in c, g and
q, so they are solved for at every step of a fit. Each is first held near what the run's other
curves and a usual readout suggest. If the data object, each curve gets its own, at a price.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..algebra.factors import Cholesky
from ..dynamics.hidden import detune, turned
from ..dynamics.schedule import Schedule, sequence_of
from .rows import AsPlayed
from .scaling import Scaled, scaled
from .series import CircuitSeries
from .spam import ideal_states

# What multiplies a coefficient: 1, ⟨σ⟩, ⟨σ'⟩, the time, and each tilt of the axis or the state.
_OFFSET, _GAIN, _PHASE, _BASELINE, _AXIS, _STATE = 0, 1, 2, 3, slice(4, 7), slice(7, 10)
_FEATURES = _STATE.stop
_EACH_FEATURE, _TILTS = np.eye(_FEATURES), np.eye(4)[1:]
# The mean and the width of c and of g, for a probability and for a signal of unknown scale.
_OF_A_PROBABILITY = (0.5, 0.05), (-0.45, 0.08)
_OF_A_SIGNAL = (0.5, 3.0), (0.0, 3.0)
# Calibration points fix those to about this.
_CALIBRATED = 0.03
# How far one state or axis may differ from the others of its run.
_SETTING_WIDTH = 0.02
# The same for the c, g and q of one curve, and the slope that an imperfect pulse gives a fringe's
# baseline: while the curve is tied to its run, and once it is not.
_TIED, _UNTIED = (0.003, 0.005, 0.04, 0.002), (0.3, 1.0, 1.0, 0.02)
# The deviance that untying costs for each of those, and for the choice itself.
_PRICE = 1.6
# No channel has a feature above 1. A trial step of a fit may, and must then only fit badly.
_WILD = 10.0
# Only their priors tell some coefficients apart, and nearly exact data would round those away.
_ROUNDING = 1e-13
_QUARTER_TURN = detune() / (2 * np.pi)


class Label(NamedTuple):
    """What makes some values one curve."""

    played: AsPlayed
    preparation: str
    measurement: str

    @property
    def is_fringe(self) -> bool:
        """Whether it follows a coherence, with or without echoes."""
        return "Z" not in self.preparation + self.measurement

    @property
    def is_plain_echo(self) -> bool:
        """Whether it is an echo with no fringe, read along the state that was prepared."""
        is_along = self.measurement == self.preparation[0]
        return bool(self.played.echoes) and not self.played.osc_freq and is_along

    @property
    def kind(self) -> str:
        """``"t1"``, ``"ramsey"``, ``"echo"``, or for any other setting nothing."""
        if self.is_fringe:
            return "echo" if self.played.echoes else "ramsey"
        return "t1" * ((self.preparation, self.measurement, self.played.echoes) == ("Z-", "Z", 0))

    @property
    def name(self) -> str:
        """What it is called in prose."""
        names = {"t1": "T1", "ramsey": "Ramsey", "echo": "echo"}
        return names.get(self.kind, f"{self.preparation} along {self.measurement}")

    @property
    def schedule(self) -> Schedule:
        """What was played."""
        return sequence_of(self.played.echoes, self.played.pulse_axes)

    def readers(self, times: np.ndarray) -> np.ndarray:
        """By time, the rows that read each feature that is linear in a flattened channel.

        The observable follows any artificial detuning.
        """
        axis, state = ideal_states([self.measurement + "+", self.preparation]).T
        turns = turned(_QUARTER_TURN, np.exp(-2j * np.pi * self.played.osc_freq * times))
        axes = ((axis * [0, 1, 1, 1]) @ turns)[:, :, None]
        readers = np.zeros((len(times), _FEATURES, 4, 4))
        readers[:, _GAIN], readers[:, _PHASE] = axes * state, axes * (_QUARTER_TURN @ state)
        readers[:, _AXIS] = _TILTS[:, :, None] * state
        readers[:, _STATE] = axes[:, None] * _TILTS[:, None]
        return readers.reshape(len(times), _FEATURES, -1)


class _Columns(NamedTuple):
    """Each coefficient's feature, the values that it applies to, and its two priors."""

    features: np.ndarray
    masks: np.ndarray
    means: np.ndarray
    widths: np.ndarray
    price: float


class Readout(NamedTuple):
    """The coefficients that suit some snapshots best.

    Attributes:
        by_value: For each value, the coefficient of each feature.
        pulls: How far each is from its prior in widths, and last the root of any price.
        values: What they predict.
        design: The feature that each multiplies, by value.
        precision: That of the coefficients, as its factor.
        widths: Those of the prior that was taken.
    """

    by_value: np.ndarray
    pulls: np.ndarray
    values: np.ndarray
    design: np.ndarray
    precision: Cholesky
    widths: np.ndarray


@dataclass(frozen=True, eq=False)
class CurveRun:
    """The values of one run, curve after curve.

    Attributes:
        job: Its name, if it has one.
        labels: Those of its curves.
        rows: For each value, its row in the series.
        curves: Its curve.
        times: Its delay in seconds.
        points: The position of its snapshot.
        scaled: The values, and what is known of their noise.
        variances: The noise that the fits take.
        kept: Marks the values that they use.
    """

    job: str
    labels: list[Label]
    rows: np.ndarray
    curves: np.ndarray
    times: np.ndarray
    points: np.ndarray
    scaled: Scaled
    variances: np.ndarray
    kept: np.ndarray
    _readers: np.ndarray
    _columns: _Columns

    @classmethod
    def of(cls, series: CircuitSeries, rows: np.ndarray, points: np.ndarray) -> "CurveRun":
        """That of some rows, given the position of the snapshot of every row."""
        every = list(map(Label, series._played, series.preparations, series.measurements))
        labels = sorted({every[row] for row in rows})
        curves = np.array([labels.index(every[row]) for row in rows])
        rows, curves = rows[curves.argsort(kind="stable")], np.sort(curves)
        times, values = series.delays[rows], scaled(series, rows)
        readers = [each.readers(times[curves == k]) for k, each in enumerate(labels)]
        variances = values.variances(values.values.clip(0.1, 0.9))
        if not values.is_stated:
            variances = np.maximum(variances, roughness_of(values.values))
        jobs = {series.jobs[row] for row in rows}
        return cls(
            job=jobs.pop() if len(jobs) == 1 else "",
            labels=labels,
            rows=rows,
            curves=curves,
            times=times,
            points=points[rows],
            scaled=values,
            variances=variances,
            kept=np.ones(len(rows), bool),
            _readers=np.concatenate(readers),
            _columns=_columns(labels, curves, values),
        )

    def under(self, variances: np.ndarray, kept: np.ndarray) -> "CurveRun":
        """The same values with other noise."""
        return replace(self, variances=variances, kept=kept)

    def where(self, curves: list[bool]) -> np.ndarray:
        """Marks the values of some curves."""
        return np.array(curves)[self.curves]

    @cached_property
    def weights(self) -> np.ndarray:
        """The inverse variance of each value, or zero if it is left out."""
        return self.kept / self.variances

    @property
    def num_pulls(self) -> int:
        """The length of `Readout.pulls`."""
        return len(self._columns.means) + 1

    def features(self, snapshots: np.ndarray) -> np.ndarray:
        """By value, what each coefficient multiplies: from the snapshot at every point."""
        return _features(snapshots[self.points], self._readers, self._shares)

    @cached_property
    def _end(self) -> float:
        return float(self.times.max() or 1)

    @cached_property
    def _shares(self) -> np.ndarray:
        return self.times / self._end

    def ideal_chances(self, snapshots: np.ndarray) -> np.ndarray:
        """That of reading 1, with no error of preparation or readout."""
        return (1 - self.features(snapshots)[:, _GAIN]) / 2

    def readout(self, snapshots: np.ndarray) -> Readout:
        """Solve for the coefficients."""
        features, masks, means, choices, price = self._columns
        every = self.features(snapshots)
        design = np.fmin(np.fmax(every, -_WILD), _WILD).take(features, axis=1) * masks
        weighted, gaps = design.T * self.weights, self.scaled.values - design @ means
        normal, pull = weighted @ design, weighted @ gaps
        factors = [Cholesky(each) for each in normal + self._priors]
        tied, untied = halfway = [each.forward(pull) for each in factors]
        is_untied = int(untied @ untied - tied @ tied > price)
        factor, widths = factors[is_untied], choices[is_untied]
        moves = factor.backward(halfway[is_untied])
        by_value = (masks * (means + moves)) @ _EACH_FEATURE[features]
        pulls = np.concatenate([moves / widths, [(is_untied * price) ** 0.5]])
        return Readout(by_value, pulls, np.vecdot(every, by_value), design, factor, widths)

    @cached_property
    def _priors(self) -> np.ndarray:
        ridge = _ROUNDING * self.weights.sum()
        return np.array([np.diag(each**-2 + ridge) for each in self._columns.widths])

    def predict(self, snapshots: np.ndarray, readout: Readout) -> np.ndarray:
        """The values, with given coefficients."""
        return np.vecdot(self.features(snapshots), readout.by_value)

    def response(self, changes: np.ndarray, readout: Readout) -> np.ndarray:
        """How the values move with each of some changes of the snapshots, at fixed coefficients."""
        readers = (readout.by_value[:, None] @ self._readers).swapaxes(1, 2)
        by_value = changes.swapaxes(0, 1)[self.points].reshape(len(readers), len(changes), 16)
        return (by_value @ readers)[..., 0].T

    def slopes(self, changes: np.ndarray, readout: Readout) -> np.ndarray:
        """The same with the coefficients following, and then how the pulls move."""
        direct = self.response(changes, readout)
        moves = -readout.precision.solve(readout.design.T @ (direct * self.weights).T).T
        pulls = moves / readout.widths
        return np.concatenate([direct + moves @ readout.design.T, pulls, 0 * pulls[:, :1]], axis=1)

    def draw(
        self, curve: int, times: np.ndarray, channels: np.ndarray, readout: Readout
    ) -> np.ndarray:
        """One curve at any times, from the channels at those."""
        features = _features(channels, self.labels[curve].readers(times), times / self._end)
        return features @ readout.by_value[self.curves.searchsorted(curve)]

    def levels(self, readout: Readout) -> tuple[np.ndarray, np.ndarray]:
        """For each value, where its curve is centred, and how far it swings from there."""
        by_value = readout.by_value
        return by_value[:, _OFFSET], np.hypot(by_value[:, _GAIN], by_value[:, _PHASE])

    def gains(self, readout: Readout) -> np.ndarray:
        """For each value, how much higher 1 reads than 0."""
        return -2 * readout.by_value[:, _GAIN]


def _features(channels: np.ndarray, readers: np.ndarray, shares: np.ndarray) -> np.ndarray:
    found = (readers @ channels.reshape(-1, 16, 1))[..., 0]
    found[:, _OFFSET], found[:, _BASELINE] = 1, shares * (2 - shares)
    return found


def _columns(labels: list[Label], curves: np.ndarray, values: Scaled) -> _Columns:
    offset, gain = _OF_A_PROBABILITY if values.is_probability else _OF_A_SIGNAL
    if values.ends is not None:
        zero, one = values.ends
        offset, gain = ((zero + one) / 2, _CALIBRATED), ((zero - one) / 2, _CALIBRATED)
    everywhere = [True] * len(labels)
    # Each is a feature, the curves that it applies to, a mean, and a width when tied and when not.
    columns = [(_OFFSET, everywhere, *offset, offset[1]), (_GAIN, everywhere, *gain, gain[1])]
    # Only tomography shows how the poles and the equator mix.
    mixes = any((each.preparation[0] == "Z") != (each.measurement == "Z") for each in labels)
    for name, first in (("measurement", _AXIS.start), ("preparation", _STATE.start)):
        settings = sorted({getattr(each, name) for each in labels})
        for setting in settings if len(settings) > 1 else ():
            own = [getattr(each, name) == setting for each in labels]
            tilts = [first + k for k in range(3) if mixes or (k == 2) == (setting[0] == "Z")]
            tilts += [_OFFSET] * (name == "measurement")
            columns += [(k, own, 0.0, _SETTING_WIDTH, _SETTING_WIDTH) for k in tilts]
    shared = len(columns)
    experiments = [(each.played, each.measurement == "Z") for each in labels]
    for played, is_along_z in sorted(set(experiments)):
        own = [each == (played, is_along_z) for each in experiments]
        # An echo that is read along its own state has no phase, which would only magnify its
        # pulses' errors.
        turns = not all(each.is_plain_echo for each in compress(labels, own))
        of_fringes = [_PHASE] * turns + [_BASELINE] * (not mixes)
        features = [_OFFSET, _GAIN] + ([] if is_along_z else of_fringes)
        columns += [(k, own, 0.0, _TIED[k], _UNTIED[k]) for k in features]
    kinds, masks, means, *widths = map(np.array, zip(*columns, strict=True))
    price = _PRICE * (len(columns) - shared + 1)
    return _Columns(kinds, masks.T[curves], means, np.array(widths), price)


def roughness_of(values: np.ndarray) -> float:
    """A first guess at the variance of a curve's noise, which errs high on a fast fringe."""
    bends = np.abs(np.diff(values, 2))
    return float(np.median(bends) ** 2 / 2.7) if bends.size else 1e-3

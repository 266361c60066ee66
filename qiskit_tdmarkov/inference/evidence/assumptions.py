"""Checks of what the verdict takes for granted: steady jobs, static SPAM, and enough data."""

from dataclasses import dataclass

import numpy as np

from ..fitting.fitter import Fitter
from ..fitting.observations import count_deviances, pseudo_count
from ..fitting.solver import Fit
from ..series import CountSeries, Series
from .significance import chi2_tail, combine

# Five standard errors: a delay whose outcomes depend on the preparation by less shows nothing.
_LIVE_SIGNAL = 25.0
# A false alarm about the SPAM costs a sound verdict, so that test gets only this share of alpha.
_SPAM_SHARE = 0.1


def drift_p_value(series: Series) -> float:
    """Do the jobs that repeat a setting agree? NaN if none does."""
    if not isinstance(series, CountSeries):
        return np.nan
    # Rows are sorted by setting, so the repeats of one are neighbours.
    keys = list(zip(series.delays, series.preparations, series.measurements, strict=True))
    starts = np.array([0, *(row for row in range(1, len(keys)) if keys[row] != keys[row - 1])])
    if len(starts) == len(keys):
        return np.nan
    repeats = np.diff(starts, append=len(keys))
    pooled = np.add.reduceat(series.counts, starts)
    shots = series.counts.sum(axis=1, keepdims=True)
    expected = shots * np.repeat(pooled / pooled.sum(axis=1, keepdims=True), repeats, axis=0)
    deviance = count_deviances(series.counts + pseudo_count(shots), expected + pseudo_count(shots))
    return chi2_tail(deviance.sum(), (repeats - 1) @ (np.count_nonzero(pooled, axis=1) - 1))


def jobs_are_confounded(series: Series) -> bool:
    """Whether jobs measured different things, so that drift between them could not be seen."""
    if not isinstance(series, CountSeries):
        return False
    rows = zip(series.delays, series.preparations, series.measurements, strict=True)
    return np.unique(series.jobs, return_counts=True)[1].max() < len(set(rows))


@dataclass(frozen=True)
class SpamCheck:
    """Do free snapshots with static product SPAM explain the settings that are redundant?

    Attributes:
        p_value: NaN if no setting is redundant.
        excess: The deviance that this fault could add to any model, over all delays.
    """

    p_value: float
    excess: float

    def fails(self, alpha: float) -> bool:
        """Whether the SPAM model is rejected."""
        return self.p_value < _SPAM_SHARE * alpha


def check_spam(free: Fit) -> SpamCheck:
    """Test the free fit at all delays, and at zero delay, where it has only SPAM to fit with."""
    data = free.problem.data
    freedom = data.sizes.sum() - free.freedom
    if freedom < 0.5 + 0.01 * data.sizes.sum():  # The priors alone leave about this much.
        return SpamCheck(np.nan, 0.0)
    reference = data.deviances(free.predicted)[0].sum(), data.sizes[0] - free.reference_freedom
    p_value = combine((chi2_tail(free.deviance, freedom), 0.5), (chi2_tail(*reference), 0.5))
    excess = max(free.deviance - freedom, len(data.times) * (reference[0] - reference[1]))
    return SpamCheck(p_value, float(excess))


def dominant_delay(fitter: Fitter, refuted: Fit) -> float | None:
    """The delay that holds over half of the misfit beyond noise, if one does."""
    data, excess = fitter.data, fitter.excess(refuted)
    by_setting = data.deviances(refuted.predicted) - data.deviances(fitter.free.predicted)
    lost = by_setting.sum(axis=(1, 2))
    beyond_noise = lost - (lost.sum() - excess) * data.sizes / data.sizes.sum()
    return float(data.times[beyond_noise.argmax()]) if beyond_noise.max() > excess / 2 > 0 else None


def live_delays(fit: Fit) -> int:
    """At how many delays the fitted outcomes still depend on the prepared state."""
    data, forgetful = fit.problem.data, fit.point.snapshots.copy()
    forgetful[:, :, 1:] = 0
    blank = data.predict(forgetful, fit.point.errors)
    signals = (data.weights(blank) * (fit.predicted - blank) ** 2).sum(axis=(1, 2))
    return int(np.count_nonzero(signals > _LIVE_SIGNAL))


def resolution(fitter: Fitter, constant: Fit) -> float:
    """The rms change in a qubit's outcome probabilities that the data would show half the time.

    It is taken at the level 0.01 whatever was asked for, so that it describes the data alone.
    """
    freedom = max(fitter.free.freedom - constant.freedom, 1)
    detectable = 2.33 * np.sqrt(2 * freedom) + 2.33**2
    # An even chance moved by δ adds 4δ² a shot to the deviance.
    return float(np.sqrt(detectable / (4 * fitter.data.total_shots)))

"""Checks of what the verdict takes for granted: steady jobs, static SPAM, and enough data."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import chndtrinc

from ..data.circuits import pseudo_count
from ..data.likelihoods import count_deviances
from ..data.series import MEASUREMENTS, PREPARATIONS, CountSeries, Series, outcome_labels
from ..dynamics.hidden import parts_about
from ..fit.general.fitter import Fitter
from ..fit.general.solver import Fit
from ..fit.physical.scan import Trace
from ..processes.physical_model import PhysicalModel
from ..processes.space import ModelSpace
from .significance import chi2_limit, chi2_tail, combined

# Five standard errors: a delay whose outcomes depend on the preparation by less shows nothing.
_LIVE_SIGNAL = 25.0
# With no setting redundant, the priors still leave about this share of the freedom unused.
_LEFT_BY_PRIORS = 0.01
# A false alarm about the SPAM costs a sound verdict, so that test gets only this share of alpha.
_SPAM_SHARE = 0.1
# Information on a coherence that is this lopsided is on one quadrature only.
_ONE_QUADRATURE = 0.95


def drift_p_value(series: Series) -> float:
    """Do the circuits that repeat a setting agree? NaN if none does."""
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
    if freedom < 0.5 + _LEFT_BY_PRIORS * data.sizes.sum():
        return SpamCheck(np.nan, 0.0)
    reference = data.deviances(free.predicted)[0].sum(), data.sizes[0] - free.reference_freedom
    p_values = {
        "all delays": chi2_tail(free.deviance, freedom),
        "zero delay": chi2_tail(*reference),
    }
    excess = max(free.deviance - freedom, len(data.times) * (reference[0] - reference[1]))
    return SpamCheck(combined("spam", p_values), float(excess))


def leaked_shares(series: Series) -> np.ndarray | None:
    """At each delay, the share of the shots with a qubit in level 2, if the readout shows it."""
    if not isinstance(series, CountSeries) or series.level_counts is None:
        return None
    has_leaked = ["2" in each for each in outcome_labels(3, series.num_qubits)]
    delays = np.searchsorted(series.times, series.delays)
    leaked = np.bincount(delays, series.level_counts @ has_leaked)
    return leaked / np.bincount(delays, series.counts.sum(axis=1))


def live_delays(fit: Fit, qubit: int) -> int:
    """At how many delays a qubit's fitted outcomes still depend on what was prepared."""
    signals = fit.problem.data.signals(fit.point.snapshots, fit.point.spam_errors, qubit, "XYZ")
    return int(np.count_nonzero(signals > _LIVE_SIGNAL))


def settings_of(series: Series, qubit: int) -> set[tuple[str, str]]:
    """Each pair of a state that a qubit was prepared in and an axis it was measured along."""
    if not isinstance(series, CountSeries):
        return set(product(PREPARATIONS, MEASUREMENTS))
    position = series.num_qubits - 1 - qubit
    settings = set(zip(series.preparations, series.measurements, strict=True))
    return {(prep[2 * position : 2 * position + 2], meas[position]) for prep, meas in settings}


def has_every_axis(series: Series) -> bool:
    """Whether each qubit was measured along X, Y and Z."""
    qubits = range(series.num_qubits)
    return all(len({axis for _, axis in settings_of(series, q)}) == 3 for q in qubits)


def detectable_effect(fitter: Fitter, fit: Fit, alpha: float, power: float) -> float:
    """The rms change in outcome probabilities, of any shape, that a model would not survive.

    It is the change at which the test against any snapshots rejects with the chance ``power``.
    Where d outcomes are equally likely, moving each by δ adds d² δ² a shot to the deviance.
    """
    freedom = max(fitter.free.freedom - fit.freedom, 1)
    needed = chndtrinc(chi2_limit(alpha, freedom), freedom, 1 - power)
    return float(np.sqrt(needed / fitter.data.total_shots) / fitter.terms.dimension)


def shows_undriven_memory(space: ModelSpace, qubit: int, settings: set[tuple[str, str]]) -> bool:
    """Whether the settings could tell a revival from a generator that changes, if none drives.

    The size of a coherence can then only fall, even from one preparation, but it takes both of its
    quadratures. With no coherence, it takes the distance between two populations.
    """
    data, turn, plain = space.data, space.turns[qubit], PhysicalModel(space)
    ideal = plain.snapshots(np.zeros(len(plain.free)))
    changes = parts_about(turn)[:, None] @ ideal
    _, even, odd = np.abs(Trace.of(data, *data.predict(changes, data.spam.ideal)).sums)
    if even.max() > 1:
        return bool(np.count_nonzero(odd < _ONE_QUADRATURE * even) > len(even) / 2)
    return len({prep if prep[0] == "Z" else "equator" for prep, _ in settings}) > 1

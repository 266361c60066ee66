"""Checks of what the verdict takes for granted: steady jobs, static SPAM, and enough data."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.special import chndtrinc

from ..fitting.circuits import pseudo_count
from ..fitting.coordinates import unflatten
from ..fitting.fitter import Fitter
from ..fitting.likelihoods import count_deviances
from ..fitting.repeating import Repeating
from ..fitting.signals import signal_by_delay
from ..fitting.solver import Fit
from ..series import MEASUREMENTS, PREPARATIONS, CountSeries, Series
from .significance import chi2_limit, chi2_tail, combine

# Five standard errors: a delay whose outcomes depend on the preparation by less shows nothing.
_LIVE_SIGNAL = 25.0
# With no setting redundant, the priors still leave about this share of the freedom unused.
_LEFT_BY_PRIORS = 0.01
# A false alarm about the SPAM costs a sound verdict, so that test gets only this share of alpha.
_SPAM_SHARE = 0.1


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
    p_value = combine((chi2_tail(free.deviance, freedom), 0.5), (chi2_tail(*reference), 0.5))
    excess = max(free.deviance - freedom, len(data.times) * (reference[0] - reference[1]))
    return SpamCheck(p_value, float(excess))


def live_delays(fit: Fit, qubit: int) -> int:
    """At how many delays a qubit's fitted outcomes still depend on what was prepared."""
    return int(np.count_nonzero(signal_by_delay(fit, qubit, "XYZ") > _LIVE_SIGNAL))


def settings_of(series: Series, qubit: int) -> tuple[set[str], set[str]]:
    """The states in which a qubit was prepared, and the axes along which it was measured."""
    if not isinstance(series, CountSeries):
        return set(PREPARATIONS), set(MEASUREMENTS)
    position = series.num_qubits - 1 - qubit
    states = {label[2 * position : 2 * position + 2] for label in set(series.preparations)}
    return states, {label[position] for label in set(series.measurements)}


def unseen_turn(constant: Fit) -> float:
    """The angle by which a gate's error, over the sweep, turns what is measured out of sight.

    An axis is in sight if it is measured, or if the gate brings it to one that is.
    """
    data, terms = constant.problem.data, constant.problem.dynamics.terms
    assert isinstance(data.stepping, Repeating)
    is_measured = data.weights(data.values).any(axis=(0, 2))
    effects = data.spam.matrices(data.spam.ideal)[1][is_measured]
    hidden = null_space(np.concatenate(effects @ data.stepping.frames()), rcond=1e-6)
    if not hidden.size:
        return 0.0
    turn = unflatten(data.stepping.lasting(terms.rotation(constant.point.parameters[0])))
    leaving = turn @ hidden - hidden @ hidden.T @ turn @ hidden
    return float(np.linalg.norm(leaving, 2) * data.lengths.sum())


def detectable_effect(fitter: Fitter, fit: Fit, alpha: float, power: float) -> float:
    """The rms change in outcome probabilities, of any shape, that a model would not survive.

    It is the change at which the test against any snapshots rejects with the chance ``power``.
    Where d outcomes are equally likely, moving each by δ adds d² δ² a shot to the deviance.
    """
    freedom = max(fitter.free.freedom - fit.freedom, 1)
    needed = chndtrinc(chi2_limit(alpha, freedom), freedom, 1 - power)
    return float(np.sqrt(needed / fitter.data.total_shots) / fitter.terms.dimension)

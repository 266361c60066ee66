"""The tests of a constant generator."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..fitting.dynamics import Constant
from ..fitting.factors import Precision
from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from ..fitting.stepping import product_jacobians
from .beats import Beats, scan_for_beats
from .extension import Extension
from .significance import chi2_limit, chi2_tail, combine, likelihood_ratio

# The shares of the level. The first test sees everything. The others have few degrees of freedom,
# so they see further in their own directions.
ANY_SNAPSHOTS, _ANY_TREND, ONE_TREND, _OUTSIDE_THE_CONE = 0.4, 0.25, 0.25, 0.1
# Where a beat is sought, it takes this much from the share of any trend.
A_BEAT = 0.15
# A beat in fewer of the shots than this is linear in its share, and leaves the fit on its branch.
_SMALL_SHARE = 0.15


@dataclass(frozen=True)
class Steadiness:
    """The test of a constant generator whose rates may have any sign.

    Attributes:
        p_value: Against any snapshots, against a linear trend, and against a beat.
        gains: For each term, the deviance that a linear trend in it alone would gain.
        beats: Their scores, if they were sought.
    """

    p_value: float
    gains: dict[str, float]
    beats: Beats | None

    def beat_at(self, alpha: float) -> Beats | None:
        """The beats, if the likeliest is enough to refute the generator at this level."""
        return self.beats if self.beats and self.beats.p_value < A_BEAT * alpha else None

    @property
    def best_gain(self) -> float:
        """The most deviance that a beat, or a trend in one term, would gain."""
        return max(*self.gains.values(), self.beats.gain if self.beats else 0.0)

    @property
    def trending(self) -> str:
        """The term whose own trend is the most significant."""
        return max(self.gains, key=self.gains.__getitem__)

    @property
    def p_trending(self) -> float:
        """The p-value of that trend, corrected for the number of terms."""
        return _p_of_the_best(list(self.gains.values()))


def _p_of_the_best(gains: list[float]) -> float:
    return min(1.0, len(gains) * chi2_tail(max(gains), 1))


def judge_steadiness(fitter: Fitter, signed: Fit) -> Steadiness:
    """Test a signed constant fit against any snapshots, any trend, one term's, and a beat."""
    trend = _trend(signed)
    gains = trend.gains_along(fitter.terms.directions).tolist()
    # If the delays may have run in turn, a faint beat could be a wandering frequency.
    seeks_a_beat = fitter.data.shuffled and not fitter.data.stepping.is_driven
    beats = scan_for_beats(signed) if seeks_a_beat else None
    p_value = combine(
        (likelihood_ratio(signed, fitter.free), ANY_SNAPSHOTS),
        (chi2_tail(*trend.gain()), _ANY_TREND - A_BEAT * seeks_a_beat),
        (_p_of_the_best(gains), ONE_TREND),
        (beats.p_value if beats else 1.0, A_BEAT),
    )
    return Steadiness(p_value, dict(zip(fitter.terms.names, gains, strict=True)), beats)


def beat_explains(fitter: Fitter, signed: Fit, beat: Beats, alpha: float) -> bool:
    """Whether a beat in a small share of the shots is all that a constant fit misses."""
    is_small = bool(beat.shares[beat.best] < _SMALL_SHARE)
    return is_small and _leaves_only_noise(fitter, signed, beat.gain, 2, alpha)


def judge_signs(lindbladian: Fit, signed: Fit) -> float:
    """The p-value that the constant generator has no negative rate."""
    return combine((likelihood_ratio(lindbladian, signed), _OUTSIDE_THE_CONE))


def crosstalk_explains(fitter: Fitter, signed: Fit, steadiness: Steadiness, alpha: float) -> bool:
    """Whether SPAM that is not a product over qubits could be all that refutes the constant fit.

    Such SPAM is a fixed map before or after every snapshot. It must leave nothing significant
    behind, and fit better than a change in time with as many parameters: any map than any trend,
    or one term, such as the ZZ that acts during the pulses, than one term's trend or a beat.
    """
    maps = Extension(signed, partial(_with_fixed_maps, signed))
    one_term = maps.gains_along(np.kron(np.eye(2), fitter.terms.directions)).max()
    needed = max(steadiness.best_gain, chi2_limit(alpha / len(steadiness.gains), 1))
    if one_term > needed and _leaves_only_noise(fitter, signed, one_term, 1, alpha):
        return True
    gain, freedom = maps.gain()
    if not _leaves_only_noise(fitter, signed, gain, freedom, alpha):
        return False
    trend_gain, trend_freedom = _trend(signed).gain()
    return chi2_tail(gain, freedom) < alpha and gain - freedom > trend_gain - trend_freedom


def _leaves_only_noise(
    fitter: Fitter, signed: Fit, gain: float, freedom: float, alpha: float
) -> bool:
    """Whether a fit would pass against any snapshots, with further parameters that gain this."""
    misfit_left = signed.deviance - gain - fitter.free.deviance
    return chi2_tail(misfit_left, fitter.free.freedom - signed.freedom - freedom) >= alpha


def _trend(signed: Fit) -> Extension:
    return Extension(signed, partial(_jacobians, signed, trend=True))


def _jacobians(signed: Fit, precision: Precision, *, trend: bool) -> Iterator[np.ndarray]:
    """How the snapshots respond to the generator, and then to a change of it linear in time."""
    times, dynamics = signed.problem.data.times, signed.problem.dynamics
    assert isinstance(dynamics, Constant)
    midpoints = (times[1:] + times[:-1]) / (2 * times[-1])
    profiles = np.vander(midpoints, 2 if trend else 1, increasing=True)
    return dynamics.jacobians(signed.point.parameters, signed.point.snapshots, profiles, precision)


def _with_fixed_maps(signed: Fit, precision: Precision) -> Iterator[np.ndarray]:
    """How they respond to the generator, to a map after each snapshot, and to one before it."""
    remaining = signed.point.snapshots[:, None].astype(precision)
    for own in _jacobians(signed, precision, trend=False):
        snapshots, remaining = np.split(remaining, [len(own)])
        identity = np.broadcast_to(np.eye(snapshots.shape[-1], dtype=precision), snapshots.shape)
        maps = product_jacobians(identity, snapshots), product_jacobians(snapshots, identity)
        yield np.concatenate([own, *maps], axis=2)

"""How much of a misfit is scatter, how much is order, and how much could be either.

Three kinds of component compete for the residuals of a fit:

- The *apparatus*: scatter that no process could make, or that repeats have measured.
- *Order*: systematic changes that only a process makes.
- The *unclear*: a frequency or a rate that differs from one delay to the next. In a single sweep
  that took its delays in turn, a wandering qubit does that, and so does fast memory.

Each is shown only if it is still needed when the others are free.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import bdtrc, chdtrc

from ..data.observations import Observations
from ..fit.physical.selection import LEVEL
from .components import Pattern, Residuals
from .rare_events import objective_of_a_jump, outlier_limit, set_outliers_aside
from .variances import Variances, fit_variances

# Scatter is allowed for at this p-value. To allow for some that is not there costs a little
# precision, but to miss some costs a false finding.
SUSPICION = 0.05
# The chance that the fit of a variance that is really zero comes out above it. It would be 1/2
# for a lone component with many degrees of freedom. Ours overlap, and have few.
_LEAVES_ZERO = 0.25


@dataclass(frozen=True)
class ScatterFit:
    """The scatter about one fit.

    Attributes:
        residuals: Those of the fit, with the meaning of each component.
        outliers: The circuits to leave out, by delay and setting.
        shown: The variances that are certainly scatter.
        possible: Those, and any that are unclear.
        p_systematic: The p-value of there being nothing but scatter, however unclear.
        p_unclear: The p-value of there being no scatter but what is shown.
        p_sweeps: The p-value of the sweeps differing by scatter alone.
        deviance: That of the residuals if they are all scatter, where variances were fitted.
    """

    residuals: Residuals
    outliers: np.ndarray
    shown: np.ndarray
    possible: np.ndarray
    deviance: float = math.nan
    p_systematic: float = 1.0
    p_unclear: float = 1.0
    p_sweeps: float = 1.0

    @classmethod
    def of_shots(cls, residuals: Residuals) -> "ScatterFit":
        """No scatter at all, for residuals that show no sign of any."""
        none = np.zeros(len(residuals.components))
        no_outliers = np.zeros(residuals.circuits.measured.shape, bool)
        return cls(residuals, no_outliers, none, none)

    @cached_property
    def as_scatter(self) -> float:
        """The deviance of the residuals if they are all scatter."""
        if self.is_measured:
            return self.deviance
        plain = Residuals(self.residuals.fit, self.residuals.data, orderly=False)
        return Variances(plain.blocks, np.zeros(len(plain.components))).objective

    @property
    def is_measured(self) -> bool:
        """Whether the variances were fitted."""
        return not math.isnan(self.deviance)

    @property
    def is_found(self) -> bool:
        """Whether there may be any scatter, or an outlier."""
        return self.residuals.adds_noise(self.possible, self.outliers)

    @property
    def has_unclear(self) -> bool:
        """Whether some of it could as well be memory."""
        return self.is_found and not np.array_equal(self.possible, self.shown)

    @cached_property
    def with_shown(self) -> Observations:
        """The likelihood with the scatter that is shown."""
        return self.residuals.likelihood(self.shown, self.outliers)

    @cached_property
    def with_possible(self) -> Observations:
        """The likelihood with all the scatter that there may be."""
        if not self.has_unclear:
            return self.with_shown
        return self.residuals.likelihood(self.possible, self.outliers)


def could_be_unclear(data: Observations) -> bool:
    """Whether the design leaves room for scatter that looks like a process."""
    return not (data.shuffled or data.circuits.sweeps > 1)


def is_quiet(residuals: Residuals) -> bool:
    """A quick look for any sign of scatter, which spares clean data the search for it."""
    circuits = residuals.circuits
    # Repeats count one by one here, so that their differences show too.
    gaps = circuits.values - circuits.pooled + residuals.values
    precision = np.linalg.inv(residuals.one_shot)
    pulls = circuits.shots[..., None] * (precision @ gaps[..., None])[..., 0]
    squares = (pulls * gaps).sum(axis=-1)
    if squares.max() > outlier_limit(residuals):
        return False

    slopes = residuals.response.slopes
    scores = np.einsum("rpcv,pkcv->rpck", pulls, slopes)
    one_shot_information = np.einsum("pkcv,pcvw,pkcw->pck", slopes, precision, slopes)
    information = circuits.shots[..., None] * one_shot_information
    p_values = [
        *_overdispersion(scores, information),
        *_overdispersion(scores.sum(axis=2), information.sum(axis=2)),
        chdtrc(np.count_nonzero(circuits.shots) * gaps.shape[-1], squares.sum()),
    ]
    return bool(min(p_values) * len(p_values) > SUSPICION)


def _overdispersion(scores: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """For each last index, the p-value of Σ score² as a scaled χ² (Satterthwaite)."""
    scores, variances = (each.reshape(-1, each.shape[-1]) for each in (scores, variances))
    mean = variances.sum(axis=0).clip(1e-150)
    scale = (variances**2).sum(axis=0).clip(1e-300) / mean
    return chdtrc(mean / scale, (scores**2).sum(axis=0) / scale)


def deviance_as_scatter(residuals: Residuals) -> float:
    """The least deviance that any scatter, or one jump, gives residuals with no orderly part."""
    count = len(residuals.components)
    start = fit_variances(residuals.blocks, ~_kinds(residuals)[0], np.zeros(count))
    outliers, found = set_outliers_aside(residuals, start)
    left_out = outlier_limit(residuals) * outliers.sum()
    return float(min(found.objective, objective_of_a_jump(residuals)) + left_out)


def measure_scatter(residuals: Residuals) -> ScatterFit:
    """Share the residuals out among the apparatus, order and the unclear."""
    apparatus, unclear = _kinds(residuals)
    order, by_sweep = ~(apparatus | unclear), residuals.where(Pattern.BY_SWEEP)

    def fit(free: np.ndarray, start: Variances) -> Variances:
        return fit_variances(residuals.blocks, free, start.values)

    def p_value(narrow: Variances, wide: Variances, further: np.ndarray) -> float:
        return variance_tail(narrow.objective - wide.objective, int(further.sum()))

    no_apparatus = fit_variances(residuals.blocks, ~apparatus, np.zeros(len(apparatus)))
    outliers, anything = set_outliers_aside(residuals, no_apparatus)
    if outliers.any():
        no_apparatus = fit(~apparatus, anything)
    no_order = fit(~order, anything)
    as_a_jump = objective_of_a_jump(residuals) if unclear.any() else math.inf
    as_scatter = min(no_order.objective, as_a_jump)
    if p_value(no_order, anything, order) >= LEVEL:
        # With a large misfit the objective has local minima, so come from the other side too.
        anything = min(anything, fit(order | ~order, no_order), key=lambda each: each.objective)
    p_systematic = variance_tail(as_scatter - anything.objective, int(order.sum()))
    p_sweeps = 1.0
    if anything.values[by_sweep].any():
        p_sweeps = p_value(fit(~by_sweep, anything), anything, by_sweep)

    best, certain = (anything, order) if p_systematic < LEVEL else (no_order, np.zeros_like(order))
    if p_value(no_apparatus, anything, apparatus) < SUSPICION:
        certain = certain | apparatus
    clear = fit(certain, best) if certain.any() else Variances(residuals.blocks, 0 * best.values)
    doubtful = ~(certain | order)
    p_unclear = p_value(clear, best, doubtful) if doubtful.any() else 1.0

    shown = (best if p_unclear < SUSPICION else clear).values * (certain & apparatus)
    # Without order, all that was fitted is allowed for. To leave it out would favour a finding.
    possible = shown if p_systematic < LEVEL and p_unclear >= SUSPICION else best.values * ~order
    # An outlier costs what it would have at the limit, so that fits with more are not favoured.
    deviance = as_scatter + outlier_limit(residuals) * outliers.sum()
    del residuals.blocks  # A pair's fill hundreds of megabytes, and nothing needs them again.
    return ScatterFit(
        residuals, outliers, shown, possible, deviance, p_systematic, p_unclear, p_sweeps
    )


def _kinds(residuals: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """Which components are of the apparatus, and which are unclear."""
    of_generator = np.array([each.of_generator for each in residuals.components])
    wandering = residuals.where(Pattern.BY_CIRCUIT, Pattern.BY_DELAY)
    if not could_be_unclear(residuals.data):
        return wandering, np.zeros_like(wandering)
    unclear = residuals.where(Pattern.BY_DELAY, Pattern.ROUGH) & of_generator
    return wandering & ~unclear, unclear


def variance_tail(gain: float, components: int) -> float:
    """The p-value of the fall in deviance from freeing some variances.

    A variance cannot go below zero, so most of them stay there and gain nothing. The gain is then
    a mixture of χ² variables, on as many degrees as there are variances that left zero.
    """
    if gain <= 0 or not components:
        return 1.0
    active = np.arange(1, components + 1)
    # The binomial distribution, from the differences of its tail.
    chances = -np.diff(bdtrc(np.arange(components + 1), components, _LEAVES_ZERO))
    return float(chances @ chdtrc(active, gain))

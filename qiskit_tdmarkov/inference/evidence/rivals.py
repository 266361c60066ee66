"""Models with a few more parameters, which may show that a misfit is not scatter.

A physical model that leaves only shot noise settles the matter, however rough the misfit looked.
"""

import math
from collections.abc import Iterator, Sized
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..fitting.dynamics import Trending
from ..fitting.gate_errors import TrendingGate
from ..fitting.observations import Observations
from ..fitting.scatter.residuals import Residuals
from ..fitting.search import Start, best_fit
from ..fitting.solver import Fit
from .nested import Trial
from .noise import SUSPICION, Noise, is_quiet, measure_noise
from .significance import chi2_limit

# Scatter is measured on a few delays only, which gives a gain in deviance heavier tails than a
# χ². It counts for this much less.
_FEW_DELAYS_DISCOUNT = 1.3
# A model that leaves unclear scatter behind may only have fitted a part of it.
_INCOMPLETE_DISCOUNT = 2.0
# About what order must gain to be significant. A model that needs none is preferred by this much.
_PRICE_OF_ORDER = 10.0
# Small trends are tested as order, so a second look at them must be much harder to pass.
_TREND_SURCHARGE = 2.0
# Of one rate's values at the delays, SPAM and the constant generator take this many.
_ALREADY_FITTED = 2


class Causes(Protocol):
    """What a search for hidden systems found. See `causes.Found`."""

    @property
    def fit(self) -> Fit: ...

    @property
    def price(self) -> float: ...

    @property
    def num_values(self) -> float: ...

    @property
    def causes(self) -> Sized: ...


@dataclass(frozen=True)
class Rival:
    """A fit, and the deviance that its further parameters would gain by chance at level alpha."""

    fit: Fit
    price: float

    def p_value(self, gain: float, alpha: float) -> float:
        """That scatter alone would let it gain this much. Past the price, a χ² tail is e^(-x/2)."""
        beyond_price = gain / _FEW_DELAYS_DISCOUNT - self.price
        return alpha * math.exp(-beyond_price / 2) if beyond_price > 0 else 1.0


@dataclass(frozen=True)
class Settlement:
    """The best account of a misfit.

    Attributes:
        noise: The scatter about the best model.
        p_order: The p-value of the constant model's misfit being nothing but scatter.
        fit: The best model, unless it is the constant one.
    """

    noise: Noise
    p_order: float
    fit: Fit | None


def settle_outright(plain: Trial, causes: Causes) -> Settlement | None:
    """Settle a misfit without measuring scatter about it, if causes explain a large one.

    A faint one proves less. If the delays ran in turn, a cause may then fit a rate that jumped.
    """
    data, rival = plain.fitter.data, Rival(causes.fit, causes.price)
    if not causes.causes or (plain.is_faint and not data.shuffled):
        return None
    if _p_of_fitting_scatter(plain, rival, causes.num_values, data) >= plain.alpha:
        return None
    residuals = Residuals(rival.fit, data)
    if is_quiet(residuals):
        noise = Noise.of_shots(residuals)
    elif plain.is_faint or (noise := measure_noise(residuals, plain.alpha)).p_unclear < SUSPICION:
        return None
    p_order = _p_of_fitting_scatter(plain, rival, causes.num_values, noise.strict)
    return Settlement(noise, p_order, rival.fit) if p_order < plain.alpha else None


def settle_by_a_trend(plain: Trial) -> Settlement | None:
    """With many shots, a trend can be too large to look like order, and so pass for scatter."""
    if plain.is_faint:
        return None
    data, count = plain.fitter.data, len(plain.fitter.terms.idle_directions)
    rival = Rival(_fit_trend(plain), chi2_limit(plain.alpha, count))
    p_order = _p_of_fitting_scatter(plain, rival, count, data)
    if p_order < plain.alpha and is_quiet(residuals := Residuals(rival.fit, data)):
        return Settlement(Noise.of_shots(residuals), p_order, rival.fit)
    return None


def _p_of_fitting_scatter(
    plain: Trial, rival: Rival, num_values: float, data: Observations
) -> float:
    """That a rival which leaves only the noise of ``data`` has merely fitted some scatter.

    At worst, scatter could have made a misfit G along one rate's n free values. To fit those to
    the noise with k parameters then gains about (n - k) ln(G / n).
    """
    free_values = np.count_nonzero(data.sizes) - _ALREADY_FITTED
    fits = plain.constancy.signed, rival.fit
    of_constant, of_rival = (data.deviances(each.predicted).sum() for each in fits)
    misfit = of_constant - of_rival
    if not num_values < free_values < misfit:
        return 1.0
    return rival.p_value((free_values - num_values) * math.log(misfit / free_values), plain.alpha)


def settle(noise: Noise, strict: Trial, causes: Causes | None) -> Settlement:
    """Measure the scatter again about each rival that explains the misfit better than scatter."""
    alpha, data = strict.alpha, noise.residuals.data

    def cost(about: Noise, price: float) -> float:
        return about.at_best + price + _PRICE_OF_ORDER * (about.p_order < alpha)

    best, fit, least_cost, p_order = noise, None, cost(noise, 0), noise.p_order
    for rival in _rivals(strict, causes):
        residuals = Residuals(rival.fit, data)
        quiet = is_quiet(residuals)
        about = Noise.of_shots(residuals, priced=True) if quiet else measure_noise(residuals, alpha)
        gain = noise.as_scatter - about.as_scatter
        if about.p_unclear < SUSPICION:
            gain /= _INCOMPLETE_DISCOUNT
        p_rival = rival.p_value(gain, alpha)
        p_order = min(p_order, p_rival)
        if p_rival < alpha and (quiet or cost(about, rival.price) < least_cost):
            best, fit, least_cost = about, rival.fit, cost(about, rival.price)
        if p_order < alpha and best.p_unclear >= SUSPICION:
            break
    return Settlement(best, p_order, fit)


def _rivals(strict: Trial, causes: Causes | None) -> Iterator[Rival]:
    """The causes that were found, then a steady trend too large to be seen as a small one."""
    if causes is not None and causes.causes:
        yield Rival(causes.fit, causes.price)
    if not strict.passes:
        count = len(strict.fitter.terms.idle_directions)
        yield Rival(_fit_trend(strict), _TREND_SURCHARGE * chi2_limit(strict.alpha, count))


def _fit_trend(trial: Trial) -> Fit:
    data = trial.fitter.data
    model = (TrendingGate if data.stepping.is_driven else Trending)(data, physical=False)
    tracks = trial.starts.tracked(trial.constancy.fit)
    starts = [Start(model.nearest(each.parameters)) for each in tracks]
    return best_fit(trial.fitter, model, starts, sketch=True)

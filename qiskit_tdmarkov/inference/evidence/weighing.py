"""Fitting and testing the nested models on a series."""

from collections.abc import Callable

from ..fitting.fitter import Fitter
from ..fitting.observations import observe
from ..fitting.starts import Starts
from ..options import Options
from ..series import Series
from .nested import assess_chains, assess_constancy
from .record import Evidence


def weigh(series: Series, options: Options, tick: Callable[[], object]) -> Evidence:
    """The best fit and the p-value of each model."""
    fitter = Fitter(observe(series), tick)
    starts = Starts(fitter, options)
    constancy = assess_constancy(fitter, starts, options.alpha)
    piecewise, divisible = assess_chains(fitter, starts, constancy, options.alpha)
    return Evidence(series, options.alpha, fitter, starts, constancy, piecewise, divisible)

"""T1, T2, detuning and ZZ with their errors, from the signed constant fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from uncertainties import UFloat, ufloat

from .blind_spots import missed_by_the_settings, variance_of, without_signal
from .evidence.significance import chi2_tail
from .findings import Term
from .fitting.coordinates import flatten
from .fitting.idle import idle_gauge, parameter_readers
from .fitting.solver import Fit
from .fitting.systems import System

# A decay rate nearer to zero than this many standard errors has no meaningful reciprocal.
_RESOLVED = 3.0
# With an error this large over the shortest interval, the signal was gone before it was seen.
_NONLINEAR = 0.25
# A drive is reported from this many standard errors, which leaves room for a pair's twelve terms.
_DRIVE_SIGMAS = 4.0
# A parameter is taken to be steady unless its intervals differ at this p-value. If they do, its
# error covers this share of them.
_STEADY, _MOST = 0.05, 0.75
_WIDEST_SWING = 0.5
NOT_DETERMINED = (math.nan, math.inf)


@dataclass(frozen=True)
class Parameters:
    """The parameters of a constant fit.

    Attributes:
        values: Each with its error, in seconds or Hz.
        bounded: The lifetimes that are only lower bounds.
        unsigned: The frequencies whose sign the settings cannot tell, given as positive.
        idle: Whether the generator is near enough to that of idle qubits to fix its own gauge.
        drives: The significant Hamiltonian terms that idle qubits do not have, in Hz.
        unseen: The coherent errors of a gate that leave no trace in the data.
    """

    values: dict[str, UFloat]
    bounded: tuple[str, ...]
    unsigned: tuple[str, ...]
    idle: bool
    drives: dict[str, UFloat]
    unseen: tuple[str, ...] = ()


def as_parameter(name: str, value: float, error: float, blur_time: float, alpha: float) -> UFloat:
    """A frequency as it is, or a decay rate as a lifetime. An infinite error marks a lower bound.

    Args:
        name: Lifetimes begin with T.
        value: In Hz or 1/s.
        error: Its standard error.
        blur_time: The shortest interval. Over it the error must still be a small phase or decay.
        alpha: One less the confidence of a lower bound, which is at least one standard error.
    """
    is_lifetime = name.startswith("T")
    if error * blur_time * (1 if is_lifetime else 2 * np.pi) > _NONLINEAR:
        return ufloat(*NOT_DETERMINED)
    if not is_lifetime:
        return ufloat(value, error)
    if value > _RESOLVED * error:
        return ufloat(1 / value, error / value**2)
    return ufloat(1 / (max(value, 0) + max(-ndtri(alpha), 1) * error), math.inf)


def lower_bounds(values: Mapping[str, UFloat]) -> tuple[str, ...]:
    """The names of the parameters that `as_parameter` gave as bounds."""
    return tuple(name for name, each in values.items() if math.isinf(each.s) and each.n > 0)


def constant_parameters(
    signed: Fit, alpha: float, inflation: float, by_interval: Mapping[str, Term]
) -> Parameters:
    """Read the parameters.

    Args:
        signed: The fit.
        alpha: As for `as_parameter`.
        inflation: The factor on the errors that the Fisher information gives.
        by_interval: If the constant model fails, each parameter's rate or frequency in each
            interval. Its error then covers how far those lie from the constant value.
    """
    problem, terms, data = signed.problem, signed.problem.dynamics.terms, signed.problem.data
    system, released = problem.release(signed.point, cautious=False)
    # One more step perfects a fit that has converged, and could ruin one that has not.
    generator = released[0] if inflation == 1 and signed.converged else signed.point.parameters[0]
    gauge = idle_gauge(terms, generator, inflation * _error_of_a_rate(signed, system))
    missed, unsigned = ([], []) if data.complete else missed_by_the_settings(signed)
    missed += without_signal(signed)
    blur_time = np.diff(data.times).min() / inflation

    values = {}
    for name, reader in parameter_readers(terms).items():
        row, slope = (reader, reader) if gauge is None else reader @ gauge
        variance = np.inf if name in missed else variance_of(system, problem, slope, inflation)
        value, error = float(row @ generator) / data.unit, math.sqrt(variance) / data.unit
        values[name] = as_parameter(
            name, abs(value) if name in unsigned else value, error, blur_time, alpha
        )
        if by_interval:
            values[name] = _widened(name, values[name], value, by_interval[name])
    drives = _drives(signed, system, generator, inflation)
    return Parameters(values, lower_bounds(values), tuple(unsigned), gauge is not None, drives)


def _error_of_a_rate(signed: Fit, system: System) -> float:
    """That of the generator's trace, which is the same in every gauge, for each of its modes."""
    size = signed.problem.dynamics.terms.dimension**2
    trace = flatten(np.eye(size))[None] / np.sqrt(size - 1)
    return math.sqrt(np.vdot(trace, system.solve(trace, signed.problem.data.spam.ideal)[0]))


def _widened(name: str, parameter: UFloat, value: float, by_interval: Term) -> UFloat:
    """A parameter of a model that fails, with an error that covers the spread of its ``value``."""
    is_lifetime = name.startswith("T")
    # Such a model sets no bound, and a rate that swings by much of its size has no reciprocal.
    swings = is_lifetime and _shown_spread(value, by_interval) * parameter.n > _WIDEST_SWING
    if math.isinf(parameter.s) or swings:
        return ufloat(*NOT_DETERMINED)
    further = spread_of(value, by_interval) * (parameter.n**2 if is_lifetime else 1)
    return ufloat(parameter.n, math.hypot(parameter.s, further))


def _shown_spread(value: float, by_interval: Term) -> float:
    """The least spread that the errors allow. That of a marginal finding is mostly their noise."""
    values, errors = by_interval
    nearest = np.clip(value, values - _RESOLVED * errors, values + _RESOLVED * errors)
    return spread_of(value, Term(nearest, errors))


def spread_of(value: float, by_interval: Term) -> float:
    """How far the intervals lie from the constant value: most of them, or all to one side.

    Both are quantiles, as the interval in which a coherence passes through zero may be anywhere.
    """
    known = np.isfinite(by_interval.errors) & (by_interval.errors > 0)
    if not known.any():
        return 0.0
    gaps, errors = (by_interval.values - value)[known], by_interval.errors[known]

    def quantile(values: np.ndarray, share: float) -> float:
        return float(np.quantile(values, share, weights=errors**-2.0, method="inverted_cdf"))

    # A fit that fails can be biased in a term that is itself steady.
    bias = abs(quantile(gaps, 0.5))
    if chi2_tail(np.sum((gaps / errors) ** 2), len(errors)) > _STEADY:
        return bias
    return max(bias, quantile(np.sqrt((gaps**2 - errors**2).clip(0)), _MOST))


def _drives(
    signed: Fit, system: System, generator: np.ndarray, inflation: float
) -> dict[str, UFloat]:
    terms, to_hertz = signed.problem.dynamics.terms, 1 / (2 * np.pi * signed.problem.data.unit)
    drives = {}
    for pauli, reader in zip(terms.paulis, terms.readers, strict=False):
        if set(pauli) <= set("IZ"):
            continue
        value = float(reader @ generator)
        error = math.sqrt(variance_of(system, signed.problem, reader, inflation))
        if abs(value) > _DRIVE_SIGMAS * error:
            drives[f"H[{pauli}]"] = ufloat(value * to_hertz, error * to_hertz)
    return drives

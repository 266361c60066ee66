"""The terms of the generator in each interval, with their errors, and the effect size.

The terms come from fits with the cone released. True generators lie on its edge, where it would
clip noise on one side only, bias the rates and spoil the error bars.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .evidence.divisibility import FITTED_JUMP, Divisibility
from .fitting.dynamics import Piecewise
from .fitting.fitter import Fitter
from .fitting.solver import Fit
from .fitting.spans import sum_over_spans

# Over one interval, an error this large in a phase or a logarithm is no longer linear.
_UNDETERMINED = 0.4


class Term(NamedTuple):
    """One term of the generator in each interval. An infinite error marks it undetermined."""

    values: np.ndarray
    errors: np.ndarray


def interval_terms(
    fitter: Fitter, fit: Fit, jump: np.ndarray | None, alpha: float, *, refuted: bool
) -> tuple[dict[str, Term], tuple[str, ...]]:
    """Hamiltonian terms in Hz and signed rates in 1/s by interval, and which of them vary.

    Args:
        fitter: The data.
        fit: The piecewise fit.
        jump: A further jump operator to give the rate of, on the standard ones.
        alpha: The level at which a term is said to vary.
        refuted: Whether the fit failed its test, and so is more than a step from the signed one.
    """
    names, readers = fitter.terms.names, fitter.terms.readers
    model, point = Piecewise(fitter.data, physical=False), fit.point
    problem = fitter.problem(model, point.parameters)
    if refuted:
        point = fitter.fit(model, point.parameters, point.errors, max_iterations=6).point
    if jump is not None:
        names = [*names, f"rate[{FITTED_JUMP}]"]
        readers = np.vstack([readers, fitter.terms.lindblad_cone.readers(jump[None])])
    system, released = problem.release(point, cautious=False)
    values = (point.parameters if refuted else released) @ readers.T
    spans = sum_over_spans(system, np.broadcast_to(readers, (len(values), *readers.shape)), values)

    # A term varies if no one value lies within the confidence intervals of all its spans.
    times = fitter.data.times
    durations = np.diff(times[spans.edges])
    reach = -ndtri(alpha / (2 * spans.sums.size)) * spans.errors
    reach[spans.errors > _UNDETERMINED] = np.inf
    lowest, highest = (spans.sums - reach) / durations, (spans.sums + reach) / durations
    varying = tuple(np.array(names)[lowest.max(axis=0) > highest.min(axis=0)].tolist())

    scales = np.outer(np.diff(times), [2 * np.pi if name[0] == "H" else 1 for name in names])
    errors = np.where(spans.interval_errors > _UNDETERMINED, np.inf, spans.interval_errors)
    return dict(
        zip(names, map(Term, (values / scales).T, (errors / scales).T), strict=True)
    ), varying


def effect_size(markovian: Divisibility, *, noise_known: bool) -> float:
    """The rms gap in outcome probability between the data and a fit, less the share of noise."""
    fit, data = markovian.fit, markovian.fit.problem.data
    by_chance = noise_known * max(data.sizes.sum() - fit.freedom, 0)
    # One sharp violation can be lost in the scatter of the total, but not in its own span.
    sharpest = max(markovian.scores.max(), 0) ** 2 - 2 * np.log(markovian.scores.size)
    real = np.clip(max(fit.deviance - by_chance, sharpest), 0, fit.deviance)
    return float(np.sqrt(real / max(fit.deviance, 1e-300) * np.mean(data.gaps(fit.predicted) ** 2)))

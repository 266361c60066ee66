"""The terms of the generator in each interval, with their errors.

The terms come from fits with the cone released. True generators lie on its edge, where it would
clip noise on one side only, bias the rates and spoil the error bars.
"""

import numpy as np
from scipy.special import ndtri

from .evidence.divisibility import FITTED_JUMP
from .findings import Term
from .fitting.dynamics import Piecewise
from .fitting.fitter import Fitter
from .fitting.solver import Fit
from .fitting.spans import sum_over_spans

# Over one interval, an error this large in a phase or a logarithm is no longer linear.
_UNDETERMINED = 0.4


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

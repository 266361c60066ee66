"""Starts that lead to the same optimum as the usual ones, in fewer iterations.

Each is taken only where it plainly fits the data better.
"""

import numpy as np

from .coordinates import into_cone
from .dynamics import Constant, Dynamics, Piecewise
from .fitter import Fitter
from .search import Start
from .solver import Fit

# A start displaces the usual one if it has less than this share of its deviance.
_FAR_BETTER = 0.5


def tracked_starts(fitter: Fitter, tracked: Start, steady: Start) -> list[Start]:
    """The tracked start, and before it its turns with the constant decay, if they fit far better.

    Tracking follows a coherence down to zero and cannot follow it up again. A fit from there
    spends most of its iterations on winning the signal back.
    """
    rotation = fitter.terms.rotation
    mixed = Start(rotation(tracked.parameters) + steady.parameters - rotation(steady.parameters))
    is_better = _is_far_better(fitter, Piecewise(fitter.data), mixed, tracked)
    return [mixed, tracked] if is_better else [tracked]


def start_in_cone(fitter: Fitter, signed: Fit) -> Start:
    """A Lindbladian near the signed constant fit, or for a pair, near its idle terms."""
    generator, errors = signed.point.parameters, signed.point.errors
    nearest = Start(into_cone(generator), errors)
    if not fitter.data.is_large:
        return nearest
    idle = Start(into_cone(_idle_part(fitter, generator)), errors)
    return idle if _is_far_better(fitter, Constant(fitter.data), idle, nearest) else nearest


def _idle_part(fitter: Fitter, generators: np.ndarray) -> np.ndarray:
    """Without the terms that idle qubits lack. In a pair, their noise spoils a start."""
    foreign = fitter.terms.foreign
    return generators - generators @ foreign.T @ foreign


def _is_far_better(fitter: Fitter, model: Dynamics, start: Start, usual: Start) -> bool:
    problem = fitter.problem(model, usual.parameters)
    errors = fitter.free.point.errors
    own, other = (problem.evaluate(each.parameters, errors).deviance for each in (start, usual))
    return own < _FAR_BETTER * other

"""The best fit of a model over its starts. Every model is fitted this way."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .dynamics import Dynamics
from .fitter import Fitter
from .solver import Fit

# A rival is worth finishing only if it could take away this share of the leader's misfit.
_WORTHWHILE_SHARE = 1 / 3
# Two fits whose deviances are closer than this are at the same optimum.
SAME_OPTIMUM = 1.0
# A fit that only serves as a summary gets this many iterations before it may be given up.
_SKETCH_ITERATIONS = 8


class Start(NamedTuple):
    """Where a fit begins. Without ``errors``, the SPAM begins as the free fit found it."""

    parameters: np.ndarray
    errors: np.ndarray | None = None

    @classmethod
    def at(cls, fit: Fit) -> "Start":
        """Where another fit of the same model ended."""
        return cls(fit.point.parameters, fit.point.errors)


def best_fit(
    fitter: Fitter,
    model: Dynamics,
    starts: Iterable[Start],
    *,
    leader: Fit | None = None,
    enough: Callable[[Fit], bool] = lambda fit: False,
    loose: bool = False,
    sketch: bool = False,
) -> Fit:
    """Descend from each start in turn, and keep the fit with the least deviance.

    An optimiser stuck in a local minimum looks exactly like a model that fails, so a model may
    have many starts. They cost little: each is made only when its turn comes, and is dropped as
    soon as it plainly cannot beat the leader by much.

    Args:
        fitter: The data.
        model: What to fit.
        starts: Likeliest first.
        leader: The best fit so far, if the search has already begun.
        enough: Whether a fit is so good that the other starts need not be tried.
        loose: Whether the gauge may move as far as the SPAM errors allow. See `Fitter`.
        sketch: Whether the first fit may be left unfinished once it is plain that it cannot
            explain the data.
    """
    remaining = iter(starts)
    if leader is None:
        goal = fitter.hopeless_deviance if sketch else np.inf
        leader = fitter.fit(
            model, *next(remaining), loose=loose, goal=goal, patience=_SKETCH_ITERATIONS
        )
    while not enough(leader) and (start := next(remaining, None)) is not None:
        goal = goal_for_rivals(fitter, leader)
        rival = fitter.fit(model, *start, loose=loose, goal=goal)
        was_dropped = not rival.converged and rival.deviance > goal
        if not was_dropped and _beats(rival, leader):
            leader = rival
    return leader


def goal_for_rivals(fitter: Fitter, leader: Fit) -> float:
    """The deviance that another start must be able to reach for its fit to be finished."""
    worthwhile = leader.deviance - max(SAME_OPTIMUM, _WORTHWHILE_SHARE * fitter.excess(leader))
    could_pass = min(leader.deviance, fitter.hopeless_deviance)
    return max(worthwhile, could_pass)


def _beats(rival: Fit, leader: Fit) -> bool:
    """Between fits at the same optimum, one that has converged wins, and else the earlier."""
    if abs(rival.deviance - leader.deviance) < SAME_OPTIMUM:
        return rival.converged and not leader.converged
    return rival.deviance < leader.deviance

"""One data set, ready for any model to be fitted to it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .dynamics import Dynamics, Free
from .observations import Observations
from .solver import PRIOR_WIDTH, Fit, Problem, minimise, spam_margin
from .terms import terms_of

# SPAM errors of this size are common, so the gauge may always move at least this far.
_USUAL_SPAM_ERROR = 0.1
# The share of that freedom that a tight fit gets. A model with a cone would use any more to tilt
# its generators into the cone. A signed one gains nothing by it, so there the width only enters
# the error bars, and is set to the typical error in place of the largest.
_TIGHT_SHARE, _SIGNED_SHARE = 0.1, 0.2
# No test passes a misfit that is this many standard deviations above its mean.
_HOPELESS_SIGMAS = 8


class Fitter:
    """Fits models with a common choice of gauge, and holds the fit of unconstrained snapshots.

    SPAM and dynamics can trade a change of basis G, as S → GS, R → GRG⁻¹ and E → EG⁻¹, and the
    cone of Lindbladians moves with that gauge. A fit is first held tight, near the gauge in which
    SPAM is closest to ideal and generators are easiest to read. A model is rejected only if it
    also fails ``loose``, with the gauge as free as the size of the SPAM errors allows.

    Args:
        data: The observations.
        tick: Called after each iteration of every fit, to show progress.
        warm_start: Whether the SPAM begins as zero delay shows it, which is quicker, or as ideal.
    """

    def __init__(
        self,
        data: Observations,
        tick: Callable[[], object] = lambda: None,
        *,
        warm_start: bool = True,
    ) -> None:
        self.data, self.tick, self._warm_start = data, tick, warm_start
        self.terms = terms_of(data.spam.num_qubits)

    @cached_property
    def free(self) -> Fit:
        """The fit of any snapshots at all, which every other model is measured against."""
        data = self.data
        # With no zero delay, free snapshots can stand in for any SPAM. Then all of the SPAM is
        # held near the ideal, and has no cone, which would only push contrast out of it.
        model = Free(data, physical=data.has_reference)
        spam_precision = data.spam.precision(_USUAL_SPAM_ERROR, gauge_only=data.has_reference)
        errors = data.spam.ideal
        if self._warm_start:
            errors = data.spam_at_zero_delay(spam_precision)
            errors = data.spam.inside(errors, spam_margin(data)) if model.physical else errors
        start = data.linear_inversion(errors)
        problem = Problem(data, model, start, _wide_prior(start), spam_precision)
        return minimise(problem, errors, tick=self.tick)

    @property
    def first_signal(self) -> float:
        """The share of the longest-lived signal that is left at the first delay after zero."""
        return float(np.linalg.norm(self.free.point.snapshots[1, 1:, 1:], 2))

    @cached_property
    def _spam_size(self) -> float:
        """About how large the SPAM errors are, or without a zero delay, how large they may be."""
        size = np.abs(self.free.point.errors).max()
        if not self.data.has_reference:
            size = max(size, 1 - self.first_signal)
        return float(size)

    def problem(self, dynamics: Dynamics, start: np.ndarray, *, loose: bool = False) -> Problem:
        """The objective of a model."""
        width = _USUAL_SPAM_ERROR + self._spam_size
        if not loose:
            width *= _TIGHT_SHARE if dynamics.physical else _SIGNED_SHARE
        spam_is_seen = self.data.has_reference or dynamics.extrapolates_to_zero
        if not spam_is_seen:
            width += self._spam_size
        spam_precision = self.data.spam.precision(width, gauge_only=spam_is_seen)
        return Problem(self.data, dynamics, start, _wide_prior(start), spam_precision)

    def fit(
        self,
        dynamics: Dynamics,
        start: np.ndarray,
        errors: np.ndarray | None = None,
        *,
        loose: bool = False,
        **limits: Any,
    ) -> Fit:
        """Fit a model from one start, within the ``limits`` of `minimise`."""
        errors = self.free.point.errors if errors is None else errors
        problem = self.problem(dynamics, start, loose=loose)
        return minimise(problem, errors, tick=self.tick, **limits)

    @property
    def hopeless_deviance(self) -> float:
        """A deviance above which no model could explain the data."""
        mean, spread = self.free.freedom, np.sqrt(2 * self.free.freedom)
        return self.free.deviance + mean + _HOPELESS_SIGMAS * spread

    def excess(self, fit: Fit) -> float:
        """The deviance of a fit, over the free snapshots, that noise does not explain."""
        by_chance = self.free.freedom - fit.freedom
        return fit.deviance - self.free.deviance - by_chance


def _wide_prior(start: np.ndarray) -> np.ndarray:
    return np.eye(start.shape[1]) / PRIOR_WIDTH**2

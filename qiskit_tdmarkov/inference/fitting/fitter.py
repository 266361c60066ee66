"""One data set, ready for any model to be fitted to it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtrc

from .dynamics import Constant, Dynamics, Free
from .observations import Observations
from .solver import PRIOR_WIDTH, Fit, Problem, minimise
from .terms import terms_of

# A p-value below this may be quoted as evidence, so the tight gauge must not be its cause.
QUOTABLE = 0.1


def chi2_tail(statistic: float, freedom: float) -> float:
    """The χ² tail, for a number of degrees of freedom that may be fractional or about zero."""
    return float(chdtrc(max(freedom, 1.0), max(statistic, 0.0)))


def likelihood_ratio(fit: Fit, wider: Fit) -> float:
    """The p-value of a model against one that contains it.

    On a cone the degrees of freedom depend on the data: they are the constraints that the fit
    found active, with the cone's curvature counted. By Stein's identity their mean is at least
    that of the statistic, wherever in the cone the truth lies.
    """
    return chi2_tail(fit.deviance - wider.deviance, wider.freedom - fit.freedom)


def combine(*shares: tuple[float, float]) -> float:
    """One p-value from pairs of a p-value and its share of the level (weighted Bonferroni)."""
    return min(1.0, *(p_value / share for p_value, share in shares))


class Fitter:
    """Fits models with a common choice of gauge, and holds the fit of unconstrained snapshots.

    The cone of Lindbladians moves with the SPAM gauge. A fit is first held close to the gauge
    nearest to ideal SPAM, where its generators are easiest to read. A model is rejected only if
    it also fails ``loose``, with the gauge as free as the size of the SPAM errors allows.
    """

    def __init__(self, data: Observations, tick: Callable[[], object] = lambda: None) -> None:
        self.data, self._tick = data, tick
        self.terms = terms_of(data.spam.num_qubits)
        self._precision = np.eye(self.terms.readers.shape[1]) / PRIOR_WIDTH**2
        # With no reference, free snapshots can stand in for any SPAM, which would then wander.
        # Its cone would then exclude no data, and the barrier only push contrast out of it.
        model = Free(data, physical=data.has_reference)
        spam_precision = data.spam.precision(0.1, gauge_only=data.has_reference)
        problem = Problem(data, model, data.linear_inversion(), self._precision, spam_precision)
        self.free = minimise(problem, data.spam.ideal, tick=tick)

    @property
    def first_signal(self) -> float:
        """The share of the longest-lived signal that is left at the first delay after zero."""
        return float(np.linalg.norm(self.free.point.snapshots[1, 1:, 1:], 2))

    @cached_property
    def _spam_size(self) -> float:
        """About how large the SPAM errors are, or without a reference, how large they may be."""
        size = np.abs(self.free.point.errors).max()
        if not self.data.has_reference:
            size = max(size, 1 - self.first_signal)
        return float(size)

    def problem(self, dynamics: Dynamics, start: np.ndarray, *, loose: bool = False) -> Problem:
        """The objective of a model."""
        # A fit outside the cone has no stake in the gauge: there the width only sets error bars.
        width = (0.1 + self._spam_size) / (1 if loose else 10 if dynamics.physical else 5)
        # With no reference, a first interval of its own can stand in for any SPAM.
        identified = self.data.has_reference or isinstance(dynamics, Constant)
        width = width if identified else width + self._spam_size
        spam_precision = self.data.spam.precision(width, gauge_only=identified)
        return Problem(self.data, dynamics, start, self._precision, spam_precision)

    def fit(
        self,
        dynamics: Dynamics,
        start: np.ndarray,
        errors: np.ndarray | None = None,
        *,
        loose: bool = False,
        **limits: Any,
    ) -> Fit:
        """Fit a model from a start, within the ``limits`` of `minimise`."""
        errors = self.free.point.errors if errors is None else errors
        return minimise(
            self.problem(dynamics, start, loose=loose), errors, tick=self._tick, **limits
        )

    def resume(self, fit: Fit, *, loose: bool = False) -> Fit:
        """Fit the same model again from where it ended."""
        return self.fit(fit.problem.dynamics, fit.point.parameters, fit.point.errors, loose=loose)

    @property
    def passing_deviance(self) -> float:
        """A deviance above which no model could pass its test."""
        return self.free.deviance + self.free.freedom + 8 * np.sqrt(2 * self.free.freedom)

    def excess(self, fit: Fit) -> float:
        """The deviance of a fit, over the free snapshots, that noise does not explain."""
        return fit.deviance - self.free.deviance - (self.free.freedom - fit.freedom)

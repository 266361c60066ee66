"""Everything that the fits and tests found, gathered for the decision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from ..fitting.starts import Starts
from ..series import ChannelSeries, Series
from ..verdict import Verdict
from .assumptions import SpamCheck, check_spam, drift_p_value
from .divisibility import Divisibility
from .nested import Constancy

P_VALUES = ("constant", "piecewise", "divisible", "drift", "spam")


def noise_is_known(series: Series) -> bool:
    """Whether the data say how precise they are, without which nothing can be tested."""
    return not isinstance(series, ChannelSeries) or series.has_noise_level


@dataclass(frozen=True)
class Evidence:
    """The tests of the three nested models on one series, at level ``alpha``."""

    series: Series
    alpha: float
    fitter: Fitter
    starts: Starts
    constancy: Constancy
    piecewise: Divisibility
    divisible: Divisibility

    @cached_property
    def spam(self) -> SpamCheck:
        """The test of the SPAM model."""
        return check_spam(self.fitter.free)

    @cached_property
    def p_values(self) -> dict[str, float]:
        """A model is rejected only if those within it are too, so they share one level."""
        if not noise_is_known(self.series):
            return dict.fromkeys(P_VALUES, np.nan)
        own = [self.constancy.p_value, self.piecewise.p_value, self.divisible.p_value]
        nested = np.maximum.accumulate(own).tolist()
        assumptions = [drift_p_value(self.series), self.spam.p_value]
        return dict(zip(P_VALUES, nested + assumptions, strict=True))

    def rejects(self, name: str) -> bool:
        """Whether a p-value is below the level."""
        return self.p_values[name] < self.alpha

    @property
    def claim(self) -> Verdict:
        """The simplest model that passes. The checks may still withhold it."""
        if not self.rejects("constant"):
            return Verdict.TIME_INDEPENDENT
        return Verdict.NON_MARKOVIAN if self.rejects("divisible") else Verdict.TIME_DEPENDENT

    @property
    def refuted(self) -> Fit | None:
        """The fit whose failure the claim rests on, if it is a finding."""
        if self.claim is Verdict.TIME_INDEPENDENT:
            return None
        return self.divisible.fit if self.claim is Verdict.NON_MARKOVIAN else self.constancy.signed

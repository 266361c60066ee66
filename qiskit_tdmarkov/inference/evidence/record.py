"""Everything that the fits and tests found, gathered for the decision."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from ..fitting.starts import Starts
from ..series import Series
from ..verdict import Verdict
from .account import Account, noise_is_known
from .assumptions import SpamCheck, check_spam, drift_p_value
from .divisibility import Divisibility
from .nested import QUOTABLE, Constancy
from .shares import combined
from .significance import chi2_tail
from .slips import Slip, likeliest_slip

P_VALUES = ("constant", "piecewise", "divisible", "drift", "spam")


@dataclass(frozen=True)
class Evidence:
    """The tests of the three nested models on one series, at level ``alpha``.

    ``reweigh`` gives the evidence in another series, with the same options.
    """

    series: Series
    alpha: float
    account: Account
    fitter: Fitter
    starts: Starts
    constancy: Constancy
    piecewise: Divisibility
    divisible: Divisibility
    reweigh: Callable[[Series], "Evidence"]

    @cached_property
    def spam(self) -> SpamCheck:
        """The test of the SPAM model."""
        return check_spam(self.fitter.free)

    @cached_property
    def slip(self) -> Slip | None:
        """A wrong labelling that the shortest delay suggests."""
        return likeliest_slip(self.series)

    @cached_property
    def p_physical(self) -> float:
        """The p-value of the physical model."""
        best, free, noise = self.account.selection.best, self.fitter.free, self.account.noise
        freedom = free.freedom - best.freedom
        p_values = {"any snapshots": chi2_tail(best.deviance - free.deviance, freedom)}
        if noise is not None:
            p_values["any orderly change"] = noise.p_order
            p_values["scatter that could be memory"] = noise.p_unclear
        return combined("physical", p_values)

    @property
    def is_quiet(self) -> bool:
        """Whether a constant generator passes, with no help from scatter that could be memory."""
        account, p_tests = self.account, self.constancy.p_value
        if account.noise is None:
            return noise_is_known(self.series) and p_tests >= self.alpha
        p_values = {
            "the tests of a constant generator": p_tests,
            "scatter that could be memory": account.noise.p_unclear,
        }
        if account.doubted is not None:
            selection = account.doubted.selection
            gain = selection.constant.deviance - selection.best.deviance
            p_values["the physical model"] = selection.p_value(gain)
        return combined("quiet", p_values) >= self.alpha

    @cached_property
    def p_values(self) -> dict[str, float]:
        """A model is rejected only if those within it are too, so they share one level."""
        if not noise_is_known(self.series):
            return dict.fromkeys(P_VALUES, np.nan)
        p_constant = self.constancy.p_value
        if p_constant < QUOTABLE:
            p_constant = max(p_constant, self.account.p_wandering)
        own = [p_constant, self.piecewise.p_value, self.divisible.p_value]
        nested = np.maximum.accumulate(own).tolist()
        assumptions = [drift_p_value(self.series), self.spam.p_value]
        return dict(zip(P_VALUES, nested + assumptions, strict=True))

    def rejects(self, name: str) -> bool:
        """Whether a p-value is below the level."""
        return self.p_values[name] < self.alpha

    @property
    def claim(self) -> Verdict:
        """The simplest model that passes. The checks may still withhold it."""
        return self.claim_at(self.alpha)

    def claim_at(self, level: float) -> Verdict:
        """The simplest model that passes at another level."""
        if self.p_values["divisible"] < level:
            return Verdict.NON_MARKOVIAN
        varies = self.p_values["constant"] < level
        return Verdict.TIME_DEPENDENT if varies else Verdict.TIME_INDEPENDENT

    @property
    def refuted(self) -> Fit | None:
        """The fit whose failure the claim rests on, if it is a finding."""
        if self.claim is Verdict.TIME_INDEPENDENT:
            return None
        return self.divisible.fit if self.claim is Verdict.NON_MARKOVIAN else self.constancy.signed

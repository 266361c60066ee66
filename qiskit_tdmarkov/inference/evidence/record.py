"""Everything that the fits and tests found, gathered for the decision."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fitting.fitter import Fitter
from ..fitting.idle import fit_as_idle
from ..fitting.signals import has_signal
from ..fitting.solver import Fit
from ..series import ChannelSeries, Series
from ..verdict import Verdict
from .assumptions import SpamCheck, check_spam, drift_p_value
from .divisibility import Divisibility
from .drift import Drift
from .nested import Constancy, Trial
from .noise import Noise
from .rivals import Causes
from .significance import likelihood_ratio
from .slips import Slip, likeliest_slip

P_VALUES = ("constant", "piecewise", "divisible", "drift", "spam")


def noise_is_known(series: Series) -> bool:
    """Whether the data say how precise they are, without which nothing can be tested."""
    return not isinstance(series, ChannelSeries) or series.has_noise_level


@dataclass(frozen=True)
class Account:
    """The constant model under each account of the noise, and what lies behind those.

    Attributes:
        plain: Under shot noise alone, with any drift between jobs taken out.
        strict: With the scatter that is shown.
        lenient: With all the scatter that there may be. Findings and estimates come from this.
        noise: The scatter, unless there was no sign of any.
        causes: The hidden systems that best explain a misfit, if there is one.
        explained: Whether those explain it better than scatter does.
        drift: What moved between jobs, if anything did.
    """

    plain: Trial
    strict: Trial
    lenient: Trial
    noise: Noise | None = None
    causes: Causes | None = None
    explained: bool = False
    drift: Drift | None = None


@dataclass(frozen=True)
class Evidence:
    """The tests of the three nested models on one series, at level ``alpha``.

    ``reweigh`` gives the evidence in another series, with the same options.
    """

    series: Series
    alpha: float
    account: Account
    piecewise: Divisibility
    divisible: Divisibility
    reweigh: Callable[[Series], "Evidence"]

    @property
    def fitter(self) -> Fitter:
        """The data, with all the scatter that they may have."""
        return self.account.lenient.fitter

    @property
    def constancy(self) -> Constancy:
        """The constant fits and their test."""
        return self.account.lenient.constancy

    @cached_property
    def spam(self) -> SpamCheck:
        """The test of the SPAM model."""
        return check_spam(self.fitter.free)

    @cached_property
    def slip(self) -> Slip | None:
        """A wrong labelling that the shortest delay suggests."""
        return likeliest_slip(self.series)

    @cached_property
    def idle_fit(self) -> Fit | None:
        """The fit with only idle terms, if it is as good, where settings or coherence are missing.

        Otherwise a drive that nothing measured could pose as part of any rate.
        """
        if self.series.gate is not None:
            return None
        signed, qubits = self.constancy.signed, range(self.series.num_qubits)
        if self.fitter.data.complete and all(has_signal(signed, q, "XY") for q in qubits):
            return None
        idle = fit_as_idle(self.fitter, signed)
        return idle if likelihood_ratio(idle, signed) >= self.alpha else None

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

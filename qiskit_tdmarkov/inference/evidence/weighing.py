"""Fitting and testing the nested models on a series, with the scatter that it has.

A misfit of the constant model may be scatter or dynamics. The constant model is tried under the
scatter that is *shown*, and under all that is *possible*. A finding must hold under the second,
and a pass under the first. Between the two, a check withholds the verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...support.progress import Stages
from ..fitting.fitter import Fitter
from ..fitting.observations import Observations, observe
from ..fitting.scatter.drift import spanning_jobs
from ..fitting.scatter.residuals import Residuals
from ..options import Options
from ..series import Series
from .drift import measure_drift
from .nested import Trial, assess_chains
from .noise import SUSPICION, is_quiet, measure_noise
from .record import Account, Evidence, noise_is_known
from .rivals import Causes, settle, settle_by_a_trend, settle_outright

# Takes a fitter, its signed constant fit, alpha, an earlier result, whether to be quick and a beat.
CauseFinder = Callable[..., Causes | None]

# Scatter can be told from dynamics only with this many delays.
_LEAST_DELAYS = 3


def weigh(series: Series, options: Options, find_causes: CauseFinder, stages: Stages) -> Evidence:
    """The best fit and the p-value of each model, and what else the decision needs."""
    return _Weighing(series, options, find_causes, stages).evidence(observe(series))


@dataclass(frozen=True)
class _Weighing:
    series: Series
    options: Options
    find_causes: CauseFinder
    stages: Stages

    def evidence(self, data: Observations) -> Evidence:
        allow_scatter = self.options.scatter and noise_is_known(self.series)
        if allow_scatter and np.count_nonzero(data.sizes) >= _LEAST_DELAYS:
            account = self._with_drift(data)
        else:
            plain = self._first_trial(data)
            account = Account(plain, plain, plain, causes=self._causes(plain))

        self.stages.begin("Fitting a generator to each interval")
        lenient, alpha = account.lenient, self.options.alpha
        chains = assess_chains(lenient.fitter, lenient.starts, lenient.constancy, alpha)
        return Evidence(self.series, alpha, account, *chains, self._on)

    def _with_drift(self, data: Observations) -> Account:
        # Jobs are compared about the best constant fit, so with several there is no hurrying.
        has_sweeps = data.circuits.jobs.any() and len(spanning_jobs(data.circuits)) > 1
        plain = self._first_trial(data, may_hurry=not has_sweeps)
        drift = measure_drift(plain.constancy.signed, plain.fitter.free)
        aligned = plain if drift is None else self._first_trial(drift.aligned, may_hurry=True)
        return replace(self._with_scatter(aligned), drift=drift)

    def _with_scatter(self, plain: Trial) -> Account:
        alpha = self.options.alpha
        causes = self._causes(plain, quick=True)
        if causes is not None and (settled := settle_outright(plain, causes)):
            strict = plain.under(settled.noise.strict)
            causes = self._causes(strict, causes)
            return Account(plain, strict, strict, settled.noise, causes, explained=True)
        plain = plain.completed()
        beat = plain.faint_beat
        residuals = Residuals(
            plain.constancy.signed, plain.fitter.data, beat.changes if beat else None
        )
        if plain.passes and is_quiet(residuals):
            return Account(plain, plain, plain)

        self.stages.begin("Measuring the scatter")
        noise = measure_noise(residuals, alpha)
        strict = plain.under(noise.strict)
        if strict.passes and noise.p_unclear >= SUSPICION:
            if clean := settle_by_a_trend(plain):
                return Account(plain, plain, plain, clean.noise, self._causes(plain, causes))
            return Account(plain, strict, strict, noise)
        # Causes that leave only shot noise need no fit under the scatter that they replace.
        quick = causes
        if not (quick and quick.causes and self._is_quiet_about(quick, plain)):
            causes = self._causes(strict, causes)

        settled = settle(noise, strict, causes)
        explained = causes is not None and settled.fit is causes.fit
        if settled.noise.strict is not noise.strict:
            strict = plain.under(settled.noise.strict)
            causes = self._causes(strict, quick if strict is plain and explained else causes)
        elif causes is quick:
            causes = self._causes(strict, causes)
        by_order_alone = noise.could_be_unclear and settled.p_order < alpha and not explained
        lenient = strict.under(settled.noise.lenient)
        lenient = lenient.judged_with(strict, settled.p_order, alone=by_order_alone)
        return Account(plain, strict, lenient, settled.noise, causes, explained)

    def _is_quiet_about(self, causes: Causes, plain: Trial) -> bool:
        return is_quiet(Residuals(causes.fit, plain.fitter.data))

    def _first_trial(self, data: Observations, *, may_hurry: bool = False) -> Trial:
        self.stages.begin("Fitting a constant generator")
        return Trial.first(Fitter(data, self.stages.tick), self.options, may_hurry=may_hurry)

    def _causes(
        self, trial: Trial, previous: Causes | None = None, *, quick: bool = False
    ) -> Causes | None:
        """They are sought only where a constant Lindbladian was tested and failed."""
        if trial.passes or not noise_is_known(self.series):
            return None
        self.stages.begin("Looking for causes")
        signed, alpha = trial.constancy.signed, self.options.alpha
        return self.find_causes(trial.fitter, signed, alpha, previous, quick, trial.faint_beat)

    def _on(self, series: Series) -> Evidence:
        return replace(self, series=series).evidence(observe(series))

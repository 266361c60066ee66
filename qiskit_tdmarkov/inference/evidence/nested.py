"""The three nested models, each with its best fit and its p-value.

Finding an optimum is the job of `best_fit`, and judging one that of the tests. This module only
says which starts each model has, and that a search may stop at a fit that passes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, islice

from ..fitting.dynamics import Constant, Divisible, Piecewise
from ..fitting.fitter import Fitter
from ..fitting.observations import Observations
from ..fitting.search import SAME_OPTIMUM, Start, best_fit, goal_for_rivals
from ..fitting.solver import Fit
from ..fitting.starts import Starts
from ..fitting.warm_starts import start_in_cone, tracked_starts
from ..options import Options
from .beats import Beats
from .constancy import Steadiness, beat_explains, judge_signs, judge_steadiness
from .divisibility import Divisibility, judge_by_deviance, judge_chain
from .volume import volume_grows

# A p-value below this may be quoted as evidence, so the tight gauge must not be its cause.
_QUOTABLE = 0.1


@dataclass(frozen=True)
class Constancy:
    """The constant fits and their test.

    Attributes:
        signed: The fit of any constant generator. No cone clips its noise, so it gives the rates.
        steadiness: The test of that fit.
        fit: The fit of a constant Lindbladian.
        p_value: The p-value of a constant Lindbladian.
    """

    signed: Fit
    steadiness: Steadiness
    fit: Fit
    p_value: float


@dataclass(frozen=True)
class Trial:
    """The constant model, tried under one account of the noise.

    A ``hasty`` trial tried one start only, since under this noise no start could pass.
    """

    fitter: Fitter
    starts: Starts
    alpha: float
    constancy: Constancy
    hasty: bool = False

    @classmethod
    def first(cls, fitter: Fitter, options: Options, *, may_hurry: bool = False) -> "Trial":
        """Search for the constant model from scratch."""
        starts, model = Starts(fitter, options), Constant(fitter.data, physical=False)
        signed = best_fit(fitter, model, islice(starts.constant(), 1))
        hasty = may_hurry and signed.deviance > fitter.hopeless_deviance and volume_grows(fitter)
        constancy = assess_constancy(fitter, starts, options.alpha, signed, search=not hasty)
        return cls(fitter, starts, options.alpha, constancy, hasty)

    def completed(self) -> "Trial":
        """With every start tried. Scatter must be measured about the best constant fit."""
        if not self.hasty:
            return self
        signed = self.constancy.signed
        constancy = assess_constancy(self.fitter, self.starts, self.alpha, signed, search=True)
        return replace(self, constancy=constancy, hasty=False)

    def under(self, data: Observations) -> "Trial":
        """Go on from this trial's optimum, on the same circuits with other noise."""
        if data is self.fitter.data:
            return self
        fitter = Fitter(data, self.fitter.tick)
        starts = self.starts.under(fitter)
        signed = best_fit(fitter, Constant(data, physical=False), [Start.at(self.constancy.signed)])
        constancy = assess_constancy(fitter, starts, self.alpha, signed, search=False)
        return Trial(fitter, starts, self.alpha, constancy)

    def judged_with(self, strict: "Trial", p_order: float, *, alone: bool) -> "Trial":
        """Order in the residuals refutes the model too, but only if it fails the strict trial.

        Args:
            strict: The trial under the scatter that is shown.
            p_order: The p-value of the residuals being nothing but scatter.
            alone: Whether that replaces this trial's own tests. It must if this trial's scatter
                was measured with the order taken out, and without that could have been larger.
        """

        def joined(own: float, under_strict: float) -> float:
            return max(p_order if alone else min(own, p_order), under_strict)

        own, other = self.constancy, strict.constancy
        p_steady = joined(own.steadiness.p_value, other.steadiness.p_value)
        steadiness = replace(own.steadiness, p_value=p_steady)
        p_value = joined(own.p_value, other.p_value)
        return replace(self, constancy=replace(own, steadiness=steadiness, p_value=p_value))

    @property
    def is_faint(self) -> bool:
        """Whether the misfit of a constant generator, if any, is within reach of noise."""
        return self.constancy.signed.deviance < self.fitter.hopeless_deviance

    @property
    def faint_beat(self) -> Beats | None:
        """A beat that refutes a constant generator, and is small enough to be taken as linear."""
        return self.constancy.steadiness.beat_at(self.alpha) if self.is_faint else None

    @property
    def passes(self) -> bool:
        """Whether one Lindbladian explains the data."""
        return self.constancy.p_value >= self.alpha


def assess_constancy(
    fitter: Fitter, starts: Starts, alpha: float, signed: Fit, *, search: bool
) -> Constancy:
    """Fit and test a constant generator, first with rates of any sign and then as a Lindbladian.

    ``signed`` is the fit from the first start. If it fails, ``search`` says to try the others.
    """
    steadiness = cache(partial(judge_steadiness, fitter))

    def is_steady(fit: Fit) -> bool:
        return steadiness(fit).p_value >= alpha

    def is_on_its_branch(fit: Fit) -> bool:
        """A wrong rotation leaves more than a faint beat, unless it is wrong by whole turns."""
        beat = steadiness(fit).beat_at(alpha)
        return beat_explains(fitter, fit, beat, alpha) if beat else is_steady(fit)

    any_sign, in_cone = Constant(fitter.data, physical=False), Constant(fitter.data)
    if search:
        later = islice(starts.constant(), 1, None)
        signed = best_fit(fitter, any_sign, later, leader=signed, enough=is_on_its_branch)
        signed = best_fit(fitter, any_sign, starts.rewound(signed), leader=signed, enough=is_steady)

    nearest = start_in_cone(fitter, signed)
    first = fit = best_fit(fitter, in_cone, [nearest], sketch=not is_steady(signed))
    p_signs = 1.0
    if is_steady(signed):
        others, test = starts.other_branches(signed), partial(judge_signs, signed=signed)
        fit, p_signs = _give_every_chance(fitter, first, others, test, alpha)

    # The rates must come from the branch on which a Lindbladian was found. And a signed fit that
    # a Lindbladian beats has stalled.
    found_elsewhere = fit is not first and p_signs >= alpha
    if found_elsewhere or fit.deviance < signed.deviance - SAME_OPTIMUM:
        signed = best_fit(fitter, any_sign, [Start.at(fit)])
    return Constancy(signed, steadiness(signed), fit, min(steadiness(signed).p_value, p_signs))


def assess_chains(
    fitter: Fitter, starts: Starts, constancy: Constancy, alpha: float
) -> tuple[Divisibility, Divisibility]:
    """Fit and test one Lindbladian for each interval, and any CPTP steps if that fails."""
    # A model contains the constant one, so it is never quoted as less likely than that.
    if constancy.p_value >= max(alpha, _QUOTABLE):
        start = starts.steady(constancy.fit)
        summary = fitter.fit(Piecewise(fitter.data), *start, rough=fitter.data.is_large)
        found = judge_by_deviance(fitter, summary)
        return found, found

    chains = _Chains(fitter, starts, constancy, alpha)
    piecewise, judge = chains.piecewise, chains.judge
    if constancy.p_value >= alpha or chains.passes(piecewise):
        found = chains.after_every_chance([])
        return found, found

    divisible = chains.fit_any_steps()
    if chains.passes(divisible):
        others = chain(chains.passed_over, starts.piecewise(constancy.fit, divisible))
        return chains.after_every_chance(others), judge(divisible)
    if divisible.deviance < goal_for_rivals(fitter, piecewise):
        # The verdict is settled, but the rates should come from the better optimum.
        model = piecewise.problem.dynamics
        piecewise = best_fit(fitter, model, [starts.following(divisible)], leader=piecewise)
    return judge(piecewise), judge(divisible)


def rejects_divisibility(trial: Trial, level: float) -> bool:
    """Whether no chain of CPTP steps explains the data of a trial that the constant model fails."""
    chains = _Chains(trial.fitter, trial.starts, trial.constancy, level)
    return not chains.passes(chains.piecewise) and not chains.passes(chains.fit_any_steps())


def rejects_generators(trial: Trial, passed: Fit) -> bool:
    """Whether one Lindbladian an interval, which ``passed`` under other noise, fails a trial."""
    fitter = trial.fitter
    fit = best_fit(fitter, Piecewise(fitter.data), [Start.at(passed)], loose=True)
    return judge_chain(fitter, fit).p_value < trial.alpha


class _Chains:
    """The first fit of one Lindbladian for each interval, and the fits that may follow it."""

    def __init__(self, fitter: Fitter, starts: Starts, constancy: Constancy, alpha: float) -> None:
        self._fitter, self._starts, self._alpha = fitter, starts, alpha
        self.judge = cache(partial(judge_chain, fitter))
        start, self.passed_over = starts.steady(constancy.fit), list[Start]()
        if constancy.p_value < alpha:
            tracked = starts.tracked(constancy.fit)[0]
            start, *self.passed_over = tracked_starts(fitter, tracked, start)
        self.piecewise = best_fit(fitter, Piecewise(fitter.data), [start], sketch=True)

    def p_value(self, fit: Fit) -> float:
        return self.judge(fit).p_value

    def passes(self, fit: Fit) -> bool:
        return self.p_value(fit) >= self._alpha

    def after_every_chance(self, others: Iterable[Start]) -> Divisibility:
        fit, p_loose = _give_every_chance(
            self._fitter, self.piecewise, others, self.p_value, self._alpha
        )
        return replace(self.judge(fit), p_value=p_loose)

    def fit_any_steps(self) -> Fit:
        fitter, starts = self._fitter, self._starts.divisible(self.piecewise)
        cannot_pass = cache(partial(volume_grows, fitter))

        def is_settled(fit: Fit) -> bool:
            return self.passes(fit) or (fit.converged and cannot_pass())

        return best_fit(fitter, Divisible(fitter.data), starts, enough=is_settled, loose=True)


def _give_every_chance(
    fitter: Fitter,
    tight: Fit,
    others: Iterable[Start],
    p_value: Callable[[Fit], float],
    alpha: float,
) -> tuple[Fit, float]:
    """The fit to report and the p-value of its model, after a looser gauge and other starts.

    A tight fit that passes is kept, since its generators are the easiest to read.
    """
    if p_value(tight) >= max(alpha, _QUOTABLE):
        return tight, p_value(tight)
    starts, model = chain([Start.at(tight)], others), tight.problem.dynamics
    loose = best_fit(fitter, model, starts, enough=lambda fit: p_value(fit) >= alpha, loose=True)
    return tight if p_value(tight) >= alpha else loose, max(p_value(tight), p_value(loose))

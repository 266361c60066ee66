"""The three nested models, each with its best fit and its p-value.

Finding an optimum is the job of `best_fit`, and judging one that of the tests. This module only
says which starts each model has, and that a search may stop at a fit that leaves no doubt.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

import numpy as np

from ..fit.general.fitter import (
    SAME_OPTIMUM,
    Fitter,
    Start,
    Undriven,
    best_fit,
    worthwhile_deviance,
)
from ..fit.general.solver import Fit
from ..fit.general.starts import Starts, tracked_starts
from ..fit.physical.envelope import envelope, has_envelope
from ..fit.physical.selection import LEVEL, Selection
from ..processes.nested_models import Constant, Divisible, Piecewise, into_cone
from .constancy import Steadiness, judge_signs, judge_steadiness
from .divisibility import Divisibility, judge_by_deviance, judge_chain, judge_rates
from .significance import SETTLED, chi2_tail

# A p-value below this may be quoted as evidence, so no start or gauge must be its cause.
QUOTABLE = 0.1
# Any CPTP steps contain the Lindbladians, so those can at best do about as well. Further starts
# are tried for them only if the steps have this many times their p-value.
_WORTH_A_SEARCH = 2.0


@dataclass(frozen=True)
class Constancy:
    """The constant fits and their test.

    Attributes:
        signed: The fit of any constant generator, whose noise no cone clips.
        steadiness: The test of that fit.
        fit: The fit of a constant Lindbladian.
        p_value: The p-value of a constant Lindbladian.
    """

    signed: Fit
    steadiness: Steadiness
    fit: Fit
    p_value: float


def fitter_after(selection: Selection) -> Fitter:
    """One that starts from the physical model, and assumes no drive unless the data show one."""
    best, space = selection.best, selection.best.model.space
    general = Fitter(space.data, space.tick, (best.snapshots, best.spam_errors))
    if space.data.complete or best.model.is_driven:
        return general
    usual = [change for name, (change, _) in space.usual_spam.items() if "pulse" not in name]
    assumed = Undriven(np.array(usual), space.other_spam_limit, space.spam_precision)
    undriven = Fitter(space.data, space.tick, general.expected, assumed)
    # A drive that changes in time is in no physical model, but redundant settings show it.
    lost = space.data.deviances(undriven.free.predicted).sum() - general.free.deviance
    return (
        undriven
        if chi2_tail(lost, general.free.freedom - undriven.free.freedom) >= LEVEL
        else general
    )


def assess_constancy(fitter: Fitter, starts: Starts, selection: Selection) -> Constancy:
    """Fit and test a constant generator, first with rates of any sign and then as a Lindbladian."""
    steadiness = cache(partial(judge_steadiness, fitter, selection=selection))

    def is_steady(fit: Fit) -> bool:
        return steadiness(fit).p_value >= QUOTABLE

    def is_settled(fit: Fit) -> bool:
        return is_steady(fit) or (_is_hopeless(fitter, fit) and _accounts_for(fitter, selection))

    constant = selection.constant
    of_model = Start(constant.model.generator(constant.rows), constant.spam_errors)
    any_sign, in_cone = Constant(fitter.data, physical=False), Constant(fitter.data)
    signed = best_fit(
        fitter, any_sign, chain([of_model], starts.constant()), enough=is_settled, sketch=True
    )

    could_pass = signed.deviance < fitter.hopeless_deviance
    nearest = Start(into_cone(signed.point.parameters), signed.point.spam_errors)
    plain = Start(into_cone(of_model.parameters), of_model.spam_errors)
    # In a pair, the noise of the terms that idle qubits lack would spoil a start.
    start, other = (nearest, plain) if fitter.terms.num_qubits == 1 else (plain, nearest)
    undriven = not could_pass and _is_undriven_pair(selection) and revives(fitter, selection)
    first = fit = best_fit(fitter, in_cone, [start], sketch=not could_pass, undriven=undriven)
    p_signs = 1.0
    if could_pass:
        others = chain([other], starts.other_branches(signed))
        # The generator's other tests set a limit to what better signs could gain.
        test, enough = partial(judge_signs, signed=signed), steadiness(signed).p_value
        fit, p_signs = _give_every_chance(fitter, first, others, test, min(enough, QUOTABLE))
    # A signed fit that a Lindbladian beats has stalled.
    if fit.deviance < signed.deviance - SAME_OPTIMUM:
        signed = best_fit(fitter, any_sign, [Start.at(fit)])
    return Constancy(signed, steadiness(signed), fit, min(steadiness(signed).p_value, p_signs))


def assess_chains(
    fitter: Fitter, starts: Starts, constancy: Constancy, selection: Selection
) -> tuple[Divisibility, Divisibility]:
    """Fit and test one Lindbladian for each interval, and any CPTP steps if that is in doubt."""
    model, undriven = Piecewise(fitter.data), _is_undriven_pair(selection)
    # A model contains the constant one, so it is never quoted as less likely than that.
    if constancy.p_value >= QUOTABLE:
        summary = fitter.fit(model, *starts.steady(constancy.fit), undriven=undriven)
        found = judge_by_deviance(fitter, summary)
        return found, found

    judge = cache(partial(judge_chain, fitter))

    def p_value(fit: Fit) -> float:
        return judge(fit).p_value

    start, *passed_over = _piecewise_starts(fitter, starts, constancy, selection)
    has_revival = revives(fitter, selection)
    piecewise = best_fit(fitter, model, [start], sketch=True, undriven=undriven and has_revival)
    if p_value(piecewise) >= QUOTABLE:
        return judge(piecewise), judge(piecewise)

    def is_refuted(fit: Fit) -> bool:
        return has_revival and p_value(fit) < SETTLED

    def is_settled(fit: Fit) -> bool:
        return p_value(fit) >= QUOTABLE or is_refuted(fit)

    steps = Divisible(fitter.data)
    divisible = best_fit(fitter, steps, starts.divisible(piecewise), enough=is_settled, loose=True)
    is_open = not (is_refuted(divisible) or _is_hopeless(fitter, divisible))
    if is_open and p_value(divisible) > _WORTH_A_SEARCH * p_value(piecewise):
        turns = () if _accounts_for(fitter, selection) else starts.other_turns(constancy.fit)
        others = chain(passed_over, starts.piecewise(divisible), turns)
        piecewise, p_loose = _give_every_chance(
            fitter, piecewise, others, p_value, enough=min(p_value(divisible), QUOTABLE)
        )
        return replace(judge(piecewise), p_value=p_loose), judge(divisible)
    if divisible.deviance < worthwhile_deviance(fitter, piecewise):
        # The verdict is settled, but the rates should come from the better optimum.
        piecewise = best_fit(fitter, model, [starts.following(divisible)], leader=piecewise)
    return judge(piecewise), judge(divisible)


def _piecewise_starts(
    fitter: Fitter, starts: Starts, constancy: Constancy, selection: Selection
) -> list[Start]:
    """The envelope of a physical model that holds, or else the snapshots as they are followed."""
    best = selection.best
    if has_envelope(best) and _accounts_for(fitter, selection):
        return [Start(envelope(best), best.spam_errors)]
    return tracked_starts(fitter, starts.tracked(constancy.fit)[0], starts.steady(constancy.fit))


def _is_undriven_pair(selection: Selection) -> bool:
    """Such a pair has 32 of the 240 terms, and a fit that decides nothing keeps to those."""
    model = selection.best.model
    return model.space.terms.num_qubits == 2 and model.idles_apart


def _is_hopeless(fitter: Fitter, fit: Fit) -> bool:
    return fit.deviance > fitter.hopeless_deviance


def _accounts_for(fitter: Fitter, selection: Selection) -> bool:
    """Whether the data are as the physical model has them, and that is not a constant one."""
    return selection.varies and selection.best.deviance < fitter.hopeless_deviance


def revives(fitter: Fitter, selection: Selection) -> bool:
    """Whether that model's determinant also grows, which no CPTP step allows in any gauge."""
    snapshots = selection.best.snapshots
    sizes = np.abs(np.linalg.det(snapshots)) ** (1 / snapshots.shape[-1])
    return _accounts_for(fitter, selection) and bool(np.diff(sizes).max() > fitter.data.noise)


def p_value_of_steps(fitter: Fitter, start: Fit) -> float:
    """That of a chain which was fitted to the same circuits under other noise."""
    model = type(start.problem.dynamics)(fitter.data)
    return judge_chain(fitter, best_fit(fitter, model, [Start.at(start)], loose=True)).p_value


def p_value_of_rates(fitter: Fitter, start: Fit) -> float:
    """The same from the signed rates alone. They are one Newton step away, so nothing is fitted."""
    model = type(start.problem.dynamics)(fitter.data)
    problem = fitter.problem(model, start.point.parameters, loose=True)
    return judge_rates(fitter, replace(start, problem=problem)).p_value


def _give_every_chance(
    fitter: Fitter,
    tight: Fit,
    others: Iterable[Start],
    p_value: Callable[[Fit], float],
    enough: float = QUOTABLE,
) -> tuple[Fit, float]:
    """The fit to report and the p-value of its model, after a looser gauge and other starts.

    A tight fit that does about as well is kept, since its generators are the easiest to read.
    """
    if p_value(tight) >= enough:
        return tight, p_value(tight)
    starts, model = chain([Start.at(tight)], others), tight.problem.dynamics
    loose = best_fit(fitter, model, starts, enough=lambda fit: p_value(fit) >= enough, loose=True)
    is_as_good = p_value(tight) > QUOTABLE * p_value(loose)
    return tight if is_as_good else loose, max(p_value(tight), p_value(loose))

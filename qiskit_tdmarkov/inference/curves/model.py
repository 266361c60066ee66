"""The physical model of curves and their noise, each measured with the other in turn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.curves import Curves
from ...data.runs import CurveRun
from ...data.series import CircuitSeries
from ...fit.physical.aliases import beats_of
from ...fit.physical.alignment import shifts_of
from ...fit.physical.curve_scans import SLOW_START, CurveScans
from ...fit.physical.discount import Misfit
from ...fit.physical.least_squares import PhysicalFit, descend
from ...fit.physical.selection import MARGIN, Selection, select
from ...processes.additions import Addition, CauseOn, EchoGain, Trend
from ...processes.curve_space import CurveSpace
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel
from ...report.options import Options
from ...report.parameters import ECHO
from ...scatter.curve_noise import (
    RunNoise,
    ends_of,
    firsts_that_agree,
    long_run_factor,
    measure_noise,
    trusted,
)
from ...support.progress import Stages
from ..model_and_scatter import ModelAndScatter

# A search is made again if some variance has changed by more than this factor.
_MUCH_CHANGED = 1.3
_MOST_SEARCHES = 3
_RELAXATION = named("relaxation", 0)


@dataclass(frozen=True, kw_only=True)
class CurveModel(ModelAndScatter):
    """The model that the numbers come from, and the one that the tests take.

    Attributes:
        tested: The selection without the first value of any curve, so that those decide nothing.
        noise: That of each run, about the best of that selection with each run at its own rate.
    """

    tested: Selection
    noise: list[RunNoise]

    def with_leakage(self, fit: PhysicalFit) -> PhysicalFit:
        """Nothing was taken out of these data."""
        return fit

    blind_to_leakage = with_leakage

    def tested_on(self, runs: Sequence[CurveRun]) -> "CurveModel":
        """The same models, fitted for the tests to other parts of the same runs."""
        space = self.tested.best.model.space
        assert isinstance(space, CurveSpace)
        return replace(
            self,
            tested=_refitted(replace(self.tested, rivals=()), space.on(space.data.of_runs(runs))),
        )

    def as_measured(self, fit: PhysicalFit) -> dict[str, PhysicalFit]:
        """Each curve keeps the rate that a plain fit gives it, unless one job ties it to others."""
        found, data = {}, curves_of(fit)
        if not data.compares_poles:
            # With its offset free, one curve cannot fix the slow part of a spread of rates.
            values = fit.values | {_RELAXATION: self.selection.constant.values[_RELAXATION]}
            uneven = uneven_relaxation(fit.model)
            found["T1"] = (descend(fit.model.without(uneven), values) if uneven else fit) or fit
        if not beats_of(fit):
            # A rival's beat would divide out a part of what the curve shows.
            found["T2_star"] = fit
        if data.has_echoes_apart:
            found |= dict.fromkeys(("T2_star", ECHO), _each_at_its_rate(fit))
        return found


def _each_at_its_rate(fit: PhysicalFit) -> PhysicalFit:
    """A fit in which echoes that were measured apart have a rate of their own."""
    if not curves_of(fit).has_echoes_apart or fit.model.all(EchoGain):
        return fit
    return with_echo_gains(fit)


def with_echo_gains(fit: PhysicalFit) -> PhysicalFit:
    """A fit in which each sequence has a rate of its own: from no gain, or from a slow decay."""
    space, found = fit.model.space, with_more(fit, [EchoGain()])
    if not Misfit(space.data, space.data.sizes.sum() - found.freedom).fails(found.cost):
        return found
    gain = SLOW_START / space.end_of("dephasing") - own_decay(fit)
    slow = fit.values | {EchoGain().name(each): gain for each in space.compared}
    # Almost no decay, much magnified, may fit about as well as the true one: it must win clearly.
    goal = found.cost - MARGIN
    rival = descend(found.model, slow, goal)
    return rival if rival is not None and rival.cost < goal else found


def own_decay(fit: PhysicalFit) -> float:
    """The rate at which the qubit's own terms make its coherence decay."""
    return float(np.mean(fit.values[named("dephasing", 0)]) + np.mean(fit.values[_RELAXATION]) / 2)


def with_more(fit: PhysicalFit, additions: Iterable[Addition], *others: PhysicalFit) -> PhysicalFit:
    """A fit with further additions, from its own values and from those of other fits."""
    model = fit.model.with_(*additions)
    found = (descend(model, each.values) for each in (fit, *others))
    return min(filter(None, found), key=lambda each: each.cost, default=fit)


def uneven_relaxation(model: PhysicalModel) -> list[Addition]:
    """The additions that make a T1 curve a mixture of exponentials."""
    spreads = [each for each in model.all(CauseOn) if each.kind.name == "t1_spread"]
    return [*(each for each in model.all(Trend) if each.term == _RELAXATION), *spreads]


def curves_of(fit: PhysicalFit) -> Curves:
    """The data of a fit to curves."""
    data = fit.model.space.data
    assert isinstance(data, Curves)
    return data


def fit_curves(
    series: CircuitSeries, options: Options, stages: Stages, *, leaks: bool
) -> CurveModel:
    """Select the model, measure the noise about it, and go on until neither changes."""
    stages.begin("Fitting the curves")
    given = Curves(series)
    space = CurveSpace(given, stages.tick, by_run=options.scatter, leaks=leaks)

    def under(runs: Iterable[CurveRun]) -> CurveSpace:
        return space.on(given.of_runs(list(runs)))

    def search(space: CurveSpace, earlier: Selection | None = None, grow: bool = True) -> Selection:
        return select(space, options.m_max, earlier, grow=grow, scans=CurveScans)

    runs = [run.under(run.variances, ~np.logical_or(*ends_of(run))) for run in given.runs]
    # Nothing but the Bloch equations is tried at first, so any misfit is still open.
    selection = replace(search(under(runs), grow=False), leaves_misfit=True)
    for searches in range(_MOST_SEARCHES + 1):
        # What the Bloch equations leave may be a cause, so at first it counts as no scatter.
        about = _each_at_its_rate(selection.best)
        noise = measure_noise(about, seeks_scatter=options.scatter and searches > 0)
        before, runs = (
            runs,
            [
                run.under(
                    each.variances,
                    trusted(run, each) if searches else _but_for_the_ends(run, each),
                )
                for run, each in zip(runs, noise, strict=True)
            ],
        )
        is_settled = searches == _MOST_SEARCHES or all(map(_is_alike, before, runs))
        if searches and is_settled:
            break
        # An optimum that was found under a mere guess at the noise may be the wrong one.
        was_guessed = not (searches or all(run.scaled.is_stated for run in runs))
        selection = search(under(runs), None if was_guessed else selection)

    tested = search(under(runs), selection, grow=False)
    about = _each_at_its_rate(tested.best)
    noise = measure_noise(about, seeks_scatter=options.scatter)
    fitted = curves_of(about).split(about.predicted)
    # A first value is put back if the plain fit or the best one expects it.
    firsts = map(np.logical_or, *map(firsts_that_agree, (tested.constant, about)))
    final = under(
        run.under(
            run.variances
            * long_run_factor(run, each, run.scaled.values - values, shuffled=series.shuffled),
            run.kept | first,
        )
        for run, each, first, (values, _) in zip(runs, noise, firsts, fitted, strict=True)
    )
    selection = _refitted(tested, final)
    shifts = shifts_of(selection.best)
    return CurveModel(final.data, shifts, selection, selection, tested=tested, noise=noise)


def _but_for_the_ends(run: CurveRun, noise: RunNoise) -> np.ndarray:
    """Far from the right model anything may look like an outlier, so only the last few can be."""
    first, last = ends_of(run)
    return np.where(last, trusted(run, noise), ~first)


def _is_alike(before: CurveRun, after: CurveRun) -> bool:
    changes = np.log(after.variances / before.variances)
    return np.array_equal(before.kept, after.kept) and np.sqrt(np.mean(changes**2)) < np.log(
        _MUCH_CHANGED
    )


def _refitted(selection: Selection, space: CurveSpace) -> Selection:
    def again(fit: PhysicalFit) -> PhysicalFit:
        refitted = descend(PhysicalModel(space, fit.model.additions), fit.values)
        if refitted is None:
            raise np.linalg.LinAlgError("the physical model could not be fitted again")
        return refitted

    constant, rivals = (
        again(selection.constant),
        tuple((again(f), by) for f, by in selection.rivals),
    )
    best = again(selection.best) if selection.varies else constant
    return replace(selection, best=best, constant=constant, rivals=rivals)

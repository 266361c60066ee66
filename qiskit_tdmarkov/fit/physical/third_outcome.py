"""Leakage as a third outcome shows it.

Those counts fix it far better than the others could. So it need not earn its place among the
additions, where a misfit of the other outcomes would hide it.
"""

from scipy.special import chdtri

from ...data.levels import LevelCounts
from ...processes.additions import CauseOn, Detail
from ...processes.causes.coherent_leakage import CoherentLeakage
from ...processes.physical_model import PhysicalModel, Values
from ...processes.space import space_of
from .guesses import Scans
from .least_squares import PhysicalFit, descend
from .selection import LEVEL, Selection


def with_third_outcome(selection: Selection, levels: LevelCounts) -> Selection:
    """The best model with jumps to level 2 on each qubit, or a leak in phase if that is seen."""
    best, old = selection.best, selection.best.model.space
    space = space_of(old.data, old.jobs, old.tick, levels)
    model = PhysicalModel(space, best.model.additions)
    sealed, scans = model.without(model.any_leakage), Scans(space)

    [jumps] = (kind for kind in space.kinds if kind.is_constant)
    causes = [CauseOn(jumps, qubit) for qubit in range(space.terms.num_qubits)]
    start: Values = best.values
    for cause in causes:
        start = {**scans.guessed(start, cause), **start}
    details = [Detail(each) for each in causes if Detail(each).size(space)]
    if (jumping := descend(sealed.with_(*causes, *details), start)) is None:
        return selection

    # The excess is on level 2 alone, as a wrong model of the rest could bend a leak to its needs.
    price = chdtri(len(CoherentLeakage.values), LEVEL / selection.cells)
    chosen, goal = jumping, _excess(jumping, levels) - price
    for kind in (each for each in space.kinds if isinstance(each, CoherentLeakage)):
        for cause in (CauseOn(kind, qubit) for qubit in space.turns):
            if cause in model.additions:
                return _alone(descend(model, best.values) or chosen, selection)
            for start in scans.with_ripples(jumping, cause) if goal > 0 else []:
                fit = descend(sealed.with_(cause), start, jumping.cost - price)
                if fit is not None and _excess(fit, levels) < goal:
                    chosen, goal = fit, _excess(fit, levels)
    return _alone(chosen, selection)


def _excess(fit: PhysicalFit, levels: LevelCounts) -> float:
    return levels.expand(*fit.model.leaked(fit.rows[0], with_slopes=False))[0]


def _alone(fit: PhysicalFit, selection: Selection) -> Selection:
    model = fit.model.without(fit.model.varying)
    constant = descend(model, fit.values) if fit.model.varying else fit
    return Selection(fit, constant or selection.constant, (), selection.cells)

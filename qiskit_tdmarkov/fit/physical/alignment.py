"""The data as they would be had nothing moved between jobs, with no crosstalk and no leakage.

Pooled as they are, sweeps at two frequencies beat like a qubit with memory. So each job is moved
by what the physical model says that its own values did.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.observations import Observations
from ...data.scattered import Scattered
from ...processes.additions import ByJob, CauseOn
from ...processes.physical_model import PhysicalModel
from ...processes.space import space_of
from .least_squares import PhysicalFit, descend, expand


class Shift(NamedTuple):
    """One parameter that moved.

    Attributes:
        name: That of the parameter.
        cause: The cause that it belongs to, if any.
        values: Its value in each job that measured it.
    """

    name: str
    cause: CauseOn | None
    values: np.ndarray


# A job with less than this share of the largest information on a parameter has not measured it.
_UNMEASURED = 0.02


def shifts_of(fit: PhysicalFit) -> list[Shift]:
    """What differs by job."""
    shifts = []
    for each in fit.model.all(ByJob):
        positions = fit.model.positions[each.parameter]
        # A splitting of zero has no slope, so each job is asked what it would show of the largest.
        alike = fit.vector.copy()
        alike[positions] = max(alike[positions], key=abs)
        information = expand(fit.model, alike)[2].diagonal()[positions]
        values = fit.vector[positions][information >= _UNMEASURED * information.max()]
        shifts.append(Shift(each.parameter, each.cause, np.abs(values) if each.cause else values))
    return shifts


def aligned(fit: PhysicalFit, shifts: list[Shift], groups: np.ndarray) -> Observations:
    """The data with every job moved to the mean, and each cause to the size of the median job.

    A mean of two splittings could have no revival within the sweep though one job has.

    Args:
        fit: Of a model with additions that are taken out.
        shifts: What differs by job in it.
        groups: For the index of each job in the circuits, its place among the model's.
    """
    model, data = fit.model, fit.model.space.data
    common = {
        name: float(np.sort(values)[len(values) // 2] if cause else values.mean())
        for name, cause, values in shifts
    }
    steady = model.without(model.taken_out)
    target = steady.predict(steady.row(fit.values | common))
    circuits, values, as_seen = data.circuits, data.circuits.values.copy(), np.zeros(1)
    for group, row in enumerate(fit.rows):
        predicted, is_own = model.predict(row), groups[circuits.jobs] % len(fit.rows) == group
        values += is_own[..., None] * circuits.gather(target - predicted)
        own = replace(circuits, shots=circuits.shots * is_own)
        share = (circuits.shares * is_own).sum(axis=0)[..., None, None]
        as_seen = as_seen + share * own.one_shot_covariance(predicted)
    circuits = replace(circuits, values=values)
    # A value that is turned to near 0 or 1 keeps the noise that it had where it was seen.
    as_moved = circuits.one_shot_covariance(target)
    is_noisier = np.trace(as_seen - as_moved, axis1=2, axis2=3) > 0
    one_shot = np.where(is_noisier[..., None, None], as_seen, as_moved)
    return Scattered(data, replace(circuits, one_shot=one_shot), one_shot)


def with_leakage_put_back(fit: PhysicalFit, first: PhysicalFit) -> PhysicalFit:
    """A fit to aligned data, made again with the leakage in both the model and the data.

    Only then do its errors allow for the leakage being uncertain.

    Args:
        fit: To the aligned data, with any scatter.
        first: The one that they were aligned by.
    """
    space, leaking = fit.model.space, first.model.without(first.model.all(ByJob))
    sealed = leaking.without(leaking.leakage)
    change = leaking.predict(leaking.row(first.values)) - sealed.predict(sealed.row(first.values))
    assert isinstance(space.data, Scattered)
    restored = space_of(space.data.moved(change), (), space.tick, first.model.space.levels)
    model = PhysicalModel(restored, fit.model.additions | (leaking.additions - sealed.additions))
    return descend(model, first.values | fit.values) or fit

"""Did the apparatus move between jobs?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from ..fitting.observations import Observations
from ..fitting.scatter.drift import Jobs, Shifts, spanning_jobs
from ..fitting.solver import Fit
from .significance import likelihood_ratio

# The chance that steady jobs are said to have moved. A drift that is missed is small, and is
# still allowed for as scatter.
_FALSE_DRIFT = 0.01


@dataclass(frozen=True)
class Drift:
    """The shifts that are significant, and the data with those taken out."""

    shifts: Shifts
    aligned: Observations


def measure_drift(constant: Fit, free: Fit) -> Drift | None:
    """Compare the jobs that each span the delays; None if there are not two, or if they agree."""
    circuits = constant.problem.data.circuits
    if not circuits.jobs.any() or len(indices := spanning_jobs(circuits)) < 2:
        return None
    if free.problem.data.has_reference and likelihood_ratio(constant, free) < _FALSE_DRIFT:
        # A constant fit that fails bends its SPAM to the misfit. Zero delay shows it alone.
        constant = replace(constant, point=replace(constant.point, errors=free.point.errors))
    jobs = Jobs(constant, indices)
    p_values = _agreement(jobs.fit_shifts())
    moved = p_values < _FALSE_DRIFT / len(p_values)
    if not moved.any():
        return None
    shifts = jobs.fit_shifts(moved)
    return Drift(shifts, jobs.aligned())


def _agreement(shifts: Shifts) -> np.ndarray:
    """For each direction, the p-value that all jobs have one value (an F test)."""
    weights, others = shifts.errors**-2, len(shifts.values) - 1
    mean = np.average(shifts.values, axis=0, weights=weights)
    squares = (weights * (shifts.values - mean) ** 2).sum(axis=0)
    return fdtrc(others, shifts.freedom, squares / others)

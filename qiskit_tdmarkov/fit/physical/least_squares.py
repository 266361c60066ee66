"""The fit of a physical model from one start, by Levenberg-Marquardt within its bounds."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...algebra.factors import solve
from ...processes.physical_model import PhysicalModel, Values

# A step is held to about this width. That only keeps still what the data leave undetermined.
STEP_WIDTH = 2.0
# No parameter moves further in one step: past a radian or an e-folding, nothing is linear.
_LONGEST_MOVE = 1.0
_MAX_ITERATIONS = 40
# A fit ends when a step promises less than this in deviance, plus this share of its misfit.
_TOLERANCE, _MISFIT_IN_TOLERANCE = 0.03, 1e-3
# A fit is given up if this many times what a step promises would not reach its goal.
_OPTIMISM = 3.0
# Along a curved valley steps keep little of their promise, so the pace of this many counts too.
_PACE_OVER = 4
# The damping after a first failed step, and the factor by which it rises and falls.
_LEAST_DAMPING, _DAMPING_FACTOR = 1e-3, 10.0


@dataclass(frozen=True, eq=False)
class PhysicalFit:
    """A local optimum.

    Attributes:
        model: What was fitted.
        vector: Where it ended.
        deviance: Twice the log-likelihood lost against a perfect fit of the pooled data. What
            differs by job can take it lower, since the jobs then need not agree.
        information: The Fisher information of the data on the vector.
    """

    model: PhysicalModel
    vector: np.ndarray
    deviance: float
    information: np.ndarray

    @cached_property
    def values(self) -> dict[str, float | np.ndarray]:
        """The parameters by name."""
        return self.model.values(self.vector)

    @cached_property
    def rows(self) -> np.ndarray:
        """The parameters and the SPAM errors of each job."""
        return self.model.to_rows @ self.vector

    @cached_property
    def snapshots(self) -> np.ndarray:
        """The transfer matrix at each delay, in the first job."""
        return self.model.snapshots(self.rows[0])

    @property
    def spam_errors(self) -> np.ndarray:
        """The errors of the SPAM, in the first job."""
        return self.model.spam_errors(self.rows[0])

    @cached_property
    def predicted(self) -> np.ndarray:
        """The fitted values of the observations."""
        return self.model.space.data.pooled(map(self.model.predict, self.rows, self.model.jobs))

    @cached_property
    def penalty(self) -> float:
        """The χ² of the SPAM against its prior."""
        return float(self.model.spam_precision @ self.vector**2)

    @property
    def cost(self) -> float:
        """The deviance and the penalty."""
        return self.deviance + self.penalty

    @cached_property
    def freedom(self) -> float:
        """The effective number of parameters, which leaves out those that are at a bound."""
        lowest, highest = self.model.bounds
        inside = (lowest < self.vector) & (self.vector < highest)
        information = self.information[np.ix_(inside, inside)]
        priors = np.diag(self.model.spam_precision[inside] + STEP_WIDTH**-2)
        return float(np.trace(np.linalg.solve(information + priors, information)))


@dataclass(frozen=True, eq=False)
class SharedStart:
    """A start for several models that differ by additions which are zero there.

    One expansion of the widest then holds the first step of each, and most go no further.
    """

    widest: PhysicalModel
    values: Values

    @cached_property
    def _expansion(self) -> tuple[float, np.ndarray, np.ndarray]:
        return expand(self.widest, self.widest.vector(self.values))

    def expand(self, model: PhysicalModel) -> tuple[float, np.ndarray, np.ndarray]:
        """As `expand`, for one of those models."""
        deviance, slope, information = self._expansion
        kept = [k for name in model.positions for k in self.widest.positions[name]]
        return deviance, slope[kept], information[np.ix_(kept, kept)]


def descend(
    model: PhysicalModel, start: Values | SharedStart, goal: float = np.inf
) -> PhysicalFit | None:
    """Fit a model, or return None once it is clear that its cost cannot reach a goal.

    Under a misfit the data count for less against the prior on the SPAM, as if they were that
    much noisier. So a wrong model cannot bend the SPAM to imitate what it lacks.
    """
    lowest, highest = model.bounds
    values = start.values if isinstance(start, SharedStart) else start
    vector, damping = model.vector(values).clip(lowest, highest), 0.0
    size = sum(int(job.sizes.sum()) for job in model.jobs)
    offset = model.space.data.disagreement(model.jobs)
    costs: list[float] = []
    # A wild start may overflow, or be so stiff that rounding makes its equations singular.
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        first = start.expand(model) if isinstance(start, SharedStart) else expand(model, vector)
        deviance, slope, information = first
        for _ in range(_MAX_ITERATIONS):
            if not np.isfinite(deviance + information.sum()):
                return None
            model.space.tick()
            prior = max(deviance / size, 1) * model.spam_precision
            gradient = slope + prior * vector
            hessian = information + np.diag(prior + STEP_WIDTH**-2)
            step = _bounded_step(gradient, hessian, lowest - vector, highest - vector)
            promised = -step @ (2 * gradient + hessian @ step)
            costs.append(deviance + model.spam_precision @ vector**2 - offset)
            if costs[-1] - min(_OPTIMISM * promised, _within_reach(costs)) > goal:
                return None
            tolerance = _TOLERANCE + _MISFIT_IN_TOLERANCE * max(deviance - size, 0)
            here = deviance + prior @ vector**2
            while promised > tolerance:
                if damping:
                    damped = hessian + damping * np.diag(hessian.diagonal())
                    step = _bounded_step(gradient, damped, lowest - vector, highest - vector)
                step /= max(np.abs(step).max() / _LONGEST_MOVE, 1)
                promised = -step @ (2 * gradient + hessian @ step)
                moved = (vector + step).clip(lowest, highest)
                # Most steps pay, so the slopes are found along with the deviance.
                there = expand(model, moved)
                if there[0] + prior @ moved**2 < here:
                    break
                damping = max(damping * _DAMPING_FACTOR, _LEAST_DAMPING)
            else:
                break
            vector, damping = moved, damping / _DAMPING_FACTOR * (damping > _LEAST_DAMPING)
            deviance, slope, information = there
        return PhysicalFit(model, vector, deviance - offset, information)
    return None


def _within_reach(costs: list[float]) -> float:
    """What the iterations that are left would gain, at the pace of the last few."""
    if len(costs) <= _PACE_OVER:
        return np.inf
    pace = max(costs[-1 - _PACE_OVER] - costs[-1], 0) / _PACE_OVER
    return pace * (_MAX_ITERATIONS + 1 - len(costs))


def expand(model: PhysicalModel, vector: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The deviance, and the gradient and Gauss-Newton Hessian of half of it."""
    deviance, gradient, hessian = 0.0, 0 * vector, np.zeros((len(vector), len(vector)))
    for job, to_row in zip(model.jobs, model.to_rows, strict=True):
        row, to_free = to_row @ vector, to_row[model.free]
        runs = job.batches(len(to_free))
        predicted, jacobian = model.jacobian(row, runs[0], job)
        if len(runs) > 1:
            predicted = model.predict(row, job)
        deviance += float(job.deviances(predicted).sum())
        slopes, metric = job.derivatives(predicted, cautious=True)
        for some in runs:
            jacobian = model.jacobian(row, some, job)[1] if some.start else jacobian
            flat = jacobian.reshape(*jacobian.shape[:2], -1)
            weighted = metric.apply(jacobian, some).reshape(flat.shape)
            gradient += (flat @ slopes[some].reshape(len(flat), -1, 1)).sum(axis=0)[:, 0] @ to_free
            hessian += to_free.T @ (flat @ weighted.swapaxes(1, 2)).sum(axis=0) @ to_free
    if (levels := model.space.levels) is not None:
        row, to_free = model.to_rows[0] @ vector, model.to_rows[0][model.free]
        more, slope, information = levels.expand(*model.leaked(row, with_slopes=True))
        deviance, gradient = deviance + more, gradient + slope @ to_free
        hessian += to_free.T @ information @ to_free
    return deviance, gradient, hessian


def _bounded_step(
    gradient: np.ndarray, hessian: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """The Newton step in which a value that would cross its bound stops there, and the rest adapt.

    Merely clipping would ruin a step, since T2 and a switching rate move only together.
    """
    held = ((lowest >= 0) & (gradient > 0)) | ((highest <= 0) & (gradient < 0))
    step, identity = np.zeros(len(gradient)), np.eye(len(gradient))
    for _ in range(len(gradient)):
        equations = np.where(held[:, None], identity, hessian)
        wanted = solve(equations, np.where(held, step, -gradient))
        stop = wanted.clip(lowest, highest)
        if not (crossed := (stop != wanted) & ~held).any():
            return stop
        # Only the first to reach its bound is held, since it may have drawn the others along.
        reach = np.where(crossed, (stop - step) / np.where(crossed, wanted - step, 1), np.inf)
        first = reach.argmin()
        step += reach[first] * (wanted - step)
        step[first], held[first] = stop[first], True
    return step

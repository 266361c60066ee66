"""Maximum likelihood within the cones: Gauss-Newton and a primal-dual interior point, as one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .cones import Barrier
from .dynamics import Dynamics
from .observations import Observations
from .systems import System

# The prior on each dynamical parameter is this wide, about its start. It only holds what the
# data leave undetermined, and is left out of the deviance.
PRIOR_WIDTH = 2.0
_FIRST_GAP, _LAST_GAP = 2.0, 0.01
_TO_BOUNDARY = 0.95
_LONGEST_MOVE = 1.0
_TOLERANCE = 0.02
# A fit that damping has stopped goes on if an undamped step promises this many tolerances.
_WORTH_A_RESTART = 5.0

Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """Half the deviance of a model plus weak priors, over the dynamics and the SPAM errors.

    The prior on each block of the dynamics is about ``centre``, and that on the SPAM is about
    the ideal.
    """

    data: Observations
    dynamics: Dynamics
    centre: np.ndarray
    precision: np.ndarray
    spam_precision: np.ndarray

    def evaluate(self, parameters: np.ndarray, errors: np.ndarray) -> "Point":
        """The model at these values."""
        with np.errstate(all="ignore"):
            snapshots = self.dynamics.snapshots(parameters)
            deviance = float(self.data.deviances(self.data.predict(snapshots, errors)).sum())
        offset = parameters - self.centre
        penalty = np.vdot(offset, offset @ self.precision)
        penalty += np.vdot(errors, errors @ self.spam_precision)
        return Point(parameters, errors, snapshots, deviance, float(deviance + penalty) / 2)

    def linearize(self, point: "Point", *, cautious: bool = True) -> tuple[System, Pair]:
        """The Newton system, not yet factorised, and the direction of steepest descent."""
        quadratic = self.data.quadratic(point.snapshots, point.errors, cautious=cautious)
        system = self.dynamics.system(point.parameters, point.snapshots, quadratic)
        return system, (
            (self.centre - point.parameters) @ self.precision - system.gradient,
            -point.errors @ self.spam_precision - system.spam_gradient,
        )

    def release(self, point: "Point", *, cautious: bool) -> tuple[System, np.ndarray]:
        """The factorised system without the cones, and the dynamics after its Newton step."""
        system, descent = self.linearize(point, cautious=cautious)
        _factor(system, [self.precision, self.spam_precision])
        return system, point.parameters + system.solve(*descent)[0]


@dataclass(frozen=True)
class Point:
    """Values of the parameters, and how well they fit."""

    parameters: np.ndarray
    errors: np.ndarray
    snapshots: np.ndarray
    deviance: float
    objective: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A local optimum.

    Attributes:
        problem: What was minimised.
        point: Where it ended.
        converged: Whether it ended because it could do no better.
        freedom: The effective number of parameters, which leaves out those that a cone holds.
        reference_freedom: How many of those were spent at zero delay.
        multipliers: The Lagrange multipliers of the cone on the dynamics, if there is one.
    """

    problem: Problem
    point: Point
    converged: bool
    freedom: float
    reference_freedom: float
    multipliers: np.ndarray | None

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood lost against a perfect fit."""
        return self.point.deviance

    @property
    def predicted(self) -> np.ndarray:
        """The fitted values of the observations."""
        return self.problem.data.predict(self.point.snapshots, self.point.errors)


def _factor(system: System, extra: list[np.ndarray], damping: float = 0.0) -> None:
    """Factorise, with more damping if rounding has cost the matrix its definiteness."""
    for _ in range(20):
        try:
            if not damping:
                return system.factor(*extra)
            damped = (each + damping * np.eye(each.shape[-1]) for each in extra)
            return system.factor(*damped)
        except np.linalg.LinAlgError:
            damping = 10 * damping + 1e-2
    raise np.linalg.LinAlgError("the likelihood fit met a matrix that it could not factorise")


class _Descent:
    """The state of one fit. Side 0 of each pair is the dynamics, side 1 the SPAM."""

    def __init__(self, problem: Problem, errors: np.ndarray) -> None:
        self.problem, self.damping = problem, 0.0
        self._last_stop = np.inf
        data, dynamics = problem.data, problem.dynamics
        margin = min(data.noise, 0.03)
        cones = dynamics.cone, data.spam.cone if dynamics.physical else None
        start = (
            dynamics.inside(problem.centre, min(1.5 * margin * np.sqrt(len(data.lengths)), 0.6)),
            data.spam.inside(errors, margin / 4) if dynamics.physical else errors,
        )
        self.point = problem.evaluate(*start)
        self.size = float(data.sizes.sum())
        self.barriers = {
            side: Barrier(cone, start[side], _FIRST_GAP + 1e-3 * self.excess)
            for side, cone in enumerate(cones)
            if cone is not None
        }
        self.order = max(1, sum(barrier.order for barrier in self.barriers.values()))

    @property
    def excess(self) -> float:
        """The misfit beyond noise. Where that is large, precision is worth less."""
        return max(self.point.deviance - self.size, 0)

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE + 1e-3 * self.size + 6e-3 * self.excess

    def iterate(self) -> tuple[float, bool]:
        """One step. Returns the fall in deviance that it aimed at, and whether that is all."""
        self.system, descent = self.problem.linearize(self.point)
        self.extra = [self.problem.precision, self.problem.spam_precision]
        for side, barrier in self.barriers.items():
            curvature = barrier.curvature()
            self.extra[side] = self.extra[side] + (curvature[0] if side else curvature)
        _factor(self.system, self.extra, self.damping)
        self._damped = self.damping > 0

        gap = sum(barrier.gap() for barrier in self.barriers.values()) / self.order
        last_gap = _LAST_GAP + 3e-3 * self.excess / self.order
        move = self.system.solve(*descent)
        force, target = descent, 0.0
        steps: dict[int, np.ndarray] = {}
        if self.barriers:
            target = max(self._target(move, gap, _dot(descent, move)), last_gap)
            move, force, steps = self._centre(descent, target)
        slope = _dot(force, move)
        length = self._search(move, slope, target, steps)
        aim = slope + 2 * gap * self.order
        if length and not (slope < self._tolerance and gap < 2 * last_gap):
            return aim, False
        if left := self._hidden_by_damping(force):
            self.damping, self._last_stop = 0.0, self.point.objective
        return aim + left, not left

    def undamp(self) -> None:
        """Factorise the last system as it really is."""
        if self._damped:
            _factor(self.system, self.extra)
            self._damped = False

    def _hidden_by_damping(self, force: Pair) -> float:
        """What an undamped step promises, if that is much and the last such promise paid.

        Damping fit for the stiffest direction freezes the rest, and then no step aims at much.
        """
        if not self._damped or self._last_stop - self.point.objective < self._tolerance:
            return 0.0
        self.undamp()
        slope = _dot(force, self.system.solve(*force))
        return slope if slope > _WORTH_A_RESTART * self._tolerance else 0.0

    def _steps(self, move: Pair, aims: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        return {s: barrier.step(move[s], aims.get(s, 0.0)) for s, barrier in self.barriers.items()}

    def _reach(self, steps: dict[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """How far X and Z can go, and the relative changes of the eigenvalues of X."""
        changes = [self.barriers[side].relative(step) for side, step in steps.items()]
        relative = np.hstack([np.zeros((2, 1)), *changes])
        return _TO_BOUNDARY / np.maximum(-relative.min(axis=1), _TO_BOUNDARY), relative[0]

    def _target(self, move: Pair, gap: float, slope: float) -> float:
        """Mehrotra's choice of the next gap, kept up while the optimum is still far away."""
        self.predictor = self._steps(move, {})
        self.reach = self._reach(self.predictor)[0]
        after = sum(self.barriers[s].gap(step, self.reach) for s, step in self.predictor.items())
        shrink = min(after / (gap * self.order), 1.0) ** 2
        return max(gap * shrink, min(10 * gap, 0.15 * slope / self.order))

    def _centre(self, descent: Pair, target: float) -> tuple[Pair, Pair, dict[int, np.ndarray]]:
        """The step towards XZ = target, corrected to second order if it descends, and its force."""

        def pushed(aims: dict[int, np.ndarray]) -> Pair:
            forces = {side: self.barriers[side].cone.pull(aim) for side, aim in aims.items()}
            return descent[0] + forces.get(0, 0), descent[1] + forces.get(1, 0)

        plain = {side: target * barrier.inverse for side, barrier in self.barriers.items()}
        aims = {
            side: plain[side] - self.reach.prod() * self.barriers[side].inverse @ step[0] @ step[1]
            for side, step in self.predictor.items()
        }
        force, corrected = pushed(plain), pushed(aims)
        move = self.system.solve(*corrected)
        if _dot(force, move) < 0.3 * _dot(corrected, move):
            aims, move = plain, self.system.solve(*force)
        return move, force, self._steps(move, aims)

    def _search(
        self, move: Pair, slope: float, target: float, steps: dict[int, np.ndarray]
    ) -> float:
        """Backtrack on the barrier function, and damp later steps if the model was too bold."""
        reach, relative = self._reach(steps)
        largest = max(np.abs(each).max() for each in move)
        length = first = min(reach[0], _LONGEST_MOVE / max(largest, 1e-300))
        here = self.point
        for _ in range(12):
            trial = self.problem.evaluate(
                here.parameters + length * move[0], here.errors + length * move[1]
            )
            fall = here.objective - trial.objective + target * np.log1p(length * relative).sum()
            if fall >= 0.1 * length * slope - 1e-9:
                break
            length *= 0.4
        else:
            return 0.0
        if length < first:
            self.damping += slope / _dot(move, move) * min(0.3 * first / length, 10)
        else:
            self.damping = self.damping / 4 if self.damping > 0.01 else 0.0
        self.point = trial
        for side, step in steps.items():
            self.barriers[side].advance(step, np.array([length, reach[1]]))
        return length


def _dot(left: Pair, right: Pair) -> float:
    return float(np.vdot(left[0], right[0]) + np.vdot(left[1], right[1]))


def minimise(
    problem: Problem,
    errors: np.ndarray,
    *,
    max_iterations: int = 150,
    goal: float = np.inf,
    patience: int = 2,
    tick: Callable[[], object] = lambda: None,
) -> Fit:
    """Descend from the centre of the prior, which must be in or near the cone.

    Args:
        problem: What to minimise.
        errors: The SPAM to start from.
        max_iterations: When to stop unconverged.
        goal: Stop early once this deviance is plainly out of reach.
        patience: But not before this many iterations.
        tick: Called after each iteration.
    """
    state, done = _Descent(problem, errors), False
    for iteration in range(max_iterations):
        before = state.point.deviance
        aim, done = state.iterate()
        tick()
        # A damped step aims at only a part of what is left to gain.
        if done or (
            iteration + 1 >= patience and before - (20 if state.damping else 3) * aim > goal
        ):
            break
    state.undamp()
    return Fit(
        problem,
        state.point,
        done,
        state.system.effective_parameters(),
        state.system.reference_leverage(),
        state.barriers[0].pair[1, :, 0] if 0 in state.barriers else None,
    )

"""The step of one iteration within the cones, by Mehrotra's predictor and corrector.

The predictor is the Newton step that would close the gap at once. How far it gets before it meets
a boundary says which gap to aim for, and the corrector is the step towards that gap.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...algebra.cones import Barrier
from .systems import NewtonSystem

DYNAMICS, SPAM = 0, 1

# A step goes at most this share of the way to a boundary.
_TO_BOUNDARY = 0.95
# A gap that closes while the optimum is still far away traps the fit against a boundary. So the
# total gap is kept at this share of the fall that is still to come, and may grow this much for it.
_GAP_SHARE, _MOST_GAP_GROWTH = 0.15, 10
# The second-order correction is dropped if it leaves less than this share of the step's descent.
_LEAST_DESCENT = 0.3


class Vector(NamedTuple):
    """A move of the parameters, or a force on them."""

    dynamics: np.ndarray
    spam: np.ndarray

    def dot(self, other: "Vector") -> float:
        """The scalar product."""
        return float(np.vdot(self.dynamics, other.dynamics) + np.vdot(self.spam, other.spam))


@dataclass(frozen=True)
class Step:
    """A direction to search along, for the objective less gap × ln det X.

    Attributes:
        move: Of the parameters.
        force: Minus the gradient of that function.
        gap: The gap that is aimed for.
        changes: (dX, dZ) for each cone.
        reach: The shares of dX and of dZ that stay inside the cones.
        growth: The eigenvalues of X⁻¹dX.
    """

    move: Vector
    force: Vector
    gap: float
    changes: dict[int, np.ndarray]
    reach: np.ndarray
    growth: np.ndarray

    @cached_property
    def slope(self) -> float:
        """How fast the function falls along the move: the fall in deviance that it promises."""
        return self.force.dot(self.move)


class Steering:
    """The barriers of one fit.

    Args:
        barriers: By what they hold: `DYNAMICS`, `SPAM`, both or neither.
    """

    def __init__(self, barriers: dict[int, Barrier]) -> None:
        self.barriers = barriers
        self.order = max(1, sum(barrier.order for barrier in barriers.values()))

    @property
    def gap(self) -> float:
        """The mean eigenvalue of XZ."""
        return sum(barrier.gap() for barrier in self.barriers.values()) / self.order

    def step(self, system: NewtonSystem, descent: Vector, least_gap: float) -> Step:
        """The step to take, given a system that was factorised with the barriers' curvature."""
        move = Vector(*system.solve(*descent))
        if not self.barriers:
            return Step(move, descent, 0.0, {}, np.ones(2), np.zeros(0))
        predictor = self._along(move, descent, 0.0, dict.fromkeys(self.barriers, 0.0))
        gap = max(self._next_gap(predictor), least_gap)

        plain = {side: gap * barrier.inverse for side, barrier in self.barriers.items()}
        force = self._pushed(descent, plain)
        # The corrector steps to Z = gap X⁻¹ - X⁻¹ dX dZ, with that last term from the predictor.
        aims, taken = {}, predictor.reach.prod()
        for side, (primal, dual) in predictor.changes.items():
            aims[side] = plain[side] - taken * self.barriers[side].inverse @ primal @ dual
        corrected_force = self._pushed(descent, aims)
        move = Vector(*system.solve(*corrected_force))
        if force.dot(move) < _LEAST_DESCENT * corrected_force.dot(move):
            move, aims = Vector(*system.solve(*force)), plain
        return self._along(move, force, gap, aims)

    def advance(self, step: Step, length: float) -> None:
        """Move X with the parameters, and Z as far as it can go."""
        lengths = np.array([length, step.reach[1]])
        for side, change in step.changes.items():
            self.barriers[side].advance(change, lengths)

    def _next_gap(self, predictor: Step) -> float:
        """Mehrotra's rule: if the predictor shrinks the gap by r, aim to shrink it by r²."""
        gap = self.gap
        reached = sum(
            self.barriers[side].gap(change, predictor.reach)
            for side, change in predictor.changes.items()
        )
        shrinkage = min(reached / (gap * self.order), 1.0)
        while_far = min(_MOST_GAP_GROWTH * gap, _GAP_SHARE * predictor.slope / self.order)
        return max(gap * shrinkage**2, while_far)

    def _pushed(self, descent: Vector, multipliers: dict[int, np.ndarray]) -> Vector:
        """The force of the data and the priors, with that of the cones at these multipliers."""
        forces = list(descent)
        for side, each in multipliers.items():
            forces[side] = forces[side] + self.barriers[side].cone.pull(each)
        return Vector(*forces)

    def _along(self, move: Vector, force: Vector, gap: float, aims: dict) -> Step:
        changes = {side: self.barriers[side].step(move[side], aim) for side, aim in aims.items()}
        relative = np.concatenate(
            [self.barriers[side].relative(change) for side, change in changes.items()], axis=1
        )
        reach = _TO_BOUNDARY / np.maximum(-relative.min(axis=1), _TO_BOUNDARY)
        return Step(move, force, gap, changes, reach, relative[0])

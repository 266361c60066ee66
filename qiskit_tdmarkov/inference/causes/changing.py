"""Idle terms that simply change in time: the explanation that needs no hidden system.

Until it has swapped an excitation back, a defect only makes the relaxation rate rise. Data that
stop before then fit it perfectly, and are no evidence for it.
"""

import numpy as np
from scipy.special import chdtri

from ...algebra.exponential import expm
from ..fitting.coordinates import flatten, unflatten
from ..fitting.dynamics import Shared
from ..fitting.factors import batches
from ..fitting.observations import Observations
from .dynamics import idle_directions
from .trial import Trial, model_of

_STEP = 1e-7


class _Changing(Shared):
    """Each snapshot is exp(L(t) t), where L is linear in time, and quadratic in relaxation."""

    cone = None

    def __init__(self, data: Observations) -> None:
        super().__init__(data, physical=False)
        width = data.spam.num_qubits
        idle = idle_directions(width)
        relaxation = idle[: 3 * width : 3]
        self.directions = np.vstack([idle, idle, relaxation])
        powers = np.repeat([0, 1, 2], [len(idle), len(idle), width])
        times = data.times[:, None]
        self._profiles = times / data.unit * (times / times[-1]) ** powers

    def inside(self, parameters: np.ndarray, decay: float) -> np.ndarray:
        return parameters

    def _exponents(self, parameters: np.ndarray) -> np.ndarray:
        return unflatten(self._profiles * parameters @ self.directions)

    def snapshots(self, parameters: np.ndarray) -> np.ndarray:
        return expm(self._exponents(parameters))

    def slopes(self, parameters: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
        nudged = parameters + _STEP * np.eye(parameters.size)
        slopes = np.empty((*flatten(snapshots).shape, len(nudged)))
        # The exponential makes sixteen powers of each matrix.
        for some in batches(len(nudged), 16 * snapshots.size):
            changes = flatten(self.snapshots(nudged[some, None]) - snapshots)
            slopes[..., some] = changes.transpose(1, 2, 0) / _STEP
        return slopes


def changing_rates_fit_as_well(trial: Trial, alpha: float) -> bool:
    """Whether the data cannot tell these causes from idle terms that change smoothly."""
    fitter, plain = trial.fitter, trial.plain
    # A spread is the same thing as a growing dephasing rate, and its advice says so.
    if not any(kind.searched for kind, _ in trial.placed):
        return False
    changing, idle = _Changing(fitter.data), idle_directions(fitter.data.spam.num_qubits)
    start = np.zeros((1, len(changing.directions)))
    start[:, : len(idle)] = model_of(plain).generator(plain.point.parameters) @ np.linalg.pinv(idle)
    # The causes must win by more than their further parameters could by luck. A fit that went on
    # to a driven generator was chosen for such luck, so the level is a strict one.
    further = max(plain.point.parameters.size - start.size, 1)
    goal = plain.deviance + chdtri(further, alpha / 10)
    return fitter.fit(changing, start, plain.point.errors, loose=True, goal=goal).deviance < goal

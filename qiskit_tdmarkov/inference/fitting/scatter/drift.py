"""What moved between jobs, and the data as they would be had it stayed.

Pooled as they are, sweeps at two frequencies beat like a qubit with memory. Job j is therefore
given shifts sⱼ of its own along each direction of a `Response`, and predicts Eⱼ Tⱼ R Sⱼ: the
shared snapshots R, then the extra evolution Tⱼ that its shifted generator makes.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..circuits import Circuits
from ..coordinates import unflatten
from ..solver import Fit
from .directions import Direction, Response
from .likelihood import Scattered

# A job that has fewer of the delays than this share cannot be told from the dynamics.
_SPANS_THE_DELAYS = 0.5
_ROUNDS, _NEWTON_STEPS = 2, 2
# The scan for a job's frequency steps by this phase at the last delay, in radians.
_SCAN_STEP, _MOST_SCANNED = 0.5, 200
# A snapshot's entry that no two jobs measured stays within this of the constant fit.
_UNMEASURED_WIDTH = 2.0
# Shifts are held within this, in probability or in radians over the sweep, where nothing sees them.
_UNSEEN_WIDTH = 10.0


@dataclass(frozen=True)
class Shifts:
    """Each job's own value along each direction.

    Attributes:
        directions: What may have moved.
        values: By job and direction, from an arbitrary origin.
        errors: Their standard errors, widened by any scatter within the jobs.
        freedom: The degrees of freedom on which that scatter was measured.
    """

    directions: list[Direction]
    values: np.ndarray
    errors: np.ndarray
    freedom: float


class Jobs:
    """The jobs of a series that each span its delays.

    Args:
        constant: The signed constant fit to the pooled data.
        indices: From `spanning_jobs`.
    """

    def __init__(self, constant: Fit, indices: list[int]) -> None:
        self._fit, self._data = constant, constant.problem.data
        circuits, self._response = self._data.circuits, Response(constant)
        self._one_shot = circuits.one_shot_covariance(constant.predicted)
        self._masks = [(circuits.jobs == index) & (circuits.shots > 0) for index in indices]
        self._jobs = [replace(circuits, shots=circuits.shots * mask) for mask in self._masks]
        self._shared_settings = np.sum([job.measured for job in self._jobs], axis=0) > 1
        self._values = np.zeros((len(indices), len(self._response.directions)))

        self._snapshots = constant.point.snapshots
        largest = int(np.argmax([job.shots.sum() for job in self._jobs]))
        self._refit_snapshots([largest])
        for job in range(len(indices)):
            self._scan_frequencies(job)

    def fit_shifts(self, moving: np.ndarray | None = None) -> Shifts:
        """Fit the shifts along the marked directions, by default all, and hold the rest at zero."""
        moving = np.ones(self._values.shape[1], bool) if moving is None else moving
        self._values *= moving
        for _ in range(_ROUNDS):
            for job in range(len(self._jobs)):
                for _ in range(_NEWTON_STEPS):
                    scores, informations = self._scores(job, moving)
                    self._values[job, moving] += self._covariance(informations) @ scores.sum(axis=0)
            self._refit_snapshots(list(range(len(self._jobs))))
        return self._with_errors(moving)

    def aligned(self) -> Scattered:
        """The data with every job moved to the mean of the shifts."""
        circuits = self._data.circuits
        mean = np.average(self._values, axis=0, weights=[job.shots.sum() for job in self._jobs])
        values, target = circuits.values.copy(), self._predict(mean)
        for mask, shifts in zip(self._masks, self._values, strict=True):
            values += mask[..., None] * (target - self._predict(shifts))
        if self._shared_settings.any():
            # The jobs' residuals cancel in their own frames. Pooled, they would count again.
            evolution, errors = self._response.shifted(mean)
            pooled = self._least_squares(
                [(replace(circuits, values=values), mean)], self._snapshots
            )
            surplus = circuits.gather(self._data.predict(evolution @ pooled, errors)) - target
            values -= self._shared_settings[..., None] * surplus
        circuits = replace(circuits, values=values)

        # A value that is turned to near 0 or 1 keeps the noise that it had where it was seen.
        as_moved = circuits.one_shot_covariance(self._data.predict(*self._state(mean)))
        as_seen = sum(
            (circuits.shares * mask).sum(axis=0)[..., None, None]
            * job.one_shot_covariance(self._data.predict(*self._state(shifts)))
            for job, mask, shifts in zip(self._jobs, self._masks, self._values, strict=True)
        )
        is_noisier = np.trace(as_seen - as_moved, axis1=2, axis2=3) > 0
        one_shot = np.where(is_noisier[..., None, None], as_seen, as_moved)
        return Scattered(self._data, replace(circuits, one_shot=one_shot), one_shot)

    def _state(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        evolution, errors = self._response.shifted(shifts)
        return evolution @ self._snapshots, errors

    def _predict(self, shifts: np.ndarray) -> np.ndarray:
        return self._data.circuits.gather(self._data.predict(*self._state(shifts)))

    def _precision(self, job: int) -> np.ndarray:
        return np.linalg.inv(self._one_shot) * self._jobs[job].pooled_shots[..., None, None]

    def _scores(self, job: int, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By delay, the slope of a job's log-likelihood in its shifts, and their information."""
        shifts, steps = self._values[job], self._response.small_steps
        here = self._predict(shifts)
        slopes = np.array(
            [(self._predict(shifts + step) - here) / step.sum() for step in np.diag(steps)[moving]]
        )
        weighted = (self._precision(job) @ slopes[..., None])[..., 0]
        scores = np.einsum("kpcv,pcv->pk", weighted, self._jobs[job].pooled - here)
        return scores, np.einsum("kpcv,lpcv->pkl", weighted, slopes)

    def _covariance(self, informations: np.ndarray) -> np.ndarray:
        total = informations.sum(axis=0)
        return np.linalg.inv(total + np.eye(len(total)) / _UNSEEN_WIDTH**2)

    def _with_errors(self, moving: np.ndarray) -> Shifts:
        """Scores that vary between delays by more than their information show scatter."""
        count = len(self._jobs)
        scores, informations = zip(*(self._scores(j, moving) for j in range(count)), strict=True)
        expected = np.einsum("jpkk->k", np.array(informations))
        if self._shared_settings.any():
            expected *= (count - 1) / count  # The shared snapshots have taken the rest.
        excess = (np.square(scores).sum(axis=(0, 1)) / expected.clip(1e-300)).clip(1)
        variances = np.array([self._covariance(each).diagonal() for each in informations])
        directions = [d for d, kept in zip(self._response.directions, moving, strict=True) if kept]
        # The later half of the delays holds nearly all the information on a rate.
        freedom = (count - 1) * np.count_nonzero(self._data.sizes) / 2
        return Shifts(directions, self._values[:, moving], np.sqrt(variances * excess), freedom)

    def _refit_snapshots(self, jobs: list[int]) -> None:
        if self._shared_settings.any():
            parts = [(self._jobs[job], self._values[job]) for job in jobs]
            self._snapshots = self._least_squares(parts, self._fit.point.snapshots)

    def _least_squares(
        self, parts: list[tuple[Circuits, np.ndarray]], start: np.ndarray
    ) -> np.ndarray:
        """The best R for circuits with these shifts, on the settings that two jobs measured."""
        size = start.shape[1]
        hessian, gradient = np.eye(size * (size - 1)) / _UNMEASURED_WIDTH**2, np.zeros(1)
        for circuits, shifts in parts:
            evolution, errors = self._response.shifted(shifts)
            data = Scattered(self._data, circuits.without(~self._shared_settings), self._one_shot)
            quadratic = data.quadratic(evolution @ start, errors, cautious=False)
            on_coordinates = np.kron(evolution[:, 1:, 1:], np.eye(size)[None])
            hessian = hessian + on_coordinates.swapaxes(1, 2) @ quadratic.hessian @ on_coordinates
            gradient = gradient + on_coordinates.swapaxes(1, 2) @ quadratic.gradient[..., None]
        return start - unflatten(np.linalg.solve(hessian, gradient)[..., 0])

    def _scan_frequencies(self, job: int) -> None:
        """Start from the best frequency on a grid, since a drift may be many turns."""
        sweep = self._data.lengths.sum()
        reach = min(int(np.pi * sweep / _SCAN_STEP), _MOST_SCANNED)
        grid = np.array(sorted(range(-reach, reach + 1), key=abs)) * _SCAN_STEP / sweep
        precision, shifts = self._precision(job), self._values[job]

        def misfit(index: int, frequency: float) -> float:
            shifts[index] = frequency
            gaps = self._jobs[job].pooled - self._predict(shifts)
            return float(np.einsum("pcv,pcvw,pcw->", gaps, precision, gaps))

        for index, direction in enumerate(self._response.directions):
            if direction.kind == "frequency" or "angle" in direction.kind:
                shifts[index] = grid[np.argmin([misfit(index, each) for each in grid])]


def spanning_jobs(circuits: Circuits) -> list[int]:
    """The jobs that measured most of the delays."""
    delays, present = circuits.measured.any(axis=1).sum(), circuits.shots > 0
    pairs = np.unique(np.column_stack([circuits.jobs[present], np.nonzero(present)[1]]), axis=0)
    return np.flatnonzero(np.bincount(pairs[:, 0]) > _SPANS_THE_DELAYS * delays).tolist()

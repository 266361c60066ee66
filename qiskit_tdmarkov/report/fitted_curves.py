"""The measured curves beside the models, as a report keeps them for its figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data.curves import Curves
from ..data.runs import CurveRun, Readout
from ..dynamics.hidden import parts_about
from ..fit.physical.aliases import beats_of
from ..fit.physical.least_squares import PhysicalFit
from ..processes.own_terms import named

_POINTS_A_TURN, _FEWEST_POINTS, _MOST_POINTS = 16, 100, 1500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedCurve:
    """One curve of ``report.curves``. For tomography it is the coherence under one sequence.

    Attributes:
        kind: ``"t1"``, ``"ramsey"``, ``"echo"``, ``"coherence"``, or empty for another setting.
        preparation: Its state; empty for a coherence.
        measurement: Its axis, likewise.
        echoes: How many π pulses it played.
        pulse_axes: Their axes.
        osc_freq: Its artificial detuning in Hz.
        job: The job that measured it, if that is known.
        is_probability: Whether the values are chances of reading 1. A signal with no calibration
            points is instead scaled to run from 0 to 1.
        times: The delays in seconds.
        values: What was measured.
        errors: The standard error of each, with any scatter.
        is_used: Marks those that the fits used.
        fitted: The physical model at those delays.
        smooth_times: Closer delays, for drawing.
        smooth_fitted: The physical model at those.
        smooth_constant: And the best constant Lindbladian.
    """

    kind: str
    preparation: str = ""
    measurement: str = ""
    echoes: int = 0
    pulse_axes: str = "X"
    osc_freq: float = 0.0
    job: str = ""
    is_probability: bool = True
    times: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    is_used: np.ndarray
    fitted: np.ndarray
    smooth_times: np.ndarray
    smooth_fitted: np.ndarray
    smooth_constant: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_used", np.asarray(self.is_used, bool))

    def __repr__(self) -> str:
        name = self.kind or f"{self.preparation} along {self.measurement}"
        return f"<FittedCurve: {name}, {len(self.times)} points>"


def _by_run(fit: PhysicalFit) -> Iterator[tuple[CurveRun, np.ndarray, np.ndarray, Readout]]:
    """Each run with its row, its snapshots and its coefficients."""
    for job, row in zip(fit.model.jobs, fit.rows, strict=True):
        assert isinstance(job, Curves)
        snapshots = fit.model.snapshots(row)
        yield from ((run, row, snapshots, each) for run, each in job.readouts(snapshots))


def _smooth_times(fit: PhysicalFit, times: np.ndarray, frequency: float) -> np.ndarray:
    fastest = abs(frequency) + sum(beats_of(fit).values()) / fit.model.space.data.unit
    count = np.clip(_POINTS_A_TURN * fastest * times[-1], _FEWEST_POINTS, _MOST_POINTS)
    return np.linspace(times[0], times[-1], int(count))


def fitted_curves(best: PhysicalFit, constant: PhysicalFit) -> Iterator[FittedCurve]:
    """Each curve of each run."""
    unit = best.model.space.data.unit
    detuning = float(np.mean(best.values[named("frequency", 0)])) / (2 * np.pi * unit)
    for (run, row, _, readout), (_, plain_row, _, plain) in zip(
        _by_run(best), _by_run(constant), strict=True
    ):
        fitted = readout.values
        for curve, label in enumerate(run.labels):
            own, (echoes, axes, osc_freq) = run.curves == curve, label.played
            times = _smooth_times(
                best, run.times[own], detuning * (label.kind == "ramsey") - osc_freq
            )
            smooth = [
                run.draw(
                    curve, times, fit.model.channels(values, times / unit, label.schedule), each
                )
                for fit, values, each in ((best, row, readout), (constant, plain_row, plain))
            ]
            yield FittedCurve(
                kind=label.kind,
                preparation=label.preparation,
                measurement=label.measurement,
                echoes=echoes,
                pulse_axes=axes,
                osc_freq=osc_freq,
                job=run.job,
                is_probability=run.scaled.is_probability,
                times=run.times[own],
                values=run.scaled.values[own],
                errors=np.sqrt(run.variances[own]),
                is_used=run.kept[own],
                fitted=fitted[own],
                smooth_times=times,
                smooth_fitted=smooth[0],
                smooth_constant=smooth[1],
            )


def fitted_coherences(best: PhysicalFit, constant: PhysicalFit) -> Iterator[FittedCurve]:
    """The size of the coherence under each sequence, with SPAM taken out."""
    data, turn = best.model.space.data, best.model.space.turns[0]
    information, pulls = np.zeros((len(data.times), 2, 2)), np.zeros((len(data.times), 2))
    for run, _, snapshots, readout in _by_run(best):
        sizes = _sizes(snapshots)
        of_unit_size = snapshots / sizes.clip(1e-12)[:, None, None]
        slopes = run.response(of_unit_size @ parts_about(turn)[1:, None], readout).T
        gaps = run.scaled.values - readout.values + sizes[run.points] * slopes[:, 0]
        np.add.at(
            information,
            run.points,
            run.weights[:, None, None] * slopes[..., None] * slopes[:, None],
        )
        np.add.at(pulls, run.points, (run.weights * gaps)[:, None] * slopes)
    covariance = np.linalg.inv(information + np.eye(2))
    measured = np.linalg.norm(np.vecdot(covariance, pulls[:, None]), axis=1)
    for schedule, points in data.sequences.items():
        if (points := points[information[points, 0, 0] > 1]).size:
            times = _smooth_times(best, data.times[points], 0.0)
            smooth = [
                _sizes(f.model.channels(f.rows[0], times / data.unit, schedule))
                for f in (best, constant)
            ]
            yield FittedCurve(
                kind="coherence",
                echoes=schedule.echoes,
                pulse_axes=getattr(schedule, "axes", "X"),
                times=data.times[points],
                values=measured[points],
                errors=np.sqrt(covariance[points, 0, 0]),
                is_used=np.ones(len(points)),
                fitted=_sizes(best.snapshots)[points],
                smooth_times=times,
                smooth_fitted=smooth[0],
                smooth_constant=smooth[1],
            )


def _sizes(snapshots: np.ndarray) -> np.ndarray:
    """The rms length of what becomes of the states on the equator, within the equator."""
    return np.linalg.norm(snapshots[:, 1:3, 1:3], axis=(1, 2)) / np.sqrt(2)

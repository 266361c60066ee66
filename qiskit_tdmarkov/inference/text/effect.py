"""The effect size, beside what it should be weighed against."""

import math

import numpy as np

from ...algebra.basis import to_transfer
from ..findings import Findings
from ..fitting.likelihoods import observe
from ..fitting.repeating import Repeating


def effect_row(report: Findings) -> str:
    """The effect size, the shot noise, and the size of all the noise that the sweep shows."""
    text = f"{report.effect_size:.4f} rms in probability, beyond Markovian"
    whole = (
        "the whole decay and turning" if report.series.gate is None else "the gate's whole error"
    )
    scales = {"shot noise": report.scatter.shot_noise, whole: _whole_change(report)}
    known = [f"{size:.2g} of {name}" for name, size in scales.items() if not math.isnan(size)]
    return f"{text}, beside {' and '.join(known)}" if known else text


def _whole_change(report: Findings) -> float:
    """The rms gap in outcome probability between the snapshots and qubits that have no noise."""
    snapshots = to_transfer(report.snapshots)
    data = observe(report.series)
    ideal = np.broadcast_to(np.eye(snapshots.shape[-1]), (len(data.times), *snapshots.shape[1:]))
    if isinstance(data.stepping, Repeating):
        ideal = data.stepping.frames()
    measured = ideal.copy()
    measured[-len(snapshots) :] = snapshots
    change = data.predict(measured - ideal, data.spam.ideal)
    return float(np.sqrt(np.mean(data.gaps(data.values + change) ** 2)))

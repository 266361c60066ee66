"""The fields of a report on curves, and what echoes add to one on tomography."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...algebra.basis import from_transfer
from ...algebra.coordinates import to_natural
from ...data.settings import fringe_times
from ...dynamics.hidden import coherences
from ...dynamics.schedule import WAIT
from ...fit.physical.least_squares import PhysicalFit
from ...fit.physical.selection import LEVEL
from ...processes.additions import CauseOn, Trend
from ...processes.own_terms import kind_and_qubit, named
from ...report.findings import Term
from ...report.fitted_curves import fitted_coherences, fitted_curves
from ...report.parameters import lower_bounds
from ...report.verdict import Verdict
from ...report.wandering import Scatter, Source, described_change, drift_of
from ...scatter.curve_noise import WANDERING
from ..decision import Decision
from ..estimates import DETECTION_POWER
from ..explaining import own_model
from ..numbers import Numbers
from .checks import unseen_departure
from .evidence import CurveEvidence
from .markovian import levelled
from .model import curves_of

# No coherence or population is let fall below this in one interval.
_FAINTEST = 1e-6


def echo_fields(
    evidence: CurveEvidence, numbers: Numbers, of_free_decay: dict[str, Any]
) -> dict[str, Any]:
    """Those of the free decay's tomography, with what all the sequences say together."""
    selection = evidence.physical.selection
    return of_free_decay | {
        "effect_size": max(of_free_decay["effect_size"], _effect_size(evidence)),
        "parameters": numbers.constant,
        "lower_bounds": lower_bounds(numbers.constant),
        "curves": tuple(fitted_coherences(_standing(evidence), selection.constant)),
    }


def curve_fields(evidence: CurveEvidence, decision: Decision, numbers: Numbers) -> dict[str, Any]:
    """Curves fix no snapshots, so those and the generators are the physical model's."""
    best, constant = _standing(evidence), evidence.physical.selection.constant
    times, terms = np.union1d([0.0], evidence.series.times), best.model.space.terms
    row = best.model.to_pooled_row(best.values) @ best.vector
    snapshots = best.model.channels(row, times / best.model.space.data.unit, WAIT)
    own, measured = own_model(constant), slice(int(evidence.series.times[0] > 0), None)
    signed = _generators(best, snapshots, times)
    lindbladians = _generators(best, snapshots, times, without_revivals=True)
    scales = np.where(np.arange(len(terms.names)) < len(terms.paulis), 2 * np.pi, 1)
    values = (signed @ terms.readers.T / scales)[measured].T
    revivals = (
        _revivals(evidence, snapshots, times) if decision.verdict is Verdict.NON_MARKOVIAN else []
    )
    return {
        "effect_size": _effect_size(evidence),
        "detection_limit": unseen_departure(evidence, evidence.alpha, DETECTION_POWER),
        "scatter": _scatter(evidence),
        "parameters": numbers.constant,
        "lower_bounds": lower_bounds(numbers.constant),
        "terms": {
            name: Term(each, each * 0 + math.inf)
            for name, each in zip(terms.names, values, strict=True)
        },
        "varying": _varying(best),
        "jump_operators": dict(terms.jumps),
        "violations": revivals,
        "negative_rates": ("rate[Z]",) * len(revivals),
        "constant": replace(
            own, times=times, generators=own.generators.repeat(len(times) - 1, axis=0)
        ),
        "piecewise": replace(own, times=times, generators=to_natural(lindbladians)),
        "snapshots": from_transfer(snapshots[measured]),
        "curves": tuple(fitted_curves(best, constant)),
    }


def _standing(evidence: CurveEvidence) -> PhysicalFit:
    """The fit that the numbers are read from."""
    selection = evidence.physical.selection
    return selection.best if evidence.p_values["constant"] < LEVEL else selection.constant


def _generators(
    fit: PhysicalFit, snapshots: np.ndarray, times: np.ndarray, *, without_revivals: bool = False
) -> np.ndarray:
    """Those of an undriven qubit from each snapshot to the next, in coordinates."""
    sizes = np.array([snapshots[:, 3, 3], coherences(snapshots)]).clip(_FAINTEST)
    if without_revivals:
        sizes = np.minimum.accumulate(sizes, axis=1)
    relaxed, decayed = -np.diff(np.log(sizes))
    dephased = (decayed - relaxed / 2).clip(0 if without_revivals else None)
    steady = np.mean(fit.values[named("frequency", 0)]) * times / fit.model.space.data.unit
    beside = np.unwrap(
        np.angle((snapshots[:, 1, 1] + 1j * snapshots[:, 1, 2]) * np.exp(-1j * steady))
    )
    changes = [fit.model.terms[named(kind, 0)].change for kind in WANDERING]
    return (
        np.transpose([np.diff(steady + beside), dephased, relaxed])
        / np.diff(times)[:, None]
        @ changes
    )


def _revivals(
    evidence: CurveEvidence, snapshots: np.ndarray, times: np.ndarray
) -> list[tuple[float, float]]:
    """The spans within the fringes over which the coherence climbs by more than the noise."""
    if evidence.p_revival(evidence.comparison) >= evidence.alpha:
        return []
    sizes = coherences(snapshots)[times <= fringe_times(evidence.series)[-1]]
    edges = np.flatnonzero(np.diff(np.diff(sizes) > 0, prepend=False, append=False)).reshape(-1, 2)
    climbs = sizes[edges[:, 1]] - sizes[edges[:, 0]]
    least = min(2 * _noise(evidence, with_scatter=True), climbs.max(initial=0))
    return [
        (float(times[edges[k, 0]]), float(times[edges[k, 1]]))
        for k in np.argsort(-climbs)
        if climbs[k] >= least
    ]


def _varying(fit: PhysicalFit) -> tuple[str, ...]:
    names = {"frequency": "H[Z]", "dephasing": "rate[Z]", "relaxation": "rate[-]"}
    kinds = [kind_and_qubit(each.term)[0] for each in fit.model.all(Trend)]
    kinds += [
        "dephasing" if each.sets_frequency else "relaxation" for each in fit.model.all(CauseOn)
    ]
    return tuple(name for kind, name in names.items() if kind in kinds)


def _effect_size(evidence: CurveEvidence) -> float:
    """The rms gap between the data and the best process without memory, less the share of noise."""
    data = evidence.comparison.data
    rival = levelled(evidence.smooth) if evidence.has_echoes else evidence.markovian
    deviance = data.deviances(rival.values).sum()
    best = evidence.selection.best
    wider = [
        best,
        *(evidence.with_gains if evidence.has_echoes and best.cost > evidence.smooth.cost else ()),
    ]
    by_chance = min(data.deviances(each.predicted).sum() for each in wider)
    share = max(deviance - by_chance, 0) / max(deviance, 1e-300)
    return float(np.sqrt(share * np.mean(data.gaps(rival.values) ** 2)))


def _noise(evidence: CurveEvidence, *, with_scatter: bool) -> float:
    """The rms noise of a value. Where none was stated, all of it counts as the readout's."""
    pairs = zip(evidence.comparison.data.runs, evidence.physical.noise, strict=True)
    variances = [
        e.variances if with_scatter or not run.scaled.is_stated else e.known for run, e in pairs
    ]
    return float(np.sqrt(np.concatenate(variances).mean()))


def _scatter(evidence: CurveEvidence) -> Scatter:
    physical, best = evidence.physical, evidence.physical.selection.best
    whole, shots = (_noise(evidence, with_scatter=each) for each in (True, False))
    runs, sources = curves_of(best).runs, []
    for run, noise in zip(runs, physical.noise, strict=True):
        for kind, (size, added) in noise.parts.items():
            if kind in WANDERING:
                kind, size, unit = described_change(kind, size, best.model.space)
                sources.append(Source(kind, 0, "circuits", size, unit, evidence.series.shuffled))
            elif run.scaled.is_stated:
                sources.append(
                    Source("unspecific", None, "circuits", float(added.mean() ** 0.5), "")
                )
    outliers = [
        (float(time), run.labels[curve].preparation, run.labels[curve].measurement)
        for run in runs
        for time, curve in zip(run.times[~run.kept], run.curves[~run.kept], strict=True)
    ]
    drifts = tuple(drift_of(each, best.model.space) for each in physical.shifts)
    largest = {each.kind: each for each in sorted(sources, key=lambda each: each.size)}
    return Scatter(
        math.sqrt(max(whole**2 - shots**2, 0)),
        shots,
        tuple(largest.values()),
        drifts,
        tuple(outliers),
    )

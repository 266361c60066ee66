"""From the variances and shifts that were fitted to the `Scatter` that a report holds."""

import math

import numpy as np

from ..support.units import in_repetitions
from .evidence.account import Account
from .evidence.noise import SUSPICION, Noise
from .fitting.observations import Observations
from .fitting.scatter.residuals import Pattern
from .physical.jobs import Shift
from .physical.own_terms import kind_and_qubit
from .physical.setting import Setting
from .scatter import Scatter, Source

# Components overlap, so one that holds less of the variance than this is not worth a name.
_WORTH_NAMING = 0.1


def scatter_of(account: Account) -> Scatter:
    """The scatter that the fits allowed for."""
    noise, setting = account.noise, account.selection.best.model.setting
    drifts = tuple(_drift(each, setting) for each in account.shifts)
    if noise is None:
        return Scatter(0.0, _shot_noise(account), drifts=drifts)
    variances = noise.possible if noise.p_unclear < SUSPICION else noise.shown
    return Scatter(
        noise.residuals.rms(variances),
        _shot_noise(account),
        _sources(noise, variances, setting),
        drifts,
        _outliers(noise, account.shots),
    )


def _shot_noise(account: Account) -> float:
    circuits = account.shots.circuits
    one_shot = circuits.one_shot_covariance(account.selection.best.predicted)
    _, delay, setting = present = np.nonzero(circuits.shots)
    variances = np.diagonal(one_shot, axis1=2, axis2=3).mean(axis=2)[delay, setting]
    return math.sqrt(np.mean(variances / circuits.shots[present])) * circuits.to_probability


def _described(kind: str, size: float, setting: Setting) -> tuple[str, float, str]:
    """The name, size and unit of a change in a term, or in the SPAM.

    A term is fitted in radians or e-foldings over the median interval.
    """
    terms = {each.kind: each for each in (*setting.own, *setting.drives)}
    if kind not in terms:
        return kind, float(size), ""
    rate, is_rate = float(size / setting.data.unit), terms[kind].is_rate
    if setting.data.stepping.gate is None:
        return (kind, rate, "1/s") if is_rate else (kind, rate / (2 * np.pi), "Hz")
    name = {"frequency": "gate angle", "ZZ": "conditional phase"}.get(kind, kind)
    return name, rate, in_repetitions("1/s") if is_rate else "rad"


def _sources(noise: Noise, variances: np.ndarray, setting: Setting) -> tuple[Source, ...]:
    residuals = noise.residuals
    parts = {k: variances[k] * residuals.variance_of(k) for k in np.flatnonzero(variances).tolist()}
    sources = []
    for index in sorted(parts, key=lambda k: -parts[k]):
        if parts[index] < _WORTH_NAMING * sum(parts.values()):
            break
        component, size = residuals.components[index], math.sqrt(variances[index])
        between = "circuits" if component.pattern is Pattern.BY_CIRCUIT else "delays"
        certain = bool(noise.shown[index])
        if component.direction is None:
            sources.append(
                Source("unspecific", None, between, math.sqrt(parts[index]), "", certain)
            )
            continue
        direction = residuals.response.directions[component.direction]
        size = math.nan if component.pattern is Pattern.ROUGH else size
        kind, size, unit = _described(direction.kind, size, setting)
        sources.append(Source(kind, direction.qubit, between, size, unit, certain))
    return tuple(sources)


def _drift(shift: Shift, setting: Setting) -> Source:
    if (cause := shift.cause) is not None:
        (name, unit), *_ = cause.kind.units.items()
        is_idle = setting.data.stepping.gate is None
        sizes = shift.values ** (1 / cause.kind.values[0].per_time) / setting.data.unit
        return Source(
            name,
            cause.qubit,
            "jobs",
            float(np.ptp(sizes)),
            unit if is_idle else in_repetitions(unit),
        )
    kind, qubit = kind_and_qubit(shift.name)
    kind, size, unit = _described(kind, np.ptp(shift.values), setting)
    return Source(kind, qubit, "jobs", size, unit)


def _outliers(noise: Noise, data: Observations) -> tuple[tuple[float, str, str], ...]:
    labels = data.circuits.labels
    return tuple(
        (float(data.times[delay]), labels[setting][0], labels[setting][1])
        for delay, setting in np.argwhere(noise.outliers)
    )

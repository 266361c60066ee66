"""From the variances and shifts that were fitted to the `Scatter` that a report holds."""

import math

import numpy as np

from ..support.units import in_repetitions
from .evidence.drift import Drift
from .evidence.noise import Noise
from .evidence.record import Account
from .fitting.observations import Observations
from .fitting.scatter.directions import Direction
from .fitting.scatter.residuals import Pattern
from .scatter import Scatter, Source

# Components overlap, so one that holds less of the variance than this is not worth a name.
_WORTH_NAMING = 0.1


def scatter_of(account: Account) -> Scatter:
    """The scatter that the lenient trial allowed for."""
    data, noise = account.plain.fitter.data, account.noise
    drifts = () if account.drift is None else _drifts(account.drift, data)
    if noise is None:
        return Scatter(0.0, _shot_noise(account), drifts=drifts)
    variances = noise.shown if account.lenient.fitter is account.strict.fitter else noise.possible
    return Scatter(
        noise.residuals.rms(variances),
        _shot_noise(account),
        _sources(noise, variances, data),
        drifts,
        _outliers(noise, data),
    )


def _shot_noise(account: Account) -> float:
    circuits = account.plain.fitter.data.circuits
    one_shot = circuits.one_shot_covariance(account.plain.constancy.signed.predicted)
    _, delay, setting = present = np.nonzero(circuits.shots)
    variances = np.diagonal(one_shot, axis1=2, axis2=3).mean(axis=2)[delay, setting]
    return math.sqrt(np.mean(variances / circuits.shots[present])) * circuits.to_probability


def _in_units(direction: Direction, size: float, data: Observations) -> tuple[float, str]:
    """A generator's terms are fitted in radians or e-foldings over the median interval."""
    if not direction.of_generator:
        return float(size), ""
    rate = float(size / data.unit)
    if data.stepping.is_driven:
        return rate, in_repetitions("1/s") if direction.is_decay else "rad"
    return (rate, "1/s") if direction.is_decay else (rate / (2 * np.pi), "Hz")


def _sources(noise: Noise, variances: np.ndarray, data: Observations) -> tuple[Source, ...]:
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
        sized = _in_units(direction, size, data)
        sources.append(Source(direction.kind, direction.qubit, between, *sized, certain))
    return tuple(sources)


def _drifts(drift: Drift, data: Observations) -> tuple[Source, ...]:
    ranges = np.ptp(drift.shifts.values, axis=0)
    return tuple(
        Source(direction.kind, direction.qubit, "jobs", *_in_units(direction, size, data))
        for direction, size in zip(drift.shifts.directions, ranges, strict=True)
    )


def _outliers(noise: Noise, data: Observations) -> tuple[tuple[float, str, str], ...]:
    labels = data.circuits.labels
    return tuple(
        (float(data.times[delay]), labels[setting][0], labels[setting][1])
        for delay, setting in np.argwhere(noise.outliers)
    )

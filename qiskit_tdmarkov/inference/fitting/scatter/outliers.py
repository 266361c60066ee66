"""Circuits that no scatter of the others would explain, such as those that met a burst."""

import numpy as np
from scipy.special import chdtri

from .residuals import Residuals
from .variances import Variances, evaluate, fit_variances

# The chance that a series with no outlier is said to have one.
_FALSE_OUTLIER = 1e-3
# More outliers than this are a kind of scatter. Two are always allowed.
_MOST_SHARE, _ALWAYS_ALLOWED = 0.02, 2
# More than this at one delay are a bad snapshot, or a short revival.
_MOST_A_DELAY = 2


def outlier_limit(residuals: Residuals) -> float:
    """The χ² past which a circuit is an outlier."""
    circuits = residuals.circuits
    return float(chdtri(circuits.rows.shape[1], _FALSE_OUTLIER / circuits.measured.sum()))


def set_outliers_aside(residuals: Residuals, start: Variances) -> tuple[np.ndarray, Variances]:
    """Mark the outliers, by delay and setting, and fit every component without them.

    Outliers hide by inflating the variances. So the suspects are left out first, and each comes
    back unless it is still surprising at the variances of the rest.

    Args:
        residuals: Its blocks are left ignoring the outliers.
        start: The variances with no scatter by circuit, under which the suspects stand out.
    """
    everything, limit = np.ones(len(start.values), bool), outlier_limit(residuals)
    most = max(_ALWAYS_ALLOWED, int(_MOST_SHARE * residuals.circuits.measured.sum()))

    def worst(surprises: np.ndarray, count: int) -> np.ndarray:
        return surprises > max(limit, np.sort(surprises, axis=None)[-count - 1 :][0])

    # An outlier makes the other circuits of its delay surprising too, so each round takes only
    # the worst of a delay.
    suspects, found = np.zeros(residuals.circuits.measured.shape, bool), start
    for _ in range(_MOST_A_DELAY):
        surprises = _surprises(residuals, found) * ~suspects
        surprises *= surprises == surprises.max(axis=1, keepdims=True)
        if not (new := worst(surprises, most - suspects.sum())).any():
            break
        suspects |= new
        _ignore(residuals, suspects)
        found = evaluate(residuals.blocks, start.values)
    while True:
        _ignore(residuals, suspects)
        found = fit_variances(residuals.blocks, everything, found.values)
        if not suspects.any():
            break
        confirmed = suspects & (_surprises(residuals, found) > limit)
        if (confirmed == suspects).all():
            break
        suspects = confirmed

    elsewhere = np.zeros(suspects.shape)
    for index, delays in enumerate(residuals.stretches):
        if index not in residuals.measured_stretches:
            block = residuals.pooled_block(delays)
            elsewhere.flat[block.labels] = evaluate([block], found.values).surprises()[0]
    return suspects | worst(elsewhere, most), found


def _ignore(residuals: Residuals, settings: np.ndarray) -> None:
    for block in residuals.blocks:
        block.ignore(settings.ravel()[block.labels])


def _surprises(residuals: Residuals, variances: Variances) -> np.ndarray:
    """By delay and setting: the largest χ² of its mean and of the contrasts of its repeats."""
    largest = np.zeros(residuals.circuits.measured.shape)
    for block, surprises in zip(residuals.blocks, variances.surprises(), strict=True):
        np.maximum.at(largest.reshape(-1), block.labels, surprises)
    return largest

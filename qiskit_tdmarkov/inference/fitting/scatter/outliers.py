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
_MOST_ROUNDS = 5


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

    def worst(surprises: np.ndarray) -> np.ndarray:
        return surprises > max(limit, np.sort(surprises, axis=None)[-most - 1 :][0])

    def next_suspects(suspects: np.ndarray, surprises: np.ndarray) -> np.ndarray:
        # An outlier makes the rest of its delay surprising too, so only the worst of those joins.
        others = surprises * ~suspects
        joins = others == others.max(axis=1, keepdims=True)
        joins &= suspects.sum(axis=1, keepdims=True) < _MOST_A_DELAY
        return worst(surprises * (suspects | joins))

    suspects = np.zeros(residuals.circuits.measured.shape, bool)
    proposed, found = next_suspects(suspects, _surprises(residuals, start)), start
    for _ in range(_MOST_ROUNDS):
        suspects = proposed
        for block in residuals.blocks:
            block.ignore(suspects.ravel()[block.labels])
        found = fit_variances(residuals.blocks, everything, found.values)
        proposed = next_suspects(suspects, _surprises(residuals, found))
        if (proposed == suspects).all():
            break

    elsewhere = np.zeros(suspects.shape)
    for index, delays in enumerate(residuals.stretches):
        if index not in residuals.measured_stretches:
            block = residuals.pooled_block(delays)
            elsewhere.flat[block.labels] = evaluate([block], found.values).surprises()[0]
    return suspects | worst(elsewhere), found


def _surprises(residuals: Residuals, variances: Variances) -> np.ndarray:
    """By delay and setting: the largest χ² of its mean and of the contrasts of its repeats."""
    largest = np.zeros(residuals.circuits.measured.shape)
    for block, surprises in zip(residuals.blocks, variances.surprises(), strict=True):
        np.maximum.at(largest.reshape(-1), block.labels, surprises)
    return largest

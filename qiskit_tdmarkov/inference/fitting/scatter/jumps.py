"""A qubit whose rate or frequency jumps once while its delays are measured in turn.

A defect that moves into resonance does that to T1. As wandering it would be a rare draw, since all
but one of its changes are zero, and so it would pass for a generator that changes in time.
"""

import numpy as np
from scipy.special import logsumexp

from . import profiles
from .residuals import Pattern, Residuals
from .variances import evaluate

_ROUNDING = 1e-5


def objective_of_a_jump(residuals: Residuals) -> float:
    """The objective of shot noise and one jump, in the term that gains most by it.

    The likelihood is averaged over where the jump falls, which pays for the search.
    """
    here, most = evaluate(residuals.blocks, np.zeros(len(residuals.components))), 0.0
    for index, component in enumerate(residuals.components):
        if component.pattern is Pattern.BY_DELAY and component.of_generator:
            for block in range(len(residuals.measured_stretches)):
                most = max(most, _gain(*here.score(block, index)))
    return here.objective - most


def _gain(score: np.ndarray, information: np.ndarray) -> float:
    """From the score in the weights of a term's wandering. A variance gains z² - 1 - ln z²."""
    count = len(score)
    jumps = np.linalg.solve(profiles.wandering(count), profiles.jumps(count))
    variances = (jumps * (information @ jumps)).sum(axis=0)
    # A jump that the fit has taken up has no variance left, but for rounding.
    variances = variances.clip(_ROUNDING * variances.max() + np.finfo(float).tiny)
    squares = ((score @ jumps) ** 2 / variances).clip(1)
    return float(2 * logsumexp((squares - 1 - np.log(squares)) / 2, b=1 / len(squares)))

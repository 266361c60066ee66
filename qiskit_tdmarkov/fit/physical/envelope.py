"""A Markovian process near a physical model that is not one, as a start for a chain of steps.

No CP step can win back coherence that was lost. So the nearest such process turns as the model
does, and its coherence is the model's with each revival levelled out: an isotonic regression.
"""

import numpy as np
from scipy.optimize import isotonic_regression

from ...algebra.coordinates import flatten
from ...processes.additions import CauseOn, Trend
from ...processes.own_terms import named
from .guesses import without_cause
from .least_squares import PhysicalFit

# A fit has no slope by which to win back a coherence that is much fainter than this.
_FAINTEST = 0.02


def has_envelope(fit: PhysicalFit) -> bool:
    """Whether these are undriven idle qubits, whose causes only put factors on the coherences."""
    return fit.model.idles_apart and not fit.model.all(Trend)


def envelope(fit: PhysicalFit) -> np.ndarray:
    """The exponent Lₚ Δtₚ of each interval, in coordinates."""
    space, steady = fit.model.space, fit.model.without(fit.model.varying)
    values = fit.values
    for cause in fit.model.all(CauseOn):
        values = dict(without_cause(values, cause))
    row = steady.row({**values, **{named("dephasing", qubit): 0.0 for qubit in space.turns}})
    exponents, undephased = (
        np.outer(space.data.lengths, steady.generator(row)),
        steady.snapshots(row),
    )
    for qubit, turn in space.turns.items():
        factors, weights = _coherence_factors(fit.snapshots, undephased, qubit, space.turns)
        levelled = isotonic_regression(np.abs(factors[1:]), weights=weights[1:], increasing=False).x
        decays = -np.diff(np.log(levelled.clip(_FAINTEST, 1)), prepend=0)
        phases = np.diff(np.unwrap(np.angle(factors)))
        exponents += np.outer(decays, flatten(turn @ turn)) + np.outer(phases, flatten(turn))
    return exponents


def _coherence_factors(
    snapshots: np.ndarray, plain: np.ndarray, qubit: int, turns: dict[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """By delay, a qubit's coherence over that in plain snapshots, and the latter squared."""
    for other, each in turns.items():
        if other != qubit:
            plain = plain + plain @ each @ each  # This leaves out the other's coherence.
    turned = plain @ turns[qubit]
    weights = (turned**2).sum(axis=(1, 2)).clip(1e-100)
    overlaps = (snapshots * (1j * turned - turned @ turns[qubit])).sum(axis=(1, 2))
    return overlaps / weights, weights

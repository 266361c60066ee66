"""Quick fits of causes to one qubit's trace, from many starts at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fitting.spectrum import Spectrum
from .kind import Kind, Value, bounds, parts
from .traces import Trace

# The qubit's detuning, 1/T2, 1/T1, and the ⟨Z⟩ that it relaxes to.
OWN = (Value(), Value(0), Value(0), Value(-1, 1, per_time=False))
_SPAM_TERMS = 8
_STEP = 1e-6
_MAX_ITERATIONS = 25
# A fit ends when a step promises less than this in deviance, or this share of its misfit.
_TOLERANCE, _RELATIVE_TOLERANCE = 0.2, 5e-3
# A start is given up when this many times what a step promises would not catch the leader.
_OPTIMISM = 4
# The decay in the whole sweep that a start may have.
_DECAYS = np.geomspace(0.05, 20, 40)
# And the range of contrast, against that of the trace.
_SCALES = 0.85, 1.15


@dataclass(frozen=True)
class Sketch:
    """Causes on one qubit, as fitted to its trace.

    Attributes:
        kinds: The causes.
        values: The four of `OWN`, then each kind's.
        misfit: χ².
        seeds: The best starts, before they were fitted and so bent to make up for what is missing.
    """

    kinds: tuple[Kind, ...]
    values: np.ndarray
    misfit: float
    seeds: np.ndarray


def curves(
    kinds: Sequence[Kind], values: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coherence and the survival of ⟨Z⟩, for values along the last axis."""
    columns = np.moveaxis(values, -1, 0)[..., None]
    detuning, dephasing, relaxation = columns[:3]
    coherence = np.exp((2j * np.pi * detuning - dephasing) * times)
    survival = np.exp(-relaxation * times)
    for kind, part in zip(kinds, parts(kinds, len(OWN)), strict=True):
        coherence = coherence * kind.coherence(columns[part], times, dephasing)
        survival = survival * kind.survival(columns[part], times, relaxation)
    return coherence, survival


def aim(trace: Trace, spectrum: Spectrum, kinds: Sequence[Kind], causes: np.ndarray) -> np.ndarray:
    """Complete rows of the causes' values with the qubit's own that suit each, best first."""
    times, rates = trace.times, _DECAYS / trace.times[-1]
    values = np.hstack([np.zeros((len(causes), len(OWN))), causes])
    usual = 1 / times[-1]
    values[:, 1:4] = usual, usual, 1
    coherence, survival = curves(kinds, values, times)
    decays = np.exp(-np.outer(times, rates - usual))

    # With a free scale, χ² falls by (Re Σ w conj(model) c)² / Σ w |model|². The numerator is a
    # periodogram in the detuning, and then a short list in the decay.
    products = trace.weights * trace.coherence * coherence.conj()
    values[:, 0] = spectrum.frequencies[spectrum(products).argmax(axis=1)]
    # A Newton step finds the top of the peak, lest starts be ranked by their luck with the grid.
    turned = products * np.exp(-2j * np.pi * values[:, :1] * times)
    curvatures = np.maximum(np.abs(turned) @ times**2, 1e-300)
    values[:, 0] += (turned.imag @ times / curvatures).clip(-1 / times[-1], 1 / times[-1]) / (
        2 * np.pi
    )
    overlaps = (products * np.exp(-2j * np.pi * values[:, :1] * times)).real @ decays
    norms = trace.weights * np.abs(coherence) ** 2 @ decays**2
    # Where only one of X and Y was measured, the other half of the model meets no data.
    norms *= trace.measured[:2].mean() / trace.measured[:2].max()
    scales = ((overlaps + trace.spam_width**-2) / (norms + trace.spam_width**-2)).clip(*_SCALES)
    misfits = scales**2 * norms - 2 * scales * overlaps
    values[:, 1] = rates[misfits.argmin(axis=1)]

    # The survival is seen both as itself, and as one less the ⟨Z⟩ that is created.
    weights = np.einsum("tkk->kt", trace.information)[2:]
    seen = weights[0] * trace.values[:, 2] + weights[1] * (1 - trace.values[:, 3])
    population = weights.sum(axis=0) * survival**2 @ decays**2 - 2 * (seen * survival) @ decays
    values[:, 2] = rates[population.argmin(axis=1)]
    if trace.measured[2:].max() < 1:
        values[:, 2] = values[:, 1]
    return values[np.argsort(misfits.min(axis=1) + population.min(axis=1), kind="stable")]


def polish(
    trace: Trace, kinds: Sequence[Kind], starts: np.ndarray, goal: float
) -> tuple[np.ndarray, float]:
    """The best values and their χ², by Levenberg-Marquardt within the bounds.

    A start is given up once it plainly cannot reach the goal, or beat another.
    """
    lowest, highest = bounds(kinds, [*[Value()] * _SPAM_TERMS, *OWN])
    points = np.hstack([np.zeros((len(starts), _SPAM_TERMS)), starts])
    misfits, gradients, hessians = _expand(trace, kinds, points)
    damping, identity = np.full(len(points), 1e-3), np.eye(points.shape[1])
    live = np.arange(len(points))
    for iteration in range(_MAX_ITERATIONS):
        here, gradient = points[live], gradients[live]
        damped = hessians[live] * (1 + damping[live, None, None] * identity) + identity
        steps = _bounded_steps(gradient, damped, lowest - here, highest - here)

        promised = -(steps * gradient).sum(axis=1)
        going = promised > _TOLERANCE + _RELATIVE_TOLERANCE * misfits[live]
        if iteration >= max(len(kinds), 1):  # The more causes, the further off a good start is.
            going &= misfits[live] - _OPTIMISM * promised < min(goal, misfits.min())
        if not going.any():
            break
        live, moved = live[going], (here + steps).clip(lowest, highest)[going]
        misfit, gradient, hessian = _expand(trace, kinds, moved)
        fell = misfit < misfits[live]
        kept = live[fell]
        points[kept], misfits[kept] = moved[fell], misfit[fell]
        gradients[kept], hessians[kept] = gradient[fell], hessian[fell]
        damping[live] *= np.where(fell, 0.1, 20)
    best = misfits.argmin()
    return points[best, _SPAM_TERMS:], float(misfits[best])


def _bounded_steps(
    gradients: np.ndarray, hessians: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """Newton steps in which a value that would cross its bound stops there, and the rest adapt.

    Merely clipping would ruin a step, since T2 and a switching rate move only together.
    """
    held = ((lowest >= 0) & (gradients > 0)) | ((highest <= 0) & (gradients < 0))
    steps, identity = np.zeros_like(gradients), np.eye(gradients.shape[1])
    while True:
        equations = np.where(held[..., None], identity, hessians)
        wanted = np.linalg.solve(equations, np.where(held, steps, -gradients)[..., None])[..., 0]
        steps = wanted.clip(lowest, highest)
        crossed = ((wanted < lowest) | (wanted > highest)) & ~held
        if not crossed.any():
            return steps
        held |= crossed


def _expand(
    trace: Trace, kinds: Sequence[Kind], points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """χ², and half its gradient and Hessian, at each row of SPAM terms and values."""
    spam, values = points[:, :_SPAM_TERMS], points[:, _SPAM_TERMS:]
    nudged = values[:, None] + _STEP * np.eye(values.shape[1] + 1, values.shape[1], -1)
    with np.errstate(all="ignore"):
        coherence, survival = curves(kinds, nudged, trace.times)
        created = nudged[..., 3:4] * (1 - survival)
        models = np.stack([coherence.real, coherence.imag, survival, created], axis=-1)
        model = models[:, 0]

        # SPAM maps c by any affine map of the plane, scales the survival and offsets ⟨Z⟩.
        slopes = np.zeros((*points.shape, *model.shape[1:]))
        for part in (0, 1):
            slopes[:, 3 * part, :, part] = model[..., 0]
            slopes[:, 3 * part + 1, :, part] = model[..., 1]
            slopes[:, 3 * part + 2, :, part] = 1
        slopes[:, 6, :, 2], slopes[:, 7, :, 3] = model[..., 2], 1
        slopes[:, _SPAM_TERMS:] = (models[:, 1:] - model[:, None]) / _STEP
        gaps = model - trace.values + np.einsum("sk,sktv->stv", spam, slopes[:, :_SPAM_TERMS])

        # One product gives all three, with the residuals as a last row beside the slopes.
        rows = np.concatenate([slopes, gaps[:, None]], axis=1).swapaxes(1, 2) @ trace.roots
        rows = rows.swapaxes(1, 2).reshape(len(points), points.shape[1] + 1, -1)
        products = rows @ rows.swapaxes(1, 2)
    broken = ~np.isfinite(products).all(axis=(1, 2))
    products[broken] = 0
    prior = (np.arange(points.shape[1]) < _SPAM_TERMS) / trace.spam_width**2
    misfits = np.where(broken, np.inf, products[:, -1, -1] + points**2 @ prior)
    return misfits, products[:, -1, :-1] + prior * points, products[:, :-1, :-1] + np.diag(prior)

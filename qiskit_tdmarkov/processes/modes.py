"""Evolution under a constant generator. One decomposition serves every time and every slope."""

from functools import cache

import numpy as np

from ..algebra.basis import kron
from ..algebra.hidden import Joint
from ..data.clocks import Clock

# A fixed perturbation of this size parts eigenvalues that coincide, so that there is a basis.
_PARTING = 1e-13
# Eigenvalues that are closer than this are one.
_SAME = 1e-7
# The step of the finite difference of a gate's repetition, in radians or e-foldings.
_STEP = 1e-7


@cache
def _parting(size: int) -> np.ndarray:
    return _PARTING * np.random.default_rng(0).normal(size=(size, size))


def evolved(
    joint: Joint, terms: np.ndarray, clock: Clock, times: np.ndarray, unit: float
) -> np.ndarray:
    """The qubits' channel at each time, and after it its slope in each of their own terms.

    If the matrix that the clock raises to each time is V μ V⁻¹, a function f of it changes by
    V (F ∘ V⁻¹ δ V) V⁻¹, with the divided differences Fᵢⱼ = (f(μᵢ) - f(μⱼ)) / (μᵢ - μⱼ).
    """
    generators = joint.generators + _parting(len(joint.attach))
    matrices = clock.advance(generators, unit, joint.tick)
    values, right = np.linalg.eig(matrices)
    rates, rate_slopes = clock.rates(values.astype(complex), unit)
    left, growth = np.linalg.inv(right), np.exp(times[:, None] * rates[:, None])
    seen, prepared = joint.chances[:, None, None] * (joint.detach @ right), left @ joint.attach
    found = np.zeros((1 + len(terms), len(times), len(joint.detach), joint.attach.shape[1]))
    residues = seen.swapaxes(1, 2)[..., None] * prepared[:, :, None]
    found[0].flat = (growth @ residues.reshape(*rates.shape, -1)).real.sum(axis=0)
    if not len(terms):
        return found

    whole = kron(np.eye(len(joint.tick)), terms)[:, None]
    changes = (clock.advance(generators + _STEP * whole, unit, joint.tick) - matrices) / _STEP
    gaps = values[:, None, :, None] - values[:, None, None]
    is_same = np.abs(gaps) < _SAME
    differences = np.where(
        is_same,
        (times[:, None] * growth * rate_slopes[:, None])[..., None],
        (growth[..., None] - growth[:, :, None]) / np.where(is_same, 1, gaps),
    )
    for slope, change in zip(found[1:], left @ changes @ right, strict=True):
        in_modes = differences * change[:, None]
        slope[:] = (seen[:, None] @ (in_modes @ prepared[:, None])).real.sum(axis=0)
    return found

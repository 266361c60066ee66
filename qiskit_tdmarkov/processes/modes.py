"""Evolution under a constant generator. One decomposition serves every time and every slope."""

from functools import cache

import numpy as np

from ..algebra.factors import batches
from ..algebra.hidden import Joint
from ..data.clocks import Clock

# A fixed perturbation of this size parts eigenvalues that coincide, so that there is a basis.
_PARTING = 1e-13
# Eigenvalues that are closer than this are one.
_SAME = 1e-7


@cache
def _parting(size: int) -> np.ndarray:
    return _PARTING * np.random.default_rng(0).normal(size=(size, size))


def evolved(joint: Joint, clock: Clock, times: np.ndarray, unit: float) -> np.ndarray:
    """The qubits' channel at each time, and after it its change in each nudged system.

    The clock raises a matrix V μ V⁻¹ to each time, so the channel is a sum over modes: what is seen
    of each, times its growth, times what is prepared of it. The rest is first-order perturbation
    theory. A change C in the basis of the modes turns them by Cᵢⱼ / (μᵢ - μⱼ), and between modes
    that coincide it changes their growth instead.

    Args:
        joint: Every array but the chances has a further first axis: the system, then nudged ones.
        clock: Says how a generator makes time pass.
        times: In the unit of the generators.
        unit: That unit, in the clock's own.
    """
    generators = joint.generators + _parting(joint.generators.shape[-1])
    matrices = clock.advance(generators, unit, joint.tick[:, None])
    values, right = np.linalg.eig(matrices[0])
    rates, rate_slopes = clock.rates(values.astype(complex), unit)
    left, growth = np.linalg.inv(right), np.exp(times[:, None] * rates.ravel())
    seen = joint.detach[:, None] @ (joint.chances[:, None, None] * right)
    prepared = left @ joint.attach[:, None]
    if len(seen) == 1:
        return _summed(growth, seen[0], prepared)

    changes = left @ (matrices[1:] - matrices[0]) @ right
    gaps = values[:, :, None] - values[:, None]
    is_same = np.abs(gaps) < _SAME
    turns = changes * (~is_same / np.where(is_same, 1, gaps))
    prepared[1:] += turns @ prepared[0] - prepared[0]
    seen[1:] -= seen[0] @ turns + seen[0]
    faster = times[:, None] * growth * rate_slopes.ravel()
    found = _summed(growth, seen[0], prepared)
    found[1:] += _summed(faster, seen[0], (changes * is_same) @ prepared[0])
    found[1:] += _summed(growth, prepared[0].mT, seen[1:].mT).mT
    return found


def _summed(growth: np.ndarray, left: np.ndarray, rights: np.ndarray) -> np.ndarray:
    """Re Σ left · diag(growth) · right over the samples, for each of some rights and each time."""
    rows = left.swapaxes(0, 1).reshape(left.shape[1], -1)
    columns = rights.transpose(0, 3, 1, 2).reshape(-1, rows.shape[1])
    # As pairs of real numbers, the real part of a product is a dot product with the conjugate.
    pairs = np.conjugate(columns, dtype=complex, order="C").view(float)
    sums = np.empty((len(pairs), len(growth), len(rows)))
    for some in batches(len(growth), rows.size):
        grown = np.multiply(growth[some, None], rows, order="C").view(float)
        sums[:, some] = (pairs @ grown.reshape(-1, pairs.shape[1]).T).reshape(
            len(pairs), -1, len(rows)
        )
    return sums.reshape(len(rights), -1, *sums.shape[1:]).transpose(0, 2, 3, 1)

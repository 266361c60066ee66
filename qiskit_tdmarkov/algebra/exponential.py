"""Batched matrix exponentials, and the quadrature that differentiates them."""

from functools import cache
from math import ceil, factorial, log2

import numpy as np

_TERMS = 16
_RADIUS = 0.7  # Sixteen Taylor terms reach machine precision inside this norm.
_INVERSE_FACTORIALS = np.array([1 / factorial(k) for k in range(_TERMS)])
_MAX_NODES = 256


def _size(matrices: np.ndarray) -> float:
    return float(np.abs(matrices).sum(axis=-1).max(initial=0))


def _expm_at(matrices: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """exp(s A) for each fraction s up to 1, with shape (..., fractions, n, n).

    SciPy's ``expm`` loops over a batch and shares no work between fractions.
    """
    *batch, n, _ = matrices.shape
    squarings = ceil(log2(max(_size(matrices) / _RADIUS, 1)))
    powers = np.empty((*batch, _TERMS, n, n), dtype=matrices.dtype)
    powers[..., 0, :, :] = np.eye(n)
    factor = matrices / 2.0**squarings
    for known in (1, 2, 4, 8):
        tall = powers[..., :known, :, :].reshape(*batch, known * n, n)
        powers[..., known : 2 * known, :, :] = (tall @ factor).reshape(*batch, known, n, n)
        factor = factor @ factor
    weights = fractions[:, None] ** np.arange(_TERMS) * _INVERSE_FACTORIALS
    result = (weights @ powers.reshape(*batch, _TERMS, n * n)).reshape(*batch, len(weights), n, n)
    for _ in range(squarings):
        result = result @ result
    return result


def expm(matrices: np.ndarray) -> np.ndarray:
    """The exponential of each matrix in a batch."""
    return _expm_at(matrices, np.ones(1))[..., 0, :, :]


@cache
def _gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def derivative_factors(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Stacks such that exp(A + E) - exp(A) = Σₖ left[k] E right[k], to first order in E.

    They are a Gauss rule for ∫ exp((1 - s) A) E exp(s A) ds, which, unlike a formula in the
    eigenvectors, holds for defective matrices too. Both have shape (..., nodes, n, n).
    """
    nodes, weights = _gauss_legendre(min(4 + ceil(0.8 * _size(matrices)), _MAX_NODES))
    right = _expm_at(matrices, nodes)
    return weights[:, None, None] * right[..., ::-1, :, :], right


def accumulate(steps: np.ndarray) -> np.ndarray:
    """The running products Θₚ ⋯ Θ₁ along the first axis."""
    products = np.array(steps)
    reach = 1
    while reach < len(products):
        products[reach:] = products[reach:] @ products[:-reach]
        reach *= 2
    return products

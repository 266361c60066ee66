"""Cholesky factors, and batches that keep temporary arrays small."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv
from scipy.linalg.lapack import dgesv, dpotrf, dtrtri

# Temporary arrays of about this many entries stay in the processor's cache.
_BATCH_ENTRIES = 2**17


def batch_size(entries_each: int) -> int:
    """How many items to work on together: all of a qubit's delays, but only a few of a pair's."""
    return max(_BATCH_ENTRIES // entries_each, 1)


def batches(count: int, entries_each: int) -> Iterator[slice]:
    """Runs of items of that length."""
    size = batch_size(entries_each)
    return (slice(first, first + size) for first in range(0, count, size))


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A⁻¹ b. For a small A, the checks in NumPy's own take as long as the solution."""
    *_, solution, failed = dgesv(matrix, right)
    if failed:
        raise np.linalg.LinAlgError("the Newton system is singular")
    return solution


class Cholesky:
    """The lower triangular L with L Lᵀ = A. The matrix A is overwritten.

    Raises:
        LinAlgError: A is not positive definite.
    """

    def __init__(self, matrix: np.ndarray) -> None:
        # LAPACK reads by columns, so it takes the transposes of our arrays without a copy.
        self.lower, failed = dpotrf(matrix.T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the Newton system is not positive definite")

    def forward(self, right: np.ndarray) -> np.ndarray:
        """L⁻¹ b, for a vector or a matrix b."""
        if right.ndim == 1:
            return dtrsv(self.lower, right, lower=1)
        return dtrsm(1.0, self.lower, right.T, side=1, lower=1, trans_a=1).T

    def backward(self, right: np.ndarray) -> np.ndarray:
        """L⁻ᵀ b, for a vector or a matrix b."""
        if right.ndim == 1:
            return dtrsv(self.lower, right, lower=1, trans=1)
        return dtrsm(1.0, self.lower, right.T, side=1, lower=1).T

    def solve(self, right: np.ndarray) -> np.ndarray:
        """A⁻¹ b."""
        return self.backward(self.forward(right))

    def inverse_root(self) -> np.ndarray:
        """L⁻¹."""
        return dtrtri(self.lower, lower=1)[0]

    def inverse(self) -> np.ndarray:
        """A⁻¹."""
        root = self.inverse_root()
        return root.T @ root

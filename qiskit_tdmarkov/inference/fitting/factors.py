"""Cholesky factors, in single precision where that is enough.

A pair's Newton matrices have 240 rows, and nearly all of its time goes into them. They only set
the direction of a step and the size of an error bar, for which three digits are plenty, and
single precision is twice as fast. Deviances are always in double precision. Each factorisation
checks how many digits it lost, and where too few are left the work is done again in double.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

Precision = type[np.floating[Any]]
_Result = TypeVar("_Result")

# Single precision has seven digits. If cancellation shrinks a pivot by this much, the worst
# direction is still right to 2%, and most are far better.
_MOST_CANCELLATION = 3e5
# Temporary arrays of about this many entries stay in the processor's cache.
_BATCH_ENTRIES = 2**17


class PrecisionError(np.linalg.LinAlgError):
    """Single precision is not enough for this matrix."""


def in_enough_precision(first: Precision, work: Callable[[Precision], _Result]) -> _Result:
    """Do some work in one precision, and again in double if that proves too little."""
    try:
        return work(first)
    except PrecisionError:
        return work(np.float64)


def batch_size(entries_each: int) -> int:
    """How many items to work on together: all of a qubit's delays, but only a few of a pair's."""
    return max(_BATCH_ENTRIES // entries_each, 1)


def batches(count: int, entries_each: int) -> Iterator[slice]:
    """Runs of items of that length."""
    size = batch_size(entries_each)
    return (slice(first, first + size) for first in range(0, count, size))


@cache
def _routines(dtype: np.dtype) -> tuple[Any, ...]:
    return (
        *get_lapack_funcs(("potrf", "trtri"), dtype=dtype),
        *get_blas_funcs(("trsv", "trsm"), dtype=dtype),
    )


class Cholesky:
    """The lower triangular L with L Lᵀ = A.

    Args:
        matrix: A, which is overwritten.
        scale: If A is a sum or a difference, the diagonal of the part whose rounding it inherits.
            If that part is in single precision, so is the factor.

    Raises:
        PrecisionError: A, or that part of it, is in single precision and needs more.
        LinAlgError: A is not positive definite.
    """

    def __init__(self, matrix: np.ndarray, scale: np.ndarray | None = None) -> None:
        if scale is None:
            scale = matrix.diagonal().copy()
        # LAPACK reads by columns, so it takes the transposes of our arrays without a copy.
        self.lower, failed = _routines(matrix.dtype)[0](matrix.T, lower=1, overwrite_a=1)
        if np.float32 in (matrix.dtype, scale.dtype):
            if failed or not (scale < _MOST_CANCELLATION * self.lower.diagonal() ** 2).all():
                raise PrecisionError("the Newton system needs double precision")
            self.lower = self.lower.astype(np.float32, copy=False)
        if failed:
            raise np.linalg.LinAlgError("the Newton system is not positive definite")
        _, self._invert, self._solve_one, self._solve_many = _routines(self.lower.dtype)

    def forward(self, right: np.ndarray) -> np.ndarray:
        """L⁻¹ b, for a vector or a matrix b."""
        if right.ndim == 1:
            return self._solve_one(self.lower, right, lower=1)
        return self._solve_many(1.0, self.lower, right.T, side=1, lower=1, trans_a=1).T

    def backward(self, right: np.ndarray) -> np.ndarray:
        """L⁻ᵀ b, for a vector or a matrix b."""
        if right.ndim == 1:
            return self._solve_one(self.lower, right, lower=1, trans=1)
        return self._solve_many(1.0, self.lower, right.T, side=1, lower=1).T

    def solve(self, right: np.ndarray) -> np.ndarray:
        """A⁻¹ b."""
        return self.backward(self.forward(right))

    def inverse_root(self) -> np.ndarray:
        """L⁻¹."""
        return self._invert(self.lower, lower=1)[0]

    def inverse(self) -> np.ndarray:
        """A⁻¹."""
        root = self.inverse_root()
        return root.T @ root

"""Transfer matrices and generators as flat vectors.

Trace preservation fixes the first row of either in the Pauli basis. The other rows, laid end to
end, are its coordinates: 12 for a qubit and 240 for a pair.
"""

from math import isqrt

import numpy as np

from .basis import from_transfer, to_transfer


def flatten(matrices: np.ndarray) -> np.ndarray:
    """The coordinates of transfer matrices or generators."""
    return matrices[..., 1:, :].reshape(*matrices.shape[:-2], -1)


def unflatten(coordinates: np.ndarray, corner: float = 0.0) -> np.ndarray:
    """Generators from their coordinates, or with ``corner=1`` transfer matrices."""
    *batch, count = coordinates.shape
    size = isqrt(count) + 1
    matrices = np.zeros((*batch, size, size))
    matrices[..., 0, 0] = corner
    matrices[..., 1:, :] = coordinates.reshape(*batch, size - 1, size)
    return matrices


def to_coordinates(natural: np.ndarray) -> np.ndarray:
    """The coordinates of natural-basis generators."""
    return flatten(to_transfer(natural))


def to_natural(coordinates: np.ndarray) -> np.ndarray:
    """Natural-basis generators from their coordinates."""
    return from_transfer(unflatten(coordinates))

"""How a generator makes the step over one interval."""

import numpy as np

from ...algebra.exponential import derivative_factors, expm
from .coordinates import unflatten


def product_jacobians(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrices, on coordinates, of δ ↦ Σₖ left[p, k] δ right[p, k]."""
    count, nodes, size, _ = right.shape
    rows = left[:, :, 1:, 1:].reshape(count, nodes, -1).swapaxes(1, 2)
    tensor = (rows @ right.reshape(count, nodes, -1)).reshape(count, size - 1, -1, size, size)
    return tensor.transpose(0, 1, 4, 2, 3).reshape(count, size * (size - 1), -1)


class Stepping:
    """The steps of qubits that are left alone: Θₚ = exp(Lₚ Δtₚ).

    Exponents Lₚ Δtₚ are in coordinates, one for each interval.
    """

    # Whether the qubits turn even when the generator is zero.
    is_driven = False
    # The ideal unitary of one repetition, if they do.
    gate: np.ndarray | None = None

    def steps(self, exponents: np.ndarray) -> np.ndarray:
        """The transfer matrix of each step."""
        return expm(unflatten(exponents))

    def factors(self, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each step, and stacks such that δΘₚ = Σₖ left[p, k] δ(Lₚ Δtₚ) right[p, k]."""
        left, right = derivative_factors(unflatten(exponents))
        steps = right[:, 0] @ right[:, -1]  # The outermost nodes are s and 1 - s.
        return steps, left, right

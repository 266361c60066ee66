"""How a generator makes the step over one interval."""

import numpy as np

from ...algebra.exponential import derivative_factors, expm
from .coordinates import flatten, unflatten
from .terms import terms_of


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

    def modes(self, generators: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
        """Complex rates λ and vectors V, such that the evolution to a time is V exp(λt) V⁻¹.

        The generators are matrices. They, the rates and the time are in the given unit.
        """
        rates, vectors = np.linalg.eig(generators)
        return rates.astype(complex), vectors

    def lasting(self, generators: np.ndarray) -> np.ndarray:
        """The part of generators, in coordinates, that builds up over the sweep."""
        return generators

    def undone(self, snapshots: np.ndarray) -> np.ndarray:
        """Snapshots with the ideal evolution taken out."""
        return snapshots

    def undriven(self, generators: np.ndarray) -> np.ndarray:
        """The part of generators or steps that commutes with a turn of any qubit about Z."""
        matrices = unflatten(generators)
        terms = terms_of(matrices.shape[-1].bit_length() // 2)
        for qubit in range(terms.num_qubits):
            # The mean over three turns is that over all, as no entry turns faster than twice.
            turns = expm(unflatten(np.outer([0, 1, 2], terms.local("H", "Z", qubit)) * np.pi / 3))
            matrices = (turns @ matrices[..., None, :, :] @ turns.swapaxes(1, 2)).mean(axis=-3)
        return flatten(matrices)

"""Positivity constraints, and their part in a primal-dual interior-point step."""

from dataclasses import dataclass

import numpy as np

from ...algebra.basis import dagger


@dataclass(frozen=True)
class Cone:
    """The constraints offset[c] + Σᵢ x[b, i] basis[i, c] ⪰ 0, for each block b of parameters."""

    offset: np.ndarray
    basis: np.ndarray

    @property
    def _rows(self) -> np.ndarray:
        return self.basis.reshape(len(self.basis), -1).view(float)

    def change(self, direction: np.ndarray) -> np.ndarray:
        """How the matrices move with the parameters."""
        return (direction @ self._rows).view(complex).reshape(-1, *self.basis.shape[1:])

    def matrices(self, parameters: np.ndarray) -> np.ndarray:
        """The constrained matrices, with shape (blocks, constraints, m, m)."""
        return self.offset + self.change(parameters)

    def pull(self, matrices: np.ndarray) -> np.ndarray:
        """The adjoint of `change`."""
        flat = np.ascontiguousarray(matrices, complex).reshape(len(matrices), -1)
        return flat.view(float) @ self._rows.T

    def readers(self, vectors: np.ndarray) -> np.ndarray:
        """For each row v, the slope of v†Xv in the parameters."""
        return self.pull(vectors[:, :, None] * vectors[:, None].conj())

    def lowest(self, parameters: np.ndarray) -> np.ndarray:
        """The least eigenvalue in each block."""
        return np.linalg.eigvalsh(self.matrices(parameters)).min(axis=(1, 2))


class Barrier:
    """A point X inside a cone with its multipliers Z, on the way to XZ = 0."""

    def __init__(self, cone: Cone, parameters: np.ndarray, gap: float) -> None:
        self.cone = cone
        primal = cone.matrices(parameters)
        self.order = primal.size // primal.shape[-1]
        self._settle(np.array([primal, gap * np.linalg.inv(primal)]))

    def _settle(self, pair: np.ndarray) -> None:
        self.pair = (pair + dagger(pair)) / 2
        self._roots = np.linalg.cholesky(self.pair)
        self._inverse_roots = np.linalg.inv(self._roots)
        self.inverse = dagger(self._inverse_roots[0]) @ self._inverse_roots[0]

    def curvature(self) -> np.ndarray:
        """Re Tr(Gᵢ X⁻¹ Gⱼ Z) for each block: what the barrier adds to the Hessian."""
        count, constraints, size, _ = self.cone.basis.shape
        blocks = len(self.inverse)
        wide = self.cone.basis.transpose(1, 2, 0, 3).reshape(constraints, size, -1)
        scaled = (self._inverse_roots[0] @ wide).reshape(blocks, constraints, -1, size)
        scaled = (scaled @ self._roots[1]).reshape(blocks, constraints * size, count, size)
        rows = np.ascontiguousarray(scaled.swapaxes(1, 2)).reshape(blocks, count, -1).view(float)
        return rows @ rows.swapaxes(1, 2)

    def step(self, direction: np.ndarray, aim: np.ndarray | float) -> np.ndarray:
        """(dX, dZ) for a move of the parameters, where Z aims at ``aim`` (the HKM direction)."""
        primal = self.cone.change(direction)
        dual = aim - self.pair[1] - self.inverse @ primal @ self.pair[1]
        return np.array([primal, (dual + dagger(dual)) / 2])

    def relative(self, step: np.ndarray) -> np.ndarray:
        """The eigenvalues of X⁻¹dX and of Z⁻¹dZ, as two rows: -1 reaches the boundary."""
        scaled = self._inverse_roots @ step @ dagger(self._inverse_roots)
        return np.linalg.eigvalsh(scaled).reshape(2, -1)

    def gap(self, step: np.ndarray | None = None, lengths: np.ndarray | None = None) -> float:
        """Tr XZ, here or after a step."""
        pair = self.pair if step is None or lengths is None else self._after(step, lengths)
        return float(np.vdot(pair[0], pair[1]).real)

    def advance(self, step: np.ndarray, lengths: np.ndarray) -> None:
        """Take a step, with one length for X and one for Z."""
        self._settle(self._after(step, lengths))

    def _after(self, step: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        return self.pair + lengths.reshape(2, 1, 1, 1, 1) * step

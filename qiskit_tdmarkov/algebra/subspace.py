"""The coordinates that a fit may move."""

import numpy as np


class Subspace:
    """The span of some orthonormal columns, or with none given, the whole space.

    Undriven qubits have 4 of a qubit's 12 coordinates, and 32 of a pair's 240. The cost of a Newton
    step is cubic in that number, so it is taken in the subspace's own coordinates.
    """

    def __init__(self, basis: np.ndarray | None = None) -> None:
        self.basis = basis

    @classmethod
    def kept_by(cls, projector: np.ndarray) -> "Subspace":
        """The range of an orthogonal projection."""
        values, vectors = np.linalg.eigh(projector)
        return cls(vectors[:, values > 0.5])

    def dimension(self, whole: int) -> int:
        """How many own coordinates it has, in a space with so many."""
        return whole if self.basis is None else self.basis.shape[1]

    def reduced(self, rows: np.ndarray) -> np.ndarray:
        """The own coordinates of some rows."""
        return rows if self.basis is None else rows @ self.basis

    def reduced_columns(self, columns: np.ndarray) -> np.ndarray:
        """The same for columns."""
        return columns if self.basis is None else self.basis.T @ columns

    def restricted(self, matrices: np.ndarray) -> np.ndarray:
        """Maps or quadratic forms, on the own coordinates."""
        return self.reduced(self.reduced_columns(matrices))

    def lifted(self, rows: np.ndarray) -> np.ndarray:
        """The rows that have these own coordinates."""
        return rows if self.basis is None else rows @ self.basis.T

    def projected(self, rows: np.ndarray) -> np.ndarray:
        """The part of some rows that lies in the subspace."""
        return self.lifted(self.reduced(rows))

    def products(self, transfers: np.ndarray) -> np.ndarray:
        """How multiplying by each transfer matrix from the left acts on changes of a snapshot.

        In the whole space it acts on each column alone, so the small matrix is enough.
        """
        steps = np.ascontiguousarray(transfers[:, 1:, 1:])
        if self.basis is None:
            return steps
        moved = steps @ self.basis.reshape(steps.shape[-1], -1)
        return self.reduced_columns(moved.reshape(-1, *self.basis.shape))

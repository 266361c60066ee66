"""General SPAM: each prepared state and each measured observable free, a product over qubits."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.linalg import block_diag

from ...algebra.basis import PAULIS
from ..series import MEASUREMENTS
from .cones import Cone

# Preparation errors are usually the smaller ones, so the gauge gives them more weight.
_STATE_WEIGHT = 4.0
# So wide that it only holds what the data leave undetermined.
_PRIOR_WIDTH = 1.5


def ideal_states(labels: Sequence[str]) -> np.ndarray:
    """Columns (1, x, y, z) for labels such as ``"X+"``."""
    signs = np.array([1 if label[1] == "+" else -1 for label in labels])
    bloch = np.eye(3)[[MEASUREMENTS.index(label[0]) for label in labels]].T * signs
    return np.vstack([np.ones(len(labels)), bloch])


def _kron(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The Kronecker product of the last two axes."""
    tensor = left[..., :, None, :, None] * right[..., None, :, None, :]
    return tensor.reshape(*tensor.shape[:-4], left.shape[-2] * right.shape[-2], -1)


class _Factor:
    """A Kronecker product of one matrix a qubit, each affine in that qubit's parameters."""

    def __init__(self, ideal: np.ndarray, slopes: np.ndarray) -> None:
        self.ideal, self.slopes = ideal, slopes

    def each(self, errors: np.ndarray) -> np.ndarray:
        flat = errors @ self.slopes.reshape(len(self.slopes), -1)
        return self.ideal + flat.reshape(-1, *self.ideal.shape)

    def joint(self, errors: np.ndarray) -> np.ndarray:
        return reduce(_kron, self.each(errors))

    def derivatives(self, errors: np.ndarray) -> np.ndarray:
        each = list(self.each(errors))
        replaced = ([*each[:q], self.slopes, *each[q + 1 :]] for q in range(len(each)))
        return np.concatenate([reduce(_kron, factors) for factors in replaced])


class Spam:
    """The states S and effects E as functions of their departures from the ideal.

    The parameters are one row: every qubit's Bloch vectors, then every qubit's observables
    a + b·σ for X, Y and Z. Qubit 0 comes last in each part.

    Args:
        num_qubits: How many qubits.
        preparations: One qubit's prepared states.
        columns: How the data's columns combine those states.
        rows: How the data's rows combine the observables 1, X, Y and Z.
        slack: How far below zero the eigenvalues of states and effects may go.
    """

    def __init__(
        self,
        num_qubits: int,
        preparations: Sequence[str],
        columns: np.ndarray,
        rows: np.ndarray,
        *,
        slack: float,
    ) -> None:
        self.num_qubits, self.preparations = num_qubits, tuple(preparations)
        count = len(preparations)
        states = _Factor(
            ideal_states(preparations), np.eye(4 * count)[count:].reshape(-1, 4, count)
        )
        observables = _Factor(np.eye(4), np.eye(16)[4:].reshape(-1, 4, 4))
        self._bare = states, observables
        self._states = _Factor(states.ideal @ columns, states.slopes @ columns)
        self._effects = _Factor(rows @ observables.ideal, rows @ observables.slopes)
        self._split = num_qubits * 3 * count
        self.size = self._split + num_qubits * 12
        self.ideal = np.zeros((1, self.size))
        self.cone = self._positivity(slack)

        # A gauge change G sends S to GS and E to EG⁻¹. These rows read off how far that went.
        moves = observables.slopes
        blocks = [(moves @ states.ideal)[:, 1:].reshape(12, -1), -moves[:, 1:].reshape(12, -1)]
        tangents = np.hstack([block_diag(*[block] * num_qubits) for block in blocks])
        weighted = tangents * np.where(np.arange(self.size) < self._split, _STATE_WEIGHT**2, 1)
        self._gauge = np.linalg.solve(weighted @ tangents.T, weighted)

    def _parts(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        states, effects = errors[0, : self._split], errors[0, self._split :]
        return states.reshape(self.num_qubits, -1), effects.reshape(self.num_qubits, -1)

    def matrices(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """S and E."""
        states, effects = self._parts(errors)
        return self._states.joint(states), self._effects.joint(effects)

    def derivatives(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of S by the first part of the parameters, and of E by the second."""
        states, effects = self._parts(errors)
        return self._states.derivatives(states), self._effects.derivatives(effects)

    def operators(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Density matrices by qubit and state, and effects by qubit, axis and outcome."""
        halves = np.array(list(PAULIS.values())) / 2
        states, observables = map(_Factor.each, self._bare, self._parts(errors))
        effects = observables[:, :1, None] + observables[:, 1:, None] * np.array([[1], [-1]])
        return (
            np.tensordot(states[::-1].swapaxes(1, 2), halves, 1),
            np.tensordot(effects[::-1], halves, 1),
        )

    def _positivity(self, slack: float) -> Cone:
        def stack(errors: np.ndarray) -> np.ndarray:
            return np.concatenate([each.reshape(-1, 2, 2) for each in self.operators(errors)])

        offset = stack(self.ideal)
        basis = np.array([stack(unit[None]) - offset for unit in np.eye(self.size)])
        return Cone(offset + slack * np.eye(2), basis)

    def inside(self, errors: np.ndarray, margin: float) -> np.ndarray:
        """These errors, mixed with just enough white noise to be physical by a margin."""
        ideals = self._bare[0].ideal, self._bare[1].ideal
        white = -np.concatenate([np.tile(each[1:].ravel(), self.num_qubits) for each in ideals])
        lowest, highest = self.cone.lowest(np.vstack([errors, white]))
        return errors + max(margin - lowest, 0) / max(highest - lowest, margin) * (white - errors)

    def precision(self, width: float, *, gauge_only: bool = True) -> np.ndarray:
        """A prior that holds the gauge, or all of the SPAM, within a width of the ideal."""
        held = self._gauge.T @ self._gauge if gauge_only else np.eye(self.size)
        return np.eye(self.size) / _PRIOR_WIDTH**2 + held / width**2

    def unfounded(self, response: np.ndarray) -> float:
        """The variance that an estimate with this response owes to the wide prior, not to data."""
        return float(np.sum(response**2)) / _PRIOR_WIDTH**2

"""General SPAM: each prepared state and each measured observable free, a product over qubits."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy.linalg import block_diag

from ..algebra.basis import PAULIS, dagger, kron
from ..algebra.cones import Cone
from .series import MEASUREMENTS

# Preparation errors are usually the smaller ones, so the gauge gives them more weight.
_STATE_WEIGHT = 4.0
# The ways in which a qubit's SPAM usually errs, as in `Spam.wanderings`.
SPAM_KINDS = ("readout of 0", "readout of 1", "excited population", "pulse amplitude")
# So wide that it only holds what the data leave undetermined.
_PRIOR_WIDTH = 1.5
_ROUNDING = 1e-9


def ideal_states(labels: Sequence[str]) -> np.ndarray:
    """Columns (1, x, y, z) for labels such as ``"X+"``."""
    signs = np.array([1 if label[1] == "+" else -1 for label in labels])
    bloch = np.eye(3)[[MEASUREMENTS.index(label[0]) for label in labels]].T * signs
    return np.vstack([np.ones(len(labels)), bloch])


class _Factor:
    """A Kronecker product of one matrix a qubit, each affine in that qubit's parameters."""

    def __init__(self, ideal: np.ndarray, slopes: np.ndarray) -> None:
        self.ideal, self.slopes = ideal, slopes
        self._flat_slopes = slopes.reshape(len(slopes), -1)

    def each(self, errors: np.ndarray) -> np.ndarray:
        """Each qubit's matrix, from one row of errors a qubit."""
        return self.ideal + errors.dot(self._flat_slopes).reshape(-1, *self.ideal.shape)

    def joint(self, errors: np.ndarray) -> np.ndarray:
        """Their product."""
        if errors.size == len(self.slopes):
            return self.ideal + errors.dot(self._flat_slopes).reshape(self.ideal.shape)
        return reduce(kron, self.each(errors.reshape(-1, len(self.slopes))))

    def derivatives(self, errors: np.ndarray) -> np.ndarray:
        """By the product rule, one qubit's matrix at a time is replaced by its slopes."""
        if len(errors) == 1:
            return self.slopes
        each = list(self.each(errors))
        replaced = ([*each[:q], self.slopes, *each[q + 1 :]] for q in range(len(each)))
        return np.concatenate([reduce(kron, factors) for factors in replaced])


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
        # A parameter is added to one entry. The first rows, Tr ρ and the observable 1, are fixed.
        state_entries = np.eye(4 * count)[count:].reshape(-1, 4, count)
        observable_entries = np.eye(4 * 4)[4:].reshape(-1, 4, 4)
        states = _Factor(ideal_states(preparations), state_entries)
        observables = _Factor(np.eye(4), observable_entries)
        self._bare = states, observables
        self._states = _Factor(states.ideal @ columns, states.slopes @ columns)
        self._effects = _Factor(rows @ observables.ideal, rows @ observables.slopes)
        self._split = num_qubits * len(state_entries)
        self.size = self._split + num_qubits * len(observable_entries)
        self.ideal = np.zeros((1, self.size))
        self.cone, self._slack = self._positivity(slack), slack
        self._gauge = self._gauge_readers()

    def _gauge_readers(self) -> np.ndarray:
        """Rows that read off how far the errors have gone along each change of gauge.

        A change G = 1 + g sends S to GS and E to EG⁻¹, so it adds gS to the states and -g to the
        observables. With those tangents as rows T, weighted least squares reads (TWTᵀ)⁻¹TW.
        """
        states, observables = self._bare
        changes = observables.slopes
        on_states = (changes @ states.ideal)[:, 1:].reshape(len(changes), -1)
        on_observables = -changes[:, 1:].reshape(len(changes), -1)
        tangents = np.hstack(
            [block_diag(*[each] * self.num_qubits) for each in (on_states, on_observables)]
        )
        weights = np.where(np.arange(self.size) < self._split, _STATE_WEIGHT**2, 1)
        return np.linalg.solve(tangents * weights @ tangents.T, tangents * weights)

    def _parts(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        states, effects = errors[0, : self._split], errors[0, self._split :]
        return states.reshape(self.num_qubits, -1), effects.reshape(self.num_qubits, -1)

    def matrices(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """S and E."""
        split = self._split
        return self._states.joint(errors[0, :split]), self._effects.joint(errors[0, split:])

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

    def physical_operators(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same, with each one that is not physical replaced by the nearest that is."""

        def clipped(operators: np.ndarray) -> np.ndarray:
            values, vectors = np.linalg.eigh(operators)
            least = _ROUNDING - self._slack
            return vectors * values.clip(least, 1 - least)[..., None, :] @ dagger(vectors)

        states, effects = self.operators(errors)
        return clipped(states), clipped(effects)

    @cached_property
    def is_tilt(self) -> np.ndarray:
        """Marks the errors that are at right angles to the ideal state or axis that they move."""
        is_tilt = self._ideal_entries == 0
        is_tilt[self._split :: 4] = False  # Those are the offsets of the observables.
        return is_tilt

    def moved(self, qubit: int, on_states: np.ndarray, on_observables: np.ndarray) -> np.ndarray:
        """The errors of one qubit whose S becomes S + AS, and whose E becomes E + EB."""
        errors, (states, observables) = self.ideal.copy(), self._bare
        changes = on_states @ states.ideal, observables.ideal @ on_observables
        for view, change in zip(self._parts(errors), changes, strict=True):
            view[self.num_qubits - 1 - qubit] = change[1:].ravel()
        return errors[0]

    @cached_property
    def _ideal_entries(self) -> np.ndarray:
        """For each parameter, the entry of an ideal state or observable that it is added to."""
        return np.concatenate(
            [np.tile(each.ideal[1:].ravel(), self.num_qubits) for each in self._bare]
        )

    def wanderings(self, errors: np.ndarray, qubit: int) -> np.ndarray:
        """How the parameters move with four faults of one qubit's apparatus.

        They are the chances of misreading 0 and 1, the excited population before the first
        pulse, and the relative error in the angle of every pulse.
        """
        position = self.num_qubits - 1 - qubit
        states, observables = (
            each[position][1:] for each in map(_Factor.each, self._bare, self._parts(errors))
        )
        identity = np.eye(4)[0]
        by_states, by_observables = np.zeros((4, *states.shape)), np.zeros((4, *observables.shape))
        misread_0, misread_1, excited, overturned = range(4)
        # Misreading every 0 would make each observable -1, and misreading every 1 would make it 1.
        by_observables[misread_0] = -identity - observables
        by_observables[misread_1] = identity - observables
        # A qubit that starts excited ends with the opposite Bloch vector.
        by_states[excited] = -2 * states
        # A quarter turn from +Z overshoots towards -Z, and a half turn about X towards +Y.
        _, by_y, by_z = by_states[overturned]
        by_z[:] = [0 if each[0] == "Z" else -np.pi / 2 for each in self.preparations]
        by_y[:] = [np.pi if each == "Z-" else 0 for each in self.preparations]
        by_observables[overturned, :2, 3] = -np.pi / 2

        changes = np.zeros((4, 1, self.size))
        for change, *parts in zip(changes, by_states, by_observables, strict=True):
            for view, part in zip(self._parts(change), parts, strict=True):
                view[position] = part.ravel()
        return changes

    def _positivity(self, slack: float) -> Cone:
        def stack(errors: np.ndarray) -> np.ndarray:
            return np.concatenate([each.reshape(-1, 2, 2) for each in self.operators(errors)])

        offset = stack(self.ideal)
        basis = np.array([stack(unit[None]) - offset for unit in np.eye(self.size)])
        return Cone(offset + slack * np.eye(2), basis)

    def limited(self, usual: np.ndarray, limit: float, *, physical: bool) -> Cone:
        """The errors that differ from any along the rows of ``usual`` by no more than a limit."""
        unusual = np.eye(self.size) - np.linalg.pinv(usual) @ usual
        offset = np.broadcast_to(limit * np.eye(2), (self.size, 2, 2))
        basis = np.multiply.outer(unusual, np.diag([1 + 0j, -1]))
        if not physical:
            return Cone(offset, basis)
        return Cone(np.vstack([self.cone.offset, offset]), np.hstack([self.cone.basis, basis]))

    def inside(self, errors: np.ndarray, margin: float, cone: Cone | None = None) -> np.ndarray:
        """These errors, mixed with just enough white noise to be in a cone by a margin."""
        # These errors cancel every ideal entry, which leaves mixed states and a tossed coin.
        white = -self._ideal_entries
        lowest, when_white = (cone or self.cone).lowest(np.vstack([errors, white]))
        share = max(margin - lowest, 0) / max(when_white - lowest, margin)
        return errors + share * (white - errors)

    def precision(self, width: float, *, gauge_only: bool = True) -> np.ndarray:
        """A prior that holds the gauge, or all of the SPAM, within a width of the ideal."""
        held = self._gauge.T @ self._gauge if gauge_only else np.eye(self.size)
        return np.eye(self.size) / _PRIOR_WIDTH**2 + held / width**2

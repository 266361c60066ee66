"""Newton systems whose cost is linear in the number of delays."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from .observations import Quadratic


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """The triangular W with Wᵀ W the inverse of a positive definite matrix."""
    factor, failed = lapack.dpotrf(matrix.T, lower=0)
    if failed:
        raise np.linalg.LinAlgError("the Newton system is not positive definite")
    return lapack.dtrtri(factor, lower=0, overwrite_c=1)[0].T


class System(ABC):
    """The Gauss-Newton equations for blocks of dynamical parameters and one row of SPAM."""

    gradient: np.ndarray

    def __init__(self, quadratic: Quadratic) -> None:
        self.spam_gradient = quadratic.spam_gradient
        self._spam_hessians = quadratic.spam_hessian

    def factor(self, extra: np.ndarray, spam_extra: np.ndarray) -> None:
        """Factorise the data's Hessian plus these blocks, which hold priors and barriers."""
        self._extra = np.broadcast_to(extra, (*self.gradient.shape, self.gradient.shape[1]))
        self._spam_extra = spam_extra
        root = inverse_root(self._eliminate() + self._spam_hessians.sum(axis=0) + spam_extra)
        self._spam_covariance = root.T @ root

    @abstractmethod
    def _eliminate(self) -> np.ndarray:
        """Eliminate the dynamics, and return what that adds to the SPAM block."""

    @abstractmethod
    def solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Apply the inverse of the factorised matrix."""

    @abstractmethod
    def covariances(self) -> Iterator[np.ndarray]:
        """The diagonal blocks of that inverse."""

    def effective_parameters(self) -> float:
        """The trace of the hat matrix: how many parameters the fit really spends on the data."""
        held = sum(map(np.vdot, self.covariances(), self._extra))
        held += np.vdot(self._spam_covariance, self._spam_extra)
        return float(self.gradient.size + self.spam_gradient.size - held)

    def reference_leverage(self) -> float:
        """How many of those parameters are spent at zero delay."""
        return float(np.vdot(self._spam_covariance, self._spam_hessians[0]))


class Arrow(System):
    """Blocks that meet only through the SPAM."""

    def __init__(
        self, quadratic: Quadratic, gradient: np.ndarray, hessian: np.ndarray, cross: np.ndarray
    ) -> None:
        super().__init__(quadratic)
        self.gradient, self._hessian, self._cross = gradient, hessian, cross

    @classmethod
    def shared(cls, quadratic: Quadratic, jacobians: np.ndarray) -> "Arrow":
        """One block, on which the snapshots at all delays depend through these Jacobians."""
        tall = jacobians.reshape(-1, jacobians.shape[-1])
        gradient = quadratic.gradient.ravel() @ tall
        hessian = tall.T @ (quadratic.hessian @ jacobians).reshape(tall.shape)
        cross = tall.T @ quadratic.cross.reshape(len(tall), -1)
        return cls(quadratic, gradient[None], hessian[None], cross[None])

    def _eliminate(self) -> np.ndarray:
        self._roots = np.array([inverse_root(each) for each in self._hessian + self._extra])
        self._scaled = self._roots @ self._cross
        tall = self._scaled.reshape(self.gradient.size, -1)
        return -tall.T @ tall

    def solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaled = (self._roots @ right[..., None])[..., 0]
        spam = (
            spam_right - scaled.ravel() @ self._scaled.reshape(right.size, -1)
        ) @ self._spam_covariance
        return ((scaled - self._scaled @ spam[0])[:, None] @ self._roots)[:, 0], spam

    def covariances(self) -> Iterator[np.ndarray]:
        for root, scaled in zip(self._roots, self._scaled, strict=True):
            gain = root.T @ scaled
            yield root.T @ root + gain @ self._spam_covariance @ gain.T


class Riccati(System):
    """A chain δRₚ = Θₚ δRₚ₋₁ + Bₚ δuₚ, solved by a Riccati recursion with the SPAM as state.

    No snapshot is inverted, so snapshots that have decayed to singular do no harm.
    """

    def __init__(self, quadratic: Quadratic, steps: np.ndarray, inputs: np.ndarray) -> None:
        super().__init__(quadratic)
        self._quadratic, self._inputs = quadratic, inputs
        self._steps = np.ascontiguousarray(steps[:, 1:, 1:])
        self._size = inputs.shape[1]
        self._total = self._size + self.spam_gradient.size
        adjoint = quadratic.gradient[1:].reshape(*self._steps.shape[:2], -1).copy()
        for p in range(len(steps) - 1, 0, -1):
            adjoint[p - 1] += self._steps[p].T.dot(adjoint[p])
        self.gradient = (adjoint.reshape(len(steps), 1, -1) @ inputs)[:, 0]

    def _carry(self, step: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Apply a step, in place, to the snapshot part of contiguous column vectors."""
        part = states[: self._size].reshape(len(step), -1)
        part[...] = step.dot(part)
        return states

    def _carry_both(self, step: np.ndarray, symmetric: np.ndarray) -> np.ndarray:
        return self._carry(step, self._carry(step, symmetric).T.copy())

    def _eliminate(self) -> np.ndarray:
        size, count = self._size, len(self._steps)
        self._roots = np.empty((count, size, size))
        self._scaled = np.empty((count, size, self._total))
        cost = np.zeros((self._total, self._total))
        for p in reversed(range(count)):
            cost[:size, :size] += self._quadratic.hessian[p + 1]
            cost[:size, size:] += self._quadratic.cross[p + 1]
            cost[size:, :size] = cost[:size, size:].T
            coupling = self._inputs[p].T.dot(cost[:size])
            root = self._roots[p] = inverse_root(
                coupling[:, :size] @ self._inputs[p] + self._extra[p]
            )
            scaled = root.dot(coupling, out=self._scaled[p])
            cost -= scaled.T.dot(scaled)
            cost = self._carry_both(self._steps[p].T, cost)
        return cost[size:, size:]

    def solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size, stages = (
            self._size,
            list(zip(self._steps, self._inputs, self._roots, self._scaled, strict=True)),
        )
        state, moves = np.zeros(self._total), right.copy()
        for (step, inputs, root, scaled), move in zip(stages[::-1], moves[::-1], strict=True):
            move[:] = root.dot(move + state[:size].dot(inputs))
            state = self._carry(step.T, state - move.dot(scaled))
        spam = (spam_right + state[size:]) @ self._spam_covariance
        state[:size], state[size:] = 0, spam[0]
        for (step, inputs, root, scaled), move in zip(stages, moves, strict=True):
            move[:] = (move - scaled.dot(self._carry(step, state))).dot(root)
            state[:size] += inputs.dot(move)
        return moves, spam

    def _sweep(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each block: its gain on the state, its covariance, and that with the next state."""
        size = self._size
        state = np.zeros((self._total, self._total))
        state[size:, size:] = self._spam_covariance
        for p, (root, inputs) in enumerate(zip(self._roots, self._inputs, strict=True)):
            state = self._carry_both(self._steps[p], state)
            gain = -root.T.dot(self._scaled[p])
            before = gain.dot(state)
            own = before.dot(gain.T) + root.T.dot(root)
            after = before.copy()
            after[:, :size] += own.dot(inputs.T)
            state[:size] += inputs.dot(after)
            state[:, :size] += inputs.dot(before).T
            state = (state + state.T) / 2  # Rounding errors that are not symmetric would grow.
            yield gain, own, after

    def covariances(self) -> Iterator[np.ndarray]:
        return (own for _, own, _ in self._sweep())

    def term_covariances(
        self, readers: np.ndarray, bins: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The errors of the terms ``readers[p] @ δuₚ``.

        Args:
            readers: Shape (intervals, terms, parameters).
            bins: For each interval, the group of neighbours that it is summed in.

        Returns:
            Variances by interval and term, and for each term the covariance of the groups' sums.
        """
        count, terms = bins[-1] + 1, readers.shape[1]
        variances, covariances = np.empty(readers.shape[:2]), np.zeros((terms, count, count))
        carried = np.zeros((self._total, 0))
        for p, (gain, own, after) in enumerate(self._sweep()):
            if carried.shape[1] == bins[p] * terms:
                carried = np.hstack([carried, np.zeros((self._total, terms))])
            moves = gain @ self._carry(self._steps[p], carried)
            earlier = np.einsum("tk,kbt->tb", readers[p], moves.reshape(len(gain), -1, terms))
            variances[p] = (readers[p] @ own * readers[p]).sum(axis=1)
            earlier[:, -1] += variances[p] / 2
            covariances[:, bins[p], : bins[p] + 1] += earlier
            carried[: self._size] += self._inputs[p] @ moves
            carried[:, -terms:] += (readers[p] @ after).T
        return variances, covariances + covariances.swapaxes(1, 2)

"""Newton systems whose cost is linear in the number of delays.

The unknowns are a move δuₚ of each block of dynamical parameters, and a move δs of the SPAM. The
matrix is the Gauss-Newton Hessian of the data, plus a term Eₚ on each block and one on the SPAM,
which hold the priors and the barriers of the cones. The blocks are eliminated first, which leaves
a small system for the SPAM alone. Moves keep to a subspace, and the matrices are in its own
coordinates.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...algebra.cones import Curvature
from ...algebra.factors import Cholesky
from ...algebra.subspace import Subspace
from ...data.observations import Quadratic
from ...processes.nested_models import Constant, Divisible, Dynamics, Piecewise

# The precision of the prior on each dynamical parameter, about its start. It only holds what
# the data leave undetermined, and is left out of the deviance.
PRIOR = 2.0**-2
# A matrix that rounding has made indefinite is damped tenfold more, at most this many times, and
# by at least this much.
_MAX_REPAIRS, LEAST_DAMPING = 20, 0.01
# How each snapshot responds to some parameters, with shape (delays, coordinates, parameters). A
# long series of a pair would fill gigabytes, so they come a run of delays at a time.
Jacobians = Iterable[np.ndarray]


def newton_system(
    model: Dynamics,
    parameters: np.ndarray,
    snapshots: np.ndarray,
    quadratic: Quadratic,
    subspace: Subspace,
) -> "NewtonSystem":
    """The system that suits how a model's parameters reach its snapshots."""
    if isinstance(model, Constant):
        sums = through(quadratic, model.slopes(parameters, snapshots, subspace))
        return Arrow(quadratic, subspace, [each[None] for each in sums])
    quadratic = replace(
        quadratic,
        gradient=subspace.reduced(quadratic.gradient),
        hessian=subspace.restricted(quadratic.hessian),
        cross=subspace.reduced_columns(quadratic.cross),
    )
    if isinstance(model, Piecewise | Divisible):
        return Riccati(quadratic, subspace, *model.chain(parameters, snapshots, subspace))
    after_zero = quadratic.gradient[1:], quadratic.hessian[1:], quadratic.cross[1:]
    return Arrow(quadratic, subspace, after_zero)


class NewtonSystem(ABC):
    """The Gauss-Newton equations.

    Attributes:
        gradient: Of half the deviance, by block and parameter.
        spam_gradient: The same for the SPAM, as one row.
    """

    gradient: np.ndarray

    def __init__(self, quadratic: Quadratic, subspace: Subspace) -> None:
        self._subspace, self.spam_gradient = subspace, quadratic.spam_gradient
        self._spam_hessian = quadratic.spam_hessian.sum(axis=0)
        self._spam_hessian_at_zero = quadratic.spam_hessian[0]

    def factor(
        self, spam_extra: np.ndarray, damping: float = 0.0, barrier: Curvature | None = None
    ) -> None:
        """Factorise, with the Eₚ, the term on the SPAM, and a multiple of the identity added.

        Each Eₚ is `PRIOR` times the identity, plus that block's part of the ``barrier``.
        """
        self._spam_extra, self._barrier = spam_extra, barrier
        for _ in range(_MAX_REPAIRS):
            try:
                left = _damped(self._spam_hessian + spam_extra + self._eliminate(damping), damping)
                self._spam_factor = Cholesky(left)
                return
            except np.linalg.LinAlgError:
                damping = 10 * damping + LEAST_DAMPING
        raise np.linalg.LinAlgError("the likelihood fit met a matrix that it could not factorise")

    def _factor_block(self, block: int, hessian: np.ndarray, damping: float) -> Cholesky:
        """The factor of a block's Hessian plus Eₚ."""
        total = hessian.copy() if self._barrier is None else hessian + self._barrier(block)
        return Cholesky(_damped(total, PRIOR + damping))

    @abstractmethod
    def _eliminate(self, damping: float) -> np.ndarray:
        """Eliminate the dynamics, and return what that adds to the SPAM block."""

    def solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Apply the inverse of the factorised matrix."""
        moves, spam = self._solve(self._subspace.reduced(right), spam_right[0])
        return self._subspace.lifted(moves), spam[None]

    @abstractmethod
    def _solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same in the subspace's own coordinates."""

    @abstractmethod
    def effective_parameters(self) -> float:
        """The trace of the hat matrix: how many parameters the fit really spends on the data."""

    def reference_leverage(self) -> float:
        """How many of those parameters are spent at zero delay."""
        return float(np.vdot(self._spam_factor.inverse(), self._spam_hessian_at_zero))


def _damped(matrix: np.ndarray, damping: float) -> np.ndarray:
    if damping:
        matrix.flat[:: len(matrix) + 1] += damping
    return matrix


class Arrow(NewtonSystem):
    """Blocks with Hessians Hₚ, that meet only through their couplings Cₚ to the SPAM.

    With Lₚ Lₚᵀ = Hₚ + Eₚ and Sₚ = Lₚ⁻¹ Cₚ, eliminating a block takes SₚᵀSₚ from the SPAM's matrix.
    ``by_block`` holds the gradients, the Hₚ and the Cₚ.
    """

    def __init__(self, quadratic: Quadratic, subspace: Subspace, by_block: Sequence) -> None:
        super().__init__(quadratic, subspace)
        gradient, self._hessian, self._cross = by_block
        self.gradient = subspace.lifted(gradient)
        self._last_damping: float | None = None

    def _eliminate(self, damping: float) -> np.ndarray:
        # Where only the SPAM has a cone, the blocks are the same from one step to the next.
        if self._barrier is not None or damping != self._last_damping:
            self._last_damping = None
            self._factors = [
                self._factor_block(block, hessian, damping)
                for block, hessian in enumerate(self._hessian)
            ]
            self._scaled = np.array(list(map(Cholesky.forward, self._factors, self._cross)))
            self._stacked = self._scaled.reshape(-1, self.spam_gradient.size)
            self._taken = self._stacked.T @ self._stacked
            self._last_damping = damping
        return -self._taken

    def _solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        halfway = np.array(list(map(Cholesky.forward, self._factors, right)))
        spam = self._spam_factor.solve(spam_right - halfway.ravel() @ self._stacked)
        moves = list(map(Cholesky.backward, self._factors, halfway - self._scaled @ spam))
        return np.array(moves), spam

    def effective_parameters(self) -> float:
        """All the parameters, less Σₚ Tr(Eₚ Pₚ) for the covariances Pₚ, and likewise the SPAM."""
        # A stiff barrier would magnify the rounding of a covariance, so it acts on a root of that.
        spam_root = self._spam_factor.inverse_root()
        held = np.vdot(spam_root @ self._spam_extra, spam_root)
        for block, (factor, scaled) in enumerate(zip(self._factors, self._scaled, strict=True)):
            # An M with the covariance MᵀM: the block's own noise, then that of the SPAM.
            root = factor.inverse_root()
            spread = np.vstack([root, spam_root @ scaled.T @ root])
            held += PRIOR * np.vdot(spread, spread)
            if self._barrier is not None:
                held += np.vdot(spread @ self._barrier(block), spread)
        return float(sum(self._stacked.shape) - held)


class Riccati(NewtonSystem):
    """A chain δRₚ = Θₚ δRₚ₋₁ + Bₚ δuₚ, solved by a Riccati recursion.

    The state x is δR followed by δs. Going back from the last delay, let xᵀQx/2 be the least cost
    of the delays from p on. With Lₚ Lₚᵀ = BₚᵀQBₚ + Eₚ and Sₚ = Lₚ⁻¹BₚᵀQ, the best move is
    δuₚ = -Lₚ⁻ᵀSₚ Θₚ x, which leaves the cost Θₚᵀ(Q - SₚᵀSₚ)Θₚ for the state before it.
    No snapshot is inverted, so snapshots that have decayed to singular do no harm.

    Args:
        quadratic: The cost of each delay.
        subspace: The coordinates of that cost, and of the rest.
        steps: The Θₚ, as `Subspace.products` gives them.
        inputs: The Bₚ.
    """

    def __init__(
        self, quadratic: Quadratic, subspace: Subspace, steps: np.ndarray, inputs: np.ndarray
    ) -> None:
        super().__init__(quadratic, subspace)
        self._quadratic, self._inputs = quadratic, inputs
        self._steps = steps
        self._size = inputs.shape[1]
        self._state_size = self._size + self.spam_gradient.size
        pulls = _adjoints(steps, quadratic.gradient)
        self.gradient = subspace.lifted((pulls.reshape(len(steps), 1, -1) @ inputs)[:, 0])

    def _carry(self, step: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Apply a step, in place, to the snapshot part of contiguous column vectors."""
        part = states[: self._size].reshape(len(step), -1)
        part[...] = step.dot(part)
        return states

    def _carry_both(self, step: np.ndarray, symmetric: np.ndarray) -> np.ndarray:
        """Θ M Θᵀ. The argument is overwritten."""
        return self._carry(step, self._carry(step, symmetric).T.copy())

    def _eliminate(self, damping: float) -> np.ndarray:
        size = self._size
        self._stages: list[tuple[np.ndarray, np.ndarray, Cholesky, np.ndarray]] = []
        cost = np.zeros((self._state_size, self._state_size))
        for p in reversed(range(len(self._steps))):
            step, inputs = self._steps[p], self._inputs[p]
            cost[:size, :size] += self._quadratic.hessian[p + 1]
            cost[:size, size:] += self._quadratic.cross[p + 1]
            cost[size:, :size] = cost[:size, size:].T
            coupling = inputs.T.dot(cost[:size])
            factor = self._factor_block(p, coupling[:, :size] @ inputs, damping)
            scaled = factor.forward(coupling)
            self._stages.append((step, inputs, factor, scaled))
            if p:
                cost -= scaled.T.dot(scaled)
                cost = self._carry_both(step.T, cost)
        self._stages.reverse()
        # The snapshot at zero delay cannot move, so of the first state only the SPAM is left.
        return cost[size:, size:] - scaled[:, size:].T @ scaled[:, size:]

    def _solve(self, right: np.ndarray, spam_right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        moves, vector = right.copy(), np.zeros(self._state_size)
        stages = list(zip(self._stages, moves, strict=True))
        # These are views of its two parts, and of the first as a step acts on it.
        of_snapshot, of_spam = vector[: self._size], vector[self._size :]
        carried = of_snapshot.reshape(self._steps.shape[1], -1)
        # Backwards, it is the force that the later blocks put on the state.
        for (step, inputs, factor, scaled), move in reversed(stages):
            move[:] = factor.forward(move + of_snapshot.dot(inputs))
            vector -= move.dot(scaled)
            carried[:] = step.T.dot(carried)
        # Forwards, it is the state itself.
        of_snapshot[:], of_spam[:] = 0, self._spam_factor.solve(spam_right + of_spam)
        for (step, inputs, factor, scaled), move in stages:
            carried[:] = step.dot(carried)
            move[:] = factor.backward(move - scaled.dot(vector))
            of_snapshot += inputs.dot(move)
        return moves, of_spam

    def _sweep(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each block, the covariance M of Lᵀδu, and then the covariance P of the next state.

        With F = B L⁻ᵀ, a block makes M = 1 + S P Sᵀ, and P ← P - F S P - P SᵀFᵀ + F M Fᵀ.
        """
        size = self._size
        state = np.zeros((self._state_size, self._state_size))
        state[size:, size:] = self._spam_factor.inverse()
        for step, inputs, factor, scaled in self._stages:
            state = self._carry_both(step, state)
            feedback, response = scaled.dot(state), factor.forward(inputs.T)
            own = _damped(feedback.dot(scaled.T), 1.0)
            feedback[:, :size] -= own.dot(response) / 2
            state[:size] -= 2 * response.T.dot(feedback)
            # This adds the transposed half, and stops rounding errors that are not symmetric.
            state = (state + state.T) / 2
            yield own, state

    def _covariances(self) -> Iterator[np.ndarray]:
        """That of each block's move."""
        for (_, _, factor, _), (own, _) in zip(self._stages, self._sweep(), strict=True):
            yield factor.backward(factor.backward(own).T)

    def effective_parameters(self) -> float:
        """Σₚ Tr(Hₚ Pₚ), where Hₚ is the information that delay p has on the state."""
        size, quadratic = self._size, self._quadratic
        spent = np.vdot(self._spam_hessian, self._spam_factor.inverse())
        for p, (_, state) in enumerate(self._sweep(), 1):
            spent += np.vdot(quadratic.hessian[p], state[:size, :size])
            spent += 2 * np.vdot(quadratic.cross[p], state[:size, size:])
        return float(spent)

    def term_covariances(
        self, readers: np.ndarray, bins: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The errors of the terms ``readers[p] @ δuₚ``.

        With the whole matrix factorised as K Kᵀ, sums aᵀδu and bᵀδu have the covariance
        (K⁻¹a)ᵀ(K⁻¹b). K⁻¹ is the backward half of `solve`, here with a column for each sum.

        Args:
            readers: Shape (intervals, terms, parameters).
            bins: For each interval, the group of neighbours that it is summed in.

        Returns:
            Variances by interval and term, and for each term the covariance of the groups' sums.
        """
        readers = self._subspace.reduced(readers)
        count, terms, size = bins[-1] + 1, readers.shape[1], self._size
        covariances = np.zeros((terms, count, count))

        def add_products(halfway: np.ndarray) -> None:
            by_term = halfway.reshape(len(halfway), -1, terms).T.copy()
            first = count - by_term.shape[1]
            covariances[:, first:, first:] += by_term @ by_term.swapaxes(1, 2)

        forces = np.zeros((self._state_size, 0))
        for p, (step, inputs, factor, scaled) in reversed(list(enumerate(self._stages))):
            if forces.shape[1] < (count - bins[p]) * terms:  # A group begins.
                forces = np.hstack([np.zeros((self._state_size, terms)), forces])
            if forces.shape[1] > size:  # It is then cheaper to solve for the inputs.
                halfway = factor.forward(inputs.T) @ forces[:size]
            else:
                halfway = factor.forward(inputs.T @ forces[:size])
            halfway[:, :terms] += factor.forward(readers[p].T)
            add_products(halfway)
            forces -= scaled.T @ halfway
            self._carry(step.T, forces)
        add_products(self._spam_factor.forward(forces[size:]))

        if count == len(bins):
            return np.diagonal(covariances, axis1=1, axis2=2).T, covariances
        blocks = zip(readers, self._covariances(), strict=True)
        return np.array([(rows @ own * rows).sum(axis=1) for rows, own in blocks]), covariances


def _adjoints(steps: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Λₚ = gₚ + Θₚ₊₁ᵀ Λₚ₊₁: the slope in the snapshot after each step, if the later ones follow.

    Args:
        steps: The Θₚ.
        gradients: The slope gₚ in the coordinates of each snapshot alone, from zero delay.
    """
    pulls = gradients[1:].reshape(len(steps), steps.shape[1], -1).copy()
    for p in range(len(steps) - 1, 0, -1):
        pulls[p - 1] += steps[p].T.dot(pulls[p])
    return pulls


def through(
    quadratic: Quadratic, jacobians: Jacobians
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient Jᵀg, Hessian JᵀHJ and coupling JᵀC to the SPAM, summed over delays."""
    gradient = hessian = cross = np.zeros(())
    some = slice(0, 0)
    for run in jacobians:
        some, stacked = slice(some.stop, some.stop + len(run)), run.reshape(-1, run.shape[-1])
        gradient = gradient + quadratic.gradient[some].ravel() @ stacked
        hessian = hessian + stacked.T @ (quadratic.hessian[some] @ run).reshape(stacked.shape)
        cross = cross + stacked.T @ quadratic.cross[some].reshape(len(stacked), -1)
    return gradient, hessian, cross

"""The steps of a gate that is played again and again, and which of its errors build up."""

from functools import cached_property

import numpy as np
from scipy.linalg import schur

from ...algebra.basis import dagger, to_transfer
from ...algebra.exponential import derivative_factors, expm
from ...algebra.gates import channel_of
from .coordinates import flatten, unflatten
from .stepping import Stepping

# However short the sweep, modes whose phases part by this many radians a repetition are distinct.
_WIDEST_DEGENERACY = 0.5
# Gives a mode that one repetition wipes out a logarithm.
_VANISHING = 1e-300j


class Repeating(Stepping):
    """Θₚ = (exp(Lₚ) U)^Δnₚ: each repetition is the ideal gate U, and then its error.

    The part of L that commutes with U *lasts*, and grows with the repetitions. The rest is turned
    round by the gate, cancels over its period, and is never seen larger than it is once.

    Args:
        gate: The ideal unitary.
        repetitions: At each snapshot, from zero.

    Attributes:
        ideal: The transfer matrix of the gate.
    """

    is_driven = True
    gate: np.ndarray

    def __init__(self, gate: np.ndarray, repetitions: np.ndarray) -> None:
        self.gate, self.ideal = gate, to_transfer(channel_of(gate))
        self.repetitions = repetitions.round().astype(int)
        self._counts = np.diff(self.repetitions)

    def steps(self, exponents: np.ndarray) -> np.ndarray:
        single = expm(unflatten(exponents / self._counts[:, None])) @ self.ideal
        return powers(single, self._counts)

    def factors(self, exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        left, right = derivative_factors(unflatten(exponents / self._counts[:, None]))
        single = right[:, 0] @ right[:, -1] @ self.ideal
        steps, after, before = _power_factors(single, self._counts)
        shape = len(steps), -1, *self.ideal.shape
        left = (after[:, :, None] @ left[:, None]).reshape(shape)
        right = ((right @ self.ideal)[:, None] @ before[:, :, None]).reshape(shape)
        return steps, left / self._counts[:, None, None, None], right

    def frames(self, error: np.ndarray | None = None) -> np.ndarray:
        """The evolution up to each snapshot of the ideal gate, or of one with this generator."""
        single = self.ideal if error is None else expm(unflatten(error)) @ self.ideal
        return powers(single, self.repetitions)

    def lasting(self, generators: np.ndarray) -> np.ndarray:
        """The mean of U⁻ⁿ L Uⁿ over n, in coordinates. It is an orthogonal projection."""
        modes, _, alike = self._modes
        in_modes = dagger(modes) @ unflatten(generators) @ modes
        return flatten((modes @ (in_modes * alike) @ dagger(modes)).real)

    def undone(self, snapshots: np.ndarray) -> np.ndarray:
        return self.frames().swapaxes(1, 2) @ snapshots

    def undriven(self, generators: np.ndarray) -> np.ndarray:
        """For a gate, that is the part that commutes with it."""
        return self.lasting(generators)

    def modes(self, generators: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
        factors, vectors = np.linalg.eig(expm(generators / unit) @ self.ideal)
        return unit * np.log(factors + _VANISHING), vectors

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gate's eigenvectors and eigenvalues, and which pairs stay in phase over the sweep."""
        diagonal, modes = schur(self.ideal, output="complex")
        phases = np.diag(diagonal)
        tolerance = min(np.pi / max(self.repetitions[-1], 1), _WIDEST_DEGENERACY)
        return modes, phases, np.abs(phases[:, None] - phases) < tolerance


def _bits(counts: np.ndarray) -> list[np.ndarray]:
    """The binary digits of each count, highest first, shaped to choose between matrices."""
    places = reversed(range(max(int(counts.max()).bit_length(), 1)))
    return [(counts >> place & 1).astype(bool)[:, None, None] for place in places]


def powers(matrices: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Matrices to whole powers. Their last batch axis broadcasts against the counts."""
    power = np.eye(matrices.shape[-1])
    for bit in _bits(counts):
        power = power @ power
        power = np.where(bit, matrices @ power, power)
    return power


def _power_factors(
    single: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sⁿ, and stacks such that δ(Sⁿ) = Σₖ after[k] δS before[k], at a cost that grows as log n."""
    intervals, size, _ = single.shape
    identity = np.broadcast_to(np.eye(size), single.shape)
    power, after = identity, np.zeros((intervals, 0, size, size))
    before = after
    for bit in _bits(counts):
        # δ(P²) = P δP + δP P
        after = np.concatenate([power[:, None] @ after, after], axis=1)
        before = np.concatenate([before, before @ power[:, None]], axis=1)
        power = power @ power
        # δ(S P) = S δP + δS P, where the digit is 1.
        factor = np.where(bit, single, identity)
        after = np.concatenate([factor[:, None] @ after, (bit * identity)[:, None]], axis=1)
        before = np.concatenate([before, power[:, None]], axis=1)
        power = factor @ power
        if after.shape[1] > size:
            after, before = _shortened(after, before)
    return power, after, before


def _shortened(after: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same sum in as many terms as S has rows, which is all that its powers span."""
    intervals, terms, size, _ = after.shape
    left, right = after.reshape(intervals, terms, -1), before.reshape(intervals, terms, -1)
    mixing = np.linalg.eigh(left @ left.swapaxes(1, 2))[1][:, :, -size:].swapaxes(1, 2)
    shape = intervals, size, size, size
    return (mixing @ left).reshape(shape), (mixing @ right).reshape(shape)

"""The qubits' channels under a joint generator, and their slopes, from its eigenvectors.

One decomposition serves every delay, which a fit of a large joint system needs.
"""

from functools import cache

import numpy as np

from ..fitting.factors import Precision, batches

# A fixed perturbation of this size parts eigenvalues that coincide, so that there is a basis.
_PARTING = 1e-10
# Eigenvalues whose difference times the delay is below this count as one.
_COINCIDENT = 1e-6


@cache
def _parting(size: int) -> np.ndarray:
    return _PARTING * np.random.default_rng(0).normal(size=(size, size))


class Modes:
    """M = V Λ V⁻¹ for each generator of `joint_generators`, whose results are the arguments."""

    def __init__(self, generators: np.ndarray, chances: np.ndarray, attach: np.ndarray) -> None:
        self._size = attach.shape[1]
        self._rates, self._right = np.linalg.eig(generators + _parting(len(attach)))
        self._left = np.linalg.inv(self._right)
        self._seen = chances[:, None, None] * self._right[:, : self._size]
        self._fed = self._left @ attach

    def channels(self, times: np.ndarray) -> np.ndarray:
        """The qubits' transfer matrix at each time."""
        residues = self._seen.swapaxes(1, 2)[..., None] * self._fed[:, :, None]
        growth = np.exp(np.outer(times, self._rates))
        return (growth @ residues.reshape(self._rates.size, -1)).real.reshape(
            len(times), self._size, -1
        )

    def slopes(self, times: np.ndarray, precision: Precision = np.float64) -> np.ndarray:
        """How their coordinates respond to those of the qubits' own generator.

        A change E moves exp(Mt) by V (F ∘ V⁻¹EV) V⁻¹, where F holds the divided differences of
        exp(λt) between each two eigenvalues.
        """
        size, joint = self._size, self._rates.shape[1]
        slopes = np.zeros((len(times), size - 1, size, size - 1, size), precision)
        members = zip(self._rates, self._right, self._left, self._seen, self._fed, strict=True)
        for rates, right, left, seen, fed in members:
            # The response of entry (x, y) to entry (i, j) sums over modes a, b and hidden h.
            # M is real, so of each conjugate pair b we take one, and twice its real part.
            kept = np.flatnonzero(rates.imag >= 0)
            doubled = fed[kept] * np.where(rates[kept, None].imag > 0, 2, 1)
            after = np.einsum("xa,ahi->xiha", seen[1:], left.reshape(joint, -1, size)[..., 1:])
            before = np.einsum("hjb,by->yjhb", right[:, kept].reshape(-1, size, len(kept)), doubled)
            # Re(u·v) is the dot product of the real and imaginary parts of u and of v's conjugate.
            before = np.ascontiguousarray(before.conj(), complex).reshape(size**2, -1).view(float)
            after = after.reshape(-1, joint)
            for some in batches(len(times), len(after) * joint):
                weighted = after @ _divided_differences(rates, kept, times[some], times[-1])
                response = weighted.view(float).reshape(-1, before.shape[1]) @ before.T
                slopes[some] += response.reshape(-1, size - 1, size - 1, size, size).swapaxes(2, 3)
        return slopes.reshape(len(times), size * (size - 1), -1)


def _divided_differences(
    rates: np.ndarray, kept: np.ndarray, times: np.ndarray, longest: float
) -> np.ndarray:
    """(exp(λₐt) - exp(λᵦt)) / (λₐ - λᵦ) by time, mode a and kept mode b."""
    growth = np.exp(np.outer(times, rates.astype(complex)))
    gaps = rates[:, None] - rates[kept]
    coincide = np.abs(gaps) * longest <= _COINCIDENT
    apart = (growth[:, :, None] - growth[:, None, kept]) / np.where(coincide, 1, gaps)
    return np.where(coincide, (times[:, None] * growth)[:, None, kept], apart)

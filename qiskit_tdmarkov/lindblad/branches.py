"""The logarithms of one step that are worth projecting."""

import warnings
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy.linalg import logm

from ..algebra.basis import dagger, hermitian_part, kossakowski, lindbladian, negativity, norm
from ..algebra.exponential import expm
from ..algebra.unitary import nearest_unitary, wound_hamiltonians

# All windings are listed while there are at most this many, which takes tens of megabytes.
_MAX_ENUMERATED = 10**6
# The branches that are projected, and those whose distance from the cone is worked out for that.
_MAX_KEPT, _MAX_EXAMINED = 64, 256
# Eigenvectors with this condition number have lost too many digits to give a logarithm.
_DEFECTIVE = 1e6
# A singular value this far below the largest is zero in double precision.
_SINGULAR = 1e-14
# An imaginary part below this share of an eigenvalue is rounding, as is such a share of a turn.
_ROUNDING = 1e-9
# Branches are ranked to this many decimals, so that rounding does not break ties between aliases.
_DECIMALS = 6
# Noise moves a branch's distance from the cone, so one is kept within this factor of the nearest,
# plus a distance that lets it compete with a branch that lies inside.
_AS_NEAR, _ALWAYS_NEAR = 4, 0.02


@cache
def _all_vectors(length: int, m_max: int) -> np.ndarray:
    rows = list(product(range(-m_max, m_max + 1), repeat=length))
    return np.array(rows, dtype=np.int16).reshape(len(rows), length)


class Logarithms:
    """The branches G = log Θ + 2πi Σ mⱼ |rⱼ⟩⟨ℓⱼ| of a step, by their Hermitian parts.

    The rest of G is orthogonal to every Lindbladian, so the convex step never sees it.
    """

    def __init__(self, step: np.ndarray) -> None:
        self.step = step
        self.values, self._right = np.linalg.eig(step)
        try:
            self._left = np.linalg.inv(self._right)
            self._defective = not np.abs(self._left).max() < _DEFECTIVE / len(step)
        except np.linalg.LinAlgError:
            self._defective = True
        if self._defective:
            self._left = np.linalg.pinv(self._right, _SINGULAR)
            self._defective = bool(norm(self._left) > _DEFECTIVE)
        self._upper = np.flatnonzero(self.values.imag > _ROUNDING * np.abs(self.values))

    @cached_property
    def principal(self) -> np.ndarray:
        """The branch with every mⱼ zero."""
        if not self._defective:
            logs = np.log(np.where(self.values == 0, np.finfo(float).eps, self.values))
            return hermitian_part((self._right * logs) @ self._left)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Every candidate is judged by its exponential.
            return hermitian_part(np.nan_to_num(logm(self.step)).astype(complex))

    def _turns(self, modes: np.ndarray) -> np.ndarray:
        """What one turn of each eigenvalue adds. An ill-conditioned projector adds only noise."""
        projectors = self._right.T[modes, :, None] * self._left[modes, None, :]
        return hermitian_part(
            2j * np.pi * projectors * (norm(projectors) < _DEFECTIVE)[:, None, None]
        )

    def printed(self, m_max: int) -> np.ndarray:
        """Every branch of the printed algorithm, in its order: (2 m_max + 1)^(d²) of them."""
        modes = np.arange(len(self.values))
        return self.principal + np.tensordot(_all_vectors(len(modes), m_max), self._turns(modes), 1)

    def _windings(self, m_max: int) -> np.ndarray:
        """Turns of each conjugate pair: all, or where too many, those that a Hamiltonian gives."""
        if (2 * m_max + 1) ** len(self._upper) <= _MAX_ENUMERATED:
            return _all_vectors(len(self._upper), m_max)
        rotations = lindbladian(wound_hamiltonians(nearest_unitary(self.step)))
        phases = np.diagonal(self._left @ rotations @ self._right, axis1=1, axis2=2).imag
        turns = np.round((phases - np.angle(self.values)) / (2 * np.pi))[:, self._upper]
        return np.unique(np.vstack([0 * turns[0], turns.clip(-m_max, m_max)]), axis=0)

    def promising(self, m_max: int) -> np.ndarray:
        """The principal branch, and the others that come about as near the cone as the nearest.

        Only opposite turns of conjugate eigenvalues preserve Hermiticity. They all leave the
        trace of the Kossakowski matrix C alone, and a positive C has ‖C‖ ≤ Tr C. So ‖C‖, a
        quadratic form in m, bounds each branch's distance from the cone before any solve.
        """
        windings = self._windings(m_max)
        windings = windings[windings.any(axis=1)]
        if not len(windings):
            return self.principal[None]
        turns = 2 * self._turns(self._upper)
        blocks = kossakowski(np.concatenate([self.principal[None], turns]))
        flat = blocks.reshape(len(blocks), -1)
        weights = np.column_stack([np.ones(len(windings)), windings])
        sizes = np.sqrt(((weights @ (flat @ dagger(flat)).real) * weights).sum(axis=1).clip(0))
        bounds = (sizes - np.trace(blocks[0]).real) / (1 + np.sqrt(len(blocks[0])))

        def allowed(nearest: float) -> float:
            return _AS_NEAR * nearest + _ALWAYS_NEAR

        principal_gap = float(negativity(blocks[0]))
        order = np.lexsort((np.abs(windings).sum(axis=1), sizes.round(_DECIMALS)))
        order = order[bounds[order] <= allowed(principal_gap)][:_MAX_EXAMINED]
        if not len(order):
            return self.principal[None]
        gaps = negativity(np.tensordot(weights[order], blocks, 1))
        ranked = np.argsort(gaps.round(_DECIMALS), kind="stable")[:_MAX_KEPT]
        kept = order[ranked[gaps[ranked] <= allowed(gaps.min(initial=principal_gap))]]
        others = self.principal + np.tensordot(windings[kept], turns, 1)
        return np.concatenate([self.principal[None], others])


def logarithm_around(step: np.ndarray, hamiltonian: np.ndarray) -> np.ndarray:
    """A logarithm built in the frame of a Hamiltonian, which keeps clusters whole.

    It is exact where the noise commutes with the rotation, and a good start elsewhere.
    """
    rotation = lindbladian(hamiltonian)
    half = expm(-rotation / 2)
    return rotation + Logarithms(half @ step @ half).principal


def branch_of(generators: np.ndarray) -> np.ndarray:
    """The mⱼ of each generator's eigenvalues, in order of their imaginary parts."""
    phases = np.sort(np.linalg.eigvals(generators).imag, axis=-1)
    return (np.sign(phases) * np.ceil(np.abs(phases) / (2 * np.pi) - 0.5 - _ROUNDING)).astype(int)

"""A third level that one qubit's gate leaks to in phase, so that the population comes back."""

from functools import cache

import numpy as np
from scipy.linalg import block_diag

from ..algebra.basis import dagger, lindbladian, pauli_basis, sandwich
from ..algebra.exponential import expm
from ..algebra.gates import channel_of
from ..algebra.terms import terms_of
from ..data.clocks import powers
from .own_terms import SIGMAS
from .space import ModelSpace

# The terms of `_level_terms`, and then the Bloch vector that the level is read as.
LEAKAGE_VALUES = (
    *("coupling", "other coupling", "its quadrature", "detuning"),
    *("dephasing", "seepage", "interference", "its other phase"),
    *("read along X", "read along Y", "read along Z"),
)


def leaking_channels(
    space: ModelSpace, side: int, generators: np.ndarray, values: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """The qubit's snapshots, by row and time.

    Args:
        space: Gives the gate.
        side: 1 if the level is nearly in phase with the eigenstate along the gate's axis, else -1.
        generators: Rows of the qubit's own generator, in coordinates.
        values: Rows of `LEAKAGE_VALUES`.
        times: In units of the median interval.
    """
    gate, unit = space.data.clock.gate, space.data.unit
    basis = np.linalg.eigh(side * space.axes[0])[1][:, ::-1]
    ideal = channel_of(block_diag(gate, basis[:, 0].conj() @ gate @ basis[:, 0]))
    exponents = np.tensordot(generators, _qubit_terms(), 1)
    exponents += np.tensordot(values[:, :-3], _level_terms(basis), 1)
    steps, paulis = expm(exponents / unit) @ ideal, _padded(pauli_basis(1)).reshape(4, 9)
    states = powers(steps[:, None], np.round(times * unit).astype(int)) @ paulis.T
    read_as = np.column_stack([np.ones(len(values)), values[:, -3:]]) / np.sqrt(2)
    return (paulis.conj() @ states + read_as[:, None, :, None] * states[:, :, -1:]).real


def _padded(operators: np.ndarray) -> np.ndarray:
    return np.pad(operators, [(0, 0)] * (operators.ndim - 2) + [(0, 1), (0, 1)])


def _dissipator(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """ρ ↦ A ρ B† - {B†A, ρ}/2 on three levels."""
    loss, one = dagger(right) @ left / 2, np.eye(3)
    return sandwich(left, dagger(right)) - sandwich(loss, one) - sandwich(one, loss)


@cache
def _qubit_terms() -> np.ndarray:
    """Each coordinate of a qubit's generator, with its H and jumps extended by zeros."""
    terms = terms_of(1)
    jumps = _padded(np.array(list(terms.jumps.values())))
    weights = terms.lindblad_cone.matrices(np.eye(terms.readers.shape[1]))[:, 0]
    decays = np.tensordot(weights, _dissipator(jumps[:, None], jumps[None]), 2)
    return lindbladian(_padded(np.tensordot(terms.readers[:3].T, SIGMAS, 1))) + decays


def _level_terms(basis: np.ndarray) -> np.ndarray:
    """The level's couplings, detuning, dephasing and decay, which may interfere with 1 → 0."""
    zero, one, two = np.eye(3)
    first, second = (np.outer(np.append(state, 0), two) for state in basis.T)
    level, upper, lower = np.outer(two, two), np.outer(one, two), np.outer(zero, one)
    couplings = [each + dagger(each) for each in (first, second, 1j * second)]
    interfering = [_dissipator(lower, z * upper) + _dissipator(z * upper, lower) for z in (1, 1j)]
    decays = [_dissipator(level, level), _dissipator(upper, upper), *interfering]
    return np.array([*map(lindbladian, [*couplings, level]), *decays])

"""Representations of a superoperator, and the only conversions between them.

The natural basis stacks the rows of a density matrix, so a unitary is ``kron(U, U.conj())``.
Every function takes any number of leading batch axes.
"""

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from itertools import product
from math import isqrt

import numpy as np

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


def dimension(superoperator: np.ndarray) -> int:
    """The dimension d of the Hilbert space under a d² × d² matrix."""
    return isqrt(superoperator.shape[-1])


def kron(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The Kronecker product of the last two axes. The others broadcast."""
    if left.shape == (1, 1):  # Products of many factors begin with this.
        return left[0, 0] * right
    tensor = left[..., :, None, :, None] * right[..., None, :, None, :]
    *batch, a, b, c, d = tensor.shape
    return tensor.reshape(*batch, a * b, c * d)


def combination(weights: Sequence[np.ndarray | float], matrices: np.ndarray) -> np.ndarray:
    """Σₖ weights[k] matrices[k], as one product. The weights broadcast to the shape of the last."""
    batch = np.shape(weights[-1])
    columns = np.empty((len(weights), *batch))
    for k, each in enumerate(weights):
        columns[k] = each
    summed = columns.reshape(len(weights), -1).T.dot(matrices.reshape(len(weights), -1))
    return summed.reshape(*batch, *matrices.shape[1:])


def each_times(stacks: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Every matrix of a stack times the same one: one tall product is faster than many small."""
    tall = stacks.reshape(*stacks.shape[:-3], -1, stacks.shape[-1])
    return (tall @ matrices).reshape(*stacks.shape[:-1], matrices.shape[-1])


def dagger(matrix: np.ndarray) -> np.ndarray:
    """The conjugate transpose."""
    return matrix.conj().swapaxes(-1, -2)


def reshuffle(matrix: np.ndarray) -> np.ndarray:
    """The paper's Γ involution: natural basis to Choi matrix (output ⊗ input), and back."""
    d = dimension(matrix)
    return matrix.reshape(*matrix.shape[:-2], d, d, d, d).swapaxes(-3, -2).reshape(matrix.shape)


def swap_stacking(matrix: np.ndarray) -> np.ndarray:
    """Natural basis to the column stacking of Qiskit's ``SuperOp``, and back."""
    d = dimension(matrix)
    tensor = matrix.reshape(*matrix.shape[:-2], d, d, d, d)
    return tensor.swapaxes(-4, -3).swapaxes(-2, -1).reshape(matrix.shape)


def sandwich(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The map ρ ↦ left ρ right."""
    return kron(left, right.swapaxes(-1, -2))


def lindbladian(
    hamiltonian: np.ndarray, jumps: Iterable[tuple[float, np.ndarray]] = ()
) -> np.ndarray:
    """The generator ρ ↦ -i[H, ρ] + Σ γ (J ρ J† - {J†J, ρ}/2), in the natural basis.

    Args:
        hamiltonian: H, as a d × d matrix of angular frequencies.
        jumps: Pairs of a rate γ and a d × d jump operator J.
    """
    hamiltonian = np.asarray(hamiltonian)
    eye = np.eye(hamiltonian.shape[-1])
    total = -1j * (sandwich(hamiltonian, eye) - sandwich(eye, hamiltonian))
    for rate, operator in jumps:
        jump = np.asarray(operator)
        loss = dagger(jump) @ jump / 2
        total += rate * (sandwich(jump, dagger(jump)) - sandwich(loss, eye) - sandwich(eye, loss))
    return total


def pauli_labels(num_qubits: int) -> list[str]:
    """Pauli strings in Qiskit's order: qubit 0 is rightmost and varies fastest."""
    return ["".join(letters) for letters in product(PAULIS, repeat=num_qubits)]


@cache
def pauli_basis(num_qubits: int) -> np.ndarray:
    """The Pauli operators scaled to unit Frobenius norm, with shape (d², d, d)."""
    strings = [reduce(np.kron, factors) for factors in product(PAULIS.values(), repeat=num_qubits)]
    basis = np.array(strings) / 2 ** (num_qubits / 2)
    basis.setflags(write=False)
    return basis


@cache
def _pauli_change(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The unitary that takes a flattened operator to its Pauli components, and its inverse."""
    rows = pauli_basis(isqrt(size).bit_length() - 1).reshape(size, -1)
    return rows.conj(), rows.T.copy()


def to_transfer(natural: np.ndarray) -> np.ndarray:
    """The Pauli transfer matrix of a Hermiticity-preserving map on qubits."""
    to_paulis, back = _pauli_change(natural.shape[-1])
    return np.ascontiguousarray((to_paulis @ natural @ back).real)


def from_transfer(transfer: np.ndarray) -> np.ndarray:
    """The natural-basis matrix of a Pauli transfer matrix."""
    to_paulis, back = _pauli_change(transfer.shape[-1])
    return back @ transfer @ to_paulis


def norm(matrix: np.ndarray) -> np.ndarray:
    """The Frobenius norm."""
    return np.sqrt((matrix * matrix.conj()).real.sum(axis=(-2, -1)))


def hermitian_part(superoperator: np.ndarray) -> np.ndarray:
    """The nearest map that preserves Hermiticity."""
    return (superoperator + swap_stacking(superoperator).conj()) / 2


def trace_form(superoperator: np.ndarray) -> np.ndarray:
    """The operator A with Tr S(ρ) = Tr Aρ: the identity for a channel, zero for a generator."""
    d = dimension(superoperator)
    row = superoperator[..., :: d + 1, :].sum(axis=-2)
    return row.reshape(*row.shape[:-1], d, d).swapaxes(-1, -2)


@cache
def traceless_basis(d: int) -> np.ndarray:
    """Orthonormal real columns that span the range of the paper's ω⊥: shape (d², d² - 1)."""
    return np.linalg.svd(np.eye(d).reshape(-1, 1))[0][:, 1:]


def kossakowski(generator: np.ndarray) -> np.ndarray:
    """ω⊥ L^Γ ω⊥ on `traceless_basis`. Its eigenvalues are the rates of the generator."""
    basis = traceless_basis(dimension(generator))
    return basis.T @ reshuffle(generator) @ basis


def hamiltonian_part(generator: np.ndarray) -> np.ndarray:
    """The traceless H of a generator whose jump operators are taken traceless."""
    d = dimension(generator)
    left = np.einsum("...acbc->...ab", generator.reshape(*generator.shape[:-2], d, d, d, d)) / d
    return 0.5j * (left - dagger(left))


def negativity(matrix: np.ndarray) -> np.ndarray:
    """The distance from a Hermitian matrix to the nearest positive semidefinite one."""
    return np.linalg.norm(np.linalg.eigvalsh(matrix).clip(max=0), axis=-1)


def fix_phase(vectors: np.ndarray) -> np.ndarray:
    """Make the first of the largest entries of each row real and positive."""
    largest = np.abs(vectors).round(9).argmax(axis=-1, keepdims=True)
    return vectors * np.exp(-1j * np.angle(np.take_along_axis(vectors, largest, axis=-1)))


def on_qubit(matrices: np.ndarray, qubit: int, size: int) -> np.ndarray:
    """One qubit's operators or transfer matrices, on a register whose own have this size."""
    own = matrices.shape[-1]
    if size == own:
        return matrices
    return kron(np.eye(size // own ** (qubit + 1)), kron(matrices, np.eye(own**qubit)))

import numpy as np
from qiskit.circuit.library import HGate

from qiskit_tdmarkov.algebra.basis import combination, each_times
from qiskit_tdmarkov.algebra.channels import read_channel


def test_a_gate_that_qiskit_shares_between_circuits_is_a_channel():
    """The class of such a singleton belongs to no module."""
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    np.testing.assert_allclose(read_channel(HGate(), "gate"), np.kron(hadamard, hadamard))


def test_the_fast_products_are_the_plain_ones():
    rng = np.random.default_rng(0)
    stacks, matrices = rng.normal(size=(3, 6, 5, 4)), rng.normal(size=(3, 4, 2))
    np.testing.assert_allclose(each_times(stacks, matrices), stacks @ matrices[:, None])
    by_row, by_entry = rng.normal(size=(7, 1)), rng.normal(size=(7, 8))
    plain = (
        2 * matrices[0]
        + by_row[..., None, None] * matrices[1]
        + by_entry[..., None, None] * matrices[2]
    )
    np.testing.assert_allclose(combination([2.0, by_row, by_entry], matrices), plain)

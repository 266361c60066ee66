import numpy as np
from qiskit.circuit.library import HGate

from qiskit_tdmarkov.algebra.channels import read_channel


def test_a_gate_that_qiskit_shares_between_circuits_is_a_channel():
    """The class of such a singleton belongs to no module."""
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    np.testing.assert_allclose(read_channel(HGate(), "gate"), np.kron(hadamard, hadamard))

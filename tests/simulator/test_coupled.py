import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.linalg import expm

import qiskit_tdmarkov as tdm
from tests.chips import LOWER, T1, T2, UP, chip, idle, run

SHOTS, LINE = 20_000, {(0, 1): 50e3, (1, 2): -30e3}


def chances(backend, circuit):
    counts = backend.run(circuit, shots=SHOTS, seed_simulator=0).result().get_counts()
    return np.array([counts.int_outcomes().get(k, 0) for k in range(2**circuit.num_clbits)]) / SHOTS


def graph_state(delay):
    """A circuit that makes one on a line of three, waits and unmakes it, and its true outcomes."""
    making = QuantumCircuit(3)
    making.h(range(3))
    making.cz([0, 1], [1, 2])
    circuit = making.copy()
    circuit.delay(delay, unit="s")
    circuit.compose(making.inverse(), inplace=True)
    circuit.measure_all()

    def on(qubit, operator):
        return np.kron(np.eye(4 >> qubit), np.kron(operator, np.eye(1 << qubit)))

    coupling = sum(2 * np.pi * zz * on(a, UP) @ on(b, UP) for (a, b), zz in LINE.items())
    jumps = [
        (rate, on(q, op)) for q in range(3) for rate, op in [(1 / T1, LOWER), (2 / T2 - 1 / T1, UP)]
    ]
    turn = Operator(making).data
    start = np.outer(turn[:, 0], turn[:, 0].conj()).ravel()
    state = (expm(tdm.lindblad.lindbladian(coupling, jumps) * delay) @ start).reshape(8, 8)
    return circuit, np.diag(turn.conj().T @ state @ turn).real


@pytest.mark.parametrize("delay", [4e-6, 70e-6])
def test_a_graph_state_follows_the_master_equation(delay):
    circuit, truth = graph_state(delay)
    backend = tdm.DeviceSimulator([idle()] * 3, couplings=LINE)
    assert abs(chances(backend, circuit) - truth).max() < 2 / np.sqrt(SHOTS)


def test_a_survey_predicts_it_on_qubits_in_any_order():
    couplers = {(2, 3): LINE[0, 1], (1, 2): LINE[1, 2], (0, 1): 70e3}
    backend = chip(4, couplers, generators=[idle()] * 4, readout_error=0)
    survey = tdm.analyze_device(run(backend))
    circuit, truth = graph_state(12e-6)
    assert abs(chances(survey.simulator([3, 2, 1]), circuit) - truth).max() < 0.02
    with pytest.raises(ValueError, match="distinct"):
        survey.simulator([1, 1])


@pytest.mark.parametrize(("echoed", "signal"), [([], 0), ([0], 1), ([0, 1], -1)])
def test_an_echo_undoes_a_beat_and_a_zz_unless_the_neighbour_is_flipped_too(echoed, signal):
    """Over 20 µs the beat reaches its node. With both flipped, the ZZ turns by half a cycle."""
    beat = {0: [tdm.Cause("fluctuator", {"splitting": 25e3})]}
    backend = tdm.DeviceSimulator([idle(1, 1)] * 2, couplings={(0, 1): 50e3}, causes=beat)
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.x(1)
    circuit.delay(10e-6, unit="s")
    for qubit in echoed:
        circuit.x(qubit)
    circuit.delay(10e-6, unit="s")
    circuit.h(0)
    circuit.measure(0, 0)
    assert chances(backend, circuit) @ [1, -1] == pytest.approx(signal, abs=0.03)


@pytest.mark.parametrize(
    ("cause", "stays"),
    [
        (tdm.Cause("t1_spread", {"spread": 0.8 / T1}), (np.exp(-0.2) + np.exp(-1.8)) / 2),
        (tdm.Cause("leakage", {"rate": 1 / T1}), (1 + np.exp(-2)) / 2),
    ],
    ids=["spread of T1", "leakage"],
)
def test_causes_that_move_populations(cause, stays):
    """The chance not to be in 0 after T1. What leaks stays in level 2, and reads as 1."""
    options = {"couplings": {(0, 1): 2e3}, "causes": {0: [cause]}, "readout_error": 0.1}
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.delay(T1, unit="s")
    circuit.measure(0, 0)
    found = chances(tdm.DeviceSimulator([idle()] * 2, **options), circuit)[1]
    assert found == pytest.approx(0.1 + 0.8 * stays, abs=2 / np.sqrt(SHOTS))


def test_one_like_a_device_has_its_listed_noise():
    device = FakeManilaV2()
    circuit = QuantumCircuit(5, 1)
    circuit.x(3)
    circuit.delay(round(device.qubit_properties(3).t1 / device.dt), 3)
    circuit.measure(3, 0)
    error = device.target["measure"][3,].error
    found = chances(tdm.DeviceSimulator.like(device), circuit)[1]
    assert found == pytest.approx(error + (1 - 2 * error) / np.e, abs=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"couplings": {(0, 2): 1e3}}, "two of qubits 0 to 1"),
        ({"couplings": {(0, 1): np.nan}}, "finite"),
        ({"couplings": {(0, 1): 1e3, (1, 0): 2e3}}, "one value"),
        ({"causes": {2: []}}, "on qubits 0 to 1"),
        ({"causes": {0: tdm.Cause("quasi_static", {"spread": 1e3})}}, "list of Cause"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tdm.DeviceSimulator([idle()] * 2, **options)

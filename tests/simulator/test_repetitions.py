"""Simulators on which the repetitions of a gate have its error."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_tdmarkov as tdm
from tests import gates as g
from tests import hidden as h
from tests import systems as s
from tests import transmons as t

DECAY = s.idle_generator(400, 200, 0)


def state_after(simulator, *blocks):
    """Each block is the name of a gate on qubit 1, or several such names."""
    circuit = QuantumCircuit(2)
    for block in blocks:
        circuit.barrier(1)
        for name in block.split():
            getattr(circuit, name)(*[1] * (name != "barrier"))
    circuit.barrier(1)
    circuit.save_density_matrix([1])
    return simulator.run(circuit).result().data()["density_matrix"].data.ravel()


@pytest.mark.parametrize("block", ["sx", "h s h", "h barrier s barrier h"])
def test_a_run_of_repetitions_follows_the_process(block):
    simulator = tdm.ProcessSimulator(lambda n: s.idle(np.array([n]), 50, 50, 0)[0], gate=g.SX)
    survival = state_after(simulator, "x", *[block] * 20)[3]
    assert survival == pytest.approx(np.exp(-20 / 50))


def test_a_neighbour_turns_the_qubit_about_the_axis_of_the_gate():
    neighbour = tdm.Cause("fluctuator", {"splitting": 0.08})
    simulator = tdm.ProcessSimulator.from_causes(DECAY, [neighbour], gate=g.SX)
    expected = h.angles([-0.04, 0.04])[list(g.REPETITIONS).index(22), :, 0]
    np.testing.assert_allclose(state_after(simulator, *["sx"] * 22), expected, atol=1e-3)
    # Two Z gates do nothing, but the hidden system must now last through them.
    interrupted = state_after(simulator, *["sx"] * 10, "z z", *["sx"] * 12)
    np.testing.assert_allclose(interrupted, expected, atol=1e-3)


def test_a_cz_leaks_in_phase():
    leak = tdm.Cause("leakage", {"rate": 0.01 / 4, "phase": 0.2}, qubit=1)
    own = sum(
        s.idle_generator(800, 500, 0, lambda a, q=q: np.kron(*[a, s.ONE][::q])) for q in (1, -1)
    )
    circuit = QuantumCircuit(2)
    circuit.x([0, 1])
    for _ in range(11):
        circuit.barrier()
        circuit.cz(0, 1)
    circuit.measure_all()
    simulator = tdm.ProcessSimulator.from_causes(own, [leak], gate=g.CZ)
    counts = simulator.run(circuit, shots=10**5, seed_simulator=0).result().get_counts()
    chances = g.powers(t.cz(ringing=0.01, phase=0.2), [11])[0, ::10, 40].real
    assert counts["10"] / 10**5 == pytest.approx(chances[3] + chances[6], abs=0.015)
    assert chances[6] > 0.4


@pytest.mark.parametrize("source", ["report", "explanation"])
def test_a_report_on_a_gate_gives_a_simulator(source):
    report = tdm.analyze(h.CASES["SX, neighbour"].measure(seed=0))
    block = QuantumCircuit(1)
    block.sx(0)
    backend = (report if source == "report" else report.explanation).simulator()
    experiment = tdm.RepeatedGateTomography([0], block, g.REPETITIONS[::2])
    data = experiment.run(backend, shots=4000, seed_simulator=0).block_for_results()
    again = data.artifacts("report").data.explanation
    assert again.causes[0].parameters["splitting"].n == pytest.approx(0.08, rel=0.05)

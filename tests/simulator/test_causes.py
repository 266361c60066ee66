import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_tdmarkov as tdm
from tests import hidden as h
from tests import systems as s

Cause, from_causes = tdm.Cause, tdm.ProcessSimulator.from_causes
PLUS, END = np.full(4, 0.5), np.array([40 * s.US])
PARITY, SPREAD = Cause("fluctuator", {"splitting": 24e3}), Cause("quasi_static", {"spread": 5e3})
DEFECT = Cause(*h.DEFECT)
DRIVEN = s.idle_generator() + s.generator_of(np.pi * 25e3 * s.X)


def state_after(simulator, delays, qubits=(0,), echo=False):
    circuit = QuantumCircuit(max(qubits) + 1)
    circuit.h(qubits)
    for delay in delays:
        circuit.barrier(qubits)
        circuit.delay(delay, qubits, unit="us")
        if echo:
            circuit.x(qubits)
    circuit.save_density_matrix(qubits)
    return simulator.run(circuit).result().data()["density_matrix"].data.ravel()


@pytest.mark.parametrize("delays", [[40], [15, 0, 25]])
@pytest.mark.parametrize(
    ("generator", "causes", "expected"),
    [
        (
            s.idle_generator(),
            [Cause("fluctuator", {"splitting": 30e3, "weight": 0.2}, side=-1), SPREAD],
            h.dephased(END, h.beat(END, 30e3, 0.8) * h.spread(END, 5e3)),
        ),
        (
            s.idle_generator(),
            [Cause("fluctuator", {"splitting": 30e3, "weight": 0.25, "switching": 8e3})],
            h.neighbour(END, 30e3, up=4e3, down=12e3, excited=0.25),
        ),
        (
            s.idle_generator(),
            [DEFECT, PARITY],
            (h.lossy_defect(END, shift=-12e3) + h.lossy_defect(END, shift=12e3)) / 2,
        ),
        (
            s.idle_generator(),
            [Cause("t1_spread", {"spread": 5e3, "weight": 0.3})],
            h.two_t1s(END),
        ),
        (
            s.idle_generator(),
            [Cause("defect", h.DEFECT[1] | {"dephasing_time": 10 * s.US})],
            h.lossy_defect(END, dephasing=1e5),
        ),
        (
            s.idle_generator(),
            [Cause("quasi_static", {"spread": 1.5e3, "correlation_time": 30 * s.US})],
            h.dephased(END, h.wandering(END, 1.5e3, 30 * s.US)),
        ),
        (DRIVEN, [PARITY], h.neighbour(END, 24e3, rabi=25e3)),
    ],
)
def test_delays_in_a_row_are_one_long_delay(generator, causes, expected, delays):
    found = state_after(from_causes(generator, causes), delays, (2,))
    np.testing.assert_allclose(found, expected[0] @ PLUS, atol=2e-4)


@pytest.mark.parametrize("axis", "XZ")
def test_level_2_ignores_the_pulse_and_reads_as_1(axis):
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.delay(100, 0, "us")
    if axis == "X":
        circuit.h(0)
    circuit.measure(0, 0)
    simulator = from_causes(s.idle_generator(), [Cause("leakage", {"rate": 3e3, "seepage": 15e3})])
    counts = simulator.run(circuit, shots=10**5, seed_simulator=0).result().get_counts()
    mean = h.heated(np.array([100 * s.US]))[0, :, 3] @ s.AXES[axis].ravel()
    assert counts["0"] / 10**5 == pytest.approx((1 + mean.real) / 2, abs=0.006)


def test_a_pair_keeps_its_cause_on_the_right_qubit():
    simulator = from_causes(s.pair_generator(), [Cause("fluctuator", {"splitting": 19e3}, qubit=1)])
    expected = h.pair_with(END, h.beat(END, 19e3))[0] @ np.full(16, 0.25)
    np.testing.assert_allclose(state_after(simulator, [10, 30], (3, 1)), expected, atol=1e-8)


def test_an_echo_undoes_static_causes_on_each_qubit():
    simulator = from_causes(
        s.idle_generator(t1=np.inf), [PARITY, Cause(PARITY.kind, {"splitting": 7e3})]
    )
    found = state_after(simulator, [20, 20], (0, 1), echo=True)
    assert 4 * found[3] == pytest.approx(np.exp(-2 * END[0] / s.T2))


def test_an_echo_undoes_a_spread():
    found = state_after(from_causes(s.idle_generator(), [SPREAD]), [100, 100], echo=True)
    assert 2 * found[1] == pytest.approx(np.exp(-200 * s.US / s.T2))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Cause("ghost", {}), "kind must be one of"),
        (lambda: Cause("fluctuator", {"weight": 0.1}), "must have splitting"),
        (lambda: Cause("quasi_static", {"spread": 1, "weight": 0.1}), "may have correlation_time"),
        (lambda: Cause("fluctuator", {"splitting": 1, "weight": 2}), "no negative rate or chance"),
        (lambda: Cause("fluctuator", {"splitting": np.nan}), "finite"),
        (lambda: Cause("defect", {"coupling": 1, "lifetime": 0}), "finite"),
        (lambda: Cause("fluctuator", {"splitting": 1}, side=0), "side"),
        (lambda: from_causes(DRIVEN, ["fluctuator"]), "be a Cause"),
        (lambda: from_causes(lambda t: DRIVEN, [PARITY]), "constant"),
        (lambda: from_causes(DRIVEN, [Cause(*h.DEFECT, qubit=1)]), "qubit of a cause"),
        (lambda: state_after(from_causes(DRIVEN, [SPREAD]), [1e6, 1e6]), "too long"),
        (lambda: state_after(from_causes(DRIVEN, [DEFECT]), [1e6, 1e6]), "use seconds"),
    ],
)
def test_bad_causes(build, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        build()

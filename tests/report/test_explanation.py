import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

import qiskit_tdmarkov as tdm
from tests import systems as s


def test_a_constant_lindbladian_has_no_cause_and_still_predicts(constant_report):
    found = constant_report.explanation
    assert (found.causes, found.complete, found.label) == ((), True, "none")
    assert constant_report.parameters.items() <= found.parameters.items()
    for own, seen in (("T2", "T2_star"), ("detuning", "ramsey_detuning")):
        assert repr(found.parameters[own]) == repr(found.parameters[seen])
    assert "cause" not in str(constant_report).lower()
    np.testing.assert_allclose(found.from_zero([2e-4]), s.idle(np.array([2e-4])), atol=0.03)


def test_the_channel_past_the_last_delay(memory_report):
    times, start = np.array([0, 37, 150]) * s.US, DensityMatrix.from_label("r")
    found, expected = memory_report.explanation, s.spectator(times)
    np.testing.assert_allclose(found.from_zero(times), expected, atol=0.02)
    state = start.evolve(found.channel(times[1])).data.ravel()
    np.testing.assert_allclose(state, expected[1] @ start.data.ravel(), atol=0.02)
    with pytest.raises(ValueError, match="not negative"):
        found.channel(-1e-6)


def test_the_model_and_its_spam_go_through_the_counts(memory_report):
    found, series = memory_report.explanation, memory_report.series
    states = found.own.states[0, [found.own.preparations.index(p) for p in series.preparations]]
    effects = found.own.effects[0, ["XYZ".index(axis) for axis in series.measurements], 0]
    evolved = found.from_zero(series.delays) @ states.reshape(-1, 4, 1)
    chances = (effects.conj().reshape(-1, 1, 4) @ evolved).real.ravel()
    variances = chances * (1 - chances) / 20_000
    assert np.mean((series.counts[:, 0] / 20_000 - chances) ** 2 / variances) < 1.3


def test_the_simulator_predicts_an_echo(memory_report):
    simulator, circuit = memory_report.explanation.simulator(), QuantumCircuit(1)
    circuit.h(0)
    for _ in range(2):
        circuit.delay(12.5, 0, "us")  # Together they reach the node of the beat.
        circuit.x(0)
    circuit.save_density_matrix([0])
    state = simulator.run(circuit).result().data()["density_matrix"]
    assert 2 * state.data[0, 1] == pytest.approx(np.exp(-25 / 200), abs=0.02)


def test_a_misfit_that_nothing_explains_says_so():
    report = tdm.analyze(s.measure(s.eternal(), shots=20_000))
    assert report.explanation.label == "unexplained"
    assert "the dephasing rate is negative.\nNo known cause" in str(report)
    assert "taken out" not in str(report)


def test_a_rising_rate_is_not_blamed_on_the_defect_that_imitates_it():
    report = tdm.analyze(s.measure(s.ramp(), seed=1))
    assert (report.explanation.label, report.explanation.causes) == ("unexplained", ())
    assert "The relaxation changes over the sweep" in str(report)


def test_a_stored_explanation_predicts_the_same(memory_report):
    found, stored = memory_report.explanation, pickle.loads(pickle.dumps(memory_report)).explanation
    np.testing.assert_array_equal(stored.from_zero([3e-5]), found.from_zero([3e-5]))
    assert str(stored) == str(found)
    assert "splitting" in str(found)


def test_an_old_report_says_that_no_cause_was_sought():
    old = tdm.restore(Path(__file__).parents[1] / "samples" / "report-v1.json").explanation
    assert (old.sought, old.complete, old.causes, old.label) == (False, False, (), "not sought")
    assert "No cause was sought" in str(old)


def test_nothing_is_predicted_without_a_fit():
    with pytest.raises(ValueError, match="predicts nothing"):
        tdm.analyze(s.measure(s.idle()[:1], [0])).explanation.channel(0)


def test_a_survey_shows_names_causes_and_own_rates(memory_report, constant_report):
    named = replace(memory_report, series=replace(memory_report.series, name="A 1"))
    survey = tdm.Survey((constant_report, named), 0.02)
    table = survey.table()
    assert survey["A  1"] is named
    assert str(named).startswith("A 1: non-Markovian")
    assert list(table["name"]) == ["", "A 1"]
    assert list(table["cause"]) == ["none", "fluctuator"]
    assert table["T2_star"][1] == named.explanation.parameters["T2_star"].n
    assert table["own_T2"][1] == named.explanation.parameters["T2"].n != table["T2"][1]
    with pytest.raises(KeyError, match="named 'B'"):
        survey["B"]

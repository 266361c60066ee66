"""Leakage and real pulses, from a simulation of three levels that shares no code with the fits."""

from dataclasses import replace

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.data.likelihoods import observe
from qiskit_tdmarkov.fit.physical.selection import select
from qiskit_tdmarkov.processes.additions import Trend
from qiskit_tdmarkov.processes.space import space_of
from tests import gates as g
from tests import hidden as h
from tests import laboratory as lab
from tests import systems as s
from tests import transmons as t

FEW = np.array([0, 1, 3, 8, 17, 30, 47])


def only_cause(report):
    (cause,) = report.explanation.causes
    assert (cause.kind, report.explanation.complete) == ("leakage", True)
    return cause


@pytest.mark.parametrize("options", [{"shots": 50_000}, {"third": True}])
def test_a_warm_transmon_is_constant(options):
    report = tdm.analyze(t.warm(2e3, **options))
    found = only_cause(report).parameters
    assert report.verdict == "time_independent"
    assert s.agrees(found["rate"], 2e3, 0.2)
    assert s.agrees(found["seepage"], 2 / s.T1, 0.2)
    assert s.agrees(report.explanation.parameters["T1"], s.T1)
    assert s.agrees(report.explanation.parameters["T2"], s.T2)
    assert s.pull(report.parameters["T1"], s.T1) < 2
    assert s.agrees(report.parameters["T2"], 1 / (1 / s.T2 + 1e3))
    assert s.agrees(report.explanation.parameters["T2_star"], 1 / (1 / s.T2 + 1e3))
    assert "leakage" in str(report)
    assert tdm.Report.from_dict(report.to_dict()) == report


def test_a_leak_is_found_beside_a_frequency_sweep_but_not_beside_a_changing_rate():
    def additions(coherence):
        series = replace(lab.leaking(coherence=coherence), level_counts=None)
        model = select(space_of(observe(series)), m_max=1).best.model
        return len(model.leakage), {each.term for each in model.all(Trend)}

    assert additions(lambda time: np.exp(1j * (time / 60e-6) ** 2)) == (1, {"frequency of qubit 0"})
    leaks, trends = additions(lambda time: np.exp(-((time / 100e-6) ** 4)))
    assert not (leaks and trends)


def test_shots_that_are_only_misread_as_2_are_no_leakage():
    report = tdm.analyze(t.warm(0, third=True))
    assert (report.verdict, report.explanation.label) == ("time_independent", "none")


def test_the_third_outcome_shows_leakage_that_the_others_cannot():
    assert not tdm.analyze(t.warm(300)).explanation.causes
    assert s.agrees(only_cause(tdm.analyze(t.warm(300, third=True))).parameters["rate"], 300, 0.3)


def test_the_infidelity_of_a_gate_includes_its_leakage():
    step = t.leaky_x(1e-3)
    report = tdm.analyze(t.repeated(g.X, step, third=True))
    states = [(s.ONE + sign * each) / 2 for each in s.AXES.values() for sign in (1, -1)]
    fidelities = (
        np.vdot(np.pad(s.X @ each @ s.X, (0, 1)), step @ np.pad(each, (0, 1)).ravel()).real
        for each in states
    )
    assert report.verdict == "time_independent"
    assert s.agrees(only_cause(report).parameters["rate"], 1e-3)
    assert s.agrees(report.parameters["infidelity"], 1 - np.mean(list(fidelities)))


@pytest.mark.parametrize(("phase", "found"), [(0.1, 0.1), (np.pi - 0.05, -0.05)])
def test_a_leak_in_phase_with_either_eigenstate_is_memory(phase, found):
    step = t.ringing_x(1e-3, phase)
    report = tdm.analyze(t.repeated(g.X, step))
    assert report.verdict == "non_markovian"
    assert report.explanation.label == "leakage"
    assert report.explanation.causes[0].parameters["phase"].n == pytest.approx(found, rel=0.05)
    predicted = report.explanation.from_zero(g.REPETITIONS)
    np.testing.assert_allclose(predicted, h.as_read(g.powers(step)), atol=0.04)


def test_a_cz_that_leaks_by_jumps_is_constant():
    report = tdm.analyze(t.repeated(g.CZ, t.cz(jumping=5e-3), FEW, shots=1000))
    cause = only_cause(report)
    assert (report.verdict, cause.qubit) == ("time_independent", 1)
    assert s.agrees(cause.parameters["rate"], 5e-3 / 4, 0.2)


def test_a_cz_that_leaks_in_phase_is_memory():
    report = tdm.analyze(t.repeated(g.CZ, t.cz(ringing=5e-3, phase=0.2), FEW, shots=1000))
    found = only_cause(report).parameters
    assert report.verdict == "non_markovian"
    assert s.agrees(found["rate"], 5e-3 / 4)
    assert s.agrees(found["phase"], 0.2)


def test_zz_during_the_pulses_is_taken_out():
    coupling, times = 2 * np.pi * 80e3 * np.kron(t.NUMBER, t.NUMBER), s.US * FEW
    generator = sum(t.idling(s.T1, s.T2, qubit=q, width=2) for q in (0, 1))
    channels = s.semigroup(generator + s.generator_of(coupling), times)
    report = tdm.analyze(t.measure(channels, times, shots=20_000, during=coupling * 1e-7))
    assert report.verdict == "time_independent"
    assert s.agrees(report.parameters["ZZ"], 80e3)
    assert any("pulses that prepare and measure have crosstalk" in each for each in report.notes)

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import qutip
from qiskit.quantum_info import DensityMatrix

import qiskit_tdmarkov as tdm
from tests import systems as s

START = DensityMatrix.from_label("r")


def test_the_same_seed_gives_the_same_report(counts, constant_report, ramp_report):
    assert tdm.analyze(counts) == constant_report != ramp_report


def test_reports_and_series_pickle(memory_report):
    assert pickle.loads(pickle.dumps(memory_report)) == memory_report
    assert pickle.loads(pickle.dumps(memory_report.series)) == memory_report.series


def test_no_note_denies_a_lifetime_that_the_explanation_gives(memory_report):
    assert np.isfinite(memory_report.explanation.parameters["T2"].s)
    assert not any("not determine" in note for note in memory_report.notes)


def test_html_keeps_the_text_of_a_note_as_text(constant_report):
    html = replace(constant_report, notes=("<script>",))._repr_html_()
    assert "&lt;script&gt;" in html
    assert "time_independent" in html


def test_tables(constant_report):
    assert (
        constant_report.parameter_table().loc["T1", "value"] == constant_report.parameters["T1"].n
    )
    terms = constant_report.term_table().query("term == 'H[Z]'")
    np.testing.assert_allclose(terms["stop"], s.TIMES[1:])
    assert terms["value"].mean() == pytest.approx(-s.DETUNING / 2, rel=0.02)


@pytest.mark.parametrize(
    ("fixture", "process", "start", "stop"),
    [
        ("constant_report", s.idle, 13, 77),
        ("ramp_report", s.ramp, 13, 77),
        ("memory_report", s.spectator, 0, 50),
    ],
)
def test_the_channel_between_two_times(request, fixture, process, start, stop):
    report, ends = request.getfixturevalue(fixture), np.array([start, stop]) * s.US
    before, after = process(ends)
    expected = (after @ np.linalg.inv(before) @ START.data.ravel()).reshape(2, 2)
    np.testing.assert_allclose(START.evolve(report.channel(*ends)).data, expected, atol=0.025)


@pytest.mark.parametrize(
    ("ends", "cause"), [((0, 2e-4), "range"), ((-1e-6, 0), "range"), ((2e-5, 1e-5), "before")]
)
def test_no_prediction_outside_the_range(constant_report, ends, cause):
    with pytest.raises(ValueError, match=cause):
        constant_report.channel(*ends)


@pytest.mark.parametrize(
    "fixture", ["constant_report", "ramp_report", "memory_report", "pair_report"]
)
def test_the_simulator_gives_back_the_verdict_and_rates(request, fixture):
    report = request.getfixturevalue(fixture)
    experiment = tdm.MarkovianityTomography([5, 2][: report.series.num_qubits], report.times)
    data = experiment.run(report.simulator(), analysis=None, shots=4000, seed_simulator=1)
    again = tdm.analyze(tdm.load(data.block_for_results()))
    assert again.verdict == report.verdict
    # A constant fit to an even beat may settle on either of its two frequencies.
    before, after = (
        each.explanation if report.explanation.complete else each for each in (report, again)
    )
    for name, value in before.parameters.items():
        assert s.pull(after.parameters[name] - value, 0) < 4


def test_qutip_reproduces_the_model(ramp_report):
    state = qutip.Qobj(START.data)
    for start, stop in zip(s.TIMES[:-1], s.TIMES[1:], strict=True):
        hamiltonian, collapse = ramp_report.model.canonical_form((start + stop) / 2).to_operators()
        operators = [qutip.Qobj(each.data) for each in collapse]
        state = qutip.mesolve(
            qutip.Qobj(hamiltonian.data), state, [start, stop], c_ops=operators
        ).final_state
    np.testing.assert_allclose(
        state.full(), START.evolve(ramp_report.channel(0, stop)).data, atol=1e-4
    )


def test_a_survey_corrects_for_its_size_on_any_executor(counts, memory_report):
    series = [
        replace(each, physical_qubits=(q,)) for q, each in enumerate([counts, memory_report.series])
    ]
    with ThreadPoolExecutor(2) as executor:
        survey = tdm.analyze_all(series, alpha=0.02, executor=executor)
    assert survey[0] == tdm.analyze(series[0], alpha=0.01)
    table = survey.table()
    assert list(table["verdict"]) == ["time_independent", "non_markovian"]
    assert table["p_constant"][0] == min(1, 2 * survey[0].p_values["constant"])
    assert "1 non-Markovian" in str(survey)
    assert "<table" in survey._repr_html_()
    own = survey[1].explanation.parameters["T1"]
    assert f"{own.n / s.US:.2f} ± {own.s / s.US:.2f} µs" in str(survey)
    assert "< 1e-15" in str(survey)
    named = tdm.Survey(
        (replace(survey[0], series=replace(counts, name="<b>")),), 0.01, {(5,): "lost"}
    )
    assert "&lt;b&gt;" in named._repr_html_()
    assert "5: lost" in str(named)
    with pytest.raises(KeyError, match="not surveyed"):
        survey[7]


def test_a_large_survey_in_its_own_processes(counts):
    survey = tdm.analyze_all([counts] * 25)
    assert list(survey) == [tdm.analyze(counts, alpha=0.01 / 25)] * 25

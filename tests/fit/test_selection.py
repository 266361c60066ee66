from dataclasses import replace

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.data.likelihoods import observe
from qiskit_tdmarkov.fit.physical.discount import Misfit
from qiskit_tdmarkov.fit.physical.selection import select
from qiskit_tdmarkov.processes.space import ModelSpace
from tests import gates as g
from tests import hidden as h
from tests import systems as s


def explanation_of(series):
    return tdm.analyze(series).explanation


def assert_true(found, truth):
    assert found.complete
    causes = h.in_order(found.causes)
    assert [cause.kind for cause in causes] == [kind for kind, _ in truth]
    for cause, (_, values) in zip(causes, truth, strict=True):
        for name, value in values.items():
            assert s.pull(cause.parameters[name], value) < 4, name


@pytest.mark.parametrize("name", [name for name, case in h.CASES.items() if case.causes])
def test_causes_are_named_and_measured(name):
    case = h.CASES[name]
    report = tdm.analyze(case.measure(seed=1))
    found = report.explanation
    assert_true(found, case.causes)
    assert report.effect_size > 0 or report.verdict != "non_markovian"
    for key, value in case.own.items():
        assert s.pull(found.parameters[key], value) < 4, key


@pytest.mark.parametrize("name", [name for name, case in h.CASES.items() if case.causes is None])
def test_what_is_not_in_the_list_is_not_named(name):
    assert explanation_of(h.CASES[name].measure(seed=1)).label in ("unexplained", "ambiguous")


def test_ramsey_data_leave_t1_open_and_list_the_defect_as_a_rival():
    series = s.measure(h.dephased(h.LONG, h.beat(h.LONG, 45e3)), h.LONG, preparations=("X+",))
    found = explanation_of(s.only(series, np.array(series.measurements) != "Z"))
    assert_true(found, [("fluctuator", {"splitting": 45e3})])
    assert np.isnan(found.parameters["T1"].n)
    assert s.pull(found.parameters["T2"], s.T2) < 4
    assert ["defect"] in [[cause.kind for cause in rival] for rival in found.rivals]


def test_one_quadrature_gets_a_warning():
    series = s.measure(h.dephased(h.LONG, h.beat(h.LONG, 45e3)), h.LONG, preparations=("X+",))
    found = explanation_of(s.only(series, np.array(series.measurements) == "X"))
    frequencies = found.causes[0].parameters["splitting"].n / 2, abs(found.parameters["detuning"].n)
    assert sorted(frequencies) == pytest.approx([s.DETUNING, 22.5e3], rel=0.02)
    assert "could be swapped" in found.notes[0]


def test_a_line_that_mirrors_the_main_one_is_not_taken_for_spam():
    found = explanation_of(
        s.measure(s.idle(detuning=0) @ s.covariant(1.0, h.beat(s.TIMES, 3e4, 0.1)))
    )
    assert_true(found, [("fluctuator", {"splitting": 3e4, "weight": 0.1})])


def test_a_rare_neighbour_moves_a_gates_angle_only_by_its_share():
    case = h.of_gate(g.SX, h.angles([0.0, 0.2], [0.9, 0.1]))
    report = tdm.analyze(case.measure(seed=1))
    assert_true(report.explanation, [("fluctuator", {"splitting": 0.2, "weight": 0.1})])
    assert s.agrees(report.parameters["angle_error"], 0.02, 0.3)
    counts, expected = g.REPETITIONS.astype(float), case.channels
    np.testing.assert_allclose(report.explanation.from_zero(counts), expected, atol=0.04)


def test_very_many_shots_bring_no_extra_cause():
    found = explanation_of(s.measure(s.spectator(), shots=10**8))
    assert_true(found, [("fluctuator", {"splitting": 20e3})])


def test_without_a_zero_delay():
    found = explanation_of(s.measure(s.spectator(h.UNEVEN[1:]), h.UNEVEN[1:]))
    assert_true(found, [("fluctuator", {"splitting": 20e3})])


def test_channels():
    series = tdm.from_channels(s.TIMES, s.spectator(excited=0.2), stderr=0.01)
    (cause,) = explanation_of(series).causes
    assert cause.parameters["splitting"].n == pytest.approx(20e3, rel=1e-3)
    assert (cause.parameters["weight"].n, cause.side) == (pytest.approx(0.2, abs=2e-3), 1)


def test_an_even_grid_gives_the_slowest_alias():
    found = explanation_of(s.measure(s.spectator(zz=120e3)))
    assert_true(found, [("fluctuator", {"splitting": 20e3})])


def test_uneven_delays_resolve_a_beat_past_their_mean_rate():
    times = np.append(0, np.geomspace(1, 100, 20)) * s.US
    found = explanation_of(s.measure(s.spectator(times, zz=180e3), times))
    assert_true(found, [("fluctuator", {"splitting": 180e3})])


def test_a_slow_beat_is_a_rival_of_a_faint_spread():
    series = s.measure(h.dephased(s.TIMES, h.spread(s.TIMES, 2e3)))
    found = explanation_of(replace(series, shuffled=True))
    assert [cause.kind for cause in found.causes] == ["quasi_static"]
    assert ["fluctuator"] in [[cause.kind for cause in rival] for rival in found.rivals]


def test_the_strongest_cause_is_first():
    coherence = h.beat(h.LONG, 45e3, 0.08) * h.beat(h.LONG, 14e3)
    found = explanation_of(s.measure(h.dephased(h.LONG, coherence), h.LONG))
    splittings = [cause.parameters["splitting"].n for cause in found.causes]
    assert splittings == pytest.approx([14e3, 45e3], rel=0.03)


def test_no_process_is_sought_for_a_misfit_that_no_snapshots_could_mend():
    """The outcomes list the qubits in reverse. A full search takes thousands of iterations."""
    series = s.measure(s.semigroup(s.pair_generator(), s.TIMES[:4]), s.TIMES[:4], shots=1000)
    data, iterations = observe(replace(series, counts=series.counts[:, [0, 2, 1, 3]])), []
    selection = select(ModelSpace(data, tick=lambda: iterations.append(1)), m_max=1)
    assert not selection.varies
    assert len(iterations) < 500


@pytest.mark.parametrize("price", [-12.0, 12.0])
@pytest.mark.parametrize("deviance", [80.0, 110.0, 5000.0])
def test_a_gain_pays_its_price_in_the_noise_that_it_leaves(counts, deviance, price):
    misfit = Misfit(observe(counts), spare=100, offset=7)
    paying = misfit.paying(deviance, price)
    assert deviance - paying == pytest.approx(price * misfit.by_value(paying))

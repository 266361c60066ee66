import numpy as np
import pytest
from matplotlib import colormaps
from scipy.spatial.distance import pdist

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.figures.placement import place_qubits
from tests import systems as s
from tests.figures.looking import called, legend

CHAIN = ((0, 1), (1, 2), (2, 3))


@pytest.fixture
def reports(constant_report, memory_report):
    return called(constant_report, (0,)), called(memory_report, (1,))


def labels(figure):
    return [each.get_text() for each in figure.axes[0].texts]


@pytest.mark.parametrize("edges", [(), CHAIN])
def test_verdicts_and_causes(reports, edges):
    survey = tdm.Survey(reports, 0.01, {(2,): "lost"}, edges)
    assert legend(tdm.plot(survey)) == ["time-independent (1)", "non-Markovian (1)", "no data (1)"]
    assert legend(tdm.plot(survey, "cause")) == ["none (1)", "fluctuator (1)", "no data (1)"]
    assert labels(tdm.plot(survey)) == list("0123" if edges else "012")


def test_t2_has_the_cause_taken_out(reports):
    axes, scale = tdm.plot(tdm.Survey(reports, 0.01), "T2").axes
    assert scale.get_xlabel() == "T2 (µs)"
    assert scale.get_xlim() == pytest.approx((100, 200), rel=0.1)
    np.testing.assert_allclose(axes.lines[1].get_color(), colormaps["viridis"](1.0))


def test_a_pair_colours_its_edge_but_gives_each_qubit_its_lifetime(pair_report):
    survey = tdm.Survey((called(pair_report, (2, 1)),), 0.01, edges=CHAIN)
    assert [each.get_linewidth() > 1 for each in tdm.plot(survey).axes[0].lines[:3]] == [0, 1, 0]
    nodes = tdm.plot(survey, "T1").axes[0].lines[3:]
    assert s.PAIR["T1_q0"] > s.PAIR["T1_q1"]
    np.testing.assert_allclose(nodes[2].get_color(), colormaps["viridis"](1.0))
    np.testing.assert_allclose(nodes[1].get_color(), colormaps["viridis"](0.0))


def test_series_that_are_named_or_share_a_qubit_are_all_shown(constant_report):
    named = [called(constant_report, (0,), "Monday $^$"), called(constant_report, (0,), "Friday")]
    figure = tdm.plot(tdm.Survey((*named, constant_report), 0.01, edges=CHAIN), "effect_size")
    figure.draw_without_rendering()
    assert labels(figure) == ["Monday $^$", "Friday", "#2"]


@pytest.mark.parametrize("kind", ["pie", "decays", "infidelity"])
def test_a_kind_that_a_survey_does_not_have_is_refused(reports, kind):
    with pytest.raises(ValueError, match="kind must be one of"):
        tdm.plot(tdm.Survey(reports, 0.01), kind)


@pytest.mark.parametrize(
    "edges",
    [
        [(k, k + 1) for k in range(99)],
        [(k, (k + 1) % 12) for k in range(12)],
        [(0, k) for k in range(1, 6)],
        [(0, 1), (1, 2), (3, 4), (5, 6)],
        [(k, k + 1) for k in range(20) if k % 5 < 4] + [(k, k + 5) for k in range(15)],
    ],
    ids=["chain", "ring", "star", "islands", "square"],
)
def test_qubits_lie_apart_and_near_their_neighbours(edges):
    points = place_qubits(np.unique(edges).tolist(), edges)
    assert pdist(points).min() > 0.95
    assert max(np.linalg.norm(points[a] - points[b]) for a, b in edges) < 1.5
    assert np.ptp(points, axis=0).max() < 16

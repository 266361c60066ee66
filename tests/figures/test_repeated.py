from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from scipy.linalg import expm

import qiskit_tdmarkov as tdm
from tests import systems as s
from tests.figures.looking import gaps, panel, words

REPETITIONS = np.array([0, 1, 2, 3, 5, 8, 13, 21, 34, 47, 62, 77])
SX, ANGLE_ERROR, RELAXATION = expm(-0.25j * np.pi * s.X), 0.03, 4e-3


@pytest.fixture(scope="module")
def report():
    error = s.generator_of(ANGLE_ERROR / 2 * s.X, [(RELAXATION, s.LOWER)])
    step = expm(error) @ np.kron(SX, SX.conj())
    channels = np.array([np.linalg.matrix_power(step, n) for n in REPETITIONS])
    return tdm.analyze(replace(s.measure(channels, REPETITIONS), gate=SX))


def test_the_ideal_gate_is_taken_out_of_the_curves(report):
    """Z turns about X by the angle error alone, and decays at the mean of 1/T1 and 1/T2."""
    figure = tdm.plot(report, "decays")
    [axes] = figure.axes
    truth = -np.cos(ANGLE_ERROR * REPETITIONS) * np.exp(-0.75 * RELAXATION * REPETITIONS)
    np.testing.assert_allclose(axes.lines[0].get_ydata().astype(float), truth, atol=0.06)
    for points, curve in zip(axes.lines[::2], axes.lines[1::2], strict=True):
        assert gaps(points, curve).max() < 0.06
        assert np.abs(np.diff(curve.get_ydata())).max() < 2 * ANGLE_ERROR
    assert axes.get_xlabel() == "Repetitions"
    assert "angle error" in words(figure)
    assert "_" not in words(figure)


def test_the_constant_line_is_the_part_that_builds_up(report):
    """Quarter turns about X share relaxation equally between σ⁻ and σ⁺."""
    figure = tdm.plot(report, "terms")
    down, up = (panel(figure, rf"\sigma^{sign}").lines[1].get_ydata()[0] for sign in "-+")
    assert down == pytest.approx(up)
    turning = panel(figure, "h_{X}")
    assert "10^{-3}$ cycles/rep." in turning.get_ylabel()
    expected = 1e3 * ANGLE_ERROR / (4 * np.pi)
    assert turning.lines[1].get_ydata()[0] == pytest.approx(expected, rel=0.05)


def test_the_first_repetitions_do_not_set_the_scale_and_no_panel_stands_alone(report):
    figure = tdm.plot(report, "terms")
    low, high = panel(figure, "h_{X}").get_ylim()
    assert high - low < 2e3 * report.terms["H[X]"].errors[0]
    assert len(figure.axes) == 4
    assert len({each.get_subplotspec().rowspan for each in figure.axes}) == 1


def test_a_gates_page_and_map_speak_of_repetitions(report, tmp_path):
    tdm.save(report, tmp_path / "gate.html")
    assert tdm.restore(tmp_path / "gate.html") == report
    shown = (tmp_path / "gate.html").read_text("utf-8").split("<script")[0]
    assert "62 to 77 repetitions" in shown
    assert "Hz<" not in shown
    survey = tdm.Survey((report,), 0.01)
    assert tdm.plot(survey, "infidelity").axes[1].get_xlabel().startswith("Infidelity")
    with pytest.raises(ValueError, match="one of verdict, cause, infidelity, effect_size"):
        tdm.plot(survey, "T1")


def test_the_experiment_is_restored(tmp_path):
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    experiment = tdm.RepeatedGateTomography([2], circuit, [0, 1, 5])
    tdm.save(experiment, tmp_path / "experiment.json")
    restored = tdm.restore(tmp_path / "experiment.json")
    assert isinstance(restored, tdm.RepeatedGateTomography)
    assert restored.to_dict() == experiment.to_dict()

"""Data that have a slip in them, or that could not have failed."""

from dataclasses import replace

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from tests import systems as s

FINDINGS = ("time_dependent", "non_markovian")
FEW = s.TIMES[:4]


def advice(report):
    return " ".join([report.reason, *report.notes])


@pytest.fixture(scope="module")
def pair():
    return s.measure(s.semigroup(s.pair_generator(), FEW), FEW, shots=1000)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("first", [0, 1])
def test_exchanged_outcomes_are_named(first, seed):
    series = s.measure(s.idle()[first:], s.TIMES[first:], seed=seed)
    report = tdm.analyze(replace(series, counts=series.counts[:, ::-1]))
    assert report.verdict not in FINDINGS
    assert "outcomes 0 and 1 were exchanged" in advice(report)


def test_qubits_in_the_wrong_order_are_named(pair):
    report = tdm.analyze(replace(pair, counts=pair.counts[:, [0, 2, 1, 3]]))
    assert report.verdict == "inconclusive"
    assert "the outcomes listed the two qubits in reverse order" in report.reason


def test_a_fast_detuning_is_not_taken_for_a_slip():
    report = tdm.analyze(s.measure(s.ramp()[1:] @ s.idle(detuning=41e3)[1:], s.TIMES[1:]))
    assert "exchanged" not in advice(report)


def test_a_stuck_qubit_is_named(pair):
    counts = np.pad(pair.counts[:, :2] + pair.counts[:, 2:], [(0, 0), (0, 2)])
    report = tdm.analyze(replace(pair, counts=counts))
    assert report.verdict == "inconclusive"
    assert "qubit 1 of the pair" in report.reason
    assert np.isnan(report.parameters["T1_q1"].n)


@pytest.mark.parametrize(
    ("detuning", "axes"), [(30e3, "XY"), (30e3, "XYZ"), (20e3, "XY"), (0, "XY")]
)
def test_a_revival_from_one_preparation_is_memory_if_nothing_drives(detuning, axes):
    times = np.linspace(0, 100 * s.US, 31)
    beats = s.covariant(1.0, np.cos(np.pi * 40e3 * times))
    series = s.measure(
        s.idle(times, 300 * s.US, 180 * s.US, detuning) @ beats, times, preparations=["X+"], tilt=0
    )
    report = tdm.analyze(s.only(series, [each in axes for each in series.measurements]))
    assert (report.verdict, report.explanation.label) == ("non_markovian", "fluctuator")
    assert "assumes that nothing drives" in advice(report)
    assert s.pull(report.explanation.causes[0].parameters["splitting"], 40e3) < 4
    start, stop = report.violations[0]
    assert start < 20 * s.US < stop < 30 * s.US


@pytest.mark.parametrize("seed", range(3))
def test_no_detuning_is_quoted_without_coherence(seed):
    parameters = tdm.analyze(s.measure(s.idle() * np.array([1, 0, 0, 1]), seed=seed)).parameters
    assert np.isnan([parameters["detuning"].n, parameters["T2"].n]).all()
    assert s.agrees(parameters["T1"], s.T1)


def test_data_in_which_nothing_decays_ask_for_longer_delays(constant_report):
    assert "longer delays" in advice(tdm.analyze(s.measure(s.idle(t1=1, t2=1, detuning=0))))
    assert "longer delays" not in advice(constant_report)


@pytest.mark.parametrize(("axis", "seed"), [("X", 0), ("X", 1), ("Y", 0)])
def test_a_drive_is_found_though_early_settings_are_missing(axis, seed):
    times = np.array([0, *2.0 ** np.arange(12)]) * s.US
    noise = [(30, each) for each in s.AXES.values()]
    generator = s.generator_of(1.5707e6 / 2 * s.AXES[axis], noise)
    series = s.measure(
        s.semigroup(generator, times), times, shots=200, preparations=s.SIX, seed=seed
    )
    early = (series.delays > 0) & (series.delays < 3 * s.US)
    in_z = [
        "Z" in prep + meas
        for prep, meas in zip(series.preparations, series.measurements, strict=True)
    ]
    report = tdm.analyze(s.only(series, ~(early & in_z)))
    assert report.verdict == "time_independent"
    assert f"a drive, in H = 2π Σ h P: H[{axis}]" in advice(report)
    assert report.scatter.size == 0


def test_a_rejected_fit_prints_nothing_that_is_wrong_by_its_own_error():
    z = [np.diag(1.0 - 2 * (np.arange(8) >> qubit & 1)) for qubit in range(3)]
    times = s.TIMES[:8]
    joint = s.generator_of(np.pi / 2 * 20e3 * (z[0] @ z[1] + z[0] @ z[2]), [(2e3, z[1])])
    tensor = s.semigroup(joint, times).reshape(-1, *(2, 4) * 4)
    channels = np.einsum("tajakblbm->tjklm", tensor).reshape(-1, 16, 16) / 2
    report = tdm.analyze(s.measure(channels, times, shots=1000))
    assert report.verdict == "non_markovian"
    assert s.agrees(report.parameters["ZZ"], 20e3)
    assert s.pull(report.explanation.parameters["ZZ"], 20e3) < 4

"""What a physicist would read off the curves, on the settings that laboratories really use."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit

import qiskit_tdmarkov as tdm
from tests import gates as g
from tests import hidden as h
from tests import laboratory as lab
from tests import systems as s


def settings(series, *wanted):
    pairs = zip(series.preparations, series.measurements, strict=True)
    return replace(
        s.only(series, [prep + meas in wanted for prep, meas in pairs]), gate=series.gate
    )


def numbers(series):
    return tdm.analyze(series).explanation.parameters


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("phase", [0, 0.9])
def test_a_plain_fringe_that_starts_late_passes_and_gives_its_numbers(seed, phase):
    times = np.arange(16, 20_000, 200) * 1e-9
    channels = s.idle(times, 30 * s.US, 12 * s.US, 1e6) @ s.covariant(1.0, np.exp([1j * phase]))
    report = tdm.analyze(settings(s.measure(channels, times, shots=1000, seed=seed), "X+X"))
    assert (report.verdict, report.explanation.label) == ("time_independent", "none")
    for name, truth in (("T2", 12 * s.US), ("detuning", 1e6)):
        assert s.pull(report.parameters[name], truth) < 4
        assert report.parameters[name].s < truth / 15
    assert np.isnan(report.parameters["T1"].n)


def test_t1_is_read_from_the_equator_as_well_as_by_a_curve_fit():
    series = s.measure(s.idle(h.LONG), h.LONG, preparations=("X+",))
    zeros = settings(series, "X+Z").counts[:, 0] / 4000

    def rise(time, t1, start, end, along_x, along_y):
        """The measured axis is tilted by an unknown angle, so some of the fringe shows."""
        fringe = np.exp((2j * np.pi * s.DETUNING - 1 / s.T2) * time)
        return end + (start - end) * np.exp(-time / t1) + (fringe * (along_x + 1j * along_y)).real

    noise = np.sqrt(zeros * (1 - zeros) / 4000)
    start = s.T1, 0.5, 1, 0, 0
    _, covariance = curve_fit(rise, h.LONG, zeros, start, noise, absolute_sigma=True)
    found = numbers(series)["T1"]
    assert s.pull(found, s.T1) < 4
    assert found.s < 1.1 * np.sqrt(covariance[0, 0])


@pytest.mark.parametrize(
    ("coherence", "t2_star", "shift"),
    [
        (h.beat(h.LONG, 30e3), s.T2, 0),
        (h.beat(h.LONG, 30e3, 0.1), s.T2, -15e3),
        # t / T2 + 2 (π σ t)² = 1
        (h.spread(h.LONG, 4e3), max(np.roots([2 * (np.pi * 4e3) ** 2, 1 / s.T2, -1])), 0),
    ],
)
def test_the_envelope_and_the_line_of_a_ramsey_curve(coherence, t2_star, shift):
    found = numbers(s.measure(h.dephased(h.LONG, coherence), h.LONG))
    assert s.pull(found["T2_star"], t2_star) < 4
    assert s.pull(found["ramsey_detuning"], s.DETUNING + shift) < 4
    assert found["T2_star"].s < 0.03 * t2_star
    assert found["ramsey_detuning"].s < 100


def test_switching_shortens_the_envelope_but_not_the_own_t2():
    found = numbers(s.measure(h.neighbour(h.UNEVEN, 30e3, 8e3, 8e3), h.UNEVEN, shots=20_000))
    assert s.pull(found["T2_star"], 1 / (1 / s.T2 + 8e3)) < 4
    assert s.pull(found["T2"], s.T2) < 4


def job_for_each_preparation(splittings):
    jobs = [
        s.measure(
            h.dephased(h.LONG, h.beat(h.LONG, splitting)),
            h.LONG,
            preparations=[prep],
            job=prep,
            seed=k,
            tilt=0,
            loss=0,
        )
        for k, (prep, splitting) in enumerate(zip(s.SIX[2:], splittings, strict=True))
    ]
    return tdm.analyze(lab.joined(*jobs))


def test_jobs_that_agree_have_not_drifted():
    report = job_for_each_preparation([24e3] * 4)
    assert (report.verdict, report.explanation.label) == ("non_markovian", "fluctuator")
    assert report.scatter.drifts == ()


def test_a_splitting_that_moves_between_jobs_is_said_to_and_spoils_no_number():
    report = job_for_each_preparation([28e3, 11e3, 8e3, 19e3])
    assert (report.verdict, report.explanation.label) == ("non_markovian", "fluctuator")
    (moved,) = report.scatter.drifts
    assert (moved.kind, moved.size) == ("splitting", pytest.approx(20e3, rel=0.02))
    assert "splitting by 20 kHz" in " ".join(report.notes)
    for name, truth in (("T1", s.T1), ("T2_star", s.T2), ("ramsey_detuning", s.DETUNING)):
        assert s.pull(report.explanation.parameters[name], truth) < 4
        assert report.explanation.parameters[name].s < truth / 10


def test_a_cause_that_explains_nearly_all_is_named_with_its_gap():
    ripple = 1 + 0.03 * np.random.default_rng(0).normal(size=len(h.LONG))
    channels = h.dephased(h.LONG, 0.9 * ripple * h.beat(h.LONG, 30e3))
    report = tdm.analyze(replace(s.measure(channels, h.LONG, shots=20_000), shuffled=True))
    found = report.explanation
    assert (found.label, found.complete, found.approximate) == ("fluctuator", False, True)
    clean = s.measure(h.dephased(h.LONG, 0.9 * h.beat(h.LONG, 30e3)), h.LONG, shots=10**9)
    rippled = s.measure(channels, h.LONG, shots=10**9)
    assert found.gap == pytest.approx(np.std(clean.counts - rippled.counts) / 1e9, rel=0.3)
    assert f"{100 * found.gap:.2g}% rms" in str(found)
    assert s.pull(found.parameters["T2_star"], s.T2) < 3


@pytest.mark.parametrize("channels", [s.spectator(excited=0.03), s.ramp(rise=0.6), s.idle()])
@pytest.mark.parametrize("shuffled", [False, True])
def test_no_p_value_or_number_depends_on_alpha(channels, shuffled):
    series = replace(s.measure(channels, shots=1500), shuffled=shuffled)
    loose, strict = (tdm.analyze(series, alpha=alpha) for alpha in (0.2, 1e-6))
    np.testing.assert_equal(loose.p_values, strict.p_values)
    assert repr(loose.parameters) == repr(strict.parameters)
    assert repr(loose.explanation.parameters) == repr(strict.explanation.parameters)


def test_a_swept_frequency_gives_its_mean_and_leaves_the_lifetimes_sharp():
    found = numbers(s.measure(s.chirp(start=-20e3)))
    assert found["detuning"].n == pytest.approx(5e3, abs=200)
    assert found["detuning"].s == pytest.approx(50e3 / np.sqrt(12), rel=0.05)
    assert s.pull(found["T2_star"], 2 * s.T1) < 4


def test_a_defect_is_found_in_the_population_alone():
    series = s.measure(h.lossy_defect(h.LONG, detuning=s.DETUNING), h.LONG)
    (cause,) = tdm.analyze(settings(series, "Z+Z", "Z-Z")).explanation.causes
    assert cause.kind == "defect"
    assert cause.parameters["coupling"].n == pytest.approx(9e3, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_flipping_gives_the_angle_and_its_infidelity(seed):
    repetitions = np.arange(0, 60, 2)
    step = g.decay(1250, 1000) @ g.channel(g.turn(g.X, np.pi + 0.05))
    found = numbers(settings(g.repeated(g.X, step, repetitions, seed=seed), "Y+Z"))
    assert s.pull(found["angle_error"], 0.05) < 4
    assert s.pull(found["coherent_infidelity"], 0.05**2 / 6) < 4
    assert found["coherent_infidelity"].s < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_rows_at_zero_repetitions_do_not_spoil_a_sparse_gate(seed):
    repetitions = np.array([0, *2 ** np.arange(12)])
    step = g.decay(2e4, 1e4) @ g.channel(g.turn(g.X, np.pi / 2 + 1e-4))
    whole = g.repeated(g.SX, step, repetitions, shots=200, preparations=s.SIX, seed=seed)
    keep = np.random.default_rng(seed).random(len(whole.delays)) < np.where(
        whole.delays < 3, 0.4, 0.9
    )
    found = numbers(replace(s.only(whole, keep), gate=g.SX))
    assert s.pull(found["incoherent_infidelity"], (1 / 2e4 + 2 / 1e4) / 6) < 4
    assert 0 <= found["infidelity"].n < 3e-3

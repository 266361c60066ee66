"""A laboratory's own curves give what a plain fit gives, and a verdict beside it."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.inference.curves.checks import CURVE_CHECKS
from tests import curves as c
from tests import echoes as e
from tests import systems as s

US = c.US


def own(report):
    return report.explanation.parameters


def printed(report):
    return " ".join(str(report).split())


def is_steady(report, **truths):
    assert report.verdict == "time_independent", report.reason
    assert not report.explanation.causes
    return all(s.agrees(own(report)[name], truth) for name, truth in truths.items())


READOUTS = {
    "counts": c.as_counts,
    "I and Q": c.as_voltages,
    "one voltage": lambda curves: c.as_voltages(curves, real=True),
    "calibrated": lambda curves: c.as_voltages(curves, calibrated=True),
}


@pytest.mark.parametrize("readout", READOUTS)
@pytest.mark.parametrize("phase", [0, 1.4])
def test_three_curves_of_a_steady_qubit(readout, phase):
    report = tdm.analyze(READOUTS[readout]([c.relaxation(), c.fringe(phase=phase), c.echo()]))
    assert is_steady(report, T1=c.T1, T2_star=c.T2, T2_echo=c.T2, ramsey_detuning=c.DETUNING)
    assert "exchanged" not in report.details()


def test_the_values_and_errors_are_those_of_a_plain_fit():
    series = c.as_voltages([c.fringe(phase=0.7)], real=True)

    def fringe(t, size, offset, t2, frequency, phase):
        return offset + size * np.exp(-t / t2) * np.cos(2 * np.pi * frequency * t + phase)

    best, covariance = curve_fit(
        fringe, series.delays / US, 1e3 * series.signals, [-0.4, 0.5, 35, 0.13, 0.7]
    )
    found = own(tdm.analyze(series))
    for value, k in ((found["T2"] / US, 2), (found["detuning"] * US, 3)):
        assert value.n == pytest.approx(best[k], abs=0.3 * value.s)
        assert value.s == pytest.approx(covariance[k, k] ** 0.5, rel=0.15)


def test_the_scale_and_turn_of_a_signal_change_nothing():
    series = c.as_voltages([c.relaxation(), c.fringe()])
    one, other = (
        own(tdm.analyze(each))
        for each in (series, replace(series, signals=5e4j * series.signals - 7))
    )
    assert all(
        other[name].n == pytest.approx(each.n, abs=0.02 * each.s) for name, each in one.items()
    )


def test_a_calculated_curve_with_no_noise_passes():
    report = tdm.analyze(c.as_voltages([c.relaxation(), c.fringe()], noise=0, shots=10**15))
    assert report.verdict == "time_independent"
    assert own(report)["T2"].n == pytest.approx(c.T2, rel=1e-4)


def test_two_t1_runs_that_differ_leave_a_fringe_its_own_rate():
    runs = [c.relaxation(15, 400 * US, t1 * US, job=str(t1)) for t1 in (130, 90)]
    report = tdm.analyze(c.as_counts([*runs, c.fringe(t2=80 * US)], shots=4000))
    assert is_steady(report, T2=80 * US)
    assert 90 * US < own(report)["T1"].n < 130 * US
    assert [each.kind for each in report.scatter.drifts] == ["relaxation"]


def test_a_fringe_may_outlast_twice_a_t1_that_was_measured_apart():
    report = tdm.analyze(
        c.as_counts([c.relaxation(t1=20 * US, end=100 * US), c.fringe(t2=48 * US)])
    )
    assert is_steady(report, T1=20 * US, T2=48 * US)


def test_ten_jobs_whose_frequency_drifts():
    runs = [c.fringe(detuning=f, job=str(f)) for f in np.linspace(128e3, 136e3, 10)]
    report = tdm.analyze(c.as_counts(runs))
    assert is_steady(report, T2=c.T2, detuning=132e3)
    assert report.scatter.drifts[0].size == pytest.approx(8e3, abs=600)


def test_a_splitting_that_differs_by_job_leaves_the_detuning():
    runs = [c.fringe(factor=c.beat(each), t2=60 * US, job=str(each)) for each in (20e3, 35e3, 28e3)]
    report = tdm.analyze(c.as_counts(runs))
    assert (report.verdict, report.explanation.label) == ("non_markovian", "fluctuator")
    assert s.agrees(own(report)["detuning"], c.DETUNING, 0.01)


def test_a_sweep_that_was_cut_into_jobs_is_one_curve():
    series = c.as_counts([c.fringe()])
    cut = replace(series, jobs=[f"job {k // 20}" for k in range(81)])
    assert own(tdm.analyze(cut))["T2"].n == pytest.approx(own(tdm.analyze(series))["T2"].n)


@pytest.mark.parametrize("position", [0, 17, -1])
def test_no_one_point_decides(position):
    report = tdm.analyze(
        c.as_counts([c.relaxation().shifted(position, -0.2 if position == 0 else 0.25)])
    )
    assert is_steady(report, T1=c.T1)
    assert np.flatnonzero(~report.curves[0].is_used).tolist() == [position % 51]


def test_calibration_points_that_were_not_declared_are_named():
    report = tdm.analyze(c.as_voltages([c.fringe().shifted(-2, -0.42).shifted(-1, 0.42)]))
    assert is_steady(report, T2=c.T2)
    assert "calibration=[0, 1]" in printed(report)


def test_a_double_exponential_keeps_the_t1_of_a_plain_fit():
    curve = c.relaxation(200, shape=lambda t: 0.7 * np.exp(-t / 70e-6) + 0.3 * np.exp(-t / 25e-6))
    plain, _ = curve_fit(
        lambda t, a, b, t1: b + a * np.exp(-t / t1), curve.times / US, curve.chances, [1, 0, 50]
    )
    report = tdm.analyze(c.as_counts([curve], shots=4000))
    assert report.verdict == "time_dependent"
    assert own(report)["T1"].n == pytest.approx(plain[2] * US, rel=0.04)
    assert "leakage" not in report.details()


def test_two_artificial_detunings_fix_a_detuning_beyond_both():
    runs = [c.fringe(detuning=-300e3, osc_freq=f, job=str(f), end=40 * US) for f in (1e5, -1e5)]
    report = tdm.analyze(c.as_counts(runs))
    assert is_steady(report, detuning=-300e3)
    assert "fits as well" not in printed(report)


def test_the_mirror_image_of_a_fringe_is_printed():
    report = tdm.analyze(c.as_counts([c.fringe(detuning=350e3, osc_freq=200e3)]))
    assert s.agrees(own(report)["detuning"], 50e3)
    assert float(re.search(r"detuning of (\S+) ", printed(report))[1]) == pytest.approx(350, abs=1)


@pytest.mark.parametrize("detuning", [130e3, -130e3])
def test_two_axes_give_the_sign_whatever_the_phase(detuning):
    fringes = [c.fringe(detuning=detuning, axis=each, phase=2.0) for each in "XY"]
    assert is_steady(tdm.analyze(c.as_voltages(fringes)), detuning=detuning)


def test_aliases_come_from_the_fringes_alone():
    report = tdm.analyze(c.as_counts([c.relaxation(37), c.fringe(end=80.02 * US)]))
    assert "modulo 1 MHz" in printed(report)


def test_a_decay_on_resonance_gives_t2_and_a_detuning_near_zero():
    report = tdm.analyze(c.as_counts([c.fringe(detuning=0)]))
    assert is_steady(report, T2=c.T2)
    assert abs(own(report)["detuning"].n) < 2 * own(report)["detuning"].s < 10e3
    assert "nothing decays" not in report.details()


@pytest.mark.parametrize("osc_freq", [0, 250e3])
def test_a_beat_along_one_axis_is_memory(osc_freq):
    detuning = 5e3 if osc_freq else c.DETUNING
    fringe = c.fringe(factor=c.beat(30e3), t2=60 * US, detuning=detuning, osc_freq=osc_freq)
    report = tdm.analyze(c.as_voltages([c.relaxation(), fringe]))
    assert report.verdict == "non_markovian"
    assert s.agrees(report.explanation.causes[0].parameters["splitting"], 30e3)
    assert report.violations[0][0] == pytest.approx(1 / 60e3, abs=2 * US)
    assert abs(report.channel(0, 1 / 60e3).data[1, 1]) < 0.05


@pytest.mark.parametrize("factor", [c.gaussian(6e3), lambda times: np.exp(8e8j * times**2)])
def test_a_gaussian_decay_or_a_chirp_is_no_memory(factor):
    assert tdm.analyze(c.as_counts([c.fringe(factor=factor)])).verdict == "time_dependent"


def test_an_echo_that_outlasts_the_fringe_is_memory():
    report = tdm.analyze(
        c.as_voltages([c.relaxation(), c.fringe(), c.echo(t2=100 * US, end=300 * US)])
    )
    assert report.verdict == "non_markovian"
    assert s.agrees(own(report)["T2_echo"], 100 * US)
    assert s.agrees(own(report)["T2_star"], c.T2)
    assert "Free decay alone would have passed" in printed(report)


def test_a_faint_gain_from_an_echo_is_no_change_in_time():
    curves = [c.fringe(), c.echo(4, t2=75 * US)]
    verdicts = {tdm.analyze(c.as_counts(curves, shots=n)).verdict for n in (150, 200, 300)}
    assert "time_dependent" not in verdicts


def test_a_slight_gain_from_an_echo_is_not_taken_for_the_fringe_s_noise():
    fringe = c.fringe(25, end=120 * US, detuning=40e3)
    both = c.as_voltages([fringe, c.echo(29, t2=1.25 * c.T2)], noise=0.004, shots=10**6)
    alone, beside = (
        own(tdm.analyze(each))["T2_star"] for each in (both._rows(np.equal(both.echoes, 0)), both)
    )
    assert beside.n == pytest.approx(alone.n, abs=0.5 * alone.s)
    assert beside.s == pytest.approx(alone.s, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_echoes_are_compared_with_each_other_where_there_is_no_fringe(seed):
    curves = [c.echo(), c.echo(echoes=4, t2=100 * US, job="four", end=300 * US)]
    report = tdm.analyze(c.as_counts(curves, seed, shots=4000))
    assert report.verdict == "non_markovian"
    assert s.agrees(own(report)["T2_echo"], c.T2)


@pytest.mark.parametrize(
    ("curves", "words"),
    [
        ([replace(c.relaxation(), chances=1 - c.relaxation().chances)], "may be exchanged"),
        ([replace(c.relaxation(), chances=1 - c.echo().chances)], "no echo or fringe"),
        ([replace(c.echo(), chances=c.relaxation().chances)], "no T1 curve"),
        ([c.relaxation(t1=8 * US, end=40 * US), c.fringe()], "far above 2 T1"),
    ],
)
def test_a_curve_that_ends_at_the_wrong_level_is_flagged(curves, words):
    assert words in printed(tdm.analyze(c.as_counts(curves)))


def test_an_echo_that_overshoots_for_no_known_cause_is_flagged():
    echo = c.echo()
    bump = 0.09 * np.exp(-(((echo.times - 75 * US) / (12 * US)) ** 2))
    curves = [c.fringe(), replace(echo, chances=echo.chances + bump)]
    assert "The echo curve swings" in tdm.analyze(c.as_counts(curves, shots=4000)).reason


def test_three_points_of_counts_give_t1():
    curve = c.relaxation(4, end=1.3 * c.T1)
    series = c.as_counts(
        [replace(curve, times=curve.times[1:], chances=curve.chances[1:])], shots=300
    )
    assert s.agrees(own(tdm.analyze(series))["T1"], c.T1, 0.3)


def test_delays_that_grow_geometrically():
    times = np.geomspace(0.05 * US, 600 * US, 40)
    curve = replace(c.relaxation(), times=times, chances=0.04 + 0.85 * np.exp(-times / c.T1))
    assert is_steady(tdm.analyze(c.as_voltages([curve])), T1=c.T1)


@pytest.mark.parametrize(
    ("channels", "verdict"), [(s.idle(), "time_independent"), (s.spectator(), "non_markovian")]
)
def test_a_whole_tomography_in_voltages(channels, verdict):
    report = tdm.analyze(c.tomography_in_voltages(s.measure(channels)))
    assert report.verdict == verdict
    assert s.agrees(own(report)["T1"], s.T1)
    assert report.algorithm1 is not None


def test_a_report_on_signals_is_stored_whole():
    report = tdm.analyze(
        c.as_voltages([c.relaxation(), c.fringe(osc_freq=1e4), c.echo()], calibrated=True)
    )
    again = tdm.Report.from_dict(json.loads(json.dumps(report.to_dict(), allow_nan=False)))
    assert again == report
    assert again.details() == report.details()


def slowly_wandering():
    ripple = 0.02 * np.sin(np.arange(101) * 0.9) * (1 + np.sin(np.arange(101) * 0.13))
    curve = c.relaxation(101)
    return c.as_counts([replace(curve, chances=curve.chances + ripple)])


def two_bad_points():
    return c.as_counts([c.relaxation(31).shifted(1, 0.05).shifted(2, 0.025)], shots=10**4)


def two_rates_and_a_step():
    def shape(t):
        return (np.exp(-t / 90e-6) + np.exp(-t / 10e-6)) / 2 + 0.03 * (np.abs(t - 115e-6) < 15e-6)

    return c.as_counts([c.relaxation(101, shape=shape)], shots=4000)


def population(shape):
    return c.as_counts([c.relaxation(shape=lambda t: np.exp(-t / c.T1) * shape(t))], shots=4000)


def faint_beat_beside_a_step():
    """No model has the step, and the revival gains less than one for each point of the fringe."""
    fringe = c.fringe(801, factor=lambda t: 0.76 + 0.24 * np.exp(2j * np.pi * 45e3 * t))
    stepped = c.relaxation(shape=lambda t: np.exp(-t / c.T1) * np.where(t > 40 * US, 0.5, 1))
    return c.as_counts([fringe, stepped], shots=400)


FIRING = {
    "too_few_points": lambda: c.as_counts([c.relaxation(1)]),
    "curve_is_not_of_its_kind": lambda: c.as_voltages(
        [replace(c.fringe(), preparation="Z-", measurement="Z")]
    ),
    "curves_are_flat": lambda: c.as_voltages([c.relaxation(shape=np.ones_like)]),
    "curves_are_too_noisy": lambda: c.as_counts([c.relaxation(100)], shots=5),
    "gain_may_be_drift": lambda: c.as_counts([c.fringe(), c.echo(t2=47 * US)], shots=20_000),
    "gain_is_large_but_unproven": lambda: c.as_counts(
        [c.fringe(), c.echo(4, t2=90 * US)], shots=100
    ),
    "misfit_may_be_wandering": slowly_wandering,
    "finding_rests_on_two_points": lambda: replace(two_bad_points(), shuffled=True),
    "population_revives": lambda: population(lambda t: 0.85 + 0.15 * np.cos(2 * np.pi * 25e3 * t)),
    "change_is_unexplained": lambda: two_rates_and_a_step(),
    "revival_is_within_the_misfit": faint_beat_beside_a_step,
    "free_decay_is_in_doubt": lambda: e.measure(times=e.TIMES[:2]),
    "echoes_hint_at_memory": lambda: e.measure(factor=e.slow_noise(7e2), shots=4000),
    "change_is_not_borne_out": lambda: e.measure(49, jitter=e.jitter, sequences=(0, 1, 8)),
}
BY_NAME = {each.doubt.__name__: each for checks in CURVE_CHECKS.values() for each in checks}


def test_every_check_has_a_series():
    assert FIRING.keys() == BY_NAME.keys()


@pytest.mark.parametrize("name", FIRING)
def test_a_check_fires(name):
    report = tdm.analyze(FIRING[name]())
    words = re.split(r"\{.*?\}", report.series._wording.say(BY_NAME[name].sentence))
    assert report.verdict == "inconclusive"
    assert re.fullmatch(".*".join(map(re.escape, words)), report.reason), report.reason


@pytest.mark.parametrize("lifetimes", [0.4, 0.6, 0.8, 1.0])
def test_a_precise_echo_that_stops_early_is_not_taken_for_a_sloping_baseline(lifetimes):
    series = c.as_counts([c.echo(points=37, end=lifetimes * c.T2)], shots=20_000)
    report = tdm.analyze(series)
    assert is_steady(report)
    assert s.agrees(own(report)["T2_echo"], c.T2, precision=0.2)
    assert report.scatter.size < report.scatter.shot_noise


@pytest.mark.parametrize("phase", [0.2, 0.4, 0.6, -0.4])
def test_a_coarse_fringe_with_no_stated_noise_may_begin_off_phase(phase):
    """The first guess at the noise is then far too high, and would excuse a wrong phase."""
    fringe = c.fringe(points=22, end=c.T2, detuning=5.2 / c.T2, phase=phase)
    report = tdm.analyze(c.as_voltages([c.relaxation(), fringe]))
    assert is_steady(report, T1=c.T1, T2_star=c.T2, ramsey_detuning=5.2 / c.T2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("gain", "lifetimes"), [(3, 1.5), (6, 0.8)])
def test_a_precise_echo_keeps_its_lifetime_beside_a_much_faster_fringe(gain, lifetimes, seed):
    fringe = c.fringe(t2=c.T2 / gain, end=2.5 * c.T2 / gain, detuning=gain * c.DETUNING)
    curves = [c.relaxation(), fringe, c.echo(points=37, end=lifetimes * c.T2)]
    report = tdm.analyze(c.as_counts(curves, seed, shots=20_000))
    assert report.verdict == "non_markovian", report.reason
    assert s.agrees(own(report)["T2_echo"], c.T2)


def test_nearly_exact_curves_give_their_rates():
    report = tdm.analyze(c.as_counts([c.relaxation(500), c.fringe(500), c.echo(500)], shots=10**12))
    assert is_steady(report, T1=c.T1, T2_star=c.T2, T2_echo=c.T2)

"""Verdicts and error bars while the apparatus wanders."""

from dataclasses import replace

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.inference.notes import scatter_notes
from qiskit_tdmarkov.report.wandering import Scatter, Source
from tests import laboratory as lab
from tests import systems as s

FINDINGS = ("time_dependent", "non_markovian")
DENSE = np.linspace(0, 100 * s.US, 21)


def test_clean_data_have_no_scatter(constant_report):
    scatter = constant_report.scatter
    assert (scatter.size, scatter.sources, scatter.drifts, scatter.outliers) == (0, (), (), ())
    assert scatter.shot_noise == pytest.approx(0.44 / np.sqrt(4000), rel=0.1)


@pytest.mark.parametrize(
    ("options", "kind", "between", "size"),
    [
        ({"misread": lab.wandering(0.012, 0.1)}, "readout of 1", "circuits", 0.012),
        ({"misread": lab.wandering(0.015, 24)}, "readout of 1", "delays", 0.015),
        ({"shift": lab.wandering(300, 12), "order": "unknown"}, "frequency", "circuits", 300),
        (
            {"rate": lab.wandering(0.2, 30), "order": "shuffled"},
            "relaxation",
            "circuits",
            0.2 / s.T1,
        ),
    ],
)
def test_scatter_is_named_sized_and_allowed_for(options, kind, between, size):
    series = lab.run(times=DENSE, shots=20_000, **options)
    report = tdm.analyze(series)
    assert report.verdict == "time_independent"
    largest = report.scatter.sources[0]
    assert (largest.kind, largest.between, largest.certain) == (kind, between, True)
    assert largest.size == pytest.approx(size, rel=0.4)
    assert f"{kind} between {between}" in " ".join(report.details().split())
    assert tdm.analyze(series, scatter=False).verdict in FINDINGS


def test_error_bars_include_the_scatter():
    options = {"shots": 10**5, "order": "shuffled", "misread": lab.wandering(0.01, 3)}
    reports = [tdm.analyze(lab.run(seed, **options)) for seed in range(12)]
    truth = {"T1": s.T1, "T2": s.T2, "detuning": s.DETUNING}
    pulls = [s.pull(each.parameters[name], truth[name]) for each in reports for name in truth]
    assert 0.7 < np.sqrt(np.mean(np.square(pulls))) < 1.35


def test_a_pair_whose_frequency_wanders():
    options = {"times": s.TIMES[::2], "order": "shuffled", "shift": lab.wandering(300, 50)}
    report = tdm.analyze(lab.run(width=2, **options))
    assert report.verdict == "time_independent"
    largest = report.scatter.sources[0]
    assert (largest.kind, largest.qubit) == ("frequency", 0)
    assert largest.size == pytest.approx(300, rel=0.3)


def test_channels_that_scatter_by_more_than_was_stated():
    rng = np.random.default_rng(0)
    paulis = np.array([s.ONE, s.X, s.Y, s.Z]).reshape(4, 4) / np.sqrt(2)
    noise = rng.normal(0, 0.02, (len(DENSE), 3, 4))
    channels = s.idle(DENSE) + paulis[1:].T @ noise @ paulis.conj()
    report = tdm.analyze(tdm.from_channels(DENSE, channels, stderr=0.003))
    assert report.verdict == "time_independent"
    assert report.scatter.size > 3 * report.scatter.shot_noise
    assert s.pull(report.parameters["T1"], s.T1) < 3


def test_outliers_are_named_and_left_out():
    series = lab.run()
    rows = [
        list(zip(series.delays, series.preparations, series.measurements, strict=True)).index(each)
        for each in [(3e-5, "Z-", "Z"), (8e-5, "X+", "Y")]
    ]
    counts = series.counts.copy()
    counts[rows] = [3000, 1000], [1000, 3000]
    report = tdm.analyze(replace(series, counts=counts))
    assert report.verdict == "time_independent"
    assert report.scatter.outliers == ((3e-5, "Z-", "Z"), (8e-5, "X+", "Y"))
    assert "Z- measured in Z at 30 µs" in " ".join(report.notes)
    clean = tdm.analyze(series).parameters["T1"]
    assert report.parameters["T1"].s == pytest.approx(clean.s, rel=0.2)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("glitch", [s.covariant([0.85], 0.85, 0.5), s.covariant(1, np.exp([0.3j]))])
@pytest.mark.parametrize(("index", "delay"), [(0, "0 s"), (5, "50 µs"), (10, "100 µs")])
def test_no_finding_rests_on_one_snapshot(glitch, index, delay, shuffled):
    channels = s.idle()
    channels[index] = glitch[0] @ channels[index]
    report = tdm.analyze(replace(s.measure(channels), shuffled=shuffled))
    assert report.verdict not in FINDINGS
    # Lost contrast at one delay is also what a wandering preparation gives.
    as_scatter = any(each.between == "delays" and each.certain for each in report.scatter.sources)
    assert as_scatter or f" {delay}" in " ".join([report.reason, *report.notes])


@pytest.mark.parametrize("seed", range(2))
def test_a_rate_that_wanders_with_the_delay_is_not_a_finding(seed):
    report = tdm.analyze(lab.run(seed, times=DENSE, rate=lab.wandering(0.2, 12), shots=10**4))
    assert report.verdict == "inconclusive"
    assert "Repeat the sweep" in report.reason
    assert not report.explanation.causes
    assert any(not each.certain for each in report.scatter.sources)


def test_repeating_the_sweep_settles_it():
    sweeps = [lab.run(k, times=DENSE, job=str(k), rate=lab.wandering(0.2, 12)) for k in range(2)]
    report = tdm.analyze(lab.joined(*sweeps))
    assert report.verdict == "time_independent"
    assert all(each.certain for each in report.scatter.sources)


def test_repeats_within_a_job_measure_the_scatter():
    """Two circuits a delay cannot tell scatter from memory, unless they are repeated."""
    options = {"copies": 4, "order": "shuffled", "shots": 20_000, "shift": lab.wandering(300, 0.1)}
    keys = "delays", "preparations", "measurements", "counts", "jobs", "repeats"
    reports = []
    for series in (lab.run(seed, **options) for seed in range(4)):
        rows = np.flatnonzero(np.array(series.preparations) == "X+")
        ramsey = {key: np.array(getattr(series, key))[rows].tolist() for key in keys}
        reports.append(tdm.analyze(replace(series, **ramsey)))
    assert sum(each.verdict == "time_independent" for each in reports) >= 3
    sizes = [each.scatter.sources[0].size for each in reports]
    assert np.median(sizes) == pytest.approx(300, rel=0.25)


@pytest.mark.parametrize(
    ("coherence", "expected"), [(lab.beat(20e3), "non_markovian"), (lab.gaussian, "time_dependent")]
)
def test_dynamics_are_found_through_scatter(coherence, expected):
    report = tdm.analyze(
        lab.run(coherence=coherence, shots=10**4, misread=lab.wandering(0.015, 0.1))
    )
    assert report.verdict == expected
    assert 0.003 < report.scatter.size < 0.015


def test_faint_scatter_beside_a_plain_cause_is_measured_about_that_cause():
    options = {"coherence": lab.beat(20e3), "misread": lab.wandering(0.012, 12)}
    reports = [tdm.analyze(lab.run(seed, **options)) for seed in range(8)]
    assert {each.verdict for each in reports} == {"non_markovian"}
    assert {each.explanation.causes[0].kind for each in reports} == {"fluctuator"}
    assert sum(each.explanation.complete for each in reports) >= 5
    largest = [source.kind for each in reports for source in each.scatter.sources[:1]]
    assert largest.count("readout of 1") > len(largest) / 2


@pytest.mark.parametrize("order", ["by delay", "shuffled"])
def test_rough_memory_is_never_passed_as_scatter(order):
    report = tdm.analyze(lab.run(coherence=lab.rough, order=order))
    assert report.verdict == ("non_markovian" if order == "shuffled" else "inconclusive")


@pytest.mark.parametrize("order", ["by delay", "shuffled"])
@pytest.mark.parametrize("shift", [600, 20e3])
def test_drift_between_sweeps_is_measured_and_taken_out(shift, order):
    series = lab.joined(*(lab.run(k, job=str(k), order=order, shift=k * shift) for k in (0, 1)))
    report = tdm.analyze(series)
    assert report.verdict == "time_independent"
    (moved,) = report.scatter.drifts
    assert (moved.kind, moved.size) == ("frequency", pytest.approx(shift, abs=100))
    assert s.pull(report.parameters["T2"], s.T2) < 3
    assert s.pull(report.parameters["detuning"], s.DETUNING + shift / 2) < 3
    assert "drifted" in tdm.analyze(series, scatter=False).reason


def test_memory_survives_drift_between_sweeps():
    options = {"coherence": lab.beat(20e3), "order": "shuffled"}
    sweeps = [lab.run(k, job=str(k), shift=3e3 * k, misread=0.02 * k, **options) for k in range(3)]
    report = tdm.analyze(lab.joined(*sweeps))
    assert report.verdict == "non_markovian"
    moved = {each.kind: each.size for each in report.scatter.drifts}
    assert moved == pytest.approx({"frequency": 6e3, "readout of 1": 0.04}, rel=0.15)
    assert s.pull(report.explanation.parameters["T2"], s.T2) < 3


def test_a_step_between_the_batches_of_a_job_is_taken_out():
    before, after = (lab.run(k, job=f"batch {k}", order="shuffled", shift=800 * k) for k in (0, 1))
    late = np.random.default_rng(0).random(len(before.delays)) < 0.4
    counts = np.where(late[:, None], after.counts, before.counts)
    report = tdm.analyze(replace(before, counts=counts, jobs=np.where(late, "b", "a").tolist()))
    assert report.verdict == "time_independent"
    assert report.scatter.drifts[0].size == pytest.approx(800, rel=0.2)
    assert report.scatter.size < report.scatter.shot_noise / 2


@pytest.mark.parametrize("seed", range(2, 6))
def test_a_beat_that_only_one_sweep_has_is_said_to_have_moved(seed):
    quiet = lab.run(seed, job="a", order="shuffled")
    beating = lab.run(1, job="b", order="shuffled", coherence=lambda t: np.cos(np.pi * 15e3 * t))
    report = tdm.analyze(lab.joined(quiet, beating))
    assert report.verdict == "non_markovian"
    (moved,) = report.scatter.drifts
    assert (moved.kind, moved.size) == ("splitting", pytest.approx(15e3, rel=0.1))


def test_sweeps_that_tell_different_stories_give_no_verdict():
    sweeps = (
        lab.run(0, job="a", order="shuffled"),
        lab.run(1, job="b", order="shuffled", coherence=lab.rough),
    )
    report = tdm.analyze(lab.joined(*sweeps))
    assert report.verdict == "inconclusive"
    assert "each job by itself" in report.reason


def test_scatter_that_could_hide_anything_is_not_passed():
    report = tdm.analyze(lab.run(order="shuffled", excited=lambda rng, n: rng.uniform(0, 0.5, n)))
    assert report.verdict == "inconclusive"
    assert "could hide memory" in report.reason
    assert "random order" not in report.reason


def test_a_pass_says_what_it_excludes(constant_report):
    """A ripple of the stated rms, added to the probabilities, does not pass under shot noise."""
    limit = constant_report.detection_limit
    assert f"{100 * limit:.2g}%" in str(constant_report)

    def passes(size, seed):
        series = s.measure(s.idle(), seed=seed)
        ripple = np.random.default_rng(1000 + seed).choice([-1, 1], len(series.counts))
        moved = np.round(4000 * size * ripple)[:, None] * [1, -1]
        disturbed = replace(series, counts=(series.counts + moved).clip(0))
        return tdm.analyze(disturbed, scatter=False).verdict == "time_independent"

    assert sum(passes(limit, seed) for seed in range(15)) <= 3
    assert sum(passes(limit / 3, seed) for seed in range(15)) >= 12


def test_a_revival_seen_from_the_equator_is_put_where_it_is():
    times = np.arange(30) * 3 * s.US
    coherence = np.prod([np.cos(np.pi * each * times) for each in (60e3, 29e3, 7e3)], axis=0)
    channels = s.idle(times) @ s.covariant(1.0, coherence)
    report = tdm.analyze(s.measure(channels, times, preparations=s.SIX[2:]))
    assert set(report.negative_rates) == {"rate[Z]"}
    start, stop = report.violations[0]
    assert 15 * s.US <= start <= 27 * s.US
    assert stop == pytest.approx(33 * s.US)


def test_a_faint_trend_is_found_in_shuffled_data_and_never_passed_in_others():
    series = [s.measure(s.ramp(rise=0.6), shots=4000, seed=k) for k in range(8)]
    assert {tdm.analyze(replace(each, shuffled=True)).verdict for each in series} == {
        "time_dependent"
    }
    assert {tdm.analyze(each).verdict for each in series} <= {"time_dependent", "inconclusive"}


def test_a_faint_trend_stands_if_the_other_circuits_show_the_same_one():
    """Two circuits often hold most of such a misfit, and the rest alone would not find it."""
    series = (s.measure(s.ramp(rise=0.6), shots=1950, seed=seed) for seed in range(20))
    reports = [tdm.analyze(replace(each, shuffled=True)) for each in series]
    assert sum(each.verdict == "time_dependent" for each in reports) >= 17


def test_a_rate_that_jumps_during_the_sweep_is_seldom_a_finding():
    """At this size a jump is faint enough for a spread or a trend to fit it to shot noise."""
    jump = {"dephasing": lambda rng, count: 0.2 * (np.arange(count) > 0.75 * count)}
    verdicts = [tdm.analyze(lab.run(seed, **jump)).verdict for seed in range(40)]
    assert sum(each in FINDINGS for each in verdicts) <= 3
    assert verdicts.count("inconclusive") >= 15


def test_a_quantity_that_scatters_in_two_patterns_is_named_once():
    rough, sized = (Source("frequency", 0, "delays", size, "Hz") for size in (np.nan, 1200.0))
    wording = s.measure(s.idle())._wording
    [note] = scatter_notes(Scatter(0.01, 0.02, (rough, sized)), 1, wording)
    assert note.endswith("this scatter: frequency between delays, 1.2 kHz rms.")


def test_a_step_to_huge_variances_does_not_cost_a_pair_its_verdict():
    """With no decay the weights are extreme, and that step cannot be factorised."""
    still = s.idle(t1=np.inf, t2=np.inf)
    swept = s.idle(t1=np.inf, t2=np.inf, detuning=10e3 + 2e8 * s.TIMES)
    series = s.measure(s.side_by_side(swept, still), shots=1000, seed=3253)
    assert tdm.analyze(series).verdict == "time_dependent"

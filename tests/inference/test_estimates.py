from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import qiskit_tdmarkov as tdm
from tests import systems as s

TRUTH = {"T1": s.T1, "T2": s.T2, "detuning": s.DETUNING}


def term_pulls(report, name, truth):
    values, errors = report.terms[name]
    return (values - truth) / errors


@pytest.mark.parametrize(("shots", "tilt"), [(2000, 0.01), (10**6, 0.05)])
def test_error_bars_cover_as_they_claim(shots, tilt):
    reports = [tdm.analyze(s.measure(s.idle(), shots=shots, tilt=tilt, seed=k)) for k in range(25)]
    pulls = [s.pull(each.parameters[name], TRUTH[name]) for each in reports for name in TRUTH]
    assert 0.75 < np.sqrt(np.mean(np.square(pulls))) < 1.25
    for name, truth in {"H[Z]": -s.DETUNING / 2, "rate[Z]": 1 / s.T2 - 0.5 / s.T1}.items():
        assert 0.8 < np.std([term_pulls(each, name, truth) for each in reports]) < 1.2


def test_a_ramp_is_recovered_interval_by_interval(ramp_report):
    truth = (1 + 3 * (s.TIMES[1:] - 5 * s.US) / (100 * s.US)) / s.T1
    assert np.mean(term_pulls(ramp_report, "rate[-]", truth) ** 2) < 3.5
    assert ramp_report.varying == ("rate[-]",)
    assert any("only summarise" in note for note in ramp_report.notes)


def test_signed_rates_show_the_channel_that_goes_negative():
    report = tdm.analyze(s.measure(s.eternal(), shots=10**5))
    # Z/√2 has twice the rate of Z, and the mean of 2g tanh 2gt is the slope of log cosh 2gt.
    truth = -np.diff(np.log(np.cosh(12e3 * s.TIMES))) / (10 * s.US)
    assert np.abs(term_pulls(report, "rate[Z]", truth)).max() < 3.5
    assert set(report.negative_rates) == {"rate[Z]"}


@pytest.mark.parametrize(("shots", "shuffled"), [(20_000, True), (10**5, False)])
def test_a_violation_off_the_standard_axes_gets_its_own_jump_operator(shots, shuffled):
    """In an unknown order it takes more shots to tell this from a contrast that wanders."""
    series = s.measure(s.rotated(s.eternal(), expm(-0.25j * np.pi * s.Y)), shots=shots)
    report = tdm.analyze(replace(series, shuffled=shuffled))
    assert report.negative_rates[0] == "rate[J]"
    assert abs(np.vdot(report.jump_operators["J"], s.X / np.sqrt(2))) > 0.98
    assert report.terms["rate[J]"].values[3:].mean() < -5e3


def test_the_effect_size_does_not_grow_with_shots(constant_report):
    few, many = (tdm.analyze(s.measure(s.spectator(), shots=n)).effect_size for n in (1000, 10**6))
    assert few == pytest.approx(many, rel=0.15)
    assert constant_report.effect_size < many / 10


def test_a_rate_that_is_zero_gives_a_bound():
    report = tdm.analyze(s.measure(s.idle(t1=np.inf), tilt=0))
    assert report.lower_bounds == ("T1",)
    assert 20 * s.TIMES[-1] < report.parameters["T1"].n < np.inf == report.parameters["T1"].s
    assert "> " in str(report)


@pytest.mark.parametrize("seed", range(4))
def test_what_the_settings_leave_open_is_marked(seed):
    report = tdm.analyze(s.measure(s.idle(), preparations=("Z+", "Z-"), seed=seed))
    assert report.verdict == "time_independent"
    assert s.pull(report.parameters["T1"], s.T1) < 4
    assert np.isnan([report.parameters[name].n for name in ("T2", "detuning")]).all()
    # A tilt of the states lends a few intervals a finite error, which still says nothing.
    errors = report.terms["rate[Z]"].errors
    assert np.isinf(np.median(errors))
    assert errors.min() > 1 / s.T2


def test_one_quadrature_gives_no_sign(counts):
    ramsey = (np.array(counts.preparations) == "X+") & (np.array(counts.measurements) == "X")
    report = tdm.analyze(s.only(counts, ramsey))
    assert s.pull(report.parameters["detuning"], s.DETUNING) < 4
    assert any("the sign of detuning" in note for note in report.notes)


def test_flipped_outcomes_are_pointed_out(counts):
    report = tdm.analyze(replace(counts, counts=counts.counts[:, ::-1]))
    assert any("Check the labels" in note for note in report.notes)


@pytest.mark.parametrize("shots", [4000, 10**8])
def test_a_summary_is_right_within_its_errors_or_not_determined(shots):
    parameters = tdm.analyze(s.measure(s.spectator(), shots=shots)).parameters
    assert np.isnan(parameters["T2"].n)
    assert s.agrees(parameters["T1"], s.T1)
    # The lines lie 10 kHz to either side. A constant fit takes one, and its error reaches back.
    offset = abs(parameters["detuning"].n - s.DETUNING)
    assert offset == pytest.approx(10e3, rel=0.1)
    assert parameters["detuning"].s == pytest.approx(offset, rel=0.1)
    ramp = tdm.analyze(replace(s.measure(s.ramp(rise=1), shots=shots), shuffled=True)).parameters
    assert s.agrees(ramp["detuning"], s.DETUNING, 0.01)
    assert 0.05 < ramp["T1"].s / ramp["T1"].n < 0.5


def test_a_decay_that_is_over_by_the_first_delay_is_not_measured():
    parameters = tdm.analyze(s.measure(s.idle(t2=1 * s.US))).parameters
    assert np.isnan([parameters["T2"].n, parameters["detuning"].n]).all()


def test_aliasing_is_mentioned_on_an_even_grid_only(constant_report):
    assert any("multiples of 100 kHz" in note for note in constant_report.notes)
    times = 100 * s.US * np.linspace(0, 1, 11) ** 1.25
    assert not tdm.analyze(s.measure(s.idle(times), times)).notes


def test_spam_is_recovered_up_to_the_gauge():
    model = tdm.analyze(s.measure(s.idle(), shots=10**8, tilt=0, loss=0)).constant
    np.testing.assert_allclose(
        model.states[0, model.preparations.index("Y+")], (s.ONE + s.Y) / 2, atol=3e-3
    )
    np.testing.assert_allclose(model.effects[0, 0, 1], (s.ONE - s.X) / 2, atol=3e-3)
    np.testing.assert_allclose(model.generators[0], s.idle_generator(), atol=100)


def test_beta_reaches_algorithm_1_but_not_the_verdict(ramp_report):
    report = tdm.analyze(ramp_report.series, beta=0, m_max=0)
    assert report.verdict == "time_dependent"
    assert report.algorithm1.eta == pytest.approx(0, abs=1e-3)
    assert ramp_report.algorithm1.eta > 1e8
    assert report.algorithm1.m_max == 0


def test_a_revival_of_the_coherence_is_not_blamed_on_a_tilted_jump():
    """With no decay at all, a fit can hide the revival by tilting its axes."""
    coupling = s.generator_of(np.pi * 20e3 / 2 * np.kron(s.Z, s.Z))
    backend = tdm.ProcessSimulator.from_spectator(coupling, "+", readout_error=0.02)
    experiment = tdm.MarkovianityTomography([0], s.TIMES[:7])
    report = tdm.analyze(tdm.load(experiment.run(backend, analysis=None, seed_simulator=0).jobs()))
    assert report.negative_rates == ("rate[Z]",)
    assert report.violations[0][1] == pytest.approx(50 * s.US)


def test_noisy_intervals_do_not_take_t1_from_a_marginal_finding():
    """1/T1 rises from 1 to 3 times its first value, so T1 is between 47 and 140 µs."""
    series = (s.measure(s.ramp(rise=2), shots=200, seed=seed) for seed in range(8))
    reports = [tdm.analyze(replace(each, shuffled=True)) for each in series]
    found = [each.parameters["T1"] for each in reports if each.verdict == "time_dependent"]
    assert len(found) >= 4
    assert all(s.T1 / 3 < each.n < s.T1 for each in found)
    # The rms of that rate is 29% of its mean.
    assert np.median([each.s / each.n for each in found]) > 0.25

"""Echoes tell memory from rates that change, and measure the noise."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import j0

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.algebra.basis import swap_stacking
from qiskit_tdmarkov.dynamics.schedule import sequence_of
from qiskit_tdmarkov.dynamics.system import System
from tests import echoes as e
from tests import hidden as h
from tests import systems as s

US = s.US
SLOW = e.slow_noise(5e3, 40 * US)


def natural(superop):
    return swap_stacking(superop.data)


@pytest.fixture(scope="module")
def slow_report():
    return tdm.analyze(e.measure(factor=SLOW, loss=0.002, sequences=(0, 1, 4, 16)))


def coherence(cause, time, echoes):
    system = System(np.zeros((4, 4)), [cause._hidden()], sequence_of(echoes))
    return np.linalg.norm(system.channels(np.array([time]))[0, 1:3, 1])


@pytest.mark.parametrize("echoes", [0, 1, 2, 3, 8])
def test_each_kind_of_frequency_noise_under_pulses(echoes):
    time = 70 * US
    slow = tdm.Cause("quasi_static", {"spread": 5e3, "correlation_time": 40 * US})
    assert coherence(slow, time, echoes) == pytest.approx(SLOW(time, echoes), abs=1e-3)
    tone = tdm.Cause("tone", {"amplitude": 9e3, "frequency": 21e3})
    assert coherence(tone, time, echoes) == pytest.approx(abs(e.hum(9e3, 21e3)(time, echoes)))
    hidden = tdm.Cause("fluctuator", {"splitting": 2e4, "weight": 0.3, "switching": 9e3})._hidden()
    apart, joint = (
        System(np.zeros((4, 4)), [each], sequence_of(echoes)).channels(np.array([time]))
        for each in (hidden, replace(hidden, coherence=None))
    )
    np.testing.assert_allclose(apart, joint, atol=1e-9)


@pytest.mark.parametrize("exponent", [0.7, 1.0, 1.4])
def test_flicker_has_the_spectrum_that_it_is_given(exponent):
    """An echo's filter is 16 sin⁴(πft/2) / (2πf)², here with x = ft."""
    time, amplitude = 60 * US, 3e3 * 1e4 ** ((exponent - 1) / 2)
    integral = quad(lambda x: np.sin(np.pi * x / 2) ** 4 / x ** (2 + exponent), 0, 200, limit=2000)[
        0
    ]
    cause = tdm.Cause("flicker", {"amplitude": amplitude, "exponent": exponent, "cutoff": 0.01})
    exact = 8 * amplitude**2 * time ** (1 + exponent) * integral
    assert -np.log(coherence(cause, time, 1)) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(
    ("axes", "sequences"), [("X", (0, 1, 16)), ("Y", (0, 3)), ("XY", (0, 4, 8))]
)
def test_imperfect_pulses_are_no_memory(axes, sequences):
    report = tdm.analyze(e.measure(angle=0.05, loss=0.004, axes=axes, sequences=sequences))
    assert report.verdict == "time_independent"
    assert s.agrees(report.explanation.parameters["T2_echo"], s.T2)
    assert "no significant gain" in " ".join(str(report).split())


def test_the_same_free_decay_gets_two_verdicts():
    rising, static = e.measure(generator=e.rising), e.measure(factor=e.slow_noise(3e3))
    free = [each._rows(np.equal(each.echoes, 0)) for each in (rising, static)]
    assert np.abs(free[0].counts - free[1].counts).max() < 150
    assert {tdm.analyze(each).verdict for each in free} == {"time_dependent"}
    rising, static = map(tdm.analyze, (rising, static))
    assert (rising.verdict, rising.explanation.causes) == ("time_dependent", ())
    assert (static.verdict, static.explanation.label) == ("non_markovian", "quasi-static")
    assert "Free decay alone would have passed" in " ".join(str(static).split())


def test_a_frequency_that_sweeps_is_no_memory():
    def chirp(time):
        return s.idle_generator() + s.generator_of(np.pi * 6e7 * time * s.Z)

    assert tdm.analyze(e.measure(generator=chirp)).verdict == "time_dependent"


def test_the_noise_is_measured(slow_report):
    explanation = slow_report.explanation
    assert s.agrees(explanation.causes[0].parameters["correlation_time"], 40 * US, 0.2)
    frequencies = np.array([3e3, 30e3])
    truths = 4 * 5e3**2 * 40 * US / (1 + (2 * np.pi * frequencies * 40 * US) ** 2)
    assert all(map(s.agrees, explanation.spectrum(frequencies), truths, [0.1, 0.2]))
    t2_echo = brentq(lambda t: t / s.T2 - np.log(SLOW(t, 1)) - 1, 0, s.T2, xtol=1e-12)
    assert s.agrees(explanation.parameters["T2_echo"], t2_echo, 0.03)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("echoes", "axes"), [(2, "X"), (8, "XY")])
def test_a_sequence_that_was_not_played_is_predicted(slow_report, echoes, axes):
    found = natural(slow_report.explanation.channel(100 * US, echoes=echoes, pulse_axes=axes))
    assert np.abs(found - e.channel(100 * US, echoes, factor=SLOW, axes=axes)).max() < 0.02


def test_each_sequence_is_kept_with_its_fit(slow_report):
    assert [each.echoes for each in slow_report.curves] == [0, 1, 4, 16]
    for each in slow_report.curves:
        truth = np.exp(-each.times / s.T2) * [SLOW(t, each.echoes) for t in each.times]
        assert np.abs(each.values - truth * 0.998**each.echoes).max() < 0.06


def test_without_echoes_a_prediction_under_pulses_is_a_range():
    report = tdm.analyze(e.measure(factor=e.slow_noise(4e3, 100 * US), sequences=(0,)))
    assert "Next: an echo" in str(report)
    with pytest.warns(UserWarning, match="anywhere from") as caught:
        report.explanation.channel(100 * US, echoes=1)
    least, most = map(float, re.findall(r"0\.\d+", str(caught[0].message)))
    assert least < np.exp(-100 * US / s.T2) * e.slow_noise(4e3, 100 * US)(100 * US, 1) < most


def test_one_over_f_noise_is_named():
    parts = [e.slow_noise(2.5e3, each) for each in np.logspace(-6, 0, 13)]
    report = tdm.analyze(
        e.measure(factor=lambda *at: np.prod([f(*at) for f in parts]), sequences=(0, 1, 4, 16))
    )
    assert (report.verdict, report.explanation.label) == ("non_markovian", "flicker")
    # Each half decade holds the variance A² ln √10.
    assert s.agrees(*report.explanation.spectrum([1e4]), 2.5e3**2 / np.log(10**0.5) / 1e4, 0.2)


def test_a_fluctuator_that_switches_within_its_beat_is_named():
    cause = tdm.Cause("fluctuator", {"splitting": 20e3, "switching": 20e3})
    joint = replace(cause._hidden(), coherence=None)

    def factor(time, echoes):
        return System(np.zeros((4, 4)), [joint], sequence_of(echoes)).channels(np.array([time]))[
            0, 1, 1
        ]

    [found] = tdm.analyze(e.measure(factor=factor, sequences=(0, 1, 2))).explanation.causes
    assert s.agrees(found.parameters["switching"], 20e3)


def test_a_spread_that_few_pulses_cannot_tell_from_flicker_keeps_its_name():
    assert tdm.analyze(e.measure(factor=SLOW, sequences=(0, 1))).explanation.label == "quasi-static"


def test_hum_in_free_decay_is_a_tone():
    times = np.linspace(0, 120 * US, 21)
    channels = h.dephased(times, j0(2 * 11e3 / 17e3 * np.sin(np.pi * 17e3 * times)))
    [cause] = tdm.analyze(replace(s.measure(channels, times), shuffled=True)).explanation.causes
    assert cause.kind == "tone"
    assert s.agrees(cause.parameters["amplitude"], 11e3)
    assert s.agrees(cause.parameters["frequency"], 17e3)


@pytest.mark.parametrize("settling", [3 * US, 9 * US])
def test_a_brief_extra_dephasing_gets_no_cause(settling):
    times = np.linspace(0, 120 * US, 21)
    channels = h.dephased(times, np.exp(0.15 * np.expm1(-times / settling)))
    report = tdm.analyze(replace(s.measure(channels, times), shuffled=True))
    assert report.explanation.label in ("unexplained", "ambiguous")


def test_the_echoes_of_a_driven_qubit_are_left_out_with_a_word():
    report = tdm.analyze(e.measure(generator=s.idle_generator() + s.generator_of(2e4 * s.X)))
    assert report.verdict == "time_independent"
    assert "echoes were left out" in " ".join(str(report).split())


@pytest.mark.parametrize("echoes", [-1, 1.5, 5000, "one"])
def test_a_number_of_echoes_is_checked(slow_report, echoes):
    with pytest.raises(ValueError, match="echoes must be whole numbers"):
        slow_report.explanation.channel(US, echoes=echoes)


def test_no_note_doubts_the_free_decay_once_the_echoes_decide():
    times = np.linspace(0, 150 * US, 11)
    report = tdm.analyze(e.measure(times=times, shots=4000, factor=e.slow_noise(6e3, 50 * US)))
    assert report.verdict == "non_markovian"
    assert "at one delay" not in report.details()


def test_a_wide_spread_beside_a_drive_is_fitted_without_its_correlation_time():
    own = tdm.lindblad.lindbladian(np.pi * 300e3 * s.X, [(1 / s.T1, [[0, 1], [0, 0]])])
    backend = tdm.ProcessSimulator.from_causes(own, [tdm.Cause("quasi_static", {"spread": 150e3})])
    experiment = tdm.MarkovianityTomography([0], [0, *np.geomspace(0.3 * US, 100 * US, 24)])
    data = experiment.run(backend, analysis=None, shots=4000, seed_simulator=0)
    [cause] = tdm.analyze(tdm.load(data.block_for_results())).explanation.causes
    assert s.agrees(cause.parameters["spread"], 150e3)
    assert np.isinf(cause.parameters["correlation_time"].s)


@pytest.mark.parametrize("t2", [1.5 * US, 2.5 * US, 4 * US])
def test_a_coherence_that_dies_long_before_the_last_echo_is_still_fitted(t2):
    """An echo's slow start then undoes a huge decay, and is too stiff to solve."""
    times = np.array([0, 0.5, 1, 2, 3, 5, 8, 20, 50, 120, 300]) * US
    report = tdm.analyze(e.measure(times=times, generator=s.idle_generator(t2=t2)))
    assert report.verdict == "time_independent", report.reason
    assert s.agrees(report.explanation.parameters["T2_echo"], t2)

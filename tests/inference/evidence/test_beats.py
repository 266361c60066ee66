"""The test for a faint beat."""

from dataclasses import replace

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.inference.evidence.beats import scan_for_beats
from qiskit_tdmarkov.inference.evidence.nested import Trial
from qiskit_tdmarkov.inference.fitting.fitter import Fitter
from qiskit_tdmarkov.inference.fitting.observations import observe
from qiskit_tdmarkov.inference.options import Options
from tests import laboratory as lab
from tests import systems as s

UNEVEN = np.cumsum([0, *3 * s.US * 1.25 ** np.arange(10)])


def warm(times, share, shift):
    """An idle qubit that is detuned by a further `shift` in a share of the shots."""
    return (1 - share) * s.idle(times) + share * s.idle(times, detuning=s.DETUNING + shift)


def scan(series):
    fitter = Fitter(observe(series))
    return scan_for_beats(Trial.first(fitter, Options()).constancy.signed), fitter.data.unit


def shuffled(channels, times=s.TIMES, **options):
    return replace(s.measure(channels, times, **options), shuffled=True)


@pytest.mark.parametrize(("times", "shift"), [(s.TIMES, 23e3), (s.TIMES, -41e3), (UNEVEN, 70e3)])
def test_the_scan_gives_the_shift_and_its_share(times, shift):
    beats, unit = scan(s.measure(warm(times, 0.01, shift), times, shots=10**6))
    [(found, share)] = beats.contenders()
    assert found / unit == pytest.approx(shift, abs=1e3)
    assert share == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("qubit", [0, 1])
def test_the_scan_says_which_qubit_of_a_pair(qubit):
    each = [warm(s.TIMES, 0.02 * (k == qubit), 23e3) for k in (1, 0)]
    beats, _ = scan(s.measure(s.side_by_side(*each), shots=10**4))
    assert beats.qubit == qubit
    assert beats.p_value < 1e-6


@pytest.mark.parametrize("times", [s.TIMES, UNEVEN])
def test_the_p_value_pays_for_the_search_and_not_much_more(times):
    series = (s.measure(s.idle(times), times, seed=seed) for seed in range(100))
    assert 4 <= sum(scan(each)[0].p_value < 0.3 for each in series) <= 30


@pytest.mark.parametrize("delay", [0, 2])
def test_a_fault_at_one_delay_is_no_beat(delay):
    channels = s.idle()
    channels[delay] = s.covariant(1.0, [0.9])[0] @ channels[delay]
    beats, _ = scan(s.measure(channels))
    assert beats.sigmas.max() > 4
    assert beats.p_value == 1


def test_a_warm_neighbour_is_found_and_named_only_if_the_circuits_were_shuffled():
    series = [shuffled(warm(s.TIMES, 0.02, 23e3), seed=seed) for seed in range(10)]
    reports = [tdm.analyze(each) for each in series]
    assert sum(each.verdict == "time_dependent" for each in reports) >= 8
    causes = [cause for each in reports for cause in each.explanation.causes]
    assert len(causes) >= 7
    assert all(s.pull(each.parameters["splitting"], 23e3) < 3.5 for each in causes)
    unordered = [tdm.analyze(replace(each, shuffled=False)) for each in series]
    assert sum(each.p_values["constant"] < 0.01 for each in unordered) <= 4


def test_a_beat_too_faint_for_a_cause_is_described():
    """A fluctuator has four values, so it must gain more than a beat needs to."""
    report = tdm.analyze(shuffled(warm(s.TIMES, 0.016, 23e3), seed=22))
    assert (report.verdict, report.explanation.causes) == ("time_dependent", ())
    assert "rate[Z]" in report.varying
    assert "the frequency were 21 kHz away in 1.8% of the shots" in " ".join(report.notes)


def test_a_frequency_that_scatters_between_circuits_is_no_beat():
    options = {"order": "shuffled", "shift": lab.wandering(120, 0.1)}
    verdicts = [tdm.analyze(lab.run(seed, **options)).verdict for seed in range(20)]
    assert set(verdicts) <= {"time_independent", "inconclusive"}

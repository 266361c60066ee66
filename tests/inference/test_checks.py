"""For each check, a series that makes it fire."""

import re
from dataclasses import replace

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.inference.checks import CHECKS
from qiskit_tdmarkov.inference.evidence import gather_evidence
from qiskit_tdmarkov.inference.nested_fits import p_value_of_rates, p_value_of_steps
from qiskit_tdmarkov.inference.significance import SETTLED
from qiskit_tdmarkov.report.options import Options
from qiskit_tdmarkov.support.progress import Stages, progress_bar
from tests import gates as g
from tests import laboratory as lab
from tests import systems as s
from tests import transmons as t

BY_NAME = {check.doubt.__name__: check for checks in CHECKS.values() for check in checks}
# Only a fit that goes wrong fires these. `test_verdicts` spoils one for each.
OF_A_SPOILT_FIT = {"fit_did_not_converge", "nothing_is_seen_to_vary"}
FEW, DENSE = s.TIMES[:4], np.linspace(0, 100 * s.US, 21)
FIRING = {}


def fires(**options):
    """Lists a function that makes the series for the check of its name."""
    return lambda make: FIRING.update({make.__name__: (make, options)})


def shuffled(channels, times=s.TIMES, **options):
    return replace(s.measure(channels, times, **options), shuffled=True)


def along(series, axes):
    return replace(s.only(series, [each in axes for each in series.measurements]), shuffled=True)


def pair():
    return s.measure(s.semigroup(s.pair_generator(), FEW), FEW, shots=1000)


def with_glitch(angle):
    channels = s.idle()
    channels[5] = s.covariant(1, np.exp([1j * angle]))[0] @ channels[5]
    return channels


@fires()
def no_noise_level():
    return tdm.from_channels(s.TIMES, s.idle())


@fires()
def labels_may_be_wrong():
    return replace(pair(), counts=pair().counts[:, [0, 2, 1, 3]])


@fires()
def qubit_is_stuck():
    counts = pair().counts
    return replace(pair(), counts=np.pad(counts[:, :2] + counts[:, 2:], [(0, 0), (0, 2)]))


@fires(scatter=False)
def jobs_disagree():
    return lab.joined(lab.run(0, job="a"), lab.run(1, job="b", shift=2e3))


@fires()
def too_few_delays():
    return s.measure(s.idle()[::10], s.TIMES[::10])


@fires(scatter=False)
def spam_model_fails():
    """X- behaves as no combination of the other states could, at every other delay."""
    series = s.measure(s.idle(), preparations=s.SIX)
    odd = (np.array(series.preparations) == "X-") & np.isin(series.delays, series.times[1::2])
    return replace(series, counts=np.where(odd[:, None], [2400, 1600], series.counts))


@fires()
def sweeps_tell_different_stories():
    quiet = lab.run(0, job="a", order="shuffled")
    return lab.joined(quiet, lab.run(1, job="b", order="shuffled", coherence=lab.rough))


@fires()
def scatter_is_too_large():
    return lab.run(order="shuffled", excited=lambda rng, count: rng.uniform(0, 0.5, count))


@fires()
def misfit_is_at_one_delay():
    return s.measure(with_glitch(0.3))


@fires()
def misfit_may_be_scatter():
    return lab.run(times=DENSE, rate=lab.wandering(0.2, 12), shots=10**4)


@fires()
def too_few_shots():
    return s.measure(s.idle(), shots=8)


@fires()
def signal_is_gone():
    return s.measure(s.idle(100 * s.TIMES), 100 * s.TIMES)


@fires()
def constant_fits_anything():
    series = s.measure(s.idle()[:3], s.TIMES[:3], preparations=["X+"])
    return along(series, "XZ")


@fires()
def an_unseen_drive_is_needed():
    driven = s.generator_of(np.pi * 17e3 * s.X, [(5e3, s.LOWER)])
    return along(s.measure(s.semigroup(driven)), "XZ")


@fires()
def leakage_could_be_the_cause():
    return lab.leaking(shots=10**5, coherence=lambda time: np.exp(-((time / 3e-4) ** 2)))


@fires()
def leakage_has_a_rival():
    return along(t.warm(4e3, shots=10**6), "Z")


@fires()
def level_2_shows_memory():
    return t.repeated(g.X, t.ringing_x(1e-4, 0.2), shots=2000, third=True)


@fires()
def crosstalk_could_be_the_cause():
    during_the_pulses = s.expm(s.generator_of(0.011 * np.kron(s.Z, s.X)))
    return shuffled(s.semigroup(s.pair_generator()) @ during_the_pulses)


@fires()
def finding_rests_on_one_delay():
    return shuffled(with_glitch(0.3))


@fires()
def finding_rests_on_zero_delay():
    channels = s.idle()
    channels[0] = s.covariant(1.0, [0.92])[0]
    return shuffled(channels, seed=1)


@fires()
def finding_rests_on_two_circuits():
    """Each is off by under four standard errors, which is too little for an outlier."""
    series, moved = shuffled(s.idle()), {(8e-05, "Z-", "X"): -115, (9e-05, "X+", "X"): -115}
    settings = zip(series.delays, series.preparations, series.measurements, strict=True)
    shifts = [moved.get(each, 0) for each in settings]
    return replace(series, counts=series.counts + np.outer(shifts, [1, -1]))


@fires()
def settings_cannot_show_memory():
    return along(
        s.measure(
            s.idle(DENSE, detuning=30e3) @ s.gaussian(DENSE),
            DENSE,
            shots=10**5,
            preparations=["X+", "Z+"],
        ),
        "X",
    )


@fires()
def gap_is_too_wide():
    times = np.append(s.TIMES, 1)
    return shuffled(s.ramp(times), times)


@fires()
def first_signal_is_faint():
    times = np.r_[0, np.linspace(190, 250, 6)] * s.US
    return shuffled(s.ramp(times, 1) @ s.idle(times), times, shots=10**6)


@fires(scatter=False)
def steps_are_too_coarse():
    """A CP step with a lone negative eigenvalue has a negative determinant, unlike any exp(L)."""
    channels = s.idle(s.TIMES[:5])
    channels[3:] = s.covariant([-0.2], [0.35], excited=0.5)[0] @ channels[3:]
    return s.measure(channels, s.TIMES[:5])


@fires()
def revival_may_be_scatter():
    dips = s.covariant(1.0, np.linspace(0.8, 1, 11)[[5, 0, 9, 10, 2, 1, 7, 3, 8, 0, 6]])
    return s.measure(s.chirp() @ dips, shots=20_000)


def test_every_check_has_a_series():
    assert FIRING.keys() | OF_A_SPOILT_FIT == BY_NAME.keys()


@pytest.mark.parametrize("name", FIRING)
def test_a_check_fires(name):
    make, options = FIRING[name]
    series = make()
    report = tdm.analyze(series, **options)
    words = re.split(r"\{.*?\}", series._wording.say(BY_NAME[name].sentence))
    assert report.verdict == "inconclusive"
    assert re.fullmatch(".*".join(map(re.escape, words)), report.reason), report.reason


def test_signed_rates_say_the_same_with_and_without_a_new_fit():
    """So where they settle whether a revival may be scatter, the fit can be spared."""
    stages = Stages(progress_bar("", show=False))
    evidence = gather_evidence(FIRING["revival_may_be_scatter"][0](), Options(), stages)
    scatter, fit = evidence.physical.scatter, evidence.piecewise.fit
    strict, lenient = map(evidence.fitter.on, (scatter.with_shown, scatter.with_possible))
    assert p_value_of_rates(strict, fit) < SETTLED > p_value_of_steps(strict, fit)
    assert p_value_of_rates(lenient, fit) > 0.01 < p_value_of_steps(lenient, fit)

"""The checks that withhold a verdict.

Each takes the evidence, and returns None or the facts for its sentence, which is under the same
name in `text.reasons`. The lists at the end say which claims a check applies to.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..fitting.likelihoods import spanning_jobs
from ..series import CountSeries
from ..verdict import Verdict
from .account import noise_is_known
from .assumptions import (
    detectable_effect,
    live_delays,
    settings_of,
    shows_undriven_memory,
)
from .constancy import crosstalk_explains
from .nested import p_value_of_steps
from .record import Evidence
from .robustness import (
    LEVEL_OF_A_PART,
    dominant_circuits,
    dominant_delay,
    load_bearing_misfit,
    stands_without,
)

Facts = dict[str, Any] | None
Check = Callable[[Evidence], Facts]

# It takes two intervals to compare them.
MIN_DELAYS = 3
# Data that would miss a change this large in every outcome probability have no power.
_COARSEST = 0.05
# The advice on shots leaves this much room, so that following it is enough.
_SHOTS_TO_SPARE = 2
# A fault in the SPAM model must be this many times smaller than a finding to leave it standing.
_DWARFED = 3.0
# The turns within an interval this many times the median cannot be counted.
_WIDEST_GAP = 1000
# Nor can those before a first delay at which only this share of the signal is left.
_FAINTEST = 0.1


def no_noise_level(evidence: Evidence) -> Facts:
    return None if noise_is_known(evidence.series) else {}


def jobs_disagree(evidence: Evidence) -> Facts:
    """Only under shot noise alone. Otherwise their differences are measured and allowed for."""
    if evidence.account.noise or not evidence.rejects("drift"):
        return None
    return {"p": evidence.p_values["drift"]}


def sweeps_tell_different_stories(evidence: Evidence) -> Facts:
    """If sweeps differ by more than a drift, each must make the claim alone."""
    account = evidence.account
    if account.noise is None or account.noise.p_sweeps >= evidence.alpha:
        return None
    series = evidence.series
    assert isinstance(series, CountSeries)
    for job in spanning_jobs(series):
        in_job = np.array(series.jobs) == job
        alone = evidence.reweigh(replace(series, counts=series.counts * in_job[:, None]))
        if evidence.claim not in (alone.claim, alone.claim_at(LEVEL_OF_A_PART * evidence.alpha)):
            return {}
    return None


def scatter_is_too_large(evidence: Evidence) -> Facts:
    noise = evidence.account.noise
    size = 0.0 if noise is None else noise.residuals.rms(noise.shown)
    return {"size": size} if size > _COARSEST else None


def misfit_is_at_one_delay(evidence: Evidence) -> Facts:
    """The same doubt as the next, where one delay can be named."""
    return None if evidence.is_quiet else finding_rests_on_one_delay(evidence)


def misfit_may_be_scatter(evidence: Evidence) -> Facts:
    """The constant model passes only thanks to scatter that could as well be memory."""
    return None if evidence.is_quiet else {}


def revival_may_be_scatter(evidence: Evidence) -> Facts:
    """The same for a Lindbladian in each interval."""
    noise = evidence.account.noise
    if noise is None or noise.strict is noise.lenient:
        return None
    p_value = p_value_of_steps(evidence.fitter.on(noise.strict), evidence.piecewise.fit)
    return {} if p_value < evidence.alpha else None


def finding_rests_on_one_delay(evidence: Evidence) -> Facts:
    misfits = load_bearing_misfit(evidence)
    if (delay := dominant_delay(misfits)) is None:
        return None
    dropped = np.zeros(misfits.shape, bool)
    dropped[delay] = True
    time = evidence.fitter.data.times[delay]
    return None if stands_without(evidence, dropped) else {"delay": time}


def finding_rests_on_two_circuits(evidence: Evidence) -> Facts:
    worst = dominant_circuits(load_bearing_misfit(evidence))
    return None if worst is None or stands_without(evidence, worst) else {}


def too_few_delays(evidence: Evidence) -> Facts:
    return {"least": MIN_DELAYS} if len(evidence.series.times) < MIN_DELAYS else None


def spam_model_fails(evidence: Evidence) -> Facts:
    spam, refuted = evidence.spam, evidence.refuted
    finding = -np.inf if refuted is None else evidence.fitter.excess(refuted)
    if spam.fails(evidence.alpha) and finding < _DWARFED * spam.excess:
        return {"p": spam.p_value}
    return None


def too_few_shots(evidence: Evidence) -> Facts:
    """Judged at the usual level whatever was asked for, so that it describes the data alone."""
    effect = detectable_effect(evidence.fitter, evidence.constancy.signed, alpha=0.01, power=0.5)
    unnoticed = effect * evidence.fitter.terms.dimension / 2  # In one qubit's outcomes.
    if unnoticed <= _COARSEST:
        return None
    return {"shift": unnoticed, "factor": np.ceil(_SHOTS_TO_SPARE * (unnoticed / _COARSEST) ** 2)}


def signal_is_gone(evidence: Evidence) -> Facts:
    qubits = range(evidence.series.num_qubits)
    fewest = min(live_delays(evidence.constancy.fit, qubit) for qubit in qubits)
    return {"least": MIN_DELAYS} if fewest < MIN_DELAYS else None


def qubit_is_stuck(evidence: Evidence) -> Facts:
    """One qubit of a pair answers, and the other does not."""
    live = [live_delays(evidence.constancy.fit, q) for q in range(evidence.series.num_qubits)]
    return {"qubit": live.index(0)} if min(live) == 0 < max(live) else None


def labels_may_be_wrong(evidence: Evidence) -> Facts:
    """A slip in the labels would explain more of the data than the labels as given do."""
    if not _oddness(evidence) or evidence.slip is None:
        return None
    mended = evidence.reweigh(evidence.slip.mended)
    # Wrong labels can pass too, with scatter enough.
    is_rougher = _roughness(mended) > _DWARFED * _roughness(evidence)
    if is_rougher or _oddness(mended) >= _oddness(evidence):
        return None
    return {"slip": evidence.slip.name, "subject": evidence.slip.subject}


def _roughness(evidence: Evidence) -> float:
    """The deviance of the physical model under shot noise alone."""
    shots = evidence.account.shots
    return float(shots.deviances(evidence.account.selection.best.predicted).sum())


def _oddness(evidence: Evidence) -> int:
    """How many ever wider accounts of the data fail."""
    has_scatter = evidence.account.data is not evidence.account.shots
    failures = [has_scatter or not evidence.is_quiet, not evidence.is_quiet]
    return sum(failures + [evidence.rejects(model) for model in ("piecewise", "divisible")])


def an_unseen_drive_is_needed(evidence: Evidence) -> Facts:
    """Turning towards an axis that was not measured looks just like a collapse and revival."""
    qubits = range(evidence.series.num_qubits)
    sees_all = all(len({axis for _, axis in settings_of(evidence.series, q)}) == 3 for q in qubits)
    return {} if evidence.account.selection.best.model.is_driven and not sees_all else None


def settings_cannot_show_memory(evidence: Evidence) -> Facts:
    setting, is_undriven = evidence.account.selection.best.model.setting, evidence.fitter.assumed
    for qubit in range(evidence.series.num_qubits):
        settings = settings_of(evidence.series, qubit)
        if is_undriven and qubit in setting.turns:
            could_show = shows_undriven_memory(setting, qubit, settings)
        else:
            # Any path of one state is Markovian, as is a revival from an axis that is not measured.
            states, axes = map(set, zip(*settings, strict=True))
            could_show = len(states) > 1 and len(axes) == 3
        if not could_show:
            return {}
    return None


def constant_fits_anything(evidence: Evidence) -> Facts:
    spare_freedom = evidence.fitter.free.freedom - evidence.constancy.signed.freedom
    return {} if spare_freedom < 1 else None


def fit_did_not_converge(evidence: Evidence) -> Facts:
    """One that still creeps along a valley is no doubt, if it is far from passing."""
    fit = evidence.refuted
    if fit is None or fit.converged or fit.within_reach > evidence.fitter.hopeless_deviance:
        return None
    return {}


def crosstalk_could_be_the_cause(evidence: Evidence) -> Facts:
    if evidence.series.num_qubits == 1:
        return None
    signed, steadiness = evidence.constancy.signed, evidence.constancy.steadiness
    explains = crosstalk_explains(evidence.fitter, signed, steadiness, evidence.alpha)
    return {} if explains else None


def gap_is_too_wide(evidence: Evidence) -> Facts:
    return {"ratio": _WIDEST_GAP} if evidence.fitter.data.lengths.max() > _WIDEST_GAP else None


def first_signal_is_faint(evidence: Evidence) -> Facts:
    return {"share": _FAINTEST} if evidence.fitter.first_signal < _FAINTEST else None


def steps_are_too_coarse(evidence: Evidence) -> Facts:
    return {} if evidence.rejects("piecewise") else None


def nothing_is_seen_to_vary(evidence: Evidence) -> Facts:
    return {} if evidence.constancy.steadiness.p_value >= evidence.alpha else None


_OF_ANY_CLAIM: list[Check] = [
    no_noise_level,
    labels_may_be_wrong,
    qubit_is_stuck,
    jobs_disagree,
    too_few_delays,
    spam_model_fails,
    sweeps_tell_different_stories,
]
_OF_A_PASS: list[Check] = [
    scatter_is_too_large,
    misfit_is_at_one_delay,
    misfit_may_be_scatter,
    too_few_shots,
    signal_is_gone,
    constant_fits_anything,
    an_unseen_drive_is_needed,
]
_OF_A_FINDING: list[Check] = [
    fit_did_not_converge,
    crosstalk_could_be_the_cause,
    finding_rests_on_one_delay,
    finding_rests_on_two_circuits,
]
_OF_VARIATION: list[Check] = [
    settings_cannot_show_memory,
    scatter_is_too_large,
    gap_is_too_wide,
    first_signal_is_faint,
    steps_are_too_coarse,
    revival_may_be_scatter,
]
CHECKS = {
    Verdict.TIME_INDEPENDENT: _OF_ANY_CLAIM + _OF_A_PASS,
    Verdict.TIME_DEPENDENT: [
        *_OF_ANY_CLAIM,
        nothing_is_seen_to_vary,
        *_OF_A_FINDING,
        *_OF_VARIATION,
    ],
    Verdict.NON_MARKOVIAN: _OF_ANY_CLAIM + _OF_A_FINDING,
}

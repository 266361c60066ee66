"""The checks that withhold a verdict.

Each is a sentence, which says what is wrong and then what to do, over a function that returns
None or the facts for that sentence. The lists at the end say which claims a check applies to.
"""

from dataclasses import replace

import numpy as np

from ..data.likelihoods import spanning_jobs
from ..data.series import CountSeries
from ..report.layout import p_equals
from ..report.verdict import Verdict
from .assumptions import (
    detectable_effect,
    has_every_axis,
    live_delays,
    settings_of,
    shows_undriven_memory,
)
from .constancy import crosstalk_explains
from .decision import Check, Facts, says
from .evidence import Evidence
from .model_and_scatter import noise_is_known
from .nested_fits import p_value_of_rates, p_value_of_steps, revives
from .robustness import (
    LEVEL_OF_A_PART,
    at_one_delay,
    dominant_circuits,
    dominant_delay,
    load_bearing_misfit,
    stands_without,
)
from .significance import SETTLED

# It takes two intervals to compare them.
MIN_DELAYS = 3
# Data that would miss a change this large in every outcome probability have no power.
COARSEST = 0.05
# The advice on shots leaves this much room, so that following it is enough.
_SHOTS_TO_SPARE = 2
# A fault in the SPAM model must be this many times smaller than a finding to leave it standing.
_DWARFED = 3.0
# The turns within an interval this many times the median cannot be counted.
_WIDEST_GAP = 1000
# Nor can those before a first delay at which only this share of the signal is left.
_FAINTEST = 0.1

# The model of level 2 may miss this share of what the leakage does.
_LEAKAGE_MISSED = 0.3
REPEAT = (
    "Repeat the sweep{in_random_order}, as $Experiment does with repeats=2: memory comes back the "
    "same, and wandering does not."
)


@says(
    "The channels came with no noise level, so they are fitted but nothing can be tested. Pass "
    "shots or stderr to from_channels."
)
def no_noise_level(evidence: Evidence) -> Facts:
    return None if noise_is_known(evidence.series) else {}


@says(
    "Jobs that repeat a setting disagree ({p}): the device drifted, and pooled drift looks like "
    "memory. Measure all $delays in one job, or analyse each job alone."
)
def jobs_disagree(evidence: Evidence) -> Facts:
    """Only under shot noise alone. Otherwise their differences are measured and allowed for."""
    if evidence.physical.scatter or not evidence.rejects("drift"):
        return None
    return {"p": p_equals(evidence.p_values["drift"])}


@says(
    "The sweeps differ by more than a drift of the $subject or its readout, and do not each give "
    "the same verdict alone. Analyse each job by itself."
)
def sweeps_tell_different_stories(evidence: Evidence) -> Facts:
    """If sweeps differ by more than a drift, each must make the claim alone."""
    physical = evidence.physical
    if physical.scatter is None or physical.scatter.p_sweeps >= evidence.alpha:
        return None
    series = evidence.series
    assert isinstance(series, CountSeries)
    for job in spanning_jobs(series):
        in_job = np.array(series.jobs) == job
        alone = evidence.on_series(replace(series, counts=series.counts * in_job[:, None]))
        if evidence.claim not in (alone.claim, alone.claim_at(LEVEL_OF_A_PART * evidence.alpha)):
            return {}
    return None


@says(
    "Circuits scatter by {size:.2f} in probability beyond shot noise, which could hide memory, or "
    "be dynamics far too fast for these $delays.",
    REPEAT,
)
def scatter_is_too_large(evidence: Evidence) -> Facts:
    scatter = evidence.physical.scatter
    size = 0.0 if scatter is None else scatter.residuals.rms(scatter.shown)
    return {"size": size} if size > COARSEST else None


@says(
    "A constant generator fails, but mostly at one $delay, {where}. That may be a bad snapshot or "
    "a short revival. Measure that $delay again, and some close to it."
)
def misfit_is_at_one_delay(evidence: Evidence) -> Facts:
    """The same doubt as the next, where one delay can be named."""
    return None if evidence.is_quiet else finding_rests_on_one_delay.doubt(evidence)


@says(
    "A constant generator fails under shot noise, but the misfit has no clear order from one "
    "$delay to the next. A $subject that wanders during the sweep does that, and so does memory "
    "that is too fast or too faint for these $delays.",
    REPEAT,
)
def misfit_may_be_scatter(evidence: Evidence) -> Facts:
    """The constant model passes only thanks to scatter that could as well be memory."""
    return None if evidence.is_quiet else {}


@says(
    "The generator is not constant. Whether it is also non-Markovian depends on differences "
    "between neighbouring $delays that a wandering $subject could have made.",
    REPEAT,
)
def revival_may_be_scatter(evidence: Evidence) -> Facts:
    """The same for a Lindbladian in each interval."""
    scatter = evidence.physical.scatter
    if scatter is None or not scatter.has_unclear:
        return None
    fitter, fit = evidence.fitter.on(scatter.with_shown), evidence.piecewise.fit
    if p_value_of_rates(fitter, fit) < min(SETTLED, evidence.alpha):
        return {}
    return {} if p_value_of_steps(fitter, fit) < evidence.alpha else None


@says(
    "The evidence rests on one $delay, {where}, so one bad snapshot could have made it. Measure "
    "that $delay again, and some close to it."
)
def finding_rests_on_one_delay(evidence: Evidence) -> Facts:
    if (delay := dominant_delay(load_bearing_misfit(evidence))) is None:
        return None
    dropped = at_one_delay(evidence.fitter.data, delay)
    where = evidence.series._wording.at(evidence.fitter.data.times[delay])
    return None if stands_without(evidence, dropped) else {"where": where}


@says(
    "The evidence rests on $zero, where the pulses follow each other with no gap and may act "
    "differently. Measure some very short $sequences as well."
)
def finding_rests_on_zero_delay(evidence: Evidence) -> Facts:
    """The SPAM bends to a fault there and spreads it over all delays, so it never stands out."""
    data = evidence.fitter.data
    if not data.has_reference:
        return None
    return None if stands_without(evidence, at_one_delay(data, 0)) else {}


@says(
    "The evidence rests on two circuits, so a short disturbance could have made it. Repeat the "
    "sweep."
)
def finding_rests_on_two_circuits(evidence: Evidence) -> Facts:
    worst = dominant_circuits(load_bearing_misfit(evidence))
    return None if worst is None or stands_without(evidence, worst) else {}


@says(
    "Fewer than {least} $delays were measured, and it takes two intervals to compare them. Measure "
    "about ten $delays, from zero to about $lifetime."
)
def too_few_delays(evidence: Evidence) -> Facts:
    return {"least": MIN_DELAYS} if len(evidence.series.times) < MIN_DELAYS else None


@says(
    "No channels at all explain the data with static, uncorrelated SPAM ({p}). Look for readout "
    "crosstalk, leakage, mislabelled settings or noise beyond the stated level, or measure each "
    "qubit alone."
)
def spam_model_fails(evidence: Evidence) -> Facts:
    spam, refuted = evidence.spam, evidence.refuted
    finding = -np.inf if refuted is None else evidence.fitter.excess(refuted)
    if spam.fails(evidence.alpha) and finding < _DWARFED * spam.excess:
        return {"p": p_equals(spam.p_value)}
    return None


@says(
    "There are too few shots: outcome probabilities could be off by {shift:.2f} unnoticed. Take at "
    "least {factor:.0f} times as many."
)
def too_few_shots(evidence: Evidence) -> Facts:
    """Judged at the usual level whatever was asked for, so that it describes the data alone."""
    effect = detectable_effect(evidence.fitter, evidence.constancy.signed, alpha=0.01, power=0.5)
    unnoticed = effect * evidence.fitter.terms.dimension / 2  # In one qubit's outcomes.
    if unnoticed <= COARSEST:
        return None
    return {"shift": unnoticed, "factor": np.ceil(_SHOTS_TO_SPARE * (unnoticed / COARSEST) ** 2)}


@says(
    "At fewer than {least} $delays do the outcomes still depend on the prepared state. Measure "
    "shorter $sequences, from zero to about $lifetime, and check the readout."
)
def signal_is_gone(evidence: Evidence) -> Facts:
    qubits = range(evidence.series.num_qubits)
    fewest = min(live_delays(evidence.constancy.fit, qubit) for qubit in qubits)
    return {"least": MIN_DELAYS} if fewest < MIN_DELAYS else None


@says(
    "The outcomes of qubit {qubit} of the pair do not depend on what was prepared. Check its "
    "readout and its pulses, or analyse the other qubit alone."
)
def qubit_is_stuck(evidence: Evidence) -> Facts:
    """One qubit of a pair answers, and the other does not."""
    live = [live_delays(evidence.constancy.fit, q) for q in range(evidence.series.num_qubits)]
    return {"qubit": live.index(0)} if min(live) == 0 < max(live) else None


@says(
    "The data would fit a simpler model if {slip}. Check the labels: outcome 0 is eigenvalue +1, "
    "and qubit 0 is rightmost."
)
def labels_may_be_wrong(evidence: Evidence) -> Facts:
    """A slip in the labels would explain more of the data than the labels as given do."""
    if not _oddness(evidence) or evidence.slip is None:
        return None
    mended = evidence.on_series(evidence.slip.mended)
    # Wrong labels can pass too, with scatter enough.
    is_rougher = _roughness(mended) > _DWARFED * _roughness(evidence)
    if is_rougher or _oddness(mended) >= _oddness(evidence):
        return None
    return {"slip": evidence.slip.text}


def _roughness(evidence: Evidence) -> float:
    """The deviance of the physical model under shot noise alone."""
    shots = evidence.physical.shot_limited
    return float(shots.deviances(evidence.physical.selection.best.predicted).sum())


def _oddness(evidence: Evidence) -> int:
    """How many ever wider accounts of the data fail."""
    failures = [evidence.physical.has_scatter or not evidence.is_quiet, not evidence.is_quiet]
    return sum(failures + [evidence.rejects(model) for model in ("piecewise", "divisible")])


@says(
    "A constant generator fits only with a $drive towards an axis that was not measured, and "
    "memory would look the same. Measure along X, Y and Z."
)
def an_unseen_drive_is_needed(evidence: Evidence) -> Facts:
    """Turning towards an axis that was not measured looks just like a collapse and revival."""
    is_driven = evidence.physical.selection.best.model.is_driven
    return {} if is_driven and not has_every_axis(evidence.series) else None


@says(
    "No constant Lindbladian explains the data, but these settings cannot tell a generator that "
    "changes from memory. Prepare four states, and measure each along X, Y and Z."
)
def settings_cannot_show_memory(evidence: Evidence) -> Facts:
    space, is_undriven = evidence.physical.selection.best.model.space, evidence.fitter.assumed
    for qubit in range(evidence.series.num_qubits):
        settings = settings_of(evidence.series, qubit)
        if is_undriven and qubit in space.turns:
            could_show = shows_undriven_memory(space, qubit, settings)
        else:
            # Any path of one state is Markovian, as is a revival from an axis that is not measured.
            states, axes = map(set, zip(*settings, strict=True))
            could_show = len(states) > 1 and len(axes) == 3
        if not could_show:
            return {}
    return None


@says(
    "A constant generator could fit any results at these settings. Measure more $delays, with four "
    "preparations and three axes at each."
)
def constant_fits_anything(evidence: Evidence) -> Facts:
    spare_freedom = evidence.fitter.free.freedom - evidence.constancy.signed.freedom
    return {} if spare_freedom < 1 else None


@says(
    "A fit did not converge, so its failure proves nothing. Measure $zero and more short "
    "$sequences, which anchor the fits."
)
def fit_did_not_converge(evidence: Evidence) -> Facts:
    """One that still creeps along a valley is no doubt, if it is far from passing."""
    fit = evidence.refuted
    if fit is None or fit.converged or fit.within_reach > evidence.fitter.hopeless_deviance:
        return None
    return {}


@says(
    "A constant generator fails, but would pass if preparation or readout were correlated between "
    "the qubits, in a way that no model here has. Measure the crosstalk, or each qubit "
    "alone."
)
def crosstalk_could_be_the_cause(evidence: Evidence) -> Facts:
    # Such SPAM scales every snapshot's determinant alike, so it cannot make one grow.
    if evidence.series.num_qubits == 1 or revives(evidence.fitter, evidence.physical.selection):
        return None
    signed, steadiness = evidence.constancy.signed, evidence.constancy.steadiness
    explains = crosstalk_explains(evidence.fitter, signed, steadiness, evidence.alpha)
    return {} if explains else None


@says(
    "Leakage was taken out of the data, and what is left is small beside it. So a fault in "
    "the model of level 2 could have made this finding. Measure shorter $sequences."
)
def leakage_could_be_the_cause(evidence: Evidence) -> Facts:
    physical, refuted = evidence.physical, evidence.refuted
    if refuted is None or not physical.first.best.model.leakage:
        return None
    fit = physical.selection.best
    moved = physical.with_leakage(fit).model.space.data.deviances(physical.data.values).sum()
    return {} if evidence.fitter.excess(refuted) < _LEAKAGE_MISSED**2 * moved else None


@says(
    "Leakage without memory fits the data, but so could a process that changes in time. Read level "
    "2 out as a third outcome, or prepare four states and measure each along X, Y and Z."
)
def leakage_has_a_rival(evidence: Evidence) -> Facts:
    return {} if evidence.leakage_is_in_doubt else None


@says(
    "Level 2 fills and empties in phase, which is memory, but too faintly for the other outcomes "
    "to show it. Take more shots."
)
def level_2_shows_memory(evidence: Evidence) -> Facts:
    return {} if evidence.physical.selection.best.model.space.levels is not None else None


@says(
    "One interval is over {ratio} times the median, too long to be sure that no constant generator "
    "bridges it. Measure $delays within it, or leave out those after it."
)
def gap_is_too_wide(evidence: Evidence) -> Facts:
    return {"ratio": _WIDEST_GAP} if evidence.fitter.data.lengths.max() > _WIDEST_GAP else None


@says(
    "Under {share:.0%} of the signal is left at the first $delay after zero, too little to be sure "
    "that no constant generator leads there. Measure shorter $sequences."
)
def first_signal_is_faint(evidence: Evidence) -> Facts:
    return {"share": _FAINTEST} if evidence.fitter.first_signal < _FAINTEST else None


@says(
    "The steps between $delays can all be CP, but not with one Lindbladian each: the generator "
    "changes within an interval, or there is memory near the limit of detection. Measure more "
    "closely spaced $delays, with more shots."
)
def steps_are_too_coarse(evidence: Evidence) -> Facts:
    return {} if evidence.rejects("piecewise") else None


@says(
    "Nothing is seen to vary: a constant generator fits, but none was found whose rates are all "
    "positive. Measure more closely spaced $delays, with more shots."
)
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
    leakage_has_a_rival,
]
_OF_A_PASS: list[Check] = [
    scatter_is_too_large,
    misfit_is_at_one_delay,
    misfit_may_be_scatter,
    too_few_shots,
    signal_is_gone,
    constant_fits_anything,
    an_unseen_drive_is_needed,
    level_2_shows_memory,
]
_OF_A_FINDING: list[Check] = [
    leakage_could_be_the_cause,
    fit_did_not_converge,
    crosstalk_could_be_the_cause,
    finding_rests_on_one_delay,
    finding_rests_on_zero_delay,
    finding_rests_on_two_circuits,
]
_OF_VARIATION: list[Check] = [
    settings_cannot_show_memory,
    scatter_is_too_large,
    gap_is_too_wide,
    steps_are_too_coarse,
    revival_may_be_scatter,
    level_2_shows_memory,
]
CHECKS = {
    Verdict.TIME_INDEPENDENT: _OF_ANY_CLAIM + _OF_A_PASS,
    Verdict.TIME_DEPENDENT: [
        *_OF_ANY_CLAIM,
        nothing_is_seen_to_vary,
        first_signal_is_faint,
        *_OF_A_FINDING,
        *_OF_VARIATION,
    ],
    Verdict.NON_MARKOVIAN: _OF_ANY_CLAIM + _OF_A_FINDING,
}

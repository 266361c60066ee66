"""What each verdict means, and why one was withheld."""

from collections.abc import Mapping
from typing import Any

from ...support.wording import Wording
from .layout import p_equals

MEANINGS = {
    "time_independent": "One constant Lindbladian explains the data.",
    "time_dependent": "No constant Lindbladian explains the data, but a sequence does.",
    "non_markovian": "No CP-divisible process explains the data.",
    "inconclusive": "The data cannot decide.",
}

_REPEAT = (
    "Repeat the sweep with its circuits in random order, as MarkovianityTomography does with "
    "repeats=2: memory comes back the same, and wandering does not."
)

# By the name of the check in `evidence.checks`. Each says what is wrong, then what to do.
REASONS = {
    "jobs_disagree": (
        "Jobs that repeat a setting disagree ({p}): the device drifted, and pooled drift "
        "looks like memory. Measure all delays in one job, or analyse each job alone."
    ),
    "sweeps_tell_different_stories": (
        "The sweeps differ by more than a drift of the qubit or its readout, and do not each give "
        "the same verdict alone. Analyse each job by itself."
    ),
    "scatter_is_too_large": (
        "Circuits scatter by {size:.2f} in probability beyond shot noise, which could hide memory, "
        "or be dynamics far too fast for these delays. " + _REPEAT
    ),
    "misfit_is_at_one_delay": (
        "A constant generator fails, but mostly at one delay, {where}. That may be a bad snapshot "
        "or a short revival. Measure that delay again, and some close to it."
    ),
    "misfit_may_be_scatter": (
        "A constant generator fails under shot noise, but the misfit has no clear order from one "
        "delay to the next. A qubit that wanders during the sweep does that, and so does memory "
        "that is too fast or too faint for these delays. " + _REPEAT
    ),
    "revival_may_be_scatter": (
        "The generator is not constant. Whether it is also non-Markovian depends on differences "
        "between neighbouring delays that a wandering qubit could have made. " + _REPEAT
    ),
    "finding_rests_on_one_delay": (
        "The evidence rests on one delay, {where}, so one bad snapshot could have made it. Measure "
        "that delay again, and some close to it."
    ),
    "finding_rests_on_two_circuits": (
        "The evidence rests on two circuits, so a short disturbance could have made it. Repeat "
        "the sweep."
    ),
    "labels_may_be_wrong": (
        "The data would fit a simpler model if {slip}. Check the labels: outcome 0 is eigenvalue "
        "+1, and qubit 0 is rightmost."
    ),
    "qubit_is_stuck": (
        "The outcomes of qubit {qubit} of the pair do not depend on what was prepared. Check its "
        "readout and its pulses, or analyse the other qubit alone."
    ),
    "an_unseen_drive_is_needed": (
        "A constant generator fits only with a drive towards an axis that was not measured, and "
        "memory would look the same. Measure along X, Y and Z."
    ),
    "settings_cannot_show_memory": (
        "No constant Lindbladian explains the data, but these settings cannot tell a generator "
        "that changes from memory. Prepare four states, and measure each along X, Y and Z."
    ),
    "too_few_delays": (
        "Fewer than {least} delays were measured, and it takes two intervals to compare them. "
        "Measure about ten delays, from zero to about T2."
    ),
    "spam_model_fails": (
        "No channels at all explain the data with static, uncorrelated SPAM ({p}). Look "
        "for readout crosstalk, leakage, mislabelled settings or noise beyond the stated level, "
        "or measure each qubit alone."
    ),
    "too_few_shots": (
        "There are too few shots: outcome probabilities could be off by {shift:.2f} unnoticed. "
        "Take at least {factor:.0f} times as many."
    ),
    "signal_is_gone": (
        "At fewer than {least} delays do the outcomes still depend on the prepared state. Measure "
        "shorter delays, from zero to about T2, and check the readout."
    ),
    "constant_fits_anything": (
        "A constant generator could fit any results at these settings. Measure more delays, with "
        "four preparations and three axes at each."
    ),
    "fit_did_not_converge": (
        "A fit did not converge, so its failure proves nothing. Measure a zero delay and more "
        "short delays, which anchor the fits."
    ),
    "crosstalk_could_be_the_cause": (
        "A constant generator fails, but would pass if preparation or readout were correlated "
        "between the qubits, as when their ZZ acts during the pulses. Measure the crosstalk, or "
        "each qubit alone."
    ),
    "gap_is_too_wide": (
        "One interval is over {ratio} times the median, too long to be sure that no constant "
        "generator bridges it. Measure delays within it, or leave out those after it."
    ),
    "first_signal_is_faint": (
        "Under {share:.0%} of the signal is left at the first delay after zero, too little to be "
        "sure that no constant generator leads there. Measure shorter delays."
    ),
    "steps_are_too_coarse": (
        "The steps between delays can all be CP, but not with one Lindbladian each: the generator "
        "changes within an interval, or there is memory near the limit of detection. Measure more "
        "closely spaced delays, with more shots."
    ),
    "nothing_is_seen_to_vary": (
        "Nothing is seen to vary: a constant generator fits, but none was found whose rates are "
        "all positive. Measure more closely spaced delays, with more shots."
    ),
    "no_noise_level": (
        "The channels came with no noise level, so they are fitted but nothing can be tested. "
        "Pass shots or stderr to from_channels."
    ),
    # This one stops the analysis before there is any evidence to check.
    "fit_broke_down": (
        "The fit broke down numerically ({error}). Check the labels, the times and the noise level."
    ),
}


_NEXT = {
    "time_dependent": (
        "Next, measure longer delays, with repeats=2: a signal that returns would show memory, and "
        "the two sweeps would show whether the change comes back the same."
    ),
    "non_markovian": (
        "Next, repeat the run with the neighbours held in 0, and then under decoupling with "
        "RepeatedGateTomography: the one that removes the memory points to its source."
    ),
}
_NEXT_FOR_A_GATE = {
    "time_dependent": (
        "Next, repeat the run with a pause in the block, and with repeats=2: heating and pulse "
        "tails ease with a pause, and an angle that differs from shot to shot does not."
    ),
    "non_markovian": (
        "Next, repeat the run with a short pause in the block, and then with the neighbours held "
        "in 0: coherent leakage changes with the pause, and a spectator with its state."
    ),
}

_SLIPS = {
    "outcomes_exchanged": "the outcomes 0 and 1{subject} were exchanged",
    "qubits_reversed": "the {subject} listed the two qubits in reverse order",
}


def slip_text(name: str, subject: str) -> str:
    """A slip in the labels, as the end of a sentence that begins with "if"."""
    return _SLIPS[name].format(subject=subject)


def next_step(verdict: str, *, of_gate: bool) -> str:
    """What to measure after a finding; empty for any other verdict."""
    return (_NEXT_FOR_A_GATE if of_gate else _NEXT).get(verdict, "")


def reason_for(doubt: str, facts: Mapping[str, Any], wording: Wording) -> str:
    """Why a verdict was withheld, and what to measure; empty if none was."""
    if "delay" in facts:
        facts = {**facts, "where": wording.at(facts["delay"])}
    if "p" in facts:
        facts = {**facts, "p": p_equals(facts["p"])}
    if "slip" in facts:
        facts = {"slip": slip_text(facts["slip"], facts["subject"])}
    return wording.say(REASONS[doubt]).format(**facts) if doubt else ""

"""What each verdict means, and why one was withheld."""

from collections.abc import Mapping
from typing import Any

MEANINGS = {
    "time_independent": "One constant Lindbladian explains the data.",
    "time_dependent": "No constant Lindbladian explains the data, but a sequence does.",
    "non_markovian": "No CP-divisible process explains the data.",
    "inconclusive": "The data cannot decide.",
}

# By the name of the check in `evidence.checks`. Each says what is wrong, then what to do.
REASONS = {
    "jobs_disagree": (
        "Jobs that repeat a setting disagree (p = {p:.1g}): the device drifted, and pooled drift "
        "looks like memory. Measure all delays in one job, or analyse each job alone."
    ),
    "too_few_delays": (
        "Fewer than {least} delays were measured, and it takes two intervals to compare them. "
        "Measure about ten delays, from zero to about T2."
    ),
    "spam_model_fails": (
        "No channels at all explain the data with static, uncorrelated SPAM (p = {p:.1g}). Look "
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
        "between the qubits. Measure the readout crosstalk, or each qubit alone."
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


def reason_for(doubt: str, facts: Mapping[str, Any]) -> str:
    """Why a verdict was withheld, and what to measure; empty if none was."""
    return REASONS[doubt].format(**facts) if doubt else ""

"""The checks that withhold a verdict.

Each takes the evidence, and returns None or the facts for its sentence, which is under the same
name in `text.reasons`. The lists at the end say which claims a check applies to.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..verdict import Verdict
from .assumptions import live_delays, resolution
from .constancy import crosstalk_explains
from .record import Evidence, noise_is_known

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
    return {"p": evidence.p_values["drift"]} if evidence.rejects("drift") else None


def too_few_delays(evidence: Evidence) -> Facts:
    return {"least": MIN_DELAYS} if len(evidence.series.times) < MIN_DELAYS else None


def spam_model_fails(evidence: Evidence) -> Facts:
    spam, refuted = evidence.spam, evidence.refuted
    finding = -np.inf if refuted is None else evidence.fitter.excess(refuted)
    if spam.fails(evidence.alpha) and finding < _DWARFED * spam.excess:
        return {"p": spam.p_value}
    return None


def too_few_shots(evidence: Evidence) -> Facts:
    unnoticed = resolution(evidence.fitter, evidence.constancy.signed)
    if unnoticed <= _COARSEST:
        return None
    return {"shift": unnoticed, "factor": np.ceil(_SHOTS_TO_SPARE * (unnoticed / _COARSEST) ** 2)}


def signal_is_gone(evidence: Evidence) -> Facts:
    return {"least": MIN_DELAYS} if live_delays(evidence.constancy.fit) < MIN_DELAYS else None


def constant_fits_anything(evidence: Evidence) -> Facts:
    spare_freedom = evidence.fitter.free.freedom - evidence.constancy.signed.freedom
    return {} if spare_freedom < 1 else None


def fit_did_not_converge(evidence: Evidence) -> Facts:
    return {} if evidence.refuted and not evidence.refuted.converged else None


def crosstalk_could_be_the_cause(evidence: Evidence) -> Facts:
    if evidence.series.num_qubits == 1:
        return None
    explains = crosstalk_explains(evidence.fitter, evidence.constancy.signed, evidence.alpha)
    return {} if explains else None


def gap_is_too_wide(evidence: Evidence) -> Facts:
    return {"ratio": _WIDEST_GAP} if evidence.fitter.data.lengths.max() > _WIDEST_GAP else None


def first_signal_is_faint(evidence: Evidence) -> Facts:
    return {"share": _FAINTEST} if evidence.fitter.first_signal < _FAINTEST else None


def steps_are_too_coarse(evidence: Evidence) -> Facts:
    return {} if evidence.rejects("piecewise") else None


def nothing_is_seen_to_vary(evidence: Evidence) -> Facts:
    return {} if evidence.constancy.steadiness.p_value >= evidence.alpha else None


_OF_ANY_CLAIM: list[Check] = [no_noise_level, jobs_disagree, too_few_delays, spam_model_fails]
_OF_A_PASS: list[Check] = [too_few_shots, signal_is_gone, constant_fits_anything]
_OF_A_FINDING: list[Check] = [fit_did_not_converge, crosstalk_could_be_the_cause]
_OF_VARIATION: list[Check] = [
    gap_is_too_wide,
    first_signal_is_faint,
    steps_are_too_coarse,
    nothing_is_seen_to_vary,
]
CHECKS = {
    Verdict.TIME_INDEPENDENT: _OF_ANY_CLAIM + _OF_A_PASS,
    Verdict.TIME_DEPENDENT: _OF_ANY_CLAIM + _OF_A_FINDING + _OF_VARIATION,
    Verdict.NON_MARKOVIAN: _OF_ANY_CLAIM + _OF_A_FINDING,
}

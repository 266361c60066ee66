"""From the tests to the verdict, and the reasons for withholding one."""

from dataclasses import dataclass

import numpy as np

from ..fitting.solver import Fit
from ..search import Search
from ..series import Series
from ..verdict import Verdict
from .assumptions import check_spam, drift_p_value, live_delays, resolution
from .constancy import crosstalk_explains

P_VALUES = ("constant", "piecewise", "divisible", "drift", "spam")
MIN_DELAYS = 3
TOO_FEW_DELAYS = (
    f"Fewer than {MIN_DELAYS} delays were measured, and it takes two intervals to compare them. "
    "Measure about ten delays, from zero to about T2."
)
# Data that would miss a change this large in every outcome probability have no power.
_COARSEST = 0.05
# A fault in the SPAM model must be this many times smaller than a finding to leave it standing.
_DWARFED = 3.0
_WIDEST_GAP = 1000
_FAINTEST = 0.1


@dataclass(frozen=True)
class Decision:
    """The verdict, why it is inconclusive if it is, and the evidence behind it.

    ``refuted`` is the fit whose failure the verdict rests on, if it claims one.
    """

    verdict: Verdict
    reason: str
    p_values: dict[str, float]
    refuted: Fit | None = None


def undecided(reason: str) -> Decision:
    """No test could be made."""
    return Decision(Verdict.INCONCLUSIVE, reason, dict.fromkeys(P_VALUES, np.nan))


def decide(series: Series, search: Search, alpha: float) -> Decision:
    """Take the simplest model that passes, unless something stands in the way.

    A model is rejected only if those within it are too, so the chance of any false rejection
    is at most ``alpha``.
    """
    tests = search.constancy, search.piecewise, search.divisible
    nested = np.maximum.accumulate([each.p_value for each in tests]).tolist()
    spam = check_spam(search.fitter.free)
    p_values = dict(zip(P_VALUES, [*nested, drift_p_value(series), spam.p_value], strict=True))
    if p_values["constant"] >= alpha:
        verdict, refuted = Verdict.TIME_INDEPENDENT, None
    elif p_values["divisible"] >= alpha:
        verdict, refuted = Verdict.TIME_DEPENDENT, search.constancy.signed
    else:
        verdict, refuted = Verdict.NON_MARKOVIAN, search.divisible.fit
    finding = -np.inf if refuted is None else search.fitter.excess(refuted)

    reason = ""
    if p_values["drift"] < alpha:
        reason = (
            f"Jobs that repeat a setting disagree (p = {p_values['drift']:.1g}): the device "
            "drifted, and pooled drift looks like memory. Measure all delays in one job, or "
            "analyse each job alone."
        )
    elif len(series.times) < MIN_DELAYS:
        reason = TOO_FEW_DELAYS
    elif spam.p_value < alpha / 10 and finding < _DWARFED * spam.excess:
        reason = (
            f"No channels at all explain the data with static, uncorrelated SPAM (p = "
            f"{spam.p_value:.1g}). Look for readout crosstalk, leakage, mislabelled settings or "
            "noise beyond the stated level, or measure each qubit alone."
        )
    elif refuted is None:
        reason = _lack_of_power(search)
    elif not refuted.converged:
        reason = (
            "A fit did not converge, so its failure proves nothing. Measure a zero delay and "
            "more short delays, which anchor the fits."
        )
    elif series.num_qubits > 1 and crosstalk_explains(
        search.fitter, search.constancy.signed, alpha
    ):
        reason = (
            "A constant generator fails, but would pass if preparation or readout were "
            "correlated between the qubits. Measure the readout crosstalk, or each qubit alone."
        )
    elif verdict is Verdict.TIME_DEPENDENT and search.fitter.data.lengths.max() > _WIDEST_GAP:
        reason = (
            f"One interval is over {_WIDEST_GAP} times the median, too long to be sure that no "
            "constant generator bridges it. Measure delays within it, or leave out those after it."
        )
    elif verdict is Verdict.TIME_DEPENDENT and search.fitter.first_signal < _FAINTEST:
        reason = (
            f"Under {_FAINTEST:.0%} of the signal is left at the first delay after zero, too "
            "little to be sure that no constant generator leads there. Measure shorter delays."
        )
    elif p_values["piecewise"] < alpha <= p_values["divisible"]:
        reason = (
            "The steps between delays can all be CP, but not with one Lindbladian each: the "
            "generator changes within an interval, or there is memory near the limit of "
            "detection. Measure more closely spaced delays, with more shots."
        )
    elif verdict is Verdict.TIME_DEPENDENT and search.constancy.p_signed >= alpha:
        reason = (
            "Nothing is seen to vary: a constant generator fits, but none was found whose rates "
            "are all positive. Measure more closely spaced delays, with more shots."
        )
    if reason:
        return Decision(Verdict.INCONCLUSIVE, reason, p_values)
    return Decision(verdict, reason, p_values, refuted)


def _lack_of_power(search: Search) -> str:
    """Why a pass would mean nothing, if it would."""
    fitter, signed = search.fitter, search.constancy.signed
    if (seen := resolution(fitter, signed)) > _COARSEST:
        return (
            f"There are too few shots: outcome probabilities could be off by {seen:.2f} "
            f"unnoticed. Take at least {np.ceil(2 * (seen / _COARSEST) ** 2):.0f} times as many."
        )
    if live_delays(search.constancy.fit) < MIN_DELAYS:
        return (
            f"At fewer than {MIN_DELAYS} delays do the outcomes still depend on the prepared "
            "state. Measure shorter delays, from zero to about T2, and check the readout."
        )
    if fitter.free.freedom - signed.freedom < 1:
        return (
            "A constant generator could fit any results at these settings. Measure more delays, "
            "with four preparations and three axes at each."
        )
    return ""

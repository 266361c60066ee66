"""What a reader should know before quoting a report."""

from collections.abc import Iterator

import numpy as np

from ...support.units import quantity, span
from ..evidence.assumptions import dominant_delay, jobs_are_confounded
from ..evidence.decision import Decision
from ..evidence.record import Evidence
from ..fitting.rotations import common_step
from ..parameters import Parameters
from ..series import ChannelSeries
from ..verdict import Verdict

_IMPLAUSIBLE_SPAM = 0.6


def notes_on(evidence: Evidence, decision: Decision, parameters: Parameters) -> Iterator[str]:
    """The notes of a report, most important first."""
    series, alpha = evidence.series, evidence.alpha
    yield from series.notes
    refuted = evidence.refuted if decision.is_finding else None
    if refuted and jobs_are_confounded(series):
        yield (
            "Different jobs measured different delays or settings, so drift between jobs could "
            "cause this verdict. Confirm it with all delays in one job."
        )
    if refuted and evidence.spam.fails(alpha):
        yield (
            "Static, uncorrelated SPAM does not fully explain the data. That misfit is too small "
            "to cause the verdict, but error bars may be too narrow."
        )
    if refuted and (delay := dominant_delay(evidence.fitter, refuted)) is not None:
        yield (
            f"Over half of the misfit is at one delay, {quantity(delay, 's')}, so one bad snapshot "
            "could cause this verdict. Measure that delay and its neighbours again."
        )
    if refuted and isinstance(series, ChannelSeries):
        yield "The verdict rests on the stated noise level: any scatter beyond it counts as signal."
    if decision.verdict is Verdict.NON_MARKOVIAN and not evidence.divisible.violations(alpha):
        start, stop, jump = evidence.divisible.likeliest()
        yield (
            "The violation is significant over the whole sweep, but in no shorter span. Its "
            f"likeliest place is rate[{jump}], {span(*evidence.fitter.data.times[[start, stop]])}."
        )
    if evidence.p_values["constant"] < alpha:
        yield (
            "The constant parameters only summarise a process that is not constant. Their errors "
            "are widened by the misfit."
        )
    if not evidence.fitter.data.complete:
        yield (
            "The settings do not determine every snapshot. The tests are valid, but blind to "
            "what was not measured. Terms with an infinite error are undetermined, and the "
            "constant parameters assume that there is no drive unless the data show one."
        )
    if unknown := [name for name, value in parameters.values.items() if np.isnan(value.n)]:
        yield f"These settings and delays do not determine {', '.join(unknown)}."
    if parameters.unsigned:
        yield f"These settings do not determine the sign of {', '.join(parameters.unsigned)}."
    if np.abs(evidence.fitter.free.point.errors).max() > _IMPLAUSIBLE_SPAM:
        yield "The fitted SPAM is far from ideal. Check the labels: outcome 0 is eigenvalue +1."
    if not parameters.idle and evidence.p_values["constant"] >= alpha:
        yield (
            "The generator is not that of idle qubits: it has a drive, or jumps off the Z axis. "
            "T1, T2 and the detuning still refer to Z, and depend on the SPAM gauge."
        )
    if series.times[0] > 0:
        yield (
            "There is no zero delay, so SPAM is extrapolated, and the terms in each interval can "
            "be off by the relative size of the SPAM errors."
        )
    if step := common_step(series.times, 0.02):
        yield (
            f"The delays lie on a grid of {quantity(step, 's')}, so frequencies are aliased: they "
            f"are known up to multiples of {quantity(1 / step, 'Hz')}. "
            "Uneven delays tell them apart."
        )

"""From a series to a report: fit, test, decide, estimate, explain, report."""

import math

import numpy as np

from ..support.progress import Stages, progress_bar
from ..support.threads import single_blas_thread
from .estimates import estimate, no_estimates
from .evidence.checks import MIN_DELAYS
from .evidence.decision import Decision, decide
from .evidence.procedure import gather_evidence
from .evidence.record import P_VALUES
from .explaining import explain
from .explanation import without_causes
from .options import Options
from .report import Report
from .series import Series
from .text.notes import notes_on
from .text.reasons import reason_for


def analyze(
    series: Series,
    *,
    alpha: float = 0.01,
    seed: int = 0,
    beta: float = math.inf,
    m_max: int = 1,
    scatter: bool = True,
    progress: bool = True,
) -> Report:
    """Say whether the noise is a constant Lindbladian, a time-dependent one, or non-Markovian.

    Args:
        series: The data, from `load` or `from_channels`.
        alpha: The chance allowed of wrongly rejecting a constant or a Markovian process.
        seed: Seeds the random restarts. The same seed gives the same report.
        beta: The continuity bound of Algorithm 1. It shapes ``report.algorithm1``, not the
            verdict, whose models may change freely from one interval to the next.
        m_max: The highest branch searched, in Algorithm 1. A constant generator is sought much
            further before it is given up.
        scatter: Whether to look for noise beyond that of the shots, and allow for it. Without
            this the tests are a little more powerful, but take any wandering for dynamics.
        progress: Whether a long analysis shows its progress in a terminal or notebook.

    Raises:
        TypeError: ``series`` is not a series.
        ValueError: An option is out of range.
    """
    if not isinstance(series, Series):
        raise TypeError(f"series must come from load or from_channels, got {type(series).__name__}")
    options = Options(alpha, seed, beta, m_max, scatter)
    if series.times[-1] == 0:
        return _unfitted(series, options, Decision.withheld("too_few_delays", least=MIN_DELAYS))
    with single_blas_thread(), progress_bar("Fitting", show=progress) as bar:
        try:
            return _report(series, options, Stages(bar))
        except np.linalg.LinAlgError as error:
            return _unfitted(series, options, Decision.withheld("fit_broke_down", error=error))


def _report(series: Series, options: Options, stages: Stages) -> Report:
    evidence = gather_evidence(series, options, stages)
    decision = decide(evidence)
    stages.begin("Estimating the rates")
    estimates = estimate(evidence, decision, options)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=reason_for(decision.doubt, decision.facts, series._wording),
        explanation=explain(evidence, estimates.numbers, estimates.fields),
        p_values=evidence.p_values,
        algorithm1=evidence.starts.algorithm1,
        notes=notes_on(evidence, decision, estimates),
        **estimates.fields,
    )


def _unfitted(series: Series, options: Options, decision: Decision) -> Report:
    """The report on data to which nothing could be fitted."""
    fields = no_estimates(series)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=reason_for(decision.doubt, decision.facts, series._wording),
        explanation=without_causes(fields, sought=False),
        p_values=dict.fromkeys(P_VALUES, math.nan),
        notes=series.notes,
        **fields,
    )

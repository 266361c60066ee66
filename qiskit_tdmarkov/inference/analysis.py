"""From a series to a report: fit, test, decide, estimate, explain, report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.progress import Stages, progress_bar
from ..support.threads import single_blas_thread
from .causes import Found, find_causes
from .estimates import estimate, no_estimates
from .evidence.beats import Beats
from .evidence.checks import MIN_DELAYS
from .evidence.decision import Decision, decide
from .evidence.gate_rivals import GateMemory, find_gate_memory
from .evidence.record import P_VALUES, Evidence
from .evidence.weighing import weigh
from .explaining import explain
from .explanation import Explanation, without_causes
from .fitting.fitter import Fitter
from .fitting.solver import Fit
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
        m_max: The highest branch searched, in Algorithm 1 and for the first start of the
            fits. A constant generator is sought much further before it is given up.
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
    evidence = weigh(series, options, _causes, stages)
    decision = decide(evidence)
    stages.begin("Estimating the rates")
    estimates = estimate(evidence, decision, options)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=reason_for(decision.doubt, decision.facts, series._wording),
        explanation=_explanation(evidence, estimates.fields),
        p_values=evidence.p_values,
        algorithm1=evidence.account.plain.starts.algorithm1,
        notes=notes_on(evidence, decision, estimates),
        **estimates.fields,
    )


def _causes(
    fitter: Fitter, signed: Fit, alpha: float, previous: Any, quick: bool, beat: Beats | None
) -> Found | GateMemory | None:
    """A verdict needs no cause, and must not be lost if the search for one breaks down."""
    try:
        if fitter.data.stepping.is_driven:
            return find_gate_memory(fitter, signed, alpha, previous)
        return find_causes(fitter, signed, alpha, previous, quick, beat)
    except np.linalg.LinAlgError:
        return None


def _explanation(evidence: Evidence, fields: Mapping[str, Any]) -> Explanation:
    """No cause is named for a misfit that may be scatter."""
    p_value, strict, found = (
        evidence.p_values["constant"],
        evidence.account.strict,
        evidence.account.causes,
    )
    if math.isnan(p_value):
        return without_causes(fields, sought=False)
    if not evidence.rejects("constant"):
        return without_causes(fields, p_value=p_value, complete=strict.passes)
    if not isinstance(found, Found):
        return without_causes(fields, sought=False)
    if not found.causes:
        return without_causes(fields, p_value=p_value)
    return explain(found, strict.constancy.signed, evidence.alpha)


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

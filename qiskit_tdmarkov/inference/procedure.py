"""From a series to a report: fit, test, decide, estimate, explain, report."""

import math

import numpy as np

from ..data.series import Series
from ..report.artificial_detuning import without_artificial_detuning
from ..report.explanation import without_causes
from ..report.options import Options
from ..report.report import Report
from ..support.progress import Stages, progress_bar
from ..support.threads import single_blas_thread
from .checks import MIN_DELAYS, too_few_delays
from .decision import Decision, decide
from .estimates import estimate, no_estimates
from .evidence import P_VALUES, gather_evidence
from .explaining import explain
from .notes import notes_on

_BROKE_DOWN = (
    "The fit broke down numerically ({error}). Check the labels, the $stated and the noise level."
)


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
        return _unfitted(series, options, too_few_delays.sentence, least=MIN_DELAYS)
    with single_blas_thread(), progress_bar("Fitting", show=progress) as bar:
        try:
            return without_artificial_detuning(_report(series, options, Stages(bar)))
        except np.linalg.LinAlgError as error:
            return _unfitted(series, options, _BROKE_DOWN, error=error)


def _report(series: Series, options: Options, stages: Stages) -> Report:
    evidence = gather_evidence(series, options, stages)
    decision = decide(evidence)
    stages.begin("Estimating the rates")
    estimates = estimate(evidence, decision, options)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=decision.reason,
        explanation=explain(evidence, estimates.numbers, estimates.fields),
        p_values=evidence.p_values,
        algorithm1=evidence.starts.algorithm1,
        notes=notes_on(evidence, decision, estimates),
        **estimates.fields,
    )


def _unfitted(series: Series, options: Options, why: str, **facts: object) -> Report:
    """The report on data to which nothing could be fitted."""
    fields, decision = no_estimates(series), Decision.withheld(series, why, **facts)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=decision.reason,
        explanation=without_causes(fields, sought=False),
        p_values=dict.fromkeys(P_VALUES, math.nan),
        notes=series.notes,
        **fields,
    )

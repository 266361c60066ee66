"""From the counts of a whole device to its survey: couplings first, and then each qubit alone."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

from uncertainties import UFloat, ufloat

from ..data.series import CountSeries
from ..inference.all_series import analyze_all
from ..processes.causes.catalogue import KINDS
from ..report.family import Survey
from ..report.options import Options
from ..report.report import Report
from ..support.progress import progress_bar
from ..support.threads import single_blas_thread
from .counts import DeviceCounts
from .couplings import CouplingFit
from .own_series import own_series
from .probe import Blur

_OWN_BEAT = (
    "The measured neighbours are taken out, so this fluctuator is none of them. It may be charge "
    "parity or a dephasing defect."
)


class Separated(NamedTuple):
    """Each qubit's series without its neighbours, its blur, and the ZZ by physical pair."""

    series: list[CountSeries]
    blurs: list[Blur]
    couplings: dict[tuple[int, int], UFloat]


def separate(counts: DeviceCounts, alpha: float = 0.01) -> Separated:
    """Fit the couplings, and take them out of each qubit's counts."""
    if len(counts.times) < 2:
        raise ValueError("the results must hold a delay above zero, got none")
    with single_blas_thread(), progress_bar("Fitting the couplings") as bar:
        fit = CouplingFit(counts, alpha, bar.update)
        series = [
            own_series(counts, qubit, probe, fit.relaxations[qubit].offset)
            for qubit, probe in enumerate(fit.probes)
        ]
    couplings = {}
    for pair in fit.pairs:
        low, high = sorted(counts.qubits[each] for each in pair)
        couplings[low, high] = fit.zz(pair)
    return Separated(series, [each.blur for each in fit.probes], dict(sorted(couplings.items())))


def survey_of(
    counts: DeviceCounts, *, alpha: float = 0.01, executor: Executor | None = None, **options: Any
) -> Survey:
    """The survey. The arguments are those of `analyze_all`."""
    Options(alpha, **options)
    series, blurs, couplings = separate(counts, alpha)
    survey = analyze_all(series, alpha=alpha, executor=executor, **options)
    reports = tuple(map(_with_own_advice, map(_blurred, survey.reports, blurs)))
    return Survey(reports, survey.alpha, dict(counts.missing), counts.edges, couplings)


def _blurred(report: Report, blur: Blur) -> Report:
    """An error in a neighbour's values moves all delays together, which no series can say."""

    def widened(parameters: dict[str, UFloat]) -> dict[str, UFloat]:
        added = dict.fromkeys(("detuning", "ramsey_detuning"), blur.frequency)
        for name in parameters.keys() & {"T2", "T2_star"}:
            added[name] = blur.rate * parameters[name].n ** 2
        return {
            name: ufloat(each.n, math.hypot(each.s, added[name])) if name in added else each
            for name, each in parameters.items()
        }

    explanation = replace(report.explanation, parameters=widened(report.explanation.parameters))
    return replace(report, parameters=widened(report.parameters), explanation=explanation)


def _with_own_advice(report: Report) -> Report:
    """The usual advice on a fluctuator is to do what this run has done."""
    usual, explanation = KINDS["fluctuator"].advice, report.explanation
    if usual not in explanation.notes:
        return report

    def mended(notes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_OWN_BEAT if note == usual else note for note in notes)

    explanation = replace(explanation, notes=mended(explanation.notes))
    return replace(report, explanation=explanation, notes=mended(report.notes))

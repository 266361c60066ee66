"""The page of a survey."""

import numpy as np

from ...report.family import Survey
from ...report.family_table import ATTENTION, as_html
from ...report.report import Report
from ...report.verdict import Verdict
from .. import plot
from ..colouring import kinds_for
from ..fits import is_explained
from ..heading import title_of
from .markup import aside, facts, folded, image, scrolling, section, table
from .report_page import apparatus_of, figure_of, summary_of, versions

# A figure takes most of a second and a fifth of a megabyte, so a whole device cannot have one each.
_MOST_FIGURES = 8
_SOME_FIGURES = (
    f"Figures are drawn for {_MOST_FIGURES} of the reports: findings first, by effect size. For "
    "any other, restore this page and plot the report, or save it as a page of its own."
)


def survey_title(survey: Survey) -> str:
    """What was surveyed."""
    sizes = {report.series.num_qubits for report in survey.reports} | set(map(len, survey.missing))
    count, noun = len(survey.reports) + len(survey.missing), "pair" if sizes == {2} else "qubit"
    if len(sizes) > 1 or any(report.series.name for report in survey.reports):
        return f"Survey of {count} series"
    return f"Survey of {count} {noun}{'s' * (count != 1)}"


def survey_body(survey: Survey) -> str:
    """What needs attention on a device, the maps, the tables, and each report folded away."""
    kinds = kinds_for(survey) if survey.reports else ["verdict"] if survey.missing else []
    maps = [_map(survey, kind) for kind in kinds]
    missing = [[", ".join(map(str, qubits)), why] for qubits, why in survey.missing.items()]
    qubits = as_html(survey.reports, survey.missing, survey.alpha)
    drawn = sorted(survey.reports, key=_interest, reverse=True)[:_MOST_FIGURES]
    reports = [_folded(each, any(each is one for one in drawn)) for each in survey.reports]
    if len(drawn) < len(reports):
        reports.insert(0, aside(_SOME_FIGURES))
    return "".join(
        [
            section(ATTENTION, _attention(survey)),
            section("Maps", *maps),
            section("Table", scrolling(qubits, len(survey.reports))),
            section("Couplings", table(["Qubits", "ZZ"], survey._coupling_rows())),
            section("No data", table(["Qubits", "Why"], missing)),
            section("Reports", *reports),
            versions(survey.reports),
        ]
    )


def _attention(survey: Survey) -> str:
    if items := survey._attention():
        return facts(items)
    return aside("No qubit and no coupler stands out.") if survey.couplings else ""


def _map(survey: Survey, kind: str) -> str:
    """The maps of quantities are folded, so that the table is not far down."""
    title = f"By {kind.replace('_', ' ')}"
    picture = image(plot(survey, kind), f"The survey's map. {title}")
    return picture if kind in ("verdict", "cause", "ZZ") else folded(title, picture)


def _interest(report: Report) -> tuple[bool, float]:
    is_finding = report.verdict in (Verdict.NON_MARKOVIAN, Verdict.TIME_DEPENDENT)
    return is_finding, float(np.nan_to_num(report.effect_size))


def _folded(report: Report, is_drawn: bool) -> str:
    title = title_of(report) + (f", {report.explanation.label}" if is_explained(report) else "")
    figure = figure_of(report, with_caption=False) if is_drawn else ""
    title += " (with figure)" if figure else ""
    return folded(title, summary_of(report, 3), figure, apparatus_of(report, 3))

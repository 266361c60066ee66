"""The arrangement of a report's panels."""

from math import ceil

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..algebra.exponential import accumulate
from ..inference.report import Report
from ..lindblad import scan_beta
from .beta import draw_scan
from .decays import draw_decays
from .style import DENSE, FONT_SIZE, ORANGE, VERMILION, Style
from .terms import draw_term, shown_terms

KINDS = ("overview", "decays", "terms", "rates", "beta")
_COLUMNS = 3
_WIDTH, _DECAY_HEIGHT, _TERM_HEIGHT = 7.0, 2.5, 1.55


def _contents(report: Report, kind: str) -> tuple[list[str], list[float]]:
    """The terms to draw, and the height of each row."""
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, got {kind!r}")
    if len(report.times) < 2 or not len(report.piecewise.generators):
        raise ValueError(f"there is nothing to draw. {report.reason}")
    names = [] if kind in ("decays", "beta") else shown_terms(report, "rate" * (kind == "rates"))
    split = len(report.times) >= DENSE and kind != "beta"
    top = (
        [] if kind in ("terms", "rates") else [_DECAY_HEIGHT / 2] * 3 if split else [_DECAY_HEIGHT]
    )
    return names, top + [_TERM_HEIGHT] * ceil(len(names) / _COLUMNS)


def size_of(report: Report, kind: str) -> tuple[float, float]:
    """The size in inches that suits a figure: the width of a page, or for β of a column."""
    return _WIDTH / (2 if kind == "beta" else 1), sum(_contents(report, kind)[1]) + 0.55


def title_of(report: Report) -> str:
    """The verdict in a few words."""
    return str(report.verdict).replace("_", "-").capitalize().replace("markov", "Markov")


def draw_report(
    figure: Figure, place: SubplotSpec, report: Report, kind: str, style: Style
) -> None:
    """Draw the panels of one kind in a part of a figure."""
    names, heights = _contents(report, kind)
    if kind == "beta":
        if (fit := report.algorithm1) is None or fit.times is None:
            raise ValueError("a scan of beta needs snapshots that can be inverted, got none")
        draw_scan(
            figure.add_subplot(place),
            scan_beta(accumulate(fit.steps), fit.times[1:], m_max=fit.m_max),
        )
        return
    width = report.series.num_qubits
    grid = place.subgridspec(len(heights), _COLUMNS * width, height_ratios=heights)
    first = len(heights) - ceil(len(names) / _COLUMNS)
    for qubit in range(width if first else 0):
        columns = slice(qubit * _COLUMNS, (qubit + 1) * _COLUMNS)
        draw_decays(
            [figure.add_subplot(grid[row, columns]) for row in range(first)], report, qubit, style
        )
    for index, name in enumerate(names):
        row, column = divmod(index, _COLUMNS)
        draw_term(
            figure.add_subplot(grid[first + row, column * width : (column + 1) * width]),
            report,
            name,
            style,
        )

    shown: list[Artist] = [
        Line2D([], [], color="black", linestyle="--", linewidth=0.9, label="constant fit"),
        Line2D([], [], color="black", linewidth=0.9, label="fit for each interval"),
    ]
    if names and len(report.times) >= DENSE:
        shown.append(Line2D([], [], color=ORANGE, linewidth=1.2, label="running mean of a term"))
    if names and report.violations:
        colour = style.get("violation", "color", VERMILION)
        shown.append(Patch(color=colour, alpha=0.25, linewidth=0, label="not CP-divisible"))
    figure.legend(
        handles=shown, loc="outside lower center", ncols=4, fontsize=FONT_SIZE, frameon=False
    )

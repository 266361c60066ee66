"""What a figure says above its panels, so that it can be read without its report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import wrap

from matplotlib.figure import Figure

from ..data.series import Series
from ..report.layout import value_text
from ..report.report import Report
from ..report.summary import effect_row
from ..report.verdict import Verdict
from ..support.units import unit_of
from .fits import is_explained, is_rejected
from .style import AS_TEXT, CHARACTER_WIDTH, FONT_SIZE, printable

_TITLE_SIZE, _FACT_SIZE, _LINE_SPACING = FONT_SIZE + 2, FONT_SIZE - 0.5, 1.3
_MARGIN = 0.06  # In inches.
_LONGEST_NAME = 80
_NO_BREAK = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class FigureHeading:
    """A title and the lines under it, wrapped to the width of a figure."""

    title: list[str]
    facts: list[str]

    @classmethod
    def wrapped(cls, title: str, facts: Sequence[str], width: float) -> "FigureHeading":
        """The heading for a figure of this width in inches."""

        def lines(texts: Sequence[str], size: float) -> list[str]:
            room = max(int((width - 2 * _MARGIN) * 72 / (CHARACTER_WIDTH * size)), 10)
            parts = (part for text in texts for part in wrap(text, room, break_on_hyphens=False))
            return [part.replace(_NO_BREAK, " ") for part in parts]

        return cls(lines(title.splitlines(), _TITLE_SIZE), lines(facts, _FACT_SIZE))

    @property
    def _title_height(self) -> float:
        return _MARGIN + len(self.title) * _TITLE_SIZE * _LINE_SPACING / 72 + 0.02

    @property
    def height(self) -> float:
        """In inches."""
        return self._title_height + len(self.facts) * _FACT_SIZE * _LINE_SPACING / 72 + _MARGIN

    def draw(self, figure: Figure) -> None:
        """Write the heading at the top of a figure, and keep the panels below it."""
        width, height = figure.get_size_inches()
        left, placing = _MARGIN / width, {"ha": "left", "va": "top", **AS_TEXT}
        title, facts = "\n".join(self.title), "\n".join(self.facts)
        figure.suptitle(title, x=left, y=1 - _MARGIN / height, fontsize=_TITLE_SIZE, **placing)
        top = 1 - self._title_height / height
        figure.text(left, top, facts, fontsize=_FACT_SIZE, linespacing=_LINE_SPACING, **placing)
        figure.set_layout_engine("constrained", rect=(0, 0, 1, max(1 - self.height / height, 0.3)))


def verdict_text(verdict: Verdict) -> str:
    """A verdict as it is written in prose."""
    return str(verdict).replace("_", "-").replace("markov", "Markov")


def subject_of(series: Series) -> str:
    """The name and the qubits of a series. A pair's parameters call them q0 and q1."""
    qubits, name = series.physical_qubits or (), printable(series.name, _LONGEST_NAME)
    if not qubits:
        where = "" if name else "one qubit" if series.num_qubits == 1 else "two qubits"
    elif len(qubits) == 1:
        where = f"qubit {qubits[0]}"
    else:
        where = "qubits " + " and ".join(f"{each} (q{k})" for k, each in enumerate(qubits))
    if series.gate is not None:
        where = f"repeated gate on {where}" if where else "repeated gate"
    return ", ".join(filter(None, [name, where])) if name else where.capitalize()


def title_of(report: Report) -> str:
    """The qubits and their verdict."""
    return f"{subject_of(report.series)}: {verdict_text(report.verdict)}"


def heading_of(report: Report, width: float, title: str | None = None) -> FigureHeading:
    """The heading of a report's figure. Under a user's title, ours becomes the first line."""
    ours, facts = title_of(report), list(_facts(report))
    if report.verdict is not Verdict.INCONCLUSIVE:
        ours += " " + _listed([f"(α = {report.options.alpha:.2g})"])
    if title:
        return FigureHeading.wrapped(str(title), [ours, *facts], width)
    return FigureHeading.wrapped(ours, facts, width)


def _facts(report: Report) -> Iterator[str]:
    explanation = report.explanation
    if report.reason:
        yield report.reason.split(". ")[0].removesuffix(".") + "."
    if is_explained(report):
        for name, text in explanation._cause_rows()[: len(explanation.causes)]:
            yield f"Cause: {name}, with {_listed(text.split(', '))}"
    elif is_rejected(report) and explanation.sought:
        yield f"Cause: {explanation.label}"
    source = "Constant fit, which fails" if is_rejected(report) else "Constant fit"
    values, bounded = report.parameters, report.lower_bounds
    if is_rejected(report) and explanation._has_numbers:
        source = "Without causes" if is_explained(report) else "Nearest model"
        values, bounded = explanation._shown_parameters(), explanation.lower_bounds
    numbers = [
        f"{name} {value_text(value, unit_of(name), is_bound=name in bounded)}"
        for name, value in values.items()
        if math.isfinite(value.n)
    ]
    if numbers:
        yield f"{source}: {_listed(numbers)}"
    if not math.isnan(report.effect_size):
        # A heading has room for the first of the scales that the summary weighs it against.
        yield f"Effect size: {effect_row(report).partition(' and ')[0]}"


def _listed(items: Sequence[str]) -> str:
    """Items with commas between them, which is where a line may break."""
    return ", ".join(item.replace(" ", _NO_BREAK) for item in items)

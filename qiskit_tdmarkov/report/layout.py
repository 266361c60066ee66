"""Plain text in columns and lists."""

import math
from collections.abc import Iterable, Sequence
from textwrap import fill
from typing import TYPE_CHECKING

from uncertainties import UFloat

from ..support.units import quantity

if TYPE_CHECKING:
    pass

WIDTH = 88
# Beyond these, the digits of a p-value mean nothing.
_LEAST_P, _GREATEST_P = 1e-15, 0.99


def p_text(p_value: float) -> str:
    """A p-value to two digits, or as a bound where it would read as 0 or 1."""
    if p_value < _LEAST_P:
        return f"< {_LEAST_P:g}"
    return f"> {_GREATEST_P:g}" if p_value > _GREATEST_P else f"{p_value:.2g}"


def p_equals(p_value: float) -> str:
    """The same within a sentence, such as ``p = 0.03`` or ``p < 1e-15``."""
    text = p_text(p_value)
    return f"p {text}" if text[0] in "<>" else f"p = {text}"


def table(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Rows as two aligned columns."""
    column = max(len(name) for name, _ in rows) + 4
    return [
        fill(text, WIDTH, initial_indent=f"  {name}".ljust(column), subsequent_indent=" " * column)
        for name, text in rows
    ]


def bullets(notes: Iterable[str]) -> list[str]:
    """Notes as a list."""
    return [fill(note, WIDTH, initial_indent="- ", subsequent_indent="  ") for note in notes]


def paragraphs(*parts: Sequence[str]) -> str:
    """Groups of lines, with a blank line between those that are not empty."""
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def value_text(value: UFloat, unit: str, *, is_bound: bool = False) -> str:
    """A value with its error and unit, or as a lower bound."""
    if is_bound:
        return f"> {quantity(value.n, unit)}"
    if not math.isfinite(value.n):
        return "not determined"
    return quantity(value.n, unit, value.s)

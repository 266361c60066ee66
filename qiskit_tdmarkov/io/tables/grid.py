"""A table as rows of text, which is what every source of tables is turned into."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from .cells import as_cell
from .header import MAX_TITLE_LINES, Header, find_header


@dataclass(frozen=True)
class Grid:
    """A header and the rows under it.

    Attributes:
        header: The header.
        rows: The later rows, each with its number. They can be read once.
        title: The text above the header.
        word: What a row is called in a message.
        decimal: The decimal mark to assume if no number shows it.
        ending: The last character of a text file. Empty for a source that cannot be cut off.
    """

    header: Header
    rows: Iterator[tuple[int, list[str]]]
    title: str
    word: str = "row"
    decimal: str = ""
    ending: str = ""


def from_values(values: Iterable[Iterable[Any]], first: int) -> Grid:
    """The grid of rows that hold numbers and text, and are numbered from `first`."""
    rows = enumerate((list(map(as_cell, row)) for row in values), first)
    top = list(islice(rows, MAX_TITLE_LINES))
    header = find_header(top, "row")
    above, width = header.line - first, len(header.cells)
    # Such rows are never cut off or wrongly split, so their length means nothing.
    below = (
        (line, row if len(row) == width else (row + [""] * width)[:width])
        for line, row in chain(top[above + 1 :], rows)
    )
    title = "\n".join(" = ".join(filter(None, row)) for _, row in top[:above])
    return Grid(header, below, title.replace(": =", " ="))

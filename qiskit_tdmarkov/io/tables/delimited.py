"""Tables as text, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import re
from collections.abc import Iterator
from io import StringIO
from itertools import islice

from .grid import Grid
from .header import MAX_TITLE_LINES, Header, find_header

_DELIMITERS = ",;\t| "
_TITLE_CHARACTERS = 2**17


def as_grid(text: str) -> Grid:
    """The grid of a text file. Its delimiter is the one that makes a header of some line."""
    if not text or text.isspace():
        raise ValueError("the file is empty")
    top = list(islice(StringIO(text[:_TITLE_CHARACTERS], newline=None), MAX_TITLE_LINES))
    splits = (
        (number, _header_cells(line, delimiter))
        for number, line in enumerate(top, 1)
        for delimiter in _DELIMITERS
        if delimiter in line
    )
    header = find_header(splits, "line")
    line = top[header.line - 1]
    delimiter = next(each for each in _DELIMITERS if _header_cells(line, each) == header.cells)
    if delimiter == " " and header.cells[0] == "#":
        # NumPy writes its header as a comment, but # may also head a column of row numbers.
        _, first_row = next(_rows(text, delimiter, header.line), (0, []))
        if len(first_row) < len(header.cells):
            header = Header(header.line, header.cells[1:], header.headings[1:])
    return Grid(
        header,
        _rows(text, delimiter, header.line),
        title="".join(top[: header.line - 1]),
        word="line",
        decimal="." if delimiter == "," else "",
        ending=text[-1],
    )


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line)  # A unit is no column of its own.
    return next(_rows(line, delimiter, 0), (0, []))[1]


def _rows(text: str, delimiter: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """The rows after the first lines, each with its line number."""
    lines = islice(StringIO(text, newline=None), skip, None)
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        for row in reader:
            if row:
                yield skip + reader.line_num, row
    except csv.Error as error:
        raise ValueError(f"line {skip + reader.line_num}: {error}") from error

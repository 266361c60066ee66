"""The text of a cell, and its number, with the marks and separators of any country."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from ...data.series import MAX_COUNT

_DASHES = str.maketrans("−–—‐‑’", "-----'", "\ufeff\u200b\x1a")
_ODD_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u2060\ufeff]")
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_DIGITS = r"(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?"
_NUMERIC = re.compile(
    rf"\(?[+-]?{_DIGITS}(?: ?[+-] ?{_DIGITS} ?[ij]|[ij]| ?%| ?[mμun]?s)?\)?", re.IGNORECASE
)
_NOTHING = ("", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-", "(nan+nanj)", "(nan+0j)")
RAW_COUNTS = "Mitigated or rescaled values have no shot noise to test against: give the raw counts"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+"
# What arithmetic in single precision, or a format with four decimals, leaves on a whole number.
_DUST, _RELATIVE_DUST, _MOST_DUST = 5e-4, 2e-7, 0.05


class Exact(str):
    """The text of a value that was stored as a number, so that its point is surely decimal."""


def clean(cell: str) -> str:
    """A cell without stray spaces, typographic dashes, or a spreadsheet's marks for text."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'\"").strip()


def as_cell(value: Any) -> str:
    """A value from a workbook or a data frame as the text that a table would hold."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.timedelta64):
        return "" if np.isnat(value) else f"{value / np.timedelta64(1, 'ns')} ns"
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else Exact(str(value).removesuffix(".0"))
    if isinstance(value, complex | np.complexfloating) and not value.imag:
        return as_cell(value.real)
    if isinstance(value, timedelta):
        return f"{value / timedelta(microseconds=1):.6f} us"
    if isinstance(value, Mapping):
        pairs = (f"{as_cell(key)!r}: {as_cell(count)}" for key, count in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(as_cell, value)) + "]"
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def free_text(cell: str) -> str:
    """The name of a job or a series, without the mark that `as_text` may have given it."""
    text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", cell))
    return unicodedata.normalize("NFC", text.strip().removeprefix("'"))


def as_text(value: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else value


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has one of the words that programs write for that."""
    return clean(cell).lower() in _NOTHING


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a real or complex number, whatever its marks."""
    return bool(_NUMERIC.fullmatch(clean(cell)))


def is_grouped(cell: str, mark: str) -> bool:
    """Whether a mark in this cell could be separating thousands."""
    return not isinstance(cell, Exact) and bool(re.fullmatch(_GROUPED.format(mark), clean(cell)))


def dust(size: float) -> float:
    """How far from a whole number of this size rounding alone can lead."""
    return min(_DUST + _RELATIVE_DUST * size, _MOST_DUST)


@dataclass(frozen=True)
class Numerals:
    """How one file writes its numbers. The decimal mark is empty if nothing shows which it is."""

    decimal: str

    @classmethod
    def infer(cls, cells: Iterable[str], usual: str) -> "Numerals":
        """Find the decimal mark from the cells in which a mark cannot be grouping thousands."""
        marks = set()
        written = (cell for cell in cells if not (cell.isdigit() or isinstance(cell, Exact)))
        for cell in map(clean, written):
            last = max(".,", key=cell.rfind)
            if last in cell and not re.fullmatch(_GROUPED.format(last) + r"\s*[^\d\s]*", cell):
                marks.add(last)
        return cls(marks.pop() if len(marks) == 1 else usual)

    def for_counts(self, cells: Sequence[str], shots: float | None) -> "Numerals":
        """The marks of a column of whole numbers, in which ``1.200`` beside ``800`` is 1200.

        Args:
            cells: The distinct cells.
            shots: The most shots of any circuit, if that is known.
        """
        marked = [cell for cell in cells if not (cell.isdecimal() or clean(cell).isdecimal())]
        marked = [cell for cell in marked if cell.strip()]
        for mark, other in (".,", ",."):
            if marked and all(is_grouped(cell, mark) for cell in marked):
                plain = [float(clean(cell)) for cell in set(cells) - set(marked) if cell.strip()]
                largest = max(float(clean(cell).replace(mark, "")) for cell in marked)
                fits_shots = shots is not None and largest <= shots
                if max(plain, default=0) < 1000 and (any(plain) or fits_shots):
                    return Numerals(other)
        return self

    def _plain(self, cell: str, name: str) -> str:
        """A number as Python writes it."""
        text = cell if isinstance(cell, Exact) else self._without_separators(clean(cell), name)
        if not (NUMBER.fullmatch(text) and math.isfinite(float(text))):
            raise ValueError(f"{name} must be a number, got {clean(cell)!r}")
        return text

    def _without_separators(self, cell: str, name: str) -> str:
        text = cell
        for mark in ".,' _":
            if mark == self.decimal or mark not in text:
                continue
            if grouped := re.match(_GROUPED.format(mark) + r"(?![\deE])", text):
                if mark in ".," and not self.decimal and text.count(".") + text.count(",") == 1:
                    raise ValueError(
                        f"{name} {cell!r} could have decimals or thousands: save the table without "
                        "thousands separators, or with a number of decimals other than three"
                    )
                text = grouped[0].replace(mark, "") + text[grouped.end() :]
        return text.replace(",", ".")

    def read(self, cell: str, name: str) -> float:
        """A finite number."""
        return float(self._plain(cell, name))

    def signal(self, cell: str, name: str) -> complex:
        """A real or complex number, or NaN for a blank."""
        if isinstance(cell, Exact) and math.isfinite(value := float(cell)):
            return value
        if is_blank(cell):
            return math.nan
        text = clean(cell).lower()
        if not (is_numeric(text) and text.rstrip(")").endswith(("i", "j"))):
            return self.read(text[:-1], name) / 100 if text.endswith("%") else self.read(cell, name)
        return complex(text.replace(" ", "").replace(",", ".").replace("i", "j"))

    def last_place(self, cell: str, name: str) -> float:
        """The value of the last digit of a fraction: 0.01 for ``0.25``."""
        digits, _, exponent = self._plain(cell, name).lower().partition("e")
        place = float(exponent or 0) - len(digits.partition(".")[2])
        return 10.0 ** min(place, 0)

    def count(self, cell: str, name: str = "count") -> int:
        """A number of shots."""
        if cell.isascii() and cell.isdigit() and len(cell) <= 12:
            return int(cell)
        count = self.read(cell, name)
        if count < -_DUST:
            raise ValueError(f"{name} must not be negative, got {cell!r}. {RAW_COUNTS}")
        if count > MAX_COUNT:
            raise ValueError(f"{name} must be a whole number up to {MAX_COUNT}, got {cell!r}")
        if abs(count - round(count)) > dust(count):
            thousands = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{1,3}", clean(cell))
            advice = ". If the mark separates thousands, leave it out" if thousands else ""
            raise ValueError(f"{name} must be a whole number, got {cell!r}. {RAW_COUNTS}{advice}")
        return round(count)

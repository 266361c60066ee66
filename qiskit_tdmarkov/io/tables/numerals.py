"""Numbers, with the decimal marks and thousands separators of any country."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...inference.series import MAX_COUNT
from .cells import Exact, clean

NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
RAW_COUNTS = "Mitigated or rescaled values have no shot noise to test against: give the raw counts"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+"
# What arithmetic in single precision, or a format with four decimals, leaves on a whole number.
_DUST, _RELATIVE_DUST, _MOST_DUST = 5e-4, 2e-7, 0.05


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

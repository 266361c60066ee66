"""The cells of a counts table, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from ..inference.series import MAX_COUNT, MEASUREMENTS, PREPARATIONS, check_size

REQUIRED_COLUMNS = ("time", "prep", "meas", "outcome", "count")
_COLUMN_NAMES = {
    "time": "times?|delays?|t",
    "prep": "preps?|preparations?",
    "meas": "meas|measurements?",
    "outcome": "outcomes?|bitstrings?",
    "count": "counts?",
    "job": "jobs?|job[ _]?id",
    "qubits": "qubits?|physical[ _]qubits?",
}
# Unicode normalisation makes the micro sign Greek, and DOS code pages make it "æ".
_PREFIXES = {"": 1, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "æ": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12}
_DASHES = str.maketrans("−–—‐‑’", "-----'", "\ufeff\u200b\x1a")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{}]\d{{3}})+"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def clean(cell: str) -> str:
    """A cell without stray spaces, typographic dashes, or a spreadsheet's marks for text."""
    cell = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'\"").strip()


def column_of(heading: str) -> tuple[str, str] | None:
    """The column that a heading names, and for the time, the text of its unit."""
    heading = clean(heading).lower().lstrip("# ").rstrip(":* ")
    for column, names in _COLUMN_NAMES.items():
        if re.fullmatch(names, heading):
            return column, ""
    if match := re.fullmatch(
        rf"(?:{_COLUMN_NAMES['time']})(?:\s*[(\[/]|[ _]in[ _])\s*(.*?)\s*[)\]]?", heading
    ):
        return "time", match[1]
    match = re.fullmatch(rf"(?:{_COLUMN_NAMES['time']})[ _,-]+(\S+)", heading)
    return ("time", match[1]) if match and (match[1] == "dt" or _unit_size(match[1])) else None


def _unit_size(unit: str) -> float | None:
    match = re.fullmatch(r"(.*?)(?:seconds?|secs?|s)", unit.lower())
    return _PREFIXES.get(match[1]) if match else None


def seconds_per(unit: str) -> float:
    """The size of a unit of time. No unit means seconds."""
    if (size := _unit_size(unit or "s")) is None:
        raise ValueError(f"the unit of time must be s, ms, us, ns or ps, got {unit!r}")
    return size


@dataclass(frozen=True)
class Numbers:
    """How one file writes its numbers. The decimal mark is empty if nothing shows which it is."""

    decimal: str

    @classmethod
    def infer(cls, cells: Iterable[str], delimiter: str) -> "Numbers":
        """Find the decimal mark from the cells in which a mark cannot be grouping thousands."""
        marks = set()
        for cell in map(clean, cells):
            last = max(".,", key=cell.rfind)
            if last in cell and not re.fullmatch(_GROUPED.format(last) + r"\s*[^\d\s]*", cell):
                marks.add(last)
        return cls(marks.pop() if len(marks) == 1 else "." if delimiter == "," else "")

    def read(self, cell: str, name: str) -> float:
        """A finite number."""
        text = cell
        for mark in ".,' _":
            if mark != self.decimal and (
                grouped := re.match(_GROUPED.format(mark) + r"(?![\deE])", text)
            ):
                if mark in ".," and not self.decimal and text.count(".") + text.count(",") == 1:
                    raise ValueError(
                        f"{name} {cell!r} could have decimals or thousands: save the table without "
                        "thousands separators, or with a number of decimals other than three"
                    )
                text = grouped[0].replace(mark, "") + text[grouped.end() :]
        text = text.replace(",", ".")
        if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            raise ValueError(f"{name} must be a number, got {cell!r}")
        return float(text)

    def time(self, cell: str, unit: float) -> float:
        """A delay in seconds. A unit in the cell itself overrides that of the column."""
        cell = clean(cell)
        if (match := re.fullmatch(r"(.*\d)\s*([^\d\s]+)", cell)) and _unit_size(match[2]):
            cell, unit = match[1], seconds_per(match[2])
        if (time := self.read(cell, "time")) < 0:
            raise ValueError(f"time must not be negative, got {cell!r}")
        return float(f"{time * unit:.12g}")

    def count(self, cell: str) -> int:
        """A number of shots."""
        count = self.read(clean(cell), "count")
        if count < 0:
            raise ValueError(f"count must not be negative, got {cell!r}")
        if count % 1 or count > MAX_COUNT:
            raise ValueError(f"count must be a whole number up to {MAX_COUNT}, got {cell!r}")
        return int(count)


def _label(cell: str, name: str, single: tuple[str, ...]) -> str:
    label, size = clean(cell).upper().replace(" ", ""), len(single[0])
    if not label or any(label[k : k + size] not in single for k in range(0, len(label), size)):
        raise ValueError(f"{name} must be one of {', '.join(single)} for each qubit, got {cell!r}")
    check_size(len(label) // size, 1)
    return label


def setting(prep: str, meas: str, outcome: str) -> tuple[str, str, int]:
    """The labels of a row, and its outcome as a number."""
    prep, meas = _label(prep, "prep", PREPARATIONS), _label(meas, "meas", MEASUREMENTS)
    if len(prep) != 2 * len(meas):
        raise ValueError(f"prep and meas must name as many qubits, got {prep!r} and {meas!r}")
    bits = clean(outcome).replace(" ", "").replace(",", ".")
    # A spreadsheet reads "01" as the number 1, and may write it back as "1.0" or "1E+00".
    if not bits.isdigit() and _NUMBER.fullmatch(bits):
        bits = f"{float(bits):.12g}"
    if not re.fullmatch(f"[01]{{1,{len(meas)}}}", bits):
        raise ValueError(f"outcome must be {len(meas)} bit(s), got {outcome!r}")
    return prep, meas, int(bits, 2)


def qubits(cell: str) -> tuple[int, ...] | None:
    """Physical qubits, such as ``3`` or ``3 4``, in the order of their positions."""
    return tuple(map(int, re.findall(r"\d+", re.sub(r"\.0\b", "", cell)))) or None


def job(cell: str) -> str:
    """The name of a job, without the mark that `as_text` may have given it."""
    return unicodedata.normalize("NFC", cell.strip().removeprefix("'"))


def as_text(value: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else value

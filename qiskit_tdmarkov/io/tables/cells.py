"""The text of a cell, on its way out of a table and into one."""

import unicodedata
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

_DASHES = str.maketrans("−–—‐‑’", "-----'", "\ufeff\u200b\x1a")


class Exact(str):
    """The text of a value that was stored as a number, so that its point is surely decimal."""


def clean(cell: str) -> str:
    """A cell without stray spaces, typographic dashes, or a spreadsheet's marks for text."""
    cell = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip()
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
    return unicodedata.normalize("NFC", cell.strip().removeprefix("'"))


def as_text(value: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else value

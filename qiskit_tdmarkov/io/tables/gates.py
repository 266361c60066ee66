"""Tables of a repeated gate: which gate each row is for, and how often it was played."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.gates import same_gate
from ...inference.series import check_repetitions
from ..gates import read_gate
from ..groups import members
from . import units
from .cells import clean
from .columns import Column, RowError, Table, combine
from .defaults import Defaults
from .header import REPETITIONS
from .headings import Heading
from .numerals import Numerals

_GATE = re.compile(r"gates?|gate[ _]name|unitary", re.I)
_DURATION = re.compile(r"gate[ _](?:duration|length|time)[ _]?(.*)", re.I)


class Played(NamedTuple):
    """What some rows repeat; nothing, for idling. It has a name if the table holds several."""

    gate: np.ndarray | None = None
    duration: float | None = None
    name: str = ""


def by_gate(table: Table, defaults: Defaults, decimal: str) -> list[tuple[Table, Played]]:
    """The rows of each gate, with their repetitions in the role of the time."""
    labels, durations = _titled(table, _GATE), _titled(table, _DURATION)
    counting = [each for each in table.columns if each.heading.detail == REPETITIONS]
    if defaults.gate is None and table["time"].heading.detail != REPETITIONS:
        return [(table, Played())]
    if not counting:
        raise ValueError("gate is for a table with a column repetitions, and this one has delays")
    if defaults.gate is None and labels is None:
        raise ValueError(
            f"the table counts {counting[0].title} and does not say of what: pass gate to load, "
            "or --gate to the command, or add a column gate"
        )
    if labels is not None and defaults.gate is not None and len(labels.map(clean).values) > 1:
        raise ValueError("gate must be left out, since the table's column gate names several")

    used = [id(each) for each in (labels, durations, counting[0], table["time"])]
    others = [each for each in table.columns if id(each) not in used]
    table = replace(table, columns=[replace(counting[0], heading=Heading("time")), *others])
    seconds = table.constant(None) if durations is None else _seconds(durations, decimal)
    kinds = combine((labels or table.constant("")).map(clean), seconds)
    parts = []
    for rows in members(kinds.codes):
        label, duration = kinds.at(rows[:1])[0]
        try:
            gate = _agreed(label, defaults.gate)
        except ValueError as error:
            raise RowError(table.lines[rows[0]], error) from None
        is_named = len(kinds.values) > 1 and not label.startswith("[")
        parts.append((table.take(rows), Played(gate, duration, label * is_named)))
    return parts


def read_repetitions(table: Table, numerals: Numerals) -> Column:
    """The repetitions of each row."""

    def read(cell: str) -> float:
        count = float(numerals.read(cell, REPETITIONS))
        check_repetitions(count)
        return count

    return table["time"].map(read)


def _titled(table: Table, title: re.Pattern[str]) -> Column | None:
    """These columns have a meaning only beside repetitions, so they have no role of their own."""
    unclaimed = (each for each in table.all("") if not each.heading.detail)
    return next((each for each in unclaimed if title.fullmatch(each.title)), None)


def _agreed(label: str, given: np.ndarray | None) -> np.ndarray:
    if given is None:
        return read_gate(label)
    try:
        written = read_gate(label)
    except ValueError:
        return given  # The laboratory's own name for it.
    if not same_gate(written, given):
        raise ValueError(f"gate must agree with the table's, which is {label}")
    return given


def _seconds(column: Column, decimal: str) -> Column:
    in_title = _DURATION.sub(r"\1", column.title)
    numerals = Numerals.infer(column.values, decimal)

    def read(cell: str) -> float | None:
        if not clean(cell):
            return None
        number, unit = units.split(cell)
        if (size := units.size(unit or in_title)) is None:
            raise ValueError(f"{column.title} must have a unit of time, as in gate duration (ns)")
        return numerals.read(number, column.title) * size

    return column.map(read)

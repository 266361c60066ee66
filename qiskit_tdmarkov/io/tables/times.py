"""The delays of a table in seconds, wherever it says what their unit is."""

from dataclasses import replace

from . import units
from .cells import clean
from .columns import Column, Table, combine
from .defaults import Defaults, check_dt, stated
from .headings import Heading
from .numerals import Numerals, dust


def without_false_units(table: Table) -> Table:
    """The table, with a ``unit`` column that names no unit of time left to be ignored."""
    columns = [
        replace(column, heading=Heading())
        if column.heading.role == "unit" and not any(map(units.is_unit, column.values))
        else column
        for column in table.columns
    ]
    return replace(table, columns=columns)


def read_times(
    table: Table, numerals: Numerals, defaults: Defaults, title: str
) -> tuple[Column, bool]:
    """The delay of each row, and whether any had no unit, so that it was taken as seconds."""
    time, step = table["time"], table.get("dt")
    unit_column = table.get("unit") or table.constant("")
    fallback = defaults.unit or ("dt" if defaults.dt else "")
    unitless = []

    def step_seconds(unit: str, step_cell: str) -> float:
        written = units.step_length(unit) or clean(step_cell)
        if not written and defaults.dt:
            return defaults.dt
        if not (written := written or stated(title, "dt")):
            raise ValueError(
                "the unit of time is dt, whose length is not given: pass dt in seconds to load, "
                "or add a column dt"
            )
        number, own_unit = units.split(written)
        scale = units.size(own_unit or (step.heading.unit if step else "") or "s") or 1
        # No dt is thousands of its unit, so a mark in it is decimal.
        return check_dt(Numerals(".").read(number.replace(",", "."), "dt") * scale)

    def read(cells: tuple[str, str, str]) -> float:
        cell, unit_cell, step_cell = cells
        number, own_unit = units.split(cell)
        if (value := numerals.read(number, "time")) < 0:
            raise ValueError(f"time must not be negative, got {cell!r}")
        unit = own_unit or _agreed(time.heading.unit, clean(unit_cell)) or fallback
        if not unit and value:
            if table.get("unit"):
                raise ValueError("the unit of time is missing")
            unitless.append(value)
        scale = units.size(unit or "s")
        if scale is None:
            if not (own_unit or time.heading.unit or unit_cell) and abs(
                value - round(value)
            ) > dust(value):
                raise ValueError(f"time must be a whole number of steps of dt, got {cell!r}")
            scale = step_seconds(unit, step_cell)
        return float(f"{value * scale:.12g}")

    delays = combine(time, unit_column, step or table.constant("")).map(read)
    return delays, bool(unitless)


def _agreed(in_header: str, in_row: str) -> str:
    if in_row:
        units.check(in_row)
    if in_header and in_row and units.size(in_header) != units.size(in_row):
        raise ValueError(f"the unit of time is {in_row!r} here, but {in_header!r} in the header")
    return in_header or in_row

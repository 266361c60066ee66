"""Counts tables: the header ``time,prep,meas,outcome,count`` and one row for each outcome."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from io import StringIO
from itertools import islice

import numpy as np

from ..inference.series import CountSeries, check_size
from . import cells

MAX_TABLE_BYTES = 2**28
_DELIMITERS = ",;\t| "
_MAX_TITLE_LINES = 100
_SAMPLE_ROWS = 5000

# The counts of each outcome, by time, preparation, measurement and job.
_Settings = dict[tuple[float, str, str, str], list[int]]


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    columns: dict[str, int]
    unit: float
    ignored: tuple[str, ...]
    cells: list[str]


def _rows(text: str, delimiter: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """The rows after the first lines that hold anything, each with its line number."""
    lines = islice(StringIO(text, newline=None), skip, None)
    spaced = delimiter == " "
    reader = csv.reader(
        map(str.strip, lines) if spaced else lines, delimiter=delimiter, skipinitialspace=True
    )
    try:
        for row in reader:
            if "".join(row).strip(" \t\xa0\ufeff\x1a") and not (row[0].startswith("#") and skip):
                yield skip + reader.line_num, row
    except csv.Error as error:
        raise ValueError(f"line {skip + reader.line_num}: {error}") from error


def _find_header(text: str) -> _Header:
    lines = list(islice(StringIO(text[: 2**17], newline=None), _MAX_TITLE_LINES))
    closest: tuple[int, list[str]] = 0, list(cells.REQUIRED_COLUMNS)
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            _, row = next(_rows(line, delimiter), (0, []))
            found = [cells.column_of(cell) for cell in row]
            names = [each[0] for each in found if each]
            missing = [name for name in cells.REQUIRED_COLUMNS if name not in names]
            if len(missing) < min(len(closest[1]), 4):
                closest = number, missing
            if missing:
                continue
            if twice := {name for name in names if names.count(name) > 1}:
                raise ValueError(f"line {number}: the header has two columns for {min(twice)}")
            columns = {each[0]: k for k, each in enumerate(found) if each}
            try:
                unit = cells.seconds_per(
                    next(each[1] for each in found if each and each[0] == "time")
                )
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
            others = (cells.clean(cell) for cell, each in zip(row, found, strict=True) if not each)
            ignored = tuple(
                n for n in others if n and not n.lower().startswith(("unnamed", "index"))
            )
            return _Header(number, delimiter, columns, unit, ignored, row)
    if closest[0]:
        raise ValueError(f"line {closest[0]}: the header lacks the column {', '.join(closest[1])}")
    if not text.strip():
        raise ValueError("the file is empty")
    raise ValueError(f"there is no header with the columns {', '.join(cells.REQUIRED_COLUMNS)}")


def read_table(text: str) -> list[CountSeries]:
    """The series in a table: one, unless a ``qubits`` column tells several apart."""
    header = _find_header(text)
    at = [header.columns[name] for name in cells.REQUIRED_COLUMNS]
    needed = max(header.columns.values()) + 1
    sample = islice(_rows(text, header.delimiter, header.line), _SAMPLE_ROWS)
    written = {row[k] for _, row in sample if len(row) >= needed for k in (at[0], at[-1])}
    numbers = cells.Numbers.infer(written, header.delimiter)
    # Few distinct cells recur many times.
    read_time, read_count = cache(numbers.time), cache(numbers.count)
    read_setting, read_qubits = cache(cells.setting), cache(cells.qubits)

    tables: dict[tuple[int, ...] | None, _Settings] = defaultdict(dict)
    times: dict[tuple[int, ...] | None, set[float]] = defaultdict(set)
    widths: dict[tuple[int, ...] | None, int] = {}
    for line, row in _rows(text, header.delimiter, header.line):
        try:
            if len(row) < needed:
                raise ValueError(f"the row has {len(row)} of {needed} cells: is the file cut off?")
            if len(row) > len(header.cells) and "".join(row[len(header.cells) :]).strip():
                raise ValueError("the row has more cells than the header: is a comma in a number?")
            time, count = read_time(row[at[0]], header.unit), read_count(row[at[4]])
            prep, meas, outcome = read_setting(row[at[1]], row[at[2]], row[at[3]])
            job = cells.job(row[header.columns["job"]]) if "job" in header.columns else ""
            qubits = (
                read_qubits(row[header.columns["qubits"]]) if "qubits" in header.columns else None
            )
            if len(meas) != widths.setdefault(qubits, len(qubits or meas)):
                raise ValueError(f"meas must name {widths[qubits]} qubit(s), got {meas!r}")
            if time not in times[qubits]:
                times[qubits].add(time)
                check_size(len(meas), len(times[qubits]))
        except ValueError as error:
            if list(map(cells.column_of, row)) == list(map(cells.column_of, header.cells)):
                continue  # Files that were joined repeat their header.
            raise ValueError(f"line {line}: {error}") from None
        last = tables[qubits].setdefault((time, prep, meas, job), [0] * 2 ** len(meas))
        last[outcome] += count
    if not tables:
        raise ValueError(f"line {header.line}: the header has no rows after it")
    _check_complete(tables[qubits], last, line, ends_line=text.endswith(("\n", "\r")))
    notes = (f"Columns that were ignored: {', '.join(header.ignored)}.",) if header.ignored else ()
    return [_series(settings, qubits, notes) for qubits, settings in tables.items()]


def _check_complete(settings: _Settings, last: list[int], line: int, *, ends_line: bool) -> None:
    """Catch a cut that leaves a valid row: the last setting alone is then short of shots."""
    others = [sum(counts) for counts in settings.values() if counts is not last]
    steady = len(others) >= 5 and len(set(others)) == 1
    if steady and sum(last) < others[0] and not (ends_line and all(last)):
        raise ValueError(
            f"line {line}: the last setting has {sum(last)} shots and every other has {others[0]}, "
            "so the file looks cut off. If it is whole, move that setting's rows to the top"
        )


def _series(
    settings: _Settings, qubits: tuple[int, ...] | None, notes: tuple[str, ...]
) -> CountSeries:
    times, preparations, measurements, jobs = zip(*settings, strict=True)
    counts = np.array(list(settings.values()))
    return CountSeries(
        np.array(times),
        preparations,
        measurements,
        counts,
        jobs,
        physical_qubits=qubits,
        notes=notes,
    )


def write_table(series: CountSeries) -> str:
    """A series as a table, with ``job`` and ``qubits`` columns if it has those."""
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    has_jobs = any(series.jobs)
    qubits = [" ".join(map(str, series.physical_qubits))] if series.physical_qubits else []
    writer.writerow([*cells.REQUIRED_COLUMNS, *["job"] * has_jobs, *["qubits"] * len(qubits)])
    columns = series.delays.tolist(), series.preparations, series.measurements, series.jobs
    for (time, prep, meas, job), counts in zip(
        zip(*columns, strict=True), series.counts, strict=True
    ):
        extra = [cells.as_text(job)] * has_jobs + qubits
        for outcome, count in enumerate(counts):
            writer.writerow([time, prep, meas, f"{outcome:0{series.num_qubits}b}", count, *extra])
    return text.getvalue()

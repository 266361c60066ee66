"""Tables that are already in memory. Data frames are recognised without importing pandas."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from .cells import as_cell
from .grid import Grid, from_values
from .headings import read_heading

# About as many as the largest text file holds.
MAX_ROWS = 2**24


def as_grid(source: Any) -> Grid | None:
    """The grid of a data frame, a record array, rows or columns. None if it is no table."""
    if hasattr(source, "reset_index"):
        return _from_pandas(source)
    if hasattr(source, "iter_rows") and hasattr(source, "columns"):
        return _grid(source.columns, source.iter_rows(), len(source))
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _grid(source.dtype.names, source.ravel(), source.size)
    if isinstance(source, Mapping):
        return _from_columns(source) if _are_headings(source) else None
    if not (isinstance(source, list) and source):
        return None
    first = source[0]
    if isinstance(first, Mapping) and _are_headings(first):
        return _from_dictionaries(source)
    if _are_headings(getattr(first, "_fields", ())):
        return _grid(first._fields, source, len(source))
    is_header = isinstance(first, list | tuple) and all(isinstance(c, str | int) for c in first)
    if is_header and _are_headings(first):
        return _grid(first, source[1:], len(source) - 1)
    return None


def _are_headings(keys: Iterable[Any]) -> bool:
    """Whether these keys are those of a table, and not of a result or something that we saved."""
    names = list(map(as_cell, keys))
    roles = {read_heading(name).role.removesuffix(" of") for name in names}
    return (
        len(roles & {"time", "repetitions", "prep", "state", "meas"}) >= 2 and "format" not in names
    )


def _grid(names: Iterable[Any], rows: Iterable[Iterable[Any]], length: int) -> Grid:
    if length > MAX_ROWS:
        raise ValueError(f"a table in memory must have at most {MAX_ROWS} rows, got {length}")
    return from_values(chain([names], rows), first=0)


def _from_pandas(frame: Any) -> Grid:
    if frame.ndim == 1:
        frame = frame.to_frame("count" if frame.name is None else frame.name)
    levels = range(frame.index.nlevels)
    columns = [frame.index.get_level_values(level) for level in levels]
    columns += [column for _, column in frame.items()]
    # A pivot table heads its columns with tuples such as ("count", "01").
    names = [
        " ".join(map(as_cell, name)) if isinstance(name, tuple) else name for name in frame.columns
    ]
    index_names = [None if name in names else name for name in frame.index.names]
    rows = zip(*(column.to_numpy() for column in columns), strict=True)
    return _grid([*index_names, *names], rows, len(frame))


def _from_dictionaries(rows: Sequence[Any]) -> Grid:
    if strays := [row for row in rows if not isinstance(row, Mapping)]:
        raise ValueError(f"every row must be a dictionary, got {type(strays[0]).__name__}")
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    return _grid(names, ([row.get(name) for name in names] for row in rows), len(rows))


def _from_columns(table: Mapping[Any, Any]) -> Grid:
    """Columns by their headings. A single value stands for all rows."""
    columns = {
        name: list(cells.values() if isinstance(cells, Mapping) else cells)
        for name, cells in table.items()
        if isinstance(cells, Iterable) and not isinstance(cells, str)
    }
    lengths = set(map(len, columns.values()))
    if len(lengths) != 1:
        raise ValueError(f"the columns must be lists of one length, got lengths {sorted(lengths)}")
    length = lengths.pop()
    full = (columns.get(name, [cells] * length) for name, cells in table.items())
    return _grid(table, zip(*full, strict=True), length)

"""One door for every source of counts."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..inference.series import CountSeries, Series
from . import runs
from .runs import Run
from .table import MAX_TABLE_BYTES, read_table
from .text import is_json, read_text
from .tomography import BASIS_STATES, collect


def load(
    source: Any,
    *,
    qubits: Sequence[int] | None = None,
    delays: Sequence[float] | None = None,
    preparations: int | None = None,
) -> Series:
    """Read a series from a file or from Qiskit's results. No file is unpickled or evaluated.

    Jobs that failed or are missing are named in the series' ``notes``, and the rest is kept.

    Args:
        source: A counts table; JSON from `save`, ``ExperimentEncoder`` or ``RuntimeEncoder``;
            ``ExperimentData``; a job or its result; records; or a list of any of these.
        qubits: Which physical qubits to take, if the source holds several series.
        delays: For stock ``ProcessTomography`` runs, the delay of each in seconds, in order.
        preparations: For such runs, 4 or 6, if their indices leave the basis in doubt.

    Raises:
        OSError: A file cannot be read.
        ValueError: The source is malformed or past a limit, or does not hold exactly one series.
    """
    found = load_all(source, delays=delays, preparations=preparations)
    wanted = None if qubits is None else tuple(np.atleast_1d(qubits).tolist())
    chosen = [each for each in found if wanted in (None, each.physical_qubits)]
    if len(chosen) != 1:
        held = ", ".join(str(list(each.physical_qubits or ())) for each in found[:20])
        raise ValueError(
            f"the source holds {len(found)} series, on qubits {held}{' …' * (len(found) > 20)}: "
            "choose one with qubits, or use load_all"
        )
    return chosen[0]


def load_all(
    source: Any, *, delays: Sequence[float] | None = None, preparations: int | None = None
) -> list[Series]:
    """Read every series in a source, such as a composite experiment. See `load`."""
    if preparations not in (None, *BASIS_STATES):
        raise ValueError(f"preparations must be 4 or 6, got {preparations!r}")
    parts = list(_parts(source, "result"))
    found_runs = [each for each in parts if isinstance(each, Run)]
    series = [each for each in parts if isinstance(each, Series)]
    if found_runs or not series:
        with naming_faults(source if isinstance(source, str | PathLike) else None):
            series += collect(found_runs, delays, preparations)
    elif delays is not None:
        raise ValueError("delays is only for ProcessTomography runs: these data record their own")
    return series


@contextmanager
def naming_faults(path: str | PathLike[str] | None) -> Iterator[None]:
    """Turn whatever malformed data cause into one ``ValueError`` that names the file."""
    where = "" if path is None else f"{path}: "
    try:
        yield
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{where}line {error.lineno}: the JSON is cut off or damaged ({error.msg})"
        ) from None
    except ValueError as error:
        raise ValueError(f"{where}{error}") from error
    except (LookupError, TypeError, AttributeError, EOFError, RecursionError, zlib.error) as error:
        raise ValueError(
            f"{where}the data are malformed ({type(error).__name__}: {error})"
        ) from error


def _parts(source: Any, name: str) -> Iterator[Run | Series]:
    if isinstance(source, str | PathLike):
        with naming_faults(source):
            found = _read_file(Path(source))
        yield from found
    elif isinstance(source, Series):
        yield source
    elif hasattr(source, "job_ids"):
        yield runs.from_experiment_data(source)
    elif hasattr(source, "job_id") and hasattr(source, "result"):
        yield runs.from_job(source)
    elif hasattr(source, "results") or type(source).__name__ == "PrimitiveResult":
        yield runs.from_result(source, name)
    elif runs.is_record(source):
        yield Run([source])
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | bytes | np.ndarray):
        items = list(source)
        if items and all(map(runs.is_record, items)):
            yield Run(items)
        elif items and all(hasattr(item, "join_data") for item in items):
            yield runs.from_result(items, name)
        else:
            parts = [part for k, item in enumerate(items) for part in _parts(item, f"{name} {k}")]
            tables = [each for each in parts if isinstance(each, Series)]
            yield from (each for each in parts if isinstance(each, Run))
            yield from _joined(tables) if len(items) > 1 else tables
    else:
        raise TypeError(
            f"source must be a path, experiment data, a job or a result, "
            f"got {type(source).__name__}"
        )


def _read_file(path: Path) -> Sequence[Run | Series]:
    text = read_text(path, MAX_TABLE_BYTES)
    if not is_json(text):
        return read_table(text)
    stored = json.loads(text)
    if not (isinstance(stored, dict) and "format" in stored):
        return runs.from_stored(stored, str(path))
    holders = stored.get("reports", [stored])
    return [Series.from_dict(each.get("series", each)) for each in holders]


def _joined(parts: list[Series]) -> Iterator[Series]:
    """Counts of the same qubits from several files as one series, each file a job of its own."""
    groups: dict[Any, list[CountSeries]] = {}
    for part in parts:
        if isinstance(part, CountSeries):
            groups.setdefault((part.physical_qubits, part.num_qubits), []).append(part)
        else:
            yield part
    for group in groups.values():
        yield replace(
            group[0],
            delays=np.concatenate([each.delays for each in group]),
            preparations=[label for each in group for label in each.preparations],
            measurements=[label for each in group for label in each.measurements],
            counts=np.concatenate([each.counts for each in group]),
            jobs=[job or f"file {k}" for k, each in enumerate(group) for job in each.jobs],
            notes=tuple(dict.fromkeys(note for each in group for note in each.notes)),
        )

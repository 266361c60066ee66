"""A series as a table that reads back as the same series."""

import csv
from collections.abc import Sequence
from io import StringIO
from typing import Any

from ...data.series import CountSeries, outcome_labels
from ..delay_faults import unit_notes
from ..gate_text import gate_text
from .cells import as_text
from .header import REPETITIONS, STANDARD_COLUMNS


def write_table(series: CountSeries) -> str:
    """The five standard columns, and one more for each thing that the series says beyond them."""
    circuits = len(series.counts)
    extras: dict[str, Sequence[Any]] = {}
    if any(series.jobs):
        extras["job"] = [as_text(job) for job in series.jobs]
    if series.physical_qubits:
        extras["qubits"] = [" ".join(map(str, series.physical_qubits))] * circuits
    if any(series.repeats):
        extras["repeat"] = series.repeats
    if series.name:
        extras["name"] = [as_text(series.name)] * circuits
    if series.shuffled:
        extras["shuffled"] = ["true"] * circuits

    if series.gate is not None:
        extras["gate"] = [gate_text(series.gate)] * circuits
    if series.duration:
        extras["gate duration (s)"] = [series.duration] * circuits

    header, times = [*STANDARD_COLUMNS, *extras], series.delays
    if series.gate is not None:
        header[0], times = REPETITIONS, times.astype(int)
    elif set(unit_notes(series.times)) - set(series.notes):
        header[0] = "time (s)"  # These delays are known to be seconds, long as they are.
    outcomes = outcome_labels(2 if series.level_counts is None else 3, series.num_qubits)
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row, time in enumerate(times.tolist()):
        setting = time, series.preparations[row], series.measurements[row]
        extra = [column[row] for column in extras.values()]
        for outcome, count in zip(outcomes, series._as_read[row], strict=True):
            writer.writerow([*setting, outcome, count, *extra])
    return text.getvalue()

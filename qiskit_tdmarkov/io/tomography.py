"""Which records are tomography of which qubits, and the series that they make."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..inference.series import CountSeries, check_size
from .records import Record, components, share_shot_noise
from .runs import Run

METADATA_KEY, METADATA_VERSION = "tdmarkov", 1
# The framework's bases, in the order of its indices.
BASIS_STATES = {4: ("Z+", "Z-", "X+", "Y+"), 6: ("Z+", "Z-", "X+", "X-", "Y+", "Y-")}
BASIS_AXES = ("Z", "X", "Y")
SHARED_NOISE = (
    "All circuits drew the same random numbers, as they do when the runtime's local sampler is "
    "seeded, so p-values and error bars are not valid. Run with backend_run=True, or unseeded."
)
_PAULI_BASES = {"PauliPreparationBasis", "Pauli6PreparationBasis", "PauliMeasurementBasis"}


def label(names: Sequence[str], indices: Sequence[int]) -> str:
    """The label of a setting from the framework's indices, which list qubit 0 first."""
    return "".join(names[int(index)] for index in reversed(indices))


@dataclass
class _Sweep:
    """The rows of one series, as they are found."""

    qubits: tuple[int, ...] | None
    rows: list[tuple[float, str, str, np.ndarray, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    planned: int = 0

    def series(self, notes: Sequence[str]) -> CountSeries:
        times, preparations, measurements, counts, jobs = zip(*self.rows, strict=True)
        if missing := max(self.planned - len({row[:3] for row in self.rows}), 0):
            self.notes.append(f"Results are missing for {missing} of {self.planned} settings.")
        return CountSeries(
            np.array(times),
            preparations,
            measurements,
            np.array(counts),
            jobs,
            physical_qubits=self.qubits,
            notes=tuple(dict.fromkeys([*notes, *self.notes])),
        )


def _without_repeats(runs: Sequence[Run]) -> list[list[Mapping[str, Any]]]:
    """Each run's records, less any that were fetched twice from one job."""
    seen: set[tuple[str, str]] = set()
    kept: list[list[Mapping[str, Any]]] = [[] for _ in runs]
    for run, records in zip(runs, kept, strict=True):
        for record in run.records:
            outcomes = (
                record["shot_bits"].tobytes() if "shot_bits" in record else record.get("counts")
            )
            key = str(record.get("job_id")), f"{record.get('metadata')}{hash(str(outcomes))}"
            if not record.get("job_id") or key not in seen:
                records.append(record)
            seen.add(key)
    return kept


def collect(
    runs: Sequence[Run], delays: Sequence[float] | None = None, preparations: int | None = None
) -> list[CountSeries]:
    """Every tomography series in these runs. See `load` for the arguments."""
    notes = [note for run in runs for note in run.notes]
    sweeps: dict[Any, _Sweep] = {}
    stock: dict[Any, dict[Any, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for index, (run, results) in enumerate(zip(runs, _without_repeats(runs), strict=True)):
        notes += [SHARED_NOISE] * share_shot_noise(results)
        for record in (each for result in results for each in components(result)):
            if METADATA_KEY in record.metadata:
                _add_own(sweeps, record)
            elif "p_idx" in record.metadata and "m_idx" in record.metadata:
                stock[_stock_qubits(run, record)][index, record.path].append(record)
    if delays is not None and sweeps and not stock:
        raise ValueError("delays is only for ProcessTomography runs: these data record their own")
    found = [sweeps[key] for key in sorted(sweeps)]
    found += [
        _stock_sweep(qubits, parts, delays, preparations, runs) for qubits, parts in stock.items()
    ]
    if not found:
        what = "no process tomography" if any(run.records for run in runs) else "no results"
        raise ValueError(" ".join([f"the data hold {what}.", *notes]))
    return [sweep.series(notes) for sweep in found]


def _add_own(sweeps: dict[Any, _Sweep], record: Record) -> None:
    about = record.metadata[METADATA_KEY]
    if about["version"] > METADATA_VERSION:
        raise ValueError(
            f"the circuits have metadata version {about['version']}: upgrade qiskit-tdmarkov"
        )
    qubits = tuple(map(int, about["qubits"]))
    neighbours = ", ".join(
        f"{qubit} in {state}" for qubit, state in sorted(about["neighbours"].items())
    )
    if (key := (record.path, qubits, neighbours)) not in sweeps:
        sweeps[key] = _Sweep(
            qubits, notes=[f"Neighbours were prepared: {neighbours}."] * bool(neighbours)
        )
    counts = record.counts(record.metadata["clbits"])
    job = record.job or f"repeat {int(about['repeat'])}"
    sweeps[key].rows.append((record.metadata["xval"], about["prep"], about["meas"], counts, job))
    sweeps[key].planned = max(sweeps[key].planned, int(about["settings"]))


def _stock_qubits(run: Run, record: Record) -> tuple[int, ...] | None:
    metadata = run.metadata
    for index in record.path:
        metadata = metadata["component_metadata"][index] if "component_metadata" in metadata else {}
    if metadata.get("m_qubits") != metadata.get("p_qubits"):
        raise ValueError("ProcessTomography must prepare the qubits that it measures, in one order")
    qubits = metadata.get("m_qubits") or record.qubits or ()
    return tuple(qubits) if len(qubits) == len(record.metadata["m_idx"]) else None


def _stock_sweep(
    qubits: tuple[int, ...] | None,
    parts: Mapping[Any, list[Record]],
    delays: Sequence[float] | None,
    preparations: int | None,
    runs: Sequence[Run],
) -> _Sweep:
    """One series from stock ``ProcessTomography`` runs, whose records do not name their basis."""
    if other := set().union(*(runs[index].bases for index, _ in parts)) - _PAULI_BASES:
        raise ValueError(f"ProcessTomography must use the Pauli bases, got {min(other)}")
    if delays is not None and len(delays) != len(parts):
        raise ValueError(
            f"delays must hold one delay for each of {len(parts)} ProcessTomography runs, "
            f"got {len(delays)}"
        )
    sweep = _Sweep(qubits)
    for position, key in enumerate(sorted(parts)):
        highest = max(max(record.metadata["p_idx"]) for record in parts[key])
        only_six = runs[key[0]].bases - {"PauliMeasurementBasis"} == {"Pauli6PreparationBasis"}
        states = BASIS_STATES[preparations or (6 if highest > 3 or only_six else 4)]
        if highest >= len(states):
            raise ValueError(f"preparations must cover the index {highest}, got {len(states)}")
        for record in parts[key]:
            metadata = record.metadata
            check_size(len(metadata["m_idx"]), 1)
            if metadata.get("cond_clbits"):
                raise ValueError("ProcessTomography must not be conditional on classical bits")
            if delays is None and "xval" not in metadata:
                raise ValueError(
                    "ProcessTomography does not record its delay: pass delays, one for each run"
                )
            time = metadata["xval"] if delays is None else delays[position]
            setting = label(states, metadata["p_idx"]), label(BASIS_AXES, metadata["m_idx"])
            sweep.rows.append((time, *setting, record.counts(metadata["clbits"]), record.job))
    return sweep

"""The results of `DeviceTomography`, from wherever they are kept."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from ..device.counts import DeviceCounts
from ..device.design import AXES, STATES
from ..device.procedure import survey_of
from ..report.family import Survey
from .loading import _sources, naming_faults
from .results.collecting import SHARED_NOISE
from .results.payloads import sampler_notes
from .results.records import METADATA_KEY, Record, components, share_shot_noise
from .results.runs import Run
from .results.sweeps import GIVEN_TWICE
from .tables.defaults import Defaults

# The version of these circuits' metadata. Releases that know only smaller tomographies refuse it.
DEVICE_VERSION = 3


class _Circuit(NamedTuple):
    """What one circuit gave."""

    position: int
    repeat: int
    delay: float
    prepared: str
    measured: str
    ones: tuple[int, ...]
    shots: int


def analyze_device(
    source: Any, *, alpha: float = 0.01, executor: Executor | None = None, **options: Any
) -> Survey:
    """The couplings of a device and a report on each qubit, from a run of `DeviceTomography`.

    Jobs that failed or are missing are named in each report's ``notes``, and the rest is kept.

    Args:
        source: Its ``ExperimentData``, jobs or results, or a file of them, as for `load`. Several
            runs on the same qubits are pooled.
        alpha: The chance allowed of even one false finding among the qubits, and again of even
            one stray coupling that is not there.
        executor: As for `analyze_all`.
        options: ``seed``, ``beta``, ``m_max`` and ``scatter``, as for `analyze`.

    Raises:
        OSError: A file cannot be read.
        ValueError: The source is malformed, or does not hold such a run.
    """
    counts = device_counts(runs_in(source), source)
    return survey_of(counts, alpha=alpha, executor=executor, **options)


def runs_in(source: Any) -> list[Run]:
    """The results of circuits in anything that `load` reads."""
    parts = _sources(source, "result", Defaults(None, None, None, None))
    return [part for each in parts for part in each if isinstance(part, Run)]


def is_of_a_device(metadata: Mapping[str, Any] | None) -> bool:
    """Whether a circuit with these metadata is one of `DeviceTomography`."""
    return "device" in (metadata or {}).get(METADATA_KEY, ())


def holds_a_device(runs: Sequence[Run]) -> bool:
    """Whether these are results of `DeviceTomography` alone."""
    records = [record for run in runs for record in run.records]
    return bool(records) and all(is_of_a_device(each.get("metadata")) for each in records)


def device_records(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """Every shot's outcome as records for JSON, which `analyze_device` reads back."""
    records = []
    for record in (each for run in runs for each in components(run.records)):
        bits, weights = _outcomes(record)
        counts: Counter[str] = Counter()
        for row, weight in zip(np.packbits(bits, axis=1, bitorder="little"), weights, strict=True):
            counts[hex(int.from_bytes(row.tobytes(), "little"))] += int(weight)
        records.append({"metadata": record.metadata, "counts": counts, "job_id": record.job})
    return records


def device_counts(runs: Sequence[Run], source: object = None) -> DeviceCounts:
    """The counts of the one device in these runs. An error names their source, if it is a file."""
    with naming_faults(source if isinstance(source, str | PathLike) else None):
        return _device_counts(runs)


def _device_counts(runs: Sequence[Run]) -> DeviceCounts:
    notes = [note for run in runs for note in run.notes]
    jobs: dict[str | int, list[_Circuit]] = defaultdict(list)
    first: Mapping[str, Any] = {}
    for source, run in enumerate(runs):
        notes += [SHARED_NOISE] * share_shot_noise(run.records)
        for record in components(run.records):
            if is_of_a_device(record.metadata):
                about = record.metadata[METADATA_KEY]
                first = first or about
                _check_alike(about, first)
                jobs[record.job or source].append(_circuit(record))
                notes += sampler_notes(about.get("sampler", ()))
    if not jobs:
        raise ValueError(" ".join(["the data hold no results of DeviceTomography.", *notes]))

    kept = _each_once(jobs)
    notes += [GIVEN_TWICE] * (sum(map(len, kept.values())) < sum(map(len, jobs.values())))
    circuits = [each for job in kept.values() for each in job]
    device = first["device"]
    planned = int(device["circuits"]) * int(device["repeats"])
    if (lost := planned - len({each.position for each in circuits})) > 0:
        notes.append(f"Results are missing for {lost} of {planned} circuits.")
    # A job stands alone only if it is a whole sweep. Otherwise a setting may lack its partners.
    sweeps = [
        str(job) if len(own) == device["circuits"] else f"repeat {each.repeat}"
        for job, own in kept.items()
        for each in own
    ]
    return DeviceCounts(
        qubits=tuple(map(int, first["qubits"])),
        edges=tuple((int(a), int(b)) for a, b in device["edges"]),
        delays=np.array([each.delay for each in circuits]),
        sweeps=np.array(sweeps),
        states=np.array([_indices(each.prepared, STATES) for each in circuits]),
        axes=np.array([_indices(each.measured, AXES) for each in circuits]),
        ones=np.array([each.ones for each in circuits]),
        shots=np.array([each.shots for each in circuits]),
        missing={(int(qubit),): str(reason) for qubit, reason in device["missing"]},
        notes=tuple(dict.fromkeys(notes)),
    )


def _check_alike(about: Mapping[str, Any], first: Mapping[str, Any]) -> None:
    if about["version"] > DEVICE_VERSION:
        raise ValueError(
            f"the circuits have metadata version {about['version']}: upgrade qiskit-tdmarkov"
        )
    if about["qubits"] != first["qubits"]:
        raise ValueError("the runs must be on the same qubits: analyse each of them alone")


def _outcomes(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """A row of bits for each outcome, qubit 0 first, and how often it occurred."""
    # The record refuses what are not whole counts as it tallies them, here over no bit at all.
    Record({"clbits": np.zeros(0, int)}, record.bits, record.weights, record.job).counts()
    assert record.bits is not None
    width = len(record.metadata["clbits"])
    bits = record.bits[:, :width] > 0  # Level 2 counts as 1.
    # Outcomes that are given as numbers leave out their leading zeros.
    return np.pad(bits, ((0, 0), (0, width - bits.shape[1]))), record.weights.round()


def _circuit(record: Record) -> _Circuit:
    about, (bits, weights) = record.metadata[METADATA_KEY], _outcomes(record)
    return _Circuit(
        position=int(about["circuit"]),
        repeat=int(about["repeat"]),
        delay=float(record.metadata["xval"]),
        prepared=about["prep"],
        measured=about["meas"],
        ones=tuple((weights @ bits).astype(int).tolist()),
        shots=int(weights.sum()),
    )


def _each_once(jobs: Mapping[str | int, list[_Circuit]]) -> dict[str | int, list[_Circuit]]:
    """The jobs less any copies, under the same ID or another, and less circuits with no shots."""
    kept: dict[str | int, set[_Circuit]] = {}
    for job, circuits in sorted(jobs.items(), key=lambda each: (-len(set(each[1])), str(each[0]))):
        content = {each for each in circuits if each.shots}
        if not any(content <= other for other in kept.values()):
            kept[job] = content
    return {job: sorted(content) for job, content in kept.items()}


def _indices(label: str, names: Sequence[str]) -> list[int]:
    """The inverse of `sweeps.label`."""
    size = len(names[0])
    return [names.index(label[k : k + size]) for k in range(len(label) - size, -1, -size)]

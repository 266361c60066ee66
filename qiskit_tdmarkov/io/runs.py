"""Results from Qiskit, live or stored as JSON, reduced to plain records.

Stored JSON is walked as plain data. The decoders of Qiskit's packages build whatever objects a
file names, so they are never used.
"""

import base64
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

import numpy as np

from .text import MAX_FILE_BYTES

_SUPPRESSION = {
    "dynamical decoupling": ("dynamical_decoupling", "enable"),
    "gate twirling": ("twirling", "enable_gates"),
    "measurement twirling": ("twirling", "enable_measure"),
}


@dataclass
class Run:
    """The results of one experiment or job.

    Attributes:
        records: For each circuit its ``metadata``, ``counts`` and perhaps ``job_id``.
        metadata: That of the experiment, if there is one.
        bases: The class names of the tomography bases that the experiment is known to use.
        notes: What went missing, or would change the meaning of the results.
    """

    records: list[Mapping[str, Any]]
    metadata: Mapping[str, Any] = field(default_factory=dict)
    bases: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def suppression_notes(options: Any) -> list[str]:
    """A warning if these sampler options, as an object or a mapping, change what is measured."""

    def get(parent: Any, key: str) -> Any:
        return parent.get(key) if isinstance(parent, Mapping) else getattr(parent, key, None)

    active = [
        name for name, (group, key) in _SUPPRESSION.items() if get(get(options, group), key) is True
    ]
    changed = "which changes what is measured: the verdict is not about the idle qubits alone."
    return [f"The sampler has {' and '.join(active)} on, {changed}"] if active else []


def _missing_jobs(job_ids: Iterable[str], records: list[Mapping[str, Any]]) -> list[str]:
    present = {record.get("job_id") for record in records}
    missing = [str(each) for each in dict.fromkeys(job_ids) if each not in present]
    return [f"Jobs that failed or are missing: {', '.join(missing)}."] if missing else []


def from_experiment_data(data: Any) -> Run:
    """The run in an ``ExperimentData``."""
    records = list(data.data())
    bases, waiting = set(), [data.experiment]
    while waiting:
        experiment = waiting.pop()
        waiting += getattr(experiment, "component_experiment", list)()
        used = (getattr(experiment, f"_{part}_circ_basis", None) for part in ("prep", "meas"))
        bases |= {type(basis).__name__ for basis in used if basis is not None}
    return Run(records, data.metadata, bases, _missing_jobs(data.job_ids, records))


def from_job(job: Any) -> Run:
    """The run of a job, once it has ended."""
    try:
        return from_result(job.result(), job.job_id())
    except Exception as error:  # Each provider has its own exceptions for a failed job.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        return Run([], notes=[f"Job {job.job_id()} failed or is missing: {cause}"])


def from_result(result: Any, job_id: str) -> Run:
    """The run in a sampler's result, or in a ``Result`` of ``backend.run``."""
    if hasattr(result, "results"):
        records: list[Mapping[str, Any]] = [
            {
                "metadata": each.header.get("metadata"),
                "counts": result.get_counts(k),
                "job_id": result.job_id,
            }
            for k, each in enumerate(result.results)
            if each.success
        ]
        failed = [] if result.success else [f"Job {result.job_id} failed, at least in part."]
        return Run(records, notes=failed)
    registers = [
        [(getattr(bits, "array", None), getattr(bits, "num_bits", 0)) for bits in pub.data.values()]
        for pub in result
    ]
    records = [
        _sampled(each, pub.metadata, job_id) for each, pub in zip(registers, result, strict=True)
    ]
    return Run(records, notes=suppression_notes(getattr(result, "metadata", {}).get("options")))


def _sampled(
    registers: list[tuple[Any, int]], metadata: Mapping[str, Any], job_id: str
) -> Mapping[str, Any]:
    """The record of one circuit from its packed registers, first register lowest."""
    record = {"metadata": metadata.get("circuit_metadata"), "job_id": job_id}
    if not registers or not all(size for _, size in registers):
        return record
    bits = [
        np.unpackbits(array.reshape(-1, array.shape[-1]), axis=1)[:, ::-1][:, :size]
        for array, size in registers
    ]
    return record | {"shot_bits": np.hstack(bits)}


def _unwrap(value: Any) -> Any:
    """What an encoder's wrappers hold."""
    while isinstance(value, Mapping):
        if "__type__" in value:
            value = value["__value__"]
        elif "class" in value and "settings" in value:
            value = value["settings"]
        elif "_container" in value:
            value = value["_container"]
        else:
            break
    return value


def _stored_bases(value: Any) -> set[str]:
    if isinstance(value, list):
        return set().union(*map(_stored_bases, value))
    if not isinstance(value, Mapping):
        return set()
    name = value.get("name")
    own = (
        {name} if "module" in value and isinstance(name, str) and name.endswith("Basis") else set()
    )
    return own | _stored_bases(list(value.values()))


def _stored_register(stored: Any) -> tuple[np.ndarray | None, int]:
    if stored.get("__type__") != "BitArray":
        return None, 0
    packed = base64.standard_b64decode(_unwrap(_unwrap(stored)["array"]))
    content = zlib.decompressobj().decompress(packed, MAX_FILE_BYTES)
    return np.load(BytesIO(content), allow_pickle=False), _unwrap(stored)["num_bits"]


def from_stored(stored: Any, name: str) -> list[Run]:
    """The runs in JSON that ``ExperimentEncoder`` or ``RuntimeEncoder`` wrote.

    Args:
        stored: The parsed JSON.
        name: Stands for the job where a result does not name its own.
    """
    content = _unwrap(stored)
    if isinstance(content, list):
        items = [_unwrap(each) for each in content]
        if all(map(is_record, items)):
            return [Run(items)]
        if not all(isinstance(each, Mapping) and "data" in each for each in items):
            return [
                run for k, each in enumerate(content) for run in from_stored(each, f"{name}[{k}]")
            ]
        content = {"pub_results": content}
    if isinstance(content, Mapping) and "_result_data" in content:
        records, about = _unwrap(content["_result_data"]), _unwrap(content["_db_data"])
        notes = _missing_jobs(about["job_ids"], records)
        return [Run(records, about["metadata"], _stored_bases(content.get("_experiment")), notes)]
    if isinstance(content, Mapping) and "pub_results" in content:
        records = []
        for pub in map(_unwrap, content["pub_results"]):
            data = _unwrap(pub["data"])
            registers = [_stored_register(data["fields"][each]) for each in data["field_names"]]
            records.append(_sampled(registers, pub["metadata"], name))
        return [Run(records, notes=suppression_notes(content.get("metadata", {}).get("options")))]
    raise ValueError("the JSON holds no experiment data, sampler result, series or report")


def is_record(value: Any) -> bool:
    """Whether a value is the result of one circuit, as ``ExperimentData.data`` gives it."""
    return isinstance(value, Mapping) and ("counts" in value or "meas_level" in value)

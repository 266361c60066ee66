"""What ``backend.run`` returns: a ``Result``, here as the dictionary that ``to_dict`` gives."""

import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .records import METADATA_KEY
from .sampled import look_up

# Qiskit and Aer use the header, and IQM uses the data.
_METADATA_PLACES = (("header", "metadata"), ("data", "metadata"), ("metadata",), ("header",))
_TELLING_KEYS = (METADATA_KEY, "composite_metadata", "p_idx")


def circuit_metadata(entry: Any) -> Mapping[str, Any] | None:
    """The metadata of a tomography circuit, wherever its result carries them."""
    for place in _METADATA_PLACES:
        found = look_up(entry, *place)
        if isinstance(found, str):
            with suppress(ValueError):
                found = json.loads(found)
        if not isinstance(found, Mapping) or not any(key in found for key in _TELLING_KEYS):
            continue
        # Some services keep the keys, but turn each value into text.
        if not any(isinstance(found.get(key), str) for key in _TELLING_KEYS):
            return found
    return None


def counts_of(entry: Any) -> Mapping[Any, Any] | None:
    """The counts of one circuit, tallied from its shots if need be. None if it has neither."""
    counts, memory = look_up(entry, "data", "counts"), look_up(entry, "data", "memory")
    if counts is None and memory is not None and all(isinstance(shot, str) for shot in memory):
        return Counter(memory)
    return counts


def counted_records(result: Mapping[str, Any], job_id: str) -> list[dict[str, Any]]:
    """The records of the circuits that succeeded."""
    records = []
    for entry in result["results"]:
        if entry.get("success", True):
            record = {"metadata": circuit_metadata(entry), "job_id": job_id}
            counts = counts_of(entry)
            records.append(record if counts is None else record | {"counts": counts})
    return records

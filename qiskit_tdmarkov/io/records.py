"""The results of single circuits, taken out of any composite experiments around them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

_COMPARED_CIRCUITS = 12


@dataclass(frozen=True)
class Record:
    """What one component saw in one circuit.

    Attributes:
        metadata: That of the component's circuit.
        bits: Outcomes as rows, classical bit 0 first. None if nothing was classified.
        weights: How often each row occurred.
        job: The job that ran it, if that is known.
        path: The component's index at each level of composition.
        qubits: The component's physical qubits, if a parent recorded them.
    """

    metadata: Mapping[str, Any]
    bits: np.ndarray | None
    weights: np.ndarray
    job: str
    path: tuple[int, ...] = ()
    qubits: tuple[int, ...] | None = None

    def counts(self, clbits: Sequence[int]) -> np.ndarray:
        """The counts of each outcome of these classical bits."""
        if self.bits is None:
            raise ValueError("the results must be classified counts (meas_level=2), got none")
        outcomes = _columns(self.bits, clbits) @ (1 << np.arange(len(clbits)))
        return np.bincount(outcomes, self.weights, 2 ** len(clbits))


def _columns(bits: np.ndarray, clbits: Sequence[int]) -> np.ndarray:
    """Some bits of each row. Hexadecimal outcomes leave out their leading zeros."""
    chosen = np.zeros((len(bits), len(clbits)), dtype=np.uint8)
    for position, clbit in enumerate(map(int, clbits)):
        if clbit < bits.shape[1]:
            chosen[:, position] = bits[:, clbit]
    return chosen


def _bits(outcomes: Sequence[str]) -> np.ndarray:
    texts = [
        f"{int(key, 16):b}" if key.startswith("0x") else key.replace(" ", "") for key in outcomes
    ]
    width = max(map(len, texts), default=1)
    digits = np.frombuffer("".join(text.zfill(width) for text in texts).encode(), np.uint8) - ord(
        "0"
    )
    if (digits > 1).any():
        raise ValueError("outcomes must be strings of 0 and 1, got another digit: is it leakage?")
    return digits.reshape(-1, width)[:, ::-1]


def components(result: Mapping[str, Any]) -> Iterator[Record]:
    """The record of each component in the result of one circuit."""
    bits, weights = result.get("shot_bits"), np.zeros(0)
    if bits is not None:
        weights = np.ones(len(bits))
    elif "counts" in result:
        bits, weights = (
            _bits(list(result["counts"])),
            np.array(list(result["counts"].values()), float),
        )
    yield from _split(
        Record(result.get("metadata") or {}, bits, weights, str(result.get("job_id") or ""))
    )


def _split(record: Record) -> Iterator[Record]:
    metadata = record.metadata
    if "composite_metadata" not in metadata:
        yield record
        return
    for k, inner in enumerate(metadata["composite_metadata"]):
        part = replace(
            record, metadata=inner or {}, path=(*record.path, int(metadata["composite_index"][k]))
        )
        if "composite_clbits" in metadata and record.bits is not None:
            bits = _columns(record.bits, metadata["composite_clbits"][k])
            part = replace(part, bits=bits, qubits=tuple(map(int, metadata["composite_qubits"][k])))
        yield from _split(part)


def share_shot_noise(results: Sequence[Mapping[str, Any]]) -> bool:
    """Whether circuits drew the same random numbers, as on the runtime's seeded local sampler.

    Their shots then agree one by one, which independent circuits cannot do.
    """
    streams = []
    for result in results:
        memory = result.get("memory") if "counts" in result else None
        bits = _bits(memory[:1000]) if memory else result.get("shot_bits")
        if bits is not None and len(bits) >= 100 and 0.2 < bits[:, -1].mean() < 0.8:
            streams.append(bits[:1000, -1])
        if len(streams) == _COMPARED_CIRCUITS:
            break
    scores = [
        np.corrcoef(a, b)[0, 1] * np.sqrt(len(a))
        for a, b in combinations(streams, 2)
        if len(a) == len(b)
    ]
    return bool(scores) and bool(np.median(scores) > 5)

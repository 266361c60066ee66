"""The pieces that every stored format shares: a versioned header, and arrays as strict JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def header(kind: str, version: int) -> dict[str, Any]:
    """The keys that open a stored object."""
    return {"format": f"qiskit-tdmarkov/{kind}", "version": version}


def check_header(stored: Mapping[str, Any], kind: str, version: int) -> None:
    """Refuse an object of another kind, or one from a later release."""
    expected = header(kind, version)["format"]
    if stored.get("format") != expected:
        raise ValueError(f"format must be {expected!r}, got {stored.get('format')!r}")
    if stored.get("version") not in range(1, version + 1):
        raise ValueError(
            f"this release reads {kind} formats up to version {version}, "
            f"got {stored.get('version')!r}: upgrade qiskit-tdmarkov"
        )


def encode_float(value: float) -> float | str:
    """A float that ``float`` reads back. JSON has no NaN or infinity, so they go as text."""
    return float(value) if math.isfinite(value) else str(float(value))


def encode_array(array: np.ndarray) -> dict[str, Any]:
    """A real or complex array, without loss."""
    parts = {"real": array.real, "imag": array.imag} if np.iscomplexobj(array) else {"real": array}
    values = {key: list(map(encode_float, part.ravel().tolist())) for key, part in parts.items()}
    return {"shape": list(array.shape), **values}


def decode_array(stored: Mapping[str, Any]) -> np.ndarray:
    """The inverse of `encode_array`."""
    array = np.array(stored["real"], dtype=float)
    if "imag" in stored:
        array = array.astype(complex)
        array.imag = np.array(stored["imag"], dtype=float)
    return array.reshape(stored["shape"])

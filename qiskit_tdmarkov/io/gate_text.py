"""A gate as users give it: a matrix, a Qiskit object, or text."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..algebra.gates import read_unitary

# An angle such as 0.3, pi/2, -π or 3*pi/4.
_ANGLE = re.compile(r"([+-]?)(\d*\.?\d+(?:e[+-]?\d+)?)?\*?(pi|π)?(?:/(0*[1-9]\d*))?")
_OTHER_NAMES = {"i": "id", "cnot": "cx"}


def read_gate(gate: Any) -> np.ndarray:
    """The unitary of a matrix, a Qiskit gate, operator or circuit, a name, or `gate_text`."""
    if isinstance(gate, str):
        gate = _matrix(gate) if gate.lstrip().startswith("[") else named_gate(gate)
    if hasattr(gate, "num_qubits"):
        from qiskit.exceptions import QiskitError
        from qiskit.quantum_info import Operator

        if (width := gate.num_qubits) not in (1, 2):
            raise ValueError(f"gate must act on 1 or 2 qubits, got {width}")
        try:
            gate = Operator(gate).data
        except (QiskitError, TypeError) as error:
            raise ValueError(
                f"gate must be unitary, with no measurement or free parameter: {error}"
            ) from None
    return read_unitary(gate)


def named_gate(text: str) -> Any:
    """One of Qiskit's standard gates, from text such as ``sx`` or ``rx(pi/2)``."""
    from qiskit.circuit import Gate
    from qiskit.circuit.library import get_standard_gate_name_mapping

    name, _, rest = gate_spelling(text).partition("(")
    known = get_standard_gate_name_mapping().get(name)
    angles = [_angle(each) for each in rest.removesuffix(")").split(",") if rest]
    if not isinstance(known, Gate) or None in angles or len(angles) != len(known.params):
        raise ValueError(f"gate must be a standard one, such as sx, cz or rx(pi/2), got {text!r}")
    return known.base_class(*angles)


def gate_spelling(text: str) -> str:
    """A gate's name without capitals or spaces, and as Qiskit has it if it has several."""
    text = "".join(text.lower().split())
    return _OTHER_NAMES.get(text, text)


def _angle(text: str) -> float | None:
    match = _ANGLE.fullmatch(text)
    if not (match and (match[2] or match[3])):
        return None
    sign, number, pi, divisor = match.groups()
    return float(sign + (number or "1")) * (math.pi if pi else 1) / int(divisor or 1)


def gate_text(unitary: np.ndarray) -> str:
    """A matrix for one cell of a table, without loss: ``[[0 1] [1 0]]``."""

    def entry(value: complex) -> str:
        text = repr(value).strip("()") if value.imag else repr(value.real)
        return text.removesuffix(".0")

    rows = (" ".join(map(entry, row)) for row in unitary.tolist())
    return f"[[{'] ['.join(rows)}]]"


def _matrix(text: str) -> np.ndarray:
    with suppress(ValueError):
        entries = [complex(each) for each in re.sub(r"[\[\],]", " ", text).split()]
        return np.reshape(entries, (math.isqrt(len(entries)),) * 2)
    raise ValueError(f"gate must be a matrix such as [[0 1] [1 0]], got {text[:80]!r}")

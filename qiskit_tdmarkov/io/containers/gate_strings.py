"""pyGSTi's circuits as text, such as ``Gx(Gi)^4Gy`` or ``(Gxpi2:0)^2Gypi2:0@(0)``."""

import re
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..gate_text import read_gate

_GATE = r"G[a-z0-9_]+(?:;[-+.e\d]+)?(?::[Qq]?[a-z0-9_]+)*"
_LAYER = rf"{_GATE}|\[(?:{_GATE})*\]"
_ITEM = re.compile(rf"(?:\(((?:{_LAYER})*+)\)|({_LAYER}))(?:\^(\d{{1,9}}))?")
# The empty circuit, the usual preparation and measurement, and marks between layers.
_IDLE_TEXT = re.compile(r"\{\}|^rho0?|Mdefault$|[*|~]")
# A Clifford gate takes three pulses at most on each of two qubits.
_LONGEST_FIDUCIAL = 6

_NAMES = {"i": "id", "idle": "id", "h": "h", "p": "s", "pdag": "sdg", "t": "t", "tdag": "tdg"}
_NAMES |= {"cnot": "cx", "cphase": "cz", "cz": "cz", "swap": "swap", "iswap": "iswap"}
_NAMES |= {
    axis + turn: f"r{axis}({angle})"
    for axis in "xyz"
    for turn, angle in {
        "": "pi/2",
        "pi2": "pi/2",
        "mpi2": "-pi/2",
        "pi": "pi",
        "pi4": "pi/4",
    }.items()
}

Layers = tuple[str, ...]


class Circuit(NamedTuple):
    """Some layers, a germ that is repeated, and more layers. With no germ, all are ``before``."""

    before: Layers
    germ: str = ""
    power: int = 0
    after: Layers = ()

    def played(self) -> tuple[tuple[str, int], ...]:
        """Each layer and how often it comes in a row, which is the same however it is written."""
        runs = [(layer, 1) for layer in self.before] + [(self.germ, self.power)] * (self.power > 0)
        runs += [(layer, 1) for layer in self.after]
        return tuple(
            (layer, sum(n for _, n in same)) for layer, same in groupby(runs, itemgetter(0))
        )


def read_circuit(text: str) -> Circuit | None:
    """The circuit, or None if it repeats a block of several gates, or has no such form at all."""
    text = _IDLE_TEXT.sub("", text)
    items, end = [], 0
    while end < len(text):
        if not (match := _ITEM.match(text, end)):
            return None
        layers = tuple(re.findall(_LAYER, match[1] or match[2] or ""))
        items.append((layers, int(match[3] or 1), (bool(match[3]), match[2] is None)))
        end = match.end()

    def in_full(some: list[tuple[Layers, int, tuple[bool, bool]]]) -> Layers:
        most = _LONGEST_FIDUCIAL + 1
        return tuple(each for layers, power, _ in some for each in layers * min(power, most))

    marked = [k for k, (_, _, marks) in enumerate(items) if any(marks)]
    if not marked:
        return Circuit(in_full(items))
    k = max(marked, key=lambda k: (items[k][2], items[k][1]))
    before, (germ, power, _), after = in_full(items[:k]), items[k], in_full(items[k + 1 :])
    if len(germ) != 1 or max(len(before), len(after)) > _LONGEST_FIDUCIAL:
        return None
    return Circuit(before, germ[0], power, after)


def lines_of(text: str) -> set[str]:
    """The qubits that the gates in some text name."""
    return {line for gate in re.findall(_GATE, text) for line in gate.split(":")[1:]}


@lru_cache(maxsize=1024)
def unitary_of(layers: Layers, lines: tuple[str, ...]) -> np.ndarray | None:
    """What some layers do, with the first line as qubit 0. None if a gate is not a standard one."""
    from qiskit.quantum_info import Operator

    whole = Operator(np.eye(2 ** len(lines)))
    for gate in re.findall(_GATE, "".join(layers)):
        label, *targets = gate[1:].split(":")
        name, _, angle = label.partition(";")
        if name in ("i", "idle"):
            continue
        if not set(targets) <= set(lines):
            return None
        qubits = [lines.index(target) for target in targets] or list(range(len(lines)))
        if not targets and len(lines) == 2 and re.fullmatch("[ixyz]{2}", name):
            # Older models have a letter for each qubit, as in Gxi.
            parts = [(_NAMES[letter], [qubit]) for qubit, letter in enumerate(name)]
        else:
            parts = [(f"rz({angle})" if name == "zr" else _NAMES.get(name, ""), qubits)]
        for known, acted_on in parts:
            if not known or len(matrix := read_gate(known)) != 2 ** len(acted_on):
                return None
            whole = whole.compose(Operator(matrix), qargs=acted_on)
    return whole.data

"""The ways in which a repeated gate goes wrong, as directions of its generator."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ...algebra.basis import lindbladian
from ...algebra.unitary import slow_hamiltonians
from .coordinates import to_coordinates
from .dynamics import Trending
from .observations import Observations
from .repeating import Repeating
from .terms import Terms

# A fault counts if the gate leaves this share of it, and is a new one below this overlap.
_LASTS, _SAME_DIRECTION = 0.3, 0.98


class Fault(NamedTuple):
    """One thing that may change about a gate.

    Attributes:
        kind: Its name.
        qubit: Its qubit by position, or None if it is not that of one qubit.
        change: The lasting change of the generator, for a radian or an e-folding of it.
    """

    kind: str
    qubit: int | None
    change: np.ndarray


def usual_faults(repeating: Repeating, terms: Terms) -> list[Fault]:
    """The faults that build up under this gate, less those that it makes look like an earlier."""
    kept: list[Fault] = []
    for fault in _candidates(repeating, terms):
        change = repeating.lasting(fault.change)
        size = np.linalg.norm(change)
        overlaps = (abs(change @ each.change) / np.linalg.norm(each.change) for each in kept)
        is_new = all(overlap < _SAME_DIRECTION * size for overlap in overlaps)
        if size > _LASTS * np.linalg.norm(fault.change) and is_new:
            kept.append(fault._replace(change=change))
    return kept


def _candidates(repeating: Repeating, terms: Terms) -> Iterator[Fault]:
    hamiltonian = slow_hamiltonians(repeating.gate)[0]
    angle = np.ptp(np.linalg.eigvalsh(hamiltonian))
    if angle * repeating.repetitions[-1] > np.pi:
        yield Fault("gate angle", None, to_coordinates(lindbladian(hamiltonian / angle)))
    for qubit in range(terms.num_qubits):
        yield Fault("relaxation", qubit, terms.local("rate", "-", qubit))
        yield Fault("dephasing", qubit, terms.local("rate", "Z", qubit))
        for axis in "ZXY":
            yield Fault(f"angle about {axis}", qubit, terms.local("H", axis, qubit) / 2)
    for pauli in ("ZZ", "ZX", "XZ") if terms.num_qubits == 2 else ():
        change = terms.directions[terms.names.index(f"H[{pauli}]")] / 2
        yield Fault(f"angle about {pauli}", None, change)


class TrendingGate(Trending):
    """`Trending`, with the usual faults of a gate in the place of the terms of idle qubits."""

    def __init__(self, data: Observations, *, physical: bool = True) -> None:
        super().__init__(data, physical=physical)
        assert isinstance(self.stepping, Repeating)
        changes = np.array([each.change for each in usual_faults(self.stepping, self.terms)])
        self.terms = copy(self.terms)
        self.terms.idle_directions = orth(changes.T, rcond=1e-6).T

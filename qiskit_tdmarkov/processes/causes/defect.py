"""A two-level system that exchanges excitations with the qubit."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from uncertainties import UFloat, ufloat

from ...algebra.basis import PAULIS, lindbladian, to_transfer
from ...algebra.hidden import TwoLevel
from .kind import Beat, Kind, Lines, Value

_LOWER = np.array([[0, 1], [0, 0]])
_EXCHANGE = np.kron(_LOWER.T, _LOWER) + np.kron(_LOWER, _LOWER.T)
_COUPLE = to_transfer(lindbladian(2 * np.pi * _EXCHANGE))
_DETUNE = to_transfer(lindbladian(-np.pi * np.kron(PAULIS["Z"], np.eye(2))))
_RELAX = to_transfer(lindbladian(0 * _EXCHANGE, [(1, np.kron(_LOWER, np.eye(2)))]))


class Defect(Kind):
    """H = 2πg (σ⁺σ⁻ + σ⁻σ⁺) - πδ Z, with Z on a defect that starts in 0 and relaxes to it.

    The values are g, δ and the defect's rate of relaxation.
    """

    name = "defect"
    units: ClassVar = {"coupling": "Hz", "detuning": "Hz", "lifetime": "s"}
    values = (Value("coupling"), Value("detuning", from_qubit=True), Value("relaxation", 0))
    searched, share, commutes = 2, 0.05, False
    advice = (
        "A defect may be a two-level system in the material or a resonant neighbour. The first "
        "usually wanders in frequency within hours, so measure again later."
    )

    def lines(self, values: np.ndarray, decay: float = 0.0) -> Lines:
        coupling, detuning, relaxation = values
        mean = (2j * np.pi * detuning - relaxation / 2 + decay) / 2
        return Lines.of(mean, mean**2 - (2 * np.pi * coupling) ** 2, 0.0)

    def start(self, beat: Beat) -> tuple[float, tuple[float, ...]]:
        # A coupling g at a detuning Δ splits a line by √(4g² + Δ²), about its mean frequency.
        splitting, weight = beat.second - beat.first, beat.weight
        coupling = abs(splitting) * math.sqrt(weight * (1 - weight))
        return beat.first + weight * splitting, (
            coupling,
            splitting * (1 - 2 * weight),
            2 * beat.decay,
        )

    def hidden(self, values: Sequence[float], qubit: int) -> TwoLevel:
        coupling, detuning, relaxation = values
        generator = coupling * _COUPLE + detuning * _DETUNE + relaxation * _RELAX
        return TwoLevel(qubit, generator, excited=0.0, classical=False)

    def describe(self, values: Sequence[UFloat]) -> tuple[dict[str, UFloat], int]:
        coupling, detuning, relaxation = values
        lifetime = 1 / relaxation if relaxation.n > 0 else ufloat(math.inf, math.inf)
        found = coupling * np.sign(coupling.n), detuning, lifetime
        return dict(zip(self.units, found, strict=True)), 1

    def read(  # type: ignore[override]
        self, side: int, coupling: float, detuning: float = 0.0, lifetime: float = math.inf
    ) -> tuple[float, ...]:
        return coupling, detuning, 1 / lifetime if lifetime else math.inf

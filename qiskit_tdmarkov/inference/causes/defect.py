"""A two-level system that exchanges excitations with the qubit."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from uncertainties import UFloat, ufloat

from ...algebra.basis import PAULIS, lindbladian, to_transfer
from ...algebra.hidden import TwoLevel
from .kind import Kind, Value, two_modes

_LOWER = np.array([[0, 1], [0, 0]])
_EXCHANGE = np.kron(_LOWER.T, _LOWER) + np.kron(_LOWER, _LOWER.T)


class Defect(Kind):
    """H = 2πg (σ⁺σ⁻ + σ⁻σ⁺) - πδ Z, with Z on a defect that starts in 0 and relaxes to it.

    The values are g, δ and the defect's rate of relaxation.
    """

    name = "defect"
    units: ClassVar = {"coupling": "Hz", "detuning": "Hz", "lifetime": "s"}
    values = (Value(), Value(from_qubit=True), Value(0))
    searched, share, commutes = 2, 0.1, False
    advice = (
        "A defect may be a two-level system in the material or a resonant neighbour. The first "
        "usually wanders in frequency within hours, so measure again later."
    )

    def coherence(self, values: np.ndarray, times: np.ndarray, decay: np.ndarray) -> np.ndarray:
        coupling, detuning, relaxation = values
        mean = (2j * np.pi * detuning - relaxation / 2 + decay) / 2
        return two_modes(mean, mean**2 - (2 * np.pi * coupling) ** 2, 0.0, times)

    def survival(self, values: np.ndarray, times: np.ndarray, decay: np.ndarray) -> np.ndarray:
        # Exact without pure dephasing, when the excitation has an amplitude.
        return np.abs(self.coherence(values, times, decay / 2)) ** 2

    def starts(self, beats: np.ndarray, duration: float) -> list[tuple[float, ...]]:
        # The beat is at √(4g² + Δ²), where Δ is the detuning from the qubit.
        return [
            (beat * math.sqrt(1 - offset**2) / 2, beat * offset, 2 / duration)
            for beat in beats
            for offset in (0, -0.7, 0.7, -0.95, 0.95)
        ]

    def hidden(self, values: Sequence[float], qubit: int) -> TwoLevel:
        coupling, detuning, relaxation = values
        hamiltonian = 2 * np.pi * coupling * _EXCHANGE
        hamiltonian = hamiltonian - np.pi * detuning * np.kron(PAULIS["Z"], np.eye(2))
        generator = lindbladian(hamiltonian, [(relaxation, np.kron(_LOWER, np.eye(2)))])
        return TwoLevel(qubit, to_transfer(generator), excited=0.0, classical=False)

    def describe(self, values: Sequence[UFloat]) -> tuple[dict[str, UFloat], int]:
        coupling, detuning, relaxation = values
        lifetime = 1 / relaxation if relaxation.n > 0 else ufloat(math.inf, math.inf)
        found = coupling * np.sign(coupling.n), detuning, lifetime
        return dict(zip(self.units, found, strict=True)), 1

    def read(  # type: ignore[override]
        self, side: int, coupling: float, detuning: float = 0.0, lifetime: float = math.inf
    ) -> tuple[float, ...]:
        return coupling, detuning, 1 / lifetime if lifetime else math.inf

"""A frequency that is Gaussian from shot to shot."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from uncertainties import UFloat

from ...algebra.hidden import Spread
from .kind import Kind, Value


class QuasiStatic(Kind):
    """The one value is the standard deviation σ, and the coherence falls as exp(-2(πσt)²)."""

    name = "quasi_static"
    units: ClassVar = {"spread": "Hz"}
    values = (Value(),)
    searched, share = 0, 0.4
    advice = (
        "Quasi-static noise decays just as a dephasing rate that grows linearly would. An echo or "
        "decoupling tells them apart: it undoes only the first."
    )

    def coherence(self, values: np.ndarray, times: np.ndarray, decay: np.ndarray) -> np.ndarray:
        return np.exp(-2 * (np.pi * values[0] * times) ** 2)

    def starts(self, beats: np.ndarray, duration: float) -> list[tuple[float, ...]]:
        return [(cycles / duration,) for cycles in (0.12, 0.3, 0.7, 1.6, 4.0)]

    def hidden(self, values: Sequence[float], qubit: int) -> Spread:
        return Spread(qubit, values[0])

    def describe(self, values: Sequence[UFloat]) -> tuple[dict[str, UFloat], int]:
        return {"spread": values[0] * np.sign(values[0].n)}, 1

    def read(self, side: int, spread: float) -> tuple[float, ...]:  # type: ignore[override]
        return (spread,)

"""A frequency that is Gaussian from shot to shot."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from uncertainties import UFloat

from ...algebra.hidden import Spread
from .kind import Kind, Value


class QuasiStatic(Kind):
    """The one value is the variance σ², and the coherence falls as exp(-2(πσt)²)."""

    name = "quasi_static"
    units: ClassVar = {"spread": "Hz"}
    values = (Value("variance", 0, per_time=2),)
    share = 0.3
    advice = (
        "Quasi-static noise decays just as a dephasing rate that grows linearly would. An echo or "
        "decoupling tells them apart: it undoes only the first."
    )

    def coherence(self, values: np.ndarray, times: np.ndarray, decay: float = 0.0) -> np.ndarray:
        return np.exp(-2 * values[0] * (np.pi * times) ** 2)

    def hidden(self, values: Sequence[float], qubit: int) -> Spread:
        return Spread(qubit, values[0] ** 0.5)

    def describe(self, values: Sequence[UFloat]) -> tuple[dict[str, UFloat], int]:
        return {"spread": values[0] ** 0.5}, 1

    def read(self, side: int, spread: float) -> tuple[float, ...]:  # type: ignore[override]
        return (spread**2,)

"""What the caller, or a table's title, says where the columns are silent."""

import re
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...data.series import MAX_COUNT
from . import time_units

# No controller steps more slowly, so a longer dt was given in another unit than seconds.
_LONGEST_DT = 1e-4


def check_dt(dt: float) -> float:
    """Refuse a length of ``dt`` that cannot be in seconds."""
    if not (isinstance(dt, Real) and 0 < dt <= _LONGEST_DT):
        raise ValueError(f"dt must be in seconds, above 0 and up to {_LONGEST_DT:g}, got {dt!r}")
    return dt


@dataclass(frozen=True)
class Defaults:
    """The arguments of `load` that complete a table."""

    unit: str | None = None
    dt: float | None = None
    shots: int | None = None
    gate: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            time_units.check(str(self.unit))
        if self.dt is not None:
            check_dt(self.dt)
        shots = self.shots
        if shots is not None and not (
            isinstance(shots, Real) and 1 <= shots <= MAX_COUNT and shots % 1 == 0
        ):
            raise ValueError(f"shots must be a whole number from 1 to {MAX_COUNT}, got {shots!r}")


def stated(title: str, name: str) -> str:
    """The value in a title such as ``dt = 0.222 ns``, or empty text unless it states just one."""
    value = r"(\d(?:[.,]?\d)*(?:e[+-]?\d+)?(?: ?[a-zμµ]?s\b)?)(?!\w| \d)"
    found = set(re.findall(rf"(?:^|[#,;(]|\b[n_])\s*{name}\s*[=:]\s*{value}", title, re.I | re.M))
    return found.pop() if len(found) == 1 else ""

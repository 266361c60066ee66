"""What an explanation holds, apart from how it is printed and used."""

from dataclasses import dataclass

import numpy as np
from uncertainties import UFloat

from ..processes.causes.catalogue import Cause
from .model import Model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CauseFindings:
    """The fields of an `Explanation`, which describes them."""

    causes: tuple[Cause, ...] = ()
    complete: bool = False
    approximate: bool = False
    ambiguous: bool = False
    parameters: dict[str, UFloat]
    lower_bounds: tuple[str, ...] = ()
    p_value: float = np.nan
    explained: float = 0.0
    gap: float = np.nan
    rivals: tuple[tuple[Cause, ...], ...] = ()
    own: Model
    notes: tuple[str, ...] = ()
    sought: bool = True
    leakage_was_read: bool = False

    @property
    def _is_named(self) -> bool:
        return self.complete or self.approximate

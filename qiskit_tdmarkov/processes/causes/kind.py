"""What the fits, the report and the simulator need to know about a kind of cause."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from uncertainties import UFloat

from ...algebra.hidden import Hidden


class Value(NamedTuple):
    """One number that is fitted.

    Attributes:
        name: What it is called where it differs from job to job.
        lowest: Its least physical value.
        highest: Its greatest.
        per_time: The power of time that it is divided by: 1 for a rate or a frequency.
        from_qubit: Whether it is a frequency that `Kind.start` and `Kind.lines` count from the
            qubit's own.
        optional: Whether it is taken to be zero unless the data show otherwise.
    """

    name: str
    lowest: float = -np.inf
    highest: float = np.inf
    per_time: int = 1
    from_qubit: bool = False
    optional: bool = False


class Beat(NamedTuple):
    """Two lines in a coherence, the weight of the second, and the rate at which they decay."""

    first: float
    second: float
    weight: float
    decay: float


class Lines(NamedTuple):
    """A coherence Σ a exp(λt), as its two amplitudes a and their complex rates λ."""

    amplitudes: np.ndarray
    rates: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, gap_squared: np.ndarray, slope: np.ndarray | float) -> "Lines":
        """Those with the rates mean ± gap that start at 1 with a given slope."""
        gap = np.sqrt(gap_squared + 1e-18j)  # The limit at zero gap is smooth.
        first = (1 + (slope - mean) / gap) / 2
        return cls(np.array([first, 1 - first]), np.array([mean + gap, mean - gap]))


class Kind(ABC):
    """A kind of cause. Its fitted values may be in any unit of time, with frequencies in cycles.

    Attributes:
        name: What users call it.
        units: The unit of each parameter that users see. The first says how large the cause is.
        values: The numbers that are fitted.
        most: How many one qubit may have.
        searched: How many of its values are frequencies that must be searched for.
        share: Its share of the level. Of two kinds that fit alike, the larger share wins.
        commutes: Whether it only sets the frequency. `coherence` is then exact on an idle qubit.
        advice: What it could be, and which run would tell.
    """

    name: ClassVar[str]
    units: ClassVar[dict[str, str]]
    values: ClassVar[tuple[Value, ...]]
    most: ClassVar[int] = 1
    searched: ClassVar[int] = 0
    share: ClassVar[float]
    commutes: ClassVar[bool] = True
    advice: ClassVar[str]

    def __repr__(self) -> str:
        return self.name

    def lines(self, values: np.ndarray, decay: float = 0.0) -> Lines | None:
        """The lines that it splits a qubit's into, if it does. The qubit's own has this decay."""
        return None

    def coherence(self, values: np.ndarray, times: np.ndarray, decay: float = 0.0) -> np.ndarray:
        """The factor on ρ₀₁. Each ``values[k]`` broadcasts against the times."""
        lines = self.lines(values, decay)
        assert lines is not None
        return (lines.amplitudes * np.exp(lines.rates * times)).sum(axis=0)

    def start(self, beat: Beat) -> tuple[float, tuple[float, ...]]:
        """The qubit's own frequency and the values that would make a beat, if it is `searched`."""
        raise NotImplementedError

    @abstractmethod
    def hidden(self, values: Sequence[float], qubit: int) -> Hidden:
        """The hidden system itself."""

    @abstractmethod
    def describe(self, values: Sequence[UFloat]) -> tuple[dict[str, UFloat], int]:
        """The parameters and the side of a `Cause`, from the fitted values."""

    @abstractmethod
    def read(self, side: int, *args: float, **parameters: float) -> tuple[float, ...]:
        """The inverse of `describe`. Parameters that users may leave out have defaults here."""

"""What the search, the report and the simulator need to know about a kind of cause."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from uncertainties import UFloat

from ...algebra.hidden import Hidden


class Value(NamedTuple):
    """One number that is fitted.

    Attributes:
        lowest: Its least physical value.
        highest: Its greatest.
        per_time: Whether it is a rate or a frequency, and so scales with the unit of time.
        from_qubit: Whether it is a frequency that `Kind.starts` and `Kind.coherence` count from
            the qubit's own.
        optional: Whether it is taken to be zero unless the data show otherwise.
    """

    lowest: float = -np.inf
    highest: float = np.inf
    per_time: bool = True
    from_qubit: bool = False
    optional: bool = False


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
    searched: ClassVar[int]
    share: ClassVar[float]
    commutes: ClassVar[bool] = True
    advice: ClassVar[str]

    @abstractmethod
    def coherence(self, values: np.ndarray, times: np.ndarray, decay: np.ndarray) -> np.ndarray:
        """The factor on ρ₀₁ of a qubit whose own coherence decays at the rate ``decay``.

        Each ``values[k]``, like ``decay``, broadcasts against the times.
        """

    def survival(
        self, values: np.ndarray, times: np.ndarray, decay: np.ndarray
    ) -> np.ndarray | float:
        """About the factor on the excited population, which itself decays at the rate ``decay``."""
        return 1.0

    @abstractmethod
    def starts(self, beats: np.ndarray, duration: float) -> list[tuple[float, ...]]:
        """Values to try, given frequencies at which the size of the coherence seems to beat."""

    @abstractmethod
    def hidden(self, values: Sequence[float], qubit: int) -> Hidden:
        """The hidden system itself."""

    @abstractmethod
    def describe(self, values: Sequence[UFloat]) -> tuple[dict[str, UFloat], int]:
        """The parameters and the side of a `Cause`, from the fitted values."""

    @abstractmethod
    def read(self, side: int, *args: float, **parameters: float) -> tuple[float, ...]:
        """The inverse of `describe`. Parameters that users may leave out have defaults here."""


class Placed(NamedTuple):
    """A kind of cause on one qubit."""

    kind: Kind
    qubit: int


def parts(kinds: Sequence[Kind], first: int = 0) -> Iterator[slice]:
    """Where each kind's values lie, when they are laid end to end."""
    for kind in kinds:
        yield slice(first, first := first + len(kind.values))


def bounds(kinds: Sequence[Kind], own: Sequence[Value]) -> np.ndarray:
    """The lowest and the highest values, of the qubits' own and then of each kind's."""
    values = [*own, *(value for kind in kinds for value in kind.values)]
    return np.array([(value.lowest, value.highest) for value in values]).T


def two_modes(
    mean: np.ndarray, gap_squared: np.ndarray, slope: np.ndarray | float, times: np.ndarray
) -> np.ndarray:
    """The sum of exp((mean ± gap) t) that starts at 1 with a given slope."""
    gap = np.sqrt(gap_squared + 1e-14j / times[-1] ** 2)  # The limit at zero gap is smooth.
    first = (1 + (slope - mean) / gap) / 2
    return first * np.exp((mean + gap) * times) + (1 - first) * np.exp((mean - gap) * times)

"""The kinds of cause that are tried, and one cause as users see it."""

import math
from dataclasses import dataclass
from typing import Any

from uncertainties import nominal_value

from ...algebra.hidden import Hidden
from .defect import Defect
from .fluctuator import Fluctuator
from .kind import Kind
from .quasi_static import QuasiStatic

KINDS: dict[str, Kind] = {kind.name: kind for kind in (Fluctuator(), QuasiStatic(), Defect())}


@dataclass(frozen=True, eq=False)
class Cause:
    """A hidden system beside a qubit, such as ``Cause("fluctuator", {"splitting": 20e3})``.

    An `Explanation` lists the causes that were found, and `ProcessSimulator.from_causes` runs any.

    Attributes:
        kind: ``"fluctuator"``, ``"quasi_static"`` or ``"defect"``.
        parameters: In Hz, 1/s and seconds, with errors if they were fitted. A fluctuator has a
            ``splitting``, the ``weight`` of its rarer frequency (default ½), a ``switching`` rate
            (0) and its ``asymmetry`` (that which keeps the weight steady). Quasi-static noise has
            a ``spread``. A defect has a ``coupling``, a ``detuning`` (0) and a ``lifetime``
            (infinite).
        qubit: Which qubit of a pair it acts on, by position.
        side: 1 if a fluctuator's rarer frequency is the higher of its two, and -1 if the lower.

    Raises:
        ValueError: The kind is unknown, or a parameter is unknown, missing or not physical.
    """

    kind: str
    parameters: dict[str, Any]
    qubit: int = 0
    side: int = 1

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"kind must be one of {', '.join(KINDS)}, got {self.kind!r}")
        kind = KINDS[self.kind]
        size, *others = kind.units
        if size not in self.parameters or set(self.parameters) - set(kind.units):
            optional = f" and may have {', '.join(others)}" if others else " alone"
            raise ValueError(
                f"parameters of a {self.kind} must have {size}{optional}, "
                f"got {', '.join(map(str, self.parameters)) or 'none'}"
            )
        if self.side not in (1, -1):
            raise ValueError(f"side must be 1 or -1, got {self.side!r}")
        for number, value in zip(self._values(), kind.values, strict=True):
            if not (math.isfinite(number) and value.lowest <= number <= value.highest):
                raise ValueError(
                    f"parameters of a {self.kind} must be finite, with no negative rate or chance, "
                    f"got {self.parameters}"
                )

    def _values(self) -> tuple[float, ...]:
        numbers = {name: float(nominal_value(each)) for name, each in self.parameters.items()}
        return KINDS[self.kind].read(self.side, **numbers)

    def _hidden(self) -> Hidden:
        return KINDS[self.kind].hidden(self._values(), self.qubit)

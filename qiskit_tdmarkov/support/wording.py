"""How a sentence speaks of a sweep: in delays and seconds, or in repetitions of a gate.

A sentence that serves both is a template, such as ``"Measure that $delay again."``. Users' own
text must be put in afterwards, so that it stays as it is.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from string import Template

from .units import REPETITIONS, in_repetitions, quantity, span

# Each word for idle qubits, and for a gate.
_WORDS = {
    "delay": ("delay", "sequence length"),
    "delays": ("delays", "sequence lengths"),
    "sequences": ("delays", "sequences"),
    "times": ("times", "sequence lengths"),
    "zero": ("a zero delay", "zero repetitions"),
    "No_zero": ("There is no zero delay", "Zero repetitions were not measured"),
    "lifetime": ("T2", "the reciprocal of the infidelity"),
    "subject": ("qubit", "gate"),
    "stated": ("times", "gate"),
    "Spread": ("Quasi-static frequency noise", "A gate whose angle differs from shot to shot"),
    "Spread_advice": (
        "Quasi-static noise decays just as a dephasing rate that grows linearly would. An echo or "
        "decoupling tells them apart: it undoes only the first.",
        "An angle that differs from shot to shot decays just as a dephasing that grows would. A "
        "block of the gate and its inverse tells them apart: it undoes only the first.",
    ),
    "drive": ("drive", "coherent error that turns the state"),
    "undriven": ("nothing drives the qubits", "every error commutes with the gate"),
    "Experiment": ("MarkovianityTomography", "RepeatedGateTomography"),
}


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


@dataclass(frozen=True)
class Wording:
    """The words and units of one series.

    Attributes:
        of_gate: Whether the sweep counts repetitions of a gate.
        duration: The seconds of one repetition, if they are known.
    """

    of_gate: bool = False
    duration: float | None = None

    def say(self, template: str) -> str:
        """A template with this sweep's words."""
        return Template(template).substitute({word: self.word(word) for word in _WORDS})

    def word(self, word: str) -> str:
        """One word, as it applies to this sweep."""
        return _WORDS[word][self.of_gate] if word in _WORDS else word

    def unit(self, for_idling: str) -> str:
        """The unit that stands for ``"s"``, ``"1/s"`` or ``"Hz"``."""
        return in_repetitions(for_idling) if self.of_gate else for_idling

    def at(self, time: float) -> str:
        """One point of the sweep, such as ``20 µs`` or ``13 repetitions``."""
        return quantity(time, self.unit("s"))

    def span(self, start: float, stop: float) -> str:
        """A part of the sweep, in seconds too if the length of a repetition is known."""
        if not (self.of_gate and self.duration):
            return span(start, stop, self.unit("s"))
        seconds = span(start * self.duration, stop * self.duration)
        return f"{span(start, stop, REPETITIONS)} ({seconds})"

"""How a sentence speaks of a sweep: in delays and seconds, or in repetitions of a gate.

Every sentence is written once, for idle qubits. For a gate, `Wording.say` exchanges the phrases
of one glossary. Users' own text must be put in afterwards, so that it stays as it is.
"""

import re
from dataclasses import dataclass

from .units import REPETITIONS, in_repetitions, quantity, span

# Where two phrases begin at one place, the earlier entry wins.
_GLOSSARY = {
    "There is no zero delay": "Zero repetitions were not measured",
    "a zero delay": "zero repetitions",
    "zero delay": "zero repetitions",
    "short delays": "short sequences",
    "shorter delays": "shorter sequences",
    "longer delays": "longer sequences",
    "delay": "sequence length",
    "about T2": "about the reciprocal of the infidelity",
    "the times": "the gate",
    "sampled times": "sampled sequence lengths",
    "Quasi-static frequency noise": "A gate whose angle differs from shot to shot",
    "A qubit that wanders": "A gate that wanders",
    "a wandering qubit": "a wandering gate",
    "drift of the qubit": "drift of the gate",
    "a drive towards": "a coherent error that turns the state towards",
    "MarkovianityTomography": "RepeatedGateTomography",
}
_PHRASES = re.compile("|".join(map(re.escape, _GLOSSARY)))


@dataclass(frozen=True)
class Wording:
    """The words and units of one series.

    Attributes:
        of_gate: Whether the sweep counts repetitions of a gate.
        duration: The seconds of one repetition, if they are known.
    """

    of_gate: bool = False
    duration: float | None = None

    def say(self, sentence: str) -> str:
        """A sentence that was written for idle qubits, as it applies to this sweep."""
        if not self.of_gate:
            return sentence
        return _PHRASES.sub(lambda found: _GLOSSARY[found[0]], sentence)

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

"""Which notes a short report keeps, and the one step that it suggests."""

import re

from ..processes.causes.catalogue import kinds_for
from .cause_text import source_is_open
from .findings import Findings
from .verdict import Verdict

# Notes are stored as text, so they are known by their words. These are on details, or say at
# length what the short report says in brief. Any other note counts as a warning.
ROUTINE = (
    " of the shots are read as level 2 at the first ",
    "The violation is significant over the whole sweep",
    "The p-values and error bars allow for this scatter",
    "The constant parameters only summarise",
    "These data do not determine ",
    "The constant fit does not determine ",
    ", so SPAM is extrapolated",
    "The delays lie on a grid of ",
    "The ideal block has no axis",
    "The SPAM gauge does not change ",
    "The artificial detuning was taken out",
    " allows for a cause that switches or relaxes too slowly",
    "So the counts on the equator are not raw",
)
_INSTRUCTION = re.compile(r"\b(Check|Confirm|Give|Longer|Measure|Remove|Repeat|Run|To measure)\b")

# Each step for idle qubits, and for a gate.
_AFTER_A_BEAT = (
    "DeviceTomography tells a qubit's own beat from its neighbours'.",
    "hold the neighbours in 0. A beat that goes away was theirs.",
)
_AFTER_A_CAUSE = {
    "quasi_static": (
        "decoupling undoes such noise, but not a dephasing rate that grows.",
        "a block of the gate and its inverse undoes such noise, but not true dephasing.",
    ),
    "defect": ("measure again in a few hours. A defect moves, and a resonant neighbour stays.", ""),
    "t1_spread": ("short T1 runs in quick succession would show the rate switch.", ""),
    "leakage": ("", "a short pause in the block would change leakage that comes back in phase."),
}
_AFTER_A_VERDICT = {
    Verdict.TIME_DEPENDENT: (
        "measure longer delays with repeats=2, to see if the signal returns.",
        "add a pause to the block. Heating and pulse tails ease with it.",
    ),
    Verdict.NON_MARKOVIAN: (
        "hold the neighbours in 0, or decouple, and see which removes the memory.",
        "add a pause to the block, or hold the neighbours in 0, to find the source.",
    ),
}


def sorted_notes(report: Findings) -> tuple[list[str], list[str]]:
    """The notes that change how to read the verdict or the numbers, and the others."""
    say = report.series._wording.say
    on_causes = {say(kind.advice) for kind in kinds_for(report.series.gate)}
    notes = dict.fromkeys([*report.notes, *report.explanation.notes])
    routine = [n for n in notes if n in on_causes or any(words in n for words in ROUTINE)]
    return [note for note in notes if note not in routine], routine


def next_step(report: Findings) -> str:
    """What to measure after a finding. Nothing is added if a warning already asks for something."""
    explanation, of_gate = report.explanation, report.series.gate is not None
    warnings, _ = sorted_notes(report)
    if report.verdict not in _AFTER_A_VERDICT or any(map(_INSTRUCTION.search, warnings)):
        return ""
    if not (explanation._is_named and explanation.causes):
        return _AFTER_A_VERDICT[report.verdict][of_gate]
    if source_is_open(explanation):
        return _AFTER_A_BEAT[of_gate]
    kinds = (each._kind(report.series.gate) for each in explanation.causes)
    findings = [kind.name for kind in kinds if not kind.is_constant and kind.name in _AFTER_A_CAUSE]
    return _AFTER_A_CAUSE[findings[0]][of_gate] if findings else ""

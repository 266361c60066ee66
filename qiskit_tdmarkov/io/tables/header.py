"""What each heading says that its column holds, and which row of a table is the header.

Each role is one entry of `_STANDARD` or `_SYNONYMS`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from . import time_units
from .cells import RAW_COUNTS, clean
from .labels import CLASSIFY_FIRST, OUTCOME_WORDS

# A standard heading always has its role. A synonym has it only if no standard heading does.
_STANDARD = {
    "time": "times?|delays?|t",
    "repetitions": "repetitions",
    "prep": "preps?|preparations?",
    "meas": "meas|measurements?",
    "outcome": "outcomes?|bitstrings?",
    "count": "counts?",
    "job": "jobs?|job ?id",
    "qubits": "qubits?|physical qubits?",
}
_WAIT = "(?:idle|idling|wait|waiting|delay|(?:free ?)?evolution|evol|hold|storage|ramsey)"
_PREP = "(?:preps?|preparations?|prepared?|init|initial|input|in|start)"
_MEAS = "(?:meas|measure|measurements?|readout|tomo|tomography|projection|analysis|m)"
_AXIS = "(?:basis|bases|axis|axes|pauli|observable|operator|direction)"
_COUNT = "(?:counts?|cnts?|cts|occurrences?|hits|events|clicks|tally)"
_NUMBER_OF = "(?:(?:n|num|no|nr|number|total) ?(?:of )?)"
_PROBABILITY = "(?:p|pr|probs?|probability|probabilities|pop|populations?|fraction|frac|percent)"
_EXPECTATION = "(?:expectation|expect|expval|exp|ev)(?: ?val(?:ue)?s?)?"
_NUMBERED = "(?: ?(?:id|index|idx|no|nr|num|number|name|label|#))?"
_SYNONYMS = {
    "time": rf"{_WAIT} ?(?:times?|duration|length)?|(?:t|time) ?{_WAIT}|tau|τ|durations?|xval"
    "|δ ?t|delta ?t",
    "repetitions": f"{_NUMBER_OF}?(?:repetitions|reps|gates|pulses)|depth|(?:sequence )?length",
    "prep": f"{_PREP} ?(?:states?|label|ket|basis)?|state ?{_PREP}|(?:psi|rho|ψ|ρ) ?(?:0|in)?",
    "meas": f"{_MEAS} ?(?:{_AXIS}|setting|label)|measure|{_AXIS}|basis ?{_MEAS}",
    "outcome": "results?|bits?|bit strings?|output|out|eigenvalues?|readout|measured"
    "|(?:final|measured|output|out|detected) ?(?:states?|bits?|value)"
    f"|{_MEAS} ?(?:outcomes?|results?)",
    "state": "states?",
    "count": f"(?:raw ?|{_NUMBER_OF})?{_COUNT}(?: ?raw)?",
    "frequency": "frequency|frequencies|freq",
    "shots": f"{_NUMBER_OF}?(?:shots|trials|samples|averages)|{_NUMBER_OF}avgs?"
    "|shots ?(?:total|per .+)|(?:n ?)?tot(?:al)?|total ?counts?|n|num|number|nshot",
    "probability": f"{_PROBABILITY}|rel(?:ative)? ?freq(?:uency)?",
    "expectation": f"{_EXPECTATION}|<(?:σ|sigma|o|p|m)>|polari[sz]ation",
    "mitigated": ".*(?:(?<!un)mitigated|(?<!un)corrected|quasi ?prob).*",
    "unit": f"(?:(?:times?|t|tau|{_WAIT}) ?)?units?",
    "qubits": f"(?:(?:physical|target) ?)?(?:qubits?|qbits?|qb|(?:qubit ?)?pair){_NUMBERED}",
    "repeat": "repeat",
    "shuffled": "shuffled",
    "name": "name",
    # These three only hint at what a column is for. Its cells decide.
    "system": f"(?:device|chip|backend|sample|ion|atom|spin|transmon|site|system|q){_NUMBERED}",
    "run": "(?:run|sweep|batch|job|repeats?|rep|repetition|replicate|trial|iteration|iter|round"
    f"|scan|pass|cycle|session|block|acquisition){_NUMBERED}",
    "clock": "(?:start ?)?(?:date|day|time ?stamp|date ?time)|clock",
    "index": "|unnamed.*|index.*|shot(?: ?(?:id|index|idx|no|nr|num|number|#))?",
}
# The last four are understood only to be refused, since laboratories differ on them.
_WORDS = (*(word for word in OUTCOME_WORDS if word.isalpha()), "bright", "dark", "up", "down")
_OUTCOME = "|".join(
    rf"(?:{one})(?:[ ,;]*(?:{one}))?" for one in ("[012]", "[+-]1?", "|".join(_WORDS))
)
_OUTCOME += r"|0x[0-3]|0b[01]{1,2}|[012]\.0"
_SIGNAL = "[iq]|iq|[mμu]?v|volts?|voltages?|signal|amp|amplitude|mag|magnitude|s21|real|imag|re|im"
_OF_SIGNAL = "avg|average|averaged|mean|raw|readout|demod|demodulated|quadrature|data"
_VOLTAGE = re.compile(rf"(?:(?:{_OF_SIGNAL}) ?)*(?:{_SIGNAL})(?: (?:{_SIGNAL}|{_OF_SIGNAL})| ?\d)*")
_QUBIT = r"(?:(?:qubit|qb|q) ?)?(\d{1,3}|(?<= )[ab])"
_ONE_AXIS = r"(?:(?:σ|\\?sigma|pauli|s)[ -]?)?([xyz])(?:[ -](?:basis|axis))?"
# Columns that come in families. The group says which outcome, axis or qubit a member is for.
_FAMILIES = {
    "count of": (
        rf"(?:(?:{_NUMBER_OF}?(?:{_COUNT}|shots)|{_NUMBER_OF}|c|#) ?(?:state )?)?"
        rf"({_OUTCOME})(?:s| state)?",
        rf"({_OUTCOME}) ?(?:state )?(?:{_COUNT}|shots)",
    ),
    "probability of": (
        rf"{_PROBABILITY} ?(?:of )?(?:state )?({_OUTCOME})(?: state)?",
        rf"({_OUTCOME}) (?:state )?{_PROBABILITY}",
    ),
    "expectation of": (rf"(?:{_EXPECTATION} ?)?<?{_ONE_AXIS}>?", rf"{_ONE_AXIS} {_EXPECTATION}"),
    "prep of": (rf"(?:{_PREP}(?: ?state)?|state) ?{_QUBIT}", rf"q(\d+) (?:{_PREP}|state)"),
    "meas of": (rf"(?:meas|measurement|(?:meas ?)?{_AXIS}) ?{_QUBIT}", rf"q(\d+) (?:meas|{_AXIS})"),
    "outcome of": (
        rf"(?:outcome|result|bit|out) ?{_QUBIT}",
        r"(?:qubit|q) ?(\d+)(?: (?:outcome|result|bit))?",
    ),
}
_LONGEST_HEADING, _LISTED_HEADINGS = 80, 8
STANDARD_COLUMNS = ("time", "prep", "meas", "outcome", "count")
# The detail of a heading that counts the repetitions of a gate.
REPETITIONS = "repetitions"
MAX_TITLE_LINES = 100
HINTS = ("", "system", "run", "clock", "index")
RESULT_ROLES = (
    "outcome",
    "outcome of",
    "count",
    "count of",
    "probability",
    "probability of",
    "expectation",
    "expectation of",
    "mitigated",
)
# A table needs one role from each entry. The first says how far the process had run.
_NEEDS = {
    "time": {"time"},
    "prep": {"prep", "prep of"},
    "meas": {"meas", "meas of", "expectation of"},
    "outcome": set(RESULT_ROLES),
}
# The ways to give the counts, best first. Those that a table has to spare are ignored.
_AMOUNTS = ("count", "count of", "probability", "probability of", "expectation", "expectation of")


@dataclass(frozen=True)
class Heading:
    """A heading, understood.

    Attributes:
        role: What the column holds. Empty if that is unknown.
        detail: The outcome, axis or qubit that a member of a family is for.
        unit: Its unit as written, if it gives one.
        standard: Whether it is one of the names that the documentation gives first.
    """

    role: str = ""
    detail: str = ""
    unit: str = ""
    standard: bool = False


@lru_cache(maxsize=1024)
def read_heading(cell: str) -> Heading:
    """The meaning of a heading."""
    text = clean(cell).lower().lstrip("# ").rstrip(":* ")
    if len(text) > _LONGEST_HEADING:
        return Heading()
    text = text.translate(str.maketrans("⟨〈⟩〉_", "<<>> "))
    words = " ".join(re.sub(r"\.|-(?!$)", " ", text).split())
    name, unit = _without_unit(text)
    for standard, patterns in ((True, _STANDARD), (False, _SYNONYMS)):
        for role, pattern in patterns.items():
            if role != "index" and re.fullmatch(pattern, words):
                return Heading(role, standard=standard)
            if role == "time" and unit and re.fullmatch(pattern, name):
                return Heading(role, unit=unit, standard=standard)
    if name == "dt":
        return Heading("dt", unit=unit)
    percent = "%" if "%" in text or "percent" in text else ""
    if member := _family_member(re.sub(r"[(\[]?(?:in )?%[)\]]?", "", text)):
        return Heading(*member, unit=percent)
    if re.fullmatch(_SYNONYMS["index"], words):
        return Heading("index")
    # A remark in brackets, as in "counts (raw)" or "probability [%]", leaves the role as it is.
    if (remark := re.fullmatch(r"(\w[\w ]*?) ?(?:[(\[].*[)\]]|%)", text)) and (
        role := read_heading(remark[1]).role
    ) in ("prep", "meas", "outcome", "state", "count", "shots", "probability", "expectation"):
        return Heading(role, unit=percent)
    return Heading()


def _without_unit(text: str) -> tuple[str, str]:
    """The name and the unit in ``wait [ns]``, ``t/us``, ``time in ms`` or ``delay ns``."""
    match = re.fullmatch(r"(.+?)(?:\s*[(\[/]| in )\s*(.*?)\s*[)\]]?", text)
    if not match:
        match = re.fullmatch(r"(.+?)[ ,-]+([^ ,-]+)", text) or re.fullmatch(r"(.+)([mμun]s)", text)
        if not (match and time_units.is_unit(match[2])):
            return text, ""
    return " ".join(match[1].replace("-", " ").split()), match[2] or "s"


def _family_member(text: str) -> tuple[str, str] | None:
    text = " ".join(re.sub(r"[|()\[\]'\"=]|>(?<![xyz]>)", " ", text).split())
    for role, patterns in _FAMILIES.items():
        for pattern in patterns:
            if match := re.fullmatch(pattern, text):
                return role, match[1]
    return None


class NoHeaderError(ValueError):
    """Nothing in these rows looks like the header of a counts table."""


@dataclass(frozen=True)
class Header:
    """The header of a table.

    Attributes:
        line: Its number.
        cells: Its text.
        headings: The part that each column plays. One that is not needed has the role ``spare``.
    """

    line: int
    cells: Sequence[str]
    headings: Sequence[Heading]

    def position(self, role: str) -> int:
        """The first column with a role."""
        return [heading.role for heading in self.headings].index(role)


def find_header(rows: Iterable[tuple[int, list[str]]], word: str) -> Header:
    """The header among the first rows of a table.

    Args:
        rows: Each with its number. A number recurs if a line can be split in several ways.
        word: What a row is called in a message.
    """
    found: Header | None = None
    nearest: tuple[int, list[str], list[str]] | None = None
    for line, cells in rows:
        if found and (line == found.line or len(cells) < len(_NEEDS) - 1):
            continue
        if found and _starts_with_digit(cells[found.position("time") :]):
            break
        headings = [read_heading(cell) for cell in cells]
        settled = _settle(cells, headings)
        roles = {heading.role for heading in settled}
        if missing := [need for need, options in _NEEDS.items() if not roles & options]:
            if len(missing) < (len(nearest[1]) if nearest else len(_NEEDS)):
                unknown = [clean(c) for c, h in zip(cells, settled, strict=True) if h.role in HINTS]
                nearest = line, missing, list(filter(None, unknown))
            continue
        # A title may happen to list such words, so only the standard header ends the search.
        found = Header(line, cells, settled)
        if {heading.role for heading in headings if heading.standard} >= set(STANDARD_COLUMNS):
            break
    if found:
        if fault := _fault(found):
            raise ValueError(f"{word} {found.line}: {fault}")
        return found
    line, missing, unknown = nearest or (0, list(_NEEDS), [])
    voltages = [cell for cell in unknown if _is_voltage(cell)] if "outcome" in missing else []
    error = ValueError if len(missing) < len(_NEEDS) - 1 else NoHeaderError
    if voltages:
        raise error(f"{word} {line}: {voltages[0]!r} looks like a readout signal. {CLASSIFY_FIRST}")
    if error is NoHeaderError:
        raise error(f"there is no header with the columns {', '.join(STANDARD_COLUMNS)}")
    raise error(f"{word} {line}: {_lacking(missing, unknown)}")


def _is_voltage(cell: str) -> bool:
    words = " ".join(re.findall(r"[^\W_]+", cell.lower()))
    return bool(_VOLTAGE.fullmatch(words) or re.search(r"[(\[][mμu]?v[)\]]", cell.lower()))


def _lacking(missing: Sequence[str], unknown: Sequence[str]) -> str:
    advice = f"the header lacks the column {', '.join(missing)}"
    if unknown:
        advice += f". If it is among {', '.join(map(repr, unknown[:_LISTED_HEADINGS]))}, rename it"
    if {"prep", "meas"} <= set(missing):
        advice += ". A T1 run has prep 1 and meas Z, and a Ramsey run has prep + and meas X"
    return advice


def _starts_with_digit(cells: Sequence[str]) -> bool:
    return bool(cells) and clean(cells[0])[:1].isdigit()


def _settle(cells: Sequence[str], found: Sequence[Heading]) -> list[Heading]:
    """The role of each heading, given the others."""
    headings = list(found)

    def has(*roles: str) -> bool:
        return any(heading.role in roles for heading in headings)

    def recast(old: str, new: str, *, standard_too: bool = True) -> None:
        for k, heading in enumerate(headings):
            if heading.role == old and (standard_too or not heading.standard):
                headings[k] = replace(heading, role=new)

    # A bare f may be a frequency, and is a level only beside g or e.
    bare = [re.sub(r"[\W_]", "", cell).lower() for cell in cells]
    if not {"g", "e", "gg", "ee"} & set(bare):
        for k in (k for k, cell in enumerate(bare) if re.fullmatch(r"[ge]?f[gef]?s?", cell)):
            headings[k] = Heading()
    # Beside "basis", and with nothing else to give the outcome, "measurement" is what was seen.
    axes = [k for k, heading in enumerate(headings) if heading.role == "meas"]
    if len(axes) == 2 and not has("outcome", "outcome of", "count of", "probability of"):
        for k in axes:
            if clean(cells[k]).lower().startswith("measurement") and headings[k].standard:
                headings[k] = Heading("outcome")
    for role in {heading.role for heading in headings if heading.standard}:
        recast(role, "", standard_too=False)
    # Repetitions stand in for the time. Beside one, they may well be the shots.
    for k, heading in enumerate(headings):
        if heading.role == REPETITIONS:
            role = "" if has("time") else "time"
            headings[k] = Heading(role, REPETITIONS, standard=heading.standard and bool(role))
    recast("state", "outcome" if has("prep", "prep of") and not has("outcome") else "state")
    recast("state", "" if has("prep", "prep of") else "prep")
    for role in ("prep", "meas", "outcome"):
        if has(role):
            recast(f"{role} of", "")
    if has("count of", "probability of"):
        recast("outcome of", "")
    # With nothing else to hold the counts, outcome_0 and outcome_1 do.
    bits = [cell for cell, each in zip(cells, headings, strict=True) if each.role == "outcome of"]
    is_per_qubit = has("prep of") and len(bits) == 2
    if not (has(*_AMOUNTS) or is_per_qubit or any("q" in cell.lower() for cell in bits)):
        recast("outcome of", "count of")
    recast("frequency", "spare" if has(*_AMOUNTS) else "count")

    usable = ["count", "probability"] if has("outcome", "outcome of") else list(_AMOUNTS)
    if has("count of", "probability of", "expectation") and not has("outcome", "outcome of"):
        recast("count", "spare")  # It can only be the total.
        usable.remove("probability")
    if has("meas", "meas of"):
        # Every axis is read out as Z after its rotation, so a lone <Z> is that of the row's axis.
        means = [k for k, each in enumerate(headings) if each.role == "expectation of"]
        is_readout = [headings[k].detail for k in means] == ["z"] and len(
            clean(cells[means[0]])
        ) > 1
        recast(
            "expectation of", "expectation" if is_readout and not has("expectation") else "spare"
        )
    best = next((role for role in usable if has(role)), None)
    for role in _AMOUNTS:
        if role != best:
            recast(role, "spare")
    if best:
        recast("mitigated", "")
    # Of several columns that may name the qubit, the first does. The cells decide on the rest.
    for k in [k for k, each in enumerate(headings) if each.role == "qubits"][1:]:
        if not headings[k].standard:
            headings[k] = Heading("system")
    return headings


def _fault(header: Header) -> str:
    """Why a header cannot be used, if it cannot."""
    seen: dict[tuple[str, str], str] = {}
    for cell, heading in zip(header.cells, header.headings, strict=True):
        key = heading.role, heading.detail
        if heading.role == "mitigated":
            return f"the column {clean(cell)!r} is not raw. {RAW_COUNTS}"
        is_vital = heading.standard or any(heading.role in each for each in _NEEDS.values())
        if key in seen and is_vital:
            return (
                f"the header has two columns for {' '.join(key).strip()}, "
                f"{seen[key]!r} and {clean(cell)!r}: rename one"
            )
        seen[key] = clean(cell)
    try:
        time_units.check(header.headings[header.position("time")].unit or "s")
    except ValueError as error:
        return str(error)
    return ""

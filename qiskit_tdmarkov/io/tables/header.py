"""Finding the header of a table, and settling which column plays which role."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from . import units
from .cells import clean
from .headings import Heading, read_heading
from .numerals import RAW_COUNTS

STANDARD_COLUMNS = ("time", "prep", "meas", "outcome", "count")
# The detail of a heading that counts the repetitions of a gate.
REPETITIONS = "repetitions"
MAX_TITLE_LINES = 100
HINTS = ("", "system", "run", "clock", "index")
# A table needs one role from each entry. The first says how far the process had run.
_NEEDS = {
    "time": {"time"},
    "prep": {"prep", "prep of"},
    "meas": {"meas", "meas of", "expectation of"},
    "outcome": {"outcome", "outcome of", "count", "count of", "probability", "probability of"}
    | {"expectation", "expectation of", "mitigated"},
}
# The ways to give the counts, best first. Those that a table has to spare are ignored.
_AMOUNTS = ("count", "count of", "probability", "probability of", "expectation", "expectation of")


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
    nearest: tuple[int, list[str]] | None = None
    for line, cells in rows:
        if found and (line == found.line or len(cells) < len(_NEEDS) - 1):
            continue
        if found and _starts_with_digit(cells[found.position("time") :]):
            break
        headings = [read_heading(cell) for cell in cells]
        settled = _settle(cells, headings)
        roles = {heading.role for heading in settled}
        if missing := [need for need, options in _NEEDS.items() if not roles & options]:
            if len(missing) < (len(nearest[1]) if nearest else len(_NEEDS) - 1):
                nearest = line, missing
            continue
        # A title may happen to list such words, so only the standard header ends the search.
        found = Header(line, cells, settled)
        if {heading.role for heading in headings if heading.standard} >= set(STANDARD_COLUMNS):
            break
    if found:
        if fault := _fault(found):
            raise ValueError(f"{word} {found.line}: {fault}")
        return found
    if nearest:
        raise ValueError(
            f"{word} {nearest[0]}: the header lacks the column {', '.join(nearest[1])}"
        )
    raise NoHeaderError(f"there is no header with the columns {', '.join(STANDARD_COLUMNS)}")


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
        units.check(header.headings[header.position("time")].unit or "s")
    except ValueError as error:
        return str(error)
    return ""

"""An explanation in plain words."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from textwrap import fill
from typing import TYPE_CHECKING

from uncertainties import UFloat

from ...support.units import quantity, unit_of
from ..causes.catalogue import KINDS, Cause
from ..parameters import as_seen, seen_only
from ..physical.own_terms import kind_and_qubit
from .layout import WIDTH, bullets, p_equals, paragraphs, table

if TYPE_CHECKING:
    from ..explanation import Explanation

ONE_QUADRATURE = (
    "The coherence was measured along one axis only, so frequencies have no sign, and the "
    "detuning could be swapped with half a splitting. Measure both X and Y to tell them apart."
)


def value_text(value: UFloat, unit: str, *, is_bound: bool = False) -> str:
    """A value with its error and unit, or as a lower bound."""
    if is_bound:
        return f"> {quantity(value.n, unit)}"
    if not math.isfinite(value.n):
        return "not determined"
    return quantity(value.n, unit, value.s)


def label(explanation: "Explanation") -> str:
    """A few words for a table or a map."""
    if not explanation.sought:
        return "not sought"
    if not explanation._is_named:
        return "ambiguous" if explanation.ambiguous else "unexplained"
    return _names(explanation.causes, explanation) or "none"


def sentence(explanation: "Explanation") -> str:
    """What was found, and how far to trust it."""
    if not explanation.sought:
        return "No cause was sought."
    names = _names(explanation.causes, explanation)
    if explanation.complete and not names:
        return "No cause is needed: one constant Lindbladian fits."
    if explanation.complete:
        return (
            f"Cause: {names}. With that beside one constant Lindbladian, the data fit within "
            f"noise ({p_equals(explanation.p_value)})."
        )
    # A model that fails must not be said to remove all of the misfit.
    share = f"{100 * min(explanation.explained, 0.999):.3g}%"
    if explanation.approximate:
        return (
            f"Cause: {names}. That explains {share} of the constant fit's misfit, and leaves a gap "
            f"of {explanation.gap:.2g} rms in probability, which is more than noise."
        )
    if explanation.ambiguous:
        closest = names or _names(explanation.rivals[0], explanation)
        return (
            f"No cause can be named. The closest is {closest}, which fits, but so do rates that "
            "simply change in time. Longer delays would show whether the signal returns."
        )
    nothing = f"No cause in the list ({', '.join(map(_name, KINDS))}) explains the data."
    if not names:
        return nothing
    return (
        f"{nothing} The closest is {names}, which removes {share} of the constant fit's misfit "
        "but fails its own test, so do not quote it as the cause."
    )


def cause_rows(explanation: "Explanation") -> list[tuple[str, str]]:
    """A row for each cause, and for each rival."""
    prefix = "" if explanation._is_named else "closest: "
    rows = [
        (prefix + _names([cause], explanation), _parameters(cause)) for cause in explanation.causes
    ]
    for rival in explanation.rivals:
        each = (f"{_names([cause], explanation)} with {_parameters(cause)}" for cause in rival)
        rows.append(("fits as well", "; ".join(each)))
    return rows


def own_rows(explanation: "Explanation") -> list[tuple[str, str]]:
    """A row for each of `shown_parameters`."""
    of_curves, bounded = seen_only(explanation.parameters), explanation.lower_bounds
    return [
        (
            name + " without causes" * (bool(explanation.causes) and name not in of_curves),
            value_text(value, unit_of(name), is_bound=name in bounded),
        )
        for name, value in shown_parameters(explanation).items()
    ]


def shown_parameters(explanation: "Explanation") -> dict[str, UFloat]:
    """The qubits' parameters, less what a curve shows where that is just their own."""
    values = explanation.parameters
    same = {as_seen(n) for n in values if str(values[n]) == str(values.get(as_seen(n)))}
    return {name: each for name, each in values.items() if name not in same & seen_only(values)}


def trend_note(term: str, num_qubits: int) -> str:
    """What to say of a term that changes over the sweep."""
    kind, _ = kind_and_qubit(term)
    return (
        f"The {term if num_qubits > 1 else kind} changes over the sweep. The parameters give its "
        "mean, and their errors cover the change."
    )


def advice(
    causes: Sequence[Cause], narrow: Mapping[str, UFloat], *, has_rivals: bool
) -> Iterator[str]:
    """What the data cannot tell apart, and which run would.

    Args:
        causes: What was found.
        narrow: Lifetimes, with the errors that they would have if what was not seen is absent.
        has_rivals: Whether other causes fit as well.
    """
    yield from (KINDS[kind].advice for kind in dict.fromkeys(cause.kind for cause in causes))
    if has_rivals:
        yield (
            "Other causes fit as well, and would give other values of T1 and T2. Longer delays "
            "tell a slow beat from a spread, all four preparations tell a defect from a beat, and "
            "more delays tell a beat from its aliases."
        )
    for name, value in narrow.items():
        yield (
            f"The error of {name} allows for a cause that switches or relaxes too slowly to be "
            f"seen. Without that, {name} is {value_text(value, 's')}."
        )


def as_text(explanation: "Explanation") -> str:
    """An explanation by itself."""
    rows = table(cause_rows(explanation) + own_rows(explanation))
    return paragraphs([fill(sentence(explanation), WIDTH)], rows, bullets(explanation.notes))


def _name(kind: str) -> str:
    return kind.replace("_", "-")


def _names(causes: Sequence[Cause], explanation: "Explanation") -> str:
    is_pair = len(explanation.own.effects) > 1
    counts = Counter((cause.kind, cause.qubit) for cause in causes)
    return " + ".join(
        (f"{count} {_name(kind)}s" if count > 1 else _name(kind)) + (f" on q{qubit}" * is_pair)
        for (kind, qubit), count in counts.items()
    )


def _parameters(cause: Cause) -> str:
    """The cause's size, and those of its other parameters that the data tell from zero."""
    units = KINDS[cause.kind].units
    return ", ".join(
        f"{name} {value_text(value, units[name])}"
        for k, (name, value) in enumerate(cause.parameters.items())
        if k < 2 or abs(value.n) > 2 * value.s
    )

"""The few qubits and couplers of a device that stand out, and why."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from uncertainties import UFloat

from ..support.units import quantity
from .findings import Findings
from .layout import value_text
from .verdict import Verdict

Couplings = Mapping[tuple[int, int], UFloat]
# What stands out, and why.
Item = tuple[str, str]

# A value stands out if it is this many times worse than the median, by this many errors.
_TIMES_WORSE, _SIGMAS = 3.0, 4.0
# A finding on more qubits than this is a trait of the device, and gets one line. That line
# names up to this many of them.
_FEW, _NAMED = 5, 25


def attention(reports: Sequence[Findings], couplers: Couplings, strays: Couplings) -> list[Item]:
    """Couplings first, then qubits, and last what many qubits share."""
    items = [
        (_pair(pair), f"A stray ZZ of {value_text(zz, 'Hz')}, though they share no coupler.")
        for pair, zz in _strongest_first(strays)
    ]
    items += _odd_couplers(couplers)

    alike: dict[tuple[Verdict, str], list[Findings]] = defaultdict(list)
    for report in reports:
        if report.verdict != Verdict.TIME_INDEPENDENT:
            is_decided = report.verdict != Verdict.INCONCLUSIVE
            alike[report.verdict, report.explanation.label * is_decided].append(report)
    groups = [
        (
            f"Each is {verdict}{f' (cause: {label})' * bool(label)}",
            {_qubit(r): _finding(r) for r in group},
        )
        for (verdict, label), group in alike.items()
    ]
    groups += [_short_lived(reports, name) for name in ("T1", "T2_star")]

    reasons: dict[int, list[str]] = defaultdict(list)
    shared = []
    for summary, members in sorted(groups, key=lambda group: len(group[1])):
        if len(members) <= _FEW:
            for qubit, reason in members.items():
                reasons[qubit].append(reason)
        else:
            named = ", ".join(map(str, members)) if len(members) <= _NAMED else "see the table"
            shared.append((f"{len(members)} qubits", f"{summary}: {named}."))
    return items + [(f"qubit {q}", " ".join(why)) for q, why in sorted(reasons.items())] + shared


def _qubit(report: Findings) -> int:
    return (report.series.physical_qubits or (0,))[0]


def _pair(pair: tuple[int, int]) -> str:
    return f"qubits {pair[0]} and {pair[1]}"


def _strongest_first(couplings: Couplings) -> list[tuple[tuple[int, int], UFloat]]:
    return sorted(couplings.items(), key=lambda each: -abs(each[1].n))


def _odd_couplers(couplers: Couplings) -> Iterator[Item]:
    known = {pair: zz for pair, zz in couplers.items() if math.isfinite(zz.s)}
    median = float(np.median([abs(zz.n) for zz in known.values()] or [0]))
    for pair, zz in _strongest_first(known):
        if abs(zz.n) - _SIGMAS * zz.s > _TIMES_WORSE * median:
            usual = f"the median size is {_rough(median, 'Hz')}"
            yield _pair(pair), f"A ZZ of {value_text(zz, 'Hz')}, where {usual}."
    for pair in sorted(couplers.keys() - known.keys()):
        yield _pair(pair), "Their ZZ could not be measured. Check their pulses and readout."


def _finding(report: Findings) -> str:
    if report.verdict == Verdict.INCONCLUSIVE:
        return f"It has no verdict. {report.reason}"
    explanation = report.explanation
    if explanation._is_named and explanation.causes:
        rows = explanation._cause_rows()[: len(explanation.causes)]
        why = "; ".join(f"{name} with {values}" for name, values in rows)
    elif report.varying:
        why = f"{', '.join(report.varying)} changes with the delay"
    else:
        why = "no listed cause explains it"
    return f"It is {report.verdict}: {why}."


def _short_lived(reports: Sequence[Findings], name: str) -> tuple[str, dict[int, str]]:
    """What to say of all the qubits on which a lifetime is short, and of each, shortest first."""
    values = {_qubit(each): each.explanation.parameters.get(name) for each in reports}
    known = {q: each for q, each in values.items() if each is not None and math.isfinite(each.s)}
    median = float(np.median([each.n for each in known.values()] or [0]))
    usual = _rough(median, "s")
    return f"Each has a {name} far below the median of {usual}, shortest first", {
        qubit: f"Its {name} is {value_text(value, 's')}, where the median is {usual}."
        for qubit, value in sorted(known.items(), key=lambda each: each[1].n)
        if (value.n + _SIGMAS * value.s) * _TIMES_WORSE < median
    }


def _rough(value: float, unit: str) -> str:
    return quantity(float(f"{value:.2g}"), unit)

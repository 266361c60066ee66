"""A report in a few lines, for a terminal or a notebook."""

import math
from html import escape
from textwrap import fill, wrap

import numpy as np

from ..algebra.basis import to_transfer
from ..data.likelihoods import observe
from ..support.units import quantity, unit_of
from .findings import Findings
from .layout import WIDTH, bullets, p_text, paragraphs, table, value_text
from .verdict import Verdict
from .wandering import Scatter

_MAX_VIOLATIONS = 3
_TESTS = {
    "constant": "one Lindbladian",
    "piecewise": "one for each interval",
    "divisible": "any CP-divisible process",
    "drift": "repeats agree to shot noise",
    "spam": "static, uncorrelated SPAM",
}
_PASS = "Markovian means CP-divisible at the sampled $times, and a pass is absence of evidence."
_CAVEATS = {
    Verdict.TIME_INDEPENDENT: _PASS,
    Verdict.TIME_DEPENDENT: f"{_PASS} $Spread also passes as time-dependent.",
    Verdict.NON_MARKOVIAN: "With enough shots every device fails: weigh the effect size.",
}
_NEXT = {
    "time_dependent": (
        "Next, measure longer delays, with repeats=2: a signal that returns would show memory, and "
        "the two sweeps would show whether the change comes back the same."
    ),
    "non_markovian": (
        "Next, repeat the run with the neighbours held in 0, and then under decoupling with "
        "RepeatedGateTomography: the one that removes the memory points to its source."
    ),
}
_NEXT_FOR_A_GATE = {
    "time_dependent": (
        "Next, repeat the run with a pause in the block, and with repeats=2: heating and pulse "
        "tails ease with a pause, and an angle that differs from shot to shot does not."
    ),
    "non_markovian": (
        "Next, repeat the run with a short pause in the block, and then with the neighbours held "
        "in 0: coherent leakage changes with the pause, and a spectator with its state."
    ),
}


def parameter_text(report: Findings, name: str) -> str:
    """A parameter with its error and unit, or as a bound."""
    is_bound = name in report.lower_bounds
    return value_text(report.parameters[name], unit_of(name), is_bound=is_bound)


def _heading(report: Findings) -> tuple[str, str]:
    series = report.series
    qubits = series.physical_qubits
    where = f"qubits {list(qubits)}" if qubits else f"{series.num_qubits} qubit(s)"
    if series.name:
        where = f"{series.name}, {where}"
    wording, times = series._wording, report.times
    scope = f"{where}, {len(times)} {wording.word('delays')}, {wording.span(times[0], times[-1])}"
    meaning = f"{report.verdict.meaning} {report.reason or wording.say(_CAVEATS[report.verdict])}"
    return f"{report.verdict}  (alpha = {report.options.alpha:g}; {scope})", meaning


def _seeks_cause(report: Findings) -> bool:
    return bool(report.explanation.causes) or report.p_values["constant"] < report.options.alpha


def _cause(report: Findings) -> str:
    """What explains the data, where a constant Lindbladian does not."""
    explanation = report.explanation
    if not _seeks_cause(report):
        return ""
    if explanation._is_named and report.verdict is Verdict.INCONCLUSIVE:
        return f"{explanation._sentence()} The doubt above applies to this too."
    return explanation._sentence()


def _notes(report: Findings) -> list[str]:
    advice = next_step(report.verdict, of_gate=report.series.gate is not None)
    return [*report.explanation.notes, *report.notes, *filter(None, [advice])]


def _rows(report: Findings) -> list[tuple[str, str]]:
    explanation = report.explanation
    holds = _seeks_cause(report) and explanation._has_numbers
    rows = explanation._own_rows() + explanation._cause_rows() if holds else []
    rows += [
        (f"p, {_TESTS[name]}", p_text(value))
        for name, value in report.p_values.items()
        if not math.isnan(value)
    ]
    if not math.isnan(report.effect_size):
        rows.append(("effect size", effect_row(report)))
    if report.verdict is Verdict.TIME_INDEPENDENT and not math.isnan(report.detection_limit):
        rows.append(
            ("excluded", f"any departure of {report.detection_limit:.2g} rms in probability")
        )
    if scatter := scatter_row(report.scatter):
        rows.append(("scatter", scatter))
    constant = [(name, parameter_text(report, name)) for name in report.parameters]
    if holds and report.p_values["constant"] >= report.options.alpha:
        rows += [(n + " with leakage", text) for n, text in constant if n.endswith("infidelity")][
            :1
        ]
    elif holds:  # The constant fit's T2 then means nothing, and should not catch the eye.
        rows.append(("constant fit, which fails", ", ".join(map(" ".join, constant))))
    else:
        rows += constant + explanation._cause_rows()
    if report.series.duration:
        rows.append(("one repetition", quantity(report.series.duration, "s")))
    if report.varying:
        rows.append(("terms that vary", ", ".join(report.varying)))
    span = report.series._wording.span
    violations = [
        f"{span(*ends)}, {rate} < 0" if rate else span(*ends)
        for ends, rate in zip(report.violations, report.negative_rates, strict=True)
    ]
    if len(violations) > _MAX_VIOLATIONS:
        violations[_MAX_VIOLATIONS:] = [f"and {len(violations) - _MAX_VIOLATIONS} more"]
    return rows + [("" if k else "not divisible in", text) for k, text in enumerate(violations)]


def as_text(report: Findings) -> str:
    """Plain text."""
    heading, meaning = _heading(report)
    parts = (
        [f"Verdict: {heading}", fill(meaning, WIDTH)],
        wrap(_cause(report), WIDTH),
        table(_rows(report)),
        bullets(_notes(report)),
    )
    return paragraphs(*parts)


def as_html(report: Findings) -> str:
    """HTML that takes its colours from the notebook."""
    heading, meaning = map(escape, _heading(report))
    cell = '<td style="text-align:left">{}</td>'.format
    rows = "".join(f"<tr>{cell(escape(a))}{cell(escape(b))}</tr>" for a, b in _rows(report))
    notes = "".join(f"<li>{escape(note)}</li>" for note in _notes(report))
    cause = f"<p>{escape(_cause(report))}</p>" if _cause(report) else ""
    return (
        f"<p><b>Verdict: {heading}</b><br>{meaning}</p>{cause}<table>{rows}</table><ul>{notes}</ul>"
    )


def next_step(verdict: str, *, of_gate: bool) -> str:
    """What to measure after a finding; empty for any other verdict."""
    return (_NEXT_FOR_A_GATE if of_gate else _NEXT).get(verdict, "")


def scatter_row(scatter: Scatter) -> str:
    """The size of the scatter, for the table of a summary; empty if none was sought."""
    if math.isnan(scatter.size):
        return ""
    if not scatter.size:
        return f"none found beyond shot noise, which is {scatter.shot_noise:.2g} rms"
    return f"{scatter.size:.2g} rms in probability, beside {scatter.shot_noise:.2g} of shot noise"


def effect_row(report: Findings) -> str:
    """The effect size, the shot noise, and the size of all the noise that the sweep shows."""
    text = f"{report.effect_size:.4f} rms in probability, beyond Markovian"
    whole = report.series._wording.word("whole_noise")
    scales = {"shot noise": report.scatter.shot_noise, whole: _whole_change(report)}
    known = [f"{size:.2g} of {name}" for name, size in scales.items() if not math.isnan(size)]
    return f"{text}, beside {' and '.join(known)}" if known else text


def _whole_change(report: Findings) -> float:
    """The rms gap in outcome probability between the snapshots and qubits that have no noise."""
    snapshots = to_transfer(report.snapshots)
    data = observe(report.series)
    ideal = data.clock.frames()
    measured = ideal.copy()
    measured[-len(snapshots) :] = snapshots
    change = data.predict(measured - ideal, data.spam.ideal)
    return float(np.sqrt(np.mean(data.gaps(data.values + change) ** 2)))

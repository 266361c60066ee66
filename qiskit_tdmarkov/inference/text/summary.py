"""A report in a few lines, for a terminal or a notebook."""

import math
from html import escape
from textwrap import fill

from ...support.units import quantity, span, unit_of
from ..findings import Findings
from ..verdict import Verdict

_WIDTH = 88
_MAX_VIOLATIONS = 3
_TESTS = {
    "constant": "one Lindbladian",
    "piecewise": "one for each interval",
    "divisible": "any CP-divisible process",
    "drift": "no drift between jobs",
    "spam": "static, uncorrelated SPAM",
}
_PASS = "Markovian means CP-divisible at the sampled times, and a pass is absence of evidence."
_CAVEATS = {
    Verdict.TIME_INDEPENDENT: _PASS,
    Verdict.TIME_DEPENDENT: f"{_PASS} Quasi-static frequency noise also passes as time-dependent.",
    Verdict.NON_MARKOVIAN: "With enough shots every device fails: weigh the effect size.",
}


def parameter_text(report: Findings, name: str) -> str:
    """A parameter with its error and unit, or as a bound."""
    value = report.parameters[name]
    if name in report.lower_bounds:
        return f"> {quantity(value.n, unit_of(name))}"
    return "not determined" if math.isnan(value.n) else quantity(value.n, unit_of(name), value.s)


def _heading(report: Findings) -> tuple[str, str]:
    series = report.series
    qubits = series.physical_qubits
    where = f"qubits {list(qubits)}" if qubits else f"{series.num_qubits} qubit(s)"
    scope = f"{where}, {len(report.times)} delays, {span(report.times[0], report.times[-1])}"
    meaning = f"{report.verdict.meaning} {report.reason or _CAVEATS[report.verdict]}"
    return f"{report.verdict}  (alpha = {report.options.alpha:g}; {scope})", meaning


def _rows(report: Findings) -> list[tuple[str, str]]:
    rows = [
        (f"p, {_TESTS[name]}", f"{value:.2g}" if value > 1e-15 else "< 1e-15")
        for name, value in report.p_values.items()
        if not math.isnan(value)
    ]
    if not math.isnan(report.effect_size):
        rows.append(
            ("effect size", f"{report.effect_size:.4f} rms in probability, beyond Markovian")
        )
    rows += [(name, parameter_text(report, name)) for name in report.parameters]
    if report.varying:
        rows.append(("terms that vary", ", ".join(report.varying)))
    violations = [
        f"{span(*ends)}, {rate} < 0"
        for ends, rate in zip(report.violations, report.negative_rates, strict=True)
    ]
    if len(violations) > _MAX_VIOLATIONS:
        violations[_MAX_VIOLATIONS:] = [f"and {len(violations) - _MAX_VIOLATIONS} more"]
    return rows + [("" if k else "not divisible in", text) for k, text in enumerate(violations)]


def as_text(report: Findings) -> str:
    """Plain text."""
    (heading, meaning), rows = _heading(report), _rows(report)
    column = max(len(label) for label, _ in rows) + 4
    table = [
        fill(
            text, _WIDTH, initial_indent=f"  {label}".ljust(column), subsequent_indent=" " * column
        )
        for label, text in rows
    ]
    notes = [
        fill(note, _WIDTH, initial_indent="- ", subsequent_indent="  ") for note in report.notes
    ]
    parts = [f"Verdict: {heading}", fill(meaning, _WIDTH)], table, notes
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def as_html(report: Findings) -> str:
    """HTML that takes its colours from the notebook."""
    heading, meaning = map(escape, _heading(report))
    cell = '<td style="text-align:left">{}</td>'.format
    rows = "".join(f"<tr>{cell(escape(a))}{cell(escape(b))}</tr>" for a, b in _rows(report))
    notes = "".join(f"<li>{escape(note)}</li>" for note in report.notes)
    return f"<p><b>Verdict: {heading}</b><br>{meaning}</p><table>{rows}</table><ul>{notes}</ul>"

"""The terms of the generator against time."""

import numpy as np
from matplotlib.axes import Axes

from ..inference.report import Report
from ..support.units import scale_for, unit_of
from .style import BLUE, DENSE, GREY, ORANGE, VERMILION, Style, tidy

_USUAL = {
    1: ("H[X]", "H[Y]", "H[Z]", "rate[-]", "rate[+]", "rate[Z]"),
    2: ("H[IZ]", "H[ZI]", "H[ZZ]", "rate[I-]", "rate[-I]", "rate[IZ]", "rate[ZI]"),
}
_MAX_PANELS = 9


def shown_terms(report: Report, prefix: str = "") -> list[str]:
    """The terms that any idle qubit has, then those that go negative or vary."""
    notable = [*report.negative_rates, *report.varying, "rate[J]"]
    names = dict.fromkeys([*_USUAL[report.series.num_qubits], *notable])
    chosen = [name for name in names if name.startswith(prefix) and name in report.terms]
    return sorted(chosen[:_MAX_PANELS], key=lambda name: name.startswith("rate"))


def _symbol(name: str) -> str:
    kind, label = name.rstrip("]").split("[")
    if kind == "H":
        return f"$h_{{{label}}}$"
    operators = label.replace("-", r"\sigma^-").replace("+", r"\sigma^+")
    return rf"$\gamma_{{{operators}}}$"


def draw_term(axes: Axes, report: Report, name: str, style: Style) -> None:
    """Draw a term with its standard error, the constant fit, and the spans that violate."""
    known = ~np.isinf(report.terms[name].errors)
    values, errors = (np.where(known, each, np.nan) for each in report.terms[name])
    errors, constant = np.nan_to_num(errors), _constant_value(report, name)
    # A few wild intervals must not flatten all the others.
    low, high = np.nanquantile(
        [[*(values - errors), constant], [*(values + errors), constant]], [0.02, 0.98], axis=1
    ).diagonal()
    if name.startswith("rate"):
        low, high = min(low, 0), max(high, 0)
    factor, unit = scale_for(max(abs(low), abs(high)), unit_of(name))
    time_factor, time_unit = scale_for(report.times[-1], "s")
    edges, colour = report.times / time_factor, style.get("piecewise", "color", BLUE)

    band = (np.repeat(values + sign * errors, 2) / factor for sign in (-1, 1))
    axes.fill_between(np.repeat(edges, 2)[1:-1], *band, color=colour, alpha=0.25, linewidth=0)
    width = 1.2 if len(edges) < DENSE else 0.4
    axes.plot(
        np.repeat(edges, 2)[1:-1], np.repeat(values, 2) / factor, color=colour, linewidth=width
    )
    if len(edges) >= DENSE:
        trend = _running_mean(values, np.diff(edges)) / factor
        axes.plot((edges[1:] + edges[:-1]) / 2, trend, color=ORANGE, linewidth=1.2)
    axes.axhline(
        constant / factor,
        color=style.get("constant", "color", "black"),
        linestyle="--",
        linewidth=0.9,
    )
    if name.startswith("rate"):
        axes.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    for ends, rate in zip(report.violations, report.negative_rates, strict=True):
        if rate == name:
            axes.axvspan(
                *np.divide(ends, time_factor),
                color=style.get("violation", "color", VERMILION),
                alpha=0.25,
                linewidth=0,
                zorder=0,
            )
    margin = 0.2 * (high - low) or factor
    axes.set_ylim((low - margin) / factor, (high + margin) / factor)
    axes.set_xlim(edges[0], edges[-1])
    tidy(axes, f"Time ({time_unit})", f"{_symbol(name)} ({unit})")


def _running_mean(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The errors of neighbouring intervals are opposite, so they largely cancel in a mean."""
    window, weights = np.ones(len(values) // 12 | 1), lengths * ~np.isnan(values)
    totals = np.convolve(weights * np.nan_to_num(values), window, "same")
    covered = np.convolve(weights, window, "same")
    # A gap breaks the cancellation.
    return np.where(
        covered > 0.9 * np.convolve(lengths, window, "same"), totals, np.nan
    ) / covered.clip(1e-300)


def _constant_value(report: Report, name: str) -> float:
    form, label = report.constant.canonical_form(), name.rstrip("]").split("[")[1]
    if name.startswith("H"):
        return form.pauli_terms[label] / (2 * np.pi)
    overlaps = np.tensordot(form.jump_operators, report.jump_operators[label].conj())
    return float(form.rates @ np.abs(overlaps) ** 2)

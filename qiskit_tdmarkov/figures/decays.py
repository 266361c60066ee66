"""Measured expectation values, with both models over them."""

from dataclasses import dataclass
from functools import reduce
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..inference.fitting.spam import ideal_states
from ..inference.model import Model
from ..inference.report import Report
from ..inference.series import MEASUREMENTS, ChannelSeries, CountSeries, Series
from ..support.units import scale_for
from .style import BLUE, DENSE, FONT_SIZE, GREEN, ORANGE, Style, tidy

_PREFERRED = (("Z-", "Z"), ("X+", "X"), ("X+", "Y"))
_LOOKS = ((BLUE, "o"), (ORANGE, "s"), (GREEN, "^"))
_CURVE_POINTS = 1000


@dataclass(frozen=True)
class _Trace:
    """One qubit's expectation value along an axis, after one joint preparation."""

    states: tuple[str, ...]  # Qubit 0 first.
    qubit: int
    axis: str

    @property
    def preparation(self) -> str:
        return "".join(reversed(self.states))

    def measured(self, series: Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, values and standard errors."""
        if isinstance(series, CountSeries):
            axes = np.array([label[-1 - self.qubit] for label in series.measurements])
            rows = (np.array(series.preparations) == self.preparation) & (axes == self.axis)
            times, index = np.unique(series.delays[rows], return_inverse=True)
            signs = 1 - 2 * (np.arange(series.counts.shape[1]) >> self.qubit & 1)
            shots = np.bincount(index, series.counts[rows].sum(axis=1))
            values = np.bincount(index, series.counts[rows] @ signs) / shots
            return times, values, np.sqrt((1 - values**2 + 1 / shots) / shots)
        assert isinstance(series, ChannelSeries)
        row = (1 + MEASUREMENTS.index(self.axis)) * 4**self.qubit
        state = reduce(np.kron, ideal_states(self.states[::-1]).T)
        values = series.transfer_matrices[:, row] @ state
        if series.stderr is not None:
            return series.times, values, np.sqrt(series.stderr[:, row] ** 2 @ state**2)
        pooled = np.inf if series.shots is None else series.shots * 3 ** (series.num_qubits - 1)
        return series.times, values, np.sqrt((1 - values**2).clip(0) / pooled)

    def predicted(self, model: Model, channels: np.ndarray) -> np.ndarray:
        states = [
            model.states[q, model.preparations.index(each)] for q, each in enumerate(self.states)
        ]
        zero, one = model.effects[self.qubit, MEASUREMENTS.index(self.axis)]
        observables = [zero - one if q == self.qubit else np.eye(2) for q in range(len(states))]
        state, observable = (reduce(np.kron, each[::-1]).ravel() for each in (states, observables))
        return (channels @ state @ observable.conj()).real


def _traces(series: Series, qubit: int) -> list[_Trace]:
    """Relaxation and both quadratures of precession, or the nearest that was measured."""
    width = series.num_qubits
    wanted = [
        _Trace(tuple(state if q == qubit else "Z+" for q in range(width)), qubit, axis)
        for state, axis in _PREFERRED
    ]
    if not isinstance(series, CountSeries):
        return wanted
    present = {
        _Trace(
            tuple(prep[k : k + 2] for k in range(0, 2 * width, 2))[::-1], qubit, meas[-1 - qubit]
        )
        for prep, meas in set(zip(series.preparations, series.measurements, strict=True))
    }
    others = (
        sorted(
            present - set(wanted), key=lambda each: (-np.ptp(each.measured(series)[1]), str(each))
        )
        if set(wanted) - present
        else []
    )
    return [*(each for each in wanted if each in present), *others][: len(_PREFERRED)]


def draw_decays(panels: list[Axes], report: Report, qubit: int, style: Style) -> None:
    """Draw one qubit's decays: the constant model dashed, the piecewise one solid.

    The traces share one panel, or have one each.
    """
    factor, unit = scale_for(report.times[-1], "s")
    grid = np.union1d(np.linspace(0, report.times[-1], _CURVE_POINTS), report.times)
    curves = [(model, model.from_zero(grid)) for model in (report.constant, report.piecewise)]
    size = 3.5 if len(report.times) < DENSE else 1.6
    for trace, (colour, symbol), axes in zip(
        _traces(report.series, qubit), _LOOKS, cycle(panels), strict=False
    ):
        name = f"{trace.preparation} {trace.axis}"
        colour = style.get(name, "color", colour)
        times, values, errors = trace.measured(report.series)
        axes.errorbar(
            times / factor,
            values,
            errors,
            fmt=style.get(name, "symbol", symbol),
            color=colour,
            markersize=size,
            elinewidth=size / 5,
            label=style.get(
                name, "label", f"{trace.preparation.replace('-', '−')} → ⟨{trace.axis}⟩"
            ),
        )
        for (model, channels), dashes in zip(curves, ("--", "-"), strict=True):
            axes.plot(
                grid / factor, trace.predicted(model, channels), dashes, color=colour, linewidth=0.9
            )
    qubits = report.series.physical_qubits or range(report.series.num_qubits)
    for axes in panels:
        axes.set_ylim(-1.08, 1.08)
        tidy(axes, f"Delay ({unit})" * (axes is panels[-1]), "")
        if axes.lines:
            place: dict[str, Any] = {
                "loc": "lower center",
                "bbox_to_anchor": (0.5, 1),
                "borderaxespad": 0,
            }
            place |= {"handletextpad": 0.1, "columnspacing": 0.8}
            axes.legend(fontsize=FONT_SIZE - 1, frameon=False, ncols=3, **place)
    label = f"Expectation value, qubit {qubits[qubit]}"
    panels[len(panels) // 2].set_ylabel(label, fontsize=FONT_SIZE)

"""Residuals as a grid of boxes, one for each setting and delay."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .misfit import PlottedResiduals
from .style import DENSE, FONT_SIZE, OUTLIER, tidy
from .time_axis import TimeAxis

_FULL_COLOUR = 5  # In standard errors.
# Without a noise level, colours span at least this much, so that rounding does not show.
_LEAST_RANGE = 1e-3
_ROW_HEIGHT, _GROUP_HEIGHT, _MARGINS = 0.1, 0.16, 0.55  # In inches.
_UNMEASURED = "#BBBBBB"
# More boxes than this are stored as an image, even in a PDF or an SVG.
_MOST_VECTOR_BOXES = 600
_TICKS_AN_INCH = 1.7


def _is_pair(residuals: PlottedResiduals) -> bool:
    return len(residuals.measurements[0]) > 1


def _is_in_blocks(residuals: PlottedResiduals) -> bool:
    """A pair has too many settings to label a row each, so few delays go side by side."""
    return _is_pair(residuals) and residuals.values.shape[2] < DENSE


def residuals_height(residuals: PlottedResiduals) -> float:
    """The height in inches at which every label can be read."""
    if _is_pair(residuals):
        each = _ROW_HEIGHT if _is_in_blocks(residuals) else _GROUP_HEIGHT
        rows = len(residuals.preparations) * each
    else:
        rows = np.isfinite(residuals.values).any(axis=2).sum() * _ROW_HEIGHT
    return max(rows, 6 * _ROW_HEIGHT) + _MARGINS


def draw_residuals(
    axes: Axes, residuals: PlottedResiduals, times: np.ndarray, clock: TimeAxis, width: float
) -> None:
    """Draw the boxes in a panel of about this width in inches, with outliers ringed."""
    if _is_in_blocks(residuals):
        values, outlying = _in_blocks(axes, residuals, times, clock)
    else:
        values, outlying = _in_rows(axes, residuals, clock)
        stride = int(np.ceil(len(times) / (_TICKS_AN_INCH * width)))
        shown = times[::stride] / clock.factor
        labels = [f"{each:.0f}" if each >= 100 else f"{each:.3g}" for each in shown]
        axes.set_xticks(np.arange(len(times))[::stride] + 0.5, labels)

    limit = _FULL_COLOUR if residuals.standardised else max(np.nanmax(np.abs(values)), _LEAST_RANGE)
    boxes = axes.pcolormesh(
        values,
        cmap=colormaps["RdBu_r"].with_extremes(bad=_UNMEASURED),
        vmin=-limit,
        vmax=limit,
        rasterized=values.size > _MOST_VECTOR_BOXES,
    )
    rows, columns = np.nonzero(outlying)
    if rows.size:
        # The white ring shows on the darkest boxes.
        halo = OUTLIER | {"markeredgecolor": "white", "markeredgewidth": 2}
        for look in (halo, OUTLIER):
            axes.plot(columns + 0.5, rows + 0.5, clip_on=False, zorder=4, **look)
    axes.set(xlim=(0, values.shape[1]), ylim=(len(values), 0))
    axes.tick_params(axis="y", length=0, labelsize=FONT_SIZE - 2)
    axes.spines[:].set(visible=True, linewidth=0.5)
    title = f"Residuals from the {residuals.fit.label}: rms {residuals.rms:#.2g}"
    axes.set_title(title + " σ" * residuals.standardised, fontsize=FONT_SIZE - 1, pad=3)

    scale = axes.inset_axes((1 + 0.06 / width, 0, 0.09 / width, 1))
    bar = axes.figure.colorbar(boxes, cax=scale, ticks=MaxNLocator(5, symmetric=True))
    label = "Data − fit" + " (σ)" * residuals.standardised
    bar.set_label(label, fontsize=FONT_SIZE - 1, labelpad=1)
    scale.tick_params(labelsize=FONT_SIZE - 2, length=2, pad=1)
    scale.yaxis.get_offset_text().set_fontsize(FONT_SIZE - 2)
    scale.spines[:].set_linewidth(0.5)


def _in_rows(
    axes: Axes, residuals: PlottedResiduals, clock: TimeAxis
) -> tuple[np.ndarray, np.ndarray]:
    """A row for each setting that was measured, and a column for each delay."""
    used = np.isfinite(residuals.values).any(axis=2)
    groups, members = np.nonzero(used)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    preparations = [_signed(residuals.preparations[k]) for k in groups]
    if _is_pair(residuals):
        centres = (starts + np.append(starts[1:], len(groups))) / 2
        axes.set_yticks(centres, [preparations[k] for k in starts])
        first, *_, last = (residuals.measurements[k] for k in [*members, members[-1]])
        ylabel = f"Preparation, each measured {first} to {last}"
    else:
        settings = zip(preparations, members, strict=True)
        labels = [f"{each} → {residuals.measurements[k]}" for each, k in settings]
        axes.set_yticks(np.arange(len(labels)) + 0.5, labels)
        ylabel = "Setting"
    delays = residuals.values.shape[2]
    axes.hlines(starts[1:], 0, delays, color="black", linewidth=0.3)
    tidy(axes, f"{clock.label}, a column for each", ylabel)
    return residuals.values[used], residuals.outlying[used]


def _in_blocks(
    axes: Axes, residuals: PlottedResiduals, times: np.ndarray, clock: TimeAxis
) -> tuple[np.ndarray, np.ndarray]:
    """A row for each preparation, and for each measurement a block of all delays."""
    rows, blocks, delays = residuals.values.shape
    axes.set_yticks(np.arange(rows) + 0.5, list(map(_signed, residuals.preparations)))
    axes.set_xticks((np.arange(blocks) + 0.5) * delays, residuals.measurements)
    axes.vlines(np.arange(1, blocks) * delays, 0, rows, color="black", linewidth=0.4)
    first, last = times[[0, -1]] / clock.factor
    within = f"{clock.label[0].lower()}{clock.label[1:]} from {first:.4g} to {last:.4g}"
    tidy(axes, f"Measurement, each with {within}", "Preparation")
    return residuals.values.reshape(rows, -1), residuals.outlying.reshape(rows, -1)


def _signed(label: str) -> str:
    return label.replace("-", "−")

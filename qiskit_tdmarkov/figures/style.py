"""What all figures share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#999999"
FONT_SIZE = 8
# From this many delays, marks shrink and the terms get a running mean.
DENSE = 40


@dataclass(frozen=True)
class Style:
    """The user's choices for named series, as in the framework's ``series_params``."""

    series_params: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def get(self, series: str, key: str, default: Any) -> Any:
        """The ``color``, ``symbol`` or ``label`` of a series."""
        return self.series_params.get(series, {}).get(key, default)


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        # A notebook only knows how to show a figure once pyplot has been used.
        image = BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(size: tuple[float, float]) -> Figure:
    """An empty figure, with its size in inches."""
    return _ShownFigure(size, dpi=150, layout="constrained")


def tidy(axes: Axes, xlabel: str, ylabel: str) -> None:
    """Label a panel, and take its frame down to two lines."""
    axes.set_xlabel(xlabel, fontsize=FONT_SIZE)
    axes.set_ylabel(ylabel, fontsize=FONT_SIZE)
    axes.tick_params(labelsize=FONT_SIZE - 1)
    axes.spines[["top", "right"]].set_visible(False)

"""Algorithm 1's distance against its continuity bound."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..lindblad import LindbladFit
from .style import BLUE, FONT_SIZE, GREY, tidy


def draw_scan(axes: Axes, fits: Sequence[LindbladFit]) -> None:
    """Draw a scan. A fit with no bound appears as a level line."""
    bounded = sorted((fit.beta, fit.distance) for fit in fits if np.isfinite(fit.beta))
    axes.plot(*zip(*bounded, strict=True), "o-", color=BLUE, markersize=3.5, linewidth=1.2)
    if unbounded := [fit.distance for fit in fits if np.isinf(fit.beta)]:
        axes.axhline(unbounded[0], color=GREY, linestyle="--", linewidth=1, label="no bound")
        axes.legend(fontsize=FONT_SIZE, frameon=False)
    axes.set_ylim(bottom=0)
    tidy(axes, r"Continuity bound $\beta$", r"$\sum_p\,\Vert\Theta_p - e^{L_p}\Vert$")

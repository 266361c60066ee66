"""A survey on the device's coupling map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.sparse.csgraph import shortest_path

from ..inference.survey import Survey
from ..inference.verdict import Verdict
from .style import BLUE, FONT_SIZE, GREY, ORANGE, VERMILION

# Shapes and dashes repeat what the colours say.
_LOOKS: dict[Verdict, tuple[str, Any, Any]] = {
    Verdict.TIME_INDEPENDENT: (BLUE, "o", "-"),
    Verdict.TIME_DEPENDENT: (ORANGE, "s", "--"),
    Verdict.NON_MARKOVIAN: (VERMILION, "D", ":"),
    Verdict.INCONCLUSIVE: (GREY, "p", "-."),
}


def _layout(count: int, links: list[list[int]]) -> np.ndarray:
    """Positions whose distances follow those on the graph, by stress majorisation."""
    if not links:
        return np.column_stack(np.divmod(np.arange(count), int(np.sqrt(1.5 * count)) + 1))[
            :, ::-1
        ] * [1.0, -1.0]
    graph = np.zeros((count, count))
    graph[tuple(np.transpose(links))] = 1
    wanted = shortest_path(graph, directed=False)
    wanted = np.minimum(wanted, wanted[np.isfinite(wanted)].max() + 1)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    spread = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(200):
        pulls = weights * wanted / np.linalg.norm(points[:, None] - points, axis=2).clip(1e-9)
        points = spread @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    return points


def draw_survey(axes: Axes, survey: Survey) -> None:
    """Draw each qubit's verdict on its node, and each pair's on its edge."""
    verdicts = {report.series.physical_qubits: report.verdict for report in survey.reports}
    located = {qubits: verdict for qubits, verdict in verdicts.items() if qubits}
    located |= dict.fromkeys(survey.missing, Verdict.INCONCLUSIVE)
    if not located:
        raise ValueError("a survey needs physical qubits to be drawn, got none")
    edges = [*survey.edges, *(group for group in located if len(group) == 2)]
    qubits = sorted({qubit for group in [*edges, *located] for qubit in group})
    links = [[qubits.index(qubit) for qubit in edge] for edge in edges]
    at = dict(zip(qubits, _layout(len(qubits), links), strict=True))
    size = float(np.clip(135 / np.sqrt(len(qubits)), 7, 24))

    for edge in edges:
        colour, _, dashes = _LOOKS[located[edge]] if edge in located else ("#cccccc", "", "-")
        ends = np.transpose([at[qubit] for qubit in edge])
        axes.plot(
            *ends,
            color=colour,
            linestyle=dashes,
            linewidth=size / 4 if edge in located else 1,
            zorder=1 + (edge in located),
        )
    for qubit, point in at.items():
        colour, shape, _ = _LOOKS[located[qubit,]] if (qubit,) in located else ("white", "o", "")
        axes.plot(
            *point,
            shape,
            color=colour,
            markersize=size,
            markeredgecolor="#777777",
            markeredgewidth=0.4,
            zorder=3,
        )
        ink = "white" if colour in (BLUE, VERMILION) else "black"
        axes.annotate(
            str(qubit),
            point,
            ha="center",
            va="center_baseline",
            fontsize=0.42 * size,
            color=ink,
            zorder=4,
        )

    pairs = any(len(group) == 2 for group in located)
    handles = [
        Line2D(
            [],
            [],
            color=colour,
            marker=shape,
            linestyle=dashes if pairs else "",
            label=str(verdict),
        )
        for verdict, (colour, shape, dashes) in _LOOKS.items()
        if verdict in located.values()
    ]
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        fontsize=FONT_SIZE,
        frameon=False,
        handlelength=3,
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()

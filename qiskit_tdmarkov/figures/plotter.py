"""The figures of a report, behind the framework's plotter interface."""

from typing import Any

from matplotlib.figure import Figure
from qiskit_experiments.framework import Options
from qiskit_experiments.visualization import BasePlotter, MplDrawer

from ..inference.report import Report
from .panels import draw_report, size_of, title_of
from .style import Style


class ReportPlotter(BasePlotter):
    """Draws the supplementary datum ``report``.

    It honours the options ``kind``, as for `plot`, ``axis`` and ``style["figsize"]``, and the
    figure options ``figure_title``, ``xlim``, ``xscale`` and ``series_params``. The series are
    ``constant``, ``piecewise``, ``violation``, and each decay, such as ``"Z- Z"``.
    """

    def __init__(self, drawer: MplDrawer | None = None) -> None:
        super().__init__(drawer or MplDrawer())

    @classmethod
    def _default_options(cls) -> Options:
        options = super()._default_options()
        options.kind = "overview"
        return options

    @classmethod
    def expected_series_data_keys(cls) -> list[str]:
        """None: every series comes from the report."""
        return []

    @classmethod
    def expected_supplementary_data_keys(cls) -> list[str]:
        """The report."""
        return ["report"]

    def draw(self, report: Report) -> Figure:
        """The figure of a report."""
        self._supplementary_data = {"report": report}
        return self.figure()

    def figure(self) -> Any:
        """Draw the report. Each panel has its own units, so the drawer formats none of them."""
        self._configure_drawer()
        self.drawer.initialize_canvas()
        self._plot_figure()
        return self.drawer.figure

    def _plot_figure(self) -> None:
        report, kind, options = (
            self.supplementary_data["report"],
            self.options.kind,
            self.figure_options,
        )
        figure = self.drawer.figure
        host = self.options.axis or figure.axes[0]
        if not self.options.axis:
            figure.set_layout_engine("constrained")
            figure.set_size_inches(self.options.style.get("figsize", size_of(report, kind)))
            figure.suptitle(options.figure_title or title_of(report), fontsize=10)
        place = host.get_subplotspec()
        host.set_visible(False)
        before = len(figure.axes)
        draw_report(figure, place, report, kind, Style(options.series_params))
        for axes in figure.axes[before:]:
            axes.set(**{key: options[key] for key in ("xscale", "xlim") if options.get(key)})

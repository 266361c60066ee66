"""Figures of reports, surveys and scans of β. None of them touches pyplot's global state."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from ..inference.report import Report
from ..inference.survey import Survey
from ..lindblad import LindbladFit
from .beta import draw_scan
from .device import draw_survey
from .panels import draw_report, size_of
from .style import Style, new_figure


def plot(subject: Report | Survey | Sequence[LindbladFit], kind: str = "overview") -> Figure:
    """Draw a report, a survey on its coupling map, or the fits from `lindblad.scan_beta`.

    Args:
        subject: What to draw.
        kind: For a report: ``"decays"``, the data under both models; ``"terms"``, Hamiltonian
            terms and rates against time; ``"rates"``, the signed rates alone; ``"beta"``,
            Algorithm 1's distance against β; or ``"overview"``, the first two together.

    Returns:
        A Matplotlib figure, which shows itself in a notebook and has ``savefig``.
    """
    if isinstance(subject, Report):
        figure = new_figure(size_of(subject, kind))
        draw_report(figure, figure.add_gridspec()[0], subject, kind, Style())
    elif isinstance(subject, Survey):
        figure = new_figure((7.0, 5.5))
        draw_survey(figure.add_subplot(), subject)
    elif isinstance(subject, Sequence) and subject and isinstance(subject[0], LindbladFit):
        figure = new_figure((3.6, 2.8))
        draw_scan(figure.add_subplot(), subject)
    else:
        raise TypeError(
            f"subject must be a report, a survey or a list of fits, got {type(subject).__name__}"
        )
    return figure

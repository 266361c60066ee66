"""How well a design lets the analysis notice a faint hidden neighbour.

Two of its tests do that. The one against any snapshots sees the whole misfit, but has hundreds of
degrees of freedom for a pair. The one for a trend in a single term has one, and sees the part
that looks like a changing rate of dephasing. Which of them is ahead depends on the design.
"""

from collections.abc import Sequence

import numpy as np

from ...inference.evidence.constancy import ANY_SNAPSHOTS, ONE_TREND
from ...inference.fitting.terms import terms_of
from ..schedule import Point
from .forecast import USUAL_ALPHA, freedom_of, needed_noncentrality
from .information import Model

# The stronger test decides. A norm of this order follows it, and unlike a maximum has a slope.
_NORM = 4


class Tests:
    """The two tests, for the settings of one design."""

    def __init__(self, times: Sequence[float], points: Sequence[Point]) -> None:
        terms = len(terms_of(len(points[0].preparation)).names)
        freedom, _ = freedom_of(times, points)
        self._for_any = needed_noncentrality(freedom, ANY_SNAPSHOTS * USUAL_ALPHA, 0.5)
        self._for_trend = needed_noncentrality(1, ONE_TREND * USUAL_ALPHA / terms, 0.5)

    def strengths(
        self, model: Model, qubit: int, signals: np.ndarray, shots: np.ndarray, inverse: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each test's noncentrality, over that at which it rejects half the time.

        Args:
            model: The scenario.
            qubit: The one that has the neighbour.
            signals: Its `Model.neighbour_signals`.
            shots: At each point.
            inverse: The `covariance` of those shots.

        Returns:
            The strengths by test and splitting, and their slopes by test, point and splitting.
        """
        misfits = model.unexplained(signals, shots, inverse)
        trend = model.unexplained(model.trend_signal(qubit), shots, inverse)
        overlaps, squares = (misfits * trend).sum(axis=1), (trend**2).sum(axis=1)
        fitted_trend = shots @ overlaps / (shots @ squares)
        slopes = np.array(
            [
                (misfits**2).sum(axis=1) / self._for_any,
                fitted_trend * (2 * overlaps - fitted_trend * squares) / self._for_trend,
            ]
        )
        # A noncentrality is proportional to the shots, so its slopes add up to it.
        return shots @ slopes, slopes

    def mean_strength(
        self, model: Model, qubit: int, signals: np.ndarray, shots: np.ndarray, inverse: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The stronger of the `strengths`, averaged over the splittings, and its slope by point."""
        strengths, slopes = self.strengths(model, qubit, signals, shots, inverse)
        stronger = np.linalg.norm(strengths, _NORM, axis=0)
        shares = (strengths / stronger) ** (_NORM - 1)
        return float(stronger.mean()), (shares[:, None] * slopes).sum(axis=0).mean(axis=1)

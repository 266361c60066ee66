"""From deviances to p-values."""

from scipy.special import chdtrc

from ..fitting.solver import Fit


def chi2_tail(statistic: float, freedom: float) -> float:
    """The χ² tail, for a number of degrees of freedom that may be fractional or about zero."""
    return float(chdtrc(max(freedom, 1.0), max(statistic, 0.0)))


def likelihood_ratio(fit: Fit, wider: Fit) -> float:
    """The p-value of a model against one that contains it.

    On a cone the degrees of freedom depend on the data: they are the constraints that the fit
    found active, with the cone's curvature counted. By Stein's identity their mean is at least
    that of the statistic, wherever in the cone the truth lies.
    """
    return chi2_tail(fit.deviance - wider.deviance, wider.freedom - fit.freedom)


def combine(*shares: tuple[float, float]) -> float:
    """One p-value from pairs of a p-value and its share of the level (weighted Bonferroni)."""
    return min(1.0, *(p_value / share for p_value, share in shares))

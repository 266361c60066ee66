"""From deviances to p-values."""

import numpy as np
from scipy.special import bdtrc, chdtrc, chdtri

from ..fitting.solver import Fit

# The chance that the fit of a variance that is really zero comes out above it. It would be 1/2
# for a lone component with many degrees of freedom. Ours overlap, and have few.
_LEAVES_ZERO = 0.25


def chi2_tail(statistic: float, freedom: float) -> float:
    """The χ² tail, for a number of degrees of freedom that may be fractional or about zero."""
    return float(chdtrc(max(freedom, 1.0), max(statistic, 0.0)))


def chi2_limit(alpha: float, freedom: float) -> float:
    """The value that a χ² exceeds with probability ``alpha``."""
    return float(chdtri(freedom, alpha))


def likelihood_ratio(fit: Fit, wider: Fit) -> float:
    """The p-value of a model against one that contains it.

    On a cone the degrees of freedom depend on the data: they are the constraints that the fit
    found active, with the cone's curvature counted. By Stein's identity their mean is at least
    that of the statistic, wherever in the cone the truth lies.
    """
    return chi2_tail(fit.deviance - wider.deviance, wider.freedom - fit.freedom)


def variance_tail(gain: float, components: int) -> float:
    """The p-value of the fall in deviance from freeing some variances.

    A variance cannot go below zero, so most of them stay there and gain nothing. The gain is then
    a mixture of χ² variables, on as many degrees as there are variances that left zero.
    """
    if gain <= 0 or not components:
        return 1.0
    active = np.arange(1, components + 1)
    # The binomial distribution, from the differences of its tail.
    chances = -np.diff(bdtrc(np.arange(components + 1), components, _LEAVES_ZERO))
    return float(chances @ chdtrc(active, gain))

"""What further parameters would gain a fit, found without fitting them: Rao's score test."""

from collections.abc import Callable

import numpy as np

from ..fitting.factors import Cholesky, Precision, in_enough_precision
from ..fitting.jacobians import Jacobians, through
from ..fitting.observations import Quadratic
from ..fitting.solver import PRIOR_WIDTH, Fit

# Relative to the largest entries, what rounding leaves of an information that is really zero.
_ROUNDING = 1e-12


class Refit:
    """How far a fit's own parameters and its SPAM can follow a change of the data.

    Takes the fit, the `Quadratic` about it, and what `through` gives for its own parameters.

    Attributes:
        unconverged: What is left of their own score, in the units of `coupling`.
    """

    def __init__(
        self,
        fit: Fit,
        quadratic: Quadratic,
        gradient: np.ndarray,
        hessian: np.ndarray,
        with_spam: np.ndarray,
    ) -> None:
        spam_hessian = quadratic.spam_hessian.sum(axis=0) + fit.problem.spam_precision
        both = np.block([[hessian + fit.problem.precision, with_spam], [with_spam.T, spam_hessian]])
        both += _ROUNDING * np.diag(both.diagonal())
        self._factor = Cholesky(both.astype(quadratic.precision))
        self.unconverged = self._factor.forward(np.append(gradient, quadratic.spam_gradient))

    def coupling(self, with_own: np.ndarray, with_spam: np.ndarray) -> np.ndarray:
        """C such that further parameters, with these cross terms, lose the information CᵀC."""
        return self._factor.forward(np.vstack([with_own, with_spam]))


class Extension:
    """Further parameters beside those of a fit that has one block of them and no cone.

    With the fit's own parameters and SPAM profiled out, the further ones have a score s and an
    information F, and freeing them would lower the deviance by sᵀ F⁻¹ s.

    Args:
        fit: The fit.
        jacobians: Works out, in a given precision, how each snapshot responds to the fit's own
            parameters and then to the others.
    """

    def __init__(self, fit: Fit, jacobians: Callable[[Precision], Jacobians]) -> None:
        def profile(precision: Precision) -> None:
            self._profile(fit, jacobians(precision), precision)

        in_enough_precision(fit.problem.data.first_precision, profile)

    def _profile(self, fit: Fit, jacobians: Jacobians, precision: Precision) -> None:
        point = fit.point
        quadratic = fit.problem.data.quadratic(
            point.snapshots, point.errors, cautious=True, precision=precision
        )
        gradient, hessian, with_spam = through(quadratic, jacobians)

        own, further = slice(point.parameters.size), slice(point.parameters.size, None)
        refit = Refit(fit, quadratic, gradient[own], hessian[own, own], with_spam[own])
        coupling = refit.coupling(hessian[own, further], with_spam[further].T)
        self._score = gradient[further] - refit.unconverged @ coupling
        self._information = hessian[further, further] - coupling.T @ coupling

        unprofiled = hessian[further, further].diagonal()
        self._prior = PRIOR_WIDTH**-2 + _ROUNDING * float(unprofiled.max())
        with_prior = self._information + self._prior * np.eye(len(unprofiled), dtype=precision)
        self._root = Cholesky(with_prior, unprofiled).inverse_root().astype(float)

    def gain(self) -> tuple[float, float]:
        """The fall in deviance from freeing every further parameter, and its degrees of freedom.

        Under a prior of precision λ, they are sᵀ(F + λ)⁻¹s and Tr F (F + λ)⁻¹.
        """
        fall = np.sum((self._root @ self._score) ** 2)
        return float(fall), float(len(self._root) - self._prior * np.sum(self._root**2))

    def gains_along(self, directions: np.ndarray) -> np.ndarray:
        """The fall in deviance from freeing each direction alone."""
        information = (directions @ self._information * directions).sum(axis=1)
        return (directions @ self._score) ** 2 / (information.clip(0) + PRIOR_WIDTH**-2)

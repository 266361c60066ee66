"""What further parameters would gain a fit, found without fitting them: Rao's score test."""

import numpy as np

from ..fitting.solver import PRIOR_WIDTH, Fit
from ..fitting.systems import inverse_root

# Relative to the largest entries, what rounding leaves of an information that is really zero.
_ROUNDING = 1e-12


class Extension:
    """Further parameters beside those of a fit that has one block of them and no cone.

    With the fit's own parameters and SPAM profiled out, the further ones have a score s and an
    information F, and freeing them would lower the deviance by sᵀ F⁻¹ s.

    Args:
        fit: The fit.
        jacobians: How each snapshot responds to the fit's own parameters, then to the others.
    """

    def __init__(self, fit: Fit, jacobians: np.ndarray) -> None:
        problem, point = fit.problem, fit.point
        quadratic = problem.data.quadratic(point.snapshots, point.errors, cautious=True)
        stacked = jacobians.reshape(-1, jacobians.shape[-1])
        gradient = quadratic.gradient.ravel() @ stacked
        hessian = stacked.T @ (quadratic.hessian @ jacobians).reshape(stacked.shape)
        with_spam = stacked.T @ quadratic.cross.reshape(len(stacked), -1)

        own, further = slice(point.parameters.size), slice(point.parameters.size, None)
        spam_hessian = quadratic.spam_hessian.sum(axis=0) + problem.spam_precision
        fitted = np.block(
            [
                [hessian[own, own] + problem.precision, with_spam[own]],
                [with_spam[own].T, spam_hessian],
            ]
        )
        whiten = inverse_root(fitted + _ROUNDING * np.diag(np.diag(fitted)))
        coupling = whiten @ np.vstack([hessian[own, further], with_spam[further].T])
        unconverged = whiten @ np.concatenate([gradient[own], quadratic.spam_gradient[0]])
        self._score = gradient[further] - unconverged @ coupling
        self._information = hessian[further, further] - coupling.T @ coupling

    def gain(self) -> tuple[float, float]:
        """The fall in deviance from freeing every further parameter, and its degrees of freedom."""
        values, vectors = np.linalg.eigh(self._information)
        measured = values.clip(0)
        with_prior = measured + PRIOR_WIDTH**-2 + _ROUNDING * values[-1]
        fall = ((self._score @ vectors) ** 2 / with_prior).sum()
        return float(fall), float((measured / with_prior).sum())

    def gains_along(self, directions: np.ndarray) -> np.ndarray:
        """The fall in deviance from freeing each direction alone."""
        information = (directions @ self._information * directions).sum(axis=1)
        return (directions @ self._score) ** 2 / (information.clip(0) + PRIOR_WIDTH**-2)

"""Does one constant Lindbladian explain the data?"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..fitting.dynamics import Constant, product_jacobians
from ..fitting.fitter import QUOTABLE, Fitter, chi2_tail, combine, likelihood_ratio
from ..fitting.solver import PRIOR_WIDTH, Fit
from ..fitting.starts import into_cone
from ..fitting.systems import inverse_root

_RESTARTS = 2


@dataclass(frozen=True)
class Constancy:
    """The constant fits and their test.

    Attributes:
        signed: The fit of any constant generator. No cone clips its noise, so it gives the rates.
        fit: The fit of a constant Lindbladian.
        p_signed: The p-value of the signed fit alone.
        p_value: The p-value of a constant Lindbladian.
        trend: The term whose linear trend is the most significant, and its corrected p-value.
    """

    signed: Fit
    fit: Fit
    p_signed: float
    p_value: float
    trend: tuple[str, float]


class _Extension:
    """A score test of extra parameters at a constant fit, with its own parameters profiled out."""

    def __init__(self, signed: Fit, jacobians: np.ndarray) -> None:
        problem, point = signed.problem, signed.point
        quadratic = problem.data.quadratic(point.snapshots, point.errors, cautious=True)
        tall, own = jacobians.reshape(-1, jacobians.shape[-1]), point.parameters.size
        cross = tall.T @ quadratic.cross.reshape(len(tall), -1)
        hessian = tall.T @ (quadratic.hessian @ jacobians).reshape(tall.shape)
        gradient = quadratic.gradient.ravel() @ tall

        spam = quadratic.spam_hessian.sum(axis=0) + problem.spam_precision
        base = np.block(
            [[hessian[:own, :own] + problem.precision, cross[:own]], [cross[:own].T, spam]]
        )
        root = inverse_root(base + 1e-13 * np.diag(np.diag(base)))
        coupling = root @ np.vstack([hessian[:own, own:], cross[own:].T])
        rest = root @ np.concatenate([gradient[:own], quadratic.spam_gradient[0]])
        self.score = gradient[own:] - rest @ coupling
        self.information = hessian[own:, own:] - coupling.T @ coupling

    def gain(self) -> tuple[float, float]:
        """The fall in deviance from freeing every extra parameter, and its degrees of freedom."""
        values, vectors = np.linalg.eigh(self.information)
        held = values.clip(0) + PRIOR_WIDTH**-2 + 1e-12 * values[-1]
        return float(((self.score @ vectors) ** 2 / held).sum()), float(
            (values.clip(0) / held).sum()
        )

    def gains_along(self, directions: np.ndarray) -> np.ndarray:
        """The fall in deviance from freeing each direction alone."""
        information = (directions @ self.information * directions).sum(axis=1)
        return (directions @ self.score) ** 2 / (information.clip(0) + PRIOR_WIDTH**-2)


def _jacobians(signed: Fit, *, trend: bool) -> np.ndarray:
    times, dynamics = signed.problem.data.times, signed.problem.dynamics
    assert isinstance(dynamics, Constant)
    midpoints = (times[1:] + times[:-1]) / (2 * times[-1])
    profiles = np.vander(midpoints, 1 + trend, increasing=True)
    return dynamics.jacobians(signed.point.parameters, signed.point.snapshots, profiles)


def _judge(fitter: Fitter, signed: Fit, alpha: float) -> Constancy:
    """Test against any snapshots, a linear trend, a trend in one term, and leaving the cone.

    The first sees everything. The others have few degrees of freedom, so they see further.
    """
    trend = _Extension(signed, _jacobians(signed, trend=True))
    gains = trend.gains_along(fitter.terms.directions)
    p_term = min(1.0, len(gains) * chi2_tail(gains.max(), 1))
    p_signed = combine(
        (likelihood_ratio(signed, fitter.free), 0.4),
        (chi2_tail(*trend.gain()), 0.25),
        (p_term, 0.25),
    )
    model, start = Constant(fitter.data), into_cone(signed.point.parameters)
    if p_signed < alpha:
        # The Lindbladian is now only a summary. A rough one will do, but its misfit is no evidence.
        fit, p_value = fitter.fit(model, start, signed.point.errors, max_iterations=8), p_signed
    else:
        fit = fitter.fit(model, start, signed.point.errors)
        p_cone = likelihood_ratio(fit, signed) / 0.1
        if p_cone < max(alpha, QUOTABLE):
            loose = fitter.resume(fit, loose=True)
            fit = loose if p_cone < alpha else fit
            p_cone = max(p_cone, likelihood_ratio(loose, signed) / 0.1)
        p_value = min(p_signed, p_cone)
    return Constancy(signed, fit, p_signed, p_value, (fitter.terms.names[gains.argmax()], p_term))


def assess_constancy(fitter: Fitter, start: np.ndarray, alpha: float) -> Constancy:
    """Fit and test a constant generator from one start.

    A slow fit that fails is left unfinished: if a wider model fails too, it no longer matters.
    """
    model = Constant(fitter.data, physical=False)
    found = _judge(fitter, fitter.fit(model, start[None], max_iterations=12), alpha)
    return _finish(fitter, found, alpha) if found.p_value >= alpha else found


def _finish(fitter: Fitter, found: Constancy, alpha: float) -> Constancy:
    """Go on with a signed fit that was cut short, or that the Lindbladian beats: it stalled."""
    for _ in range(_RESTARTS):
        signed = found.signed
        stalled = found.fit.deviance < signed.deviance - 1
        if signed.converged and not stalled:
            break
        point = found.fit.point if stalled else signed.point
        signed = fitter.fit(signed.problem.dynamics, point.parameters, point.errors)
        found = _judge(fitter, signed, alpha)
    return found


def retry_constancy(
    fitter: Fitter, best: Constancy, starts: Iterable[np.ndarray], alpha: float
) -> Constancy:
    """Look for a constant generator that passes, since a local minimum looks like variation."""
    model = Constant(fitter.data, physical=False)
    if (best := _finish(fitter, best, alpha)).p_value >= alpha:
        return best
    for start in starts:
        to_beat = fitter.passing_deviance
        signed = fitter.fit(model, start[None], to_beat=to_beat)
        # In a curved valley a fit looks hopeless. One that already halves the misfit is not.
        if not signed.converged and 2 * fitter.excess(signed) < fitter.excess(best.signed):
            signed = fitter.resume(signed)
        elsewhere = np.abs(signed.point.parameters - best.signed.point.parameters).max() > 0.1
        if signed.deviance < to_beat and (elsewhere or signed.deviance < best.signed.deviance - 1):
            found = _finish(fitter, _judge(fitter, signed, alpha), alpha)
            if found.p_value >= alpha:
                return found
            best = min(best, found, key=lambda each: (each.p_signed < alpha, each.fit.deviance))
    return best


def crosstalk_explains(fitter: Fitter, signed: Fit, alpha: float) -> bool:
    """Whether SPAM that is not a product over qubits could be all that refutes the constant fit.

    Such SPAM is a fixed map before or after every snapshot. It must fit better than a trend
    does, and leave nothing significant behind.
    """
    snapshots = signed.point.snapshots[:, None]
    identity = np.broadcast_to(snapshots[0], snapshots.shape)
    fixed = product_jacobians(identity, snapshots), product_jacobians(snapshots, identity)
    jacobians = np.concatenate([_jacobians(signed, trend=False), *fixed], axis=2)
    gain, freedom = _Extension(signed, jacobians).gain()
    left = signed.deviance - gain - fitter.free.deviance
    if chi2_tail(left, fitter.free.freedom - signed.freedom - freedom) < alpha:
        return False
    trend_gain, trend_freedom = _Extension(signed, _jacobians(signed, trend=True)).gain()
    return chi2_tail(gain, freedom) < alpha and gain - freedom > trend_gain - trend_freedom

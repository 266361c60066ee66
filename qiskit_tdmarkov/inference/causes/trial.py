"""One set of causes, fitted to all the data and tested against them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..evidence.extension import Extension
from ..evidence.significance import chi2_tail, combine, likelihood_ratio
from ..fitting.coordinates import flatten, into_cone, unflatten
from ..fitting.factors import Precision
from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from .dynamics import Caused, idle_directions
from .kind import Placed, Value, bounds

# The shares of the level. The first test sees everything, and the next two see further into what
# a wrong cause leaves behind: a smooth change of the idle terms.
_ANY_SNAPSHOTS, _ANY_TREND, _ONE_TREND, _OUTSIDE_THE_CONE = 0.3, 0.3, 0.3, 0.1
# A trend is a polynomial in time of up to this degree.
_TREND_DEGREE = 3
# A joint system is fitted only if it costs no more than one generator of this dimension.
_LARGEST_JOINT = 160
# From a start that fits the traces, a model that is right converges well within this.
_MAX_ITERATIONS = 30
# Wrong ones creep along valleys, which in a joint system of several causes takes seconds.
_MAX_JOINT_ITERATIONS = 10
# A fit that plainly cannot pass gets this many.
_PATIENCE = 5
# An optional value is kept if it is this many standard errors from zero.
_SEEN_SIGMAS = 2.5
# A time, in median intervals, over which every phase is still linear.
_INSTANT = 1e-3


def model_of(fit: Fit) -> Caused:
    """The model that a fit of causes has."""
    assert isinstance(fit.problem.dynamics, Caused)
    return fit.problem.dynamics


def is_affordable(model: Caused, start: np.ndarray) -> bool:
    """Whether the part of a model that has no closed form is small enough to fit."""
    count, size = model.joint_size(start)
    # The slopes cost more than the eigenvectors, and grow with the size of the qubits' channel.
    return count * size**2 * max(size, model.terms.dimension**4) <= _LARGEST_JOINT**3


def inflation(fit: Fit) -> float:
    """The factor by which a fit's deviance exceeds what noise would give, if it does."""
    return max(fit.deviance / max(fit.problem.data.sizes.sum() - fit.freedom, 1), 1.0)


def fit_within_bounds(
    fitter: Fitter,
    placed: Sequence[Placed],
    start: np.ndarray,
    errors: np.ndarray | None = None,
    *,
    own: Sequence[Value] | None = None,
    release: bool = False,
    max_iterations: int = _MAX_ITERATIONS,
    **form: bool,
) -> Fit:
    """Fit, holding at its bound each value that starts there or would cross it.

    Args:
        fitter: The data.
        placed: The causes.
        start: The parameters to begin at.
        errors: The SPAM to begin at.
        own: Bounds on the qubits' own parameters, which otherwise have none.
        release: Whether values that start at a bound may leave it.
        max_iterations: When to give up.
        form: As for `Caused`.
    """
    kinds = [each.kind for each in placed]
    own = own or [Value()] * (len(start) - sum(len(kind.values) for kind in kinds))
    lowest, highest = bounds(kinds, own)
    start = start.clip(lowest, highest)
    held = ((start == lowest) | (start == highest)) & (not release)
    if len(placed) > 1 and (form.get("driven") or not all(kind.commutes for kind in kinds)):
        max_iterations = min(max_iterations, _MAX_JOINT_ITERATIONS)
    while True:
        model = Caused(fitter.data, placed, held, **form)
        # The causes single out the Z axis, so a tight gauge would cost them some of their fit.
        limits = {"goal": fitter.hopeless_deviance, "patience": _PATIENCE}
        fit = fitter.fit(
            model, start[None], errors, loose=True, max_iterations=max_iterations, **limits
        )
        end = fit.point.parameters[0]
        crossed = ((end < lowest) | (end > highest)) & ~held
        if not crossed.any():
            return fit
        # Only the first to reach its bound is held, since it may have drawn the others along.
        stop = end.clip(lowest, highest)
        reach = (stop - start)[crossed] / (end - start)[crossed]
        first = np.flatnonzero(crossed)[reach.argmin()]
        start = (start + reach.min() * (end - start)).clip(lowest, highest)
        start[first], held = stop[first], held | (np.arange(len(start)) == first)


@dataclass(frozen=True, eq=False)
class Trial:
    """The fits of one set of causes.

    Attributes:
        fitter: The data.
        fit: With any constant generator, so that it contains the signed constant model.
        plain: With only the terms of idle qubits, or ``fit`` if the data show a need for others.
        put_off: Whether the data show that need, but the joint system for it was not fitted.
    """

    fitter: Fitter
    fit: Fit
    plain: Fit
    put_off: bool = False

    @property
    def placed(self) -> tuple[Placed, ...]:
        """The causes."""
        return model_of(self.fit).placed

    @cached_property
    def sparing(self) -> Fit:
        """``plain`` without the optional values that the data do not tell from zero.

        Being held above zero, they would otherwise bias the qubit's own rates.
        """
        model, point = model_of(self.plain), self.plain.point
        is_optional = [value.optional for kind, _ in model.placed for value in kind.values]
        row = point.parameters[0].copy()
        left = [k for k in model.own_size + np.flatnonzero(is_optional) if row[k] > 0]
        if not left:
            return self.plain
        covariance = next(self.plain.problem.release(point, cautious=False)[0].covariances())
        dropped = []
        while left:
            k = min(left, key=lambda k: row[k] / np.sqrt(covariance[k, k]))
            if row[k] > _SEEN_SIGMAS * np.sqrt(covariance[k, k]):
                break
            # Condition the other values on this one being zero.
            response = covariance[k] / covariance[k, k]
            row, covariance = (
                row - response * row[k],
                covariance - np.outer(response, covariance[k]),
            )
            left.remove(k)
            dropped.append(k)
        if not dropped:
            return self.plain
        row[dropped] = 0
        fit = fit_within_bounds(
            self.fitter, model.placed, row, point.errors, idle=model.idle, driven=model.driven
        )
        as_expected = fit.deviance - self.plain.deviance < 2 * _SEEN_SIGMAS**2 * len(dropped)
        return fit if as_expected else self.plain

    @cached_property
    def physical(self) -> Fit:
        """``sparing`` with no negative rate: the model that predictions follow."""
        model, point = model_of(self.sparing), self.sparing.point
        start = point.parameters[0].copy()
        if not model.idle:
            start[: model.own_size] = into_cone(model.generator(point.parameters))[0]
            return fit_within_bounds(
                self.fitter, model.placed, start, point.errors, driven=True, physical=True
            )
        if start[: self._rate_count].min() >= 0:
            return self.sparing
        own = [Value(0) if k < self._rate_count else Value() for k in range(model.own_size)]
        return fit_within_bounds(self.fitter, model.placed, start, point.errors, own=own, idle=True)

    @cached_property
    def p_value(self) -> float:
        """Against any snapshots, against trends, and that no own rate is negative."""
        in_cone = combine((likelihood_ratio(self.physical, self.sparing), _OUTSIDE_THE_CONE))
        return min(self._p_snapshots, self._p_trends, in_cone)

    def passes(self, alpha: float) -> bool:
        """Whether `p_value` reaches alpha. Each part is dearer than the last, and may be spared."""
        return self._p_snapshots >= alpha and self._p_trends >= alpha and self.p_value >= alpha

    @property
    def _p_snapshots(self) -> float:
        return combine((likelihood_ratio(self.fit, self.fitter.free), _ANY_SNAPSHOTS))

    def without_the_unseen(self) -> tuple[tuple[Placed, ...], np.ndarray] | None:
        """The other causes and a start for them, if the size of one is not told from zero."""
        model, point = model_of(self.plain), self.plain.point
        row, firsts = point.parameters[0].copy(), [part.start for part in model.parts]
        unheld = Caused(self.fitter.data, model.placed, idle=model.idle, driven=model.driven)
        system, _ = replace(self.plain.problem, dynamics=unheld).release(point, cautious=False)
        covariance = next(system.covariances())
        sigmas = np.abs(row[firsts]) / np.sqrt(np.diag(covariance)[firsts])
        if not model.idle or sigmas.min() > _SEEN_SIGMAS:
            return None
        k = int(sigmas.argmin())
        (kind, qubit), part = model.placed[k], model.parts[k]
        # The qubit takes over the mean shift that the cause gave its frequency.
        early = kind.coherence(row[part], np.array([_INSTANT]), np.zeros(1))
        row[self._rate_count + qubit] -= np.angle(early[0]) / (2 * _INSTANT)
        return model.placed[:k] + model.placed[k + 1 :], np.delete(row, part)

    @property
    def excess(self) -> float:
        """The misfit beyond noise, with that of keeping the qubits' own rates physical."""
        clipping = self.fitter.excess(self.physical) - self.fitter.excess(self.sparing)
        return max(self.fitter.excess(self.fit) + max(clipping, 0), 0)

    @property
    def _rate_count(self) -> int:
        return 3 * self.fitter.data.spam.num_qubits

    @cached_property
    def _p_trends(self) -> float:
        """Score tests of extra idle terms that grow as powers of time."""
        point, times = self.plain.point, self.fitter.data.times
        directions = unflatten(idle_directions(self.fitter.data.spam.num_qubits))
        if self.fitter.data.spam.num_qubits == 2:
            # The last but two and but one are the detunings. Their product is dephasing in common.
            directions = np.vstack([directions, directions[None, -3] @ directions[-2]])
        responses = flatten(directions[:, None] @ point.snapshots).transpose(1, 2, 0)
        # Chebyshev polynomials span the same as powers, and keep the matrices well conditioned.
        shapes = np.polynomial.chebyshev.chebvander(2 * times / times[-1] - 1, _TREND_DEGREE)[:, 1:]
        profiles = shapes * (times / self.fitter.data.unit)[:, None]
        further = (profiles[:, None, :, None] * responses[:, :, None]).reshape(
            *responses.shape[:2], -1
        )

        def jacobians(precision: Precision) -> np.ndarray:
            own = model_of(self.plain).slopes(point.parameters, point.snapshots, precision)
            return np.concatenate([own, further], axis=2, dtype=precision)

        trend = Extension(self.plain, jacobians)
        linear = trend.gains_along(np.eye(len(directions), further.shape[2]))
        one_trend = len(linear) * chi2_tail(linear.max(), 1)
        return combine((chi2_tail(*trend.gain()), _ANY_TREND), (one_trend, _ONE_TREND))


def try_idle(
    fitter: Fitter,
    placed: Sequence[Placed],
    start: np.ndarray,
    alpha: float,
    errors: np.ndarray | None = None,
    *,
    release: bool = False,
    quick: bool = False,
) -> Trial:
    """Fit causes beside idle qubits, from this start, and then free the rest of the generator.

    If ``quick``, the joint system that a driven pair needs is put off.
    """
    idle = fit_within_bounds(fitter, placed, start, errors, idle=True, release=release)
    model, row = model_of(idle), idle.point.parameters[0]
    start = np.concatenate([model.generator(row), row[model.own_size :]])
    if len(placed) > 1 and idle.deviance > fitter.hopeless_deviance:
        # Several causes that are far from fitting are not worth the search for a drive as well.
        fit = fit_within_bounds(fitter, placed, start, idle.point.errors, max_iterations=2)
        return Trial(fitter, fit, idle)
    fit = fit_within_bounds(fitter, placed, start, idle.point.errors)

    gain = (idle.deviance - fit.deviance) / inflation(fit)
    is_idle = chi2_tail(gain, fit.freedom - idle.freedom) >= alpha
    # Where other terms take only a little of a large misfit, they are not what it is about.
    fails = likelihood_ratio(fit, fitter.free) < alpha
    is_idle |= fails and fitter.excess(fit) > fitter.excess(idle) / 2
    # A pair's joint system is dear, and is fitted only to confirm what looks like a pass.
    is_idle |= fails and fitter.data.spam.num_qubits > 1
    if is_idle or not is_affordable(Caused(fitter.data, placed, driven=True), start):
        return Trial(fitter, fit, idle)
    if quick and fitter.data.is_large:
        return Trial(fitter, fit, idle, put_off=True)
    return try_driven(fitter, placed, fit.point.parameters[0], fit.point.errors)


def try_driven(
    fitter: Fitter, placed: Sequence[Placed], start: np.ndarray, errors: np.ndarray | None
) -> Trial:
    """Fit causes beside any generator, with no closed form."""
    fit = fit_within_bounds(fitter, placed, start, errors, driven=True)
    return Trial(fitter, fit, fit)

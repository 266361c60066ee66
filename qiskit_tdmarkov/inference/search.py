"""The order in which models and starts are tried."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..algebra.basis import from_transfer
from ..algebra.sequences import MAX_CONDITION, roughness
from ..lindblad import LindbladFit, fit_lindbladians
from .evidence.constancy import assess_constancy, retry_constancy
from .evidence.divisibility import (
    Divisibility,
    assess_divisible,
    assess_piecewise,
    retry_piecewise,
    with_loose_p_value,
)
from .fitting.dynamics import Constant
from .fitting.fitter import QUOTABLE, Fitter
from .fitting.solver import Point
from .fitting.starts import (
    Rotation,
    common_step,
    into_cone,
    rewound,
    rotations,
    to_coordinates,
    track,
)
from .fitting.terms import unflatten
from .options import Options

_RANDOM_STARTS = 2
_FARTHEST_BRANCH = 50
# A model that misses the level by less than this factor may contain one that passes.
_BY_CHANCE = 0.01


class Search:
    """The best fit found of each nested model, with its test.

    An optimiser stuck in a local minimum looks exactly like a model that fails. So a model is
    given up only after its other starts, or once a model that contains it has plainly failed.

    Attributes:
        algorithm1: Algorithm 1 on the snapshots, as far as they can be inverted.
        constancy: One Lindbladian.
        piecewise: One Lindbladian for each interval.
        divisible: Any CPTP steps. It is ``piecewise`` where that passes.
    """

    def __init__(self, fitter: Fitter, options: Options) -> None:
        self.fitter, self._options = fitter, options
        self._lengths, self._snapshots = fitter.data.lengths, fitter.free.point.snapshots
        alpha = options.alpha
        self.algorithm1 = self._run_algorithm1(self._snapshots, options.beta)
        self._times = fitter.data.times / fitter.data.unit
        self._rotations = self._scan(options.m_max)

        self.constancy = assess_constancy(fitter, self._first_constant_start(), alpha)
        self.piecewise = self.divisible = self._first_piecewise()
        if self.constancy.p_value >= alpha:
            return
        if self.piecewise.p_value < alpha:
            self.divisible = assess_divisible(fitter, self.piecewise.fit, alpha)
        if self.divisible.p_value >= _BY_CHANCE * alpha:
            self._retry_constancy()
        if self.constancy.p_value >= alpha:
            self.piecewise = self.divisible = self._first_piecewise()
        elif self.divisible.p_value < alpha:
            self._catch_up_with_divisible()
        elif self.piecewise.p_value < alpha:
            starts = self._other_piecewise_starts()
            self.piecewise = retry_piecewise(fitter, self.piecewise, starts, alpha)

    def _catch_up_with_divisible(self) -> None:
        """The verdict stands, but the terms should come from the better optimum."""
        fitter, divisible = self.fitter, self.divisible.fit
        if 0 < 2 * fitter.excess(divisible) < fitter.excess(self.piecewise.fit):
            again = assess_piecewise(fitter, self._following(divisible.point, 0), None)
            self.piecewise = min(self.piecewise, again, key=lambda each: each.fit.deviance)

    def _retry_constancy(self) -> None:
        fitter, alpha = self.fitter, self._options.alpha
        starts = self._other_constant_starts()
        best = retry_constancy(fitter, self.constancy, starts, alpha)
        turned = rewound(best.signed.point.parameters[0], self._times, self._snapshots)
        self.constancy = retry_constancy(fitter, best, turned, alpha)

    def _scan(self, m_max: int) -> list[list[Rotation]]:
        """Scan frequencies, without the late delays whose signal is gone: they only blunt it."""
        signals = np.abs(self._snapshots[:, 1:, 1:]).max(axis=(1, 2))
        end = np.flatnonzero(signals > min(5 * self.fitter.data.noise, 0.5))[-1].clip(1) + 1
        return rotations(self._times[:end], self._snapshots[:end], m_max)

    def _run_algorithm1(self, snapshots: np.ndarray, beta: float) -> LindbladFit | None:
        values = np.linalg.svd(snapshots[1:], compute_uv=False)
        floor = np.maximum(2 * self.fitter.data.noise, 10 * values[:, 0] / MAX_CONDITION)
        count = int(np.cumprod(values[:, -1] > floor).sum())
        if not count:
            return None
        usable = slice(1, count + 1)
        times, m_max = self.fitter.data.times[usable], self._options.m_max
        return fit_lindbladians(from_transfer(snapshots[usable]), times, beta=beta, m_max=m_max)

    def _rates(self, fit: LindbladFit) -> np.ndarray:
        return to_coordinates(fit.rates) * self.fitter.data.unit

    def _first_constant_start(self) -> np.ndarray:
        """The start that fits best, but the slow one in the computational basis if it is close."""
        starts = [family[0].generator for family in self._rotations]
        if self.algorithm1 is not None:
            starts.append(np.median(self._rates(self.algorithm1), axis=0))
        model = Constant(self.fitter.data)
        misfits = [
            np.sum((model.snapshots(each[None]) - self._snapshots)[:, 1:, 1:] ** 2)
            for each in starts
        ]
        misfits[0] /= 2
        return starts[int(np.argmin(misfits))]

    def _other_constant_starts(self) -> Iterator[np.ndarray]:
        rates = self.piecewise.fit.point.parameters / self._lengths[:, None]
        yield np.median(rates, axis=0)
        yield rates[0]
        # Aliases fit alike, so they are worth a try only where the cone was the obstacle.
        aliases = self.constancy.p_signed >= self._options.alpha
        for family in self._rotations:
            yield from (each.generator for each in family if aliases or not each.is_alias)
        # On uneven delays, a frequency beyond the search would pass for one that varies.
        step = common_step(self._times, 1e-3) or 0
        if step * (2 * self._options.m_max + 1.1) < self._lengths.min():
            for family in self._scan(_FARTHEST_BRANCH):
                yield from (each.generator for each in family if not each.is_alias)

    def _constant_exponents(self) -> np.ndarray:
        return self._lengths[:, None] * self.constancy.fit.point.parameters

    def _first_piecewise(self) -> Divisibility:
        fitter, constancy, alpha = self.fitter, self.constancy, self._options.alpha
        if constancy.p_value < alpha:
            found = assess_piecewise(fitter, self._tracked[0], None)
        else:
            found = assess_piecewise(fitter, self._constant_exponents(), constancy.fit.point.errors)
        if alpha <= max(constancy.p_value, found.p_value) < QUOTABLE:
            return with_loose_p_value(fitter, found)
        return found

    def _following(self, point: Point, noise: float, first: np.ndarray | None = None) -> np.ndarray:
        """Exponents that follow a fit's snapshots, by default from rest."""
        hessians = self.fitter.data.quadratic(point.snapshots, point.errors, cautious=False).hessian
        first = np.zeros(hessians.shape[1]) if first is None else first
        return track(self._lengths, point.snapshots, hessians, noise, first)

    @cached_property
    def _tracked(self) -> list[np.ndarray]:
        """Starts that follow the snapshots, smoothest first: from rest, and already turning."""
        rotation = self.fitter.terms.rotation(self.constancy.fit.point.parameters[0])
        firsts = [np.zeros_like(rotation)]
        if np.linalg.norm(unflatten(rotation), 2) * self._lengths.max() > np.pi:
            firsts.append(rotation)
        tracks = [
            self._following(self.fitter.free.point, self.fitter.data.noise, each) for each in firsts
        ]
        return sorted(tracks, key=lambda each: roughness(unflatten(each), self._lengths))

    def _other_piecewise_starts(self) -> Iterator[np.ndarray]:
        yield self.piecewise.fit.point.parameters
        smooth = self._run_algorithm1(self.divisible.fit.point.snapshots, np.inf)
        if smooth is not None:
            rates = self._rates(smooth)
            padded = np.pad(rates, [(0, len(self._lengths) - len(rates)), (0, 0)], "edge")
            yield self._lengths[:, None] * padded
        yield self._following(self.divisible.fit.point, 0)
        yield from self._tracked[1:]
        yield self._constant_exponents()
        rng, start = np.random.default_rng(self._options.seed), self._tracked[0]
        for _ in range(_RANDOM_STARTS):
            kick = rng.normal(0, 1 / self.fitter.terms.dimension, start.shape)
            yield into_cone(start + self.fitter.terms.rotation(kick))

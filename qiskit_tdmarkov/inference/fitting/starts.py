"""Where the fits of each nested model start, likeliest first."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...algebra.basis import from_transfer
from ...algebra.sequences import MAX_CONDITION, roughness
from ...lindblad import LindbladFit, fit_lindbladians
from ..options import Options
from .coordinates import into_cone, to_coordinates, unflatten
from .dynamics import Divisible
from .fitter import Fitter
from .gate_frame import track_gate
from .repeating import Repeating
from .rotations import rewound, rotations
from .search import Start
from .solver import Fit, Point
from .tracking import track, unitary_steps

_RANDOM_STARTS = 2
# Algorithm 1 inverts a snapshot only if its singular values are this many standard errors large.
_INVERTIBLE_SIGMAS = 2
# Generators that differ by more than this over an interval are not one optimum found twice.
_ANOTHER_BRANCH = 0.1


class Starts:
    """The starts for one data set. Each is worked out only when it is asked for.

    Attributes:
        snapshots: The free snapshots.
        algorithm1: Algorithm 1 on the free snapshots, as far as they can be inverted, and with
            any ideal gates undone.
    """

    def __init__(self, fitter: Fitter, options: Options) -> None:
        self._fitter, self._options = fitter, options
        self._data, self.snapshots = fitter.data, fitter.free.point.snapshots
        self._stepping = stepping = self._data.stepping
        self._gate = stepping if isinstance(stepping, Repeating) else None
        self.algorithm1 = self._run_algorithm1(self.snapshots, options.beta)

    def constant(self) -> Iterator[Start]:
        """For a constant generator, beside the physical model: the median of Algorithm 1."""
        if self.algorithm1 is not None:
            rates = self._stepping.lasting(self._rates(self.algorithm1))
            yield Start(np.median(rates, axis=0)[None])

    def other_branches(self, signed: Fit) -> Iterator[Start]:
        """For a constant Lindbladian, where the signed fit lies outside the cone.

        Another branch may fit as well and lie inside. Each is first fitted with no cone, since a
        fit that starts far away stalls against the cone's edge.
        """
        if self._gate is not None:
            yield self._with_lasting_decay(signed)
        turning = rotations(self._data, self.snapshots, self._options.m_max)
        wound = rewound(self._data, self.snapshots, signed.point.parameters[0])
        starts = (Start(each[None]) for each in (*wound, *(each.generator for each in turning)))
        hopeless = self._fitter.hopeless_deviance
        for start in starts:
            fit = self._fitter.fit(signed.problem.dynamics, *start, goal=hopeless)
            distance = np.abs(fit.point.parameters - signed.point.parameters).max()
            if fit.deviance < hopeless and distance > _ANOTHER_BRANCH:
                yield Start(into_cone(fit.point.parameters), fit.point.errors)

    def steady(self, constant: Fit) -> Start:
        """For one Lindbladian an interval: the same one in each."""
        exponents = self._data.lengths[:, None] * constant.point.parameters
        return Start(exponents, constant.point.errors)

    def tracked(self, constant: Fit) -> list[Start]:
        """For one an interval: following the snapshots from rest, and from the constant rotation.

        The smoothest comes first.
        """
        lengths, tracks = self._data.lengths, [self._tracked_from_rest]
        rotation = self._fitter.terms.rotation(constant.point.parameters[0])
        if self._gate is not None:
            tracks = [self._follow(self._fitter.free.point, self._data.noise, rotation)]
        elif np.linalg.norm(unflatten(rotation), 2) * lengths.max() > np.pi:
            tracks.append(self._follow(self._fitter.free.point, self._data.noise, rotation))
        tracks.sort(key=lambda exponents: roughness(unflatten(exponents), lengths))
        return [Start(exponents) for exponents in tracks]

    def following(self, divisible: Fit) -> Start:
        """For one an interval: following the divisible fit, whose snapshots have no noise."""
        return Start(self._follow(divisible.point, noise=0))

    def piecewise(self, constant: Fit, divisible: Fit) -> Iterator[Start]:
        """For one an interval, once the first start has failed and CPTP steps have not."""
        lengths = self._data.lengths
        smooth = self._run_algorithm1(divisible.point.snapshots, np.inf)
        if smooth is not None:
            rates = self._stepping.lasting(self._rates(smooth))
            held_to_the_end = np.pad(rates, [(0, len(lengths) - len(rates)), (0, 0)], "edge")
            yield Start(lengths[:, None] * held_to_the_end)
        yield self.following(divisible)
        smoothest, *others = self.tracked(constant)
        yield from others
        yield self.steady(constant)
        rng, terms = np.random.default_rng(self._options.seed), self._fitter.terms
        for _ in range(_RANDOM_STARTS):
            kick = rng.normal(0, 1 / terms.dimension, smoothest.parameters.shape)
            yield Start(into_cone(smoothest.parameters + terms.rotation(kick)))

    def divisible(self, piecewise: Fit) -> Iterator[Start]:
        """For any CPTP steps, which have no branches: the piecewise fit, then rotations alone."""
        steps = Divisible(self._data).from_exponents(piecewise.point.parameters)
        yield Start(steps, piecewise.point.errors)
        yield Start(unitary_steps(self.snapshots))

    def _with_lasting_decay(self, signed: Fit) -> Start:
        """The gauge lends a signed fit decays that do not last, which a projection makes real."""
        rotation = self._fitter.terms.rotation(signed.point.parameters)
        decay = self._stepping.lasting(signed.point.parameters - rotation)
        return Start(rotation + into_cone(decay), signed.point.errors)

    def _run_algorithm1(self, snapshots: np.ndarray, beta: float) -> LindbladFit | None:
        values = np.linalg.svd(snapshots[1:], compute_uv=False)
        # A tenth of Algorithm 1's own limit, so that rounding cannot carry a snapshot past it.
        well_conditioned = values[:, -1] > 10 * values[:, 0] / MAX_CONDITION
        above_noise = values[:, -1] > _INVERTIBLE_SIGMAS * self._data.noise
        count = int(np.cumprod(well_conditioned & above_noise).sum())
        if not count:
            return None
        usable = slice(1, count + 1)
        times, m_max = self._data.times[usable], self._options.m_max
        channels = from_transfer(self._stepping.undone(snapshots)[usable])
        return fit_lindbladians(channels, times, beta=beta, m_max=m_max)

    def _rates(self, fit: LindbladFit) -> np.ndarray:
        return to_coordinates(fit.rates) * self._data.unit

    @cached_property
    def _tracked_from_rest(self) -> np.ndarray:
        return self._follow(self._fitter.free.point, self._data.noise)

    def _follow(self, point: Point, noise: float, first: np.ndarray | None = None) -> np.ndarray:
        hessians = self._data.quadratic(point.snapshots, point.errors, cautious=False).hessian
        first = np.zeros(hessians.shape[1]) if first is None else first
        if self._gate is not None:
            return track_gate(self._fitter, self._gate, point.snapshots, hessians, noise, first)
        return track(self._data.lengths, point.snapshots, hessians, noise, first)

"""The snapshots of a physical model, as a product of channels that each have a few parameters."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..algebra.coordinates import unflatten
from ..algebra.exponential import expm
from ..algebra.hidden import joint_generators
from .additions import CauseOn, CoherentLeakage, Trend
from .leakage import leaking_channels
from .own_terms import OwnTerm
from .space import ModelSpace

# A fixed perturbation of this size parts eigenvalues that coincide, so that there is a basis.
_PARTING = 1e-13


class Factor(NamedTuple):
    """One channel of the product.

    Attributes:
        names: Its parameters.
        channels: From rows of their values and some times, to channels by row and time.
    """

    names: list[str]
    channels: Callable[[np.ndarray, np.ndarray], np.ndarray]


def evolution(space: ModelSpace, terms: Sequence[OwnTerm], joint: Sequence[CauseOn]) -> Factor:
    """A constant generator, with the hidden systems that do not commute with it."""
    changes = np.array([each.change for each in terms])
    ends = np.cumsum([len(terms), *(len(each.names) for each in joint)])

    def with_hidden_systems(row: np.ndarray, times: np.ndarray) -> np.ndarray:
        own, *values, _ = np.split(row, ends)
        systems = [
            cause.kind.hidden(each.tolist(), cause.qubit)
            for cause, each in zip(joint, values, strict=True)
        ]
        generator = unflatten(own @ changes)
        generators, chances, attach = joint_generators(generator, systems, space.times[-1])
        return np.tensordot(chances, _evolve(space, generators, attach, times), 1)

    def channels(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        if joint:
            return np.array([with_hidden_systems(row, times) for row in rows])
        generators = unflatten(rows @ changes)
        return _evolve(space, generators, np.eye(generators.shape[-1]), times)

    names = [each.name for each in terms] + [name for each in joint for name in each.names]
    return Factor(names, channels)


def leaking(space: ModelSpace, terms: Sequence[OwnTerm], leakage: CoherentLeakage) -> Factor:
    """A constant generator on three levels."""
    changes = np.array([each.change for each in terms])

    def channels(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        own, values = np.split(rows, [len(terms)], axis=1)
        return leaking_channels(space, leakage.side, own @ changes, values, times)

    return Factor(
        [each.name for each in terms] + [each.name for each in leakage.parameters(space)],
        channels,
    )


@cache
def _parting(size: int) -> np.ndarray:
    return _PARTING * np.random.default_rng(0).normal(size=(size, size))


def _evolve(
    space: ModelSpace, generators: np.ndarray, attach: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """The qubits' channels under each generator. One decomposition serves every time."""
    size = attach.shape[1]
    rates, right = space.data.clock.modes(generators + _parting(len(attach)), space.data.unit)
    residues = (
        right[:, :size].swapaxes(1, 2)[..., None] * np.linalg.solve(right, attach)[:, :, None]
    )
    growth = np.exp(times[:, None] * rates[:, None])
    channels = (growth @ residues.reshape(*rates.shape, -1)).real
    return channels.reshape(len(generators), len(times), size, size)


def turned(turn: np.ndarray, coherences: np.ndarray) -> np.ndarray:
    """The channels that multiply the coherence about an axis by these factors."""
    factors = coherences[..., None, None]
    return np.eye(len(turn)) + (1 - factors.real) * (turn @ turn) + factors.imag * turn


def commuting(space: ModelSpace, cause: CauseOn) -> Factor:
    """A cause that only sets the frequency of an undriven qubit."""

    def channels(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        return turned(space.turns[cause.qubit], cause.kind.coherence(rows.T[..., None], times))

    return Factor(cause.names, channels)


@cache
def _integrated_legendre(degree: int) -> np.ndarray:
    return legendre.legint(np.eye(1 + degree), lbnd=-1)


def trend_exponents(
    space: ModelSpace, trends: Sequence[Trend], rows: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """What trends have added to the generator's integral, by row and time. Past the sweep, zero."""
    end, degrees = space.times[-1], [k for each in trends for k in each.degrees.values()]
    integrals = _integrated_legendre(max(degrees))[:, degrees]
    profiles = legendre.legvander(2 * times.clip(max=end) / end - 1, len(integrals) - 1) @ integrals
    changes = np.array([space.may_trend[each.term].change for each in trends for _ in each.degrees])
    return rows[:, None] * profiles * end / 2 @ changes


def trending(space: ModelSpace, trends: Sequence[Trend]) -> Factor:
    """Terms that change in time. This is exact if they commute with the rest of the generator."""

    def channels(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        return expm(unflatten(trend_exponents(space, trends, rows, times)))

    return Factor([name for each in trends for name in each.degrees], channels)

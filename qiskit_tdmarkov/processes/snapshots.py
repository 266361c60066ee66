"""The snapshots of a physical model, as a product of channels that each have a few parameters."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..algebra.coordinates import unflatten
from ..algebra.exponential import expm
from ..algebra.hidden import Joint, joined, turned
from .additions import CauseOn, Trend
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


def evolution(
    space: ModelSpace, changes: Mapping[str, np.ndarray], joint: Sequence[CauseOn]
) -> Factor:
    """A constant generator, with the hidden systems that do not commute with it.

    Below each channel is a row for each qubit, which gives the population of its level 2.

    Args:
        space: Gives the clock.
        changes: What each parameter adds to the generator. Those of the causes come last.
        joint: The causes.
    """
    matrix, sizes = np.array(list(changes.values())), [len(each.names) for each in joint]
    starts = np.cumsum([len(changes) - sum(sizes), *sizes])

    def with_hidden_systems(row: np.ndarray, times: np.ndarray) -> np.ndarray:
        systems = [
            cause.kind.hidden(each.tolist(), cause.qubit)
            for cause, each in zip(joint, np.split(row, starts)[1:-1], strict=True)
        ]
        whole = joined(unflatten(row @ matrix), systems, space.times[-1])
        return np.tensordot(whole.chances, _evolve(space, whole, times), 1)

    alone = joined(unflatten(0 * matrix[0]), [], 0)

    def channels(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        if joint:
            return np.array([with_hidden_systems(row, times) for row in rows])
        return _evolve(space, alone._replace(generators=unflatten(rows @ matrix)), times)

    return Factor(list(changes), channels)


@cache
def _parting(size: int) -> np.ndarray:
    return _PARTING * np.random.default_rng(0).normal(size=(size, size))


def _evolve(space: ModelSpace, joint: Joint, times: np.ndarray) -> np.ndarray:
    """The qubits' channels under each generator. One decomposition serves every time."""
    generators = joint.generators + _parting(len(joint.attach))
    rates, right = space.data.clock.modes(generators, space.data.unit, joint.tick)
    seen, prepared = (joint.detach @ right).swapaxes(1, 2), np.linalg.solve(right, joint.attach)
    residues = seen[..., None] * prepared[:, :, None]
    growth = np.exp(times[:, None] * rates[:, None])
    channels = (growth @ residues.reshape(*rates.shape, -1)).real
    return channels.reshape(len(generators), len(times), *residues.shape[2:])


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

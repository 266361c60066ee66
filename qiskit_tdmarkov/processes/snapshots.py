"""The snapshots of a physical model, as a product of channels that each have a few parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..algebra.basis import each_times
from ..algebra.coordinates import flatten, unflatten
from ..algebra.exponential import expm
from ..dynamics.hidden import turned
from ..dynamics.modes import evolved, exponentials, idle_qubit
from ..dynamics.schedule import Echo, Schedule, pulse_times
from ..dynamics.system import Joint, joined
from .additions import CauseOn, EchoGain, Trend
from .space import PULSE_ERRORS, ModelSpace

# The step of a finite difference, in radians or e-foldings over a typical delay.
_STEP = 1e-6
# The coordinates of one qubit's generator whose sign a π pulse about X changes.
_REVERSED = flatten(np.outer([1, 1, -1, -1], [1, 1, -1, -1]) < 0)


_Channels = Callable[[np.ndarray, np.ndarray, Schedule], np.ndarray]


class Factor(NamedTuple):
    """One channel of the product.

    Attributes:
        names: Its parameters.
        expand: From their values, a mark on some of them, some times and a schedule, to the channel
            at each time. After it, along the first axis, come its slopes in the marked values.
    """

    names: list[str]
    expand: Callable[[np.ndarray, np.ndarray, np.ndarray, Schedule], np.ndarray]


def _step(space: ModelSpace) -> float:
    return _STEP / math.sqrt(space.times[-1])


def _by_differences(space: ModelSpace, names: list[str], channels: _Channels) -> Factor:
    """The factor with these channels, by row of values and by time."""
    step = _step(space)
    moves = step * np.eye(len(names) + 1, len(names), -1)

    def expand(
        row: np.ndarray, marked: np.ndarray, times: np.ndarray, schedule: Schedule
    ) -> np.ndarray:
        found = channels(row + moves[[True, *marked]], times, schedule)
        found[1:] -= found[0]
        found[1:] /= step
        return found

    return Factor(names, expand)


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
    starts = list(accumulate(sizes, initial=len(changes) - sum(sizes)))
    own, step = starts[0], _step(space)
    terms, has_spread = unflatten(matrix), any(each.kind.is_sampled for each in joint)

    def system(row: np.ndarray) -> Joint:
        hidden = [
            cause.kind.hidden(row[first:last].tolist(), cause.qubit)
            for cause, (first, last) in zip(joint, pairwise(starts), strict=True)
        ]
        return joined(unflatten(row @ matrix), hidden, space.times[-1])

    def evolve(systems: Sequence[Joint], nudges: np.ndarray, times: np.ndarray) -> np.ndarray:
        return evolved(systems, nudges, space.data.clock, times, space.data.unit)

    def expand(
        row: np.ndarray, marked: np.ndarray, times: np.ndarray, schedule: Schedule
    ) -> np.ndarray:
        here, nudges = system(row), step * terms[:own][marked[:own]]
        nudged = [system(row + step * each) for each in np.eye(len(row))[own:][marked[own:]]]
        if not has_spread:
            found = evolve([here, *nudged], nudges, times)
        else:  # A spread acts in second order, and its samples move, so each is evolved afresh.
            found = evolve([here], nudges, times)
            afresh = [evolve([each], nudges[:0], times) - found[0] for each in nudged]
            found = np.concatenate([found, *afresh])
        found[1:] /= step
        return found

    # Every sequence has the same rows, and those that differ in a pulse have the same system.
    @lru_cache(len(changes) + 1)
    def decomposed(*row: float) -> tuple[Joint, Callable[[np.ndarray], np.ndarray]]:
        joint = system(np.array(row))
        return joint, exponentials(joint.generators)

    def pulsed(rows: np.ndarray, times: np.ndarray, echo: Schedule) -> np.ndarray:
        assert isinstance(echo, Echo)
        found, gaps = [], times / (2 * echo.echoes)
        first, at_first = decomposed(*rows[0, :-2].tolist())
        unnudged = at_first(gaps)
        for *row, angle, loss in rows.tolist():
            joint, at = decomposed(*row)
            half = unnudged if joint is first else at(gaps)
            by_sample = each_times(echo.around(half, angle, loss), joint.attach)
            found.append(joint.detach @ np.einsum("s,s...", joint.chances, by_sample))
        return np.array(found)

    return _with_pulses(space, Factor(list(changes), expand), pulsed)


def _with_pulses(space: ModelSpace, free: Factor, pulsed: _Channels) -> Factor:
    """The evolution of a wait, and under echoes too. The pulses' errors are further parameters."""
    if not space.echoes:
        return free
    count = len(free.names)
    under_echoes = _by_differences(space, [*free.names, *(p.name for p in PULSE_ERRORS)], pulsed)

    def expand(
        row: np.ndarray, marked: np.ndarray, times: np.ndarray, schedule: Schedule
    ) -> np.ndarray:
        if schedule.echoes:
            return under_echoes.expand(row, marked, times, schedule)
        found = free.expand(row[:count], marked[:count], times, schedule)
        return np.concatenate([found, np.zeros((marked[count:].sum(), *found.shape[1:]))])

    return Factor(under_echoes.names, expand)


def lone_idle_qubit(space: ModelSpace) -> Factor:
    """The `evolution` of one qubit that has only its own terms, in closed form."""

    def channels(rows: np.ndarray, times: np.ndarray, schedule: Schedule) -> np.ndarray:
        frequency, dephasing, down, up = rows.T[..., None] * times
        return idle_qubit(1j * frequency - dephasing, down, up)

    def pulsed(rows: np.ndarray, times: np.ndarray, echo: Schedule) -> np.ndarray:
        assert isinstance(echo, Echo)
        found = channels(rows[:, :-2], times / (2 * echo.echoes), echo)
        found[..., :4, :] = echo.around(found[..., :4, :], rows[:, -2], rows[:, -1])
        return found

    free = _by_differences(space, [each.name for each in space.own], channels)
    return _with_pulses(space, free, pulsed)


def commuting(space: ModelSpace, cause: CauseOn) -> Factor:
    """A cause that only sets the frequency of an undriven qubit."""

    def channels(rows: np.ndarray, times: np.ndarray, schedule: Schedule) -> np.ndarray:
        factors = cause.kind.pulsed(rows.T[..., None], times, schedule.echoes)
        return turned(space.turns[cause.qubit], factors)

    return _by_differences(space, cause.names, channels)


def trend_shapes(
    space: ModelSpace, trends: Sequence[Trend], times: np.ndarray, echoes: int = 0
) -> np.ndarray:
    """What each parameter adds to the generator's integral, by time. Past the sweep, nothing.

    Each pulse reverses the part of a term that does not commute with it.
    """
    shapes = []
    for trend in trends:
        term = space.may_trend[trend.term]
        end, change = space.end_of(term.kind), term.change
        integrals = trend.integrals((np.outer(pulse_times(echoes), times) / end).clip(max=1)) * end
        shape = integrals[-1, :, :, None] * change
        if echoes:
            signed = np.tensordot((-1) ** np.arange(echoes + 1), np.diff(integrals, axis=0), 1)
            shape += (signed - integrals[-1])[..., None] * change * _REVERSED
        shapes.append(shape)
    return np.concatenate(shapes, axis=1).swapaxes(0, 1)


def trending(space: ModelSpace, trends: Sequence[Trend]) -> Factor:
    """Terms that change in time. This is exact if they commute with the rest of the generator."""

    @lru_cache(len(space.sequences))
    def shapes_at(times: bytes, echoes: int) -> np.ndarray:
        return unflatten(trend_shapes(space, trends, np.frombuffer(times), echoes))

    def expand(
        row: np.ndarray, marked: np.ndarray, times: np.ndarray, schedule: Schedule
    ) -> np.ndarray:
        shapes = shapes_at(times.tobytes(), schedule.echoes)
        channels = expm(row.dot(shapes.reshape(len(row), -1)).reshape(shapes.shape[1:]))
        slopes = each_times(shapes[marked].swapaxes(0, 1), channels).swapaxes(0, 1)
        return np.concatenate([channels[None], slopes])

    return Factor([name for each in trends for name in each.names], expand)


def echo_gain(space: ModelSpace, gain: EchoGain) -> Factor:
    """A further decay of the coherence under each sequence of echoes."""

    def channels(rows: np.ndarray, times: np.ndarray, schedule: Schedule) -> np.ndarray:
        rates = rows @ [each == schedule for each in space.compared]
        shape = times**2 / space.end_of("dephasing") if gain.is_curved else times
        return turned(space.turns[0], np.exp(-np.outer(rates, shape)))

    return _by_differences(space, list(map(gain.name, space.compared)), channels)

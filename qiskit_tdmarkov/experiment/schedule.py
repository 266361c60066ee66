"""The order in which circuits run, and their division into jobs."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Point(NamedTuple):
    """What one circuit measures. A list of points may hold the same one several times.

    Attributes:
        step: The position of its delay among the experiment's delays.
        preparation: The framework's index of each qubit's state, qubit 0 first.
        measurement: The same for the axes.
        sweep: Which repeat of the whole sweep it belongs to.
    """

    step: int
    preparation: tuple[int, ...]
    measurement: tuple[int, ...]
    sweep: int = 0


@dataclass(frozen=True)
class Load:
    """What one job carries: positions in a list of circuits, and the shots of each."""

    circuits: Sequence[int]
    shots: int


@dataclass(frozen=True)
class Limits:
    """The most that one job may carry. None stands for no limit."""

    executions: int
    circuits: int | None = None
    shots: int | None = None


def _draw(*key: object) -> float:
    """A number in [0, 1) that looks random. Unlike NumPy's streams, a hash never changes."""
    digest = hashlib.sha256(" ".join(map(str, key)).encode()).digest()
    return int.from_bytes(digest[:6], "big") / 2**48


def _in_rounds(steps: Sequence[int], sweep: int, part: int = 0) -> list[int]:
    """Positions in ``steps``, ordered at random but with each step spread evenly over the run.

    The k-th of a step's n circuits runs at (k + u) / n, with u drawn from [0, 1). Where all steps
    have the same n, that makes n rounds which each visit every step once. The draw u knows only
    the round and the step, so parallel experiments with equal delays play the same delay at the
    same moment, however many settings each has.
    """
    moments: dict[int, float] = {}
    for step, positions in _positions_by(steps).items():
        count = len(positions)
        positions.sort(key=lambda position: _draw("setting", sweep, part, position))
        for k, position in enumerate(positions):
            moments[position] = (k + _draw("step", sweep * count + k, part, step)) / count
    return sorted(moments, key=moments.__getitem__)


def _positions_by(keys: Iterable[int]) -> dict[int, list[int]]:
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    return positions


def shuffled(points: Sequence[Point], sweeps: int) -> list[Point]:
    """The points of each sweep in turn, in a fixed pseudo-random order that differs by sweep.

    Drift then cannot follow the delay or the setting, and nor can what an imperfect reset leaves
    of the circuit before.
    """
    steps = [point.step for point in points]
    return [
        points[position]._replace(sweep=sweep)
        for sweep in range(sweeps)
        for position in _in_rounds(steps, sweep)
    ]


def divide(points: Sequence[Point], shots: int, limits: Limits) -> list[Load]:
    """The jobs that run these points. No job holds circuits of two sweeps.

    Too many executions are split by shots, so that every job is a whole sweep and drift between
    them can be tested. Too many circuits are dealt out so that every job spans the delays.
    """
    most_circuits = min(limits.circuits or len(points), limits.executions)
    loads = []
    for sweep, positions in _positions_by(point.sweep for point in points).items():
        hands = _deal([points[position].step for position in positions], most_circuits)
        most_shots = min(limits.executions // max(map(len, hands)), limits.shots or shots)
        for part, part_shots in enumerate(_even_parts(shots, most_shots)):
            for hand in hands:
                circuits = [positions[each] for each in hand]
                if part > 0:
                    # In the same order, every part would repeat the same errors of reset.
                    order = _in_rounds([points[each].step for each in circuits], sweep, part)
                    circuits = [circuits[each] for each in order]
                loads.append(Load(circuits, part_shots))
    return loads


def cut(count: int, shots: int, limits: Limits) -> list[Load]:
    """Jobs of consecutive circuits, as the framework makes them, for circuits with no points."""
    parts = _even_parts(shots, min(limits.shots or shots, limits.executions))
    size = min(limits.circuits or count, limits.executions // max(parts))
    return [Load(run, part) for part in parts for run in _consecutive(count, size)]


def _deal(steps: Sequence[int], most: int) -> list[list[int]]:
    """The fewest hands of at most ``most`` positions that each hold a fair share of every step."""
    by_step = _positions_by(steps)
    if most < len(by_step):
        return _consecutive(len(steps), most)
    count = math.ceil(len(steps) / most)
    while sum(math.ceil(len(positions) / count) for positions in by_step.values()) > most:
        count += 1
    hands: list[list[int]] = [[] for _ in range(count)]
    for positions in by_step.values():
        for k, position in enumerate(positions):
            hands[k * count // len(positions)].append(position)
    return [sorted(hand) for hand in hands if hand]


def _consecutive(count: int, size: int) -> list[list[int]]:
    return [list(range(start, min(start + size, count))) for start in range(0, count, size)]


def _even_parts(total: int, most: int) -> list[int]:
    count = math.ceil(total / most)
    return [(total + part) // count for part in range(count)]

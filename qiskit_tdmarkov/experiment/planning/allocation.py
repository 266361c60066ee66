"""How often each point is measured.

The design minimises Σ aₖ log vₖ, averaged over scenarios. Each v is the variance of a parameter,
or the inverse noncentrality of a hidden neighbour. Logarithms need no common unit, and let no one
aim be starved. The multiplicative algorithm finds the minimum: it moves time to the points at
which one more second lowers the sum most.
"""

from collections.abc import Sequence

import numpy as np

from ..delays import delays_up_to
from ..schedule import Point
from .grid import fastest_resolved_beat, kind_of, required_points
from .information import Model, covariance
from .listed import Listed
from .scenarios import scenarios

# The a of each aim, which is roughly its share of the time, by the number of qubits. The circuits
# that measure T2 give the detuning too, and those that measure ZZ give a pair's T2.
_IMPORTANCE = {
    1: {"T1": 0.14, "T2": 0.62, "neighbour": 0.15},
    2: {"T1": 0.11, "T2": 0.02, "ZZ": 0.42, "neighbour": 0.45},
}
# With every setting measured, a report does not take a pair to be idle. Its detunings then rest on
# the coherences of both qubits at once as well, which no other aim asks for.
_OF_A_COMPLETE_PAIR = {"detuning": 0.2}
# A qubit's v should be at most these shares of the even design's, in the same time. That for the
# neighbour allows for the freedom that more delays add to the test. An aim that falls short
# gains importance, up to a limit that protects the others.
_QUBIT_GOALS, _LARGEST_BOOST = {"T1": 0.55, "T2": 0.55, "neighbour": 0.68}, 2.5
# More rounds gain a percent or two, and heap the shots on the delays that suit the scenarios.
_ROUNDS = {1: 20, 2: 8}
_SPLITTINGS = 8


class _Aims:
    """The v of each aim at some points, over all the scenarios."""

    def __init__(
        self, listed: Listed, times: Sequence[float], points: Sequence[Point], fastest: float
    ) -> None:
        self.importance = _IMPORTANCE[listed.width]
        if listed.width == 2 and len(points) == len(required_points(times, listed, complete=True)):
            self.importance = self.importance | _OF_A_COMPLETE_PAIR
        self.names = list(self.importance)
        self._cases = []
        possible = scenarios(listed, lifetimes_vary=True)
        for k, scenario in enumerate(possible):
            model = Model(scenario, times, points)
            # From one beat in a lifetime to the fastest, and at least three. Each scenario has
            # splittings of its own, so that no delay is chosen for its luck with one of them.
            spacing = (np.arange(_SPLITTINGS) + (k + 0.5) / len(possible)) / _SPLITTINGS
            signals = [
                model.neighbour_signals(qubit, max(fastest * t2, 3) ** spacing / t2)
                for qubit, t2 in enumerate(scenario.t2)
            ]
            self._cases.append((model, np.concatenate(signals, axis=2)))

    def at(self, shots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean log v of each aim, and by point how much one more shot would lower it."""
        logs: dict[str, list[np.ndarray]] = {name: [] for name in self.names}
        gains: dict[str, list[np.ndarray]] = {name: [] for name in self.names}
        for model, signals in self._cases:
            inverse = covariance(model.information(shots))
            for parameter, reader in model.readers.items():
                if (name := parameter.split("_")[0]) in self.names:
                    response = inverse @ reader
                    variance = reader @ response
                    logs[name].append(np.log(variance))
                    gains[name].append(((model.slopes @ response) ** 2).sum(axis=1) / variance)
            misfits = (model.unexplained(signals, shots, inverse) ** 2).sum(axis=1)
            noncentralities = shots @ misfits
            logs["neighbour"].append(-np.log(noncentralities).mean())
            gains["neighbour"].append((misfits / noncentralities).mean(axis=1))
        return (
            np.array([np.mean(logs[name]) for name in self.names]),
            np.array([np.mean(gains[name], axis=0) for name in self.names]),
        )


def allocate(
    listed: Listed,
    times: Sequence[float],
    points: Sequence[Point],
    *,
    circuits: int,
    seconds: float,
    overhead: float,
) -> np.ndarray:
    """The number of circuits at each point: at least one, and ``circuits`` in all.

    Args:
        listed: The qubits.
        times: The delay of each step.
        points: The distinct points.
        circuits: How many there are to share out.
        seconds: The QPU time that their shots will take.
        overhead: The QPU time of a shot, beside its delay.
    """
    if circuits <= len(points):
        return np.ones(len(points), int)
    fastest = min(listed.fastest_beat, fastest_resolved_beat(times))
    aims = _Aims(listed, times, points, fastest)
    importance = np.array(list(aims.importance.values()))
    goals = _log_goals(listed, fastest, seconds, overhead) if listed.width == 1 else np.inf
    prices = overhead + np.array([times[point.step] for point in points])

    # The phase at a delay is unknown, so settings that differ only in X and Y get equal shares.
    labels: dict[object, int] = {}
    alike = np.array([labels.setdefault((p.step, kind_of(p)), len(labels)) for p in points])
    copies, boosts = np.full(len(points), circuits / len(points)), np.ones(len(importance))
    for _ in range(_ROUNDS[listed.width]):
        logs, gains = aims.at(copies * seconds / (copies @ prices))
        boosts = (boosts * np.exp(logs - goals)).clip(1, _LARGEST_BOOST)
        worth = (importance * boosts) @ gains / prices
        shared_worth = (np.bincount(alike, worth) / np.bincount(alike))[alike]
        copies = _scaled(copies * shared_worth, circuits)
    return _rounded(copies, circuits)


def _log_goals(listed: Listed, fastest: float, seconds: float, overhead: float) -> np.ndarray:
    """The log v that each of a qubit's aims should reach, from the even design's in this time."""
    times = delays_up_to(min(listed.t1[0], listed.t2[0])).tolist()
    points = required_points(times, listed, complete=True)
    shots = seconds / sum(overhead + times[point.step] for point in points)
    even = _Aims(listed, times, points, fastest)
    logs, _ = even.at(np.full(len(points), shots))
    return logs + np.log([_QUBIT_GOALS[name] for name in even.names])


def _scaled(wishes: np.ndarray, total: int) -> np.ndarray:
    """max(1, c × wishes), with the c that makes them add up to ``total``."""
    held = np.zeros(len(wishes), bool)
    while True:
        copies = wishes * (total - held.sum()) / wishes[~held].sum()
        if not (copies[~held] < 1).any():
            return np.where(held, 1.0, copies)
        held |= copies < 1


def _rounded(copies: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers with the same total: the largest remainders are rounded up."""
    whole = np.floor(copies).astype(int)
    by_remainder = np.argsort((whole - copies).round(6), kind="stable")
    whole[by_remainder[: total - whole.sum()]] += 1
    return whole

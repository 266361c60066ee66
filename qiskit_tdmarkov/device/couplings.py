"""The ZZ of every coupler, and the search for couplings between qubits that share none."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc
from uncertainties import UFloat, ufloat

from .counts import DeviceCounts
from .probe import Belief, Neighbour, Probe, Sums, variance_ratio
from .relaxation import relaxation_of

Pair = tuple[int, int]

# The scan reaches this many turns in the shortest interval. Uneven delays leave no alias there.
_REACH = 2.0
# Its step is this share of a turn in the longest delay, and it has at most this many points.
_STEP, _MOST_POINTS = 0.25, 8001
# Each scan is the cleaner for the neighbours that were found before it. Two rounds usually settle.
_MOST_ROUNDS = 6
# A neighbour is not understood below this p-value. It is lenient, since that only costs some data.
_UNDERSTOOD = 1e-3
# Another ZZ that fits within this many standard errors is covered by as many error bars.
_RIVAL_SIGMAS = 4.0


@dataclass(frozen=True)
class _Scan:
    """By how much each ZZ would lower the χ² of both qubits of a pair, against none at all."""

    zz: np.ndarray
    gains: np.ndarray

    @property
    def best(self) -> float:
        return float(self.zz[self.gains.argmax()])

    def reach_of_rivals(self) -> float:
        """How far from the best the others lie that fit nearly as well."""
        rivals = self.zz[self.gains > self.gains.max() - _RIVAL_SIGMAS**2]
        return float(max(abs(rivals - self.best).max() - 2 * (self.zz[1] - self.zz[0]), 0))


class CouplingFit:
    """The couplings of a device. Qubits go by position, and each fit sees only a few of them.

    Args:
        counts: The data.
        alpha: The chance allowed of even one stray coupling that is not there.
        tick: Called after each small piece of work.

    Attributes:
        relaxations: Of each qubit.
        probes: Each qubit with its neighbours.
        pairs: The couplers, and the stray couplings that were found.
    """

    def __init__(self, counts: DeviceCounts, alpha: float, tick: Callable[[], None]) -> None:
        qubits, times, self._tick = range(len(counts.qubits)), counts.times, tick
        self.relaxations = [relaxation_of(counts, qubit) for qubit in qubits]
        self.probes = [Probe(counts, qubit, self.relaxations) for qubit in qubits]
        self.pairs = list(counts.couplers)
        points = min(
            math.ceil(_REACH / _STEP * times[-1] / np.diff(times).min()), _MOST_POINTS // 2
        )
        self._grid = np.arange(-points, points + 1) * _STEP / times[-1]
        self._longest = times[-1]
        turns = np.exp(-2j * np.pi * times[:, None] * self._grid).astype(np.complex64)
        self._excited = [
            _excited_factor(times, r.decay, self._grid, turns) for r in self.relaxations
        ]
        self._scans: dict[Pair, _Scan] = {}

        self._settle(self.pairs)
        while strays := self._find_strays(alpha):
            self.pairs += strays
            touched = {qubit for pair in strays for qubit in pair}
            self._settle([pair for pair in self.pairs if touched & set(pair)])
        for probe in self.probes:
            _set_aside_odd_neighbours(probe)
        _share_thermal_populations(self.probes)

    def zz(self, pair: Pair) -> UFloat:
        """The mean of what each qubit saw of the other, widened if they disagree."""
        if not all(self.relaxations[qubit].answers for qubit in pair):
            return ufloat(math.nan, math.inf)
        seen = [self.probes[a].neighbours[b] for a, b in (pair, pair[::-1])]
        values = np.array([each.values[0] for each in seen])
        weights = np.array([each.error**-2 for each in seen])
        if not weights.any():
            return ufloat(math.nan, math.inf)
        mean = np.average(values, weights=weights)
        error = math.sqrt(max(weights @ (values - mean) ** 2, 1) / weights.sum())
        return ufloat(mean, max(error, self._scans[pair].reach_of_rivals() / _RIVAL_SIGMAS))

    def _settle(self, pairs: Sequence[Pair]) -> None:
        """Scan each pair with the others held, and refine, until none jumps to another ZZ."""
        waiting = pairs
        for _ in range(_MOST_ROUNDS):
            moved: set[int] = set()
            for a, b in waiting:
                scan = self._scans[a, b] = self._scan((a, b))
                for probe, other in ((self.probes[a], b), (self.probes[b], a)):
                    held = probe.neighbours.get(other)
                    if held is None or abs(held.values[0] - scan.best) > 1 / self._longest:
                        probe.add(other, scan.best)
                        moved |= {a, b}
                self._tick()
            for qubit in sorted(moved):
                self.probes[qubit].fit()
            waiting = [pair for pair in pairs if moved & set(pair)]

    def _scan(self, pair: Pair) -> _Scan:
        gains = np.zeros(len(self._grid))
        for qubit, other in (pair, pair[::-1]):
            probe = self.probes[qubit]
            sums = Sums(*(each[0] for each in probe.sums_by_start([other], without=other)))
            explained = _with_neighbour(sums, self._excited[other][probe.steps])
            # What no state of this neighbour could explain is noise, or another neighbour.
            chi_squared, freedom = probe.misfit(without=other)
            together = sums.total(axis=0)
            left = chi_squared - sums.explained.sum() + together.explained.sum()
            spare = freedom - sums.freedom.sum() + together.freedom.sum()
            gains += (explained - together.explained.sum()) / variance_ratio(left, spare)
        return _Scan(self._grid, gains)

    def _find_strays(self, alpha: float) -> list[Pair]:
        """Pairs that are coupled beyond doubt, no two of which share a qubit.

        A cheap test of any dependence ranks all pairs, and as many as there are qubits are scanned.
        The level counts every pair and every ZZ, whether or not it was scanned.
        """
        count = len(self.probes)
        tests = np.array([probe.dependence(range(count)) for probe in self.probes])
        gains, freedoms = (tests[:, k] + tests[:, k].T for k in range(2))
        excess = (gains - freedoms) / np.sqrt(freedoms)
        answers = np.array([each.answers for each in self.relaxations])
        is_open = np.triu(np.outer(answers, answers), 1)
        is_open[tuple(np.array(self.pairs, int).reshape(-1, 2).T)] = False
        ranked = np.argwhere(is_open)[np.argsort(-excess[is_open])[:count]]

        trials, found = math.comb(count, 2) * len(self._grid), []
        for a, b in ranked.tolist():
            gain = self._scan((a, b)).gains.max()
            if chdtrc(1, gain) * trials < alpha:
                found.append((gain, (a, b)))
            self._tick()
        strays: list[Pair] = []
        for _, pair in sorted(found, reverse=True):
            if not any(set(pair) & set(each) for each in strays):
                strays.append(pair)
        return strays


def _excited_factor(
    times: np.ndarray, decay: np.ndarray, zz: np.ndarray, turns: np.ndarray
) -> np.ndarray:
    """By delay and ZZ, the factor of a neighbour that starts in 1 and can only relax.

    It is `neighbour_factors` at zero temperature, in single precision, which is enough for a scan.
    """
    stays, lost = turns * np.exp(-decay[:, None], dtype=np.float32), np.diff(decay)[:, None]
    exponents = lost + 2j * np.pi * np.diff(times)[:, None] * zz
    shares = (lost / np.where(exponents == 0, 1, exponents)).astype(np.complex64)
    stays[1:] -= (np.diff(stays, axis=0) * shares).cumsum(axis=0)
    return stays


def _with_neighbour(sums: Sums, excited: np.ndarray) -> np.ndarray:
    """By ZZ, the χ² that is explained beside a neighbour, from the sums by its start and slot."""
    overlap, skew = (each[..., None].astype(np.complex64) for each in (sums.overlap, sums.skew))
    weight = sums.weight[..., None].astype(np.float32)
    # The factor f is 1 for a start in 0, and (1 + f) / 2 for one on the equator.
    return Sums(
        overlap[0] + overlap[2] / 2 + (overlap[1] + overlap[2] / 2) * excited.conj(),
        weight[0] + weight[1] * abs(excited) ** 2 + weight[2] / 4 * abs(1 + excited) ** 2,
        skew[0] + skew[1] * excited**2 + skew[2] / 4 * (1 + excited) ** 2,
    ).explained.sum(axis=0, dtype=float)


def _share_thermal_populations(probes: Sequence[Probe]) -> None:
    """Fit each probe again, knowing what all the others saw of how warm its neighbours are."""
    seen: dict[int, list[Neighbour]] = defaultdict(list)
    for probe in probes:
        for other, neighbour in probe.neighbours.items():
            seen[other].append(neighbour)
    for views in seen.values():
        for view in views:
            others = (v.thermal_evidence for v in views if v is not view and v.is_understood)
            view.thermal_prior = Belief(*np.sum([view.thermal_prior, *others], axis=0))
    for probe in probes:
        probe.fit()


def _set_aside_odd_neighbours(probe: Probe) -> None:
    """Mark the neighbours whose start still shows in what is left, worst first.

    One that swaps its excitation with a defect, or leaks, does not act as one that relaxes. Its ZZ
    keeps the value that it has, with an error that is widened by the misfit.
    """
    while others := probe.understood:
        gains, freedoms = probe.dependence(others)
        p_values = chdtrc(freedoms, gains)
        worst = int(np.argmax((gains - freedoms) / np.sqrt(freedoms)))
        if p_values[worst] >= _UNDERSTOOD:
            return
        odd = probe.neighbours[others[worst]]
        odd.is_understood = False
        odd.error *= math.sqrt(gains[worst] - freedoms[worst])
        probe.fit()

"""Which sets of causes deserve a full fit, judged on the traces alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtri

from ..fitting.fitter import Fitter
from ..fitting.spectrum import Spectrum
from .catalogue import KINDS
from .dynamics import idle_values
from .kind import Kind, Placed, parts
from .sketch import OWN, Sketch, aim, curves, polish
from .traces import Trace, coupling_of, read_traces

# How many starts are fitted for each cause in a set, and how many sets are extended.
_STARTS, _BEAM = 5, 2
# One peak of a periodogram is tried for every few delays, within these limits.
_DELAYS_A_BEAT, _FEWEST_BEATS, _MOST_BEATS = 6, 3, 7
_MOST_ALIKE = max(kind.most for kind in KINDS.values())
# Beats of less than a cycle in the sweep make no peak, so these are always tried.
_SLOW_CYCLES = np.array([0.35, 0.7])
# Two beats that part by fewer cycles than this lead to the same fit.
_SAME_BEAT = 0.12
# The traces hold only a part of the data, so a cause is proposed on this share of its price.
PROMISING = 1 / 3
# The search goes on only while each cause removes this share of the misfit that is left.
_HEADWAY = 0.05
# A set is also proposed if it is within this χ² of the best of its size.
_CLOSE = 15.0
# A misfit this many standard deviations above its mean would fail the full test too.
_HOPELESS_SIGMAS = 12
# Closed forms that are not exact may leave this share of the misfit that the real thing removes.
_INEXACT = 0.15
# Exact ones may leave this share, as the traces allow for SPAM only to first order.
_LEFT_BY_SPAM = 0.003
# A set must leave this many values of the coherence unspent, or nothing could refute it.
_SPARE_VALUES = 2


@dataclass(frozen=True)
class Proposal:
    """A set of causes to fit.

    Attributes:
        placed: The causes.
        start: The idle terms, and then the values of each cause.
        misfit: The χ² of the traces.
        hopeless: Whether that alone shows that it cannot pass.
    """

    placed: tuple[Placed, ...]
    start: np.ndarray
    misfit: float
    hopeless: bool


class Prices:
    """The fall in deviance that causes gain by chance alone, with probability at most alpha.

    A search over frequencies is counted as one test for each that the sweep tells apart. The
    frequency also counts as a degree of freedom, which covers those that lie between.
    """

    def __init__(self, spectrum: Spectrum, num_qubits: int, alpha: float) -> None:
        self._each = {}
        for kind in KINDS.values():
            tests = num_qubits * spectrum.cells**kind.searched
            self._each[kind] = float(chdtri(len(kind.values), alpha * kind.share / tests))

    def __call__(self, kinds: Sequence[Kind]) -> float:
        return sum(self._each[kind] for kind in kinds)


class _Ladder:
    """The best sets of no cause, of one cause, of two and so on, for one qubit."""

    def __init__(self, trace: Trace, spectrum: Spectrum, prices: Prices) -> None:
        self._trace, self._spectrum, self._prices = trace, spectrum, prices
        self.rung = [self._fit((), np.zeros((1, 0)), np.inf)]
        self._first_misfit = self.rung[0].misfit
        self._next: list[Sketch] | None = None
        self._first_beats = self._beats(self.rung[0])

    def score(self, sketch: Sketch) -> float:
        return sketch.misfit + self._prices(sketch.kinds)

    def excess(self, sketch: Sketch) -> float:
        return sketch.misfit - self._trace.measured.sum()

    def is_hopeless(self, sketch: Sketch) -> bool:
        allowed = _HOPELESS_SIGMAS * np.sqrt(2 * self._trace.measured.sum())
        is_exact = all(kind.commutes for kind in sketch.kinds)
        allowed += (_LEFT_BY_SPAM if is_exact else _INEXACT) * self._first_misfit
        return self.excess(sketch) > allowed

    def promise(self) -> float:
        """What the next rung would gain, beyond the least that is worth a full fit."""
        if self._next is None:
            self._next = self._next_rung()
        return self._gain(self._next[0]) if self._next else -np.inf

    def climb(self) -> None:
        assert self._next
        self.rung, self._next = self._next, None

    def _gain(self, sketch: Sketch) -> float:
        best = self.rung[0]
        price = self._prices(sketch.kinds) - self._prices(best.kinds)
        least = max(PROMISING * price, _HEADWAY * self.excess(best), 1)
        return best.misfit - sketch.misfit - least

    def _next_rung(self) -> list[Sketch]:
        """The best fit of each set that has one more cause, best first."""
        sketches = self._extended()
        if not sketches:
            return []
        best = min(sketches, key=self.score)
        if self.is_hopeless(best):
            # One or two of several strong beats fit little better than none, so try them at once.
            sketches += self._several(len(best.kinds))
            best = min(sketches, key=self.score)
            for count in range(len(best.kinds) + 1, _MOST_ALIKE + 1):
                if self._gain(best) <= 0:
                    sketches = self._several(count) or sketches
                    best = min(sketches, key=self.score)
        if self._gain(best) > 0:
            sketches += self._pruned(best)
        distinct: dict[tuple[str, ...], Sketch] = {}
        for sketch in sorted(sketches, key=self.score):
            distinct.setdefault(tuple(sorted(kind.name for kind in sketch.kinds)), sketch)
        return list(distinct.values())

    def _has_room(self, kinds: tuple[Kind, ...]) -> bool:
        spent = sum(len(kind.values) for kind in kinds)
        # The value at zero delay, the detuning and T2 take four more.
        spare = round(self._trace.measured[:2].sum()) - spent - 4
        if not any(kind.commutes for kind in kinds):  # The population can refute these too.
            spare = max(spare, round(self._trace.measured[2:].max()) - spent - 4)
        # There are so many sets of several causes that one would fit a short sweep by luck.
        needed = spent * min(len(kinds), 3) / 2 if len(kinds) > 1 else _SPARE_VALUES
        return spare >= needed and all(kinds.count(kind) <= kind.most for kind in kinds)

    def _extended(self) -> list[Sketch]:
        """Each of the best sets so far, with one more cause of each kind."""
        sketches: list[Sketch] = []
        for parent in self.rung[:_BEAM]:
            if self.is_hopeless(parent) and not self.is_hopeless(self.rung[0]):
                continue
            beats = self._first_beats
            if parent.kinds:
                beats = np.union1d(beats, self._beats(parent))
            bases = np.unique(np.vstack([parent.values, parent.seeds])[:, len(OWN) :], axis=0)
            for kind in KINDS.values():
                if self._has_room(kinds := (*parent.kinds, kind)):
                    added = kind.starts(beats, self._trace.times[-1])
                    causes = np.array([(*old, *new) for old in bases for new in added])
                    # Far behind the leader, a set is neither proposed nor likely to be extended.
                    goal = 2 * min(map(self.score, sketches), default=np.inf)
                    sketches.append(self._fit(kinds, causes, goal))
        return sketches

    def _several(self, count: int) -> list[Sketch]:
        """So many causes of one kind, from every choice of the beats."""
        sketches = []
        for kind in KINDS.values():
            if 1 < count <= len(self._first_beats) and self._has_room(kinds := (kind,) * count):
                duration = self._trace.times[-1]
                each = [kind.starts(beat[None], duration)[0] for beat in self._first_beats]
                causes = np.array([np.ravel(chosen) for chosen in combinations(each, count)])
                sketches.append(self._fit(kinds, causes, np.inf))
        return sketches

    def _pruned(self, sketch: Sketch) -> list[Sketch]:
        """The set without an earlier cause, where that only stood in for the latest."""
        sketches = []
        for k, part in enumerate(parts(sketch.kinds[:-1], len(OWN))):
            kinds, goal = sketch.kinds[:k] + sketch.kinds[k + 1 :], self.score(sketch)
            fewer = self._fit(kinds, np.delete(sketch.values, part)[None, len(OWN) :], goal)
            if self.score(fewer) < goal and self._gain(fewer) > 0:
                sketches += [fewer, *self._pruned(fewer)]
        return sketches

    def _fit(self, kinds: tuple[Kind, ...], causes: np.ndarray, goal: float) -> Sketch:
        starts = aim(self._trace, self._spectrum, kinds, causes)[: _STARTS * max(len(kinds), 1)]
        return Sketch(kinds, *polish(self._trace, kinds, starts, goal), seeds=starts[:2])

    def _beats(self, sketch: Sketch) -> np.ndarray:
        """The frequencies at which |c|², which no detuning changes, departs from a sketch."""
        trace, duration = self._trace, self._trace.times[-1]
        seen = np.abs(trace.coherence) ** 2
        # The largest value still to come is an envelope that holds even where the sketch is poor.
        envelope = np.maximum.accumulate(seen[::-1])[::-1]
        shapes = [np.abs(curves(sketch.kinds, sketch.values, trace.times)[0]) ** 2]
        if not sketch.kinds:
            shapes.append(envelope)
        count = min(max(len(seen) // _DELAYS_A_BEAT, _FEWEST_BEATS), _MOST_BEATS)
        beats = list(_SLOW_CYCLES / duration)
        for shape in shapes:
            weights = trace.weights * shape / (envelope + 1 / trace.weights)
            level = (weights @ seen) / max(weights @ shape, 1e-300)
            for peak in self._spectrum.peaks(weights * (seen - level * shape), count):
                if np.abs(peak - np.array(beats)).min() * duration > _SAME_BEAT:
                    beats.append(peak)
        if trace.measured[:2].max() < 1:  # Only the population can show a beat.
            survival = curves(sketch.kinds, sketch.values, trace.times)[1]
            beats += list(self._spectrum.peaks(survival * (trace.population - survival), count))
        return np.array(beats)


def proposals(fitter: Fitter, spectrum: Spectrum, prices: Prices) -> Iterator[list[Proposal]]:
    """The likely sets of one cause, then of two and so on, each worked out when it is asked for."""
    traces = read_traces(fitter)
    coupling = coupling_of(traces, spectrum) if len(traces) == 2 else None
    ladders = [_Ladder(each[0], spectrum, prices) for each in traces]

    def proposal(sketches: list[Sketch]) -> Proposal:
        placed = [Placed(kind, q) for q, each in enumerate(sketches) for kind in each.kinds]
        start = [idle_values([each.values[: len(OWN)] for each in sketches], coupling)]
        for each in sketches:
            from_qubit = np.array([v.from_qubit for kind in each.kinds for v in kind.values])
            start.append(each.values[len(OWN) :] + from_qubit * each.values[0])
        misfit = sum(each.misfit for each in sketches)
        hopeless = any(map(_Ladder.is_hopeless, ladders, sketches))
        return Proposal(tuple(placed), np.concatenate(start), misfit, hopeless)

    while (ladder := max(ladders, key=_Ladder.promise)).promise() > 0:
        ladder.climb()
        best = ladder.rung[0]
        yield [
            proposal([sketch if each is ladder else each.rung[0] for each in ladders])
            for sketch in ladder.rung
            if sketch.misfit < best.misfit + _CLOSE
        ]

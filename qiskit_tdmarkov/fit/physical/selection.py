"""The physical model that the data pay for.

It grows by one rule: take the addition that lowers the *score* most, and drop any whose loss
lowers it. The score is the misfit plus the price of each addition, which is what that addition
gains by chance with a probability of `LEVEL` times its share.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtrc, chdtri

from ...processes.additions import (
    Addition,
    CauseOn,
    Trend,
)
from ...processes.causes.fluctuator import Fluctuator
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel, Values
from ...processes.space import ModelSpace
from .aliases import SAME_FREQUENCY, beats_of, unresolved_beats
from .candidates import BENDS, Candidate, Candidates
from .discount import Misfit
from .guesses import Scans, without_cause
from .least_squares import PhysicalFit, descend

# The chance allowed of adding what is not there. It is fixed, so no number depends on alpha.
LEVEL = 0.01
# A model that scores within this of the best is still in the running.
MARGIN = -2 * math.log(LEVEL)
# One of several strong causes may pay only beside the next. So growth goes on from this many of
# the steps that do not pay, if they divide the misfit by this much.
_LOOK_AHEAD, _WORTH_GOING_ON = 2, 1.2

# A beat is checked against those up to this many times faster than the delays resolve.
_PAST_THE_DELAYS = 4


@dataclass(frozen=True)
class Selection:
    """The outcome of the search.

    Attributes:
        best: The model with the lowest score.
        constant: The same without what varies in time.
        rivals: Models of no more causes and trends that come close, each with how far behind it
            is in deviance.
        cells: How many frequencies a search for one had to choose from.
        aliases: For each beat of the best model that the delays do not resolve, the frequencies
            that fit.
        leaves_misfit: Whether the best model misses by more than noise would.
    """

    best: PhysicalFit
    constant: PhysicalFit
    rivals: tuple[tuple[PhysicalFit, float], ...]
    cells: float
    aliases: Mapping[CauseOn, Sequence[float]] = field(default_factory=dict)
    leaves_misfit: bool = True

    @property
    def varies(self) -> bool:
        """Whether the best model is not a constant generator."""
        return self.best.model.additions != self.constant.model.additions

    def p_value(self, gain: float) -> float:
        """The chance that what varies would gain this much deviance if it were not there."""
        best, constant = self.best, self.constant
        added = best.model.additions - constant.model.additions
        tests = math.prod(_tests(each, best.model.space, self.cells) for each in added)
        return min(tests * self.p_value_once_chosen(gain), 1.0) if added else 1.0

    def p_value_once_chosen(self, gain: float) -> float:
        """The same without the search for it."""
        size = max(self.best.vector.size - self.constant.vector.size, 1)
        return float(chdtrc(size, max(gain, 0)))

    def without_variation(self) -> "Selection":
        """The constant model alone."""
        return Selection(self.constant, self.constant, (), self.cells)


def select(
    space: ModelSpace,
    m_max: int,
    earlier: Selection | None = None,
    *,
    grow: bool = True,
    scans: type[Scans] = Scans,
) -> Selection:
    """Find the model, going on from one that was chosen under other noise if there is one."""
    # Other noise leaves the best line where it was, unless the data themselves were moved.
    starts: list[Values] = []
    if earlier is not None and not (
        earlier.constant.model.additions or earlier.best.model.taken_out
    ):
        starts = [earlier.constant.values]
    search = _Growth(
        space, m_max, scans(space), starts, takes_out=earlier is None or not space.aligns
    )
    if earlier is not None:
        fits = earlier.constant, earlier.best, *(each for each, _ in earlier.rivals)
        for fit in dict.fromkeys(fits):
            if starts and fit is earlier.constant:  # The search has just begun from it.
                continue
            model = PhysicalModel(space, fit.model.additions)
            search.fit((model.without(model.taken_out if space.aligns else ()), [fit.values]))
    # More noise hides additions, and shows new ones only where a misfit hid them.
    if grow and earlier is not None and not (earlier.leaves_misfit or search.leaves_misfit):
        search.prune()
    elif grow:
        search.grow()
        search.try_faster_beats()
    return search.selection()


def _tests(addition: Addition, space: ModelSpace, cells: float) -> float:
    # By Rice's formula, a search over frequency is worth about one test for every two cells.
    return space.terms.num_qubits * max(cells / 2, 1) ** addition.searches / addition.share


class _Growth:
    """The fits so far. The first are of the Bloch equations, which have no additions."""

    def __init__(
        self, space: ModelSpace, m_max: int, scans: Scans, starts: list[Values], *, takes_out: bool
    ) -> None:
        self._space, self._scans = space, scans
        self._fits: list[PhysicalFit] = []
        self._lean: set[PhysicalFit] = set()
        # Every choice of the best fit asks for these again.
        self._prices: dict[Addition, float] = {}
        self._scores: dict[PhysicalFit, float] = {}
        for start in starts or scans.first():
            goal = min((each.cost for each in self._fits), default=np.inf)
            fit = descend(PhysicalModel(space), start, goal + MARGIN)
            self._fits += [] if fit is None else [fit]
        if not self._fits:
            raise np.linalg.LinAlgError("no physical model could be fitted")
        spare = sum(job.sizes.sum() for job in space.jobs) - self._fits[0].freedom
        self._misfit = Misfit(space.data, spare, space.data.disagreement(space.jobs))
        self._bloch = self._best_of(self._fits)
        self._candidates = Candidates(
            self._bloch,
            self._scans,
            self._misfit,
            m_max,
            takes_out,
            lambda: self._best_of(self._fits),
        )

    def _price(self, additions: frozenset[Addition]) -> float:
        space, cells = self._space, self._scans.spectrum.cells
        for each in additions - self._prices.keys():
            self._prices[each] = chdtri(each.size(space), LEVEL / _tests(each, space, cells))
        return math.fsum(self._prices[each] for each in additions)

    def _badness(self, fit: PhysicalFit) -> float:
        return self._misfit.discounted(fit.cost)

    def _score(self, fit: PhysicalFit) -> float:
        if fit not in self._scores:
            wider_search = 2 * math.log(self._widening(fit))
            self._scores[fit] = self._badness(fit) + self._price(fit.model.additions) + wider_search
        return self._scores[fit]

    def _widening(self, fit: PhysicalFit) -> float:
        """How many times further than usual a search must go to find its beats."""
        return math.prod(max(b / self._scans.spectrum.fastest, 1) for b in beats_of(fit).values())

    def _cycles(self, fit: PhysicalFit) -> np.ndarray:
        """Over the sweep, those of each qubit's frequency, and of each that was searched for."""
        turns = [fit.values[named("frequency", q)] / (2 * np.pi) for q in self._space.turns]
        beats = sorted(beats_of(fit).values())
        return np.abs(np.append(list(map(np.mean, turns)), beats)) * self._scans.spectrum.end

    def _speed(self, fit: PhysicalFit) -> float:
        """Every octave is as likely as the next, so of two near aliases the slower is likelier."""
        return float(2 * np.log1p(self._cycles(fit)).sum())

    def _best_of(self, fits: Iterable[PhysicalFit]) -> PhysicalFit:
        fits = list(fits)
        additions = min(fits, key=self._score).model.additions
        aliases = [each for each in fits if each.model.additions == additions]
        if len(aliases) == 1:
            return aliases[0]
        return min(aliases, key=lambda each: self._score(each) + self._speed(each))

    def fit(self, candidate: Candidate, goal: float = np.inf) -> list[PhysicalFit]:
        """The fits of a model from each start that can reach a cost."""
        model, found = candidate[0], list[PhysicalFit]()
        for start in candidate[1]:
            fit = descend(model, start, goal)
            if fit is not None and fit.cost < goal:
                found.append(fit)
                goal = min(goal, self._misfit.worse_by(fit.cost, MARGIN))
        self._fits += found
        return found

    @property
    def leaves_misfit(self) -> bool:
        """Whether the best fit so far misses by more than noise would."""
        return self._misfit.fails(self._best_of(self._fits).cost)

    def prune(self) -> None:
        """Drop the additions that no longer pay."""
        self._pruned(self._best_of(self._fits))

    def grow(self) -> None:
        """Add what has a closed form while that pays. Then try the rest, and go on from it."""
        extended: set[frozenset[Addition]] = set()
        while (best := self._best_of(self._fits)).model.additions not in extended:
            extended.add(best.model.additions)
            self._extend(self._pruned(best), closed_form=True)
            is_stuck = self._best_of(self._fits).model.additions in extended
            if is_stuck and (best.model.additions or self._misfit.fails(best.cost)):
                self._extend(best, closed_form=False)

    def try_faster_beats(self) -> None:
        """Each beat may be an alias of a faster one, and so may a misfit or several causes."""
        if self._scans.spectrum.is_near_a_grid:
            return
        best, wide = self._best_of(self._fits), type(self._scans)(self._space, _PAST_THE_DELAYS)
        trials = [
            (best.model.without([cause]), without_cause(best.values, cause), cause)
            for cause in best.model.all(CauseOn)
            if cause.kind.searched and not best.model.is_driven
        ]
        qubits = [each.qubit for each in best.model.all(CauseOn)]
        has_several = len(set(qubits)) < len(qubits)
        if self._misfit.fails(best.cost) or best.model.all(Trend) or has_several:
            kind, bloch = Fluctuator(self._space.data.schedule), self._bloch
            fresh = wide.afresh(bloch, bloch.model)
            trials += [(bloch.model, fresh, CauseOn(kind, qubit)) for qubit in self._space.fringed]
        for base, values, cause in trials:
            model = base.with_(cause)
            costlier = max(self._price(best.model.additions) - self._price(model.additions), 0)
            goal = self._misfit.worse_by(best.cost, MARGIN + costlier)
            self.fit((model, wide.with_cause(base, values, cause)), goal)

    def _extend(self, fit: PhysicalFit, *, closed_form: bool) -> None:
        """Take one step. If that only lowers the misfit, it may still pay beside the next."""
        steps = self._step(fit, self._candidates.after(fit, closed_form=closed_form))
        if not steps or self._score(self._pruned(self._best_of(steps))) < self._score(fit):
            return
        steps = [each for each in steps if fit.cost > _WORTH_GOING_ON * each.cost]
        steps.sort(key=lambda each: self._score(each) + self._speed(each))
        for step in steps[:_LOOK_AHEAD]:
            further = self._step(
                step, self._candidates.after(step, closed_form=closed_form, is_ahead=True)
            )
            if further and self._score(self._pruned(self._best_of(further))) < self._score(fit):
                return

    def _step(self, parent: PhysicalFit, candidates: Iterable[Candidate]) -> list[PhysicalFit]:
        """The distinct fits that gain their price over a parent, and come close to the best."""
        found: list[PhysicalFit] = []
        leader, paid = parent, self._price(parent.model.additions)
        affordable = paid + self._most_to_gain(parent)
        for candidate in candidates:
            price = self._price(candidate[0].additions)
            if price > affordable and candidate[0].taken_out == parent.model.taken_out:
                continue
            costlier = max(self._price(leader.model.additions) - price, 0)
            goal = self._misfit.worse_by(leader.cost, MARGIN + costlier)
            paying = self._misfit.paying(parent.cost, price - paid)
            is_larger = _num_causes(candidate[0]) > _num_causes(parent.model)
            if is_larger or parent.model.additions < candidate[0].additions:
                goal = min(goal, paying)
            for fit in self.fit(candidate, goal):
                if fit.cost < paying and not self._is_among(fit, found):
                    found.append(fit)
                    leader = min(found, key=self._score)
        return found

    def _most_to_gain(self, fit: PhysicalFit) -> float:
        """No process can mend what no snapshots could, such as wrong labels."""
        if self._misfit.by_value(fit.cost) < BENDS or len(fit.model.jobs) > 1:
            return math.inf
        share = self._space.data.share_within_reach(fit.predicted, fit.spam_errors)
        return self._badness(fit) - self._misfit.discounted((1 - share) * fit.cost)

    def _pruned(self, fit: PhysicalFit) -> PhysicalFit:
        """A fit without the additions that only stood in for later ones."""
        lean = [each for each in self._lean if each.model.additions == fit.model.additions]
        if self._is_among(fit, lean):
            return fit
        fewer = [fit]
        for addition in fit.model.ordered:
            model = fit.model.without([addition])
            start: Values = fit.values
            if isinstance(addition, CauseOn):
                start = without_cause(start, addition)
            saved = self._price(fit.model.additions - model.additions)
            fewer += self.fit((model, [start]), self._misfit.worse_by(fit.cost, saved + MARGIN))
        best = min(fewer, key=self._score)
        if best is fit:
            self._lean.add(fit)
        return self._pruned(best)

    def selection(self) -> Selection:
        """The best fit, and what else a reader must know of."""
        best = self._best_of(self._fits)
        steady = best.model.without(best.model.varying)
        fits = [each for each in self._fits if each.model.additions == steady.additions]
        constant = self._best_of(fits or self.fit((steady, [self._bloch.values])) or [self._bloch])
        rivals: list[tuple[PhysicalFit, float]] = []
        for fit in sorted(self._fits, key=self._score):
            behind = self._badness(fit) - self._badness(best)
            if _num_causes(fit.model) < _num_causes(best.model):
                behind = self._score(fit) - self._score(best)
            elif fit.model.additions == best.model.additions:
                behind += self._speed(fit) - self._speed(best)
            is_close = behind < MARGIN and _num_causes(fit.model) <= _num_causes(best.model)
            if is_close and not any(self._are_alike(fit, each) for each, _ in [(best, 0), *rivals]):
                rivals.append((fit, max(behind, 0.0)))
        cells = self._scans.spectrum.cells * self._widening(best)
        aliases = unresolved_beats(best, [each for each, _ in rivals], self._scans.spectrum)
        return Selection(best, constant, tuple(rivals), cells, aliases, self.leaves_misfit)

    def _is_among(self, fit: PhysicalFit, others: Sequence[PhysicalFit]) -> bool:
        """Whether the same optimum has been reached before, and about as closely."""
        as_good = (each for each in others if each.cost < fit.cost + 1)
        return fit in others or any(self._are_alike(fit, each) for each in as_good)

    def _are_alike(self, fit: PhysicalFit, other: PhysicalFit) -> bool:
        def tally(each: PhysicalFit) -> list[str]:
            causes = [f"{c.kind!r} {c.qubit}" for c in each.model.all(CauseOn)]
            return causes + [repr(a) for a in each.model.varying if not isinstance(a, CauseOn)]

        if tally(fit) != tally(other):
            return False
        # Exact aliases are no rivals. The slowest is given, and a note says so.
        weights = self._space.data.weights(fit.predicted)
        if np.sum(weights * (fit.predicted - other.predicted) ** 2) < 1:
            return True
        return bool((np.abs(self._cycles(fit) - self._cycles(other)) < SAME_FREQUENCY).all())


def _num_causes(model: PhysicalModel) -> int:
    return len(model.varying) + len(model.leakage)

"""The physical model that the data pay for.

It grows by one rule: take the addition that lowers the *score* most, and drop any whose loss
lowers it. The score is the misfit plus the price of each addition, which is what that addition
gains by chance with a probability of `LEVEL` times its share.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri

from ...processes.additions import (
    Addition,
    AnyGenerator,
    ByJob,
    CauseOn,
    Detail,
    Drive,
    OffAxis,
    PulseCoupling,
    ReadoutCrosstalk,
    SharedDephasing,
    Trend,
)
from ...processes.causes.defect import Defect
from ...processes.causes.fluctuator import Fluctuator
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel, Values
from ...processes.space import ModelSpace
from ..rotations import constant_starts, rewound
from .discount import Misfit
from .guesses import Scans, as_values, nearest, without_cause
from .least_squares import PhysicalFit, descend, disagreement

# The chance allowed of adding what is not there. It is fixed, so no number depends on alpha.
LEVEL = 0.01
# A model that scores within this of the best is still in the running.
MARGIN = -2 * math.log(LEVEL)
# One of several strong causes may pay only beside the next. So growth goes on from this many of
# the steps that do not pay, if they divide the misfit by this much.
_LOOK_AHEAD, _WORTH_GOING_ON = 2, 1.2
# A misfit of this χ² per value has bent the SPAM.
_BENDS = 2.0
# A joint system of a larger dimension than this is too dear to fit.
_LARGEST_JOINT = 64
# Frequencies that part by fewer cycles than this over the sweep are one optimum found twice.
_SAME_FREQUENCY = 0.5

# A beat is checked against those up to this many times faster than the delays resolve.
_PAST_THE_DELAYS = 4

Candidate = tuple[PhysicalModel, Sequence[Values]]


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
    """

    best: PhysicalFit
    constant: PhysicalFit
    rivals: tuple[tuple[PhysicalFit, float], ...]
    cells: float
    aliases: Mapping[CauseOn, Sequence[float]] = field(default_factory=dict)

    @property
    def varies(self) -> bool:
        """Whether the best model is not a constant generator."""
        return self.best is not self.constant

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
    space: ModelSpace, m_max: int, earlier: Selection | None = None, *, grow: bool = True
) -> Selection:
    """Find the model, going on from one that was chosen under other noise if there is one."""
    search = _Growth(space, m_max, takes_out=earlier is None)
    if earlier is not None:
        for fit in (earlier.constant, earlier.best, *(each for each, _ in earlier.rivals)):
            model = PhysicalModel(space, fit.model.additions)
            search.fit((model.without(model.taken_out), [fit.values]))
    if grow:
        search.grow()
        search.try_faster_beats()
    return search.selection()


def _tests(addition: Addition, space: ModelSpace, cells: float) -> float:
    # By Rice's formula, a search over frequency is worth about one test for every two cells.
    return space.terms.num_qubits * max(cells / 2, 1) ** addition.searches / addition.share


class _Growth:
    """The fits so far, of which the first have no additions."""

    def __init__(self, space: ModelSpace, m_max: int, *, takes_out: bool) -> None:
        self._takes_out = takes_out
        self._space, self._m_max, self._scans = space, m_max, Scans(space)
        self._fits: list[PhysicalFit] = []
        for start in self._scans.first():
            goal = min((each.cost for each in self._fits), default=np.inf)
            fit = descend(PhysicalModel(space), start, goal + MARGIN)
            self._fits += [] if fit is None else [fit]
        if not self._fits:
            raise np.linalg.LinAlgError("no physical model could be fitted")
        spare = sum(job.sizes.sum() for job in space.jobs) - self._fits[0].freedom
        self._misfit = Misfit(space.data, spare, disagreement(space.data, space.jobs))
        self._plain = min(self._fits, key=self._score)

    def _price(self, additions: Iterable[Addition]) -> float:
        space, cells = self._space, self._scans.spectrum.cells
        levels = ((each.size(space), LEVEL / _tests(each, space, cells)) for each in additions)
        return float(sum(chdtri(*each) for each in levels))

    def _badness(self, fit: PhysicalFit) -> float:
        return self._misfit.discounted(fit.cost)

    def _score(self, fit: PhysicalFit) -> float:
        wider_search = 2 * math.log(self._widening(fit))
        return self._badness(fit) + self._price(fit.model.additions) + wider_search

    def _widening(self, fit: PhysicalFit) -> float:
        """How many times further than usual a search must go to find its beats."""
        return math.prod(max(b / self._scans.spectrum.fastest, 1) for b in _beats(fit).values())

    def _cycles(self, fit: PhysicalFit) -> np.ndarray:
        """Over the sweep, those of each qubit's frequency, and of each that was searched for."""
        turns = [fit.values[named("frequency", q)] / (2 * np.pi) for q in self._space.turns]
        beats = sorted(_beats(fit).values())
        return np.abs(np.append(list(map(np.mean, turns)), beats)) * self._scans.spectrum.end

    def _speed(self, fit: PhysicalFit) -> float:
        """Every octave is as likely as the next, so of two near aliases the slower is likelier."""
        return float(2 * np.log1p(self._cycles(fit)).sum())

    def _best_of(self, fits: Iterable[PhysicalFit]) -> PhysicalFit:
        fits = list(fits)
        additions = min(fits, key=self._score).model.additions
        aliases = [each for each in fits if each.model.additions == additions]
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

    def grow(self) -> None:
        """Add what has a closed form while that pays. Then try what is dear, and go on from it."""
        extended: set[frozenset[Addition]] = set()
        while (best := self._best_of(self._fits)).model.additions not in extended:
            extended.add(best.model.additions)
            self._extend(self._pruned(best), dear=False)
            is_stuck = self._best_of(self._fits).model.additions in extended
            if is_stuck and (best.model.additions or self._misfit.is_plain(best.cost)):
                self._extend(best, dear=True)

    def try_faster_beats(self) -> None:
        """Each beat may be an alias of a faster one, and a misfit may be a very fast beat."""
        if self._scans.spectrum.is_near_a_grid:
            return
        best, wide = self._best_of(self._fits), Scans(self._space, _PAST_THE_DELAYS)
        trials = [
            (best.model.without([cause]), without_cause(best.values, cause), cause)
            for cause in best.model.all(CauseOn)
            if cause.kind.searched and not best.model.is_driven
        ]
        if self._misfit.is_plain(best.cost) or best.model.all(Trend):
            kind, plain = Fluctuator(self._space.data.clock.gate), self._plain
            fresh = wide.afresh(plain, plain.model)
            trials += [(plain.model, fresh, CauseOn(kind, qubit)) for qubit in self._space.turns]
        for base, values, cause in trials:
            model = base.with_(cause)
            dearer = max(self._price(best.model.additions) - self._price(model.additions), 0)
            goal = self._misfit.worse_by(best.cost, MARGIN + dearer)
            self.fit((model, wide.with_cause(base, values, cause)), goal)

    def _extend(self, fit: PhysicalFit, *, dear: bool) -> None:
        """Take one step. If that only lowers the misfit, it may still pay beside the next."""
        steps = self._step(fit, self._candidates(fit, dear=dear))
        if not steps or self._score(self._pruned(self._best_of(steps))) < self._score(fit):
            return
        steps = [each for each in steps if fit.cost > _WORTH_GOING_ON * each.cost]
        steps.sort(key=lambda each: self._score(each) + self._speed(each))
        for step in steps[:_LOOK_AHEAD]:
            further = self._step(step, self._candidates(step, dear=dear, is_ahead=True))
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
            dearer = max(self._price(leader.model.additions) - price, 0)
            goal = self._misfit.worse_by(leader.cost, MARGIN + dearer)
            is_larger = len(candidate[0].varying) > len(parent.model.varying)
            if is_larger or parent.model.additions < candidate[0].additions:
                goal = min(goal, parent.cost - max(price - paid, 0))
            for fit in self.fit(candidate, goal):
                pays = parent.cost - fit.cost > (price - paid) * self._misfit.by_value(fit.cost)
                as_good = (each for each in found if each.cost < fit.cost + 1)
                if pays and not any(self._are_alike(fit, each) for each in as_good):
                    found.append(fit)
                    leader = min(found, key=self._score)
        return found

    def _most_to_gain(self, fit: PhysicalFit) -> float:
        """No process can mend what no snapshots could, such as wrong labels."""
        if self._misfit.by_value(fit.cost) < _BENDS or len(fit.model.jobs) > 1:
            return math.inf
        share = self._space.data.share_within_reach(fit.predicted, fit.spam_errors)
        return self._badness(fit) - self._misfit.discounted((1 - share) * fit.cost)

    def _pruned(self, fit: PhysicalFit) -> PhysicalFit:
        """A fit without the additions that only stood in for later ones."""
        fewer = [fit]
        for addition in fit.model.ordered:
            model = fit.model.without([addition])
            start: Values = fit.values
            if isinstance(addition, CauseOn):
                start = without_cause(start, addition)
            saved = self._price(fit.model.additions - model.additions)
            fewer += self.fit((model, [start]), self._misfit.worse_by(fit.cost, saved + MARGIN))
        best = min(fewer, key=self._score)
        return fit if best is fit else self._pruned(best)

    def _candidates(
        self, parent: PhysicalFit, *, dear: bool, is_ahead: bool = False
    ) -> Iterator[Candidate]:
        """Each model with one more addition, and each that takes the place of the others.

        The second kind keeps only the beats, or if dear nothing. What else a fit has may be
        standing in for what it lacks. Nothing dear is added to a model that leaves only noise.
        """
        model, fails = parent.model, self._misfit.is_plain(parent.cost)
        beats = {each for each in model.all(CauseOn) if each.kind.searched and each.kind.commutes}
        bare = PhysicalModel(self._space, frozenset(() if dear else beats))
        fresh = self._scans.afresh(parent if bare.additions else self._plain, bare)
        bases: list[tuple[PhysicalModel, Values]] = [(model, parent.values)] * (fails or not dear)
        if bare.additions != model.additions and not (dear and is_ahead):
            bases.insert(0, (bare, fresh))
        elif bare.additions == model.additions and self._misfit.by_value(parent.cost) > _BENDS:
            bases = [(model, fresh)]

        def is_wanted(grown: PhysicalModel) -> bool:
            is_dear = bool(set(grown.joint) - set(grown.leakage) or grown.all(AnyGenerator))
            return is_dear == dear and _joint_size(grown) <= _LARGEST_JOINT

        def generators() -> Iterator[Candidate]:
            # A pair's 240 terms are not tried beside a model that leaves only noise.
            is_affordable = fails or self._space.terms.num_qubits == 1
            for addition in [Drive(), AnyGenerator()][: 1 + is_affordable]:
                for base, values in bases if dear and model.varying else bases[-1:]:
                    grown = base.without([OffAxis(), *[Drive(), SharedDephasing()] * dear]).with_(
                        addition
                    )
                    # Any generator that fails is tried again, with whole turns added.
                    is_new = not base.additions & {addition, AnyGenerator()}
                    is_new |= fails and base.additions == grown.additions == {AnyGenerator()}
                    if is_new and addition.size(self._space) and is_wanted(grown):
                        yield grown, [values, *self._turning_starts(grown, base, values)]

        # The likelier go first, since a fit is given up once it cannot catch the leader.
        yield from generators() if model.is_driven else ()
        yield from self._far_candidates(parent) if dear and fails and not is_ahead else ()
        for base, values in bases:
            for cause in self._causes(base):
                # The simplest set of beats that passes is kept.
                is_next = fails or not base.all(CauseOn) if cause.kind.searched else base is model
                if (is_next or (dear and base is bare)) and is_wanted(grown := base.with_(cause)):
                    yield grown, self._scans.with_cause(base, values, cause)
                    if isinstance(cause.kind, Defect):  # One that dephases fast shows no beat.
                        yield grown.with_(Detail(cause)), [self._scans.guessed(values, cause)]
        for addition in self._refinements(model):
            if is_wanted(model.with_(addition)) and (
                fails or not dear or isinstance(addition, Detail)
            ):
                yield model.with_(addition), [parent.values]
        if len(self._space.jobs) > 1:
            yield from (each for each in self._by_job(parent, bare, fresh) if is_wanted(each[0]))
        yield from () if model.is_driven else generators()

    def _far_candidates(self, parent: PhysicalFit) -> Iterator[Candidate]:
        """Those that no single step leads to: several beats at once, and a frequency sweep."""
        space, model = self._space, parent.model
        kind = Fluctuator(space.data.clock.gate)
        for qubit in space.turns:
            every = [CauseOn(kind, qubit, number) for number in range(kind.most)]
            beats = {each for each in model.all(CauseOn) if each.kind is kind} - set(every)
            others = PhysicalModel(space, frozenset(beats))
            values = self._scans.afresh(parent if beats else self._plain, others)
            for several in (every[:count] for count in range(2, 1 + kind.most)):
                yield others.with_(*several), self._scans.with_beats(others, values, several)
            sweep = Trend(named("frequency", qubit))
            yield others.with_(sweep), self._scans.with_sweep(others, values, qubit, sweep)

    def _causes(self, model: PhysicalModel) -> Iterator[CauseOn]:
        space = self._space
        for kind in space.kinds:
            leaking = range(space.terms.num_qubits) if self._takes_out else ()
            for qubit in leaking if kind.is_constant else space.turns:
                every = (CauseOn(kind, qubit, number) for number in range(kind.most))
                yield from [each for each in every if each not in model.additions][:1]

    def _refinements(self, model: PhysicalModel) -> Iterator[Addition]:
        """The additions that start at zero."""
        space = self._space
        additions: list[Addition] = [*map(Detail, model.all(CauseOn)), SharedDephasing(), OffAxis()]
        additions = [ReadoutCrosstalk(), PulseCoupling()] * self._takes_out + additions
        for name in filter(model.terms.__contains__, space.may_trend):
            additions += [Trend(name), Trend(name, is_curved=True)]
        for each in additions:
            is_next = each not in model.additions and each.needs in {None, *model.additions}
            if is_next and not {p.name for p in each.parameters(space)} <= model.positions.keys():
                yield each

    def _by_job(self, fit: PhysicalFit, bare: PhysicalModel, fresh: Values) -> Iterator[Candidate]:
        model, space = fit.model, self._space
        for qubit in space.turns:
            drift, cause = (
                ByJob(named("frequency", qubit)),
                CauseOn(Fluctuator(space.data.clock.gate), qubit),
            )
            if self._misfit.is_plain(fit.cost):
                base = bare.without([cause]).with_(drift)
                start = self._scans.with_cause_by_job(base, fresh, cause)
                yield base.with_(cause, ByJob(cause.names[0], cause)), [start]
            if drift not in model.additions:
                scanned = self._scans.by_job(model.with_(drift), fit.values, qubit)
                yield model.with_(drift), [scanned, fit.values]
        own = [each.name for each in space.own if each.kind not in ("frequency", "excitation")]
        moving = [*map(ByJob, own), *map(ByJob, space.usual_spam)]
        moving += [ByJob(each.names[0], each) for each in model.all(CauseOn)]
        yield from ((model.with_(a), [fit.values]) for a in moving if a not in model.additions)

    def _turning_starts(
        self, model: PhysicalModel, base: PhysicalModel, values: Values
    ) -> list[Values]:
        """For a driven generator, from how the snapshots turn."""
        if base.varying or not self._misfit.is_plain(self._plain.cost):
            return []
        data, generators = self._space.data, self._turning
        if base.is_driven:
            here = base.generator(base.row(values))
            generators = [*rewound(data, self._snapshots, here), *generators]
        spam = self._space.first_spam
        return nearest(model, [{**spam, **as_values(model, each)} for each in generators])

    @cached_property
    def _snapshots(self) -> np.ndarray:
        model = self._plain.model
        spam_errors = model.spam_errors(model.row(self._space.first_spam))
        return self._space.data.linear_inversion(spam_errors)

    @cached_property
    def _turning(self) -> list[np.ndarray]:
        return constant_starts(self._space.data, self._snapshots, self._m_max)

    def selection(self) -> Selection:
        """The best fit, and what else a reader must know of."""
        best = self._best_of(self._fits)
        steady = best.model.without(best.model.varying)
        fits = [each for each in self._fits if each.model.additions == steady.additions]
        constant = self._best_of(fits or self.fit((steady, [self._plain.values])) or [self._plain])
        rivals: list[tuple[PhysicalFit, float]] = []
        for fit in sorted(self._fits, key=self._score):
            behind = self._badness(fit) - self._badness(best)
            if _num_causes(fit) < _num_causes(best):
                behind = self._score(fit) - self._score(best)
            elif fit.model.additions == best.model.additions:
                behind += self._speed(fit) - self._speed(best)
            is_close = behind < MARGIN and _num_causes(fit) <= _num_causes(best)
            if is_close and not any(self._are_alike(fit, each) for each, _ in [(best, 0), *rivals]):
                rivals.append((fit, max(behind, 0.0)))
        cells = self._scans.spectrum.cells * self._widening(best)
        aliases = self._aliases(best, [each for each, _ in rivals])
        return Selection(best, constant, tuple(rivals), cells, aliases)

    def _aliases(self, best: PhysicalFit, rivals: list[PhysicalFit]) -> dict[CauseOn, list[float]]:
        spectrum, found = self._scans.spectrum, dict[CauseOn, list[float]]()
        for rival in rivals if not spectrum.is_near_a_grid else []:
            ours, theirs = _beats(best), _beats(rival)
            if ours.keys() != theirs.keys():
                continue
            for cause, beat in _beats(best).items():
                for other in theirs:
                    is_alike = (other.kind, other.qubit) == (cause.kind, cause.qubit)
                    if is_alike and abs(theirs[other] - beat) * spectrum.end < _SAME_FREQUENCY:
                        del ours[cause], theirs[other]
                        break
            for cause, beat in ours.items():
                found.setdefault(cause, [beat]).extend(theirs.values())
        return found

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
        return bool((np.abs(self._cycles(fit) - self._cycles(other)) < _SAME_FREQUENCY).all())


def _beats(fit: PhysicalFit) -> dict[CauseOn, float]:
    """The frequency of each cause that was searched for."""
    searched = (each for each in fit.model.all(CauseOn) if each.kind.searched)
    return {c: c.kind.beat([fit.values.get(name, 0.0) for name in c.names]) for c in searched}


def _num_causes(fit: PhysicalFit) -> int:
    return len(fit.model.varying) + len(fit.model.leakage)


def _joint_size(model: PhysicalModel) -> int:
    """The dimension of the generator of the qubits and the systems that evolve with them."""
    sizes = [2 if each.kind.is_classical else 4 for each in model.joint]
    return model.space.terms.dimension**2 * math.prod(sizes)

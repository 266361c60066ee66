"""The models that are tried after a given one, each with its starts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product

import numpy as np

from ...processes.additions import (
    Addition,
    AnyGenerator,
    ByJob,
    CauseOn,
    Detail,
    Drive,
    EchoGain,
    OffAxis,
    PulseCoupling,
    ReadoutCrosstalk,
    SharedDephasing,
    Transient,
    Trend,
)
from ...processes.causes.fluctuator import Fluctuator
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel, Values
from ..rotations import constant_starts, rewound
from .discount import Misfit
from .guesses import Scans, as_values, nearest
from .least_squares import PhysicalFit, SharedStart

# A misfit of this χ² per value has bent the SPAM.
BENDS = 2.0
# A joint system of a larger dimension than this is too slow to fit.
_LARGEST_JOINT = 64

Candidate = tuple[PhysicalModel, Sequence[Values | SharedStart]]


@dataclass(frozen=True)
class _Step:
    """One step of the search.

    Attributes:
        parent: The fit that it starts from.
        fails: Whether that misses by more than noise would.
        closed_form: Whether it tries the models that have one, or those that are slow to fit.
        is_ahead: Whether the parent has not itself paid, and is only tried as a stepping stone.
        bare: The parent with only its beats, or in a slow step with nothing. What else it has may
            be standing in for what it lacks.
        fresh: The start for that.
        bases: The models to add to, each with its values.
    """

    parent: PhysicalFit
    fails: bool
    closed_form: bool
    is_ahead: bool
    bare: PhysicalModel
    fresh: Values
    bases: list[tuple[PhysicalModel, Values]]

    def wants(self, grown: PhysicalModel) -> bool:
        """Whether a model is sound, and belongs to this kind of step."""
        # A rate that changes could cancel any leak's decay, and would grow once that is out.
        if grown.leakage and any(grown.space.may_trend[t.term].is_rate for t in grown.all(Trend)):
            return False
        # A transient is a rival to a whole explanation. Beside one, it would hide its faint beats.
        causes, transients = grown.all(CauseOn), grown.all(Transient)
        if causes and transients:
            return False
        if any(each.kind.is_rare or each.kind.needs_echoes for each in grown.joint):
            return False
        # Beside several others, a rare cause would only stand in for one more of the usual.
        has_rare = any(each.kind.is_rare for each in causes)
        if has_rare and len(causes) > 2:
            return False
        is_slow = bool(set(grown.joint) - set(grown.leakage) or grown.all(AnyGenerator))
        is_slow |= has_rare
        return is_slow != self.closed_form and _joint_size(grown) <= _LARGEST_JOINT


class Candidates:
    """What may follow a fit, for one data set.

    Args:
        bloch: The best fit with no additions.
        scans: Gives the starts.
        misfit: Says whether a fit fails.
        m_max: The highest branch of the first starts for a driven generator.
        takes_out: Whether crosstalk and leakage are still in the data.
        leader: Gives the best fit so far.
    """

    def __init__(
        self,
        bloch: PhysicalFit,
        scans: Scans,
        misfit: Misfit,
        m_max: int,
        takes_out: bool,
        leader: Callable[[], PhysicalFit],
    ) -> None:
        self._leader = leader
        self._bloch, self._space, self._scans = bloch, bloch.model.space, scans
        self._misfit, self._m_max, self._takes_out = misfit, m_max, takes_out

    def after(
        self, parent: PhysicalFit, *, closed_form: bool, is_ahead: bool = False
    ) -> Iterator[Candidate]:
        """Each model with one more addition, and each that takes the place of the others."""
        step, is_driven = self._step(parent, closed_form, is_ahead), parent.model.is_driven
        # The likelier go first, since a fit is given up once it cannot catch the leader.
        moves = [
            (self._wider_generators, is_driven),
            (self._far_models, step.fails and not (closed_form or is_ahead)),
            (self._further_causes, True),
            (self._refined_models, True),
            (self._models_by_job, len(self._space.jobs) > 1),
            (self._wider_generators, not is_driven),
        ]
        return chain.from_iterable(move(step) for move, applies in moves if applies)

    def _step(self, parent: PhysicalFit, closed_form: bool, is_ahead: bool) -> _Step:
        model, fails = parent.model, self._misfit.fails(parent.cost)
        beats = {each for each in model.all(CauseOn) if each.kind.searched and each.sets_frequency}
        bare = PhysicalModel(self._space, frozenset(beats if closed_form else ()))
        fresh = self._scans.afresh(parent if bare.additions else self._bloch, bare)
        # Nothing slow is added to a model that leaves only noise.
        bases: list[tuple[PhysicalModel, Values]] = [(model, parent.values)] * (
            fails or closed_form
        )
        if bare.additions != model.additions:
            bases[:0] = [(bare, fresh)] * (closed_form or not is_ahead)
        elif self._misfit.by_value(parent.cost) > BENDS:
            bases = [(model, fresh)]
        return _Step(parent, fails, closed_form, is_ahead, bare, fresh, bases)

    def _wider_generators(self, step: _Step) -> Iterator[Candidate]:
        """A drive, and then any constant generator."""
        # A pair's 240 terms are not tried beside a model that leaves only noise.
        is_affordable = step.fails or self._space.terms.num_qubits == 1
        replaced = [OffAxis()] if step.closed_form else [OffAxis(), Drive(), SharedDephasing()]
        bases = (
            step.bases if step.parent.model.varying and not step.closed_form else step.bases[-1:]
        )
        for addition, (base, values) in product(
            [Drive(), *[AnyGenerator()] * is_affordable], bases
        ):
            grown = base.without(replaced).with_(addition)
            # Any generator that fails is tried again, with whole turns added.
            is_new = not base.additions & {addition, AnyGenerator()}
            is_new |= step.fails and base.additions == grown.additions == {AnyGenerator()}
            if is_new and addition.size(self._space) and step.wants(grown):
                yield grown, [values, *self._turning_starts(grown, base, values)]

    def _far_models(self, step: _Step) -> Iterator[Candidate]:
        """Those that no single step leads to: several beats at once, and a frequency sweep."""
        space, parent = self._space, step.parent
        kind = Fluctuator(space.data.schedule)
        for qubit in space.fringed:
            every = [CauseOn(kind, qubit, number) for number in range(kind.most)]
            beats = {each for each in parent.model.all(CauseOn) if each.kind == kind} - set(every)
            others = PhysicalModel(space, frozenset(beats))
            values = self._scans.afresh(parent if beats else self._bloch, others)
            for several in (every[:count] for count in range(2, 1 + kind.most)):
                yield others.with_(*several), self._scans.with_beats(others, values, several)
            sweep = Trend(named("frequency", qubit))
            yield others.with_(sweep), self._scans.with_sweep(others, values, qubit, sweep)

    def _further_causes(self, step: _Step) -> Iterator[Candidate]:
        for base, values in step.bases:
            for cause in self._causes(base):
                if not (_may_follow(step, base, cause) and step.wants(grown := base.with_(cause))):
                    continue
                starts = self._scans.with_cause(base, values, cause)
                # Echoes show how fast noise forgets, so it may fit only once that is free.
                is_needed = not starts or step.fails or not base.all(CauseOn)
                for_echoes = self._scans.for_echoes(base, values, cause) if is_needed else []
                yield grown, starts or for_echoes
                if starts and for_echoes:
                    yield grown.with_(Detail(cause)), [*for_echoes, *starts[: cause.kind.searched]]
                # Such a cause may fit only with its details, as a defect that shows no beat.
                has_details = Detail(cause).size(self._space)
                if has_details and not (step.closed_form or cause.sets_frequency):
                    yield grown.with_(Detail(cause)), [self._scans.guessed(values, cause)]

    def _refined_models(self, step: _Step) -> Iterator[Candidate]:
        model, tries_all = step.parent.model, step.fails or step.closed_form
        refinements = [
            each
            for each in self._refinements(model)
            if step.wants(model.with_(each)) and (tries_all or isinstance(each, Detail))
        ]
        start = SharedStart(model.with_(*refinements), step.parent.values)
        return ((model.with_(each), [start]) for each in refinements)

    def _models_by_job(self, step: _Step) -> Iterator[Candidate]:
        return (
            each
            for each in self._by_job(step)
            if step.wants(each[0]) and all(a.size(self._space) for a in each[0].all(ByJob))
        )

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
        additions: list[Addition] = [*model.details, SharedDephasing(), OffAxis()]
        additions = [ReadoutCrosstalk(), PulseCoupling()] * self._takes_out + additions
        for name in filter(model.terms.__contains__, space.may_trend):
            additions += [Trend(name), Trend(name, is_curved=True)]
        additions += [EchoGain(), EchoGain(is_curved=True)]
        if space.terms.num_qubits == 1 and space.fringed and not space.data.schedule.turns_states:
            additions.append(Transient(named("dephasing", 0)))
        for each in additions:
            is_next = each not in model.additions and each.needs in {None, *model.additions}
            if is_next and not {p.name for p in each.parameters(space)} <= model.positions.keys():
                yield each

    def _by_job(self, step: _Step) -> Iterator[Candidate]:
        fit, model, space = step.parent, step.parent.model, self._space
        for qubit in space.fringed:
            drift = ByJob(named("frequency", qubit))
            cause = CauseOn(Fluctuator(space.data.schedule), qubit)
            if step.fails:
                base = step.bare.without([cause]).with_(drift)
                start = self._scans.with_cause_by_job(base, step.fresh, cause)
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
        if base.varying or not self._misfit.fails(self._bloch.cost):
            return []
        # Snapshots that are seen whole, and that an undriven model fits, do not turn.
        data, leader = self._space.data, self._leader()
        if data.complete and not (leader.model.is_driven or self._misfit.fails(leader.cost)):
            return []
        generators = self._turning
        if base.is_driven:
            here = base.generator(base.row(values))
            generators = [*rewound(data, self._snapshots, here), *generators]
        spam = self._space.first_spam
        return nearest(model, [{**spam, **as_values(model, each)} for each in generators])

    @cached_property
    def _snapshots(self) -> np.ndarray:
        model = self._bloch.model
        spam_errors = model.spam_errors(model.row(self._space.first_spam))
        return self._space.data.linear_inversion(spam_errors)

    @cached_property
    def _turning(self) -> list[np.ndarray]:
        return constant_starts(self._space.data, self._snapshots, self._m_max)


def _may_follow(step: _Step, base: PhysicalModel, cause: CauseOn) -> bool:
    """The simplest set of beats that passes is kept, and other causes join the whole parent."""
    if not (step.closed_form or base.additions):
        return True
    if cause.kind.searched:
        return step.fails or not base.all(CauseOn)
    return base.additions == step.parent.model.additions


def _joint_size(model: PhysicalModel) -> int:
    """The dimension of the generator of the qubits and the systems that evolve with them."""
    sizes = [2 if each.is_classical else 4 for each in model.joint]
    return model.space.terms.dimension**2 * math.prod(sizes)

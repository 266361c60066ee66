"""The models that are tried after a given one, each with its starts."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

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
from ...processes.causes.fluctuator import Fluctuator
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel, Values
from ..rotations import constant_starts, rewound
from .discount import Misfit
from .guesses import Scans, as_values, nearest
from .least_squares import PhysicalFit, SharedStart

# A misfit of this χ² per value has bent the SPAM.
BENDS = 2.0
# A joint system of a larger dimension than this is too dear to fit.
_LARGEST_JOINT = 64

Candidate = tuple[PhysicalModel, Sequence[Values | SharedStart]]


class Candidates:
    """What may follow a fit, for one data set.

    Args:
        plain: The best fit with no additions.
        scans: Gives the starts.
        misfit: Says whether a fit fails.
        m_max: The highest branch of the first starts for a driven generator.
        takes_out: Whether crosstalk and leakage are still in the data.
        leader: Gives the best fit so far.
    """

    def __init__(
        self,
        plain: PhysicalFit,
        scans: Scans,
        misfit: Misfit,
        m_max: int,
        takes_out: bool,
        leader: Callable[[], PhysicalFit],
    ) -> None:
        self._leader = leader
        self._plain, self._space, self._scans = plain, plain.model.space, scans
        self._misfit, self._m_max, self._takes_out = misfit, m_max, takes_out

    def after(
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
        elif bare.additions == model.additions and self._misfit.by_value(parent.cost) > BENDS:
            bases = [(model, fresh)]

        def is_wanted(grown: PhysicalModel) -> bool:
            # A rate that changes could cancel any leak's decay, and would grow once that is out.
            if grown.leakage and any(
                self._space.may_trend[each.term].is_rate for each in grown.all(Trend)
            ):
                return False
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
                    # Such a cause may fit only with its details, as a defect that shows no beat.
                    if dear and not cause.kind.commutes and Detail(cause).size(self._space):
                        yield grown.with_(Detail(cause)), [self._scans.guessed(values, cause)]
        refinements = [
            each
            for each in self._refinements(model)
            if is_wanted(model.with_(each)) and (fails or not dear or isinstance(each, Detail))
        ]
        start = SharedStart(model.with_(*refinements), parent.values)
        yield from ((model.with_(each), [start]) for each in refinements)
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
        # Snapshots that are seen whole, and that an undriven model fits, do not turn.
        data, leader = self._space.data, self._leader()
        if data.complete and not (leader.model.is_driven or self._misfit.is_plain(leader.cost)):
            return []
        generators = self._turning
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


def _joint_size(model: PhysicalModel) -> int:
    """The dimension of the generator of the qubits and the systems that evolve with them."""
    sizes = [2 if each.kind.is_classical else 4 for each in model.joint]
    return model.space.terms.dimension**2 * math.prod(sizes)

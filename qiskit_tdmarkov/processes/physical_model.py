"""A physical model: the qubits' own terms, their SPAM, and some additions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TypeVar

import numpy as np

from ..algebra.basis import each_times
from ..data.observations import Observations
from ..dynamics.schedule import Schedule
from ..dynamics.system import evolving_jointly
from . import snapshots as process
from .additions import (
    Addition,
    AnyGenerator,
    ByJob,
    CauseOn,
    Crosstalk,
    Detail,
    Drive,
    EchoGain,
    Trend,
)
from .own_terms import OwnTerm, named
from .space import PULSE_ERRORS, ModelSpace, Parameter

# A value for each parameter, or one for each job. Those that are left out are zero.
Values = Mapping[str, float | np.ndarray]
_Kind = TypeVar("_Kind", bound=Addition)


@dataclass(frozen=True, eq=False)
class PhysicalModel:
    """Predictions from named parameters.

    A *vector* holds the numbers that are fitted. A *row* holds a value for each of `names` in one
    job, and then the errors of its SPAM.
    """

    space: ModelSpace
    additions: frozenset[Addition] = frozenset()

    def with_(self, *added: Addition) -> "PhysicalModel":
        """The model with further additions, less any detail that it then cannot have."""
        grown = PhysicalModel(self.space, self.additions.union(added))
        barred = [each for each in grown.all(Detail) if each not in grown.details]
        return grown.without(barred) if barred else grown

    def without(self, dropped: Iterable[Addition]) -> "PhysicalModel":
        """The model without some additions, nor those that extend them."""
        kept = self.additions - set(dropped)
        while orphans := {each for each in kept if each.needs and each.needs not in kept}:
            kept -= orphans
        return PhysicalModel(self.space, kept)

    @cached_property
    def ordered(self) -> list[Addition]:
        """Its additions in a fixed order."""
        return sorted(self.additions, key=repr)

    def all(self, kind: type[_Kind]) -> list[_Kind]:
        """Its additions of one class."""
        return [each for each in self.ordered if isinstance(each, kind)]

    @cached_property
    def leakage(self) -> list[CauseOn]:
        """The causes that are jumps to a third level, which is constant on three levels."""
        return [each for each in self.all(CauseOn) if each.kind.is_constant]

    @property
    def any_leakage(self) -> list[CauseOn]:
        """Those, and any leak that comes back in phase."""
        return [each for each in self.all(CauseOn) if each.kind.name == "leakage"]

    @cached_property
    def varying(self) -> list[Addition]:
        """The additions that no constant generator has."""
        return [*(each for each in self.all(CauseOn) if each not in self.leakage), *self.nameless]

    @property
    def nameless(self) -> list[Addition]:
        """Those of them that are smooth changes, with no cause."""
        return [*self.all(Trend), *self.all(EchoGain)]

    @cached_property
    def is_driven(self) -> bool:
        """Whether the generator may turn the qubits off their steady axes."""
        return bool(self.additions & {Drive(), AnyGenerator()})

    @property
    def idles_apart(self) -> bool:
        """Whether the qubits idle undriven, and no cause must evolve with them."""
        return not (self.space.data.schedule.turns_states or self.is_driven or self.joint)

    @cached_property
    def taken_out(self) -> list[Addition]:
        """The additions that the verdict is not about, and that are taken out of the data."""
        return [*self.all(ByJob), *self._crosstalk, *self.leakage]

    @cached_property
    def terms(self) -> dict[str, OwnTerm]:
        """Those of the constant generator, by name."""
        added = [term for each in self.ordered for term in each.terms(self.space)]
        return {each.name: each for each in (*self.space.own, *added)}

    @cached_property
    def joint(self) -> list[CauseOn]:
        """The causes that must evolve with the qubits, as they do not commute with the rest."""
        driven = range(self.space.terms.num_qubits * self.is_driven)
        return evolving_jointly(self.all(CauseOn), driven, self.space.data.schedule)

    @property
    def details(self) -> list[Detail]:
        """Those that it may have. Samples that wander would make a joint system too large."""
        causes = self.all(CauseOn)
        return [Detail(c) for c in causes if not (c.kind.is_sampled and c in self.joint)]

    @cached_property
    def _changes(self) -> dict[str, np.ndarray]:
        """What each of the first `names` adds to the constant generator."""
        changes = {name: term.change for name, term in self.terms.items()}
        nothing = 0 * self.space.own[0].change
        for cause in self.joint:
            for name, value in zip(cause.names, cause.kind.values, strict=True):
                changes[name] = changes.get(named(value.adds_to, cause.qubit), nothing)
        return changes

    @cached_property
    def factors(self) -> list[process.Factor]:
        """The channels whose product is each snapshot, from the left."""
        space, trends = self.space, self.all(Trend)
        if self.idles_apart and space.terms.num_qubits == 1:
            factors = [process.lone_idle_qubit(space)]
        else:
            factors = [process.evolution(space, self._changes, self.joint)]
        factors += [process.commuting(space, c) for c in self.all(CauseOn) if c not in self.joint]
        factors += [process.echo_gain(space, each) for each in self.all(EchoGain)]
        return factors + ([process.trending(space, trends)] if trends else [])

    @cached_property
    def names(self) -> list[str]:
        """The parameters of the process, optional or not, and then those of any crosstalk."""
        return [name for each in self.factors for name in each.names] + [
            name for each in self._crosstalk for name in each.names
        ]

    @cached_property
    def _crosstalk(self) -> list[Crosstalk]:
        return self.all(Crosstalk)  # type: ignore[type-abstract]

    @cached_property
    def parameters(self) -> list[Parameter]:
        """What each entry of a vector is. One that differs by job has an entry for each."""
        space, is_signed = self.space, AnyGenerator() in self.additions
        # The mean of a rate that changes in time is negative if there is memory.
        trending = {each.term for each in self.all(Trend)}
        moving = {each.parameter for each in self.all(ByJob)}
        own = [
            Parameter(each.name)
            if is_signed or each.name in trending
            else space.own_parameter(
                each, stands_alone=each.name in moving or not self.all(CauseOn)
            )
            for each in space.own
        ]
        own += PULSE_ERRORS if space.echoes else ()
        added = [each for one in self.ordered for each in one.parameters(space)]
        copies = {each.parameter: len(self.jobs) for each in self.all(ByJob)}
        distinct = [*dict.fromkeys([*own, *added]), *space.spam_parameters]
        return [each for each in distinct for _ in range(copies.get(each.name, 1))]

    @cached_property
    def positions(self) -> dict[str, list[int]]:
        """Where each parameter lies in a vector."""
        positions: dict[str, list[int]] = {}
        for position, parameter in enumerate(self.parameters):
            positions.setdefault(parameter.name, []).append(position)
        return positions

    @cached_property
    def jobs(self) -> list[Observations]:
        """The data, pooled unless something differs by job."""
        return self.space.jobs if self.all(ByJob) else [self.space.data]

    @cached_property
    def to_rows(self) -> np.ndarray:
        """For each job, the matrix that takes a vector to its row."""
        to_errors, count = self.space.to_spam_errors, len(self.names)
        by_name = np.eye(*np.add(count, to_errors.shape))
        by_name[count:, count:] = to_errors
        spam = [each.name for each in self.space.spam_parameters]
        columns = {name: k for k, name in enumerate([*self.names, *spam])}
        shared = by_name.take([columns[each.name] for each in self.parameters], axis=1)
        in_job = np.ones((len(self.jobs), len(self.parameters)))
        for each in self.all(ByJob):
            in_job[:, self.positions[each.parameter]] = each.sharing(self.space)
        # One that its bounds hold at zero needs no slope.
        return in_job[:, None] * shared * self.bounds.any(axis=0)

    def to_pooled_row(self, values: Values) -> np.ndarray:
        """The matrix for the mean of the jobs, with each cause as large as in the median job."""
        to_row, vector = self.to_rows.mean(axis=0), self.vector(values)
        for each in self.all(ByJob):
            if each.cause is not None:
                own = self.to_rows[:, self.names.index(each.parameter)]
                own = own[np.count_nonzero(own, axis=1) == 1]
                to_row[self.names.index(each.parameter)] = own[
                    np.abs(own @ vector).argsort()[len(own) // 2]
                ]
        return to_row

    @cached_property
    def spam_precision(self) -> np.ndarray:
        """The prior on each entry of a vector, about zero. Only SPAM has one."""
        return np.array([each.width**-2 for each in self.parameters])

    @cached_property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest vector."""
        _, lowest, highest, _ = zip(*self.parameters, strict=True)
        return np.array([lowest, highest], float)

    def vector(self, values: Values) -> np.ndarray:
        """Some values as a vector. A parameter that does not differ by job takes their mean."""
        vector = [values.get(each.name, 0.0) for each in self.parameters]
        for name in [name for name, each in values.items() if isinstance(each, np.ndarray)]:
            by_job, positions = np.ravel(values[name]), self.positions.get(name, [])
            for k, position in enumerate(positions):
                vector[position] = by_job[k] if len(by_job) == len(positions) else by_job.mean()
        return np.array(vector, float)

    def row(self, values: Values) -> np.ndarray:
        """Some values as the row of the first job."""
        return self.to_rows[0] @ self.vector(values)

    def values(self, vector: np.ndarray) -> dict[str, float | np.ndarray]:
        """The inverse of `vector`."""
        return {
            name: vector[positions] if len(positions) > 1 else float(vector[positions[0]])
            for name, positions in self.positions.items()
        }

    def generator(self, row: np.ndarray) -> np.ndarray:
        """The coordinates of the constant generator, for a row or for each of several."""
        changes = np.array(list(self._changes.values()))
        return row[..., : len(changes)] @ changes

    def spam_errors(self, row: np.ndarray) -> np.ndarray:
        """The errors of the SPAM."""
        return row[None, len(self.names) :]

    def snapshots(self, row: np.ndarray) -> np.ndarray:
        """The transfer matrix at each delay."""
        return self.expand(row, nudged=frozenset())[0]

    def channels(self, row: np.ndarray, times: np.ndarray, schedule: Schedule) -> np.ndarray:
        """The transfer matrices at any times, under any schedule."""
        [product] = self._product_at(row, set(), times, schedule)
        return product[:, : product.shape[-1]]

    def predict(self, row: np.ndarray, job: Observations | None = None) -> np.ndarray:
        """The observed values as the model expects them, by default of all the data."""
        snapshots = self.snapshots(row)
        predicted = (job or self.space.data).predict(snapshots, self.spam_errors(row))
        return self._with_crosstalk(row, snapshots, predicted)[0]

    def _with_crosstalk(
        self, row: np.ndarray, snapshots: np.ndarray, predicted: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The predictions, and their slopes in each kind of crosstalk."""
        data, errors = self.space.data, self.spam_errors(row)
        slopes = [each.slopes(data, snapshots, errors) for each in self._crosstalk]
        for each, slope in zip(self._crosstalk, slopes, strict=True):
            predicted += np.tensordot(row[list(map(self.names.index, each.names))], slope, (0, 1))
        return predicted, slopes

    def expand(
        self, row: np.ndarray, nudged: Iterable[str], delays: slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """The snapshots, and their slopes in some of `names`, in that order."""
        product = self._product(row, nudged, delays)
        return product[0, :, : product.shape[-1]], product[1:, :, : product.shape[-1]]

    def _product(self, row: np.ndarray, nudged: Iterable[str], delays: slice) -> np.ndarray:
        space, nudged = self.space, set(nudged)
        if not space.echoes:
            return self._product_at(row, nudged, space.times[delays], space.data.schedule)
        parts = [
            self._product_at(row, nudged, space.times[k], s) for s, k in space.sequences.items()
        ]
        # Laid out by delay, which is how the data take them.
        by_delay = np.empty((len(space.times), len(parts[0]), *parts[0].shape[2:]))
        for positions, part in zip(space.sequences.values(), parts, strict=True):
            by_delay[positions] = part.swapaxes(0, 1)
        return by_delay[delays].swapaxes(0, 1)

    def _product_at(
        self, row: np.ndarray, nudged: set[str], times: np.ndarray, schedule: Schedule
    ) -> np.ndarray:
        """That of the factors, and after it its slopes by the product rule."""
        first, so_far = 0, None
        for names, expand in self.factors:
            marked = np.array([name in nudged for name in names])
            factor = expand(row[first : first + len(names)], marked, times, schedule)
            if so_far is not None:
                earlier = each_times(so_far.swapaxes(0, 1), factor[0]).swapaxes(0, 1)
                factor = np.concatenate([earlier, so_far[0] @ factor[1:]])
            so_far, first = factor, first + len(names)
        assert so_far is not None
        return so_far

    def jacobian(
        self, row: np.ndarray, delays: slice, job: Observations | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The predictions, and by delay their slope in each entry of a row that is `free`.

        Crosstalk is small, so what it adds to the other slopes is left out.
        """
        data, (snapshots, slopes) = job or self.space.data, self.expand(row, self.moving, delays)
        predicted, by_process, by_spam = data.linearised(snapshots, slopes, self.spam_errors(row))
        predicted, by_crosstalk = self._with_crosstalk(row, snapshots, predicted)
        return predicted, np.concatenate([by_process, *by_crosstalk, by_spam], axis=1)

    def leaked(self, row: np.ndarray, *, with_slopes: bool) -> tuple[np.ndarray, np.ndarray]:
        """Level 2's population by delay, qubit and state, and its slope in each `free` entry."""
        spam, errors = self.space.data.spam, self.spam_errors(row)
        product = self._product(row, self.moving if with_slopes else (), slice(None))
        readers, states = product[:, :, product.shape[-1] :], spam.matrices(errors)[0]
        leaked = readers @ states
        slopes = np.zeros((self.free.sum() * with_slopes, *leaked.shape[1:]))
        if with_slopes:
            by_states = readers[0] @ spam.derivatives(errors)[0][:, None]
            slopes[: len(leaked) - 1], slopes[-spam.size :][: len(by_states)] = (
                leaked[1:],
                by_states,
            )
        return leaked[0], slopes

    @cached_property
    def free(self) -> np.ndarray:
        """Marks the entries of a row that a vector can move."""
        return self.to_rows[0].any(axis=1)

    @cached_property
    def moving(self) -> list[str]:
        """Those of `names` that are `free`."""
        return list(compress(self.names, self.free))

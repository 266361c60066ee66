"""From a budget of QPU time to an experiment that stays within it."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.providers import BackendV2

from ..backends import check_can_wait, check_qubits
from ..delays import Timing
from ..design import Rows, rows_of
from ..jobs import SECONDS_A_JOB, Cost, check_budget, cost_of, most_shots, shot_overhead
from ..layers import Group
from ..ledger import announce
from ..qubits import read_qubits
from ..routes import Route, route_for
from ..tomography import MarkovianityTomography
from .allocation import allocate
from .forecast import USUAL_ALPHA, Forecast, forecast_of, freedom_of, needed_noncentrality
from .grid import planned_delays, required_points
from .listed import listed_for, read_lifetimes

# Circuits for each required point, on average, by the number of qubits. So a sixth of a qubit's
# shots are spread evenly, and a seventh of a pair's.
_COPIES = {1: 6, 2: 7}
# More circuits than this in a sweep take long to build, send and analyse.
_MOST_CIRCUITS = 5000
# Points are repeated only while each circuit keeps this many shots, enough to compare them.
_FEWEST_SHOTS = 32
# Where a backend limits the circuits of a job, further jobs may use up this share of the budget.
_SHARE_FOR_JOBS = 0.1
# The analysis withholds a pass from data that would miss a change of 0.05 in a qubit's outcomes
# half the time. A plan keeps clear of that, since scatter can only make it worse.
_COARSEST = 0.045
# A pair has every setting at every delay from this many shots in all. Its errors are then already
# near the scatter of a real device, so that more precision would buy little.
_SHOTS_FOR_COMPLETE_PAIR = 10_000_000
# In a survey, a layer of pairs gets this many times the shots of a layer of qubits.
_SHARES = {1: 1, 2: 4}


@dataclass(frozen=True)
class Plan:
    """A design and its shots, which any qubits of one number can share."""

    delays: list[float]
    design: Rows
    shots: int
    repeats: int
    lifetimes: list[float] | None
    forecast: Forecast

    def experiment(
        self, qubits: Group, backend: BackendV2, neighbours: Mapping[int, str] | None = None
    ) -> MarkovianityTomography:
        """The experiment on some qubits."""
        experiment = MarkovianityTomography(
            qubits, self.delays, backend, repeats=self.repeats, neighbours=neighbours
        )
        experiment.set_experiment_options(design=self.design, lifetimes=self.lifetimes)
        experiment.set_run_options(shots=self.shots)
        return experiment


class _Planner:
    """Plans one run of some groups of one size, which idle side by side.

    Attributes:
        least_seconds: The smallest budget that could show anything.
    """

    def __init__(
        self,
        route: Route,
        groups: Sequence[Group],
        seconds: float,
        repeats: int,
        lifetimes: list[float] | None,
        complete: bool | None,
    ) -> None:
        self._route, self._seconds, self._lifetimes = route, seconds, lifetimes
        self._qubits = sorted({qubit for group in groups for qubit in group})
        self._listed = listed = listed_for(route.backend, groups, lifetimes)
        self._overhead = shot_overhead(route, self._qubits)
        self._times = sorted(set(Timing(route.backend, planned_delays(listed).tolist()).times))
        # The experiment itself divides the work into jobs, so the price here is that of the run.
        self._draft = MarkovianityTomography(groups[0], self._times, route.backend, repeats=repeats)
        self._repeats = repeats

        self._mean_price = self._overhead + sum(self._times) / len(self._times)
        if complete is None:
            complete = listed.width == 1 or seconds / self._mean_price >= _SHOTS_FOR_COMPLETE_PAIR
        self._complete = complete
        self._points = required_points(self._times, listed, complete=complete)

        freedom, _ = freedom_of(self._times, self._points)
        # An even chance moved by δ adds 4δ² a shot to the deviance.
        self._least_executions = needed_noncentrality(freedom, USUAL_ALPHA, 0.5) / (
            4 * _COARSEST**2
        )
        self._set_copies([1] * len(self._points))
        least_shots = math.ceil(self._least_executions / (repeats * len(self._points)))
        self.least_seconds = self._cost(least_shots).qpu_seconds

    def plan(self) -> Plan:
        """The plan, for a budget of at least ``least_seconds``."""
        circuits = self._circuits()
        while True:
            copies = allocate(
                self._listed,
                self._times,
                self._points,
                complete=self._complete,
                circuits=circuits,
                seconds=self._seconds - SECONDS_A_JOB * self._repeats,
                overhead=self._overhead,
            )
            self._set_copies(copies.tolist())
            shots = self._most_shots()
            # Further jobs, or a sampler that rounds shots up, can leave too little for the repeats.
            enough = shots * circuits * self._repeats >= self._least_executions
            if enough or circuits == len(self._points):
                break
            circuits = len(self._points)
        points = self._draft._points()
        forecast = forecast_of(self._listed, self._times, points, self._cost(shots))
        if not forecast.resolves_beats:
            warnings.warn(forecast._about_beats(), stacklevel=4)
        design = self._draft.experiment_options.design
        return Plan(self._times, design, shots, self._repeats, self._lifetimes, forecast)

    def _circuits(self) -> int:
        """How many circuits a sweep should have."""
        seconds, required = self._seconds / self._repeats, len(self._points)
        affordable = (seconds - SECONDS_A_JOB) / (self._mean_price * _FEWEST_SHOTS)
        circuits = min(_COPIES[self._listed.width] * required, _MOST_CIRCUITS, int(affordable))
        if limit := self._draft._max_circuits():
            jobs = max(int(_SHARE_FOR_JOBS * seconds / SECONDS_A_JOB), 1)
            # Each job takes its share of every delay, rounded up.
            circuits = min(circuits, jobs * (limit - len(self._times)))
        return max(circuits, required)

    def _set_copies(self, copies: Sequence[int]) -> None:
        self._draft.set_experiment_options(design=rows_of(self._points, copies))
        self._lengths = self._draft._lengths()

    def _cost(self, shots: int) -> Cost:
        route = self._route.with_shots(shots)
        return cost_of(route, self._draft._loads(route), self._lengths, self._qubits)

    def _most_shots(self) -> int:
        one_shot = sum(self._lengths) + len(self._lengths) * self._overhead
        return most_shots(self._cost, self._seconds, one_shot, self._repeats)


def plan_layers(
    route: Route,
    layers: Sequence[Sequence[Group]],
    qpu_seconds: float,
    repeats: int,
    lifetimes: Sequence[float] | None,
    complete: bool | None,
) -> dict[int, Plan]:
    """By the number of qubits, the plan with which all these layers together meet the budget."""
    counts = Counter(len(layer[0]) for layer in layers)
    total = sum(_SHARES[width] * count for width, count in counts.items())
    planners = {}
    for width in sorted(counts):
        groups = [group for layer in layers for group in layer if len(group) == width]
        # A hair is kept back, so that rounding cannot carry the sum of the layers past the budget.
        seconds = float(qpu_seconds) * _SHARES[width] / total * (1 - 1e-12)
        planners[width] = _Planner(
            route, groups, seconds, repeats, read_lifetimes(lifetimes), complete
        )
    least = max(each.least_seconds * total / _SHARES[width] for width, each in planners.items())
    if qpu_seconds <= least:
        raise ValueError(
            f"qpu_seconds={qpu_seconds:g} could show nothing: it buys too few shots for any "
            f"verdict. The least budget that gives one here is {math.floor(least) + 1} s."
        )
    return {width: planner.plan() for width, planner in planners.items()}


def plan(
    backend: BackendV2,
    qubits: Sequence[int],
    qpu_seconds: float,
    *,
    lifetimes: Sequence[float] | None = None,
    complete: bool | None = None,
    repeats: int = 1,
    neighbours: Mapping[int, str] | None = None,
    sampler: Any = None,
    **run_options: Any,
) -> MarkovianityTomography:
    """The tomography that says most within a budget, with its delays, circuits and shots set.

    This sends nothing. It shows on standard error what precision and what smallest effect to
    expect, which the experiment's ``forecast()`` also returns. It warns if the delays cannot
    resolve the beats that the device may have.

    Args:
        backend: The device. Its listed lifetimes, readout errors and couplings are used.
        qubits: One qubit, or two.
        qpu_seconds: The budget. The experiment's ``cost()`` never exceeds it.
        lifetimes: A rough T1 and T2 in seconds, in place of those that the backend lists.
        complete: Whether every setting is measured at every delay. By default it is for a qubit,
            and for a pair from about an hour.
        repeats: As for `MarkovianityTomography`. The budget covers them all.
        neighbours: As for `MarkovianityTomography`.
        sampler: The one that you will give ``run``, if its options change the cost.
        run_options: Such as ``rep_delay``. They are priced, and set on the experiment.

    Raises:
        ValueError: The budget could show nothing, the backend lists no lifetimes and none are
            given, or an argument does not suit the backend.
    """
    if not isinstance(backend, BackendV2):
        raise TypeError(f"backend must be a Qiskit backend, got {type(backend).__name__}")
    check_budget(qpu_seconds, shots=run_options.get("shots"), delays=run_options.get("delays"))
    group, held = read_qubits(qubits, neighbours or {})
    check_qubits(backend, [*group, *held])
    check_can_wait(backend)
    route = route_for(backend, sampler, None, run_options)
    (chosen,) = plan_layers(route, [[group]], qpu_seconds, repeats, lifetimes, complete).values()
    announce(f"the plan has {chosen.forecast}")
    experiment = chosen.experiment(group, backend, held)
    experiment.set_run_options(**run_options | {"shots": chosen.shots})
    return experiment

"""Dividing sweeps into jobs, what those cost, and submitting them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_experiments.framework import BaseExperiment

from ..io.sampled import sampler_changes, sampler_notes
from .local import is_simulator, simulator_for
from .schedule import Limits, Load, Point, divide

MAX_EXECUTIONS = 10_000_000
DEFAULT_SHOTS = 4096
# IBM's rule of thumb for usage, and typical values for what a backend does not list.
_SECONDS_A_JOB = 2.0
_REP_DELAY, _READOUT = 250e-6, 1e-6


@dataclass(frozen=True)
class Cost:
    """What a run will take.

    Attributes:
        circuits: The number of circuits, with repeats.
        executions: Circuits times shots.
        jobs: How many jobs they are split into.
        qpu_seconds: About 2 s a job, plus the length and repetition delay of each execution.
    """

    circuits: int
    executions: int
    jobs: int
    qpu_seconds: float


@dataclass(frozen=True)
class Plan:
    """The points of a run, and the limits of its jobs."""

    points: list[Point]
    limits: Limits

    def jobs(self, shots: int) -> list[Load]:
        """The circuits and shots of each job."""
        if not (isinstance(shots, int | np.integer) and shots >= 1):
            raise ValueError(f"shots must be a whole number from 1, got {shots!r}")
        return divide(self.points, int(shots), self.limits)

    def cost(
        self, backend: BackendV2, qubit: int, mean_delay: float, shots: int, rep_delay: float | None
    ) -> Cost:
        """The cost on a backend."""
        if rep_delay is None:
            rep_delay = getattr(backend, "default_rep_delay", None) or _REP_DELAY
        readout = getattr(backend.target["measure"].get((qubit,)), "duration", None) or _READOUT
        circuits, jobs = len(self.points), len(self.jobs(shots))
        seconds = _SECONDS_A_JOB * jobs + circuits * shots * (rep_delay + mean_delay + readout)
        return Cost(circuits, circuits * shots, jobs, seconds)


def nth_seed(seed: int, index: int) -> int:
    """A seed for each of several jobs, which with one seed would all repeat the same noise."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1)[0] // 2) if index else seed


def _default_shots(sampler: Any) -> int:
    holders = getattr(sampler, "options", None), sampler
    found = (getattr(each, "default_shots", None) for each in holders)
    return next((each for each in found if isinstance(each, int)), DEFAULT_SHOTS)


def submit(
    experiment: BaseExperiment,
    plan: Plan,
    circuits: Sequence[QuantumCircuit],
    sampler: Any,
    backend_run: bool | None,
    run_options: dict[str, Any],
    first_index: int = 0,
) -> list[Any]:
    """Submit the jobs of a plan.

    Simulators are run directly unless ``sampler`` or ``backend_run`` says otherwise. The
    framework's default takes minutes there, and when seeded gives all circuits the same noise.
    """
    if int(run_options.get("meas_level", 2)) != 2:
        raise ValueError(
            f"meas_level must be 2, for classified counts, got {run_options['meas_level']}"
        )
    for note in sampler_notes(sampler_changes(getattr(sampler, "options", None))):
        warnings.warn(note, stacklevel=4)
    shots = run_options.get("shots")
    jobs = plan.jobs(_default_shots(sampler) if shots is None else shots)
    backend = experiment.backend
    direct = backend_run is None and sampler is None and is_simulator(backend)
    runner = simulator_for(backend, circuits) if direct else backend
    seed = run_options.get("seed_simulator", getattr(backend.options, "seed_simulator", None))

    submitted: list[Any] = []
    for index, load in enumerate(jobs, first_index):
        options = run_options | {"shots": load.shots}
        part = [circuits[position] for position in load.circuits]
        if seed is not None:
            options["seed_simulator"] = nth_seed(seed, index)
        try:
            if direct:
                submitted.append(runner.run(part, **options))
            else:
                submitted += BaseExperiment._run_jobs(experiment, part, sampler, **options)
        except Exception as error:
            if submitted:
                error.add_note(
                    f"Jobs already submitted: {', '.join(job.job_id() for job in submitted)}"
                )
            raise
    return submitted

"""What the jobs of a run cost."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

from .routes import Route
from .schedule import Load

# IBM's limit on the circuits times shots of one job.
MAX_EXECUTIONS = 10_000_000
# IBM's rule of thumb for usage, and typical values for what a backend does not list.
SECONDS_A_JOB = 2.0
_REP_DELAY, _READOUT = 250e-6, 1e-6


@dataclass(frozen=True)
class Cost:
    """What a run will take. Costs add up.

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

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def __str__(self) -> str:
        text = (
            f"{self.circuits} circuits, {self.executions} executions, "
            f"{self.jobs} {'job' if self.jobs == 1 else 'jobs'}, "
            f"about {self.qpu_seconds:.0f} s of QPU time"
        )
        if self.qpu_seconds >= 3600:
            return f"{text} ({self.qpu_seconds / 3600:.1f} hours)"
        return f"{text} ({self.qpu_seconds / 60:.0f} minutes)" if self.qpu_seconds >= 120 else text


def shot_overhead(route: Route, qubits: Sequence[int]) -> float:
    """The QPU time of a shot beside its process: the repetition delay and the slowest readout."""
    backend = route.backend
    rep_delay = route.setting("rep_delay")
    if rep_delay is None:
        rep_delay = getattr(backend, "default_rep_delay", None) or _REP_DELAY
    listed = (backend.target["measure"].get((qubit,)) for qubit in qubits)
    return rep_delay + max(getattr(each, "duration", None) or _READOUT for each in listed)


def job_seconds(
    route: Route, loads: Sequence[Load], lengths: Sequence[float], qubits: Sequence[int]
) -> list[float]:
    """The QPU time of each job: 2 s + shots × Σ (repetition delay + length + readout).

    Args:
        route: Gives the backend, the repetition delay, and the shots that really run.
        loads: The jobs.
        lengths: How long each circuit's process takes, in seconds.
        qubits: Those that are measured. The slowest readout counts.
    """
    overhead = shot_overhead(route, qubits)
    seconds = []
    for load in loads:
        one_shot = sum(overhead + lengths[circuit] for circuit in load.circuits)
        seconds.append(SECONDS_A_JOB + route.executed_shots(load.shots) * one_shot)
    return seconds


def cost_of(
    route: Route, loads: Sequence[Load], lengths: Sequence[float], qubits: Sequence[int]
) -> Cost:
    """The cost of some jobs. The arguments are those of `job_seconds`."""
    executions = sum(len(load.circuits) * route.executed_shots(load.shots) for load in loads)
    seconds = sum(job_seconds(route, loads, lengths, qubits))
    return Cost(len(lengths), executions, len(loads), seconds)

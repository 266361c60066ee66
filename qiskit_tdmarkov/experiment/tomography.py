"""Process tomography of idle qubits at several delays."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay
from qiskit.providers import BackendV2
from qiskit_experiments.framework import BaseExperiment, Options
from qiskit_experiments.library.tomography import basis

from ..inference.series import check_size
from ..io.records import METADATA_KEY, METADATA_VERSION
from ..io.sweeps import BASIS_AXES, BASIS_STATES, label
from ..support.encoding import check_header, encode_float, header
from .analysis import MarkovianityAnalysis
from .delays import Clock, check_qubits, check_units, read_delays
from .jobs import DEFAULT_SHOTS, MAX_EXECUTIONS, Cost, Plan, submit
from .schedule import Limits, Point, shuffled

_FORMAT_VERSION = 1
_PREPARATION_BASES = {4: basis.PauliPreparationBasis, 6: basis.Pauli6PreparationBasis}
# A neighbour's state, as an index of either preparation basis.
_NEIGHBOUR_STATES = {"0": 0, "1": 1, "+": 2}


class MarkovianityTomography(BaseExperiment):
    """Process tomography of one or two idle qubits at each delay, analysed for Markovianity.

    A zero-delay reference is added if there is none, and delays are rounded to the backend's
    clock. ``delays``, ``preparations`` and ``repeats`` are also experiment options, as are
    ``max_circuits`` and ``max_executions``, the limits of one job.

    Args:
        physical_qubits: One qubit, or two.
        delays: In seconds. See `suggest_delays`.
        backend: Where to run.
        preparations: The states of each qubit: 4, or 6 for a check of the SPAM model.
        repeats: How often to run the sweep, each time in jobs of its own, to test for drift.
        neighbours: Qubits to hold in ``"0"``, ``"1"`` or ``"+"`` during the delay, unmeasured.
            They follow the measured qubits in ``physical_qubits``.

    Raises:
        ValueError: An argument is out of range, or does not suit the backend.
    """

    def __init__(
        self,
        physical_qubits: Sequence[int],
        delays: Iterable[float],
        backend: BackendV2 | None = None,
        *,
        preparations: int = 4,
        repeats: int = 1,
        neighbours: Mapping[int, str] | None = None,
    ) -> None:
        self._measured, self._neighbours = _read_qubits(physical_qubits, neighbours or {})
        if not (backend is None or isinstance(backend, BackendV2)):
            raise TypeError(f"backend must be a Qiskit backend, got {type(backend).__name__}")
        # None, unlike the framework's False, shows that the user has not chosen a route.
        super().__init__(
            [*self._measured, *self._neighbours], MarkovianityAnalysis(), backend_run=None
        )
        self.set_experiment_options(delays=delays, preparations=preparations, repeats=repeats)
        # The config keeps the arguments, so they must be ones that JSON can hold.
        self.__init_args__.update(
            physical_qubits=list(self._measured), delays=self.experiment_options.delays
        )
        self.__init_kwargs__.update(neighbours=self._neighbour_labels())
        if backend is not None:
            self._set_backend(backend)
            self._clock()

    @classmethod
    def _default_experiment_options(cls) -> Options:
        options = super()._default_experiment_options()
        options.update_options(
            delays=None, preparations=4, repeats=1, max_executions=MAX_EXECUTIONS
        )
        return options

    def set_experiment_options(self, **fields: Any) -> None:
        """Set experiment options, and refuse values that are out of range."""
        if "delays" in fields:
            fields["delays"] = read_delays(fields["delays"], len(self._measured))
        if fields.get("preparations", 4) not in _PREPARATION_BASES:
            raise ValueError(f"preparations must be 4 or 6, got {fields['preparations']!r}")
        for name in fields.keys() & {"preparations", "repeats", "max_executions"}:
            if not (isinstance(fields[name], Integral) and fields[name] >= 1):
                raise ValueError(f"{name} must be a whole number from 1, got {fields[name]!r}")
            fields[name] = int(fields[name])
        super().set_experiment_options(**fields)

    def _neighbour_labels(self) -> dict[str, str]:
        return {str(qubit): state for qubit, state in self._neighbours.items()}

    def _clock(self) -> Clock:
        if self.backend is not None:
            check_qubits(self.backend, self.physical_qubits)
            check_units(self.backend, self.experiment_options.delays)
        return Clock(self.backend, self.experiment_options.delays)

    def _settings(self) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
        width = len(self._measured)
        states = product(range(self.experiment_options.preparations), repeat=width)
        return list(product(states, product(range(len(BASIS_AXES)), repeat=width)))

    def _templates(self, clock: Clock) -> list[QuantumCircuit]:
        """One circuit for each setting, at the longest delay."""
        width, everyone = len(self._measured), range(self.num_qubits)
        states = _PREPARATION_BASES[self.experiment_options.preparations]()
        axes = basis.PauliMeasurementBasis()
        held = [_NEIGHBOUR_STATES[state] for state in self._neighbours.values()]
        templates = []
        for prepared, measured in self._settings():
            circuit = QuantumCircuit(self.num_qubits, width, name=self.experiment_type)
            for qubit, index in enumerate([*prepared, *held]):
                circuit.compose(states.circuit([index], [0]), [qubit], inplace=True)
            circuit.barrier(everyone)
            circuit.delay(clock.durations[-1], everyone, unit=clock.unit)
            circuit.barrier(everyone)
            circuit.compose(
                axes.circuit(measured, range(width)), range(width), range(width), inplace=True
            )
            templates.append(circuit)
        return templates

    def _points(self, clock: Clock) -> list[Point]:
        steps = range(len(clock.times))
        grid = [Point(step, *setting) for setting in self._settings() for step in steps]
        return shuffled(grid, self.experiment_options.repeats)

    def _sweep(self, templates: list[QuantumCircuit], clock: Clock) -> list[QuantumCircuit]:
        """A copy of a template for each point."""
        clock.warn_of_pooling()
        options, by_setting = (
            self.experiment_options,
            dict(zip(self._settings(), templates, strict=True)),
        )
        size = len(templates) * len(set(clock.times))
        circuits: list[QuantumCircuit] = []
        for step, prepared, measured, repeat in self._points(clock):
            circuit = by_setting[prepared, measured].copy()
            for k, item in enumerate(circuit.data):
                if item.name == "delay":
                    circuit.data[k] = item.replace(
                        operation=Delay(clock.durations[step], clock.unit)
                    )
            circuit.metadata = {
                "xval": clock.times[step],
                "p_idx": list(prepared),
                "m_idx": list(measured),
                "clbits": list(range(len(measured))),
                "cond_clbits": None,
                METADATA_KEY: {
                    "version": METADATA_VERSION,
                    "prep": label(BASIS_STATES[options.preparations], prepared),
                    "meas": label(BASIS_AXES, measured),
                    "qubits": list(self._measured),
                    "neighbours": self._neighbour_labels(),
                    "repeat": repeat,
                    "circuit": len(circuits),
                    "settings": size,
                    "shuffled": True,
                },
            }
            circuits.append(circuit)
        return circuits

    def circuits(self) -> list[QuantumCircuit]:
        """Fresh circuits, whose metadata alone is enough to analyse them."""
        clock = self._clock()
        return self._sweep(self._templates(clock), clock)

    def _transpiled_circuits(self) -> list[QuantumCircuit]:
        options = dict(self.transpile_options.__dict__)
        if options.get("scheduling_method"):
            return super()._transpiled_circuits()  # Padding depends on the delay.
        clock = self._clock()
        options |= {"initial_layout": list(self.physical_qubits)}
        return self._sweep(
            transpile(self._templates(clock), self.backend, **{"num_processes": 1} | options), clock
        )

    def _plan(self) -> Plan:
        options = self.experiment_options
        limits = Limits(options.max_executions, self._max_circuits())
        return Plan(self._points(self._clock()), limits)

    def _run_jobs(
        self, circuits: list[QuantumCircuit], sampler: Any = None, **run_options: Any
    ) -> list[Any]:
        return submit(self, self._plan(), circuits, sampler, self._backend_run, run_options)

    def cost(self, shots: int | None = None) -> Cost:
        """The ``circuits``, ``executions``, ``jobs`` and ``qpu_seconds`` that a run will take.

        Args:
            shots: By default those of the run options, or else 4096.
        """
        if self.backend is None:
            raise ValueError("cost needs a backend, got none: pass one to the constructor")
        shots = self.run_options.get("shots", DEFAULT_SHOTS) if shots is None else shots
        times, rep_delay = self._clock().times, self.run_options.get("rep_delay")
        return self._plan().cost(
            self.backend, self._measured[0], sum(times) / len(times), shots, rep_delay
        )

    def _metadata(self) -> dict[str, Any]:
        metadata = super()._metadata()
        # Results belong to the measured qubits, not to their neighbours.
        return metadata | {
            key: metadata[key][: len(self._measured)]
            for key in ("physical_qubits", "device_components")
        }

    def to_dict(self) -> dict[str, Any]:
        """Everything but the backend and the plotter, as versioned, plain JSON."""
        config = self.config()
        analysis = (
            self.analysis.config().options
            if isinstance(self.analysis, MarkovianityAnalysis)
            else {}
        )
        options = {
            "experiment_options": config.experiment_options,
            "transpile_options": config.transpile_options,
            "run_options": config.run_options,
            "analysis_options": {
                name: encode_float(value) if name == "beta" else value
                for name, value in analysis.items()
                if name != "plotter"
            },
        }
        qubits = {"qubits": list(self._measured), "neighbours": self._neighbour_labels()}
        stored = header("experiment", _FORMAT_VERSION) | qubits | options
        return json.loads(json.dumps(stored, default=_plain, sort_keys=True))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "MarkovianityTomography":
        """The inverse of `to_dict`."""
        check_header(stored, "experiment", _FORMAT_VERSION)
        experiment = cls(
            stored["qubits"],
            stored["experiment_options"]["delays"],
            neighbours=stored["neighbours"],
        )
        experiment.set_experiment_options(**stored["experiment_options"])
        experiment.set_transpile_options(**stored["transpile_options"])
        experiment.set_run_options(**stored["run_options"])
        analysis = stored["analysis_options"].items()
        experiment.analysis.set_options(
            **{name: float(value) if name == "beta" else value for name, value in analysis}
        )
        return experiment


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise ValueError(f"options must be plain data to be saved, got {type(value).__name__}")


def _read_qubits(
    measured: Any, neighbours: Mapping[Any, str]
) -> tuple[tuple[int, ...], dict[int, str]]:
    qubits = list(measured) if hasattr(measured, "__iter__") else None
    if qubits is None or not all(isinstance(each, Integral) and int(each) >= 0 for each in qubits):
        raise ValueError(f"physical_qubits must be a list of qubit indices, got {measured!r}")
    check_size(len(qubits), 1)
    # Keys come back from JSON as text.
    if not all(
        str(qubit).isdigit() and str(state) in _NEIGHBOUR_STATES
        for qubit, state in neighbours.items()
    ):
        raise ValueError(
            f"neighbours must map qubit indices to '0', '1' or '+', got {neighbours!r}"
        )
    held = {int(qubit): str(state) for qubit, state in neighbours.items()}
    if len({*qubits, *held}) < len(qubits) + len(held):
        raise ValueError(f"qubits must be distinct, got a repeated one in {[*qubits, *held]}")
    return tuple(map(int, qubits)), held

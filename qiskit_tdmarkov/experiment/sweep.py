"""What every tomography of one or two qubits shares: its settings, and their circuits."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit_experiments.framework import Options
from qiskit_experiments.library.tomography import basis

from ..io.results.records import METADATA_KEY, METADATA_VERSION
from ..io.results.sweeps import BASIS_AXES, BASIS_STATES, label
from .analysis import MarkovianityAnalysis
from .qubits import NEIGHBOUR_STATES, read_qubits
from .routed import RoutedExperiment
from .schedule import Point

_PREPARATION_BASES = {4: basis.PauliPreparationBasis, 6: basis.Pauli6PreparationBasis}

# The framework's indices of each qubit's state, and of its axis.
Setting = tuple[tuple[int, ...], tuple[int, ...]]


class SweepExperiment(RoutedExperiment):
    """Process tomography of one or two qubits after each step of some process.

    A subclass says how long the steps are, and builds the circuit of each of `_points`.
    """

    def __init__(self, physical_qubits: Sequence[int], neighbours: Any) -> None:
        measured, self._neighbours = read_qubits(physical_qubits, neighbours or {})
        super().__init__(measured, list(self._neighbours), MarkovianityAnalysis())

    @classmethod
    def _default_experiment_options(cls) -> Options:
        options = super()._default_experiment_options()
        options.update_options(preparations=4)
        return options

    def set_experiment_options(self, **fields: Any) -> None:
        """Set experiment options, and refuse values that are out of range."""
        if fields.get("preparations", 4) not in _PREPARATION_BASES:
            raise ValueError(f"preparations must be 4 or 6, got {fields['preparations']!r}")
        super().set_experiment_options(**fields)

    def _design(self) -> list[Point]:
        """Every setting at every step."""
        width = len(self._measured)
        states = product(range(self.experiment_options.preparations), repeat=width)
        axes = product(range(len(BASIS_AXES)), repeat=width)
        steps = range(len(self._step_seconds()))
        return [Point(step, state, axis) for state, axis, step in product(states, axes, steps)]

    def _framed(self, process: QuantumCircuit, setting: Setting) -> QuantumCircuit:
        """A process on all the experiment's qubits, between a preparation and a measurement."""
        prepared, axes = setting
        measured = range(len(self._measured))
        states = _PREPARATION_BASES[self.experiment_options.preparations]()
        held = [NEIGHBOUR_STATES[state] for state in self._neighbours.values()]
        circuit = QuantumCircuit(self.num_qubits, len(measured), name=self.experiment_type)
        for qubit, index in enumerate([*prepared, *held]):
            circuit.compose(states.circuit([index], [0]), [qubit], inplace=True)
        circuit.barrier()
        circuit.compose(process, inplace=True)
        circuit.barrier()
        readout = basis.PauliMeasurementBasis().circuit(axes, measured)
        circuit.compose(readout, measured, measured, inplace=True)
        return circuit

    def _templates(
        self, process: QuantumCircuit, points: Sequence[Point], *, transpiled: bool
    ) -> dict[Setting, QuantumCircuit]:
        """The process within each setting that these points use."""
        settings = sorted({(point.preparation, point.measurement) for point in points})
        templates = [self._framed(process, setting) for setting in settings]
        if transpiled:
            templates = transpile(templates, self.backend, **self._transpile_arguments())
        return dict(zip(settings, templates, strict=True))

    def _neighbour_labels(self) -> dict[str, str]:
        return {str(qubit): state for qubit, state in self._neighbours.items()}

    def _circuit_metadata(
        self, points: Sequence[Point], xvals: Sequence[float]
    ) -> list[dict[str, Any]]:
        """For each point, plain JSON that is enough to analyse it. ``xvals`` go by step."""
        states = BASIS_STATES[self.experiment_options.preparations]
        distinct = {(xvals[each.step], each.preparation, each.measurement) for each in points}
        return [
            {
                "xval": xvals[point.step],
                "p_idx": list(point.preparation),
                "m_idx": list(point.measurement),
                "clbits": list(range(len(self._measured))),
                "cond_clbits": None,
                METADATA_KEY: {
                    "version": METADATA_VERSION,
                    "prep": label(states, point.preparation),
                    "meas": label(BASIS_AXES, point.measurement),
                    "qubits": list(self._measured),
                    "neighbours": self._neighbour_labels(),
                    "repeat": point.sweep,
                    "circuit": position,
                    "settings": len(distinct),
                    "shuffled": True,
                },
            }
            for position, point in enumerate(points)
        ]

    def _metadata(self) -> dict[str, Any]:
        metadata = super()._metadata()
        # Results belong to the measured qubits, not to their neighbours.
        for key in ("physical_qubits", "device_components"):
            metadata[key] = metadata[key][: len(self._measured)]
        return metadata

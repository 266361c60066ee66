"""Process tomography of a block of gates and delays that is played again and again."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.providers import BackendV2
from qiskit_experiments.framework import Options

from ..io.results.records import METADATA_KEY
from ..simulator import ProcessSimulator
from ..support.encoding import check_header, header
from ..support.wording import Wording
from .backends import check_qubits
from .blocks import PlacedBlock, decode_block, encode_block, read_block
from .repetitions import listed_infidelity, read_repetitions, suggest_repetitions
from .saving import FORMAT_VERSION, restore_options, stored_options
from .sweep import SweepExperiment

# Circuits with this many instructions in all take minutes and gigabytes to build and to send.
_MOST_INSTRUCTIONS = 20_000_000


class RepeatedGateTomography(SweepExperiment):
    """Process tomography after each number of repetitions of a block, analysed for Markovianity.

    The block reaches the device as it was written, with a barrier after each repetition. Delays
    are rounded to the backend's clock, and gates that are not native are translated once, without
    optimisation. Zero repetitions are always measured. The experiment options are ``repetitions``
    and those of `MarkovianityTomography` for preparations, repeats and the limits of a job.

    Args:
        physical_qubits: One qubit, or two.
        circuit: The block: a circuit of gates and delays on as many qubits, a gate, or a name such
            as ``"sx"``. See `decoupling_block`.
        repetitions: How often to play it. By default they run from 0, 1, 2 and 3 to where the
            errors that the backend lists would leave 1/e of the signal, and to about 1000 at most.
        backend: Where to run.
        preparations: The states of each qubit: 4, or 6 for a check of the SPAM model.
        repeats: How often to run the sweep, each time in jobs of its own, to test for drift.
        neighbours: Qubits to hold in ``"0"``, ``"1"`` or ``"+"`` meanwhile, unmeasured.

    Raises:
        ValueError: The block has a measurement, a reset or a free parameter, or an argument is
            out of range or does not suit the backend.
    """

    _wording = Wording(of_gate=True)

    def __init__(
        self,
        physical_qubits: Sequence[int],
        circuit: QuantumCircuit | Gate | str,
        repetitions: Iterable[int] | None = None,
        backend: BackendV2 | None = None,
        *,
        preparations: int = 4,
        repeats: int = 1,
        neighbours: Mapping[int, str] | None = None,
    ) -> None:
        super().__init__(physical_qubits, neighbours)
        self._block = read_block(circuit, len(self._measured))
        self._placed: PlacedBlock | None = None
        self.set_experiment_options(
            repetitions=repetitions, preparations=preparations, repeats=repeats
        )
        # The config keeps the arguments, so they must be ones that JSON can hold.
        self.__init_args__.update(
            physical_qubits=list(self._measured), circuit=encode_block(self._block)
        )
        for arguments in (self.__init_args__, self.__init_kwargs__):
            if "repetitions" in arguments:
                arguments["repetitions"] = self.experiment_options.repetitions
        self.__init_kwargs__.update(neighbours=self._neighbour_labels())
        if self._take_backend(backend):
            self._check_backend()

    @classmethod
    def _default_experiment_options(cls) -> Options:
        options = super()._default_experiment_options()
        options.update_options(repetitions=None)
        return options

    def set_experiment_options(self, **fields: Any) -> None:
        """Set experiment options, and refuse values that are out of range."""
        if fields.get("repetitions") is not None:
            fields["repetitions"] = read_repetitions(fields["repetitions"], len(self._measured))
        super().set_experiment_options(**fields)

    def _set_backend(self, backend: BackendV2) -> None:
        super()._set_backend(backend)
        self._placed = None

    def _placed_block(self) -> PlacedBlock:
        if self._placed is None:
            if self.backend is not None:
                check_qubits(self.backend, self.physical_qubits)
            self._placed = PlacedBlock(self._block, self.backend, self._measured)
        return self._placed

    def _repetitions(self) -> list[int]:
        if (chosen := self.experiment_options.repetitions) is not None:
            return chosen
        backend = self.backend
        infidelity = 0.0 if backend is None else listed_infidelity(self._placed_block(), backend)
        return suggest_repetitions([infidelity], len(self._measured))

    def _step_seconds(self) -> list[float]:
        return [count * self._placed_block().seconds for count in self._repetitions()]

    def _check_backend(self) -> None:
        super()._check_backend()
        self._check_size(self._placed_block().native)

    def _check_size(self, block: QuantumCircuit) -> None:
        repetitions = self._repetitions()
        played = self.experiment_options.repeats * sum(repetitions[p.step] for p in self._design())
        if (total := played * (len(block.data) + 1)) > _MOST_INSTRUCTIONS:
            raise ValueError(
                f"the circuits must hold at most {_MOST_INSTRUCTIONS} instructions in all, got "
                f"{total}: choose fewer repetitions"
            )

    def circuits(self) -> list[QuantumCircuit]:
        """Fresh circuits in running order, whose metadata alone is enough to analyse them."""
        return self._circuits(self._placed_block().written, transpiled=False)

    def _transpiled_circuits(self) -> list[QuantumCircuit]:
        native = self._placed_block().native
        if not self.transpile_options.get("scheduling_method"):
            return self._circuits(native, transpiled=True)
        # Padding needs whole circuits, and any higher level would merge gates within the block.
        options = self._transpile_arguments() | {"optimization_level": 0}
        return transpile(self._circuits(native, transpiled=False), self.backend, **options)

    def _circuits(self, block: QuantumCircuit, *, transpiled: bool) -> list[QuantumCircuit]:
        """Each setting is transpiled with no block in it, so the transpiler never sees one."""
        self._check_size(block)
        repetitions, points = self._repetitions(), self._points()
        templates = self._templates(QuantumCircuit(self.num_qubits), points, transpiled=transpiled)
        # This simulator adds qubits for its hidden systems, which Qiskit warns of beside a layout.
        keep_layout = not isinstance(self.backend, ProcessSimulator)
        halves = {
            setting: _halves(template, keep_layout=keep_layout)
            for setting, template in templates.items()
        }
        once = QuantumCircuit(self.num_qubits).compose(block, range(block.num_qubits))
        once.barrier()
        bodies = {count: _repeated(once, count) for count in set(repetitions)}

        about_block = self._placed_block().metadata()
        metadata, circuits = self._circuit_metadata(points, repetitions), []
        for position, point in enumerate(points):
            before, after, wires = halves[point.preparation, point.measurement]
            circuit = before.copy(f"{self.experiment_type}_{position}")
            circuit.compose(bodies[repetitions[point.step]], wires, inplace=True, copy=False)
            circuit.compose(after, inplace=True)
            circuit.metadata = metadata[position]
            circuit.metadata[METADATA_KEY]["block"] = about_block
            circuits.append(circuit)
        return circuits

    def to_dict(self) -> dict[str, Any]:
        """Everything but the backend and the plotter, as versioned, plain JSON."""
        qubits = {"qubits": list(self._measured), "neighbours": self._neighbour_labels()}
        block = {"block": encode_block(self._block)}
        return header("experiment", FORMAT_VERSION) | qubits | block | stored_options(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "RepeatedGateTomography":
        """The inverse of `to_dict`."""
        check_header(stored, "experiment", FORMAT_VERSION)
        block = decode_block(stored["block"])
        experiment = cls(stored["qubits"], block, neighbours=stored["neighbours"])
        restore_options(experiment, stored)
        return experiment


def _halves(
    template: QuantumCircuit, *, keep_layout: bool
) -> tuple[QuantumCircuit, QuantumCircuit, list[int]]:
    """A setting up to its first barrier, the rest, and where the experiment's qubits lie in it."""
    cut = 1 + [item.name for item in template.data].index("barrier")
    before, after = template.copy_empty_like(), template.copy_empty_like()
    if not keep_layout:
        before = QuantumCircuit(*template.qregs, *template.cregs)
    for position, item in enumerate(template.data):
        (before if position < cut else after).append(item)
    layout = template.layout
    return before, after, layout.final_index_layout() if layout else [*range(template.num_qubits)]


def _repeated(once: QuantumCircuit, count: int) -> QuantumCircuit:
    """A circuit so many times over, built by doubling."""
    body = once.copy_empty_like()
    for digit in f"{count:b}":
        body = body.compose(body, copy=False)
        if digit == "1":
            body.compose(once, inplace=True, copy=False)
    return body

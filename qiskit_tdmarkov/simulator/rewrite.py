"""Putting a process in the place of a circuit's delays."""

from collections.abc import Mapping

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Qubit
from qiskit.utils import apply_prefix

from ..algebra.basis import dagger, dimension, reshuffle, trace_form
from ..algebra.channels import read_channel
from .processes import Process

_TOLERANCE = 1e-6
_MAX_QUBITS = 4


def _kraus(operators: np.ndarray) -> Instruction:
    return Instruction("kraus", operators.shape[-1].bit_length() - 1, 0, list(operators))


class Channels:
    """A process as Aer instructions, each worked out once."""

    def __init__(self, process: Process) -> None:
        if not callable(process):
            raise TypeError(
                f"process must be a function of time, got {type(process).__name__}: "
                "for a generator, use ProcessSimulator.from_lindbladian"
            )
        self._process = process
        self._known: dict[float, Instruction] = {}
        self.width = self.at(0.0).num_qubits

    def at(self, time: float) -> Instruction:
        """The channel from zero to a time."""
        if time not in self._known:
            self._known[time] = self._instruction(time)
        return self._known[time]

    def _instruction(self, time: float) -> Instruction:
        channel = read_channel(self._process(time), f"the channel at {time:g} s")
        d = dimension(channel)
        if d not in [2 ** (width + 1) for width in range(_MAX_QUBITS)]:
            raise ValueError(f"process must act on 1 to {_MAX_QUBITS} qubits, got dimension {d}")
        weights, vectors = np.linalg.eigh(reshuffle(channel))
        defect = max(-weights[0], np.abs(trace_form(channel) - np.eye(d)).max())
        if defect > _TOLERANCE:
            raise ValueError(
                f"the channel at {time:g} s must be CPTP, got a defect of {defect:.2g}"
            )
        kept = weights > 1e-12
        operators = (vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, d, d)
        total, basis = np.linalg.eigh((dagger(operators) @ operators).sum(axis=0))
        return _kraus(operators @ (basis / np.sqrt(total)) @ dagger(basis))


def misreading(one_for_zero: float, zero_for_one: float) -> Instruction:
    """A readout error, as a channel to apply just before the measurement."""
    stay = np.diag(np.sqrt([1 - one_for_zero, 1 - zero_for_one]))
    up, down = [[0, 0], [np.sqrt(one_for_zero), 0]], [[0, np.sqrt(zero_for_one)], [0, 0]]
    return _kraus(np.array([stay, up, down], dtype=complex))


class Rewriter:
    """Replaces delays by channels, and adds readout errors.

    Args:
        placed: The process of each group of qubits.
        everywhere: The process of any other qubits.
        misreadings: The readout error of each position in a group.
    """

    def __init__(
        self,
        placed: Mapping[tuple[int, ...], Channels],
        everywhere: Channels | None,
        misreadings: list[Instruction],
    ) -> None:
        self._placed = {qubit: (group, each) for group, each in placed.items() for qubit in group}
        self._everywhere, self._misreadings = everywhere, misreadings

    def _group(self, qubit: int, barrier: list[int]) -> tuple[tuple[int, ...], Channels | None]:
        """The qubits that evolve with this one: those beside it in its last barrier, if any."""
        if qubit in self._placed or self._everywhere is None:
            return self._placed.get(qubit, ((qubit,), None))
        width = self._everywhere.width
        if len(barrier) % width or qubit not in barrier:
            barrier = list(range(qubit + width))
        first = barrier.index(qubit) // width * width
        return tuple(barrier[first : first + width]), self._everywhere

    def __call__(self, circuit: QuantumCircuit, dt: float | None) -> QuantumCircuit:
        result = circuit.copy_empty_like()
        barriers: dict[int, list[int]] = {}
        positions: dict[int, int] = {}
        waiting: dict[int, float] = {}

        def finish(qubit: int) -> None:
            group, channels = self._group(qubit, barriers.get(qubit, []))
            time = max(waiting.pop(each, 0.0) for each in group)
            positions.update({each: position for position, each in enumerate(group)})
            if channels is not None:
                if (short := max(group) + 1 - result.num_qubits) > 0:
                    result.add_bits([Qubit() for _ in range(short)])
                result._append(channels.at(time), [result.qubits[each] for each in group], [])

        for item in circuit.data:
            qubits = [circuit.find_bit(each).index for each in item.qubits]
            for qubit in qubits:
                if qubit in waiting:
                    finish(qubit)
            if item.name == "delay":
                waiting[qubits[0]] = _seconds(item.operation, dt)
                continue
            if item.name == "barrier":
                barriers.update(dict.fromkeys(qubits, qubits))
            elif item.name == "measure" and self._misreadings:
                position = positions.get(qubits[0], 0) % len(self._misreadings)
                result._append(self._misreadings[position], item.qubits, [])
            result._append(item)
        return result


def _seconds(delay: Instruction, dt: float | None) -> float:
    if delay.unit != "dt":
        return float(apply_prefix(delay.duration, delay.unit))
    if dt is None:
        raise ValueError("delays must be given in seconds, got dt: this simulator has no clock")
    return float(delay.duration * dt)

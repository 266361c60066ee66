"""Finding the repetitions of a gate in a circuit."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay, Gate
from qiskit.quantum_info import Operator

from ..algebra.gates import same_gate

Group = tuple[int, ...]
# A block may hold this many barriers of its own.
_MOST_BARRIERS = 32


@dataclass
class _Run:
    """Repetitions in a row, with the positions of their instructions."""

    count: int = 0
    positions: list[int] = field(default_factory=list)


def runs_as_delays(
    circuit: QuantumCircuit, gate: np.ndarray, group_of: Callable[[int, list[int]], Group]
) -> QuantumCircuit:
    """The circuit with a delay of n seconds for each n repetitions in a row, and no other delay.

    A repetition is whatever is played between barriers, if it makes the gate.

    Args:
        circuit: Any circuit.
        gate: The ideal unitary.
        group_of: From a qubit and a barrier on it, to the qubits that it shares the gate with.
    """
    played, stretches = defaultdict[int, list[int]](list), dict[Group, list[list[int]]]()
    for position, item in enumerate(circuit.data):
        qubits = [circuit.find_bit(each).index for each in item.qubits]
        if item.name != "barrier":
            for qubit in qubits:
                played[qubit].append(position)
            continue
        for group in {group_of(qubit, qubits) for qubit in qubits}:
            since = sorted({each for qubit in group for each in played.pop(qubit, [])})
            if group in stretches and since:
                stretches[group].append(since)
            stretches.setdefault(group, [])

    replaced, delays = set[int](), dict[int, tuple[Group, int]]()
    for group, between_barriers in stretches.items():
        for run in _runs(circuit, gate, group, between_barriers):
            replaced.update(run.positions)
            delays[run.positions[0]] = group, run.count
    result = circuit.copy_empty_like()
    for position, item in enumerate(circuit.data):
        if position in delays:
            group, count = delays[position]
            for qubit in group:
                result._append(CircuitInstruction(Delay(count, "s"), [result.qubits[qubit]]))
        elif position not in replaced and item.name != "delay":
            result._append(item)
    return result


def _runs(
    circuit: QuantumCircuit, gate: np.ndarray, group: Group, stretches: list[list[int]]
) -> Iterator[_Run]:
    run, unmatched = _Run(), list[tuple[list[int], np.ndarray]]()
    for positions in stretches if len(gate) == 2 ** len(group) else []:
        unmatched.append((positions, _unitary(circuit, group, positions)))
        product = np.eye(len(gate))
        for length, (_, unitary) in enumerate(unmatched[: -_MOST_BARRIERS - 1 : -1], 1):
            product = product @ unitary
            if same_gate(product, gate):
                if length < len(unmatched) and run.count:
                    yield run
                    run = _Run()
                run.count += 1
                run.positions += [each for some, _ in unmatched[-length:] for each in some]
                unmatched = []
                break
    if run.count:
        yield run


def _unitary(circuit: QuantumCircuit, group: Group, positions: list[int]) -> np.ndarray:
    """What some instructions do to a group; zero unless they are gates and delays within it."""
    product = Operator(np.eye(2 ** len(group)))
    for item in map(circuit.data.__getitem__, positions):
        qubits = [circuit.find_bit(each).index for each in item.qubits]
        if isinstance(item.operation, Gate) and set(qubits) <= set(group):
            product = product.compose(item.operation, list(map(group.index, qubits)))
        elif item.name != "delay":
            return 0 * product.data
    return np.asarray(product.data)

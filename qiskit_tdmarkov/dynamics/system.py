"""Qubits with their hidden systems: which must evolve with them, and the channels that are left."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..algebra.basis import kron, on_qubit
from .hidden import Hidden, Spread, TwoLevel, detune, leaked_reading, turned
from .schedule import WAIT, Schedule

# A spread that wanders is followed in at most this many samples.
_MOST_WANDERING = 128


class Acting(Protocol):
    """A hidden system, or a cause that will be one once it has values."""

    @property
    def qubit(self) -> int: ...
    @property
    def is_classical(self) -> bool: ...
    @property
    def sets_frequency(self) -> bool: ...


_Acting = TypeVar("_Acting", bound=Acting)


def evolving_jointly(
    systems: Sequence[_Acting], driven: Collection[int], schedule: Schedule
) -> list[_Acting]:
    """Those that do not commute with the rest. Each other one puts a factor on a coherence.

    A shift of a qubit's frequency commutes unless a drive or an exchange turns that qubit.
    """
    turning = {each.qubit for each in systems if not each.is_classical}
    turning.update(() if schedule.turns_states else driven)
    return [each for each in systems if each.qubit in turning or not each.sets_frequency]


@dataclass(frozen=True, eq=False)
class System:
    """A constant generator with hidden systems, which start afresh in each shot."""

    own: np.ndarray
    hidden: Sequence[Hidden] = ()
    schedule: Schedule = WAIT

    @property
    def num_qubits(self) -> int:
        """How many are seen."""
        return len(self.own).bit_length() // 2

    @cached_property
    def joint(self) -> list[Hidden]:
        """The hidden systems that must evolve with the qubits."""
        return evolving_jointly(self.hidden, self.driven, self.schedule)

    @cached_property
    def driven(self) -> list[int]:
        """The qubits whose own generator does not commute with a turn about Z."""
        own, least = self.own, 1e-9 * np.abs(self.own).max()
        turns = [on_qubit(detune(), qubit, len(own)) for qubit in range(self.num_qubits)]
        return [q for q, turn in enumerate(turns) if np.abs(own @ turn - turn @ own).max() > least]

    @property
    def is_turned(self) -> bool:
        """Whether a drive or an exchange moves a qubit between its levels and their coherence."""
        return bool(self.driven) or not all(each.is_classical for each in self.hidden)

    def channels(self, times: np.ndarray) -> np.ndarray:
        """The qubits' channel from zero to each time, with the hidden systems traced out."""
        size, joint = len(self.own), joined(self.own, self.joint, times.max(initial=0))
        channels = np.empty((len(times), size, size))
        for channel, time in zip(channels, times, strict=True):
            whole = self.schedule.evolve(joint.generators, time, joint.tick)
            channel[:] = joint.detach[:size] @ np.tensordot(joint.chances, whole, 1) @ joint.attach
        for each in self.hidden:
            if each.coherence is not None and each not in self.joint:
                alone = turned(
                    detune(each.axis) / (2 * np.pi), each.coherence(times, self.schedule.echoes)
                )
                channels = channels @ on_qubit(alone, each.qubit, size)
        return channels


class Joint(NamedTuple):
    """Qubits and their hidden systems as one: the qubits' channel is D exp(Mt) A.

    Attributes:
        generators: An M for each sample of the spreads that last the shot.
        chances: That of each sample.
        attach: A, which puts the hidden systems beside a state.
        detach: D, which traces them out. It has a further row for each qubit's level 2.
        tick: What an ideal gate does to the hidden systems.
    """

    generators: np.ndarray
    chances: np.ndarray
    attach: np.ndarray
    detach: np.ndarray
    tick: np.ndarray


def joined(own: np.ndarray, systems: Sequence[Hidden], duration: float) -> Joint:
    """The joint system, valid up to a duration."""
    size, joint, start, tick = len(own), own, np.ones((1, 1)), np.eye(1)
    detach = np.eye(size + size.bit_length() // 2, size)
    lasting = [each for each in systems if isinstance(each, Spread) and not each.forgetting]
    for system in (each for each in systems if each not in lasting):
        if isinstance(system, TwoLevel):
            kept, blocks = system.paulis, system.blocks
            state = np.array([1, 0, 0, 1 - 2 * system.excited])[kept]
            own_tick = _transfer_of_phase(system.phase)[kept, kept]
            detach = _traced_out(system, detach, size)
        elif isinstance(system, Spread):
            blocks, state = _wandering_blocks(system, duration)
            own_tick, detach = np.eye(len(state)), kron(state[None], detach)
        else:
            raise ValueError("flicker and a tone need a qubit with no drive or defect")
        added = kron(np.eye(len(start)), on_qubit(blocks, system.qubit, size))
        added = added.swapaxes(1, 2).reshape(len(state) * len(joint), -1)
        joint = kron(np.eye(len(state)), joint) + added
        start, tick = kron(state[:, None], start), kron(own_tick, tick)
    generators, chances = joint[None], np.ones(1)
    for system in lasting:
        detunings, shares = system.samples(duration)
        turn = kron(np.eye(len(start)), on_qubit(detune(system.axis), system.qubit, size))
        generators = generators + detunings[:, None, None, None] * turn
        generators, chances = generators.reshape(-1, *joint.shape), np.kron(shares, chances)
    return Joint(generators, chances, kron(start, np.eye(size)), detach, tick)


def _wandering_blocks(spread: Spread, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """The qubit's generator between each two samples, and the roots of their chances."""
    detunings, chances = spread.samples(duration)
    if len(chances) > _MOST_WANDERING:
        raise ValueError(
            f"a time of {duration:g} is too long for a spread of {spread.width:g} with a "
            "correlation_time, beside a drive or a defect"
        )
    blocks = np.multiply.outer(np.diag(detunings), detune(spread.axis))
    return blocks + np.multiply.outer(spread.wandering(duration), np.eye(4)), np.sqrt(chances)


def _transfer_of_phase(phase: float) -> np.ndarray:
    """That of diag(1, exp(i phase)), which an ideal gate applies to a hidden system."""
    cos, sin = np.cos(phase), np.sin(phase)
    return np.array([[1, 0, 0, 0], [0, cos, -sin, 0], [0, sin, cos, 0], [0, 0, 0, 1]])


def _traced_out(system: TwoLevel, detach: np.ndarray, size: int) -> np.ndarray:
    """What each Pauli component of one more system adds to what is seen, side by side."""
    found = np.zeros((len(detach), len(system.blocks), detach.shape[1]))
    found[:, 0] = detach
    if system.marks_leakage:
        if_excited = detach.copy()
        if_excited[:size] = leaked_reading(system.qubit, size, system.as_level_1) @ detach[:size]
        if_excited[size + system.qubit] = detach[0]
        found[:, 0], found[:, -1] = (detach + if_excited) / 2, (detach - if_excited) / 2
    return found.reshape(len(detach), -1)

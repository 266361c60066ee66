"""Hidden systems beside qubits, and the channels that the qubits are left with.

Generators and channels are Pauli transfer matrices here, with hidden systems leftmost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from .basis import kron, lindbladian, to_transfer
from .exponential import powers
from .gates import ALONG_Z, Axis, channel_of, pauli_along

# A Gaussian is sampled out to this many standard deviations.
_REACH = 5.0
# Its characteristic function exp(-2(πσt)²) is below 1e-5 once σt has this value.
_FADED = 0.8
_MOST_SAMPLES = 1024


@cache
def detune(axis: Axis = ALONG_Z) -> np.ndarray:
    """The generator of a detuning of 1. About Z it turns ρ₀₁ as exp(2πit)."""
    return to_transfer(lindbladian(-np.pi * pauli_along(axis)))


@dataclass(frozen=True, eq=False)
class TwoLevel:
    """A hidden two-level system.

    Attributes:
        qubit: The position of the qubit that it acts on.
        generator: What it adds to the generator, on itself and that qubit, or on itself and a pair.
        excited: The chance that it starts in 1.
        classical: Whether it stays in 0 or 1, and does the same whatever the qubit's frequency.
        sets_frequency: Whether that is all that it does.
        marks_leakage: Whether its state 1 stands for the qubit being in level 2.
        as_level_1: The share of level 2 that the pulse before a measurement turns, as if it were 1.
        phase: What its state 1 gains in each repetition of an ideal gate, in radians.
        borrowed: A part of the qubit's own generator that it needs, to have no negative rate.
    """

    qubit: int
    generator: np.ndarray
    excited: float = 0.0
    classical: bool = True
    sets_frequency: bool = False
    marks_leakage: bool = False
    as_level_1: float = 0.0
    phase: float = 0.0
    borrowed: np.ndarray | None = None

    @property
    def paulis(self) -> list[int]:
        """Those of its Pauli components that need following."""
        return [0, 3] if self.classical else [0, 1, 2, 3]

    @cached_property
    def blocks(self) -> np.ndarray:
        """The qubits' generator between each two of those."""
        size = len(self.generator) // 4
        return self.generator.reshape(4, size, 4, size).swapaxes(1, 2)[self.paulis][:, self.paulis]


@dataclass(frozen=True)
class Spread:
    """A Gaussian detuning of one qubit.

    Attributes:
        qubit: Its position.
        width: The standard deviation.
        forgetting: The rate at which the detuning's correlation decays. At 0 it lasts the shot.
        axis: The one that it turns the qubit about.
    """

    qubit: int
    width: float
    forgetting: float = 0.0
    axis: Axis = ALONG_Z
    classical = sets_frequency = True
    marks_leakage, borrowed = False, None

    def samples(self, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spaced detunings, and their chances, that stand in for it up to a duration.

        Such a comb revives after the reciprocal of its spacing, so that is put past the end.
        """
        spacing = 1 / (abs(self.width) * duration + _FADED)
        count = min(2 * ceil(_REACH / spacing), _MOST_SAMPLES)
        sigmas = (np.arange(count) - (count - 1) / 2) * max(spacing, 2 * _REACH / count)
        chances = np.exp(-(sigmas**2) / 2)
        return self.width * sigmas, chances / chances.sum()


Hidden = TwoLevel | Spread


def gaussian_coherence(
    variance: np.ndarray | float, forgetting: np.ndarray | float, times: np.ndarray
) -> np.ndarray:
    """Kubo's exp(-(2πσ/κ)² (κt - 1 + exp(-κt))), which is exp(-2(πσt)²) at κ = 0."""
    x = forgetting * times
    safe = np.maximum(x, 1e-3)
    shape = np.where(x < 1e-3, 1 - x / 3 + x**2 / 12, 2 * (safe + np.expm1(-safe)) / safe**2)
    return np.exp(-2 * variance * (np.pi * times) ** 2 * shape)


def on_qubit(matrices: np.ndarray, qubit: int, size: int) -> np.ndarray:
    """One qubit's operators or transfer matrices, on a register whose own have this size."""
    own = matrices.shape[-1]
    if size == own:
        return matrices
    return kron(np.eye(size // own ** (qubit + 1)), kron(matrices, np.eye(own**qubit)))


def turned(turn: np.ndarray, coherences: np.ndarray) -> np.ndarray:
    """The channels that multiply the coherence about the axis of a turn by these factors."""
    factors = coherences[..., None, None]
    return np.eye(len(turn)) + (1 - factors.real) * (turn @ turn) + factors.imag * turn


def leaked_reading(qubit: int, size: int, as_level_1: float = 0.0) -> np.ndarray:
    """The map that puts level 2, as a measurement sees it, in the place of one qubit.

    It ignores the pulse before the measurement and reads as 1, whatever the axis. No state does.
    """
    return on_qubit(np.outer([1, as_level_1 - 1, as_level_1 - 1, -1], [1, 0, 0, 0]), qubit, size)


class Joint(NamedTuple):
    """Qubits and their hidden systems as one: the qubits' channel is D exp(Mt) A.

    Attributes:
        generators: An M for each sample of the spreads.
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
    """The joint system, valid up to a duration. Each spread lasts the shot here."""
    size, joint, start, tick = len(own), own, np.ones((1, 1)), np.eye(1)
    detach = np.eye(size + size.bit_length() // 2, size)
    for system in systems:
        if isinstance(system, TwoLevel):
            kept = system.paulis
            added = kron(np.eye(len(start)), on_qubit(system.blocks, system.qubit, size))
            added = added.swapaxes(1, 2).reshape(len(kept) * len(joint), -1)
            joint = kron(np.eye(len(kept)), joint) + added
            start = kron(np.array([1, 0, 0, 1 - 2 * system.excited])[kept, None], start)
            tick = kron(_transfer_of_phase(system.phase)[kept][:, kept], tick)
            detach = np.hstack([*_traced_out(system, detach, size)[kept]])
    generators, chances = joint[None], np.ones(1)
    for system in systems:
        if isinstance(system, Spread):
            detunings, shares = system.samples(duration)
            turn = kron(np.eye(len(start)), on_qubit(detune(system.axis), system.qubit, size))
            generators = generators + detunings[:, None, None, None] * turn
            generators, chances = generators.reshape(-1, *joint.shape), np.kron(shares, chances)
    return Joint(generators, chances, kron(start, np.eye(size)), detach, tick)


def _transfer_of_phase(phase: float) -> np.ndarray:
    """That of diag(1, exp(i phase)), which an ideal gate applies to a hidden system."""
    cos, sin = np.cos(phase), np.sin(phase)
    return np.array([[1, 0, 0, 0], [0, cos, -sin, 0], [0, sin, cos, 0], [0, 0, 0, 1]])


def _traced_out(system: TwoLevel, detach: np.ndarray, size: int) -> np.ndarray:
    """What each Pauli component of one more system adds to what is seen."""
    if_excited = detach.copy()
    if system.marks_leakage:
        if_excited[:size] = leaked_reading(system.qubit, size, system.as_level_1) @ detach[:size]
        if_excited[size + system.qubit] = detach[0]
    return np.array([detach + if_excited, 0 * detach, 0 * detach, detach - if_excited]) / 2


def commutes(own: np.ndarray, systems: Sequence[Hidden], qubit: int) -> bool:
    """Whether a shift of an idle qubit's frequency commutes with all else that happens to it."""
    turn = on_qubit(detune(), qubit, len(own))
    undriven = np.abs(own @ turn - turn @ own).max() <= 1e-9 * np.abs(own).max()
    return bool(undriven) and all(each.classical for each in systems if each.qubit == qubit)


def reduced_channels(
    own: np.ndarray, systems: Sequence[Hidden], times: np.ndarray, gate: np.ndarray | None = None
) -> np.ndarray:
    """The qubits' channel from zero to each time, with the hidden systems traced out.

    With a gate, times count its repetitions. What it turns round cancels, so an error about its
    axis is taken to commute with the rest.
    """

    def is_apart(system: Hidden) -> bool:
        if gate is None:
            return system.sets_frequency and commutes(own, systems, system.qubit)
        return system.sets_frequency and all(each.classical for each in systems)

    together = [each for each in systems if not is_apart(each)]
    if any(isinstance(each, Spread) and each.forgetting for each in together):
        raise ValueError("a spread with a correlation_time needs a qubit with no drive or defect")
    channels = _together(own, together, times, gate)
    for system in filter(is_apart, systems):
        if isinstance(system, Spread):
            coherences = gaussian_coherence(system.width**2, system.forgetting, times)
            alone = turned(detune(system.axis) / (2 * np.pi), coherences)
        else:
            alone = _together(np.zeros((4, 4)), [replace(system, qubit=0)], times, None)
        channels = channels @ on_qubit(alone, system.qubit, len(own))
    return channels


def _together(
    own: np.ndarray, systems: Sequence[Hidden], times: np.ndarray, gate: np.ndarray | None
) -> np.ndarray:
    joint = joined(own, systems, times.max(initial=0))
    if gate is not None:
        step = expm(joint.generators) @ np.kron(joint.tick, to_transfer(channel_of(gate)))
    channels = np.empty((len(times), *own.shape))
    for channel, time in zip(channels, times, strict=True):
        whole = expm(joint.generators * time) if gate is None else powers(step, np.array([time]))
        channel[:] = joint.detach[: len(own)] @ np.tensordot(joint.chances, whole, 1) @ joint.attach
    return channels

"""Hidden systems beside qubits, and the channels that the qubits are left with.

Generators and channels are Pauli transfer matrices here, with hidden systems leftmost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.linalg import expm

from .basis import PAULIS, lindbladian, to_transfer

# The generator of a detuning of 1: it turns ρ₀₁ as exp(2πit).
DETUNE = to_transfer(lindbladian(-np.pi * PAULIS["Z"]))
# A Gaussian is sampled out to this many standard deviations.
_REACH = 5.0
# Its characteristic function exp(-2(πσt)²) is below 1e-5 once σt has this value.
_FADED = 0.8
_MOST_SAMPLES = 1024


@dataclass(frozen=True, eq=False)
class TwoLevel:
    """A hidden two-level system.

    Attributes:
        qubit: The position of the qubit that it acts on.
        generator: What it adds to the generator, on itself and that qubit: 16 × 16.
        excited: The chance that it starts in 1.
        classical: Whether it stays in 0 or 1, and does nothing but set the qubit's frequency.
    """

    qubit: int
    generator: np.ndarray
    excited: float
    classical: bool

    @cached_property
    def blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """Its starting Pauli components, and the qubit's generator between each two of them."""
        kept = [0, 3] if self.classical else [0, 1, 2, 3]
        start = np.array([1, 0, 0, 1 - 2 * self.excited])
        return start[kept], self.generator.reshape(4, 4, 4, 4).swapaxes(1, 2)[kept][:, kept]


@dataclass(frozen=True)
class Spread:
    """A Gaussian detuning of one qubit, with standard deviation ``width``, drawn once a shot."""

    qubit: int
    width: float
    classical = True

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


def on_qubit(matrices: np.ndarray, qubit: int, size: int) -> np.ndarray:
    """One qubit's transfer matrices, on a register whose own have this size."""
    if size == 4:
        return matrices
    return np.kron(np.eye(size // 4 ** (qubit + 1)), np.kron(matrices, np.eye(4**qubit)))


def dephasing(coherences: np.ndarray) -> np.ndarray:
    """The one-qubit channels that multiply ρ₀₁ by these factors, and do nothing else."""
    channels = np.zeros((*coherences.shape, 4, 4))
    channels[..., 0, 0] = channels[..., 3, 3] = 1
    channels[..., 1, 1] = channels[..., 2, 2] = coherences.real
    channels[..., 1, 2], channels[..., 2, 1] = coherences.imag, -coherences.imag
    return channels


def joint_generators(
    own: np.ndarray, systems: Sequence[Hidden], duration: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The qubits and their hidden systems as one, valid up to a duration.

    Returns:
        A generator M for each sample of the spreads, the chance of each, and the map S that
        attaches the hidden systems to a state. The first rows of exp(Mt) S are the qubits' channel.
    """
    size, joint, start = len(own), own, np.ones(1)
    for system in systems:
        if isinstance(system, TwoLevel):
            state, blocks = system.blocks
            added = np.kron(np.eye(len(start)), on_qubit(blocks, system.qubit, size))
            added = added.swapaxes(1, 2).reshape(len(state) * len(joint), -1)
            joint, start = np.kron(np.eye(len(state)), joint) + added, np.kron(state, start)
    generators, chances = joint[None], np.ones(1)
    for system in systems:
        if isinstance(system, Spread):
            detunings, shares = system.samples(duration)
            detune = np.kron(np.eye(len(start)), on_qubit(DETUNE, system.qubit, size))
            generators = generators + detunings[:, None, None, None] * detune
            generators, chances = generators.reshape(-1, *joint.shape), np.kron(shares, chances)
    return generators, chances, np.kron(start[:, None], np.eye(size))


def commutes(own: np.ndarray, systems: Sequence[Hidden], qubit: int) -> bool:
    """Whether the systems on a qubit commute with each other and with the qubits' generator."""
    detune = on_qubit(DETUNE, qubit, len(own))
    undriven = np.abs(own @ detune - detune @ own).max() <= 1e-9 * np.abs(own).max()
    return bool(undriven) and all(each.classical for each in systems if each.qubit == qubit)


def reduced_channels(own: np.ndarray, systems: Sequence[Hidden], times: np.ndarray) -> np.ndarray:
    """The qubits' channel from zero to each time, with the hidden systems traced out."""
    apart = [each for each in systems if commutes(own, systems, each.qubit)]
    channels = _together(own, [each for each in systems if each not in apart], times)
    for system in apart:
        if isinstance(system, Spread):
            alone = dephasing(np.exp(-2 * (np.pi * system.width * times) ** 2))
        else:
            moved = TwoLevel(0, system.generator, system.excited, system.classical)
            alone = _together(np.zeros((4, 4)), [moved], times)
        channels = on_qubit(alone, system.qubit, len(own)) @ channels
    return channels


def _together(own: np.ndarray, systems: Sequence[Hidden], times: np.ndarray) -> np.ndarray:
    generators, chances, attach = joint_generators(own, systems, times.max(initial=0))
    channels = np.empty((len(times), *own.shape))
    for channel, time in zip(channels, times, strict=True):
        channel[:] = np.tensordot(chances, expm(generators * time)[:, : len(own)], 1) @ attach
    return channels

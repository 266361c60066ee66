"""Qubits with hidden systems that persist from one delay to the next."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from ..algebra.basis import PAULIS, dimension, from_transfer, lindbladian, to_transfer
from ..algebra.hidden import Hidden, Spread, TwoLevel, commutes, reduced_channels
from .processes import Evolution

# Parts that do not commute take turns, in steps over which none turns by more than this many
# radians. The error of that splitting is then below about 1e-3.
_STEP = 0.1
_MAX_STEPS = 100_000
# A spread is held in a register of at most this many qubits.
_MAX_REGISTER = 8


class Part(NamedTuple):
    """A natural-basis generator, and the wires that it acts on, rightmost first.

    The wires are numbered from the qubits of the process on through the hidden qubits.
    """

    generator: np.ndarray
    wires: tuple[int, ...]


class Surroundings:
    """The process of a constant generator with hidden systems, which start afresh in each shot."""

    def __init__(self, generator: object, systems: Sequence[Hidden]) -> None:
        evolution = Evolution(generator)
        if evolution.varies:
            raise TypeError("generator must be constant beside causes, got a function of time")
        self._own, self.systems = evolution.first, tuple(systems)
        self._width = dimension(self._own).bit_length() - 1
        if dimension(self._own) != 2**self._width:
            raise ValueError(f"generator must act on qubits, got dimension {dimension(self._own)}")
        for system in systems:
            if system.qubit not in range(self._width):
                raise ValueError(
                    f"the qubit of a cause must be 0 to {self._width - 1}, got {system.qubit!r}"
                )

    @cached_property
    def _transfer(self) -> np.ndarray:
        return to_transfer(self._own)

    def __call__(self, time: float) -> np.ndarray:
        return from_transfer(reduced_channels(self._transfer, self.systems, np.array([time]))[0])

    def unfold(self, duration: float) -> tuple[list[np.ndarray], list[Part]]:
        """The hidden systems as qubits, good for a duration.

        Returns:
            For each system the chances of its register's states, and the parts of the generator.
        """
        registers, parts = [], [Part(self._own, tuple(range(self._width)))]
        wire = self._width
        for system in self.systems:
            if isinstance(system, TwoLevel):
                chances = np.array([1 - system.excited, system.excited])
                generators = [from_transfer(system.generator)]
            else:
                chances, generators = _register(system, duration)
            registers.append(chances)
            parts += [Part(each, (system.qubit, wire + k)) for k, each in enumerate(generators)]
            wire += len(generators)
        return registers, parts

    def schedule(self, parts: Sequence[Part], time: float) -> Iterator[tuple[int, float]]:
        """Which part acts, and for how long, in turn through a delay."""
        order = range(len(parts))
        if all(commutes(self._transfer, self.systems, each.qubit) for each in self.systems):
            yield from ((k, time) for k in order)
            return
        steps = ceil(time * max(np.linalg.norm(part.generator, 2) for part in parts) / _STEP)
        if steps > _MAX_STEPS:
            raise ValueError(f"a delay of {time:g} s is far too long for these causes: use seconds")
        for _ in range(steps):
            yield from ((k, time / (2 * steps)) for k in (*order, *reversed(order)))


def _register(spread: Spread, duration: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """A spread as a binary number, each bit of which shifts the frequency by its own amount."""
    detunings, chances = spread.samples(duration)
    bits = ceil(log2(len(chances)))
    if bits > _MAX_REGISTER:
        raise ValueError(
            f"delays that add up to {duration:g} s are too long for a spread of {spread.width:g} Hz"
        )
    spacing, zz = detunings[1] - detunings[0], np.kron(PAULIS["Z"], PAULIS["Z"])
    generators = [lindbladian(np.pi * spacing * 2**bit / 2 * zz) for bit in range(bits)]
    return np.pad(chances, (2**bits - len(chances)) // 2), generators

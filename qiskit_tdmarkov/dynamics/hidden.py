"""Hidden systems that act on a qubit, each by itself."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil

import numpy as np

from ..algebra.basis import combination, lindbladian, on_qubit, to_transfer
from ..algebra.gates import ALONG_Z, Axis, pauli_along
from .coherence import (
    flicker_coherence,
    flicker_exponent,
    gaussian_coherence,
    gaussian_exponent,
    tone_coherence,
)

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
        is_classical: Whether it stays in 0 or 1, and does the same whatever the qubit's frequency.
        coherence: If it only sets that frequency, the factor on ρ₀₁ by times and echoes.
        axis: The one that it then turns the qubit about.
        marks_leakage: Whether its state 1 stands for the qubit being in level 2.
        as_level_1: The share of level 2 that the pulse before a measurement turns, as if it were 1.
        phase: What its state 1 gains in each repetition of an ideal gate, in radians.
        borrowed: A part of the qubit's own generator that it needs, to have no negative rate.
    """

    qubit: int
    generator: np.ndarray
    excited: float = 0.0
    is_classical: bool = True
    coherence: Callable[[np.ndarray, int], np.ndarray] | None = None
    axis: Axis = ALONG_Z
    marks_leakage: bool = False
    as_level_1: float = 0.0
    phase: float = 0.0
    borrowed: np.ndarray | None = None

    @property
    def sets_frequency(self) -> bool:
        """Whether that is all that it does."""
        return self.coherence is not None

    @property
    def paulis(self) -> slice:
        """Those of its Pauli components that need following: all, or only 1 and Z."""
        return slice(0, 4, 3 if self.is_classical else 1)

    @cached_property
    def blocks(self) -> np.ndarray:
        """The qubits' generator between each two of those."""
        size = len(self.generator) // 4
        return self.generator.reshape(4, size, 4, size).swapaxes(1, 2)[self.paulis, self.paulis]


@dataclass(frozen=True, eq=False)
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
    is_classical = sets_frequency = True
    marks_leakage, borrowed = False, None

    def coherence(self, times: np.ndarray, echoes: int) -> np.ndarray:
        """The factor on ρ₀₁, if nothing else turns the qubit."""
        return gaussian_coherence(self.width**2, self.forgetting, times, echoes)

    def exponent(self, lags: np.ndarray) -> np.ndarray:
        """Half the variance of the phase that it gives in free decay."""
        return gaussian_exponent(self.width**2, self.forgetting, lags)

    def samples(self, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spaced detunings, and their chances, that stand in for it up to a duration.

        Such a comb revives after the reciprocal of its spacing, so that is put past the end.
        """
        spacing = 1 / (abs(self.width) * duration + _FADED)
        count = min(2 * ceil(_REACH / spacing), _MOST_SAMPLES)
        sigmas = (np.arange(count) - (count - 1) / 2) * max(spacing, 2 * _REACH / count)
        chances = np.exp(-(sigmas**2) / 2)
        return self.width * sigmas, chances / chances.sum()

    def polynomials(self, duration: float) -> np.ndarray:
        """As columns, the orthonormal polynomials on its samples, times the roots of the chances.

        In an Ornstein-Uhlenbeck process the nth decays n times as fast as the correlation does.
        """
        _, chances = self.samples(duration)
        order = np.linspace(-1, 1, len(chances))
        known = np.sqrt(chances)[:, None]
        for _ in order[1:]:
            known = np.linalg.qr(np.column_stack([known, order * known[:, -1]])).Q
        return known

    def wandering(self, duration: float) -> np.ndarray:
        """The generator that moves the detuning among its samples, on the roots of the chances."""
        polynomials = self.polynomials(duration)
        return -self.forgetting * polynomials * np.arange(len(polynomials)) @ polynomials.T


@dataclass(frozen=True, eq=False)
class _OnlyAFactor:
    """Frequency noise on one qubit that has no generator, and so joins no drive or defect."""

    qubit: int

    is_classical = sets_frequency = True
    marks_leakage, borrowed, axis = False, None, ALONG_Z


@dataclass(frozen=True, eq=False)
class Swing(_OnlyAFactor):
    """A detuning a sin(2πft + φ), with any φ in each shot."""

    amplitude: float
    frequency: float

    def coherence(self, times: np.ndarray, echoes: int) -> np.ndarray:
        """The factor on ρ₀₁."""
        return tone_coherence(self.amplitude, self.frequency, times, echoes)


@dataclass(frozen=True, eq=False)
class PowerLaw(_OnlyAFactor):
    """A Gaussian detuning with a spectrum near 1/f, as in `flicker_coherence`."""

    rate: float
    span: float
    tilt: float

    def coherence(self, times: np.ndarray, echoes: int) -> np.ndarray:
        """The factor on ρ₀₁."""
        return flicker_coherence(self.rate, self.span, self.tilt, times, echoes)

    def exponent(self, lags: np.ndarray) -> np.ndarray:
        """Half the variance of the phase that it gives in free decay."""
        return flicker_exponent(self.rate, self.span, self.tilt, lags)


Hidden = TwoLevel | Spread | Swing | PowerLaw


def turned(turn: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The channels that multiply the coherence about the axis of a turn by these factors."""
    return combination([1.0, factors.real, factors.imag], parts_about(turn))


def coherences(snapshots: np.ndarray) -> np.ndarray:
    """The size of the coherence that each of one qubit's channels leaves."""
    return np.linalg.norm(snapshots[:, 1:3, 1], axis=1)


def parts_about(turn: np.ndarray) -> np.ndarray:
    """The maps that keep the populations, keep the coherence, and turn it by a right angle."""
    square = turn @ turn
    return np.array([np.eye(len(turn)) + square, -square, turn])


def leaked_reading(qubit: int, size: int, as_level_1: float = 0.0) -> np.ndarray:
    """The map that puts level 2, as a measurement sees it, in the place of one qubit.

    It ignores the pulse before the measurement and reads as 1, whatever the axis. No state does.
    """
    return on_qubit(np.outer([1, as_level_1 - 1, as_level_1 - 1, -1], [1, 0, 0, 0]), qubit, size)

"""What a circuit plays between preparation and measurement: a wait, echoes, or a repeated block."""

import math
import re
from dataclasses import dataclass, field
from functools import cache, reduce
from numbers import Real
from typing import Any

import numpy as np
from scipy.linalg import expm

from ..algebra.basis import combination, each_times, kron, on_qubit, to_transfer
from ..algebra.gates import (
    ALONG_Z,
    TYPED,
    Axis,
    channel_of,
    pauli_along,
    read_unitary,
    rotation_axis,
)
from ..support.wording import OF_DELAYS, GateWording, Wording
from .clocks import Clock, GateClock
from .hidden import detune, parts_about

MAX_REPETITIONS = 10**6
MAX_ECHOES = 1024


def check_repetitions(repetitions: Any) -> None:
    """Refuse what is no number of times to play a gate."""
    counts = np.atleast_1d(np.asarray(repetitions, dtype=float))
    is_sound = (counts >= 0) & (counts <= MAX_REPETITIONS) & (counts == counts.round())
    if not is_sound.all():
        raise ValueError(
            f"repetitions must be whole numbers from 0 to {MAX_REPETITIONS}, "
            f"got {counts[~is_sound][0]:.12g}"
        )


class Schedule:
    """A wait. Other schedules override what they do differently.

    Attributes:
        gate: The ideal unitary that is repeated, if there is one.
        duration: The seconds of one repetition, if they are known.
        echoes: How many π pulses lie inside the wait.
        is_continuous: Whether the sweep counts seconds, and not whole repetitions.
        turns_states: Whether the ideal circuit moves the prepared state. It then turns a drive
            round, so that the drive cancels, and no axis is special.
        cycle: A whole turn, in the unit in which users are given a frequency or an angle.
    """

    gate: np.ndarray | None = None
    duration: float | None = None
    echoes: int = 0
    is_continuous, turns_states, cycle = True, False, 1.0

    @property
    def wording(self) -> Wording:
        """How a sentence speaks of the sweep."""
        return OF_DELAYS

    @property
    def width(self) -> int:
        """On how many qubits it plays a gate."""
        return 0

    def check_times(self, times: Any) -> None:
        """Refuse points that the sweep cannot have."""

    def steady_axis(self, qubit: int) -> Axis | None:
        """The axis about which a qubit's error builds up, if there is one."""
        return ALONG_Z

    def clock(self, times: np.ndarray, num_qubits: int) -> Clock:
        """The steps between these points of the sweep, from zero."""
        return Clock(times, num_qubits)

    def evolve(self, generators: np.ndarray, time: float, tick: Any = 1) -> np.ndarray:
        """The channels that generators make up to a point of the sweep.

        They may include hidden systems, to which an ideal gate applies the map ``tick``.
        """
        return expm(generators * time)


@dataclass(frozen=True, eq=False)
class Repetition(Schedule):
    """A block that is played n times. Each is the ideal gate U, and then its error exp(L)."""

    gate: np.ndarray = field()
    duration: float | None = None
    is_continuous, turns_states, cycle = False, True, math.tau

    @property
    def wording(self) -> Wording:
        return GateWording(self.duration)

    @property
    def width(self) -> int:
        return len(self.gate).bit_length() - 1

    def check_times(self, times: Any) -> None:
        check_repetitions(times)

    def steady_axis(self, qubit: int) -> Axis | None:
        if self.width == 1:
            own = rotation_axis(self.gate)
            return ALONG_Z if own is None else tuple(own.tolist())
        for axis in (ALONG_Z, (1, 0, 0), (0, 1, 0)):
            pauli = on_qubit(pauli_along(axis), qubit, len(self.gate))
            if np.abs(self.gate @ pauli - pauli @ self.gate).max() < TYPED:
                return axis
        return None

    def clock(self, times: np.ndarray, num_qubits: int) -> Clock:
        return GateClock(self.gate, times)

    def evolve(self, generators: np.ndarray, time: float, tick: Any = 1) -> np.ndarray:
        step = expm(generators) @ np.kron(tick, to_transfer(channel_of(self.gate)))
        return np.linalg.matrix_power(step, round(time))


@dataclass(frozen=True, order=True)
class Echo(Schedule):
    """A wait of length t with n π pulses at (k - ½) t / n, which take no time.

    Attributes:
        axes: Those of the pulses, in turn and over again: ``"X"``, or ``"XY"`` for XY4.
    """

    echoes: int = field()
    axes: str = "X"

    def evolve(self, generators: np.ndarray, time: float, tick: Any = 1) -> np.ndarray:
        return self.around(expm(generators * time / (2 * self.echoes)))

    def around(self, half: np.ndarray, angle: Any = 0.0, loss: Any = 0.0) -> np.ndarray:
        """The whole sequence on one qubit, from the channel of half the time between two pulses.

        Each pulse turns too far by an angle, and shrinks the Bloch vector by a loss. Those
        may differ between stacks of channels, and the channels may include hidden systems.
        """
        hidden = np.eye(half.shape[-1] // 4)
        pulses = (_pulse(axis, angle, loss) for axis in self.axes)
        steps = [each_times(half, kron(hidden, each)) @ half for each in pulses]
        cycles, rest = divmod(self.echoes, len(steps))
        whole = np.linalg.matrix_power(reduce(np.matmul, reversed(steps)), cycles)
        return reduce(np.matmul, [*reversed(steps[:rest]), whole])


def pulse_times(echoes: int) -> np.ndarray:
    """The start, each pulse and the end of a wait, as shares of it."""
    return np.concatenate([[0], (np.arange(echoes) + 0.5) / max(echoes, 1), [1]])


def _pulse(axis: str, angle: Any, loss: Any) -> np.ndarray:
    kept = np.exp(-loss)
    return combination([1.0, kept, -kept * np.cos(angle), kept * np.sin(angle)], _pulse_parts(axis))


@cache
def _pulse_parts(axis: str) -> np.ndarray:
    """A pulse keeps the trace, keeps the state along its axis, and turns the rest."""
    along, *across = parts_about(detune((1, 0, 0) if axis == "X" else (0, 1, 0)) / (2 * np.pi))
    trace = np.diag([1.0, 0, 0, 0])
    return np.array([trace, along - trace, *across])


WAIT = Schedule()


def sequence_of(echoes: Any, axes: str = "X") -> Schedule:
    """The schedule that users state by a number of echoes, and the axes of their pulses."""
    if not (
        isinstance(echoes, Real) and float(echoes).is_integer() and 0 <= float(echoes) <= MAX_ECHOES
    ):
        raise ValueError(f"echoes must be whole numbers from 0 to {MAX_ECHOES}, got {echoes!r}")
    if not (isinstance(axes, str) and re.fullmatch("[XY]{1,64}", axes)):
        raise ValueError(f'the axes of pulses must be such as "X", "Y" or "XY", got {axes!r}')
    return Echo(int(float(echoes)), axes) if echoes else WAIT


def schedule_of(gate: Any, duration: float | None = None) -> Schedule:
    """The schedule that users state by ``gate=``: a unitary, or None for idle qubits."""
    if gate is None:
        if duration is not None:
            raise ValueError("duration is that of a gate, and this series has none")
        return WAIT
    if duration is not None and not 0 < duration < math.inf:
        raise ValueError(f"duration must be positive and finite, got {duration!r}")
    return Repetition(read_unitary(gate), duration and float(duration))

"""Families of channels: each maps a time in seconds to the channel from zero to that time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from ..algebra.basis import dimension
from ..algebra.channels import is_qiskit_object, read_superoperator
from ..lindblad import canonical_form

Process = Callable[[float], Any]

_MAX_RADIANS = 1e5


def _read_generator(value: Any) -> np.ndarray:
    generator = read_superoperator(value, "generator")
    canonical_form(generator)  # Refuses what does not preserve the trace.
    return generator


class Evolution:
    """The solution of dM/dt = L M, for a constant L or a function of time."""

    def __init__(self, generator: Any) -> None:
        self.varies = callable(generator) and not is_qiskit_object(generator)
        self._generator = generator
        self.first = _read_generator(generator(0.0) if self.varies else generator)

    def __call__(self, time: float) -> np.ndarray:
        if not (self.varies and time):
            return expm(self.first * time)
        size = len(self.first)
        if np.linalg.norm(_read_generator(self._generator(time))) * time > _MAX_RADIANS:
            raise ValueError(f"a delay of {time:g} s is far too long for this process: use seconds")

        def slope(now: float, flat: np.ndarray) -> np.ndarray:
            generator = read_superoperator(self._generator(now), "generator")
            return (generator @ flat.reshape(size, size)).ravel()

        # The cap on the step keeps the solver from striding over a short burst.
        start = np.eye(size, dtype=complex).ravel()
        solution = solve_ivp(slope, (0, time), start, rtol=1e-9, atol=1e-10, max_step=time / 100)
        if not solution.success:
            raise ValueError(f"the generator could not be integrated: {solution.message}")
        return solution.y[:, -1].reshape(size, size)


class Reduced:
    """What a joint process does to the rest when its leftmost part starts in a given state."""

    def __init__(self, joint: Process, state: Any) -> None:
        from qiskit.quantum_info import DensityMatrix

        hidden = DensityMatrix.from_label(state) if isinstance(state, str) else DensityMatrix(state)
        if not hidden.is_valid():
            raise ValueError(f"state must be a normalised quantum state, got {state!r}")
        self._joint, self._state = joint, hidden.data
        self._seen, rest = divmod(dimension(joint(0.0)), hidden.dim)
        if rest or self._seen < 2:
            raise ValueError(
                f"generator must act on the spectator, of dimension {hidden.dim}, and on qubits, "
                f"got dimension {dimension(joint(0.0))}"
            )

    def __call__(self, time: float) -> np.ndarray:
        tensor = self._joint(time).reshape((len(self._state), self._seen) * 4)
        return np.einsum("eaebfcgd,fg->abcd", tensor, self._state).reshape(self._seen**2, -1)

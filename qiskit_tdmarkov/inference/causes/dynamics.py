"""A constant generator with hidden systems beside it, as a model for the solver."""

from collections.abc import Sequence
from functools import cache, cached_property, reduce

import numpy as np

from ...algebra.hidden import Hidden, dephasing, joint_generators, on_qubit
from ..fitting.cones import Cone
from ..fitting.coordinates import flatten, unflatten
from ..fitting.dynamics import Constant, Shared
from ..fitting.factors import Precision, batches
from ..fitting.observations import Observations, Quadratic
from ..fitting.systems import Arrow
from ..fitting.terms import terms_of
from .kind import Placed, parts
from .modes import Modes

_STEP = 1e-6


@cache
def idle_directions(num_qubits: int) -> np.ndarray:
    """The generators of idle qubits' terms: three rates for each qubit, then the energies."""
    terms = terms_of(num_qubits)

    def on(qubit: int, letter: str) -> str:
        return "I" * (num_qubits - 1 - qubit) + letter + "I" * qubit

    names = [f"rate[{on(qubit, jump)}]" for qubit in range(num_qubits) for jump in "-+Z"]
    names += [f"H[{on(qubit, 'Z')}]" for qubit in range(num_qubits)]
    names += ["H[ZZ]"] * (num_qubits - 1)
    return terms.directions[[terms.names.index(name) for name in names]]


def idle_values(qubits: Sequence[np.ndarray], coupling: float | None) -> np.ndarray:
    """The factors of `idle_directions`.

    Args:
        qubits: For each, with any other in 0: its detuning, 1/T2, 1/T1 and final ⟨Z⟩.
        coupling: The ZZ of a pair.
    """
    detuning, dephase, relax, final = np.transpose(qubits)
    rates = np.column_stack([relax * (1 + final) / 2, relax * (1 - final) / 2, dephase - relax / 2])
    if coupling is None:
        return np.append(rates, -np.pi * detuning)
    # A pair's jumps hold 1/√2 on the other qubit, so they need twice the rate.
    return np.concatenate(
        [2 * rates.ravel(), -np.pi * (detuning + coupling / 2), [np.pi * coupling / 2]]
    )


class Caused(Shared):
    """The generator's coordinates, followed by the values of each cause.

    Causes that only set a frequency commute with an idle generator, and multiply its channel by
    a closed form. The others evolve jointly with the qubits.

    Args:
        data: Gives the delays.
        placed: The causes.
        held: Marks the parameters that stay where they start.
        idle: Whether the block begins with the factors of `idle_directions` instead.
        driven: Whether the generator is too far from idle for the closed forms.
        physical: Whether the generator and the SPAM are held in their cones.
    """

    def __init__(
        self,
        data: Observations,
        placed: Sequence[Placed],
        held: np.ndarray | bool = False,
        *,
        idle: bool = False,
        driven: bool = False,
        physical: bool = False,
    ) -> None:
        super().__init__(data, physical=physical)
        self.placed, self.held, self.idle, self.driven = tuple(placed), held, idle, driven
        self._constant = Constant(data, physical=physical)
        self._times, self._is_large = data.times / data.unit, data.is_large
        self._precision = data.first_precision
        self._last_core: tuple[bytes, np.ndarray] | None = None
        self._directions = idle_directions(data.spam.num_qubits)
        self.own_size = len(self._directions) if idle else self._directions.shape[1]
        self.parts = list(parts([each.kind for each in placed], self.own_size))

        exchanging = {qubit for kind, qubit in placed if driven or not kind.commutes}
        pairs = list(zip(placed, self.parts, strict=True))
        self._joint = [(each, part) for each, part in pairs if each.qubit in exchanging]
        self._apart = [(each, part) for each, part in pairs if each.qubit not in exchanging]

    @cached_property
    def _padded_cone(self) -> Cone:
        cone, extra = self.terms.lindblad_cone, self.parts[-1].stop - self.own_size
        return Cone(cone.offset, np.pad(cone.basis, [(0, extra), (0, 0), (0, 0), (0, 0)]))

    @property
    def cone(self) -> Cone | None:
        return self._padded_cone if self.physical else None

    def inside(self, parameters: np.ndarray, decay: float) -> np.ndarray:
        own, causes = np.split(parameters, [self.own_size], axis=1)
        return np.hstack([self._constant.inside(own, decay), causes])

    def generator(self, parameters: np.ndarray) -> np.ndarray:
        """The coordinates of the qubits' own generator, for each row of parameters."""
        own = parameters[..., : self.own_size]
        return own @ self._directions if self.idle else own

    def joint_size(self, row: np.ndarray) -> tuple[int, int]:
        """How many joint generators there are, and their dimension."""
        return self._joint_generators(row)[0].shape[:2]

    def snapshots(self, parameters: np.ndarray) -> np.ndarray:
        return self._dephasings(parameters)[0] @ self._core(parameters[0])

    def slopes(
        self, parameters: np.ndarray, snapshots: np.ndarray, precision: Precision = np.float64
    ) -> np.ndarray:
        row, count = parameters[0], len(snapshots)
        core, own = self._core_and_slopes(row, precision)

        nudged = row + _STEP * np.eye(len(row))[self.own_size :]
        dephasings = self._dephasings(np.vstack([row, nudged]))
        outer = dephasings[0]
        causes = (dephasings[1:] - outer) @ core / _STEP
        for _, part in self._joint:
            for k in range(part.start - self.own_size, part.stop - self.own_size):
                causes[k] = outer @ (self._core(nudged[k]) - core) / _STEP

        slopes = np.empty((count, own.shape[1], len(row)), precision)
        slopes[..., self.own_size :] = flatten(causes).transpose(1, 2, 0)
        by_row = own.reshape(count, core.shape[1] - 1, -1)
        for some in batches(count, own[0].size):
            dephased = outer[some, 1:, 1:].astype(own.dtype) @ by_row[some]
            slopes[some, :, : self.own_size] = dephased.reshape(-1, *own.shape[1:])
        slopes *= np.logical_not(self.held)
        return slopes

    def system(self, parameters: np.ndarray, snapshots: np.ndarray, quadratic: Quadratic) -> Arrow:
        return Arrow.shared(quadratic, self.slopes(parameters, snapshots, quadratic.precision))

    def gradient(
        self, parameters: np.ndarray, snapshots: np.ndarray, by_snapshot: np.ndarray
    ) -> np.ndarray:
        slopes = self.slopes(parameters, snapshots, self._precision)
        pulls = by_snapshot.astype(slopes.dtype)[:, None] @ slopes
        return pulls.sum(axis=0, dtype=float)

    def _core_and_slopes(
        self, row: np.ndarray, precision: Precision
    ) -> tuple[np.ndarray, np.ndarray]:
        """`_core`, and how it responds to the qubits' own parameters."""
        if self._joint:
            modes = self._modes(row)
            slopes = modes.slopes(self._times, precision)
            if self.idle:
                slopes = slopes @ self._directions.T.astype(precision)
            return modes.channels(self._times), slopes
        core, generator = self._core(row), self.generator(row)[None]
        if self.idle and self._is_large:
            return core, self._constant.slopes_along(generator, core, self._directions)
        slopes = self._constant.slopes(generator, core, precision)
        return core, slopes @ self._directions.T if self.idle else slopes

    def _joint_generators(self, row: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        systems: list[Hidden] = [
            kind.hidden(row[part].tolist(), qubit) for (kind, qubit), part in self._joint
        ]
        return joint_generators(unflatten(self.generator(row)), systems, self._times[-1])

    def _modes(self, row: np.ndarray) -> Modes:
        return Modes(*self._joint_generators(row))

    def _core(self, row: np.ndarray) -> np.ndarray:
        """The snapshots without the causes that have closed forms."""
        if self._joint:
            return self._modes(row).channels(self._times)
        # The slopes are asked for where the snapshots have just been.
        generator = self.generator(row)[None]
        if self._last_core is None or self._last_core[0] != generator.tobytes():
            self._last_core = generator.tobytes(), self._constant.snapshots(generator)
        return self._last_core[1]

    def _dephasings(self, rows: np.ndarray) -> np.ndarray:
        """The channels of those causes, by row of parameters and delay."""
        size, columns = self.terms.dimension**2, rows.T[..., None]
        coherences = np.ones((self.terms.dimension // 2, len(rows), len(self._times)), complex)
        for (kind, qubit), part in self._apart:
            coherences[qubit] *= kind.coherence(columns[part], self._times, np.zeros(1))
        each = (on_qubit(dephasing(c), qubit, size) for qubit, c in enumerate(coherences))
        return reduce(np.matmul, each)

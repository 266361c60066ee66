"""Two ways in which one qubit's gate has memory: coherent leakage, and an error with two values.

Either makes the coherence about the gate's axis beat. Over a dozen sequence lengths a beat can
look as rough as scatter, so these models are fitted to show that it is not.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...algebra.basis import PAULIS, dagger, from_transfer, lindbladian, pauli_basis, sandwich
from ...algebra.exponential import expm
from ...algebra.gates import channel_of, rotation_axis
from .coordinates import flatten, unflatten
from .dynamics import Shared
from .fitter import Fitter
from .observations import Observations
from .repeating import Repeating, powers
from .terms import terms_of

_GENERATOR = 12
# The step of a finite difference, in radians or e-foldings over the whole sweep.
_STEP = 1e-6
# The scan of frequencies steps by this phase over the sweep, and goes this far to either side.
_SCAN_STEP, _MOST_STEPS = 0.4, 200
# The decays that it tries, in e-foldings over the sweep.
_DECAYS = (0.1, 0.5, 1.2, 2.5)
_LEAST_WEIGHT = 0.02
_SIGMAS = np.array([PAULIS[axis] for axis in "XYZ"])


class _Memory(Shared):
    """A constant error and some further parameters, in units of the median interval."""

    def __init__(self, data: Observations) -> None:
        super().__init__(data, physical=False)
        assert isinstance(data.stepping, Repeating)
        self._repeating, self._unit = data.stepping, data.unit

    @property
    def cone(self) -> None:
        return None

    def inside(self, parameters: np.ndarray, decay: float) -> np.ndarray:
        return parameters

    @abstractmethod
    def _snapshots(self, rows: np.ndarray) -> np.ndarray:
        """The snapshots for each row of parameters."""

    def _repeated(self, steps: np.ndarray) -> np.ndarray:
        return powers(steps[:, None], self._repeating.repetitions)

    def snapshots(self, parameters: np.ndarray) -> np.ndarray:
        return self._snapshots(parameters)[0]

    def slopes(
        self,
        parameters: np.ndarray,
        snapshots: np.ndarray,
        precision: type[np.floating] = np.float64,
    ) -> np.ndarray:
        step = _STEP / self.lengths.sum()
        moved = self._snapshots(parameters + step * np.eye(parameters.size))
        return np.moveaxis(flatten(moved - snapshots), 0, -1) / step


class TwoValued(_Memory):
    """The error is L + δ or L - δ for a whole shot. After L come δ's three terms, and a weight."""

    def _snapshots(self, rows: np.ndarray) -> np.ndarray:
        middle, split = rows[:, :_GENERATOR], rows[:, _GENERATOR:-1] @ self.terms.directions[:3]
        above, below = (
            self._repeated(expm(unflatten(each / self._unit)) @ self._repeating.ideal)
            for each in (middle + split, middle - split)
        )
        return below + rows[:, -1, None, None, None] * (above - below)


class Leaking(_Memory):
    """A third level, which is nearly in phase with one eigenstate of the gate.

    After L come the terms of `_leakage_terms`, and the Bloch vector that the level is read as.

    Args:
        data: The observations.
        basis: The gate's eigenstates as columns, with that one first.
    """

    def __init__(self, data: Observations, basis: np.ndarray) -> None:
        super().__init__(data)
        gate = self._repeating.gate
        self._ideal = channel_of(block_diag(gate, basis[:, 0].conj() @ gate @ basis[:, 0]))
        self._terms = np.concatenate([_qubit_terms(), _leakage_terms(basis)])
        self._paulis = _padded(pauli_basis(1)).reshape(4, 9)

    def _snapshots(self, rows: np.ndarray) -> np.ndarray:
        generators = np.tensordot(rows[:, :-3] / self._unit, self._terms, 1)
        states = self._repeated(expm(generators) @ self._ideal) @ self._paulis.T
        read_as = np.column_stack([np.ones(len(rows)), rows[:, -3:]]) / np.sqrt(2)
        leaked = read_as[:, None, :, None] * states[:, :, -1:]
        return (self._paulis.conj() @ states + leaked).real


def _padded(operators: np.ndarray) -> np.ndarray:
    return np.pad(operators, [(0, 0)] * (operators.ndim - 2) + [(0, 1), (0, 1)])


def _dissipator(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """ρ ↦ A ρ B† - {B†A, ρ}/2 on three levels."""
    loss, one = dagger(right) @ left / 2, np.eye(3)
    return sandwich(left, dagger(right)) - sandwich(loss, one) - sandwich(one, loss)


@cache
def _qubit_terms() -> np.ndarray:
    """Each coordinate of a qubit's generator, with its H and jumps extended by zeros."""
    terms = terms_of(1)
    jumps = _padded(np.array(list(terms.jumps.values())))
    weights = terms.lindblad_cone.matrices(np.eye(_GENERATOR))[:, 0]
    decays = np.tensordot(weights, _dissipator(jumps[:, None], jumps[None]), 2)
    return lindbladian(_padded(np.tensordot(terms.readers[:3].T, _SIGMAS, 1))) + decays


def _leakage_terms(basis: np.ndarray) -> np.ndarray:
    """The level's couplings, detuning, dephasing and decay, which may interfere with 1 → 0."""
    zero, one, two = np.eye(3)
    first, second = (np.outer(np.append(state, 0), two) for state in basis.T)
    level, upper, lower = np.outer(two, two), np.outer(one, two), np.outer(zero, one)
    couplings = [each + dagger(each) for each in (first, second, 1j * second)]
    interfering = [_dissipator(lower, z * upper) + _dissipator(z * upper, lower) for z in (1, 1j)]
    decays = [_dissipator(level, level), _dissipator(upper, upper), *interfering]
    return np.array([*map(lindbladian, [*couplings, level]), *decays])


class _Beat(NamedTuple):
    """A coherence exp(-γt) (w exp(-i ω₁ t) + (1 - w) exp(-i ω₂ t)) about an axis."""

    misfit: float
    axis: np.ndarray
    first: float
    second: float
    weight: float
    decay: float


def memory_starts(fitter: Fitter) -> Iterator[tuple[Shared, np.ndarray]]:
    """Each model, with a start that beats as the data do."""
    data, turns = fitter.data, fitter.terms.directions[:3] / 2
    assert isinstance(data.stepping, Repeating)
    own_axis = rotation_axis(data.stepping.gate)
    beats = (_beat(fitter, axis) for axis in (np.eye(3) if own_axis is None else [own_axis]))
    _, axis, first, second, weight, decay = min(beats, key=lambda beat: beat.misfit)
    damping, gap = -decay * flatten(np.eye(4)), first - second

    middle = damping + (first + second) / 2 * axis @ turns
    yield TwoValued(data), np.hstack([middle, gap / 4 * axis, weight])[None]
    # A coupling g at a detuning Δ splits a level by √(Δ² + 4g²), about its mean frequency.
    mean = damping + (weight * first + (1 - weight) * second) * axis @ turns
    coupling, detuning = gap * np.sqrt(weight * (1 - weight)), gap * (1 - 2 * weight)
    energy = (weight * first + (1 - weight) * second) / 2
    for sign, basis in ((1, _eigenstates(axis)), (-1, _eigenstates(-axis))):
        leakage = [coupling, 0, 0, sign * (energy + detuning), 0, decay, 0, 0]
        yield Leaking(data, basis), np.hstack([mean, leakage, [0, 0, -1]])[None]


def _eigenstates(axis: np.ndarray) -> np.ndarray:
    """Along an axis, and against it."""
    return np.linalg.eigh(np.tensordot(axis, _SIGMAS, 1))[1][:, ::-1]


def _beat(fitter: Fitter, axis: np.ndarray) -> _Beat:
    """The best two frequencies on a grid. Its misfit is counted from that of the best one."""
    data, (along, against) = fitter.data, _eigenstates(axis).T
    assert isinstance(data.stepping, Repeating)
    errors = from_transfer(data.stepping.frames().swapaxes(1, 2) @ fitter.free.point.snapshots)
    mode = np.outer(along, against.conj()).ravel()
    coherence, times = mode.conj() @ errors @ mode, data.times / data.unit
    reach = min(int(np.pi * len(times) / _SCAN_STEP), _MOST_STEPS)
    grid = np.arange(-reach, reach + 1) * _SCAN_STEP / times[-1]

    beats, best_single = [], np.inf
    for decay in np.array(_DECAYS) / times[-1]:
        gaps = np.exp(np.outer(-1j * grid - decay, times)) - coherence
        products = (gaps.conj() @ gaps.T).real
        own, other = products.diagonal()[:, None], products.diagonal()[None]
        weights = (other - products) / (own + other - 2 * products).clip(1e-12)
        w = weights.clip(_LEAST_WEIGHT, 1 - _LEAST_WEIGHT)
        misfits = w**2 * own + (1 - w) ** 2 * other + 2 * w * (1 - w) * products
        a, b = np.unravel_index(misfits.argmin(), misfits.shape)
        beats.append(_Beat(misfits[a, b], axis, grid[a], grid[b], w[a, b], decay))
        best_single = min(best_single, own.min())
    best = min(beats, key=lambda beat: beat.misfit)
    return best._replace(misfit=best.misfit - best_single)

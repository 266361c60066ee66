"""Starts that lead to the same optimum as the usual ones, in fewer iterations.

Each is taken only where it plainly fits the data better.
"""

import numpy as np

from ...algebra.basis import dagger, from_transfer, hamiltonian_part, lindbladian
from ...algebra.unitary import hamiltonian_near, nearest_unitary
from .coordinates import into_cone, to_coordinates, to_natural
from .dynamics import Constant, Dynamics, Piecewise
from .fitter import Fitter
from .search import Start
from .solver import Fit

# A start displaces the usual one if it has less than this share of its deviance.
_FAR_BETTER = 0.5
# A turn is on the branch of the median of this many before it, which one half turn cannot move.
_RECENT = 3
# A fit with far to go needs more room from the cone's edge: this much further decay in all.
_ROOM_TO_MOVE = 0.3


def tracked_starts(fitter: Fitter, tracked: Start, steady: Start) -> list[Start]:
    """The tracked start, and before it one that keeps its signal, if that fits far better.

    Tracking follows a coherence down to zero and cannot follow it up again, with the half turn
    that it takes there. A fit then spends most of its iterations on winning the signal back. The
    other start turns as the snapshots do, and decays as the constant fit does.
    """
    if fitter.data.stepping.is_driven or not fitter.data.complete:
        return [tracked]
    model = Piecewise(fitter.data)
    decay = steady.parameters - fitter.terms.rotation(steady.parameters)
    turning = Start(_turns(fitter, tracked.parameters[0]) + decay)
    if not _is_far_better(fitter, model, turning, tracked):
        return [tracked]
    return [Start(model.inside(turning.parameters, _ROOM_TO_MOVE)), tracked]


def _turns(fitter: Fitter, first: np.ndarray) -> np.ndarray:
    """The rotations from each free snapshot to the next, beginning on the branch of ``first``."""
    lengths = fitter.data.lengths
    unitaries = nearest_unitary(from_transfer(fitter.free.point.snapshots))
    hamiltonians = [hamiltonian_part(to_natural(first)) / lengths[0]] * _RECENT
    for step, length in zip(unitaries[1:] @ dagger(unitaries[:-1]), lengths, strict=True):
        recent = np.array(hamiltonians[-_RECENT:])
        expected = np.median(recent.view(float), axis=0).view(complex)
        hamiltonians.append(hamiltonian_near(step, expected * length) / length)
    return to_coordinates(lindbladian(np.array(hamiltonians[_RECENT:]))) * lengths[:, None]


def start_in_cone(fitter: Fitter, signed: Fit) -> Start:
    """A Lindbladian near the signed constant fit, or for a pair, near its idle terms."""
    generator, errors = signed.point.parameters, signed.point.errors
    nearest = Start(into_cone(generator), errors)
    if not fitter.data.is_large:
        return nearest
    idle = Start(into_cone(_idle_part(fitter, generator)), errors)
    return idle if _is_far_better(fitter, Constant(fitter.data), idle, nearest) else nearest


def _idle_part(fitter: Fitter, generators: np.ndarray) -> np.ndarray:
    """Without the terms that idle qubits lack. In a pair, their noise spoils a start."""
    foreign = fitter.terms.foreign
    return generators - generators @ foreign.T @ foreign


def _is_far_better(fitter: Fitter, model: Dynamics, start: Start, usual: Start) -> bool:
    problem = fitter.problem(model, usual.parameters)
    errors = fitter.free.point.errors
    own, other = (problem.evaluate(each.parameters, errors).deviance for each in (start, usual))
    return own < _FAR_BETTER * other

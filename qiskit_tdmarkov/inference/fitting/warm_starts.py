"""Starts that lead to the same optimum as the usual ones, in fewer iterations.

Each is taken only where it plainly fits the data better.
"""

import numpy as np

from ...algebra.basis import dagger, from_transfer, hamiltonian_part, lindbladian
from ...algebra.unitary import hamiltonian_near, nearest_unitary
from .coordinates import to_coordinates, to_natural
from .dynamics import Dynamics, Piecewise
from .fitter import Fitter
from .search import Start

# A start displaces the usual one if it has less than this share of its deviance.
_FAR_BETTER = 0.5
# A turn is on the branch of the median of this many before it, which one half turn cannot move.
_RECENT = 3
# A fit with far to go needs more room from the cone's edge: this much further decay in all.
_ROOM_TO_MOVE = 0.3


def tracked_starts(fitter: Fitter, tracked: Start, steady: Start) -> list[Start]:
    """The tracked start, and before it one that keeps its signal, if that fits better.

    Over many faint steps tracking follows the noise, and a constant fit that nearly passes is
    closer. Tracking also follows a coherence down to zero and cannot follow it up again, with the
    half turn that it takes there. A fit then spends most of its iterations on winning the signal
    back. The start for that case turns as the snapshots do, and decays as the constant fit does.
    """
    if fitter.data.stepping.is_driven or not (fitter.data.complete or fitter.assumed):
        return [tracked]
    model = Piecewise(fitter.data)
    decay = steady.parameters - fitter.terms.rotation(steady.parameters)
    turning = Start(_turns(fitter, tracked.parameters[0]) + decay)
    of_steady, of_turning, of_tracked = _deviances(fitter, model, steady, turning, tracked)
    if of_steady < min(of_turning, of_tracked, fitter.hopeless_deviance):
        return [steady, tracked]
    if of_turning < _FAR_BETTER * of_tracked:
        return [Start(model.inside(turning.parameters, _ROOM_TO_MOVE)), tracked]
    return [tracked]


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


def _deviances(fitter: Fitter, model: Dynamics, *starts: Start) -> list[float]:
    problem, usual = fitter.problem(model, starts[0].parameters), fitter.free.point.errors
    return [
        problem.evaluate(parameters, usual if errors is None else errors).deviance
        for parameters, errors in starts
    ]

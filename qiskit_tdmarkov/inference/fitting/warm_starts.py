"""Starts that lead to the same optimum as the usual ones, in fewer iterations.

Each is taken only where it plainly fits the data better.
"""

import numpy as np
from scipy.optimize import least_squares

from ...algebra.basis import dagger, from_transfer, hamiltonian_part, lindbladian
from ...algebra.unitary import hamiltonian_near, nearest_unitary
from .coordinates import into_cone, to_coordinates, to_natural, unflatten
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
# Least squares on the idle terms takes this many steps, or stops when one gains only this share.
_IDLE_STEPS, _IDLE_GAIN = 5, 0.1


def tracked_starts(fitter: Fitter, tracked: Start, steady: Start) -> list[Start]:
    """The tracked start, and before it one that keeps its signal, if that fits better.

    Over many faint steps tracking follows the noise, and a constant fit that nearly passes is
    closer. Tracking also follows a coherence down to zero and cannot follow it up again, with the
    half turn that it takes there. A fit then spends most of its iterations on winning the signal
    back. The start for that case turns as the snapshots do, and decays as the constant fit does.
    """
    if fitter.data.stepping.is_driven or not fitter.data.complete:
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


def start_in_cone(fitter: Fitter, signed: Fit) -> Start:
    """A Lindbladian near the signed constant fit, or for a pair, near its idle terms."""
    generator, errors = signed.point.parameters, signed.point.errors
    nearest = Start(into_cone(generator), errors)
    if not fitter.data.is_large:
        return nearest
    idle = Start(into_cone(_idle_part(fitter, generator)), errors)
    return _if_far_better(fitter, Constant(fitter.data), idle, nearest)


def _idle_part(fitter: Fitter, generators: np.ndarray) -> np.ndarray:
    """Without the terms that idle qubits lack. In a pair, their noise spoils a start."""
    foreign = fitter.terms.foreign
    return generators - generators @ foreign.T @ foreign


def _if_far_better(fitter: Fitter, model: Dynamics, other: Start, usual: Start) -> Start:
    of_other, of_usual = _deviances(fitter, model, other, usual)
    return other if of_other < _FAR_BETTER * of_usual else usual


def _deviances(fitter: Fitter, model: Dynamics, *starts: Start) -> list[float]:
    problem, usual = fitter.problem(model, starts[0].parameters), fitter.free.point.errors
    return [
        problem.evaluate(parameters, usual if errors is None else errors).deviance
        for parameters, errors in starts
    ]


def first_constant_start(fitter: Fitter, usual: Start) -> Start:
    """For a pair, its idle terms after least squares on the data, if they fit far better.

    A periodogram gives one decay for all modes, and Algorithm 1 adds noise to all 240 terms. To
    mend that with every term free takes most of a fit's iterations, each far dearer than these.
    """
    data, directions, free = fitter.data, fitter.terms.idle_directions, fitter.free
    if not data.is_large or data.stepping.is_driven:
        return usual
    model, measured = Constant(data, physical=False), data.weights(free.predicted) > 0

    def gaps(sizes: np.ndarray) -> np.ndarray:
        predicted = data.predict(model.snapshots(sizes[None] @ directions), free.point.errors)
        return (predicted - data.values)[measured]

    def slopes(sizes: np.ndarray) -> np.ndarray:
        generator = sizes[None] @ directions
        by_term = model.slopes_along(generator, model.snapshots(generator), directions)
        changes = unflatten(by_term.transpose(2, 0, 1))
        return data.predict(changes, free.point.errors)[:, measured].T

    sizes = usual.parameters[0] @ np.linalg.pinv(directions)
    with np.errstate(all="ignore"):
        sizes = least_squares(gaps, sizes, slopes, max_nfev=_IDLE_STEPS, ftol=_IDLE_GAIN).x
    idle = Start(into_cone(sizes[None] @ directions))
    return _if_far_better(fitter, model, idle, usual)

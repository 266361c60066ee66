"""Starts for a repeated gate, found in the frame that turns with it.

With the ideal gates undone, the snapshots are nearly those of idle qubits whose generator is the
lasting part of the error. So the known gate fixes the branch, and no logarithm of it is needed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...algebra.basis import from_transfer, lindbladian
from ...algebra.exponential import expm
from ...algebra.unitary import nearest_unitary, slow_hamiltonians
from .coordinates import to_coordinates, unflatten
from .fitter import Fitter
from .repeating import Repeating
from .rotations import rotations
from .solver import PRIOR_WIDTH, Fit, Problem, minimise
from .tracking import track

# No entry of the error of one repetition is expected to be larger than this.
ERROR_WIDTH = 0.3
# A gate is near the stated one if its shortest sequence is within this many radians of the ideal.
_NEAR = 0.3


def with_wide_prior(problem: Problem) -> Problem:
    """A constant fit whose prior is wide for one repetition, however many an interval holds."""
    width = max(ERROR_WIDTH * problem.data.unit, PRIOR_WIDTH)
    return replace(problem, precision=np.eye(problem.centre.shape[1]) / width**2)


def freed(signed: Fit) -> np.ndarray:
    """A constant generator after the errors that do not last have moved as far as they need.

    The usual prior is on the error of a whole interval, which holds those too tightly.
    """
    problem = with_wide_prior(replace(signed.problem, centre=signed.point.parameters))
    return minimise(problem, signed.point.errors).point.parameters


def far_from_ideal(fitter: Fitter, repeating: Repeating, m_max: int) -> Iterator[np.ndarray]:
    """Constant generators for a gate that is not near the stated one, from how the data turn."""
    data, terms, snapshots = fitter.data, fitter.terms, fitter.free.point.snapshots
    first_error = nearest_unitary(from_transfer(repeating.frames()[1].T @ snapshots[1]))
    if np.ptp(np.linalg.eigvalsh(slow_hamiltonians(first_error)[0])) < _NEAR:
        return  # Such a start could only fit memory with a large error that is not there.
    for family in rotations(data.times / data.unit, snapshots, m_max):
        for generator in (each.generator for each in family if not each.is_alias):
            turn = terms.rotation(generator)
            error = expm(unflatten(turn / data.unit)) @ repeating.ideal.T
            hamiltonian = slow_hamiltonians(nearest_unitary(from_transfer(error)))[0]
            yield data.unit * to_coordinates(lindbladian(hamiltonian)) + generator - turn


def track_gate(
    fitter: Fitter,
    repeating: Repeating,
    snapshots: np.ndarray,
    hessians: np.ndarray,
    noise: float,
    rotation: np.ndarray,
) -> np.ndarray:
    """`track` for a gate. The part of ``rotation`` that does not last is kept in each interval."""
    lengths, lasting = fitter.data.lengths, repeating.lasting(rotation)
    tilt = rotation - lasting
    frames = repeating.frames(tilt / fitter.data.unit)
    on_coordinates = np.kron(frames[:, 1:, 1:], np.eye(frames.shape[1])[None])
    hessians = on_coordinates.swapaxes(1, 2) @ hessians @ on_coordinates
    exponents = track(lengths, frames.swapaxes(1, 2) @ snapshots, hessians, noise, lasting)
    return repeating.lasting(exponents) + lengths[:, None] * tilt

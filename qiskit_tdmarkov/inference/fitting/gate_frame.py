"""Following a repeated gate in the frame that turns with it.

With the ideal gates undone, the snapshots are nearly those of idle qubits whose generator is the
lasting part of the error. So the known gate fixes the branch, and no logarithm of it is needed.
"""

import numpy as np

from .fitter import Fitter
from .repeating import Repeating
from .tracking import track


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

"""A witness of memory that needs no fit, and so cannot be the fault of a poor start.

The volume of the states that a process can reach is |det R|. It is the same in every gauge and on
every branch, and no CPTP step makes it grow. Where it plainly grows, neither a constant
Lindbladian nor any chain of physical steps fits the data, and trying further starts is wasted.
It decides nothing: the verdict still comes from the tests of the fits.
"""

import numpy as np

from ..fitting.coordinates import flatten
from ..fitting.factors import Cholesky
from ..fitting.fitter import Fitter
from ..fitting.solver import PRIOR_WIDTH

# Far beyond chance among any number of delays, with room for errors that are not quite Gaussian.
_PLAIN_SIGMAS = 7.0
# Noise of size σ in each entry of an n × n matrix moves its singular values by up to 2σ√n.
_BLUR = 2.0


def volume_grows(fitter: Fitter) -> bool:
    """Whether ln |det R| of the free snapshots is plainly larger at some delay than before it."""
    data, free = fitter.data, fitter.free.point
    if not data.complete:
        return False
    measured = np.flatnonzero(data.sizes)
    left, sizes, right = np.linalg.svd(free.snapshots[measured, 1:, 1:])
    # A singular value that is lost in the noise gives only an upper bound on the volume.
    blur = _BLUR * data.noise * np.sqrt(sizes.shape[1])
    is_resolved, sizes = sizes.min(axis=1) > blur, sizes.clip(blur)
    volumes = np.log(sizes).sum(axis=1)
    lowest_so_far = np.minimum.accumulate(volumes)
    if not (is_resolved & (volumes > lowest_so_far)).any():
        return False

    # The slope of ln |det R| is R⁻ᵀ.
    slopes = np.zeros_like(free.snapshots[measured])
    slopes[:, 1:, 1:] = left / sizes[:, None] @ right
    information = data.quadratic(free.snapshots, free.errors, cautious=False).hessian
    prior = np.eye(information.shape[1]) / PRIOR_WIDTH**2
    variances = np.array(
        [
            np.sum(Cholesky(information[p] + prior).forward(slope) ** 2)
            for p, slope in zip(measured, flatten(slopes), strict=True)
        ]
    )
    # By earlier delay, then later one.
    sigmas = (volumes - volumes[:, None]) / np.sqrt(variances + variances[:, None])
    return bool((np.triu(sigmas)[:, is_resolved] > _PLAIN_SIGMAS).any())

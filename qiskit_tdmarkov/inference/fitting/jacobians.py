"""From the cost of each snapshot to the cost of parameters that all the snapshots share."""

from collections.abc import Iterable, Iterator

import numpy as np

from .factors import batches
from .observations import Quadratic

# How each snapshot responds to some parameters, with shape (delays, coordinates, parameters). A
# long series of a pair would fill gigabytes, so they may also come a run of delays at a time.
Jacobians = np.ndarray | Iterable[np.ndarray]

# A symmetric product is worked out in strips of this many columns, and only below the diagonal.
_STRIP = 80


def _in_runs(jacobians: Jacobians) -> Iterator[np.ndarray]:
    """Jacobians, a run of delays at a time."""
    if isinstance(jacobians, np.ndarray):
        return (jacobians[some] for some in batches(len(jacobians), jacobians[0].size))
    return iter(jacobians)


def through(
    quadratic: Quadratic, jacobians: Jacobians
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient Jᵀg, Hessian JᵀHJ and coupling JᵀC to the SPAM, summed over delays."""
    some = slice(0, 0)
    for run in _in_runs(jacobians):
        some, count = slice(some.stop, some.stop + len(run)), run.shape[-1]
        if not some.start:
            gradient, lower = np.zeros(count), np.zeros((count, count))
            cross = np.zeros((count, quadratic.cross.shape[-1]))
        if not run.any():  # As at zero delay.
            continue
        stacked = run.reshape(-1, count)
        gradient += quadratic.gradient[some].ravel() @ stacked
        cross += stacked.T @ quadratic.cross[some].reshape(len(stacked), -1)
        weighted = (quadratic.hessian[some] @ run).reshape(stacked.shape)
        for first in range(0, count, _STRIP):
            strip = slice(first, first + _STRIP)
            lower[first:, strip] += stacked[:, first:].T @ weighted[:, strip]
    for first in range(_STRIP, count, _STRIP):
        lower[:first, first : first + _STRIP] = lower[first : first + _STRIP, :first].T
    return gradient, lower, cross

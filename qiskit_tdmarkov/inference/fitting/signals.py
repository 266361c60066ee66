"""How much of what a fit predicts rests on a signal that the data really hold."""

import numpy as np

from .solver import Fit

# With SPAM and a frequency free, noise alone passes for a signal with a χ² of up to about this.
_SIGNAL_OF_NOISE = 50.0


def has_signal(fit: Fit, qubit: int, axes: str) -> bool:
    """Whether a qubit is seen to keep any of its state along some axes, after zero delay."""
    return bool(signal_by_delay(fit, qubit, axes)[1:].sum() > _SIGNAL_OF_NOISE)


def signal_by_delay(fit: Fit, qubit: int, axes: str) -> np.ndarray:
    """The χ² by which the outcomes would change if a qubit forgot its state along some axes."""
    data, terms = fit.problem.data, fit.problem.dynamics.terms
    rows = [1 + k for k, pauli in enumerate(terms.paulis) if pauli[-1 - qubit] in axes]
    forgetful = fit.point.snapshots.copy()
    forgetful[:, rows, 1:] = 0
    predicted, blank = fit.predicted, data.predict(forgetful, fit.point.errors)
    squares = data.weights((predicted + blank) / 2) * (predicted - blank) ** 2
    # Only measurements along those axes count. A slight tilt of the others is fitted to noise.
    along_the_axes = data.spam.matrices(data.spam.ideal)[1][:, rows].any(axis=1)
    return squares[:, along_the_axes].sum(axis=(1, 2))

"""Starts for one cause on a driven qubit, whose traces say little about it."""

import numpy as np

from ..fitting.coordinates import into_cone
from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from ..fitting.spectrum import Spectrum
from .catalogue import KINDS
from .dynamics import Caused
from .kind import Placed
from .trial import Trial, try_driven

# A qubit counts as driven if X and Y terms turn it by this many radians in the sweep.
_DRIVEN = 1.0
# The beats that are tried, in cycles a sweep, and how many of the best starts are fitted.
_CYCLES = np.array([0.4, 0.8, 1.2, 1.7, 2.3, 3.0, 4.0])
_STARTS = 2


def driven_trials(fitter: Fitter, signed: Fit, spectrum: Spectrum) -> list[Trial]:
    """Each kind that only sets the frequency, beside the drive that the constant fit found."""
    data, terms = fitter.data, fitter.terms
    duration, generator = data.times[-1] / data.unit, signed.point.parameters[0]
    # With settings missing, the constant fit invents a drive to imitate a beat.
    if data.spam.num_qubits > 1 or not data.complete:
        return []
    if 2 * np.linalg.norm(terms.readers[:2] @ generator) * duration < _DRIVEN:
        return []

    # The constant fit has put the cause into its decay, so most of that is taken out again.
    rotation = terms.rotation(generator)
    own = rotation + (into_cone(generator[None])[0] - rotation) / 3
    beats = _CYCLES[spectrum.cells / 2 >= _CYCLES] / duration
    errors, trials = fitter.free.point.errors, []
    for kind in KINDS.values():
        if not kind.commutes:
            continue
        placed = [Placed(kind, 0)]
        model = Caused(data, placed, driven=True)
        starts = [np.append(own, values) for values in kind.starts(beats, duration)]
        predictions = (data.predict(model.snapshots(each[None]), errors) for each in starts)
        best = np.argsort([data.deviances(each).sum() for each in predictions])[:_STARTS]
        trials += [try_driven(fitter, placed, starts[k], errors) for k in best]
    return trials

"""The beats whose frequency the delays do not settle."""

import math
from collections.abc import Sequence

from ...processes.additions import CauseOn
from ..spectrum import Spectrum
from .guesses import without_cause
from .least_squares import PhysicalFit, descend

# Frequencies that part by fewer cycles than this over the sweep are one optimum found twice.
SAME_FREQUENCY = 0.5
# A few lines at free frequencies can imitate any others at a few delays. Counted as in an F test
# on the two quadratures of each delay, they gain up to about this much deviance by doing so.
_BY_IMITATION = 55.0


def beats_of(fit: PhysicalFit) -> dict[CauseOn, float]:
    """The frequency of each cause that was searched for."""
    searched = (each for each in fit.model.all(CauseOn) if each.kind.searched)
    return {c: c.kind.beat([fit.values.get(name, 0.0) for name in c.names]) for c in searched}


def unresolved_beats(
    best: PhysicalFit, rivals: Sequence[PhysicalFit], spectrum: Spectrum
) -> dict[CauseOn, list[float]]:
    """For each such beat of the best fit, the frequencies that were found to fit.

    Near a grid every beat has aliases, and the slowest is taken.
    """
    if spectrum.is_near_a_grid:
        return {}
    beats, found = beats_of(best), dict[CauseOn, list[float]]()
    if max(beats.values(), default=0) > spectrum.fastest / 2:
        found = {cause: [beat] for cause, beat in beats.items() if _is_faint(best, cause, spectrum)}
    for rival in rivals:
        if (theirs := beats_of(rival)).keys() == beats.keys():
            for cause in _unmatched(beats, theirs, spectrum):
                found.setdefault(cause, [beats[cause]])
                found[cause] += map(theirs.__getitem__, _unmatched(theirs, beats, spectrum))
    return found


def _is_faint(fit: PhysicalFit, cause: CauseOn, spectrum: Spectrum) -> bool:
    without = descend(fit.model.without([cause]), without_cause(fit.values, cause))
    gain, draws = max(without.cost - fit.cost, 0) if without else math.inf, 2 * len(spectrum.times)
    return draws * math.log1p(gain / draws) < _BY_IMITATION


def _unmatched(
    ours: dict[CauseOn, float], theirs: dict[CauseOn, float], spectrum: Spectrum
) -> list[CauseOn]:
    def is_same(cause: CauseOn, other: CauseOn) -> bool:
        is_close = abs(ours[cause] - theirs[other]) * spectrum.end < SAME_FREQUENCY
        return is_close and (cause.kind, cause.qubit) == (other.kind, other.qubit)

    return [cause for cause in ours if not any(is_same(cause, other) for other in theirs)]

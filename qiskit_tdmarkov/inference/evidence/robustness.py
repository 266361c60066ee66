"""Does a finding stand without the few data that hold most of it?"""

import numpy as np
from scipy.special import ndtr

from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from ..verdict import Verdict
from .nested import Trial, rejects_divisibility
from .record import Evidence
from .significance import chi2_tail

# A part of the data has less power, so it need only bear a finding out at this many times alpha.
LEVEL_OF_A_PART = 10
# Where zero delay alone fixes the SPAM, what is left of its misfit is noise, and is not scaled up.
_MOST_HANDED_ON = 0.75


def misfit_by_setting(fitter: Fitter, fit: Fit) -> np.ndarray:
    """The deviance that a fit loses beyond noise, by delay and setting."""
    data, circuits = fitter.data, fitter.data.circuits
    lost = circuits.totals(data.deviances(fit.predicted) - data.deviances(fitter.free.predicted))
    by_chance = lost.sum() - fitter.excess(fit)
    misfits = lost - by_chance * circuits.measured / circuits.measured.sum()
    if fit.problem.dynamics.extrapolates_to_zero and data.has_reference:
        # The SPAM bends to a fault at zero delay, and hands this share of it to the other delays.
        handed_on = min(fit.reference_freedom / data.sizes[0], _MOST_HANDED_ON)
        misfits[0] /= 1 - handed_on
    return misfits


def dominant_delay(misfits: np.ndarray) -> int | None:
    """The index of the delay that holds over half of a misfit, if one does."""
    by_delay = misfits.sum(axis=1)
    return int(by_delay.argmax()) if by_delay.max() > by_delay.sum() / 2 > 0 else None


def dominant_circuits(misfits: np.ndarray) -> np.ndarray | None:
    """Marks the two settings that hold over half of a misfit, if two do."""
    worst = misfits >= np.sort(misfits, axis=None)[-2:][0]
    return worst if misfits[worst].sum() > misfits.sum() / 2 > 0 else None


def rests_on_a_revival(evidence: Evidence) -> bool:
    """Whether the failure of CP-divisibility, and not just of constancy, must be spread out.

    A physical model ties all the delays together. With one, any of them may hold the revival.
    """
    return evidence.claim is Verdict.NON_MARKOVIAN and not evidence.account.explained


def load_bearing_misfit(evidence: Evidence) -> np.ndarray:
    """The misfit on which a finding rests, by delay and setting."""
    if rests_on_a_revival(evidence):
        return misfit_by_setting(evidence.fitter, evidence.divisible.fit)
    # Scatter by delay would hide a bad snapshot here, and still let it pull the fits.
    plain, noise = evidence.account.plain, evidence.account.noise
    misfits = misfit_by_setting(plain.fitter, plain.constancy.signed)
    return misfits if noise is None else misfits * ~noise.outliers


def stands_without(evidence: Evidence, dropped: np.ndarray) -> bool:
    """Whether the other settings bear a finding out, under the scatter that is shown."""
    noise, level = evidence.account.noise, LEVEL_OF_A_PART * evidence.alpha
    if noise is None:
        return True
    part = noise.residuals.likelihood(noise.shown, noise.outliers | dropped)
    trial = evidence.account.strict.under(part)
    if trial.constancy.p_value >= level:
        return _shows_the_same_change(evidence, trial, level)
    return not rests_on_a_revival(evidence) or rejects_divisibility(trial, level)


def _shows_the_same_change(evidence: Evidence, part: Trial, level: float) -> bool:
    """Where the whole has found a beat or one term's trend, a part need not pay for the search.

    This is its second chance, so it gets half of the level.
    """
    if evidence.claim is not Verdict.TIME_DEPENDENT:
        return False
    whole, own = evidence.account.strict.constancy.steadiness, part.constancy.steadiness
    if own.beats and (beat := whole.beat_at(evidence.alpha)):
        return bool(ndtr(-own.beats.sigmas[beat.best]) < level / 2)
    return whole.p_trending < evidence.alpha and chi2_tail(own.gains[whole.trending], 1) < level / 2

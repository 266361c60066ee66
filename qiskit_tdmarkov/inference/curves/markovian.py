"""The processes without memory that curves are tested against: smooth changes in time."""

import numpy as np
from scipy.optimize import isotonic_regression

from ...dynamics.hidden import coherences
from ...fit.physical.least_squares import PhysicalFit
from ...fit.physical.selection import Selection
from ...processes.additions import Trend
from ...processes.own_terms import named
from .comparison import Prediction
from .model import curves_of, with_more

# Along one axis, a fringe shows its phase apart from its size once it has made this many turns.
_TURNS_THAT_SHOW = 3.0


def smooth_fit(selection: Selection, *, with_frequency: bool) -> PhysicalFit:
    """The constant fit, with each rate that the curves show free to follow a quartic in time."""
    constant, best = selection.constant, selection.best
    terms = [
        n
        for n, t in constant.model.space.may_trend.items()
        if with_frequency or t.kind != "frequency"
    ]
    trends = [Trend(name, is_curved) for name in terms for is_curved in (False, True)]
    return with_more(
        constant, [*trends, *best.model.all(Trend)], *[best] * bool(best.model.all(Trend))
    )


def phase_is_seen(fit: PhysicalFit) -> bool:
    """Whether free decay shows how the frequency changes, apart from how the coherence does."""
    data = curves_of(fit)
    fringes = [c for c in data.labels if c.is_fringe and not c.played.echoes]
    if len({each.measurement == each.preparation[0] for each in fringes}) > 1:
        return True
    points = data.points_of(fringes=True)
    lasts = data.times[points][coherences(fit.snapshots[points]) > np.exp(-2)].max(initial=0)
    detuning = np.mean(fit.values[named("frequency", 0)]) / (2 * np.pi * data.unit)
    return any(abs(detuning - c.played.osc_freq) * lasts > _TURNS_THAT_SHOW for c in fringes)


def levelled(fit: PhysicalFit) -> Prediction:
    """A fit with its own phases, and each revival in free decay levelled out."""
    model, points, parts = fit.model, curves_of(fit).points_of(fringes=True), []
    for job, row in zip(model.jobs, fit.rows, strict=True):
        snapshots = model.snapshots(row)
        sizes = coherences(snapshots[points])
        weights = job.sizes[points] + 1e-9
        level = (
            isotonic_regression(sizes, weights=weights, increasing=False).x if sizes.size else sizes
        )
        snapshots[points, 1:3, 1:3] *= (level / sizes.clip(1e-12))[:, None, None]
        parts.append(job.predict(snapshots, model.spam_errors(row)))
    return Prediction(model.space.data.pooled(parts), fit.penalty)

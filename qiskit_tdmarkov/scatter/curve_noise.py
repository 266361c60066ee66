"""The noise of curves about a fit: its size, its shape, and the values that are far off."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import chdtr, stdtrit

from ..data.curves import Curves
from ..data.runs import CurveRun
from ..data.scaling import LEAST_UNSTATED
from ..fit.physical.least_squares import STEP_WIDTH, PhysicalFit
from ..fit.physical.selection import LEVEL
from ..processes.own_terms import named
from .profiles import LONG_RUN_FACTOR

# A further kind of noise is taken if it gains this much deviance, which chance does one time in 30.
_PRICE = 4.5
# Stated errors are scaled down if the residuals are this unlikely to be so small.
_TOO_SMALL = 1e-3
# A curve of this many values can spare its first, and one of this many its last few too.
_SPARES_FIRST, _SPARES_LAST, _LAST_FEW = 8, 20, 4
# A first value is put back unless it is this many errors off. It is often a little off.
_FIRST_SIGMAS = 2.5
_MOST_OUTLIERS = 0.05
# Residuals are taken to be correlated beyond this many standard errors, and at most this much.
_CORRELATION_SIGMAS, _MOST_CORRELATION = 1.0, 0.95
# Residuals with less than this share of their variance are rounding, and have no shape.
LEAST_DEVIANCE = 0.1
WANDERING = ("frequency", "dephasing", "relaxation")
# The qubit's own projection, and the amplifier's noise.
_WHITE = ("projection", "unspecific")


@dataclass(frozen=True)
class RunNoise:
    """The noise of one run.

    Attributes:
        variances: That of each value.
        known: The part of it that was stated, or is that of the shots.
        parts: For each further kind of noise, its size and what it adds to the variances.
        freedom: How many values the fit leaves to measure it with.
        is_estimated: Whether its size was measured, and not known.
        scores: How many errors each value is from a fit to the others.
        excess: The deviance that the further kinds gain over what is known.
    """

    variances: np.ndarray
    known: np.ndarray
    parts: dict[str, tuple[float, np.ndarray]]
    freedom: float
    is_estimated: bool
    scores: np.ndarray
    excess: float

    @property
    def wandering(self) -> np.ndarray:
        """The part of the variances that a wandering qubit makes."""
        parts = (added for kind, (_, added) in self.parts.items() if kind in WANDERING)
        return sum(parts, 0 * self.variances)


def ends_of(run: CurveRun) -> tuple[np.ndarray, np.ndarray]:
    """Marks the first value of each curve that can spare it, and likewise the last few.

    At the shortest delay the readout may overlap the pulse, and the last may be calibration points.
    """
    sizes = np.bincount(run.curves)[run.curves]
    position = np.arange(len(run.curves)) - run.curves.searchsorted(run.curves)
    distinct = np.array(
        [len(np.unique(run.times[run.curves == k])) for k in range(len(run.labels))]
    )
    is_first = run.times == run.times[run.curves.searchsorted(run.curves)]
    is_last = (position >= sizes - _LAST_FEW) & (distinct[run.curves] >= _SPARES_LAST)
    return is_first & (distinct[run.curves] >= _SPARES_FIRST), is_last


def measure_noise(fit: PhysicalFit, *, seeks_scatter: bool) -> list[RunNoise]:
    """That of each run. Without ``seeks_scatter``, noise that is stated is taken at its word."""
    return [_noise(*each, seeks_scatter) for each in _residuals(fit)]


def _residuals(
    fit: PhysicalFit,
) -> Iterator[tuple[CurveRun, np.ndarray, np.ndarray, dict[str, np.ndarray]]]:
    """For each run: its fitted values, their variances, and the shapes that its noise may have."""
    model = fit.model
    covariance = np.linalg.inv(fit.information + np.diag(model.spam_precision + STEP_WIDTH**-2))
    for job, to_row in zip(model.jobs, model.to_rows, strict=True):
        assert isinstance(job, Curves)
        snapshots, changes = model.expand(to_row @ fit.vector, model.moving)
        for run, readout in job.readouts(snapshots):
            slopes = run.slopes(changes, readout)[:, : len(run.rows)].T @ to_row[model.free]
            doubt = np.vecdot(slopes @ covariance, slopes)
            doubt += (readout.precision.forward(readout.design.T) ** 2).sum(axis=0)
            fitted = readout.values
            chances = (fitted if run.scaled.is_probability else run.ideal_chances(snapshots)).clip(
                0.02, 0.98
            )
            moves = run.response(
                changes[[model.moving.index(named(k, 0)) for k in WANDERING]], readout
            )
            shapes = dict(
                zip(_WHITE, (4 * chances * (1 - chances), np.ones_like(chances)), strict=True)
            )
            yield run, fitted, doubt, shapes | dict(zip(WANDERING, moves**2, strict=True))


def _noise(
    run: CurveRun,
    fitted: np.ndarray,
    doubt: np.ndarray,
    shapes: dict[str, np.ndarray],
    seeks_scatter: bool,
) -> RunNoise:
    values, leverage = run.scaled, doubt / run.variances
    gaps, weights = values.values - fitted, run.kept * (1 - leverage).clip(1e-3)
    squares, freedom = gaps**2 / (1 - leverage).clip(1e-3), float(weights.sum())
    # Under the binomial law a count far above its mean is less of a surprise than it seems.
    known = values.variances(fitted)
    total = float(weights @ (squares / known))
    is_overstated = values.floor.any() and chdtr(max(freedom, 1), total) < _TOO_SMALL
    if is_overstated:
        known = np.maximum(known * total / freedom, LEAST_UNSTATED**2)

    def with_(kinds: list[str]) -> tuple[float, dict[str, float]]:
        return _fit_variances(squares, weights, known, {kind: shapes[kind] for kind in kinds})

    least, sizes = with_([])
    as_known = least
    if not values.is_stated:
        # Beside an amplifier's noise the qubit's own is expected. With no floor, an even noise is.
        first = _WHITE[0] if values.floor.any() else _WHITE[1]
        least, sizes = with_([first])
    while seeks_scatter and freedom > 2 * (len(sizes) + 1) and len(sizes) < 3:
        trials = [with_([*sizes, kind]) for kind in shapes if kind not in sizes]
        # Noise that only a wandering qubit could make must also beat the white kinds.
        cost, more = min(
            trials, key=lambda each: each[0] + _PRICE * (list(each[1])[-1] in WANDERING)
        )
        if cost > least - _PRICE:
            break
        least, sizes = cost, more
    parts = {kind: (size**0.5, size * shapes[kind]) for kind, size in sizes.items() if size}
    variances = known + sum(added for _, added in parts.values())
    at_the_data = variances + (values.variances(fitted + gaps / 3) - values.variances(fitted)).clip(
        0
    )
    scores = gaps / np.sqrt(
        at_the_data * np.where(run.kept, (1 - leverage).clip(1e-3), 1 + leverage)
    )
    is_estimated = bool(parts) or is_overstated or not values.is_stated
    return RunNoise(variances, known, parts, freedom, is_estimated, scores, as_known - least)


def _fit_variances(
    squares: np.ndarray, weights: np.ndarray, known: np.ndarray, shapes: dict[str, np.ndarray]
) -> tuple[float, dict[str, float]]:
    """The deviance of squared residuals under the best mixture of shapes, and its sizes."""
    columns = np.reshape(list(shapes.values()), (-1, len(squares))).T
    variances, sizes = known, np.zeros(0)
    if shapes:
        scales = columns.max(axis=0).clip(1e-300)
        variances = known + np.average(squares, weights=weights + 1e-300)
        for _ in range(4):
            roots = np.sqrt(weights) / variances
            sizes = nnls(columns / scales * roots[:, None], (squares - known) * roots)[0] / scales
            variances = known + columns @ sizes
    deviance = weights @ (np.log(variances) + squares / variances)
    return float(deviance), dict(zip(shapes, sizes.tolist(), strict=True))


def firsts_that_agree(fit: PhysicalFit) -> Iterator[np.ndarray]:
    """For each run, marks the first values that were left out, but that a fit predicts."""
    for run, fitted, doubt, _ in _residuals(fit):
        is_near = (run.scaled.values - fitted) ** 2 < _FIRST_SIGMAS**2 * (run.variances + doubt)
        yield ends_of(run)[0] & is_near


def trusted(run: CurveRun, noise: RunNoise) -> np.ndarray:
    """Marks the values that are neither first nor outliers."""
    first, last = ends_of(run)
    squares, kept = noise.scores**2, ~first
    freedom = max(noise.freedom, 1)
    for count, worst in enumerate(np.argsort(-squares * kept)):
        others = kept & (np.arange(len(kept)) != worst)
        # The outlier has itself swollen the noise that was measured.
        scale = np.mean(squares[others]) if noise.is_estimated and others.any() else 1.0
        scale = max(scale, noise.known[worst] / noise.variances[worst])
        limit = stdtrit(freedom if noise.is_estimated else 1e6, LEVEL / (2 * len(kept))) ** 2
        is_allowed = count < _MOST_OUTLIERS * first.any() * len(kept) + last.sum()
        if not run.kept[worst]:
            scale = 1.0
        if squares[worst] < limit * scale or not is_allowed:
            break
        kept = others
    return kept


def neighbour_correlation(run: CurveRun, gaps: np.ndarray) -> float:
    """That of each value's residual with the next one's in its curve."""
    scores, curves = (gaps * np.sqrt(run.weights))[run.kept], run.curves[run.kept]
    products = (scores[1:] * scores[:-1])[curves[1:] == curves[:-1]]
    return float(products.sum() / max(scores @ scores, LEAST_DEVIANCE * len(scores), 1e-300))


def long_run_factor(run: CurveRun, noise: RunNoise, gaps: np.ndarray, *, shuffled: bool) -> float:
    """How many times more a mean of these residuals varies, for their neighbours being alike.

    A fit takes up the slow part of any wandering. So where delays were measured in turn, what is
    seen to wander is taken to remember, whether or not the residuals still show that.
    """
    by_chance = _CORRELATION_SIGMAS / np.sqrt(max(run.kept.sum(), 1))
    correlation = np.clip(neighbour_correlation(run, gaps) - by_chance, 0, _MOST_CORRELATION)
    share = np.max(noise.wandering / noise.variances) * (not shuffled)
    return float(max((1 + correlation) / (1 - correlation), 1 + (LONG_RUN_FACTOR - 1) * share))

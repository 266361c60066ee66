"""Does a sequence of Lindbladians explain the data, or failing that, of any CPTP steps?"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtr, ndtri

from ...algebra.basis import dagger, fix_phase
from ..fitting.dynamics import Divisible, Piecewise
from ..fitting.fitter import Fitter, chi2_tail, combine, likelihood_ratio
from ..fitting.solver import Fit
from ..fitting.spans import sum_over_spans
from ..fitting.starts import unitary_steps

FITTED_JUMP = "J"


@dataclass(frozen=True)
class Divisibility:
    """The fit of a chain of physical steps, and its test.

    Attributes:
        fit: The fit.
        p_value: Its p-value.
        jump: The jump operator that most strains the cone, on the standard ones, unless one
            of those shows the violation as well.
        names: The jump operators that were scanned for negative rates.
        edges: The spans that were scanned, as indices of delays.
        scores: How many standard errors below zero each rate is in each span.
    """

    fit: Fit
    p_value: float
    jump: np.ndarray | None
    names: list[str]
    edges: np.ndarray
    scores: np.ndarray

    def violations(self, alpha: float) -> list[tuple[int, int, str]]:
        """Disjoint spans with a significantly negative rate, and its name, strongest first."""
        found: list[tuple[int, int, str]] = []
        strongest = self.scores.max(axis=1)
        significant = np.flatnonzero(strongest > -ndtri(alpha / self.scores.size))
        for span in significant[np.argsort(-strongest[significant])]:
            start, stop = self.edges[span]
            if all(stop <= other[0] or start >= other[1] for other in found):
                found.append((start, stop, self.names[self.scores[span].argmax()]))
        return found

    def likeliest(self) -> tuple[int, int, str]:
        """The span and rate that are furthest below zero, significant or not."""
        span, jump = np.unravel_index(self.scores.argmax(), self.scores.shape)
        return self.edges[span, 0], self.edges[span, 1], self.names[jump]


def _strained_jump(multipliers: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """The direction with the largest share of -Σ Tr(Z X), the deviance that the cone costs."""
    cost = -(multipliers @ weights).sum(axis=0)
    jump = fix_phase(np.linalg.eigh(cost + dagger(cost))[1][:, -1])
    return None if np.abs(jump).max() ** 2 > 0.9 else jump


def _never_negative(rates: np.ndarray, covariance: np.ndarray) -> float:
    """The p-value that one rate is nowhere negative: `likelihood_ratio` for that rate alone."""
    values, vectors = np.linalg.eigh(covariance)
    whiten = (vectors / np.sqrt(values.clip(1e-13 * values[-1]))).T
    fitted, distance = nnls(whiten, whiten @ rates, maxiter=30 * len(rates))
    return chi2_tail(distance**2, int((fitted == 0).sum()))


def _judge(fitter: Fitter, fit: Fit) -> Divisibility:
    """Test against any snapshots, and against one rate going negative anywhere, or in one span.

    The rates come from one Newton step out of the cone. That is linear in the data, so it stays
    valid where a snapshot is nearly singular and its logarithm is not.
    """
    dynamics = fit.problem.dynamics
    assert isinstance(dynamics, Piecewise | Divisible)
    assert dynamics.cone is not None
    system, released = fit.problem.release(fit.point, cautious=True)
    matrices = dynamics.cone.matrices(released)[:, 0]
    vectors, names = dynamics.jump_vectors(fit.point.parameters), list(fitter.terms.jumps)
    standard = len(names)
    jump = _strained_jump(
        *(dagger(vectors) @ each @ vectors for each in (fit.multipliers, matrices))
    )
    if jump is not None:
        vectors, names = np.dstack([vectors, vectors @ jump]), [*names, FITTED_JUMP]

    readers = np.array([dynamics.cone.readers(each.T) for each in vectors])
    spans = sum_over_spans(
        system, readers, (vectors.conj() * (matrices @ vectors)).sum(axis=1).real
    )
    scores = -spans.sums / spans.errors
    p_scan = scores[:, :standard].size * float(ndtr(-scores[:, :standard].max()))
    # The fitted jump was chosen on these data, so it pays for its parameters, and only locates.
    scores[:, standard:] = np.sqrt((scores[:, standard:].clip(0) ** 2 - 2 * (standard - 1)).clip(0))
    # Memory most often shows in the dephasing, so that gets most of the level.
    shares = np.array([1 if set(name) - set("IZ") else 4 for name in names[:standard]])
    p_rates = map(_never_negative, spans.group_sums, spans.group_covariances)
    p_rate = combine(*zip(p_rates, shares / shares.sum(), strict=False))
    p_value = combine((likelihood_ratio(fit, fitter.free), 0.3), (p_rate, 0.55), (p_scan, 0.15))
    if scores[:, :standard].max() >= scores.max():
        jump, names, scores = None, names[:standard], scores[:, :standard]
    return Divisibility(fit, p_value, jump, names, spans.edges, scores)


def assess_piecewise(fitter: Fitter, start: np.ndarray, errors: np.ndarray | None) -> Divisibility:
    """Fit and test one Lindbladian for each interval."""
    model = Piecewise(fitter.data)
    return _judge(
        fitter, fitter.fit(model, start, errors, to_beat=fitter.passing_deviance, patience=10)
    )


def with_loose_p_value(fitter: Fitter, found: Divisibility) -> Divisibility:
    """Keep a fit that passes in its readable gauge, but do not hold that gauge against it."""
    loose = _judge(fitter, fitter.resume(found.fit, loose=True))
    return replace(found, p_value=max(found.p_value, loose.p_value))


def retry_piecewise(
    fitter: Fitter, best: Divisibility, starts: Iterable[np.ndarray], alpha: float
) -> Divisibility:
    """Look for Lindbladians that pass, from other starts and in a looser gauge."""
    for start in starts:
        fit = fitter.fit(Piecewise(fitter.data), start, loose=True, to_beat=fitter.passing_deviance)
        if fit.converged:
            found = _judge(fitter, fit)
            if found.p_value >= alpha:
                return found
            best = min(best, found, key=lambda each: each.fit.deviance)
    return best


def assess_divisible(fitter: Fitter, piecewise: Fit, alpha: float) -> Divisibility:
    """Fit and test arbitrary CPTP steps, which have no branches to get wrong.

    They start from the piecewise fit, and if that fails, again from rotations alone.
    """
    model, point = Divisible(fitter.data), piecewise.point
    fit = fitter.fit(model, model.from_exponents(point.parameters), point.errors, loose=True)
    best = _judge(fitter, fit)
    if best.p_value < alpha:
        # Another optimum matters only if it takes away a good part of the misfit.
        worthwhile = max(1, 0.01 * fitter.free.freedom, fitter.excess(fit) / 3)
        to_beat = fit.deviance - worthwhile
        start = unitary_steps(fitter.free.point.snapshots)
        again = fitter.fit(model, start, loose=True, to_beat=to_beat, max_iterations=25)
        if again.deviance < to_beat and not again.converged:
            again = fitter.resume(again, loose=True)
        if again.deviance < (fit.deviance - 1 if again.converged else to_beat):
            return _judge(fitter, again)
    return best

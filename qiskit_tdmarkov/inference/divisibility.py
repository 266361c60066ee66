"""The tests of a chain of physical steps: one Lindbladian an interval, or any CPTP maps."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtr, ndtri

from ..algebra.basis import dagger, fix_phase
from ..fit.general.fitter import Fitter
from ..fit.general.solver import Fit
from ..fit.general.spans import sum_over_spans
from ..processes.nested_models import Divisible, Piecewise
from ..report.findings import FITTED_JUMP
from .significance import chi2_tail, combined, likelihood_ratio

# Memory most often shows in the dephasing, so those rates get this many shares to the others' one.
_DEPHASING_SHARES = 4
# A fitted jump operator with this much of its weight on a standard one is that one.
_STANDARD_JUMP = 0.9
# A covariance is inverted down to this fraction of its largest eigenvalue.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Divisibility:
    """The fit of a chain of physical steps, and its test.

    Attributes:
        fit: The fit.
        p_value: Its p-value.
        jump: The jump operator whose rate the data push hardest below zero, as weights on the
            standard ones. None if a standard one shows the violation as well.
        names: The jump operators that were scanned for negative rates.
        edges: The spans that were scanned, as indices of delays.
        scores: How many standard errors below zero each rate is, by span and jump operator.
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


def judge_chain(fitter: Fitter, fit: Fit) -> Divisibility:
    """Test against any snapshots, and against negative rates."""
    found = judge_rates(fitter, fit)
    return replace(found, p_value=min(found.p_value, _against_any_snapshots(fitter, fit)))


def judge_rates(fitter: Fitter, fit: Fit) -> Divisibility:
    """Test against one rate going negative anywhere, or in one span.

    Each step has a matrix X that the cone holds positive, and v†Xv is the rate of the jump
    operator v. The signed rates come from one Newton step with the cone released. That is linear
    in the data, so it stays valid where a snapshot is nearly singular and its logarithm is not.
    """
    dynamics = fit.problem.dynamics
    assert isinstance(dynamics, Piecewise | Divisible)
    assert dynamics.cone is not None
    system, released = fit.problem.release(fit.point, cautious=True)
    matrices = dynamics.cone.matrices(released)[:, 0]
    vectors, names = dynamics.jump_vectors(fit.point.parameters), list(fitter.terms.jumps)
    standard = len(names)
    jump = _most_strained_jump(fit, matrices, vectors)
    if jump is not None:
        vectors = np.dstack([vectors, vectors @ jump])

    rates = (vectors.conj() * (matrices @ vectors)).sum(axis=1).real
    readers = np.array([dynamics.cone.readers(each.T) for each in vectors])
    spans = sum_over_spans(system, readers, rates)
    scores = -spans.sums / spans.errors

    shares = np.array([_DEPHASING_SHARES if set(name) <= set("IZ") else 1 for name in names])
    p_each_rate = map(_never_negative, spans.group_sums[:standard], spans.group_covariances)
    p_anywhere = float(min(list(p_each_rate) / shares) * shares.sum())
    standard_scores = scores[:, :standard]
    p_in_a_span = standard_scores.size * float(ndtr(-standard_scores.max()))
    p_values = {
        "a rate that is negative anywhere": p_anywhere,
        "a rate that is negative over one span": p_in_a_span,
    }
    p_value = combined("chain", p_values)
    # The fitted jump was chosen on these data, so it pays for its parameters and tests nothing.
    # It only says where the violation lies.
    chosen_parameters = 2 * (standard - 1)
    fitted_scores = np.sqrt((scores[:, standard:].clip(0) ** 2 - chosen_parameters).clip(0))
    if jump is None or standard_scores.max() >= fitted_scores.max():
        return Divisibility(fit, p_value, None, names, spans.edges, standard_scores)
    scores = np.hstack([standard_scores, fitted_scores])
    return Divisibility(fit, p_value, jump, [*names, FITTED_JUMP], spans.edges, scores)


def judge_by_deviance(fitter: Fitter, fit: Fit) -> Divisibility:
    """The test against any snapshots alone, for data that leave no negative rate to look for."""
    p_value = _against_any_snapshots(fitter, fit)
    names, whole_sweep = list(fitter.terms.jumps), np.array([[0, len(fitter.data.lengths)]])
    return Divisibility(fit, p_value, None, names, whole_sweep, np.zeros((1, len(names))))


def _against_any_snapshots(fitter: Fitter, fit: Fit) -> float:
    return combined("chain", {"any snapshots": likelihood_ratio(fit, fitter.free)})


def _most_strained_jump(fit: Fit, matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray | None:
    """The direction that holds most of -Σ Tr(Z X), which is the deviance that the cone costs.

    Z are the fit's Lagrange multipliers, and X the released matrices.
    """
    multipliers = dagger(vectors) @ fit.multipliers @ vectors
    cost = -(multipliers @ dagger(vectors) @ matrices @ vectors).sum(axis=0)
    jump = fix_phase(np.linalg.eigh(cost + dagger(cost))[1][:, -1])
    return None if np.abs(jump).max() ** 2 > _STANDARD_JUMP else jump


def _never_negative(rates: np.ndarray, covariance: np.ndarray) -> float:
    """The p-value that one rate is nowhere negative: `likelihood_ratio` for that rate alone."""
    values, vectors = np.linalg.eigh(covariance)
    whiten = (vectors / np.sqrt(values.clip(_ROUNDING * values[-1]))).T
    nearest, distance = nnls(whiten, whiten @ rates, maxiter=30 * len(rates))
    return chi2_tail(distance**2, int((nearest == 0).sum()))

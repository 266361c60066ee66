"""Sums of a term over runs of neighbouring intervals, with their exact errors."""

from dataclasses import dataclass

import numpy as np

from .systems import Riccati, System

# Past this many intervals, neighbours are grouped, which keeps the cost linear.
_MAX_GROUPS = 200


@dataclass(frozen=True)
class Spans:
    """Terms by interval, and summed over spans of intervals.

    Attributes:
        interval_errors: The standard error of each term in each interval.
        edges: For each span, the indices of the delays at its two ends.
        sums: Each term, summed over each span.
        errors: The standard errors of those sums.
        group_sums: Each term, summed over each of the shortest spans: shape (terms, groups).
        group_covariances: For each term, the covariance of those.
    """

    interval_errors: np.ndarray
    edges: np.ndarray
    sums: np.ndarray
    errors: np.ndarray
    group_sums: np.ndarray
    group_covariances: np.ndarray


def sum_over_spans(system: System, readers: np.ndarray, values: np.ndarray) -> Spans:
    """Sum ``values``, whose errors are those of ``readers[p] @ δuₚ``, over many spans."""
    assert isinstance(system, Riccati)
    count = min(len(values), _MAX_GROUPS)
    groups = np.arange(len(values)) * count // len(values)
    variances, covariances = system.term_covariances(readers, groups)

    lengths = np.unique(np.geomspace(1, count, int(3 * np.log(count)) + 2).round().astype(int))
    first, last = np.array([(a, a + n) for n in lengths for a in range(count - n + 1)]).T
    table = np.pad(covariances.cumsum(axis=1).cumsum(axis=2), [(0, 0), (1, 0), (1, 0)])
    spread = table[:, last, last] + table[:, first, first] - 2 * table[:, first, last]
    edges = np.searchsorted(groups, np.column_stack([first, last]))
    totals = np.pad(values.cumsum(axis=0), [(1, 0), (0, 0)])
    sums = totals[edges[:, 1]] - totals[edges[:, 0]]
    errors = np.sqrt(spread.clip(1e-14).T)
    return Spans(np.sqrt(variances.clip(0)), edges, sums, errors, sums[:count].T, covariances)

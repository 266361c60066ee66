"""Counts that were given twice, told from circuits that ran twice and happened to agree.

A copy doubles the apparent shots without adding information, so that noise passes for a finding.
"""

import numpy as np

from .groups import first_rows, group, numbered, occurrence

# The odds against chance that make a sweep a copy: if all of it recurs, and if only some does.
_ODDS_FOR_ALL, _ODDS_FOR_SOME = 1e3, 1e6


def copies_note(kept: np.ndarray) -> str:
    """What a report says of the circuits that were not kept."""
    return f"The same counts were given twice for {(~kept).sum()} circuit(s), and count once."


def find_copies(
    settings: np.ndarray, counts: np.ndarray, sources: np.ndarray | None = None
) -> np.ndarray:
    """Which circuits are copies of earlier ones.

    Args:
        settings: For each circuit, the group of those with its delay and setting.
        counts: Its counts.
        sources: The file that it came from, if only copies from other files are sought.
    """
    if settings.max() + 1 == len(settings):
        return np.zeros(len(settings), dtype=bool)
    equals = group(settings, *map(numbered, counts.T))
    if sources is None:
        given = np.bincount(equals)
        times_over = np.gcd.reduce(given)
        if times_over > 1 and (np.count_nonzero(counts, axis=1) > 1).any():
            return occurrence(equals) >= given[equals] // times_over
        origins, sweeps = np.arange(len(settings)), occurrence(settings)
    else:
        origins, sweeps = sources, group(sources, occurrence(group(sources, settings)))
    has_rival = origins[first_rows(settings)][settings] != origins
    has_twin = origins[first_rows(equals)][equals] != origins
    chance = np.minimum(1, occurrence(settings) * _chance_of_agreeing(counts))

    copied = np.zeros(len(settings), dtype=bool)
    for sweep in np.unique(sweeps[has_twin]):
        compared = (sweeps == sweep) & has_rival
        if _is_beyond_chance(has_twin[compared].mean(), chance[compared].mean(), compared.sum()):
            copied |= compared & has_twin
    return copied


def _chance_of_agreeing(counts: np.ndarray) -> np.ndarray:
    """The peak of the multinomial distribution, √(2πN) / Π √(2πn), by Stirling's formula."""
    widths = np.where(counts > 0, np.sqrt(2 * np.pi * counts), 1)
    return np.sqrt(2 * np.pi * counts.sum(axis=1).clip(1)) / widths.prod(axis=1)


def _is_beyond_chance(seen: float, expected: float, circuits: int) -> bool:
    """By Hoeffding's bound, a share of twins this high has a chance below exp(−n KL)."""
    if seen <= expected:
        return False
    if seen == 1:
        return bool(-circuits * np.log(expected) > np.log(_ODDS_FOR_ALL))
    divergence = seen * np.log(seen / expected) + (1 - seen) * np.log((1 - seen) / (1 - expected))
    return bool(circuits * divergence > np.log(_ODDS_FOR_SOME))

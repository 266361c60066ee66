"""Readout errors of a pair that are no product: a stochastic map on the four outcomes."""

from functools import cache

import numpy as np

from ..data.likelihoods import outcome_rows

# Each fault takes one outcome to another. A qubit is misread more when the other is in 1, or both
# are misread at once.
_FAULTS = {
    **{
        f"qubit {q} read as {1 - bit} beside a 1": (
            (2 >> q) + (bit << q),
            (2 >> q) + (1 - bit << q),
        )
        for q in (0, 1)
        for bit in (0, 1)
    },
    **{f"{outcome:02b} read as {3 - outcome:02b}": (outcome, 3 - outcome) for outcome in range(4)},
}
CROSSTALK_VALUES = tuple(_FAULTS)


@cache
def crosstalk_changes() -> np.ndarray:
    """For each fault, what it adds to the map on the effects."""
    rows = outcome_rows(2)
    changes = np.zeros((len(_FAULTS), rows.size, rows.size))
    for change, (true, read) in zip(changes, _FAULTS.values(), strict=True):
        change[rows[:, read], rows[:, true]], change[rows[:, true], rows[:, true]] = 1, -1
    return changes

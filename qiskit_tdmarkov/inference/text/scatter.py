"""Scatter, drift and outliers in words."""

import math
from collections.abc import Iterator

from ...support.units import quantity
from ...support.wording import Wording
from ..scatter import Scatter, Source

_MOST_OUTLIERS = 4


def scatter_row(scatter: Scatter) -> str:
    """The size of the scatter, for the table of a summary; empty if none was sought."""
    if math.isnan(scatter.size):
        return ""
    if not scatter.size:
        return f"none found beyond shot noise, which is {scatter.shot_noise:.2g} rms"
    return f"{scatter.size:.2g} rms in probability, beside {scatter.shot_noise:.2g} of shot noise"


def scatter_notes(scatter: Scatter, num_qubits: int, wording: Wording) -> Iterator[str]:
    """What was left out, what moved between jobs, and what scattered."""

    def named(source: Source) -> str:
        of_one = num_qubits > 1 and source.qubit is not None
        return source.kind + (f" of qubit {source.qubit}" if of_one else "")

    if outliers := scatter.outliers:
        listed = [f"{prep} measured in {meas} at {wording.at(t)}" for t, prep, meas in outliers]
        if len(listed) > _MOST_OUTLIERS:
            listed[_MOST_OUTLIERS:] = [f"and {len(listed) - _MOST_OUTLIERS} more"]
        subject = "One outlier was" if len(outliers) == 1 else f"{len(outliers)} outliers were"
        yield f"{subject} left out: {'; '.join(listed)}."
    if scatter.drifts:
        moved = ", ".join(f"{named(each)} by {_size(each)}" for each in scatter.drifts)
        yield (
            f"The apparatus drifted between jobs: {moved}. The jobs were brought to their mean "
            "before they were pooled, and the parameters are those of that mean."
        )
    if scatter.sources:
        # A quantity may scatter in two patterns, of which only one has a size. It is named once.
        sized = {_what(each) for each in scatter.sources if not math.isnan(each.size)}
        parts = [
            f"{named(each)} between {each.between}"
            + ("" if math.isnan(each.size) else f", {_size(each)} rms")
            + ("" if each.certain else " (unless that is memory)")
            for each in scatter.sources
            if not (math.isnan(each.size) and _what(each) in sized)
        ]
        yield f"The p-values and error bars allow for this scatter: {'; '.join(parts)}."


def _what(source: Source) -> tuple[str, int | None, str, bool]:
    return source.kind, source.qubit, source.between, source.certain


def _size(source: Source) -> str:
    rounded = float(f"{source.size:.2g}")
    return quantity(rounded, source.unit) if source.unit else f"{rounded:g}"

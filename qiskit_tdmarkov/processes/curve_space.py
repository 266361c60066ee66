"""What the physical models of curves share. Their gains, offsets and phases are the data's own."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from ..data.curves import Curves
from ..data.runs import Label
from ..dynamics.schedule import WAIT
from .causes.kind import Kind
from .own_terms import OwnTerm, kind_and_qubit
from .space import ModelSpace, Parameter


class CurveSpace(ModelSpace):
    """One undriven qubit, with only the terms and causes that its curves could show.

    Args:
        data: The curves.
        tick: Called after each iteration of every fit.
        by_run: Whether a parameter may differ from run to run.
        leaks: Whether the qubit is known to leak, which curves alone could not tell.
    """

    data: Curves
    # Where a curve has died away, nothing else would hold a trend.
    aligns, widest_trend = False, 60.0

    def __init__(
        self, data: Curves, tick: Callable[[], object], *, by_run: bool = True, leaks: bool = False
    ) -> None:
        super().__init__(data, [data.of_runs([run]) for run in data.runs] * by_run, tick)
        self._by_run = by_run
        self._seen = {
            "frequency": data.points_of(fringes=True),
            "dephasing": data.points_of(fringes=True, echoes=True),
            "relaxation": data.points_of(fringes=False, echoes=True),
        }
        self.fringed = [0] * bool(self._seen["frequency"].size)
        self.compared = data.coherent_sequences[1:]
        self.kinds = [each for each in self.kinds if self._could_show(each, leaks)]
        self.may_trend = {n: t for n, t in self.may_trend.items() if self._seen[t.kind].size}
        self.drives, self.other_terms = [], []
        self.usual_spam, self.other_spam, self.first_spam = {}, [], {}
        self.spam_parameters, self.to_spam_errors = [], np.zeros((0, 0))

    def on(self, data: Curves) -> "CurveSpace":
        """The same for the same curves under other noise."""
        other = copy(self)
        other.data = data
        other.jobs = [data.of_runs([run]) for run in data.runs] if self._by_run else [data]
        return other

    def _could_show(self, kind: Kind, leaks: bool) -> bool:
        if kind.is_constant:
            return leaks
        in_fringes = bool(self.fringed and (kind.sets_frequency or kind.searched))
        in_fringes |= bool(self.compared and kind.sets_frequency and not kind.searched)
        return in_fringes or bool(self._seen["relaxation"].size and not kind.sets_frequency)

    def end_of(self, kind: str) -> float:
        return float(self.times[self._seen[kind]].max(initial=0) or self.times[-1])

    def own_parameter(self, term: OwnTerm, *, stands_alone: bool) -> Parameter:
        # One curve's end is its offset, so it shows only the sum of the rates down and up.
        if term.kind == "excitation" and all(
            each.is_fringe or each.preparation == "Z-" for each in self.data.labels
        ):
            return Parameter(term.name, 0, 0, width=1e-9)
        # T1 moves between runs, so a fringe keeps its own rate even past the limit that T1 sets.
        if term.kind == "dephasing" and stands_alone and len(self.data.runs) > 1:
            return Parameter(term.name, -math.inf)
        return super().own_parameter(term, stands_alone=stands_alone)

    def sharing(self, name: str, is_frequency_noise: bool) -> np.ndarray:
        """Runs of the same sequences differ about their mean, and every other run has the mean.

        So a drift between two runs of one curve cannot move another's.
        """
        kind = "frequency" if is_frequency_noise else kind_and_qubit(name)[0]
        shown = [
            frozenset(each.schedule for each in run.labels if _shows(each, kind))
            for run in self.data.runs
        ]
        alike = np.array([[bool(one) and one == other for other in shown] for one in shown])
        means = alike / alike.sum(axis=1, keepdims=True).clip(1)
        first = max(range(len(shown)), key=lambda k: (WAIT in shown[k], bool(shown[k])))
        return (
            np.diag(alike.diagonal()) - means + means[first] if alike.any() else np.ones_like(means)
        )


def _shows(curve: Label, kind: str) -> bool:
    return {
        "relaxation": curve.measurement == "Z",
        "dephasing": curve.is_fringe,
        "frequency": curve.is_fringe and not curve.played.echoes,
    }.get(kind, False)

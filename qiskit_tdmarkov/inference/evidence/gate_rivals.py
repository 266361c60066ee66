"""A model with memory for a repeated gate, which may show that a misfit is not scatter.

It takes the place of the causes of idle qubits in the weighing, but is not reported as a cause.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..fitting.dynamics import Dynamics
from ..fitting.fitter import Fitter
from ..fitting.gate_memory import memory_starts
from ..fitting.solver import Fit
from .significance import chi2_limit

# A model that is right arrives within this many iterations of its scanned start.
_ITERATIONS = 30
_PATIENCE = 6


@dataclass(frozen=True)
class GateMemory:
    """The best such model, as `rivals.Causes`."""

    fit: Fit
    price: float

    @property
    def causes(self) -> tuple[Fit]:
        return (self.fit,)

    @property
    def num_values(self) -> int:
        """How many parameters it has beyond those of the constant error."""
        return self.fit.point.parameters.size - self.fit.problem.dynamics.terms.directions.shape[1]

    def passes(self, alpha: float) -> bool:
        """Whether it leaves no more than the noise under which it was fitted."""
        spare = max(self.fit.problem.data.sizes.sum() - self.fit.freedom, 1)
        return self.fit.deviance < chi2_limit(alpha, spare)


def find_gate_memory(
    fitter: Fitter, signed: Fit, alpha: float, previous: GateMemory | None
) -> GateMemory | None:
    """Fit each model, or the earlier best under other noise. There are none for pairs."""
    if fitter.terms.num_qubits > 1:
        return None
    starts: list[tuple[Dynamics, np.ndarray]]
    if previous is None:
        starts = list(memory_starts(fitter))
    elif previous.passes(alpha):
        return previous  # To fit it again under more noise would only blunt it.
    else:
        starts = [(previous.fit.problem.dynamics, previous.fit.point.parameters)]
    # Its two frequencies were chosen among about this many that the sweep tells apart.
    search = 2 * math.log(np.count_nonzero(fitter.data.sizes) ** 2 / 2)
    found: list[GateMemory] = []
    for model, start in starts:
        goal = min([signed.deviance, *(each.fit.deviance for each in found)])
        fit = fitter.fit(model, start, max_iterations=_ITERATIONS, goal=goal, patience=_PATIENCE)
        further = max(fit.freedom - signed.freedom, 1)
        found.append(GateMemory(fit, chi2_limit(alpha, further) + search))
    best = min(found, key=lambda each: each.fit.deviance + each.price)
    return best if best.fit.deviance + best.price < signed.deviance else None

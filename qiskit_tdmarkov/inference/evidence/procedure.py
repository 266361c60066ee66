"""The whole procedure, in the order of the manual. Nothing in it depends on alpha.

physical model → scatter → Algorithm 1 and the nested fits → tests
"""

from ...support.progress import Stages
from ..fitting.starts import Starts
from ..options import Options
from ..series import Series
from .account import account_for
from .nested import assess_chains, assess_constancy, fitter_after
from .record import Evidence


def gather_evidence(series: Series, options: Options, stages: Stages) -> Evidence:
    """The best fit and the p-value of each model, and what else the decision needs."""
    account = account_for(series, options, stages)

    stages.begin("Fitting a constant generator")
    fitter = fitter_after(account.selection)
    starts = Starts(fitter, options)
    constancy = assess_constancy(fitter, starts, account.selection)

    stages.begin("Fitting a generator to each interval")
    piecewise, divisible = assess_chains(fitter, starts, constancy)

    def on(other: Series) -> Evidence:
        return gather_evidence(other, options, stages)

    return Evidence(
        series, options.alpha, account, fitter, starts, constancy, piecewise, divisible, on
    )

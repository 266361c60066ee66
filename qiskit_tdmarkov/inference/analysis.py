"""From a series to a report."""

import math
from typing import Any

import numpy as np
from uncertainties import ufloat

from ..algebra.basis import from_transfer
from ..support.progress import progress_bar
from ..support.threads import single_blas_thread
from .estimates import Term, effect_size, interval_terms
from .evidence.decision import TOO_FEW_DELAYS, decide, undecided
from .evidence.divisibility import FITTED_JUMP
from .fitting.fitter import Fitter
from .fitting.observations import observe
from .fitting.terms import terms_of
from .model import Model, model_of
from .options import Options
from .parameters import assuming_idle, constant_parameters, parameter_readers
from .report import Report
from .search import Search
from .series import ChannelSeries, Series
from .text.notes import notes_on
from .verdict import Verdict

_NO_NOISE_LEVEL = (
    "The channels came with no noise level, so they are fitted but nothing can be tested. "
    "Pass shots or stderr to from_channels."
)
_BROKE_DOWN = (
    "The fit broke down numerically ({}). Check the labels, the times and the noise level."
)


def analyze(
    series: Series,
    *,
    alpha: float = 0.01,
    seed: int = 0,
    beta: float = math.inf,
    m_max: int = 1,
    progress: bool = True,
) -> Report:
    """Say whether the noise is a constant Lindbladian, a time-dependent one, or non-Markovian.

    Args:
        series: The data, from `load` or `from_channels`.
        alpha: The chance allowed of wrongly rejecting a constant or a Markovian process.
        seed: Seeds the random restarts. The same seed gives the same report.
        beta: The continuity bound of Algorithm 1. It shapes ``report.algorithm1``, not the
            verdict, whose models may change freely from one interval to the next.
        m_max: The highest branch searched, in Algorithm 1 and for the first start of the
            fits. A constant generator is sought much further before it is given up.
        progress: Whether a long analysis shows its progress in a terminal or notebook.

    Raises:
        TypeError: ``series`` is not a series.
        ValueError: An option is out of range.
    """
    if not isinstance(series, Series):
        raise TypeError(f"series must come from load or from_channels, got {type(series).__name__}")
    options = Options(alpha, seed, beta, m_max)
    if series.times[-1] == 0:
        return _unfitted(series, options, TOO_FEW_DELAYS)
    with single_blas_thread(), progress_bar("Fitting", show=progress) as bar:
        try:
            return _report(series, Search(Fitter(observe(series), bar.update), options), options)
        except np.linalg.LinAlgError as error:
            return _unfitted(series, options, _BROKE_DOWN.format(error))


def _report(series: Series, search: Search, options: Options) -> Report:
    fitter, signed, alpha = search.fitter, search.constancy.signed, options.alpha
    noise_known = not isinstance(series, ChannelSeries) or series.has_noise_level
    decision = decide(series, search, alpha) if noise_known else undecided(_NO_NOISE_LEVEL)
    varies, refuted = (decision.p_values[name] < alpha for name in ("constant", "piecewise"))

    misfit = signed.deviance / max(fitter.data.sizes.sum() - signed.freedom, 1)
    inflation = math.sqrt(max(misfit, 1)) if varies or not noise_known else 1
    parameters = constant_parameters(assuming_idle(fitter, signed, alpha), alpha, inflation)
    memory = decision.verdict is Verdict.NON_MARKOVIAN
    jump = search.divisible.jump if memory else None
    terms, varying = interval_terms(fitter, search.piecewise.fit, jump, alpha, refuted=refuted)
    if not varying and search.constancy.trend[1] < alpha:
        varying = search.constancy.trend[:1]
    values = parameters.values
    if not noise_known:
        values = {
            name: ufloat(value.n, value.s if np.isinf(value.s) else np.nan)
            for name, value in values.items()
        }
        terms = {name: Term(term.values, term.errors * np.nan) for name, term in terms.items()}

    jumps = dict(fitter.terms.jumps)
    if jump is not None:
        jumps[FITTED_JUMP] = np.tensordot(jump, list(jumps.values()), 1)
    # Without a zero delay, the fits have a first interval that lies between no two delays.
    measured = slice(int(series.times[0] > 0), None)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=decision.reason,
        p_values=decision.p_values,
        effect_size=effect_size(search.divisible, noise_known=noise_known),
        parameters=values,
        lower_bounds=parameters.bounded,
        terms={
            name: Term(term.values[measured], term.errors[measured]) for name, term in terms.items()
        },
        varying=varying if varies else (),
        jump_operators=jumps,
        constant=model_of(search.constancy.fit),
        piecewise=model_of(search.piecewise.fit),
        snapshots=from_transfer(fitter.free.point.snapshots[measured]),
        algorithm1=search.algorithm1,
        notes=tuple(notes_on(series, search, decision, parameters, alpha)),
        **(_violations(search, alpha) if memory else {}),
    )


def _violations(search: Search, alpha: float) -> dict[str, Any]:
    times = search.fitter.data.times.tolist()
    found = search.divisible.violations(alpha)
    found = found or [(0, len(times) - 1, search.divisible.likeliest()[2])]
    return {
        "violations": [(times[start], times[stop]) for start, stop, _ in found],
        "negative_rates": tuple(f"rate[{jump}]" for _, _, jump in found),
    }


def _unfitted(series: Series, options: Options, reason: str) -> Report:
    """The report on data to which nothing could be fitted."""
    spam, terms = observe(series).spam, terms_of(series.num_qubits)
    size, decision = terms.dimension**2, undecided(reason)
    unknown = np.full(len(series.times) - 1, np.nan)
    unknown_spam = (each * np.nan for each in spam.operators(spam.ideal))
    model = Model(np.zeros(1), np.zeros((0, size, size), complex), spam.preparations, *unknown_spam)
    return Report(
        series=series,
        options=options,
        verdict=decision.verdict,
        reason=decision.reason,
        p_values=decision.p_values,
        effect_size=math.nan,
        parameters={name: ufloat(math.nan, math.inf) for name in parameter_readers(terms)},
        terms=dict.fromkeys(terms.names, Term(unknown, unknown)),
        jump_operators=dict(terms.jumps),
        constant=model,
        piecewise=model,
        snapshots=np.full((len(series.times), size, size), np.nan, complex),
        notes=series.notes,
    )

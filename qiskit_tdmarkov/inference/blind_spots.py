"""The parameters that the data cannot give, whatever error a fit would put on them."""

from itertools import combinations

import numpy as np

from .fitting.idle import nearest_idle, parameter_readers
from .fitting.signals import has_signal
from .fitting.solver import PRIOR_WIDTH, Fit, Problem
from .fitting.systems import System

# An estimate that owes this share of its variance to the priors is not a measurement.
_UNDETERMINED = 0.2
# Predictions that differ by a χ² below this are the same but for rounding.
_ROUNDING = 1e-6


def variance_of(system: System, problem: Problem, slope: np.ndarray, inflation: float = 1) -> float:
    """The variance of a linear function of the parameters: infinite if only priors bound it.

    ``inflation`` widens the error that comes from the data, but not that from the gauge.
    """
    spam = problem.data.spam
    response, spam_response = system.solve(slope[None], spam.ideal)
    variance = float(slope @ response[0])
    from_priors = np.sum(response**2) / PRIOR_WIDTH**2 + spam.unfounded(spam_response)
    if from_priors > _UNDETERMINED * variance:
        return np.inf
    from_gauge = float(np.vdot(spam_response, spam_response @ problem.spam_precision))
    return from_gauge + inflation**2 * max(variance - from_gauge, 0)


def without_signal(fit: Fit) -> list[str]:
    """The parameters of a coherence or a population that the data never show."""
    num_qubits = fit.problem.data.spam.num_qubits
    names, incoherent = [], 0
    for qubit in range(num_qubits):
        suffix = f"_q{qubit}" if num_qubits > 1 else ""
        if not has_signal(fit, qubit, "Z"):
            names.append(f"T1{suffix}")
        if not has_signal(fit, qubit, "XY"):
            names += [f"T2{suffix}", f"detuning{suffix}"]
            incoherent += 1
    return names + ["ZZ"] * (incoherent == 2)


def missed_by_the_settings(signed: Fit) -> tuple[list[str], list[str]]:
    """What these settings would miss on idle qubits with ideal SPAM: parameters, and signs.

    With settings missing, noise fits a slight drive or tilt, through which anything seems known.
    """
    problem, terms, data = signed.problem, signed.problem.dynamics.terms, signed.problem.data
    idle, readers = nearest_idle(terms, signed.point.parameters), parameter_readers(terms)
    point = problem.evaluate(idle, data.spam.ideal)
    system, _ = problem.release(point, cautious=False)
    missed = [name for name, row in readers.items() if np.isinf(variance_of(system, problem, row))]

    frequencies = [name for name in readers if not name.startswith("T") and name not in missed]
    predicted, unsigned = data.predict(point.snapshots, point.errors), set()
    for size in range(1, len(frequencies) + 1):
        for names in combinations(frequencies, size):
            rows = np.array([readers[name] for name in names])
            mirrored = idle - 2 * idle @ np.linalg.pinv(rows) @ rows
            change = data.predict(problem.dynamics.snapshots(mirrored), point.errors) - predicted
            if np.sum(data.weights(predicted) * change**2) < _ROUNDING:
                unsigned |= set(names)
    return missed, sorted(unsigned)

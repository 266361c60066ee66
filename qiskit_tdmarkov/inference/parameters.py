"""T1, T2, detuning and ZZ with their errors, from the signed constant fit."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np
from scipy.linalg import null_space
from scipy.special import ndtri
from uncertainties import UFloat, ufloat

from ..algebra.exponential import expm
from .evidence.significance import likelihood_ratio
from .fitting.coordinates import flatten, unflatten
from .fitting.fitter import Fitter
from .fitting.solver import PRIOR_WIDTH, Fit, Problem, minimise
from .fitting.systems import System
from .fitting.terms import Terms

# A decay rate nearer to zero than this many standard errors has no meaningful reciprocal.
_RESOLVED = 3.0
# An estimate that owes this share of its variance to the priors is not a measurement.
_UNDETERMINED = 0.2
# With an error this large over the shortest interval, the signal was gone before it was seen.
_NONLINEAR = 0.25
# SPAM errors turn the frame by about the first. Past the second, the cause is not SPAM.
_USUAL_TURN, _LARGEST_TURN = 0.1, 0.3


@dataclass(frozen=True)
class Parameters:
    """The parameters of a constant fit.

    Attributes:
        values: Each with its error, in seconds or Hz.
        bounded: The lifetimes that are only lower bounds.
        unsigned: The frequencies whose sign the settings cannot tell, given as positive.
        idle: Whether the generator is near enough to that of idle qubits to fix its own gauge.
    """

    values: dict[str, UFloat]
    bounded: tuple[str, ...]
    unsigned: tuple[str, ...]
    idle: bool


def parameter_readers(terms: Terms) -> dict[str, np.ndarray]:
    """Rows that read 1/T1, 1/T2, the detuning and ZZ off a generator's coordinates."""
    labels, width = ["", *terms.paulis], len(terms.paulis[0])

    def decay(pauli: str) -> np.ndarray:
        return -flatten(np.diag([float(label == pauli) for label in labels]))

    def energy(pauli: str) -> np.ndarray:
        return terms.readers[terms.paulis.index(pauli)]

    readers = {}
    for qubit in range(width):
        x, y, z = ("I" * (width - 1 - qubit) + axis + "I" * qubit for axis in "XYZ")
        suffix = f"_q{qubit}" if width > 1 else ""
        readers[f"T1{suffix}"] = decay(z)
        readers[f"T2{suffix}"] = (decay(x) + decay(y)) / 2
        readers[f"detuning{suffix}"] = -energy(z) / np.pi
    if width == 2:
        readers["ZZ"] = 2 * energy("ZZ") / np.pi
    return readers


@cache
def _gauge_geometry(terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    """The generators of SPAM gauge changes, and rows that span what idle qubits do not have."""
    single, width = unflatten(np.eye(12)), len(terms.paulis[0])
    moves = [
        np.kron(np.kron(np.eye(4**q), single), np.eye(4 ** (width - 1 - q))) for q in range(width)
    ]
    idle = [not set(pauli) - set("IZ") for pauli in terms.paulis]
    idle += [jump.count("I") == width - 1 for jump in terms.jumps]
    return np.concatenate(moves), null_space(terms.directions[idle]).T


def _nearest_idle(terms: Terms, generator: np.ndarray) -> np.ndarray:
    """The terms of a generator that idle qubits have, damped enough that nothing grows."""
    foreign = _gauge_geometry(terms)[1]
    idle = generator - generator @ foreign.T @ foreign
    growth = np.linalg.eigvals(unflatten(idle)).real.max()
    return idle - growth * flatten(np.eye(terms.dimension**2))


def _idle_gauge(terms: Terms, generator: np.ndarray, noise: float) -> np.ndarray | None:
    """Two linear maps to the gauge in which a generator looks most like that of idle qubits.

    There T1, T2 and the detuning are its eigenvalues, which no gauge changes. Eigenvalues that
    meet within noise are ill-conditioned, but then the gauge hardly matters, and is left alone.
    The first map carries values. The second carries errors, so it lets the choice respond.
    """
    moves, foreign = _gauge_geometry(terms)
    matrix, ridge = unflatten(generator), (noise / _USUAL_TURN) ** 2 * np.eye(len(moves))
    turn, frame = np.zeros(len(moves)), np.eye(len(matrix))
    for _ in range(4):
        moved = frame @ matrix @ np.linalg.inv(frame)
        tangents = flatten(moves @ moved - moved @ moves)
        seen = tangents @ foreign.T
        inverse = np.linalg.inv(seen @ seen.T + ridge)
        step = -inverse @ (seen @ foreign @ flatten(moved) + ridge @ turn)
        turn += step
        if np.abs(turn).max() > _LARGEST_TURN:
            return None
        frame = expm(np.tensordot(step, moves, 1)) @ frame
    change = np.kron(frame[1:, 1:], np.linalg.inv(frame).T)
    return np.array([change, change - tangents.T @ (inverse @ seen @ foreign @ change)])


def _variance(system: System, problem: Problem, slope: np.ndarray, inflation: float = 1) -> float:
    """The variance of a function of the generator: infinite if the priors are what bounds it."""
    spam = problem.data.spam
    response, spam_response = system.solve(slope[None], spam.ideal)
    variance = float(slope @ response[0])
    if (
        np.sum(response**2) / PRIOR_WIDTH**2 + spam.unfounded(spam_response)
        > _UNDETERMINED * variance
    ):
        return np.inf
    from_gauge = float(np.vdot(spam_response, spam_response @ problem.spam_precision))
    return from_gauge + inflation**2 * max(variance - from_gauge, 0)


def _blind_spots(signed: Fit) -> tuple[list[str], list[str]]:
    """What these settings would miss on idle qubits with ideal SPAM: parameters, and signs.

    With settings missing, noise fits a slight drive or tilt, through which anything seems known.
    """
    problem, terms, data = signed.problem, signed.problem.dynamics.terms, signed.problem.data
    idle, readers = _nearest_idle(terms, signed.point.parameters), parameter_readers(terms)
    point = problem.evaluate(idle, data.spam.ideal)
    system, _ = problem.release(point, cautious=False)
    missed = [
        name for name, reader in readers.items() if np.isinf(_variance(system, problem, reader))
    ]

    frequencies = {
        name: each for name, each in readers.items() if name[0] != "T" and name not in missed
    }
    predicted, unsigned = data.predict(point.snapshots, point.errors), set()
    for size in range(1, len(frequencies) + 1):
        for names in combinations(frequencies, size):
            rows = np.array([frequencies[name] for name in names])
            mirrored = problem.dynamics.snapshots(idle - 2 * idle @ np.linalg.pinv(rows) @ rows)
            change = data.predict(mirrored, point.errors) - predicted
            if np.sum(data.weights(predicted) * change**2) < 1e-6:
                unsigned |= set(names)
    return missed, sorted(unsigned)


def assuming_idle(fitter: Fitter, signed: Fit, alpha: float) -> Fit:
    """With settings missing, the fit that has only the terms of idle qubits, if that is as good.

    Otherwise a drive that nothing measured could pose as part of any rate.
    """
    if fitter.data.complete:
        return signed
    foreign = _gauge_geometry(fitter.terms)[1]
    held, start = foreign.T @ foreign, _nearest_idle(fitter.terms, signed.problem.centre)
    precision = (
        signed.problem.precision + held * (100 * len(fitter.data.lengths) / fitter.data.noise) ** 2
    )
    idle = minimise(
        replace(signed.problem, centre=start, precision=precision), fitter.free.point.errors
    )
    return idle if likelihood_ratio(idle, signed) >= alpha else signed


def constant_parameters(signed: Fit, alpha: float, inflation: float) -> Parameters:
    """Read the parameters.

    Args:
        signed: The fit.
        alpha: One less the confidence of a lower bound, which is at least one standard error.
        inflation: The factor on the errors that the Fisher information gives.
    """
    problem, terms = signed.problem, signed.problem.dynamics.terms
    system, released = problem.release(signed.point, cautious=False)
    # One more step perfects a fit that has converged, and could ruin one that has not.
    generator = released[0] if inflation == 1 and signed.converged else signed.point.parameters[0]
    # The trace is the same in every gauge, so its error is that of the data alone.
    trace = flatten(np.eye(terms.dimension**2))[None] / np.sqrt(terms.dimension**2 - 1)
    noise = inflation * np.sqrt(np.vdot(trace, system.solve(trace, problem.data.spam.ideal)[0]))
    gauge = _idle_gauge(terms, generator, noise)

    missed, unsigned = ([], []) if problem.data.complete else _blind_spots(signed)

    values, bounded = {}, []
    for name, reader in parameter_readers(terms).items():
        row, slope = (reader, reader) if gauge is None else reader @ gauge
        variance = np.inf if name in missed else _variance(system, problem, slope, inflation)
        value = float(row @ generator) / problem.data.unit
        error = np.sqrt(variance) / problem.data.unit
        blur = error * np.diff(problem.data.times).min() * (1 if name[0] == "T" else 2 * np.pi)
        if blur > _NONLINEAR * inflation:
            values[name] = ufloat(np.nan, np.inf)
        elif not name.startswith("T"):
            values[name] = ufloat(abs(value) if name in unsigned else value, error)
        elif value > _RESOLVED * error:
            values[name] = ufloat(1 / value, error / value**2)
        else:
            values[name] = ufloat(1 / (max(value, 0) + max(-ndtri(alpha), 1) * error), np.inf)
            bounded.append(name)
    return Parameters(values, tuple(bounded), tuple(unsigned), gauge is not None)

"""Generators as those of idle qubits: their parameters, and the gauge that shows them best."""

from dataclasses import replace

import numpy as np

from ...algebra.exponential import expm
from .coordinates import flatten, unflatten
from .fitter import Fitter
from .solver import Fit, minimise
from .terms import Terms

# SPAM errors turn the frame by about the first. Past the second, the cause is not SPAM.
_USUAL_TURN, _LARGEST_TURN = 0.1, 0.3
_GAUGE_STEPS = 4
# A term is held at zero by a prior this many times narrower than the data could measure it.
_HELD_TIGHTER = 100


def parameter_readers(terms: Terms) -> dict[str, np.ndarray]:
    """Rows that read 1/T1, 1/T2, the detuning and ZZ off a generator's coordinates.

    With H = -π δ Z + (π ζ / 2) Z⊗Z, and the decay rates on the diagonal of the generator.
    """
    labels = ["", *terms.paulis]

    def decay(pauli: str) -> np.ndarray:
        return -flatten(np.diag([float(label == pauli) for label in labels]))

    def energy(pauli: str) -> np.ndarray:
        return terms.readers[terms.paulis.index(pauli)]

    readers = {}
    for qubit in range(terms.num_qubits):
        x, y, z = (terms.label_on(axis, qubit) for axis in "XYZ")
        suffix = f"_q{qubit}" if terms.num_qubits > 1 else ""
        readers[f"T1{suffix}"] = decay(z)
        readers[f"T2{suffix}"] = (decay(x) + decay(y)) / 2
        readers[f"detuning{suffix}"] = -energy(z) / np.pi
    if terms.num_qubits == 2:
        readers["ZZ"] = 2 * energy("ZZ") / np.pi
    return readers


def nearest_idle(terms: Terms, generator: np.ndarray) -> np.ndarray:
    """The terms of a generator that idle qubits have, damped enough that nothing grows."""
    idle = generator - generator @ terms.foreign.T @ terms.foreign
    growth = np.linalg.eigvals(unflatten(idle)).real.max()
    return idle - growth * flatten(np.eye(terms.dimension**2))


def fit_as_idle(fitter: Fitter, signed: Fit) -> Fit:
    """The signed constant fit again, with only the terms that idle qubits have."""
    terms, data, problem = fitter.terms, fitter.data, signed.problem
    width = data.noise / (_HELD_TIGHTER * len(data.lengths))
    precision = problem.precision + terms.foreign.T @ terms.foreign / width**2
    held = replace(problem, centre=nearest_idle(terms, problem.centre), precision=precision)
    return minimise(held, fitter.free.point.errors)


def idle_gauge(terms: Terms, generator: np.ndarray, noise: float) -> np.ndarray | None:
    """Two linear maps to the gauge in which a generator looks most like that of idle qubits.

    There T1, T2 and the detuning are its eigenvalues, which no gauge changes. The turn x of the
    frame minimises ‖foreign terms of G(x) L G(x)⁻¹‖² / noise² + ‖x‖² / (usual turn)². So where
    eigenvalues meet within noise, and the gauge hardly matters, it is left alone.

    Returns:
        The map that carries values, and the one that carries errors, which lets the choice of
        gauge respond to them. None if the generator is too far from idle.
    """
    moves, foreign = terms.local_maps, terms.foreign
    matrix, ridge = unflatten(generator), (noise / _USUAL_TURN) ** 2 * np.eye(len(moves))
    turn, frame = np.zeros(len(moves)), np.eye(len(matrix))
    for _ in range(_GAUGE_STEPS):
        moved = frame @ matrix @ np.linalg.inv(frame)
        tangents = flatten(moves @ moved - moved @ moves)
        foreign_tangents = tangents @ foreign.T
        inverse = np.linalg.inv(foreign_tangents @ foreign_tangents.T + ridge)
        step = -inverse @ (foreign_tangents @ foreign @ flatten(moved) + ridge @ turn)
        turn += step
        if np.abs(turn).max() > _LARGEST_TURN:
            return None
        frame = expm(np.tensordot(step, moves, 1)) @ frame
    for_values = np.kron(frame[1:, 1:], np.linalg.inv(frame).T)
    response = tangents.T @ (inverse @ foreign_tangents @ foreign @ for_values)
    return np.array([for_values, for_values - response])

"""The infidelity and the angle errors of one repetition, from the signed constant fit.

With the ideal gate U followed by exp(L), the average gate infidelity is

    r = (d² - Tr exp(L)) / (d (d + 1)).

A change of the SPAM gauge adds to L terms that do not commute with U, and changes nothing else to
first order. So the decay and the angles are read in the gauge that has no such terms, where they
belong to the spectrum of the step. Only the coherent infidelity needs the fitted gauge.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import logm
from uncertainties import UFloat, ufloat

from ..algebra.exponential import derivative_factors, expm
from ..algebra.gates import conditional_phase, rotation_axis
from .blind_spots import variance_of
from .findings import Term
from .fitting.coordinates import flatten, unflatten
from .fitting.gate_errors import usual_faults
from .fitting.gate_frame import ERROR_WIDTH, with_wide_prior
from .fitting.repeating import Repeating
from .fitting.solver import Fit, Problem
from .fitting.spam import Spam
from .fitting.terms import Terms
from .parameters import NOT_DETERMINED, Parameters, spread_of

INFIDELITY, INCOHERENT, COHERENT = "infidelity", "incoherent_infidelity", "coherent_infidelity"
ANGLE, PHASE = "angle_error", "conditional_phase_error"

_GAUGE_STEPS = 8
# A change of gauge larger than this is not one that SPAM made: the gate is not the stated one.
_LARGEST_GAUGE = 0.5
# No pulses are taken to be aligned better than this, in radians.
_LEAST_TILT = 2e-3
# A decay that cancels over the gate's period is no larger than what the gauge can lend it.
_CANCELLING_DECAY = 0.05
# A coherent error that keeps this share of its prior variance was not measured.
_UNSEEN = 0.2
# Predictions that differ by a χ² below this are the same but for rounding.
_ROUNDING = 1e-6


def gate_readers(gate: np.ndarray, terms: Terms) -> dict[str, np.ndarray]:
    """Rows that read the parameters which are linear in a small generator."""
    d = terms.dimension
    readers = {INCOHERENT: -flatten(np.eye(d * d)) / (d * (d + 1))}
    if d == 2 and (axis := rotation_axis(gate)) is not None:
        readers[ANGLE] = 2 * axis @ terms.readers[:3]
    if (phase := conditional_phase(gate)) is not None:
        # exp(-i h ZZ) has the conditional phase -4 h.
        readers[PHASE] = (4 if phase < 0 else -4) * terms.readers[terms.paulis.index("ZZ")]
    return readers


def gate_parameter_names(gate: np.ndarray) -> list[str]:
    """The parameters that a gate has, in the order of a report."""
    angles = [ANGLE] if len(gate) == 2 else [PHASE] * (conditional_phase(gate) is not None)
    return [INFIDELITY, INCOHERENT, COHERENT, *angles]


def gate_parameters(signed: Fit, inflation: float, by_interval: Mapping[str, Term]) -> Parameters:
    """Read the parameters.

    Args:
        signed: The fit.
        inflation: The factor on the errors that the Fisher information gives.
        by_interval: If the constant model fails, the Hamiltonian terms and each of `gate_readers`
            in each interval. The errors then cover how far those lie from the constant value.
    """
    reading = _Reading(signed, inflation, by_interval)
    missed, unsigned = reading.missed_by_the_settings()
    values = {name: reading.linear(name) for name in reading.readers}
    values |= {name: ufloat(abs(values[name].n), values[name].s) for name in unsigned}
    values |= {name: ufloat(*NOT_DETERMINED) for name in missed}
    values[COHERENT], net_angle, unseen = reading.coherent()
    values.setdefault(ANGLE, net_angle)
    parts = values[INCOHERENT], values[COHERENT]
    values[INFIDELITY] = ufloat(sum(p.n for p in parts), math.hypot(*(p.s for p in parts)))
    values = {name: values[name] for name in gate_parameter_names(reading.repeating.gate)}
    return Parameters(values, (), tuple(unsigned), idle=True, drives={}, unseen=unseen)


class _Reading:
    """One fit, with its generators per repetition."""

    def __init__(self, signed: Fit, inflation: float, by_interval: Mapping[str, Term]) -> None:
        self.signed, self.inflation, self.by_interval = signed, inflation, by_interval
        self.data, self.terms = signed.problem.data, signed.problem.dynamics.terms
        assert isinstance(self.data.stepping, Repeating)
        self.repeating = self.data.stepping
        self.readers = gate_readers(self.repeating.gate, self.terms)
        self.generator = signed.point.parameters[0] / self.data.unit
        self.lasting, self.lasting_slopes = _untilted(self.repeating, self.generator)
        self.decay = self.lasting - self.terms.rotation(self.lasting)
        self.problem = self._with_priors_per_repetition()
        self.system, released = self.problem.release(signed.point, cautious=False)
        # One more step perfects a fit that has converged, and could ruin one that has not.
        is_sound = inflation == 1 and signed.converged
        self.released = released[0] / self.data.unit if is_sound else self.generator

    def _with_priors_per_repetition(self) -> Problem:
        """What cancels may be any turn, taken as zero where unseen, but only a small decay."""
        wide, fitted = with_wide_prior(self.signed.problem), self.signed.point.parameters
        cancelling = np.eye(fitted.shape[1]) - self.repeating.lasting(np.eye(fitted.shape[1]))
        turns = self.terms.rotation(cancelling)
        decays = (cancelling - turns) / (_CANCELLING_DECAY * self.data.unit)
        return replace(
            wide,
            centre=fitted - fitted @ turns,
            precision=wide.precision + decays @ decays.T,
            spam_precision=self.data.spam.precision(_typical_tilt(self.signed)),
        )

    def linear(self, name: str) -> UFloat:
        """One of `gate_readers`, which no gauge changes."""
        reader = self.readers[name]
        value = first_order = float(reader @ self.lasting)
        gain = 1.0
        if name == INCOHERENT:
            value = self._infidelity(self.decay)
            gain = math.exp(-first_order * self.terms.dimension / (self.terms.dimension - 1))
        variance = self._variance(self.lasting_slopes @ reader)
        # A failing fit that has the signal grow has summarised nothing.
        grows = name == INCOHERENT and value < 0 and bool(self.by_interval)
        if math.isinf(variance) or grows:
            return ufloat(*NOT_DETERMINED)
        spread = spread_of(first_order, self.by_interval[name]) if self.by_interval else 0.0
        return ufloat(value, gain * math.hypot(math.sqrt(variance) / self.data.unit, spread))

    def coherent(self) -> tuple[UFloat, UFloat, tuple[str, ...]]:
        """The coherent infidelity, the size of the error's turn, and the terms that are unseen.

        For H = Σ h P it is about d/(d + 1) Σ h². Noise of covariance C adds Tr C to that sum,
        which is taken off, and gives it the variance 4 hᵀ C h + 2 Tr C².
        """
        terms, count = self.terms, len(self.terms.paulis)
        rows = terms.readers[:count]
        total, from_data = self._covariances(rows)
        variances, axes = np.linalg.eigh(total)
        is_unseen = variances > _UNSEEN * (ERROR_WIDTH * np.linalg.norm(rows[0])) ** 2
        seen = axes[:, ~is_unseen] @ axes[:, ~is_unseen].T
        shares = zip(terms.names, seen.diagonal(), strict=False)
        unseen = tuple(name for name, share in shares if share < 1 - _UNSEEN)

        energies = seen @ rows @ self.released
        total = seen @ (total + (self.inflation**2 - 1) * from_data) @ seen
        square = float(energies @ energies)
        unbiased = max(square - np.trace(seen @ from_data @ seen), 0.0)
        error = math.sqrt(4 * energies @ total @ energies + 2 * np.sum(total**2))
        if self.by_interval:
            steady = rows @ self.lasting
            spreads = np.array(
                [
                    2 * np.pi * spread_of(energy / (2 * np.pi), self.by_interval[name])
                    for name, energy in zip(terms.names, steady, strict=False)
                ]
            )
            error = math.hypot(error, 2 * np.abs(steady) @ spreads + spreads @ spreads)

        turned = self.decay + energies @ terms.directions[:count]
        per_square = (self._infidelity(turned) - self._infidelity(self.decay)) / max(square, 1e-300)
        small_angle = terms.dimension / (terms.dimension + 1)
        infidelity = ufloat(per_square * unbiased, small_angle * error)
        # The turn is by 2 |h|. Near zero, the error of h² is no longer linear in that of h.
        size = math.sqrt(unbiased)
        angle = ufloat(2 * size, 2 * (math.sqrt(unbiased + error) - size))
        if is_unseen.all():
            return ufloat(*NOT_DETERMINED), ufloat(*NOT_DETERMINED), unseen
        return infidelity, angle, unseen

    def missed_by_the_settings(self) -> tuple[list[str], list[str]]:
        """What these settings would miss of a gate with only the usual faults: values, and signs.

        With settings missing, noise fits a slight tilt, through which anything seems known.
        """
        if self.data.complete:
            return [], []
        data, terms, readers = self.data, self.terms, self.readers
        faults = np.array([each.change for each in usual_faults(self.repeating, terms)])
        turn = terms.rotation(self.lasting @ np.linalg.pinv(faults) @ faults)
        even_decay = terms.depolarising / (readers[INCOHERENT] @ terms.depolarising)
        plain = data.unit * (turn + max(readers[INCOHERENT] @ self.lasting, 0) * even_decay)[None]
        point = self.problem.evaluate(plain, data.spam.ideal)
        problem = replace(self.signed.problem, centre=plain)
        system, _ = problem.release(point, cautious=False)
        missed = [n for n, row in readers.items() if np.isinf(variance_of(system, problem, row))]

        predicted, unsigned = data.predict(point.snapshots, point.errors), []
        for name in readers.keys() - {INCOHERENT, *missed}:
            row = readers[name]
            mirrored = plain - 2 * (plain @ row) * row / (row @ row)
            change = data.predict(problem.dynamics.snapshots(mirrored), point.errors) - predicted
            if np.sum(data.weights(predicted) * change**2) < _ROUNDING:
                unsigned.append(name)
        return missed, unsigned

    def _infidelity(self, generator: np.ndarray) -> float:
        d = self.terms.dimension
        return float(d * d - np.trace(expm(unflatten(generator)))) / (d * (d + 1))

    def _variance(self, slope: np.ndarray) -> float:
        response, spam_response = self.system.solve(slope[None], self.data.spam.ideal)
        variance = float(slope @ response[0])
        from_priors = np.vdot(response, response @ self.problem.precision)
        if from_priors + self.data.spam.unfounded(spam_response) > _UNSEEN * variance:
            return math.inf
        return self.inflation**2 * variance

    def _covariances(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """That of some linear functions of the generator, and the part that is not from priors."""
        solved = [self.system.solve(row[None], self.data.spam.ideal) for row in rows]
        own, spam = (np.concatenate(each) for each in zip(*solved, strict=True))
        total = rows @ own.T
        priors = own @ self.problem.precision @ own.T + spam @ self.problem.spam_precision @ spam.T
        return total / self.data.unit**2, (total - priors) / self.data.unit**2


def _untilted(repeating: Repeating, generator: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The generator in the gauge where it commutes with the gate, and its slope by coordinate."""
    matrix, ideal = unflatten(generator), repeating.ideal
    step, gauge = expm(matrix) @ ideal, np.eye(len(ideal))
    for _ in range(_GAUGE_STEPS):
        change = repeating.untilting(gauge @ step @ np.linalg.inv(gauge))
        if np.abs(change).max() > _LARGEST_GAUGE:
            return generator, np.eye(len(generator))
        gauge = expm(change) @ gauge
    back = np.linalg.inv(gauge)
    error = gauge @ step @ back @ ideal.T
    if np.linalg.eigvals(error).real.min() <= 0:  # It turns too far for one logarithm.
        return generator, np.eye(len(generator))
    left, right = derivative_factors(matrix)
    before = right @ ideal @ back @ ideal.T @ np.linalg.inv(error)
    changes = (gauge @ left @ unflatten(np.eye(len(generator)))[:, None] @ before).sum(axis=1)
    return flatten(logm(error).real), repeating.lasting(flatten(changes))


def _typical_tilt(signed: Fit) -> float:
    """The rms tilt of the states and axes beyond noise. Their common tilt may be as large."""
    spam, errors = signed.problem.data.spam, signed.point.errors
    held = replace(signed.problem, spam_precision=spam.precision(_LEAST_TILT))
    system, _ = held.release(signed.point, cautious=False)
    no_force = np.zeros_like(signed.point.parameters)
    units = np.eye(spam.size)[:, None]
    tilts = [unit for unit in units if _is_tilt(spam, unit)]
    sizes = np.array([np.vdot(unit, errors) for unit in tilts])
    variances = np.array([np.vdot(unit, system.solve(no_force, unit)[1]) for unit in tilts])
    # A tilt that the settings hardly measure must not drown the others.
    weights = (variances + np.median(variances)) ** -2.0
    return math.sqrt(max(np.average(sizes**2 - variances, weights=weights), _LEAST_TILT**2))


def _is_tilt(spam: Spam, change: np.ndarray) -> bool:
    """Whether a change of the SPAM is at right angles to the ideal state or axis that it moves."""
    ideal, moved = spam.operators(spam.ideal), spam.operators(change)
    overlaps = ((a.conj() * (b - a)).sum(axis=(-2, -1)) for a, b in zip(ideal, moved, strict=True))
    return all(np.abs(each).max() < _ROUNDING for each in overlaps)

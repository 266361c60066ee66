"""From the causes that were found to the explanation that a report holds."""

import math
from dataclasses import replace

import numpy as np
from uncertainties import UFloat, correlated_values, ufloat

from .blind_spots import variance_of
from .causes import Found
from .causes.catalogue import Cause
from .causes.dynamics import Caused
from .causes.traces import read_traces
from .causes.trial import Trial, inflation, model_of
from .explanation import Explanation
from .fitting.coordinates import to_natural
from .fitting.idle import parameter_readers
from .fitting.solver import Fit
from .model import Model
from .parameters import NOT_DETERMINED, as_parameter, lower_bounds
from .text.causes import ONE_QUADRATURE, advice

# An error that unseen switching widens by more than this factor gets a note.
_MUCH_WIDER = 1.5


def explain(found: Found, signed: Fit, alpha: float) -> Explanation:
    """Read the causes, and the qubits' own parameters, off a search that found some.

    Args:
        found: What `find_causes` returned.
        signed: The fit that it began from.
        alpha: One less the confidence of a lower bound.
    """
    trial = found.trial
    assert trial is not None
    reading = _Reading(trial, widened=not found.passes)
    parameters, narrow = reading.own_parameters(alpha)
    misfit, left = trial.fitter.excess(signed), trial.excess

    data, point = trial.fitter.data, trial.physical.point
    generator = to_natural(model_of(trial.physical).generator(point.parameters) / data.unit)
    spam = data.spam.operators(point.errors)
    causes = reading.causes()
    notes = list(advice(causes, narrow, has_rivals=bool(found.rivals))) if found.complete else []
    if not data.complete and any(each[0].has_one_quadrature for each in read_traces(trial.fitter)):
        notes.insert(0, ONE_QUADRATURE)
    return Explanation(
        causes=causes,
        complete=found.complete,
        ambiguous=found.ambiguous,
        parameters=parameters,
        lower_bounds=lower_bounds(parameters),
        p_value=trial.p_value,
        explained=1 - left / misfit if misfit > left else 0.0,
        rivals=tuple(_Reading(each, widened=False).causes() for each in found.rivals),
        own=Model(data.times[[0, -1]], generator, data.spam.preparations, *spam),
        notes=tuple(notes),
    )


class _Errors:
    """How well a fit fixes the parameters of a model, which may hold fewer of them than it did."""

    def __init__(self, fit: Fit, model: Caused, inflation: float) -> None:
        self._problem, self._inflation = fit.problem, inflation
        self._system, _ = replace(fit.problem, dynamics=model).release(fit.point, cautious=False)
        self.covariance = inflation * next(self._system.covariances())

    def error(self, slope: np.ndarray) -> float:
        """The standard error of a linear function: infinite if the priors are what bounds it."""
        return math.sqrt(self._inflation * variance_of(self._system, self._problem, slope))


class _Reading:
    """The parameters of a trial, with their errors.

    A value that is held at its bound counts as free in the errors. Switching that is too slow to
    be seen still blurs T2, and the error must say so.
    """

    def __init__(self, trial: Trial, *, widened: bool) -> None:
        self._trial, self._data, fit = trial, trial.fitter.data, trial.sparing
        held = model_of(fit)
        self._model = Caused(self._data, held.placed, idle=held.idle, driven=held.driven)
        self._inflation = inflation(fit) if widened else 1.0
        self._errors = _Errors(fit, self._model, self._inflation)

    def causes(self) -> tuple[Cause, ...]:
        """The causes, by how far each alone moves the snapshots."""
        row, found = self._trial.physical.point.parameters[0], []
        for (kind, qubit), part in zip(self._model.placed, self._model.parts, strict=True):
            scales = np.array([self._data.unit if each.per_time else 1 for each in kind.values])
            covariance = self._errors.covariance[part, part] / np.outer(scales, scales)
            described, side = kind.describe(correlated_values(row[part] / scales, covariance))
            parameters = {name: ufloat(each.n, each.s) for name, each in described.items()}
            found.append((self._strength(row, part), parameters, kind, qubit, side))
        found.sort(key=lambda each: -each[0])
        return tuple(Cause(kind.name, values, *where) for _, values, kind, *where in found)

    def _strength(self, row: np.ndarray, part: slice) -> float:
        model, without = self._model, row.copy()
        if len(model.placed) == 1:
            return 0.0
        without[part.start] = 0
        return float(np.linalg.norm(model.snapshots(row[None]) - model.snapshots(without[None])))

    def own_parameters(self, alpha: float) -> tuple[dict[str, UFloat], dict[str, UFloat]]:
        """T1, T2, the detuning and ZZ, and the lifetimes that the held values would sharpen.

        A lifetime that is only a lower bound has a finite value and an infinite error.
        """
        fit, data = self._trial.sparing, self._data
        as_held = _Errors(fit, model_of(fit), self._inflation)
        blind = as_held
        if not data.complete:
            # With settings missing, noise fits a slight tilt, through which anything seems known.
            ideal = replace(fit, point=replace(fit.point, errors=data.spam.ideal))
            blind = _Errors(ideal, model_of(fit), self._inflation)
        row = fit.point.parameters[0]
        directions = self._model.generator(np.eye(len(row)))
        blur_time = np.diff(data.times).min() / math.sqrt(self._inflation)
        values, narrow = {}, {}
        for name, reader in parameter_readers(self._model.terms).items():
            slope, is_lifetime = directions @ reader, name.startswith("T")
            value = float(slope @ row) / data.unit
            least = as_held.error(slope) / data.unit
            error = math.sqrt(slope @ self._errors.covariance @ slope) / data.unit
            if math.isinf(blind.error(slope)):
                values[name] = ufloat(*NOT_DETERMINED)
                continue
            values[name] = sharpest = as_parameter(name, value, least, blur_time, alpha)
            if math.isfinite(sharpest.s):
                values[name] = ufloat(sharpest.n, error / value**2 if is_lifetime else error)
                if is_lifetime and error > _MUCH_WIDER * least:
                    narrow[name] = sharpest
        return values, narrow

"""From the physical model to the explanation that a report holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from uncertainties import correlated_values, ufloat

from .causes.catalogue import Cause
from .evidence.record import Evidence
from .explanation import Explanation
from .fitting.coordinates import into_cone, to_natural
from .model import Model
from .numbers import Numbers
from .parameters import lower_bounds
from .physical.additions import CauseOn, Trend
from .physical.descent import PhysicalFit
from .physical.jobs import Shift
from .physical.reading import Reading
from .physical.selection import LEVEL
from .text.causes import ONE_QUADRATURE, advice, trend_note

# Causes that fail their test are still named if they remove this share of the misfit.
_NEARLY_ALL = 0.75


def explain(evidence: Evidence, numbers: Numbers, fields: Mapping[str, Any]) -> Explanation:
    """The causes, how well they explain the data, and the qubits' own parameters."""
    p_constant, selection = evidence.p_values["constant"], evidence.account.selection
    plain = Explanation(
        parameters=numbers.own,
        lower_bounds=lower_bounds(numbers.own),
        p_value=p_constant,
        own=fields["constant"],
    )
    if math.isnan(p_constant) or evidence.series.gate is not None:
        return replace(plain, sought=False, complete=evidence.is_quiet)
    if not evidence.rejects("constant") or p_constant >= LEVEL:
        # The numbers do not depend on alpha, so at a strict one they may allow for a faint cause.
        faint = _causes(selection.best) if p_constant < LEVEL else ()
        passes = evidence.is_quiet and not evidence.rejects("constant")
        return replace(plain, complete=passes, rivals=(faint,) * bool(faint))

    best, trends = selection.best, selection.best.model.all(Trend)
    rivals = [each for each, _ in selection.rivals]
    causes = _causes(best, evidence.account.shifts)
    with_causes = [each for each in rivals if each.model.all(CauseOn) and not each.model.all(Trend)]
    listed = tuple(_causes(each) for each in with_causes if _differ(each, best))
    notes = [
        trend_note(each.term, evidence.series.num_qubits) for each in trends if not each.is_curved
    ]
    if not causes:
        return replace(plain, ambiguous=bool(listed), rivals=listed, notes=tuple(notes))

    # A spread is the same thing as a growing dephasing rate, and its advice says so.
    ambiguous = _beats(best) > min((_beats(f) for f in rivals if f.model.all(Trend)), default=9)
    explained, gap = _left_by(evidence)
    complete = evidence.p_physical >= evidence.alpha and not trends and not ambiguous
    approximate = not (complete or ambiguous) and explained >= _NEARLY_ALL
    if complete or approximate:
        notes += advice(causes, numbers.sharper, has_rivals=bool(listed))
    if any(name.startswith("detuning") for name in numbers.read.unsigned):
        notes.insert(0, ONE_QUADRATURE)
    return replace(
        plain,
        causes=causes,
        complete=complete,
        ambiguous=ambiguous,
        approximate=approximate,
        p_value=evidence.p_physical,
        explained=explained,
        gap=gap,
        rivals=listed,
        own=_own_model(best),
        notes=tuple(notes),
    )


def _beats(fit: PhysicalFit) -> int:
    return sum(bool(each.kind.searched) for each in fit.model.all(CauseOn))


def _differ(rival: PhysicalFit, best: PhysicalFit) -> bool:
    """Whether a rival has other causes, and does not merely lack one."""
    return not set(rival.model.all(CauseOn)) < set(best.model.all(CauseOn))


def _left_by(evidence: Evidence) -> tuple[float, float]:
    """The share of the constant fit's misfit that the causes remove, and the rms gap they leave.

    Only scatter that is shown counts as noise here, and trends are no part of the explanation.
    """
    account, selection = evidence.account, evidence.account.selection
    data = account.shots if account.noise is None else account.noise.strict
    best, constant = selection.best, selection.constant
    model = best.model.without(best.model.all(Trend))
    predicted = model.predict(model.to_rows[0] @ model.vector(best.values))
    deviance, spare = data.deviances(predicted).sum(), data.sizes.sum() - best.freedom
    left = max(deviance - spare, 0)
    misfit = data.deviances(constant.predicted).sum() - (data.sizes.sum() - constant.freedom)
    gap = np.sqrt(left / deviance * np.mean(data.gaps(predicted) ** 2)) if left else 0.0
    return float(1 - left / misfit if misfit > left else 0.0), float(gap)


def _causes(fit: PhysicalFit, shifts: Sequence[Shift] = ()) -> tuple[Cause, ...]:
    """The causes, by how far each alone moves the snapshots."""
    reading, unit, found = Reading(fit, shifts), fit.model.setting.data.unit, []
    covariance = reading.covariance(reading.information, reading.confinement) + np.diag(
        reading.movement
    )
    for cause in fit.model.all(CauseOn):
        own = [reading.model.positions[name][0] for name in cause.names]
        scales = np.array([unit**value.per_time for value in cause.kind.values])
        values = correlated_values(
            reading.vector[own] / scales, covariance[np.ix_(own, own)] / np.outer(scales, scales)
        )
        described, side = cause.kind.describe(values)
        parameters = {name: ufloat(each.n, each.s) for name, each in described.items()}
        without = fit.model.vector(fit.values | {cause.names[0]: 0.0})
        strength = np.linalg.norm(
            fit.snapshots - fit.model.snapshots(fit.model.to_rows[0] @ without)
        )
        found.append((-strength, Cause(cause.kind.name, parameters, cause.qubit, side)))
    return tuple(cause for _, cause in sorted(found, key=lambda each: each[0]))


def _own_model(fit: PhysicalFit) -> Model:
    """The qubits' own Lindbladian and their SPAM, both made physical."""
    data, terms = fit.model.setting.data, fit.model.setting.terms
    generator = fit.model.generator(fit.rows)
    if terms.lindblad_cone.lowest(generator)[0] < -1e-12:
        generator = into_cone(generator)
    spam = data.spam.operators(data.spam.inside(fit.errors, 1e-9))
    return Model(
        data.times[[0, -1]], to_natural(generator / data.unit), data.spam.preparations, *spam
    )

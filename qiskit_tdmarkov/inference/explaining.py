"""From the physical model to the explanation that a report holds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from uncertainties import UFloat, correlated_values, ufloat

from ..algebra.coordinates import to_natural
from ..fit.physical.alignment import Shift
from ..fit.physical.least_squares import PhysicalFit
from ..fit.physical.selection import LEVEL
from ..processes.additions import CauseOn, Trend
from ..processes.causes.catalogue import Cause, described
from ..processes.nested_models import into_cone
from ..processes.own_terms import kind_and_qubit, named
from ..report.errors import Reading
from ..report.explanation import Explanation
from ..report.layout import value_text
from ..report.model import Model
from ..report.parameters import lower_bounds
from .evidence import Evidence
from .numbers import Numbers

# Causes that fail their test are still named if they remove this share of the misfit.
_NEARLY_ALL = 0.75
ONE_QUADRATURE = (
    "The coherence was measured along one axis only, so frequencies have no sign, and the "
    "detuning could be swapped with half a splitting. Measure both X and Y to tell them apart."
)


def explain(evidence: Evidence, numbers: Numbers, fields: Mapping[str, Any]) -> Explanation:
    """The causes, how well they explain the data, and the qubits' own parameters."""
    physical, series, p_constant = evidence.physical, evidence.series, evidence.p_values["constant"]
    selection = physical.selection
    plain = Explanation(
        parameters=numbers.own,
        lower_bounds=lower_bounds(numbers.own),
        p_value=p_constant,
        own=fields["constant"],
    )
    if math.isnan(p_constant):
        return replace(plain, sought=False, complete=evidence.is_quiet)
    is_steady = not evidence.rejects("constant") or p_constant >= LEVEL
    best = physical.with_leakage(selection.constant if is_steady else selection.best)
    causes, trends = _causes(best, physical.shifts), best.model.all(Trend)
    if causes:
        plain = replace(plain, causes=causes, own=_own_model(best))
        plain = replace(plain, leakage_was_read=_leakage_was_read(evidence, best))
    if is_steady:
        # The numbers do not depend on alpha, so at a strict one they may allow for a faint cause.
        faint = _causes(selection.best) if p_constant < LEVEL else ()
        passes = evidence.is_quiet and not evidence.rejects("constant")
        notes = list(map(series._wording.say, advice(best, {}, has_rivals=False)))
        return replace(plain, complete=passes, rivals=(faint,) * bool(faint), notes=tuple(notes))

    rivals = [each for each, _ in selection.rivals]
    with_causes = [each for each in rivals if each.model.all(CauseOn) and not each.model.all(Trend)]
    listed = tuple(_causes(each) for each in with_causes if _differ(each, selection.best))
    notes = [_trend_note(best, each) for each in trends if not each.is_curved]
    if not causes:
        return replace(plain, ambiguous=bool(listed), rivals=listed, notes=tuple(notes))

    # A spread is the same thing as a growing dephasing rate, and its advice says so.
    ambiguous = any(each.model.all(Trend) and _beats(each) < _beats(best) for each in rivals)
    explained, gap = _left_by(evidence)
    complete = evidence.p_physical >= evidence.alpha and not trends and not ambiguous
    approximate = not (complete or ambiguous) and explained >= _NEARLY_ALL
    if complete or approximate:
        notes += advice(best, numbers.sharper, has_rivals=bool(listed))
    if any(name.startswith("detuning") for name in numbers.read.unsigned):
        notes.insert(0, ONE_QUADRATURE)
    return replace(
        plain,
        complete=complete,
        ambiguous=ambiguous,
        approximate=approximate,
        p_value=evidence.p_physical,
        explained=explained,
        gap=gap,
        rivals=listed,
        notes=tuple(map(series._wording.say, notes)),
    )


def _leakage_was_read(evidence: Evidence, fit: PhysicalFit) -> bool:
    is_named = any(each.kind.name == "leakage" for each in fit.model.all(CauseOn))
    return is_named and evidence.physical.first.best.model.space.levels is not None


def _beats(fit: PhysicalFit) -> int:
    return sum(bool(each.kind.searched) for each in fit.model.all(CauseOn))


def _differ(rival: PhysicalFit, best: PhysicalFit) -> bool:
    """Whether a rival has other causes, and does not merely lack one."""
    return not set(rival.model.all(CauseOn)) < set(best.model.all(CauseOn))


def _left_by(evidence: Evidence) -> tuple[float, float]:
    """The share of the constant fit's misfit that the causes remove, and the rms gap they leave.

    Only scatter that is shown counts as noise here, and trends are no part of the explanation.
    """
    physical, selection = evidence.physical, evidence.physical.selection
    data = physical.shot_limited if physical.scatter is None else physical.scatter.with_shown
    best, constant = selection.best, selection.constant
    model = best.model.without(best.model.all(Trend))
    predicted = model.predict(model.row(best.values))
    deviance, spare = data.deviances(predicted).sum(), data.sizes.sum() - best.freedom
    left = max(deviance - spare, 0)
    misfit = data.deviances(constant.predicted).sum() - (data.sizes.sum() - constant.freedom)
    gap = np.sqrt(left / deviance * np.mean(data.gaps(predicted) ** 2)) if left else 0.0
    return float(1 - left / misfit if misfit > left else 0.0), float(gap)


def _causes(fit: PhysicalFit, shifts: Sequence[Shift] = ()) -> tuple[Cause, ...]:
    """The causes, by how far each alone moves the snapshots."""
    reading, unit, found = Reading(fit, shifts), fit.model.space.data.unit, []
    covariance = reading.covariance(reading.information, reading.confinement) + np.diag(
        reading.movement
    )
    for cause in fit.model.all(CauseOn):
        own = [reading.model.positions[name][0] for name in cause.names]
        scales = np.array([unit**value.per_time for value in cause.kind.values])
        values = correlated_values(
            reading.vector[own] / scales, covariance[np.ix_(own, own)] / np.outer(scales, scales)
        )
        found_values, side = described(cause.kind, values)
        parameters = {name: ufloat(each.n, each.s) for name, each in found_values.items()}
        without = fit.model.without([cause])
        strength = np.linalg.norm(fit.snapshots - without.snapshots(without.row(fit.values)))
        found.append((-strength, Cause(cause.kind.name, parameters, cause.qubit, side)))
    return tuple(cause for _, cause in sorted(found, key=lambda each: each[0]))


def _own_model(fit: PhysicalFit) -> Model:
    """The qubits' own Lindbladian and their SPAM, both made physical."""
    data, terms = fit.model.space.data, fit.model.space.terms
    generator = fit.model.generator(fit.rows)
    if terms.lindblad_cone.lowest(generator)[0] < -1e-12:
        generator = into_cone(generator)
    spam = data.spam.operators(data.spam.inside(fit.spam_errors, 1e-9))
    ends, preparations = data.times[[0, -1]], data.spam.preparations
    return Model(ends, to_natural(generator / data.unit), preparations, *spam, data.clock.gate)


def _trend_note(fit: PhysicalFit, trend: Trend) -> str:
    space, (kind, qubit) = fit.model.space, kind_and_qubit(trend.term)
    name = named(space.for_users(kind, 0, "")[0], qubit if space.terms.num_qubits > 1 else None)
    return (
        f"The {name} changes over the sweep. The parameters give its mean, and their errors cover "
        "the change."
    )


def advice(fit: PhysicalFit, narrow: Mapping[str, UFloat], *, has_rivals: bool) -> Iterator[str]:
    """What the data cannot tell apart, and which run would.

    Args:
        fit: Of the causes.
        narrow: Lifetimes, with the errors that they would have if what was not seen is absent.
        has_rivals: Whether other causes fit as well.
    """
    yield from dict.fromkeys(each.kind.advice for each in fit.model.all(CauseOn))
    if has_rivals:
        yield (
            "Other causes fit as well, and would give other numbers. Longer $sequences tell a slow "
            "beat from a spread, all four preparations tell an exchange from a beat, and more "
            "$delays tell a beat from its aliases."
        )
    for name, value in narrow.items():
        yield (
            f"The error of {name} allows for a cause that switches or relaxes too slowly to be "
            f"seen. Without that, {name} is {value_text(value, 's')}."
        )

"""From the physical model to the explanation that a report holds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from uncertainties import UFloat, correlated_values, ufloat

from ..algebra.coordinates import to_natural
from ..fit.physical.alignment import Shift
from ..fit.physical.least_squares import PhysicalFit
from ..fit.physical.selection import LEVEL
from ..processes.additions import CauseOn, Trend
from ..processes.causes.catalogue import KINDS, Cause
from ..processes.nested_models import into_cone
from ..processes.own_terms import kind_and_qubit
from ..report.errors import Reading
from ..report.explanation import Explanation
from ..report.layout import value_text
from ..report.model import Model
from ..report.parameters import lower_bounds
from .evidence import Evidence
from .numbers import Numbers

if TYPE_CHECKING:
    from ..report.explanation import Explanation

# Causes that fail their test are still named if they remove this share of the misfit.
_NEARLY_ALL = 0.75
ONE_QUADRATURE = (
    "The coherence was measured along one axis only, so frequencies have no sign, and the "
    "detuning could be swapped with half a splitting. Measure both X and Y to tell them apart."
)


def explain(evidence: Evidence, numbers: Numbers, fields: Mapping[str, Any]) -> Explanation:
    """The causes, how well they explain the data, and the qubits' own parameters."""
    p_constant, selection = evidence.p_values["constant"], evidence.physical.selection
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
    causes = _causes(best, evidence.physical.shifts)
    with_causes = [each for each in rivals if each.model.all(CauseOn) and not each.model.all(Trend)]
    listed = tuple(_causes(each) for each in with_causes if _differ(each, best))
    notes = [
        trend_note(each.term, evidence.series.num_qubits) for each in trends if not each.is_curved
    ]
    if not causes:
        return replace(plain, ambiguous=bool(listed), rivals=listed, notes=tuple(notes))

    # A spread is the same thing as a growing dephasing rate, and its advice says so.
    ambiguous = any(each.model.all(Trend) and _beats(each) < _beats(best) for each in rivals)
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
    physical, selection = evidence.physical, evidence.physical.selection
    data = physical.shot_limited if physical.scatter is None else physical.scatter.with_shown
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
    data, terms = fit.model.space.data, fit.model.space.terms
    generator = fit.model.generator(fit.rows)
    if terms.lindblad_cone.lowest(generator)[0] < -1e-12:
        generator = into_cone(generator)
    spam = data.spam.operators(data.spam.inside(fit.spam_errors, 1e-9))
    return Model(
        data.times[[0, -1]], to_natural(generator / data.unit), data.spam.preparations, *spam
    )


def trend_note(term: str, num_qubits: int) -> str:
    """What to say of a term that changes over the sweep."""
    kind, _ = kind_and_qubit(term)
    return (
        f"The {term if num_qubits > 1 else kind} changes over the sweep. The parameters give its "
        "mean, and their errors cover the change."
    )


def advice(
    causes: Sequence[Cause], narrow: Mapping[str, UFloat], *, has_rivals: bool
) -> Iterator[str]:
    """What the data cannot tell apart, and which run would.

    Args:
        causes: What was found.
        narrow: Lifetimes, with the errors that they would have if what was not seen is absent.
        has_rivals: Whether other causes fit as well.
    """
    yield from (KINDS[kind].advice for kind in dict.fromkeys(cause.kind for cause in causes))
    if has_rivals:
        yield (
            "Other causes fit as well, and would give other values of T1 and T2. Longer delays "
            "tell a slow beat from a spread, all four preparations tell a defect from a beat, and "
            "more delays tell a beat from its aliases."
        )
    for name, value in narrow.items():
        yield (
            f"The error of {name} allows for a cause that switches or relaxes too slowly to be "
            f"seen. Without that, {name} is {value_text(value, 's')}."
        )

"""The stored form of a report: for each field, how it is written and how it is read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from uncertainties import ufloat

from ..lindblad import LindbladFit
from ..support.encoding import check_header, decode_array, encode_array, encode_float, header
from .causes.catalogue import Cause
from .explanation import Explanation
from .findings import Findings, Term
from .model import Model
from .options import Options
from .scatter import Scatter, Source
from .series import Series
from .verdict import Verdict

_FORMAT_VERSION = 3


class _Codec(NamedTuple):
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _record(build: Callable[..., Any], **fields: _Codec) -> _Codec:
    return _Codec(
        lambda value: {name: codec.write(getattr(value, name)) for name, codec in fields.items()},
        lambda stored: build(**{name: codec.read(stored[name]) for name, codec in fields.items()}),
    )


def _by_name(codec: _Codec) -> _Codec:
    return _Codec(
        lambda values: {name: codec.write(value) for name, value in values.items()},
        lambda stored: {name: codec.read(value) for name, value in stored.items()},
    )


def _each(codec: _Codec) -> _Codec:
    return _Codec(
        lambda values: list(map(codec.write, values)),
        lambda stored: tuple(map(codec.read, stored)),
    )


def _optional(codec: _Codec) -> _Codec:
    return _Codec(
        lambda value: None if value is None else codec.write(value),
        lambda stored: None if stored is None else codec.read(stored),
    )


_TEXT, _TEXTS = _Codec(str, str), _Codec(list, tuple)
_INT, _FLOAT = _Codec(int, int), _Codec(encode_float, float)
_ARRAY = _Codec(encode_array, decode_array)
_MODEL = _record(
    Model, times=_ARRAY, generators=_ARRAY, preparations=_TEXTS, states=_ARRAY, effects=_ARRAY
)
_FLAG = _Codec(bool, bool)
_PARAMETERS = _by_name(_record(ufloat, nominal_value=_FLOAT, std_dev=_FLOAT))
_CAUSES = _each(_record(Cause, kind=_TEXT, parameters=_PARAMETERS, qubit=_INT, side=_INT))
_EXPLANATION = _record(
    Explanation,
    causes=_CAUSES,
    complete=_FLAG,
    approximate=_FLAG,
    ambiguous=_FLAG,
    parameters=_PARAMETERS,
    lower_bounds=_TEXTS,
    p_value=_FLOAT,
    explained=_FLOAT,
    gap=_FLOAT,
    rivals=_each(_CAUSES),
    own=_MODEL,
    notes=_TEXTS,
    sought=_FLAG,
)
_SOURCES = _each(
    _record(
        Source,
        kind=_TEXT,
        qubit=_optional(_INT),
        between=_TEXT,
        size=_FLOAT,
        unit=_TEXT,
        certain=_FLAG,
    )
)
_SCATTER = _record(
    Scatter,
    size=_FLOAT,
    shot_noise=_FLOAT,
    sources=_SOURCES,
    drifts=_SOURCES,
    outliers=_each(_Codec(list, tuple)),
)
_REPORT = _record(
    dict,
    verdict=_Codec(str, Verdict),
    reason=_TEXT,
    p_values=_by_name(_FLOAT),
    effect_size=_FLOAT,
    detection_limit=_FLOAT,
    scatter=_SCATTER,
    parameters=_PARAMETERS,
    lower_bounds=_TEXTS,
    violations=_Codec(lambda spans: list(map(list, spans)), lambda spans: list(map(tuple, spans))),
    negative_rates=_TEXTS,
    varying=_TEXTS,
    notes=_TEXTS,
    options=_record(Options, alpha=_FLOAT, seed=_INT, beta=_FLOAT, m_max=_INT, scatter=_FLAG),
    terms=_by_name(_record(Term, values=_ARRAY, errors=_ARRAY)),
    jump_operators=_by_name(_ARRAY),
    constant=_MODEL,
    piecewise=_MODEL,
    snapshots=_ARRAY,
    algorithm1=_optional(
        _record(LindbladFit, generators=_ARRAY, steps=_ARRAY, times=_ARRAY, beta=_FLOAT, m_max=_INT)
    ),
    series=_Codec(Series.to_dict, Series.from_dict),
)


def encode(report: Findings) -> dict[str, Any]:
    """A report as plain JSON."""
    made_by = {"package_version": report.version}
    explanation = {"explanation": _EXPLANATION.write(report.explanation)}
    return header("report", _FORMAT_VERSION) | made_by | _REPORT.write(report) | explanation


def decode(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a stored report."""
    check_header(stored, "report", _FORMAT_VERSION)
    if stored["version"] == 1:
        # It knew of shot noise alone.
        unknown = {"detection_limit": math.nan, "scatter": _SCATTER.write(Scatter())}
        stored = {**stored, **unknown, "options": {**stored["options"], "scatter": False}}
    fields = {"version": stored["package_version"], **_REPORT.read(stored)}
    if stored["version"] == 1:
        return fields
    if stored["version"] == 2:
        # It named only causes that passed, and did not measure the gap that they left.
        stored = {
            **stored,
            "explanation": {**stored["explanation"], "approximate": False, "gap": math.nan},
        }
    # The gate is stored once, with the series.
    gate, explanation = fields["series"].gate, _EXPLANATION.read(stored["explanation"])
    models = {name: replace(fields[name], gate=gate) for name in ("constant", "piecewise")}
    own = replace(explanation.own, gate=gate)
    return fields | models | {"explanation": replace(explanation, own=own)}

"""The reports on many series, as one family of tests."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..data.series import plain_name
from ..support.encoding import check_header, header
from . import family_table as text
from .parameters import seen_only
from .report import Report
from .verdict import Verdict

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMAT_VERSION = 1  # Each report inside has a version of its own.


@dataclass(frozen=True, repr=False)
class Survey:
    """Reports on many qubits or pairs, with at most a chance ``alpha`` of any false discovery.

    ``survey[3]`` and ``survey[3, 4]`` give the report on those physical qubits, and
    ``survey["A1"]`` that on the series of that name.

    Attributes:
        reports: One for each series, at level ``alpha`` over their number (Bonferroni).
        alpha: The level of the whole family.
        missing: Why there are no data, for each group of qubits that has none.
        edges: The device's coupling map, if it is known.
    """

    reports: tuple[Report, ...]
    alpha: float
    missing: dict[tuple[int, ...], str] = field(default_factory=dict)
    edges: tuple[tuple[int, ...], ...] = ()

    def __getitem__(self, qubits: int | tuple[int, ...] | str) -> Report:
        if isinstance(qubits, str):
            return self._named(plain_name(qubits))
        wanted = qubits if isinstance(qubits, tuple) else (qubits,)
        for report in self.reports:
            if report.series.physical_qubits == wanted:
                return report
        raise KeyError(self.missing.get(wanted, f"qubits {list(wanted)} were not surveyed"))

    def _named(self, name: str) -> Report:
        for report in self.reports:
            if name and report.series.name == name:
                return report
        raise KeyError(f"no series that was surveyed is named {name!r}")

    def __iter__(self) -> Iterator[Report]:
        return iter(self.reports)

    def table(self) -> "DataFrame":
        """A row for each qubit or pair, with p-values corrected for their number.

        ``T1`` and the like are those of the constant fit. ``own_T1`` and the like have the causes
        taken out. ``T2_star`` and ``ramsey_detuning`` are what a Ramsey curve shows.
        """
        from pandas import DataFrame

        rows: list[dict[str, Any]] = []
        has_names = any(report.series.name for report in self.reports)
        for report in self.reports:
            row: dict[str, Any] = {"name": report.series.name} if has_names else {}
            row |= {
                "qubits": report.series.physical_qubits,
                "verdict": str(report.verdict),
                "cause": report.explanation.label,
            }
            for name in ("constant", "divisible"):
                row[f"p_{name}"] = min(report.p_values[name] * len(self.reports), 1.0)
            row["effect_size"] = report.effect_size
            for name, value in report.parameters.items():
                row |= {name: value.n, f"{name}_error": value.s}
            own = report.explanation.parameters if report.explanation._has_numbers else {}
            for name, value in own.items():
                column = name if name in seen_only(own) else f"own_{name}"
                row |= {column: value.n, f"{column}_error": value.s}
            rows.append(row | {"reason": report.reason})
        for qubits, reason in self.missing.items():
            rows.append({"qubits": qubits, "verdict": str(Verdict.INCONCLUSIVE), "reason": reason})
        return DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """The whole survey as versioned, plain JSON."""
        return header("survey", _FORMAT_VERSION) | {
            "alpha": self.alpha,
            "missing": [[list(qubits), reason] for qubits, reason in self.missing.items()],
            "edges": list(map(list, self.edges)),
            "reports": [report.to_dict() for report in self.reports],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Survey":
        """The inverse of `to_dict`."""
        check_header(stored, "survey", _FORMAT_VERSION)
        missing = {tuple(qubits): reason for qubits, reason in stored["missing"]}
        reports = tuple(map(Report.from_dict, stored["reports"]))
        return cls(reports, stored["alpha"], missing, tuple(map(tuple, stored["edges"])))

    def __reduce__(self) -> tuple[Any, ...]:
        return Survey.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return text.as_text(self.reports, self.missing, self.alpha)

    def _repr_html_(self) -> str:
        return text.as_html(self.reports, self.missing, self.alpha)

"""Many series analysed as one family of tests."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from ..support.encoding import check_header, header
from ..support.progress import progress_bar
from .analysis import analyze
from .options import Options
from .parameters import seen_only
from .report import Report
from .series import Series, plain_name
from .text import survey as text
from .verdict import Verdict

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMAT_VERSION = 1  # Each report inside has a version of its own.
# Starting a process takes as long as analysing about this many delays of one qubit. A delay of a
# pair costs this many of those.
_WORTH_A_POOL, _PAIR_COST = 300, 15
# Each process has one core, so its libraries need not start a thread for every core.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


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


def _further_processes(series: list[Series]) -> int:
    """One for each core but ours, if the work is worth it."""
    import loky

    work = sum(_PAIR_COST ** (each.num_qubits - 1) * len(each.times) for each in series)
    return min(loky.cpu_count(), len(series)) - 1 if work >= _WORTH_A_POOL else 0


def _each_report(
    work: Callable[[Series], Report], series: list[Series], executor: Executor | None
) -> Generator[tuple[int, Report], None, None]:
    """Each report with the index of its series, as it is finished."""
    if executor is not None:
        yield from _shared_out(work, series, executor, join_in=False)
    elif processes := _further_processes(series):
        # Unlike the standard pools, loky needs no main guard in the caller's script, nor forks.
        import loky

        with loky.ProcessPoolExecutor(processes, env=_ONE_THREAD) as pool:
            yield from _shared_out(work, series, pool, join_in=True)
    else:
        yield from enumerate(map(work, series))


def _shared_out(
    work: Callable[[Series], Report], series: list[Series], pool: Executor, *, join_in: bool
) -> Iterator[tuple[int, Report]]:
    """If we ``join_in``, we work back from the last series while the pool starts and catches up."""
    pending = {pool.submit(work, each): index for index, each in enumerate(series)}
    try:
        for future in reversed(list(pending)) if join_in else ():
            if not future.cancel():  # The pool has come this far.
                break
            index = pending.pop(future)
            yield index, work(series[index])
            for finished in [each for each in pending if each.done()]:
                yield pending.pop(finished), finished.result()
        for future in as_completed(pending):
            yield pending[future], future.result()
    finally:
        for future in pending:
            future.cancel()


def analyze_all(
    series: Iterable[Series],
    *,
    alpha: float = 0.01,
    executor: Executor | None = None,
    **options: Any,
) -> Survey:
    """Analyse many series, on every core, and correct for the number of tests.

    Args:
        series: As from `load_all`.
        alpha: The chance allowed of even one false discovery among them all.
        executor: Where to run the analyses, such as a cluster's executor. It is left open.
        options: ``seed``, ``beta``, ``m_max`` and ``scatter``, as for `analyze`.
    """
    series, checked = list(series), Options(alpha, **options)
    if not series:
        raise ValueError("series must hold at least one series, got none")
    work: Callable[[Series], Report] = partial(
        analyze, progress=False, alpha=alpha / len(series), **options
    )
    reports: dict[int, Report] = {}
    finished = closing(_each_report(work, series, executor))
    with progress_bar("Analysing", len(series)) as bar, finished as each_report:
        for index, report in each_report:
            reports[index] = report
            bar.update()
    return Survey(tuple(reports[index] for index in range(len(series))), checked.alpha)

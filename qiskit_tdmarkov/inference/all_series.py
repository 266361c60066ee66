"""Many series analysed as one family of tests, on every core."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, as_completed
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from ..data.series import Series
from ..report.family import Survey
from ..report.options import Options
from ..report.report import Report
from ..support.progress import progress_bar
from .procedure import analyze

if TYPE_CHECKING:
    pass

# Starting a process takes as long as analysing about this many delays of one qubit. A delay of a
# pair costs this many of those.
_WORTH_A_POOL, _PAIR_COST = 300, 15
# Each process has one core, so its libraries need not start a thread for every core.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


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

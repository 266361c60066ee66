"""A survey of a whole device."""

import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, Literal

import numpy as np
import rustworkx as rx
from qiskit.providers import BackendV2
from qiskit_experiments.framework import ParallelExperiment

from ..inference.options import Options
from ..inference.series import Series
from ..inference.survey import Survey, analyze_all
from ..io.runs import from_job
from ..io.tomography import collect
from ..support.progress import progress_bar
from .delays import check_qubits, read_delays, suggest_delays
from .jobs import submit
from .local import is_simulator
from .tomography import MarkovianityTomography

_LOG = logging.getLogger(__name__)
# Aer simulates a layer as one density matrix, so its layers are kept this narrow.
_SIMULATED_QUBITS = 4

Group = tuple[int, ...]


def survey(
    backend: BackendV2,
    qubits: Iterable[int | Sequence[int]] | Literal["pairs"] | None = None,
    delays: Iterable[float] | None = None,
    *,
    alpha: float = 0.01,
    repeats: int = 1,
    sampler: Any = None,
    executor: Executor | None = None,
    **run_options: Any,
) -> Survey:
    """Measure and analyse many qubits or pairs, in parallel layers in which none are adjacent.

    This waits for its jobs, whose IDs it logs. To come back later instead, or to use other
    analysis options, pass the retrieved jobs through `load_all` to `analyze_all`.

    Args:
        backend: The device.
        qubits: Qubits and pairs, such as ``[0, 5, (1, 2)]``; ``"pairs"`` for every coupled pair;
            by default every qubit.
        delays: In seconds, the same for all. By default `suggest_delays` chooses them.
        alpha: The chance allowed of even one false discovery in the whole survey.
        repeats: As for `MarkovianityTomography`.
        sampler: A sampler of your own on this backend, such as one in a session.
        executor: As for `analyze_all`.
        run_options: Such as ``shots`` and ``seed_simulator``.
    """
    Options(alpha)
    edges = sorted({tuple(sorted(edge)) for edge in backend.coupling_map or ()})
    groups = _groups(backend, qubits, edges)
    # A device's target leaves out the qubits that are out of service.
    works = partial(backend.target.instruction_supported, "measure")
    check_qubits(backend, [qubit for group in groups for qubit in group])
    missing = {
        group: "A qubit is out of service."
        for group in groups
        if not all(works((q,)) for q in group)
    }
    if not (groups := [group for group in groups if group not in missing]):
        return Survey((), alpha, missing, tuple(edges))
    if delays is None:
        delays = suggest_delays(
            backend, sorted({qubit for group in groups for qubit in group})
        ).tolist()
    delays = read_delays(delays, max(map(len, groups)))
    experiments = {
        group: MarkovianityTomography(group, delays, backend, repeats=repeats) for group in groups
    }
    layers = _layers(
        groups, edges, _SIMULATED_QUBITS if is_simulator(backend) else backend.num_qubits
    )

    jobs: list[list[Any]] = []
    with progress_bar("Submitting", len(layers)) as bar:
        for layer in layers:
            parallel = ParallelExperiment([experiments[group] for group in layer], backend)
            options = parallel.run_options.__dict__ | run_options
            plan, circuits = experiments[layer[0]]._plan(), parallel._transpiled_circuits()
            jobs.append(
                submit(parallel, plan, circuits, sampler, None, options, sum(map(len, jobs)))
            )
            _LOG.info("Qubits %s are in jobs %s", layer, [job.job_id() for job in jobs[-1]])
            bar.update()

    series: dict[Group | None, Series] = {}
    with progress_bar("Measuring", len(layers)) as bar:
        for layer, layer_jobs in zip(layers, jobs, strict=True):
            try:
                series |= {
                    each.physical_qubits: each for each in collect(list(map(from_job, layer_jobs)))
                }
            except ValueError as error:
                missing |= dict.fromkeys(layer, f"The data could not be analysed: {error}")
            bar.update()
    measured = [series[group] for group in groups if group in series]
    result = (
        analyze_all(measured, alpha=alpha, executor=executor) if measured else Survey((), alpha)
    )
    return replace(result, missing=missing, edges=tuple(edges))


def _groups(backend: BackendV2, qubits: Any, edges: list[Group]) -> list[Group]:
    if isinstance(qubits, str) and qubits != "pairs":
        raise ValueError(f"qubits must be a list, 'pairs' or None, got {qubits!r}")
    chosen = (
        range(backend.num_qubits)
        if qubits is None
        else edges
        if isinstance(qubits, str)
        else qubits
    )
    if not (groups := list(dict.fromkeys(tuple(np.atleast_1d(each).tolist()) for each in chosen))):
        raise ValueError("qubits must name at least one qubit or coupled pair, got none")
    return groups


def _layers(groups: list[Group], edges: list[Group], max_qubits: int) -> list[list[Group]]:
    """Colour the groups so that those in a layer are of one size, and neither meet nor touch."""
    reach = {
        group: {q for edge in edges if set(edge) & set(group) for q in edge} | set(group)
        for group in groups
    }
    conflicts = rx.PyGraph()
    conflicts.add_nodes_from(groups)
    conflicts.add_edges_from_no_data(
        [
            (i, j)
            for (i, a), (j, b) in combinations(enumerate(groups), 2)
            if len(a) != len(b) or reach[a] & set(b)
        ]
    )
    colours = rx.graph_greedy_color(conflicts, strategy=rx.ColoringStrategy.Saturation)
    layers = []
    for colour in sorted(set(colours.values())):
        members = [group for index, group in enumerate(groups) if colours[index] == colour]
        size = max_qubits // len(members[0])
        layers += [members[start : start + size] for start in range(0, len(members), size)]
    return layers

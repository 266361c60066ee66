"""Series from several sources as one for each qubit or pair, with nothing counted twice.

A copy doubles the apparent shots without adding information, so that noise passes for a finding.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..algebra.gates import same_gate
from ..data.series import CountSeries, Series
from .delay_faults import rounded_duration, unify
from .groups import first_rows, group, numbered, occurrence

MIXED_LEVELS = "Only some of the sources tell level 2 apart, so it counts as 1 in all."
# Equal counts at delays this close, relatively, are one measurement written in two ways.
_SAME_DELAYS = 1e-3
# The odds against chance that make a sweep a copy: if all of it recurs, and if only some does.
_ODDS_FOR_ALL, _ODDS_FOR_SOME = 1e3, 1e6


def pool(parts: Sequence[Series]) -> list[Series]:
    """Join the counts that share their qubits, name and gate. Each source is a job of its own."""
    channels: list[Series] = []
    groups: dict[Hashable, list[CountSeries]] = defaultdict(list)
    gates: list[np.ndarray | None] = []
    for part in without_copies(parts):
        if isinstance(part, CountSeries):
            gates.append(part.gate)
            gate = next(k for k, each in enumerate(gates) if same_gate(each, part.gate))
            groups[part.physical_qubits, part.name, part.num_qubits, gate].append(part)
        else:
            channels.append(part)
    alike = (each for parts in groups.values() for each in _by_timing(parts))
    return [*channels, *(each[0] if len(each) == 1 else _joined(each) for each in alike)]


def _by_timing(parts: list[CountSeries]) -> list[list[CountSeries]]:
    """Groups with one duration of the gate, or one artificial detuning.

    A gate of unknown duration fits any, and so do populations. They join a group that has no rival.
    """
    groups: dict[float | None, list[CountSeries]] = defaultdict(list)
    for part in parts:
        if part.gate is not None:
            groups[rounded_duration(part.duration)].append(part)
        else:
            groups[None if set(part.measurements) == {"Z"} else part.osc_freq].append(part)
    return [parts] if len(groups.keys() - {None}) == 1 else list(groups.values())


def without_copies(parts: Sequence[Series]) -> list[Series]:
    """Of the series that hold the very same data, only the one that says most about them."""
    kept: list[Series] = []
    places: dict[bytes, list[int]] = defaultdict(list)
    for part in parts:
        alike = places[_fingerprint(part)]
        place = next((k for k in alike if _is_copy(part, kept[k])), None)
        if place is None:
            alike.append(len(kept))
            kept.append(part)
        else:
            notes = (
                *kept[place].notes,
                *part.notes,
                "The same data were given twice, and count once.",
            )
            kept[place] = replace(
                max(kept[place], part, key=_detail),
                notes=tuple(dict.fromkeys(notes)),
                shuffled=part.shuffled and kept[place].shuffled,
            )
    return kept


def _fingerprint(series: Series) -> bytes:
    """The data of a series, whatever it says of jobs and repeats."""
    if not isinstance(series, CountSeries):
        return repr(series.to_dict()["transfer_matrices"]).encode()
    labels = np.char.add(series.preparations, series.measurements)
    starts = first_rows(group(numbered(series.delays), numbered(labels)))
    return labels[starts].tobytes() + np.add.reduceat(series.counts, starts).tobytes()


def _is_copy(one: Series, other: Series) -> bool:
    """Whether series with one fingerprint could be of the same qubits at the same delays."""
    labels = (one.physical_qubits, other.physical_qubits), (one.name, other.name)
    return (
        not any(first and second and first != second for first, second in labels)
        and same_gate(one.gate, other.gate)
        and len(one.times) == len(other.times)
        and np.allclose(one.times, other.times, rtol=_SAME_DELAYS, atol=0)
    )


def _detail(series: Series) -> tuple[bool, bool, int, bool]:
    jobs = series.jobs if isinstance(series, CountSeries) else ()
    return bool(series.physical_qubits), bool(series.name), len(jobs), any(jobs)


def _joined(parts: list[CountSeries]) -> CountSeries:
    def stacked(field: str) -> np.ndarray:
        return np.concatenate([getattr(part, field) for part in parts])

    sources = np.repeat(np.arange(len(parts)), [len(part.counts) for part in parts])
    preparations, measurements = stacked("preparations"), stacked("measurements")
    labels = group(numbered(preparations), numbered(measurements))
    delays = stacked("delays")
    delays, notes = unify(delays, labels, sources) if parts[0].gate is None else (delays, [])
    with_third = [part.level_counts is not None for part in parts]
    if any(with_third) and not all(with_third):
        notes.append(MIXED_LEVELS)
    settings = group(numbered(delays), labels)
    counts = stacked("level_counts" if all(with_third) else "counts")
    kept = ~find_copies(settings, counts, sources)
    if not kept.all():
        notes.append(copies_note(kept))
    return replace(
        parts[0],
        delays=delays[kept],
        preparations=preparations[kept].tolist(),
        measurements=measurements[kept].tolist(),
        counts=counts[kept],
        level_counts=None,
        duration=next((part.duration for part in parts if part.duration), None),
        osc_freq=next((part.osc_freq for part in parts if part.osc_freq), 0.0),
        jobs=_job_names(stacked("jobs")[kept], sources[kept], settings[kept]),
        repeats=stacked("repeats")[kept].tolist(),
        notes=tuple(dict.fromkeys([*(note for part in parts for note in part.notes), *notes])),
        shuffled=all(part.shuffled for part in parts),
    )


def _job_names(jobs: np.ndarray, sources: np.ndarray, settings: np.ndarray) -> list[str]:
    """Names that keep the files apart, also where each calls its own sweep ``1``."""
    circuits = group(numbered(jobs), settings)
    clashing = set(jobs[sources[first_rows(circuits)][circuits] != sources].tolist())
    names, taken = {}, set(jobs.tolist())
    rows = list(zip(jobs.tolist(), sources.tolist(), strict=True))
    for job, source in dict.fromkeys(rows):
        name = job
        if not job or job in clashing:
            name = f"{job} (file {source})" if job else f"file {source}"
            while name in taken:  # A series that was pooled before has such names already.
                name += "+"
        names[job, source] = name
    return [names[row] for row in rows]


def copies_note(kept: np.ndarray) -> str:
    """What a report says of the circuits that were not kept."""
    return f"The same counts were given twice for {(~kept).sum()} circuit(s), and count once."


def find_copies(
    settings: np.ndarray, counts: np.ndarray, sources: np.ndarray | None = None
) -> np.ndarray:
    """Which circuits are copies of earlier ones.

    Args:
        settings: For each circuit, the group of those with its delay and setting.
        counts: Its counts.
        sources: The file that it came from, if only copies from other files are sought.
    """
    if settings.max() + 1 == len(settings):
        return np.zeros(len(settings), dtype=bool)
    equals = group(settings, *map(numbered, counts.T))
    if sources is None:
        given = np.bincount(equals)
        times_over = np.gcd.reduce(given)
        if times_over > 1 and (np.count_nonzero(counts, axis=1) > 1).any():
            return occurrence(equals) >= given[equals] // times_over
        origins, sweeps = np.arange(len(settings)), occurrence(settings)
    else:
        origins, sweeps = sources, group(sources, occurrence(group(sources, settings)))
    has_rival = origins[first_rows(settings)][settings] != origins
    has_twin = origins[first_rows(equals)][equals] != origins
    chance = np.minimum(1, occurrence(settings) * _chance_of_agreeing(counts))

    copied = np.zeros(len(settings), dtype=bool)
    for sweep in np.unique(sweeps[has_twin]):
        compared = (sweeps == sweep) & has_rival
        if _is_beyond_chance(has_twin[compared].mean(), chance[compared].mean(), compared.sum()):
            copied |= compared & has_twin
    return copied


def _chance_of_agreeing(counts: np.ndarray) -> np.ndarray:
    """The peak of the multinomial distribution, √(2πN) / Π √(2πn), by Stirling's formula."""
    widths = np.where(counts > 0, np.sqrt(2 * np.pi * counts), 1)
    return np.sqrt(2 * np.pi * counts.sum(axis=1).clip(1)) / widths.prod(axis=1)


def _is_beyond_chance(seen: float, expected: float, circuits: int) -> bool:
    """By Hoeffding's bound, a share of twins this high has a chance below exp(−n KL)."""
    if seen <= expected:
        return False
    if seen == 1:
        return bool(-circuits * np.log(expected) > np.log(_ODDS_FOR_ALL))
    divergence = seen * np.log(seen / expected) + (1 - seen) * np.log((1 - seen) / (1 - expected))
    return bool(circuits * divergence > np.log(_ODDS_FOR_SOME))

"""Series from stock ``ProcessTomography`` runs, which record neither delay nor basis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..inference.series import check_size
from .records import Record
from .runs import Run
from .sweeps import BASIS_AXES, BASIS_STATES, Measured, Row, Sweep, label

_PREPARATIONS = {"PauliPreparationBasis": 4, "Pauli6PreparationBasis": 6}
_PAULI_BASES = {*_PREPARATIONS, "PauliMeasurementBasis"}

# The records of one component in one source, by the source's position and the component's path.
Parts = Mapping[tuple[int, tuple[int, ...]], list[Record]]


@dataclass
class _Tomography:
    """One ``ProcessTomography`` run, whose jobs may have been given one by one."""

    sources: list[int]
    path: tuple[int, ...]
    records: list[Record]
    delay: float | None

    def settings(self) -> set[tuple[int, ...]]:
        return {(*each.metadata["p_idx"], *each.metadata["m_idx"]) for each in self.records}

    def highest_state(self) -> int:
        return int(max(max(record.metadata["p_idx"]) for record in self.records))


def stock_qubits(run: Run, record: Record) -> tuple[int, ...] | None:
    """The physical qubits of a stock record, if its experiment or a parent recorded them."""
    metadata = run.metadata
    for index in record.path:
        metadata = metadata["component_metadata"][index] if "component_metadata" in metadata else {}
    if metadata.get("m_qubits") != metadata.get("p_qubits"):
        raise ValueError("ProcessTomography must prepare the qubits that it measures, in one order")
    qubits = metadata.get("m_qubits") or record.qubits or ()
    return tuple(qubits) if len(qubits) == len(record.metadata["m_idx"]) else None


def stock_sweep(
    qubits: tuple[int, ...] | None,
    parts: Parts,
    runs: Sequence[Run],
    delays: Sequence[float] | None,
    preparations: int | None,
) -> Sweep:
    """The series that these parts make. See `load` for ``delays`` and ``preparations``."""
    if other := set().union(*(runs[source].bases for source, _ in parts)) - _PAULI_BASES:
        raise ValueError(f"ProcessTomography must use the Pauli bases, got {min(other)}")
    tomographies = _with_delays(parts, runs, delays)
    sweep = Sweep(qubits)
    for tomography in tomographies:
        states = BASIS_STATES[preparations or _basis_size(tomography, tomographies, runs)]
        if (highest := tomography.highest_state()) >= len(states):
            raise ValueError(f"preparations must cover the index {highest}, got {len(states)}")
        for record in tomography.records:
            metadata = record.metadata
            check_size(len(metadata["m_idx"]), 1)
            if metadata.get("cond_clbits"):
                raise ValueError("ProcessTomography must not be conditional on classical bits")
            time = metadata.get("xval") if delays is None else tomography.delay
            if time is None:
                raise ValueError(
                    "ProcessTomography does not record its delay: pass delays, one for each run"
                )
            setting = label(states, metadata["p_idx"]), label(BASIS_AXES, metadata["m_idx"])
            measured = Measured(float(time), *setting, record.path, tuple(record.counts()))
            sweep.rows.append(Row(measured, tomography.sources[0], record.job, record.batch))
    return sweep


def _with_delays(
    parts: Parts, runs: Sequence[Run], delays: Sequence[float] | None
) -> list[_Tomography]:
    """Whole runs with their delays, which may be given for each run or for each of its jobs."""
    pieces = [
        _Tomography([source], path, list(records), records[0].metadata.get("xval"))
        for (source, path), records in sorted(parts.items())
    ]
    paths = [piece.path for piece in _joined(pieces)]
    bare_jobs = not any(runs[source].metadata for source, _ in parts)
    if bare_jobs and all(paths) and len(set(paths)) == len(paths):
        # The jobs of one batch experiment may come in any order, but its components may not.
        pieces.sort(key=lambda piece: piece.path)
    if delays is None:
        return _joined(pieces)
    delayed = pieces if len(delays) == len(pieces) else _joined(pieces)
    if len(delays) != len(delayed):
        raise ValueError(
            f"delays must hold one delay for each of {len(delayed)} ProcessTomography runs, "
            f"got {len(delays)}"
        )
    for tomography, delay in zip(delayed, delays, strict=True):
        tomography.delay = delay
    return _joined(delayed)


def _joined(pieces: Sequence[_Tomography]) -> list[_Tomography]:
    """Join each piece to the last one of its component and delay, if no setting is in both."""
    whole: list[_Tomography] = []
    latest: dict[object, _Tomography] = {}
    for piece in pieces:
        earlier = latest.get((piece.path, piece.delay))
        if earlier is not None and earlier.settings().isdisjoint(piece.settings()):
            earlier.sources += piece.sources
            earlier.records += piece.records
        else:
            whole.append(_Tomography([*piece.sources], piece.path, [*piece.records], piece.delay))
            latest[piece.path, piece.delay] = whole[-1]
    return whole


def _basis_size(tomography: _Tomography, all_: Sequence[_Tomography], runs: Sequence[Run]) -> int:
    """Whether a run has 4 or 6 states. Index 3 is Y+ among four, and X- among six."""
    if tomography.highest_state() >= 4:
        return 6
    named = runs[tomography.sources[0]].bases & _PREPARATIONS.keys()
    if len(named) == 1:
        return _PREPARATIONS[min(named)]
    with_six = [each for each in all_ if each.highest_state() >= 4]
    # Beside runs with six states, this is one that has lost a job, unless it is exactly a whole
    # run with four and the others were never split.
    width = len(tomography.records[0].metadata["m_idx"])
    whole = len(tomography.settings()) == (4 * len(BASIS_AXES)) ** width
    split = any(len(each.sources) > 1 for each in with_six)
    return 6 if with_six and (split or not whole) else 4

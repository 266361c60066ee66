"""Which records are tomography of which qubits, and the series that they make."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..inference.series import CountSeries
from ..support.encoding import decode_array
from .records import METADATA_KEY, METADATA_VERSION, Record, components, share_shot_noise
from .runs import Run
from .sampled import sampler_notes
from .stock import stock_qubits, stock_sweep
from .sweeps import BASIS_STATES as BASIS_STATES
from .sweeps import GIVEN_TWICE, Measured, Row, Sweep

SHARED_NOISE = (
    "All circuits drew the same random numbers, as they do when the runtime's local sampler is "
    "seeded, so p-values and error bars are not valid. Run with backend_run=True, or unseeded."
)


def collect(
    runs: Sequence[Run], delays: Sequence[float] | None = None, preparations: int | None = None
) -> list[CountSeries]:
    """Every tomography series in these runs. See `load` for the arguments."""
    notes = [note for run in runs for note in run.notes]
    own: dict[Any, Sweep] = {}
    stock: dict[Any, dict[Any, list[Record]]] = defaultdict(lambda: defaultdict(list))
    stock_seen: set[tuple[Any, ...]] = set()
    for source, run in enumerate(runs):
        if share_shot_noise(run.records):
            notes.append(SHARED_NOISE)
        for record in components(run.records):
            if METADATA_KEY in record.metadata:
                _add_own(own, record, source)
            elif "p_idx" in record.metadata and "m_idx" in record.metadata:
                # A copy must go before the runs are counted and matched to ``delays``.
                identity = _stock_identity(record)
                if record.job and identity in stock_seen:
                    notes.append(GIVEN_TWICE)
                else:
                    stock[stock_qubits(run, record)][source, record.path].append(record)
                stock_seen.add(identity)
    if delays is not None and own and not stock:
        raise ValueError("delays is only for ProcessTomography runs: these data record their own")

    sweeps = [own[key] for key in sorted(own)]
    for qubits, parts in stock.items():
        sweeps.append(stock_sweep(qubits, parts, runs, delays, preparations))
    if not sweeps:
        raise ValueError(" ".join([_nothing_found(runs), *notes]))
    return [sweep.series(notes) for sweep in sweeps]


def plain_records(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """The counts of our own circuits as records for JSON, which `load_all` reads back."""
    records = []
    for record in (each for run in runs for each in components(run.records)):
        if METADATA_KEY in record.metadata:
            width = len(record.metadata["clbits"])
            counts = {f"{k:0{width}b}": int(count) for k, count in enumerate(record.counts())}
            origin = {"job_id": record.job, "batch": record.batch}
            records.append({"metadata": record.metadata, "counts": counts, **origin})
    return records


def _stock_identity(record: Record) -> tuple[Any, ...]:
    metadata = record.metadata
    setting = tuple(metadata["p_idx"]), tuple(metadata["m_idx"])
    return record.job, record.path, metadata.get("xval"), setting, tuple(record.counts())


def _nothing_found(runs: Sequence[Run]) -> str:
    records = [record for run in runs for record in run.records]
    if not records:
        return "the data hold no results."
    if any(record.get("metadata") for record in records):
        return "the data hold no process tomography."
    return "the data hold no process tomography, or came back without their circuits' metadata."


def _add_own(sweeps: dict[Any, Sweep], record: Record, source: int) -> None:
    about: Mapping[str, Any] = record.metadata[METADATA_KEY]
    if about["version"] > METADATA_VERSION:
        raise ValueError(
            f"the circuits have metadata version {about['version']}: upgrade qiskit-tdmarkov"
        )
    qubits = tuple(map(int, about["qubits"]))
    held = sorted(about["neighbours"].items())
    neighbours = ", ".join(f"{qubit} in {state}" for qubit, state in held)
    block = about.get("block")
    # Blocks with one unitary, such as XX and XY4, are still different experiments.
    key = (record.path, qubits, neighbours, block["digest"] if block else "")
    if key not in sweeps:
        notes = [f"Neighbours were prepared: {neighbours}."] if neighbours else []
        sweeps[key] = Sweep(qubits, notes=notes, shuffled=True)
        if block:
            gate, duration = decode_array(block["gate"]), block["duration"]
            sweeps[key].block = {"gate": gate, "duration": duration, "name": block["name"]}
    sweep = sweeps[key]

    time, circuit = float(record.metadata["xval"]), (int(about["circuit"]),)
    measured = Measured(time, about["prep"], about["meas"], circuit, tuple(record.counts()))
    batch = about.get("batch", record.batch)
    sweep.rows.append(Row(measured, source, record.job, batch, f"repeat {int(about['repeat'])}"))
    sweep.planned = max(sweep.planned, int(about["settings"]))
    # Version 1 ran the delays in ascending order, and did not record the sampler.
    sweep.shuffled &= bool(about.get("shuffled", False))
    sweep.notes += sampler_notes(about.get("sampler", ()))

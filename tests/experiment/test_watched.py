"""Results reach the right circuit and qubit, however a service returns them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit_experiments.framework import ExperimentData, ExperimentEncoder, ParallelExperiment

import qiskit_tdmarkov as tdm
from tests.experiment.stand_ins import DELAYS, Vendor, bare, decays_rightly


def run(backend, qubits=(0, 2)):
    parts = [tdm.MarkovianityTomography([qubit], DELAYS) for qubit in qubits]
    return ParallelExperiment(parts, backend).run(analysis=None, shots=900).block_for_results()


def labelled(label):
    """Results in reverse order, which only their label can put right."""

    def report(circuits, tallies):
        entries = bare(circuits, tallies)
        for entry, circuit in zip(entries, circuits, strict=True):
            label(entry, circuit)
        return entries[::-1]

    return report


LAYOUTS = {
    "no header": bare,
    "integers": lambda _, tallies: [{"data": {"counts": each}} for each in tallies],
    "shots only": lambda _, tallies: [
        {"data": {"memory": [hex(k) for k, n in each.items() for _ in range(n)]}}
        for each in tallies
    ],
    "in the data": labelled(lambda entry, c: entry["data"].update(metadata=c.metadata)),
    "as text": labelled(lambda entry, c: entry.update(header={"metadata": json.dumps(c.metadata)})),
    "name only": labelled(lambda entry, c: entry.update(header={"name": c.name})),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_vendors_results_are_matched_to_their_circuits(layout):
    data = run(Vendor(LAYOUTS[layout]))
    found = tdm.load_all(data.data())
    assert [decays_rightly(each) for each in found] == [True, True]
    assert tdm.load_all(data.jobs()) == found


def test_results_that_cannot_be_matched_are_not_guessed():
    data = run(Vendor(lambda *results: bare(*results)[1:]))
    with pytest.raises(ValueError, match=r"far-1 .* 47 results for 48 circuits"):
        tdm.load_all(data.jobs())


def test_a_circuit_that_failed_costs_only_itself():
    failed = {"success": False, "data": {}}
    series = tdm.load(run(Vendor(lambda *results: [failed, *bare(*results)[1:]]), [1]))
    assert decays_rightly(series)
    assert "missing for 1 of 48" in series.notes[-1]


def test_registers_and_batches_read_alike_in_every_form(cloud):
    cloud.batches = 3
    data = run(cloud.device)
    found = tdm.load_all(data)
    assert [decays_rightly(each) for each in found] == [True, True]
    assert set(found[0].jobs) == {f"paid-0, batch {k}" for k in (1, 2, 3)}
    assert data.data(0)["metadata"]["composite_metadata"][0]["tdmarkov"]["batch"] == 3

    Path("data.json").write_text(json.dumps(data, cls=ExperimentEncoder))
    retrieved = ExperimentData()
    retrieved.add_jobs([cloud.job("paid-0")])
    for source in ("data.json", cloud.job("paid-0"), retrieved.block_for_results()):
        assert tdm.load_all(source) == found

    Path("download.json").write_text(cloud.downloads["paid-0"])
    for stored, live in zip(tdm.load_all("download.json"), found, strict=True):
        np.testing.assert_array_equal(stored.counts, live.counts)
        assert [job.replace("download.json", "paid-0") for job in stored.jobs] == list(live.jobs)
    both = tdm.load([data, "download.json"], qubits=[2])
    assert both.counts.sum() == 48 * 900
    assert "count once" in both.notes[0]


def test_a_failed_poll_is_not_a_failed_job(cloud):
    cloud.polls["paid-0"] = ["QUEUED", *[ConnectionError("reset")] * 6, "RUNNING", TimeoutError()]
    series = tdm.load(run(cloud.device, [3]).data())
    assert decays_rightly(series)
    assert set(series.jobs) == {"paid-0"}


def test_a_job_that_was_given_up_is_read_once_the_service_is_back(cloud):
    cloud.polls["paid-0"] = [ConnectionError("reset")] * 100
    data = run(cloud.device, [3])
    with pytest.raises(ConnectionError, match="paid-0 cannot be reached"):
        tdm.load(data.jobs())
    cloud.polls.clear()
    assert decays_rightly(tdm.load(data))


def test_python_exits_on_ctrl_c_while_a_job_is_queued():
    script = """
import qiskit_tdmarkov as tdm
from tests.experiment.stand_ins import DELAYS, Cloud
cloud = Cloud()
cloud.polls["paid-0"] = ["QUEUED"] * 1000
tdm.MarkovianityTomography([0], DELAYS).run(cloud.device, shots=1)
raise KeyboardInterrupt
"""
    pytest.importorskip("qiskit_ibm_runtime.executor_sampler")
    root = Path(__file__).parents[2]
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=root, capture_output=True, text=True, timeout=90
    )
    assert "Job paid-0 goes on" in ended.stderr

import json
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, PrimitiveResult
from qiskit_experiments.framework import (
    BatchExperiment,
    ExperimentData,
    ExperimentDecoder,
    ExperimentEncoder,
)
from qiskit_experiments.library import ProcessTomography
from qiskit_experiments.library.tomography import basis
from qiskit_ibm_runtime import RuntimeEncoder, SamplerV2

import qiskit_tdmarkov as tdm
from tests import systems as s

BACKEND = tdm.ProcessSimulator.from_lindbladian(s.idle_generator(), readout_error=0.02)
TIMES = s.TIMES[::2]


@pytest.fixture(scope="module")
def data():
    experiment = tdm.MarkovianityTomography([2], TIMES, repeats=2)
    return experiment.run(BACKEND, shots=1000, seed_simulator=0).block_for_results()


def written(tmp_path, value, encoder=json.JSONEncoder):
    path = tmp_path / "stored.json"
    path.write_text(json.dumps(value, cls=encoder))
    return path


def is_right(series):
    report = tdm.analyze(series)
    return (
        report.verdict == "time_independent"
        and s.pull(report.parameters["detuning"], s.DETUNING) < 4
    )


def test_every_form_of_the_same_results_gives_one_series(data, tmp_path):
    series, records = tdm.load(data), data.data()
    random.Random(0).shuffle(records)
    assert is_right(series)
    assert tdm.load(written(tmp_path, data, ExperimentEncoder)) == series
    assert tdm.load(written(tmp_path, records, ExperimentEncoder)) == series
    assert tdm.load(records) == series
    assert tdm.load(data.jobs()) == tdm.load([job.result() for job in data.jobs()]) == series


def test_decoded_data_keep_their_report_and_can_be_analysed_again(data):
    decoded = json.loads(json.dumps(data, cls=ExperimentEncoder), cls=ExperimentDecoder)
    report = data.artifacts("report").data
    assert decoded.artifacts("report").data == report
    again = tdm.MarkovianityAnalysis().run(decoded, replace_results=True, plot=False)
    assert again.block_for_results().artifacts("report").data == report


def test_jobs_with_no_experiment_attached(data):
    bare = ExperimentData()
    bare.add_jobs(data.jobs())
    analysed = tdm.MarkovianityAnalysis().run(bare, plot=False).block_for_results()
    assert analysed.artifacts("report").data == data.artifacts("report").data
    assert analysed.analysis_results("T1", dataframe=True).components.iloc[0][0].index == 2


@pytest.mark.parametrize(
    "make", [lambda: SamplerV2(BACKEND), lambda: BackendSamplerV2(backend=BACKEND)]
)
def test_sampler_results_live_and_stored(make, tmp_path):
    data = tdm.MarkovianityTomography([1, 0], [1e-5]).run(sampler=make(), analysis=None, shots=30)
    result, expected = data.block_for_results().jobs()[0].result(), tdm.load(data).counts
    np.testing.assert_array_equal(tdm.load(result).counts, expected)
    for value in (PrimitiveResult(list(result)), list(result), [PrimitiveResult(list(result))]):
        np.testing.assert_array_equal(
            tdm.load(written(tmp_path, value, RuntimeEncoder)).counts, expected
        )


def test_a_failed_job_is_named_and_the_rest_is_analysed():
    experiment = tdm.MarkovianityTomography([0], TIMES, BACKEND)
    good = BACKEND.run(experiment._transpiled_circuits()[6:], seed_simulator=0)
    unknown = QuantumCircuit(1)
    unknown.append(QuantumCircuit(1, name="unknown").to_gate(), [0])
    failed = BACKEND.run(unknown)
    data = ExperimentData(experiment=experiment)
    data.add_jobs([good, failed])
    analysed = experiment.analysis.run(data.block_for_results(), plot=False).block_for_results()
    for series in (tdm.load([good, failed]), analysed.artifacts("report").data.series):
        assert failed.job_id() in series.notes[0]
        assert "missing for 6 of 72 settings" in series.notes[1]
        assert is_right(series)
    with pytest.raises(ValueError, match=f"no results. Job {failed.job_id()} failed"):
        tdm.load(failed)


def stock(delay, metadata=None, **options):
    circuit = QuantumCircuit(1, metadata=metadata or {})
    circuit.delay(delay, 0, unit="s")
    return ProcessTomography(circuit, physical_qubits=[3], **options)


def run(experiment, seed=0):
    return experiment.run(
        BACKEND, analysis=None, backend_run=True, seed_simulator=seed
    ).block_for_results()


@pytest.mark.parametrize("states", [basis.PauliPreparationBasis(), basis.Pauli6PreparationBasis()])
def test_stock_runs_with_their_delays(states, tmp_path):
    runs = [run(stock(t, preparation_basis=states), k) for k, t in enumerate(TIMES)]
    series = tdm.load(runs, delays=TIMES)
    assert is_right(series)
    assert series.physical_qubits == (3,)
    assert tdm.load(written(tmp_path, runs, ExperimentEncoder), delays=TIMES) == series
    with pytest.raises(ValueError, match="pass delays"):
        tdm.load(runs)
    with pytest.raises(ValueError, match="each of 6 ProcessTomography runs, got 2"):
        tdm.load(runs, delays=TIMES[:2])


def test_a_batch_of_stock_runs_through_the_analysis():
    data = run(BatchExperiment([stock(t, {"xval": t}) for t in TIMES]))
    analysed = tdm.MarkovianityAnalysis().run(data, delays=TIMES, plot=False).block_for_results()
    assert analysed.artifacts("report").data.series == tdm.load(data)
    assert is_right(tdm.load(data))


def test_six_states_are_known_even_when_their_indices_do_not_show_it():
    data = run(
        stock(0, preparation_basis=basis.Pauli6PreparationBasis(), basis_indices=[([3], [1])])
    )
    assert tdm.load(data, delays=[0]).preparations == ("X-",)
    assert tdm.load(data.data(), delays=[0], preparations=6).preparations == ("X-",)


def test_a_custom_basis_is_refused(tmp_path):
    custom = basis.LocalPreparationBasis("mine", basis.PauliPreparationBasis()._instructions[::-1])
    with pytest.raises(ValueError, match="Pauli bases, got LocalPreparationBasis"):
        tdm.load(run(stock(0, preparation_basis=custom)), delays=[0])


def test_a_file_is_never_evaluated(data, tmp_path):
    marker = tmp_path / "marker"
    call = {
        "class": {"__type__": "type", "__value__": {"module": "os", "name": "mkdir"}},
        "settings": {"path": str(marker)},
    }
    stored = json.loads(json.dumps(data, cls=ExperimentEncoder))
    stored["__value__"]["settings"]["_experiment"] = {"__type__": "object", "__value__": call}
    assert tdm.load(written(tmp_path, stored)) == tdm.load(data)
    assert not marker.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1,', "line 1: the JSON is cut off"),
        ('{"a": 1}', "holds no experiment data"),
        ('{"pub_results": [1]}', "malformed"),
        ("[]", "no results"),
    ],
)
def test_bad_json(tmp_path, text, cause):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(ValueError, match=f"bad.json: .*{cause}"):
        tdm.load(tmp_path / "bad.json")


def test_unclassified_results_are_refused(data):
    with pytest.raises(ValueError, match="meas_level=2"):
        tdm.load([{"metadata": data.data(0)["metadata"], "meas_level": 1, "memory": [[0.1, 0.2]]}])

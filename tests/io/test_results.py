import base64
import json
import random
from datetime import datetime
from pathlib import Path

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
from qiskit_ibm_runtime.execution_span import ExecutionSpans, SliceSpan

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.io.results.collecting import plain_records
from qiskit_tdmarkov.io.results.runs import Run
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


def test_a_result_saved_as_json(data, tmp_path):
    path = tmp_path / "results.json"
    path.write_text(json.dumps([job.result().to_dict() for job in data.jobs()], default=str))
    assert tdm.load(path) == tdm.load(data)


@pytest.fixture(scope="module")
def pair():
    experiment = tdm.MarkovianityTomography([0, 1], [1e-5])
    return experiment.run(BACKEND, analysis=None, shots=20).block_for_results().data()


def recounted(records, key=lambda bits: bits, value=lambda count: count):
    return [
        each | {"counts": {key(bits): value(count) for bits, count in each["counts"].items()}}
        for each in records
    ]


@pytest.mark.parametrize("key", [lambda bits: int(bits, 2), int, lambda bits: bin(int(bits, 2))])
def test_outcomes_as_numbers(pair, key, tmp_path):
    records = recounted(pair, key)
    assert tdm.load(records) == tdm.load(written(tmp_path, records)) == tdm.load(pair)


def test_leakage_is_not_taken_for_a_number(data, pair):
    for records in (data.data(), pair):
        series = tdm.load(recounted(records, lambda bits: bits.replace("1", "2")))
        assert np.array_equal(series.counts, tdm.load(records).counts)
        never_read = [1] if series.num_qubits == 1 else [1, 3, 4, 5, 7]
        assert not series.level_counts[:, never_read].any()
        with pytest.raises(ValueError, match="0, 1 and, for leakage, 2"):
            tdm.load(recounted(records, lambda bits: bits.replace("1", "7")))


def test_a_three_level_discriminator_keeps_each_outcome_of_a_pair(pair):
    counts = {"00": 50, "01": 7, "02": 3, "20": 2, "12": 1}
    records = [each | {"counts": counts} for each in pair]
    records[0]["counts"] = {"00": 60, "10": 3}
    series = tdm.load(records)
    assert set(map(tuple, series.level_counts.tolist())) == {
        (50, 7, 3, 0, 0, 1, 2, 0, 0),
        (60, 0, 0, 3, 0, 0, 0, 0, 0),
    }
    assert tdm.load(plain_records([Run(records)])) == series


def test_a_job_that_reads_two_levels_does_not_pass_for_one_without_leakage(pair):
    leaky = [each | {"counts": {"00": 50, "02": 3}, "job_id": "other"} for each in pair]
    series = tdm.load([*pair, *leaky])
    assert series.level_counts is None
    assert "Only some of the sources" in series.notes[0]


@pytest.mark.parametrize("value", [lambda n: n / 1000, lambda n: n * 1.03 - 15, lambda n: n - 50])
def test_mitigated_counts_are_refused(data, value):
    with pytest.raises(ValueError, match="give the raw counts"):
        tdm.load(recounted(data.data(), value=value))


def test_quasi_probabilities_are_refused_but_rounding_dust_is_not(data):
    with pytest.raises(ValueError, match="give the raw counts"):
        tdm.load([{"metadata": data.data(0)["metadata"], "quasi_dists": {0: 1.01, 1: -0.01}}])
    assert tdm.load(recounted(data.data(), value=lambda n: n / 49 * 49)) == tdm.load(data)


def test_a_job_given_twice_counts_once(data):
    nameless = [each | {"job_id": None} for each in data.data()]
    twice = [
        data.jobs() * 2,
        [data, data.jobs()[0]],
        data.data() * 2,
        nameless * 2,
        [data, nameless[:72]],
    ]
    for source in twice:
        series = tdm.load(source)
        assert series.counts.sum() == tdm.load(data).counts.sum()
        assert series.notes == ("Some results were given more than once, and count once.",)


@pytest.mark.parametrize("max_circuits", [5, 12])
def test_stock_runs_with_six_states_split_over_jobs(max_circuits):
    runs = []
    for seed, time in enumerate(TIMES[:3]):
        experiment = stock(time, preparation_basis=basis.Pauli6PreparationBasis())
        experiment.set_experiment_options(max_circuits=max_circuits)
        runs.append(run(experiment, seed))
    whole, jobs = tdm.load(runs, delays=TIMES[:3]), [job for each in runs for job in each.jobs()]
    for delays in (TIMES[:3], np.repeat(TIMES[:3], len(jobs) // 3)):
        series = tdm.load(jobs, delays=delays)
        assert series.preparations == whole.preparations
        np.testing.assert_array_equal(series.counts, whole.counts)
    # Without its last job, the third run no longer shows that it has six states.
    assert tdm.load(jobs[:-1], delays=TIMES[:3]).preparations.count("X-") == 9


def test_the_services_json_with_twirled_readout_and_an_earlier_schema(data, tmp_path):
    def tensor(*bits):
        packed = np.packbits(bits, bitorder="little").tobytes()
        return {"data": base64.b64encode(packed).decode(), "shape": [2, 2, 1], "dtype": "bool"}

    about = {
        "circuits_metadata": [data.data(0)["metadata"]],
        "options": {"twirling": {"enable_measure": True}},
    }
    registers = {"measurement_flips.c": tensor(1, 1, 0, 0), "c": tensor(0, 0, 1, 0)}
    stored = {
        "schema_version": "v1.0",
        "data": [{"results": registers}],
        "passthrough_data": {"post_processor": about},
    }
    series = tdm.load(written(tmp_path, stored))
    assert series.counts.tolist() == [[1, 3]]
    assert "measurement twirling" in series.notes[0]
    registers["c"]["shape"] = [10**6, 10**6, 1]
    with pytest.raises(ValueError, match="at most"):
        tdm.load(written(tmp_path, stored))


def test_the_server_side_samplers_spans_are_batches(tmp_path):
    experiment = tdm.MarkovianityTomography([0], [1e-5])
    data = experiment.run(sampler=BackendSamplerV2(backend=BACKEND), analysis=None, shots=5)
    spans = [
        SliceSpan(start, start, {k: ((5,), slice(0, 5)) for k in circuits})
        for start, circuits in (
            (datetime(2026, 1, 2), range(4)),
            (datetime(2026, 1, 1), range(4, 24)),
        )
    ]
    metadata = {"execution": {"execution_spans": ExecutionSpans(spans)}}
    result = PrimitiveResult(list(data.block_for_results().jobs()[0].result()), metadata)
    for source in (result, written(tmp_path, result, RuntimeEncoder)):
        assert (
            sorted(job[-7:] for job in tdm.load(source).jobs) == ["batch 1"] * 20 + ["batch 2"] * 4
        )


def test_circuit_metadata_of_both_versions():
    samples = Path(__file__).parents[1] / "samples"
    assert not tdm.load(samples / "records.json").shuffled
    series = tdm.load(samples / "records-version-2.json")
    assert series.shuffled
    assert series.counts.sum() == 24 * 100
    assert set(series.jobs) == {"paid-0, batch 1", "paid-0, batch 2"}
    assert "reset off" in series.notes[0]

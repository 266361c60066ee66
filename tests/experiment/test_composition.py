import json

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_experiments import framework
from qiskit_experiments.framework import BatchExperiment, ExperimentData, ParallelExperiment
from qiskit_experiments.library import T1
from qiskit_ibm_runtime import SamplerV2

import qiskit_tdmarkov as tdm
from tests import systems as s
from tests.experiment.odd_qubits import EXPECTED, simulator
from tests.experiment.stand_ins import DELAYS, Vendor, decays_rightly, t1_of


def component(qubit, times=s.TIMES, **options):
    experiment = tdm.MarkovianityTomography([qubit], times, **options)
    experiment.analysis.set_options(plot=False)
    return experiment


def verdicts(data):
    found = data.analysis_results(dataframe=True)
    own = {
        row.components[0].index: row.value for row in found.itertuples() if row.name == "verdict"
    }
    return own | {q: v for child in data.child_data() for q, v in verdicts(child).items()}


@pytest.fixture(scope="module", params=[True, False], ids=["flat", "nested"])
def composite(request):
    parallel = ParallelExperiment(
        [component(2), T1([6], 3 * s.TIMES), component(0, neighbours={1: "1"})],
        flatten_results=request.param,
    )
    batch = BatchExperiment([parallel, component(4)], flatten_results=request.param)
    return batch.run(
        simulator(), backend_run=True, shots=4000, seed_simulator=0
    ).block_for_results()


def test_each_component_gets_its_own_result(composite):
    assert verdicts(composite) == EXPECTED
    holder = composite.child_data(0).child_data(1) if composite.child_data() else composite
    assert any(
        s.pull(each, s.T1) < 4 for each in holder.analysis_results("T1", dataframe=True).value
    )


def test_composite_data_reads_the_same_live_stored_and_through_the_analysis(composite, tmp_path):
    path = tmp_path / "data.json"
    path.write_text(json.dumps(composite, cls=framework.ExperimentEncoder))
    assert tdm.load_all(path) == tdm.load_all(composite)
    holder = composite.child_data(1) if composite.child_data() else composite
    [report] = [
        each.data
        for each in holder.artifacts()
        if each.name == "report" and each.device_components[0].index == 4
    ]
    assert tdm.analyze(tdm.load(path, qubits=[4])) == report
    with pytest.raises(ValueError, match=r"3 series, on qubits \[2\], \[0\], \[4\]"):
        tdm.load(path)

    fresh = ExperimentData()
    fresh.add_data(composite.data())
    assert (
        verdicts(tdm.MarkovianityAnalysis().run(fresh, plot=False).block_for_results()) == EXPECTED
    )


def test_unusable_data_come_back_as_a_visible_result():
    parallel = ParallelExperiment([component(0), component(2, s.TIMES[:2])])
    data = parallel.run(simulator(), backend_run=True, analysis=None).block_for_results()
    for record in data.data():
        record["metadata"]["composite_metadata"][0] = {}
    results = (
        parallel.analysis.run(data).block_for_results().analysis_results("verdict", dataframe=True)
    )
    assert list(results.value) == ["inconclusive"] * 2
    assert list(results.quality) == ["bad"] * 2
    assert "no process tomography" in results.reason.iloc[0]
    assert "Fewer than 3 delays" in results.reason.iloc[1]


def test_a_component_that_is_handed_anothers_data_says_so():
    batch = BatchExperiment([component(0), component(4)])
    whole = batch.run(simulator(), backend_run=True, analysis=None).block_for_results()
    part = ExperimentData(experiment=batch)
    part.add_data([each for each in whole.data() if each["metadata"]["composite_index"] == [1]])
    results = (
        batch.analysis.run(part).block_for_results().analysis_results("verdict", dataframe=True)
    )
    assert set(results.value) == {"inconclusive"}
    assert "is a job missing" in results.reason.iloc[0]


@pytest.mark.parametrize(("backend", "shared"), [(AerSimulator(), True), (simulator(), False)])
def test_the_default_route_of_a_composite_shares_its_noise_and_is_flagged(backend, shared, recwarn):
    pytest.importorskip("qiskit_ibm_runtime.executor_sampler")  # Earlier samplers lack the fault.
    data = ParallelExperiment([component(0, s.TIMES[:4])]).run(backend, shots=500, seed_simulator=3)
    quality = data.block_for_results().analysis_results("verdict", dataframe=True).quality.iloc[0]
    assert any("same random numbers" in str(each.message) for each in recwarn) == shared
    assert quality == ("bad" if shared else "good")


def test_a_composite_on_ibm_gives_each_qubit_its_own_counts_and_the_samplers_note(cloud):
    sampler = SamplerV2(cloud.device, {"dynamical_decoupling": {"enable": True}})
    nested = BatchExperiment([ParallelExperiment([component(0, DELAYS), component(4, DELAYS)])])
    with pytest.warns(UserWarning, match="decoupling"):
        data = nested.run(sampler=sampler, shots=900, job_tags=["mine"]).block_for_results()
    reports = [each.data for each in data.artifacts("report")]
    assert ["decoupling" in each.notes[0] for each in reports] == [True, True]
    assert cloud.requests[0]["job_tags"] == ["mine"]

    data = nested.run(cloud.device, shots=900).block_for_results()
    assert [decays_rightly(each.data.series) for each in data.artifacts("report")] == [True, True]


@pytest.mark.parametrize("kind", [ParallelExperiment, BatchExperiment])
def test_a_composite_drops_no_option(cloud, kind):
    with pytest.raises(ValueError, match="dry_run"):
        kind([T1([2], DELAYS), component(0, DELAYS)], cloud.device).run(dry_run=True)
    assert not cloud.requests


def test_a_composite_really_runs_another_vendor_and_is_left_as_it_was():
    vendor = Vendor()
    both = ParallelExperiment([component(0, DELAYS), T1([2], np.linspace(0, 4e-4, 9))], vendor)
    both.set_run_options(shots=900)
    data = both.run().block_for_results()
    assert len(vendor.requests) == 1
    assert "_run_jobs" not in vars(both)
    results = data.analysis_results("T1", dataframe=True)
    assert all(
        s.pull(row.value, t1_of(row.components[0].index)) < 4 for row in results.itertuples()
    )
    assert len(results) == 2


def test_separate_jobs_keep_their_own_splitting(cloud):
    batch = BatchExperiment([T1([2], DELAYS), component(0, DELAYS, repeats=2)], cloud.device)
    batch.set_experiment_options(separate_jobs=True)
    series = tdm.load(batch.run(analysis=None, shots=400).block_for_results())
    assert [each["circuits"] for each in cloud.requests] == [4, 48, 48]
    assert decays_rightly(series)


def test_repeats_within_one_job_stay_apart(cloud):
    parallel = ParallelExperiment([component(0, DELAYS, repeats=2)], cloud.device)
    series = tdm.load(parallel.run(analysis=None, shots=10).block_for_results())
    assert series.repeats == (0, 1) * 48


def test_a_qubit_and_a_pair_idle_together(manila):
    parts = [component(0, DELAYS, repeats=2), tdm.MarkovianityTomography([2, 3], DELAYS)]
    for circuit in ParallelExperiment(parts, manila).circuits():
        assert len({each["xval"] for each in circuit.metadata["composite_metadata"]}) == 1

import json
from operator import itemgetter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import ExperimentDecoder, ExperimentEncoder
from qiskit_experiments.library import ProcessTomography
from qiskit_ibm_runtime.fake_provider.local_runtime_job import LocalRuntimeJob

import qiskit_tdmarkov as tdm
from tests import systems as s

Experiment = tdm.MarkovianityTomography


def test_a_fake_device_gives_its_own_lifetimes(manila):
    experiment = Experiment([3], np.linspace(0, 150e-6, 11))
    data = experiment.run(manila, shots=4000, seed_simulator=11).block_for_results()
    results = data.analysis_results(dataframe=True).set_index("name")
    assert results.value["verdict"] == "time_independent"
    assert s.pull(results.value["T1"], manila.qubit_properties(3).t1) < 3
    assert s.pull(results.value["T2"], manila.qubit_properties(3).t2) < 3
    assert (results.unit["T1"], results.unit["detuning"]) == ("s", "Hz")
    assert set(results.quality) == {"good"}
    assert data.backend_name == "fake_manila"
    assert data.artifacts("report").data.parameters["T1"].n == results.value["T1"].n
    assert len(data.figure(0).figure.axes) > 1


@pytest.mark.parametrize("preparations", [4, 6])
def test_labels_mean_what_the_circuits_do(preparations):
    experiment = Experiment([1, 0], [1e-6], preparations=preparations)
    series = tdm.load(experiment.run(AerSimulator(), analysis=None, shots=20).block_for_results())
    assert len(series.delays) == 2 * (3 * preparations) ** 2
    for prep, meas, counts in zip(
        series.preparations, series.measurements, series.counts, strict=True
    ):
        if prep[::2] == meas:
            assert counts[int(prep[1::2].replace("+", "0").replace("-", "1"), 2)] == 20


def test_delays_are_rounded_and_get_a_reference(manila):
    circuits = Experiment([0], [3e-6, 1e-6], manila).circuits()
    played = {
        (item.operation.duration, each.metadata["xval"])
        for each in circuits
        for item in each
        if item.name == "delay"
    }
    assert played == {(ticks, ticks * manila.dt) for ticks in (0, 4496, 13504)}


def test_the_fast_transpiler_agrees_with_the_frameworks(manila):
    experiment = Experiment([3, 2], [1e-6, 5e-6], manila, neighbours={4: "+"})
    assert experiment._transpiled_circuits() == super(Experiment, experiment)._transpiled_circuits()


def test_settings_have_the_indices_of_stock_tomography():
    ours = [each.metadata for each in Experiment([0, 1], [1e-6]).circuits()]
    ours = sorted((each for each in ours if each["xval"]), key=itemgetter("p_idx", "m_idx"))
    stock = [each.metadata for each in ProcessTomography(QuantumCircuit(2)).circuits()]
    assert [{key: each[key] for key in stock[0]} for each in ours] == stock


def test_delays_that_round_alike_are_repeats_with_a_warning(manila):
    with pytest.warns(UserWarning, match="round to 999.1 ns"):
        data = Experiment([0], [1e-6, 1.0001e-6, 2e-6]).run(manila, analysis=None, shots=10)
    series = tdm.load(data.block_for_results())
    assert series.counts.sum(axis=1).tolist() == [10] * 48
    assert series.repeats == (0,) * 12 + (0, 1) * 12 + (0,) * 12
    assert series.shuffled


@pytest.mark.parametrize("route", [{}, {"backend_run": True}])
def test_seeded_runs_repeat_and_each_circuit_and_job_has_its_own_noise(route):
    def run():
        data = Experiment([0], s.TIMES, repeats=2).run(
            AerSimulator(), analysis=None, seed_simulator=5, **route
        )
        series = tdm.load(data.block_for_results())
        even = (np.array(series.preparations) == "Z+") & (np.array(series.measurements) == "X")
        return sorted(series.counts[even, 0])

    first = run()
    assert first == run()
    assert len(set(first)) > 15


def test_an_explicit_route_is_respected(manila):
    experiment = Experiment([0], [1e-6])
    sampled = experiment.run(sampler=BackendSamplerV2(backend=manila), analysis=None, shots=5)
    default = experiment.run(AerSimulator(), backend_run=False, analysis=None, shots=5)
    assert len(sampled.block_for_results().data(0)["memory"]) == 5
    assert isinstance(default.block_for_results().jobs()[0], LocalRuntimeJob)


@pytest.mark.parametrize(
    ("qubits", "delays", "options", "cause"),
    [
        ([0], [], {}, "delays must"),
        ([0], [0], {}, "above zero"),
        ([0], 1e-6, {}, "list of times"),
        ([0], [1e-6, -1e-6], {}, "not negative"),
        ([0], [1e-6, np.nan], {}, "finite"),
        ([0], [10, 20], {}, "multiply by 1e-6"),
        ([0], [1e-12], {}, "rounds to zero"),
        ([0], np.linspace(0, 1e-4, 6000), {}, "number of delays"),
        ([0, 0], [1e-6], {}, "repeated"),
        ([0, 1, 2], [1e-6], {}, "number of qubits"),
        ([], [1e-6], {}, "number of qubits"),
        (0, [1e-6], {}, "list of qubit"),
        ([9], [1e-6], {}, "from 0 to 4"),
        ([0], [1e-6], {"preparations": 5}, "4 or 6"),
        ([0], [1e-6], {"repeats": 0}, "repeats"),
        ([0], [1e-6], {"neighbours": {0: "+"}}, "repeated"),
        ([0], [1e-6], {"neighbours": {1: "x"}}, "neighbours"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(manila, qubits, delays, options, cause):
    with pytest.raises(ValueError, match=cause):
        Experiment(qubits, delays, **options).run(manila)


@pytest.mark.parametrize(
    ("options", "cause"), [({"shots": 0}, "shots"), ({"meas_level": 1}, "meas_level")]
)
def test_bad_run_options(manila, options, cause):
    with pytest.raises(ValueError, match=cause):
        Experiment([0], [1e-6]).run(manila, **options)


def test_the_config_round_trips(tmp_path):
    experiment = Experiment(
        np.array([2]), (k * 1e-6 for k in range(3)), preparations=6, neighbours={1: "+"}
    )
    experiment.set_experiment_options(repeats=2, max_circuits=30)
    experiment.set_run_options(shots=np.int64(100))
    experiment.set_transpile_options(optimization_level=1)
    experiment.analysis.set_options(alpha=0.05, beta=np.inf, plot=False)
    decoded = json.loads(json.dumps(experiment, cls=ExperimentEncoder), cls=ExperimentDecoder)
    tdm.save(experiment, tmp_path / "experiment.json")
    restored = tdm.restore(tmp_path / "experiment.json")
    for other in (decoded, restored):
        assert [c.metadata for c in other.circuits()] == [c.metadata for c in experiment.circuits()]
        assert other.run_options.shots == 100
    assert restored.to_dict() == experiment.to_dict()
    assert (restored.analysis.options.alpha, restored.analysis.options.beta) == (0.05, np.inf)


def test_analysis_options(manila):
    experiment = Experiment([0], s.TIMES)
    experiment.analysis.set_options(alpha=0.05, beta=0.0, m_max=2, seed=3, plot=False)
    data = experiment.run(manila).block_for_results()
    options = data.artifacts("report").data.options
    assert (options.alpha, options.beta, options.m_max, options.seed) == (0.05, 0.0, 2, 3)
    assert not data.figure_names
    with pytest.raises(ValueError, match="alpha must"):
        experiment.analysis.set_options(alpha=2)
    with pytest.warns(UserWarning, match="no option 'alfa'"):
        experiment.analysis.set_options(alfa=0.1)

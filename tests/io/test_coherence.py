"""The framework's T1 and Ramsey experiments."""

import json
from dataclasses import replace
from io import StringIO

import numpy as np
import pytest
from qiskit_experiments.framework import (
    BatchExperiment,
    ExperimentDecoder,
    ExperimentEncoder,
    ParallelExperiment,
)
from qiskit_experiments.library import T1, RamseyXY, T2Hahn, T2Ramsey, Tphi

import qiskit_tdmarkov as tdm
from tests import systems as s

BACKEND = tdm.ProcessSimulator.from_lindbladian(s.idle_generator(), readout_error=0.02)
DELAYS = np.linspace(1e-6, 120e-6, 25)
FEW = DELAYS[:3]


def run(experiment, **options):
    options = {"analysis": None, "backend_run": True, "shots": 2000, "seed_simulator": 0} | options
    return experiment.run(BACKEND, **options).block_for_results()


def stored(data):
    return StringIO(json.dumps(data, cls=ExperimentEncoder))


@pytest.fixture(scope="module")
def relaxation():
    return run(T1([0], np.linspace(0, 300e-6, 11)))


@pytest.mark.parametrize(
    "ramsey",
    [
        T2Ramsey([0], DELAYS),
        T2Ramsey([0], DELAYS, osc_freq=40e3),
        T2Ramsey([0], DELAYS, osc_freq=-40e3),
        RamseyXY([0], delays=DELAYS, osc_freq=40e3),
        RamseyXY([0], delays=DELAYS),  # Its 2 MHz are far too fast for these delays.
    ],
)
def test_t1_and_ramsey_give_the_qubits_own_numbers(relaxation, ramsey):
    data = run(ramsey)
    series = tdm.load([relaxation, data])
    assert tdm.load([stored(data), stored(relaxation), data]).counts.sum() == series.counts.sum()
    assert tdm.load([tdm.load(relaxation), tdm.load(data)]) == series
    report = tdm.analyze(series)
    assert report.verdict == "time_independent"
    for parameters in (report.parameters, report.explanation.parameters):
        for name, true in {"T1": s.T1, "T2": s.T2, "detuning": s.DETUNING}.items():
            assert abs(parameters[name].n - true) < 4 * parameters[name].s < true


def test_each_qubit_of_a_composite_has_its_own_artificial_detuning():
    on_one = BatchExperiment([T1([3], FEW), RamseyXY([3], delays=FEW, osc_freq=1e5)])
    data = run(ParallelExperiment([on_one, Tphi([1], FEW, FEW, "ramsey", osc_freq=2e5)]))
    found = tdm.load_all(data)
    assert [(each.physical_qubits, each.osc_freq, len(each.counts)) for each in found] == [
        ((1,), 2e5, 6),
        ((3,), 1e5, 9),
    ]
    assert tdm.load_all(stored(data)) == found
    assert tdm.load_all(json.load(stored(data), cls=ExperimentDecoder)) == found


def test_different_artificial_detunings_are_never_pooled(relaxation):
    runs = [relaxation, *(run(T2Ramsey([0], FEW, osc_freq=f)) for f in (1e5, 2e5))]
    with pytest.raises(ValueError, match="share their osc_freq"):
        tdm.load(runs)
    assert set(tdm.load(runs, name="osc_freq=200000").measurements) == {"X", "Z"}
    assert len(tdm.load_all([tdm.load(each) for each in runs[1:]])) == 2


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_saved_series_keeps_its_artificial_detuning(tmp_path, suffix):
    series = replace(s.measure(s.idle()[:2], s.TIMES[:2]), osc_freq=-12.5e3)
    tdm.save(series, tmp_path / f"ramsey{suffix}")
    assert tdm.load(tmp_path / f"ramsey{suffix}") == series


def test_an_echo_is_refused_alone_and_left_out_beside_others():
    with pytest.raises(ValueError, match="not stages of one evolution"):
        tdm.load(run(T2Hahn([0], FEW)))
    series = tdm.load(run(Tphi([0], FEW, FEW)))
    assert set(series.measurements) == {"Z"}
    assert "T2Hahn" in series.notes[0]


def test_tomography_is_read_alone(relaxation):
    data = run(tdm.MarkovianityTomography([0], FEW))
    assert replace(tdm.load([data, relaxation]), notes=()) == tdm.load(data)


def test_what_the_data_do_not_say_is_never_guessed(relaxation):
    with pytest.raises(ValueError, match="load their ExperimentData"):
        tdm.load(relaxation.jobs())
    parted = json.load(stored(run(RamseyXY([0], delays=FEW))))
    parted["__value__"]["settings"]["_experiment"] = None
    with pytest.raises(ValueError, match="lost their osc_freq"):
        tdm.load(StringIO(json.dumps(parted)))

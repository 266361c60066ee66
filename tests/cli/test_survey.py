import json

import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli
from tests.experiment.stand_ins import decays_rightly


def test_survey(cloud, capsys):
    command = "survey ibm_any --qubits 0 1 --delays 2e-5 5e-5 --shots 400 --output all.json --json"
    assert cli.main(command.split()) == 0
    survey = tdm.Survey.from_dict(json.loads(capsys.readouterr().out))
    saved = {series.physical_qubits: series for series in tdm.load_all("all.json")}
    for qubit in (0, 1):
        assert survey[qubit].series == saved[qubit,]
        assert decays_rightly(saved[qubit,])


@pytest.mark.parametrize(
    ("choice", "circuits"), [("--pairs", 3 * 1584), ("--qubits 0 2,3", 132 + 1584)]
)
def test_a_dry_run_only_prices(cloud, capsys, choice, circuits):
    assert cli.main(f"survey ibm_any {choice} --dry-run".split()) == 0
    assert f"{circuits} circuits" in capsys.readouterr().err
    assert not cloud.requests


def test_a_budget_covers_the_whole_survey(cloud, capsys):
    """The cost is worked out from what was sent: 2 s a job, and each shot's pause and duration."""
    assert cli.main(["survey", "ibm_any", "--qubits", "0", "1", "--qpu-seconds", "12"]) == 0
    assert "for the median qubit" in capsys.readouterr().err
    pause, target = cloud.device.configuration().default_rep_delay, cloud.device.target
    seconds = sum(
        2 + request["shots"] * sum(pause + each.estimate_duration(target) for each in circuits)
        for request, circuits in zip(cloud.requests, cloud.circuits, strict=True)
    )
    assert 0.9 * 12 < seconds <= 12

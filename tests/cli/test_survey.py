import json
import re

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
    assert cli.main(["survey", "ibm_any", "--qpu-seconds", "60", "--dry-run"]) == 0
    said = capsys.readouterr().err
    (seconds,) = re.findall(r"the survey takes .* 2 jobs, about (\d+) s", said)
    # Shots are whole, so each job may leave a round of them unspent, which is 0.3 s.
    assert 60 - 1 <= int(seconds) <= 60
    assert "for the median qubit" in said

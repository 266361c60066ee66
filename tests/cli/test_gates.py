import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli


def test_run_a_gate_and_analyse_its_table_again(capsys):
    words = "run fake_manila --gate sx --repetitions 1 2 3 50 201 --output sx.csv --report sx.json"
    assert cli.main(words.split()) == 0
    assert "infidelity" in capsys.readouterr().out
    assert cli.main(["analyze", "sx.csv", "--report", "again.json"]) == 0
    assert tdm.restore("again.json") == tdm.restore("sx.json")


def test_a_survey_under_decoupling_is_priced(capsys):
    words = "survey fake_manila --gate xy4 --spacing 1e-6 --qubits 0 --dry-run"
    assert cli.main(words.split()) == 0
    assert "192 circuits" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run fake_manila --gate xx", "--spacing"),
        ("run fake_manila --repetitions 3", "none was given"),
        ("run fake_manila --gate x --delays 1e-6", "for idle qubits"),
        ("run fake_manila --output a.json --report a.json", "file of the counts"),
        ("run fake_manila --report nowhere/a.html", "cannot write"),
        ("analyze counts.csv --report b.csv", ".html or .json"),
        ("analyze counts.csv --gate x", "has delays"),
    ],
)
def test_refusals(words, message, capsys):
    assert cli.main(words.split()) == 1
    assert message in capsys.readouterr().err

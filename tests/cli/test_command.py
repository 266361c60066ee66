import subprocess
import sys

import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli
from qiskit_tdmarkov.support import progress


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("analyze absent.csv", "absent.csv"),
        ("analyze counts.csv --alpha 3", "alpha must"),
        ("run fake_nowhere", "no fake device"),
        ("run fake_manila --output counts.csv", "never overwritten"),
        ("run fake_manila --output absent/new.csv", "cannot write"),
        ("run fake_manila --figure absent/new.png", "cannot write"),
        ("run fake_manila --no-wait", "needs a real device"),
        ("survey fake_manila --output new.csv", "need a .json file"),
        ("survey fake_manila --qubits 9", "from 0 to 4"),
        ("run fake_manila --delays 10 20", "multiply by 1e-6"),
    ],
)
def test_errors_are_one_line(arguments, cause, capsys):
    assert cli.main(arguments.split()) == 1
    output, error = capsys.readouterr()
    assert (output, error.count("\n")) == ("", 1)
    assert cause in error


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", {"numpy"}),
        ("analyze counts.csv", {"qiskit", "qiskit_aer", "cvxpy", "matplotlib", "pandas"}),
    ],
)
def test_heavy_packages_are_not_imported(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "qiskit_tdmarkov", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "argparse" in imported
    assert not imported & unwanted


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_only(counts, capsys, monkeypatch, terminal):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    tdm.analyze(counts)
    assert ("Fitting" in capsys.readouterr().err) == terminal

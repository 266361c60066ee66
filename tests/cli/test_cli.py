import json
import subprocess
import sys

import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov import cli
from qiskit_tdmarkov.support import progress


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, counts):
    monkeypatch.chdir(tmp_path)
    tdm.save(counts, "counts.csv")
    return tmp_path


def test_demo(folder, capsys):
    assert cli.main(["demo"]) == 0
    output = capsys.readouterr().out
    for verdict in ("time_independent", "time_dependent", "non_markovian"):
        assert f"{verdict:24}{verdict}" in output
        assert (folder / "tdmarkov-demo" / f"{verdict}.png").read_bytes().startswith(b"\x89PNG")


def test_analyze(folder, capsys, constant_report):
    assert cli.main(["analyze", "counts.csv"]) == 0
    assert capsys.readouterr() == (f"{constant_report}\n", "")
    assert cli.main(["analyze", "counts.csv", "--json", "--figure", "figure.pdf"]) == 0
    assert tdm.Report.from_dict(json.loads(capsys.readouterr().out)) == constant_report
    assert (folder / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_run_saves_the_counts_before_it_analyses_them(monkeypatch, capsys):
    monkeypatch.setattr(sys.modules["qiskit_tdmarkov.cli.main"], "_present", lambda *args: 1 / 0)
    assert (
        cli.main(["run", "FakeManilaV2", "--qubits", "3", "--shots", "100", "--output", "new.csv"])
        == 1
    )
    assert "saved to new.csv" in capsys.readouterr().err
    assert tdm.load("new.csv", qubits=[3]).counts.sum() == 132 * 100


def test_run(folder, capsys):
    assert cli.main(["run", "fake_manila", "--dry-run"]) == 0
    assert "132 circuits" in capsys.readouterr().err
    assert not list(folder.glob("fake_manila-*"))
    assert cli.main(["run", "fake_manila"]) == 0
    assert "Verdict: time_independent" in capsys.readouterr().out
    assert len(list(folder.glob("fake_manila-*.csv"))) == 1


def test_run_asks_the_users_account_for_any_other_backend(monkeypatch, manila, capsys):
    class Service:
        def backend(self, name):
            return {"ibm_somewhere": manila}[name]

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", Service)
    assert cli.main(["run", "ibm_somewhere", "--qubits", "0", "1", "--dry-run"]) == 0
    assert "1584 circuits" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("analyze absent.csv", "absent.csv"),
        ("analyze counts.csv --alpha 3", "alpha must"),
        ("run fake_nowhere", "no fake device"),
        ("run fake_manila --output counts.csv", "never overwritten"),
        ("run fake_manila --output absent/new.csv", "cannot write"),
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

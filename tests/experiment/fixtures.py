"""Fixtures for the tests that submit jobs."""

import pytest

from qiskit_tdmarkov.io.results import waiting
from tests.experiment.stand_ins import Cloud


@pytest.fixture
def cloud(monkeypatch):
    """A stand-in for IBM's service, which is also what the user's saved account gives."""
    service = Cloud()
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", lambda: service)
    return service


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(waiting, "_LONGEST_PAUSE", 0.002)

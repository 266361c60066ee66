import pytest

import qiskit_tdmarkov as tdm
from tests.experiment.fixtures import cloud, in_a_new_folder, no_pauses  # noqa: F401


@pytest.fixture(autouse=True)
def folder(tmp_path, counts):
    tdm.save(counts, tmp_path / "counts.csv")
    return tmp_path

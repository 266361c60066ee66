import io

import pandas as pd
import pytest

from qiskit_tdmarkov.io.tables.writing import write_table
from tests import systems as s


@pytest.fixture(scope="session")
def frame_of():
    def frame_of(series):
        text = io.StringIO(write_table(series))
        return pd.read_csv(text, dtype={"outcome": str})

    return frame_of


@pytest.fixture(scope="session")
def sweeps():
    return [s.measure(s.idle()[:4], s.TIMES[:4], shots=2000, seed=seed) for seed in range(3)]


@pytest.fixture(scope="session")
def pair():
    return s.measure(s.semigroup(s.pair_generator())[:2], s.TIMES[:2], shots=2000)

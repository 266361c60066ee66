from dataclasses import replace

import pytest

import qiskit_tdmarkov as tdm


@pytest.fixture(scope="session")
def outlier_report(counts):
    """The circuit Y+ → Y at 30 µs has 500 of its 4000 shots moved from outcome 0 to 1."""
    settings = list(zip(counts.delays, counts.preparations, counts.measurements, strict=True))
    moved = counts.counts.copy()
    moved[settings.index((30e-6, "Y+", "Y"))] += [-500, 500]
    return tdm.analyze(replace(counts, counts=moved))

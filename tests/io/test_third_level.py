"""Tables from a readout that tells level 2 apart."""

import pickle
from dataclasses import replace
from io import StringIO
from itertools import product

import numpy as np
import pandas as pd
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.data.series import CountSeries
from tests import laboratory as lab

KEYS = ["time", "prep", "meas"]
SERIES = replace(lab.leaking(shots=200), shuffled=False)


def wide(names, series=SERIES, scale=1):
    settings = dict(
        zip(KEYS, (series.delays, series.preparations, series.measurements), strict=True)
    )
    return pd.DataFrame(settings | dict(zip(names, series.level_counts.T / scale, strict=True)))


def long(names, series=SERIES):
    return wide(list(names), series).melt(KEYS, var_name="outcome", value_name="count")


def as_text(table):
    return StringIO(table.to_csv(index=False))


@pytest.mark.parametrize(
    "table",
    [
        wide(["n0", "n1", "n2"]),
        wide(["0", "1", "2"]),
        wide(["n_g", "n_e", "n_f"]),
        wide(["zeros", "ones", "leaked"]),
        wide(["p0", "p1", "p2"], scale=200).assign(shots=200),
        wide(["n0", "n1", "n2"]).drop(columns="n0").assign(shots=200, n0=SERIES.counts[:, 0]),
        long("012"),
        long("gef"),
        long("012").query("count > 0"),
        long("012").loc[lambda t: t.index.repeat(t["count"])].drop(columns="count"),
        wide("abc")[KEYS].assign(counts=[dict(enumerate(n)) for n in SERIES.level_counts.tolist()]),
    ],
)
def test_every_layout_reads_alike(table):
    assert tdm.load(table) == tdm.load(as_text(table)) == SERIES


def test_level_2_counts_as_1_in_the_fits():
    np.testing.assert_array_equal(SERIES.counts[:, 1], SERIES.level_counts[:, 1:].sum(axis=1))


def test_a_pair_reads_though_a_spreadsheet_dropped_its_leading_zeros():
    counts = np.random.default_rng(0).integers(1, 99, (3, 9))
    pair = CountSeries([0, 1e-5, 2e-5], ["X+Z-"] * 3, ["XZ"] * 3, counts)
    assert pair.counts[0, 0b10] == counts[0, 3] + counts[0, 6]  # 10 and 20
    names = [high + low for high, low in product("012", repeat=2)]
    table = long(names, pair)
    assert tdm.load(table) == tdm.load(table.astype({"outcome": int})) == pair
    by_qubit = table.assign(outcome_q1=table.outcome.str[0], outcome_q0=table.outcome.str[1])
    assert tdm.load(by_qubit.drop(columns="outcome")) == pair


def test_outcomes_that_count_from_one_are_refused():
    with pytest.raises(ValueError, match="got '2'"):
        tdm.load(long("012").query("outcome != '0'"))


def test_a_frequency_is_no_level():
    assert tdm.load(wide(["n0", "n1", "f"]).assign(f=5e9)).level_counts is None


@pytest.mark.parametrize("name", ["series.json", "series.csv"])
def test_the_third_level_is_saved(name, tmp_path):
    tdm.save(SERIES, tmp_path / name)
    assert tdm.load(tmp_path / name) == pickle.loads(pickle.dumps(SERIES)) == SERIES


def test_it_survives_new_labels_and_pooling_but_not_new_counts():
    assert replace(SERIES, name="A").level_counts is not None
    assert replace(SERIES, counts=SERIES.counts[:, ::-1]).level_counts is None
    other = replace(lab.leaking(shots=300), shuffled=False)
    assert tdm.load([SERIES, other]).level_counts.sum() == 500 * len(SERIES.counts)
    mixed = tdm.load([SERIES, replace(other, level_counts=None)])
    assert mixed.level_counts is None
    assert "counts as 1 in all" in mixed.notes[0]


def test_memory_that_dwarfs_the_leakage_keeps_its_verdict():
    report = tdm.analyze(lab.leaking(30, 4000, lab.beat(20e3)))
    assert report.verdict == "non_markovian"
    assert any("read as level 2" in note for note in report.notes)

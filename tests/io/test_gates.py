from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qiskit.circuit.library import SXGate

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.algebra.gates import same_gate
from tests import gates as g

SAMPLES = Path(__file__).parent.parent / "samples"
ROWS = "repetitions,prep,meas,outcome,count\n0,Z+,Z,0,9\n0,Z+,Z,1,1\n3,Z+,Z,0,4\n3,Z+,Z,1,6\n"


@pytest.mark.parametrize("gate", [g.SX, g.SX.round(3), SXGate(), "SX", "rx(pi/2)"])
def test_a_gate_in_any_form(gate):
    series = tdm.load(StringIO(ROWS), gate=gate)
    assert same_gate(series.gate, g.SX)
    assert (series.times.tolist(), series.notes) == ([0, 3], ())


@pytest.mark.parametrize("suffix", [".csv", ".json"])
@pytest.mark.parametrize("gate", [g.turn(g.X, 0.123), g.CZ])
def test_a_saved_series_keeps_its_gate(tmp_path, suffix, gate):
    series = replace(g.repeated(gate, g.channel(gate), [0, 1, 5]), duration=35.5e-9, name="G")
    tdm.save(series, tmp_path / f"gate{suffix}")
    assert tdm.load(tmp_path / f"gate{suffix}") == series


def test_the_stored_samples_open():
    table, stored = tdm.load(SAMPLES / "gate-v2.csv"), tdm.restore(SAMPLES / "gate-v2.json")
    assert table == stored
    assert same_gate(stored.gate, g.SX)
    assert stored.duration == 3.2e-8


def test_different_gates_are_never_pooled():
    frame = pd.read_csv(StringIO(ROWS))
    found = tdm.load_all(pd.concat([frame.assign(gate="x"), frame.assign(gate="sx")]))
    assert [each.name for each in found] == ["x", "sx"]
    assert len(tdm.load_all([replace(each, name="") for each in found])) == 2


def test_repetitions_beside_a_time_count_only_with_a_gate():
    frame = pd.read_csv(StringIO(ROWS)).assign(time=[0, 0, 1e-7, 1e-7])
    assert tdm.load(frame).times.tolist() == [0, 1e-7]
    assert tdm.load(frame, gate="sx").times.tolist() == [0, 3]


def test_channels_of_a_gate():
    step = g.decay() @ g.channel(g.X)
    report = tdm.analyze(tdm.from_channels(g.REPETITIONS, g.powers(step), stderr=0.01, gate="x"))
    assert report.verdict == "time_independent"
    assert report.parameters["infidelity"].n == pytest.approx(g.infidelity(step, g.X), rel=0.02)


@pytest.mark.parametrize(
    ("text", "gate", "message"),
    [
        (ROWS, None, "pass gate to load"),
        (ROWS, g.CZ, "must act on the 1 qubit"),
        (ROWS, np.ones((2, 2)), "must be unitary"),
        (ROWS, "measure", "a standard one"),
        (ROWS.replace("\n3,", "\n2.5,"), "x", "4: repetitions must be whole"),
        (ROWS.replace("\n3,", "\n1e9,"), "x", "from 0 to 1000000"),
        (ROWS.replace("repetitions", "time"), "x", "this one has delays"),
        (ROWS.replace("\n", ",sx\n").replace("count,sx", "count,gate"), "x", "must agree"),
    ],
)
def test_refusals(text, gate, message):
    with pytest.raises(ValueError, match=message):
        tdm.load(StringIO(text), gate=gate)

"""pyGSTi's data sets."""

from functools import reduce
from io import StringIO
from itertools import product

import numpy as np
import pytest

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.algebra.gates import same_gate
from tests import gates as g

HEADER = "## Columns = 0 count, 1 count\n"
FIDUCIALS = ("", "x", "y", "xx", "xxx", "yyy")
ANGLE_ERROR, SHRINKING, SHOTS = 0.01, 0.998, 4000


def turn(axis, angle):
    """A rotation of the Bloch vector."""
    cos, sin = np.cos(angle), np.sin(angle)
    about = {
        "x": [[1, 0, 0], [0, cos, -sin], [0, sin, cos]],
        "y": [[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]],
    }
    return SHRINKING * np.array(about[axis])


@pytest.fixture(scope="module")
def text():
    """Each circuit is listed once, as it first comes up, and readout favours 0."""
    steps = {"x": turn("x", np.pi / 2 + ANGLE_ERROR), "y": turn("y", np.pi / 2), "i": turn("x", 0)}
    rng, lines = np.random.default_rng(0), {}
    for power, germ, prep, meas in product(
        (0, 1, 2, 4, 8, 16, 32, 64), ("i", "x", "xy"), *[FIDUCIALS] * 2
    ):
        played = prep + germ * power + meas
        z = reduce(lambda state, gate: steps[gate] @ state, played, np.array([0, 0, 1]))[2]
        ones = rng.binomial(SHOTS, 0.01 + 0.95 * (1 - z) / 2)
        middle = {0: "", 1: f"({germ})"}.get(power, f"({germ})^{power}")
        written = "".join(f"G{c}" if c.isalpha() else c for c in prep + middle + meas)
        lines.setdefault(played, f"{written or '{}'}  {SHOTS - ones}  {ones}\n")
    return HEADER + "".join(lines.values())


def test_each_repeated_gate_is_a_series(text):
    idle, quarter = tdm.load_all(StringIO(text))
    assert (idle.name, quarter.name) == ("Gi", "Gx")
    assert same_gate(quarter.gate, g.SX)
    assert quarter == tdm.load(StringIO(text), gate="sx")
    assert np.count_nonzero(idle.delays) == 7 * 18
    report = tdm.analyze(quarter)
    assert report.verdict == "time_independent"
    assert report.parameters["angle_error"].n == pytest.approx(ANGLE_ERROR, rel=0.15)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "Gy(Gi)^5Gy  10  90 # {'a': 1}\n",
        "# A run\r\n## Columns = plus count, count total\r\nGyGi^5Gy 90 100\r\n",
        "## Columns = 1 frequency, count total\nGyGiGiGiGiGiGy 0.9 100\n",
        "Gypi2:0([])^5Gypi2:0Mdefault@(0) 0:10 1:90\n",
    ],
)
def test_every_spelling_of_a_circuit(text):
    series = tdm.load(StringIO(text))
    assert (series.preparations, series.measurements) == (("X+",), ("X",))
    assert (series.times.tolist(), series.counts.tolist()) == ([5], [[90, 10]])


def test_a_pair_has_its_first_qubit_leftmost():
    text = "## Columns = 00 count, 01 count, 10 count, 11 count\nGxi(Gcnot)^2Gix 1 2 3 --\n"
    series = tdm.load(StringIO(text))
    assert (series.preparations, series.measurements) == (("Z+Y-",), ("YZ",))
    assert series.counts.tolist() == [[1, 3, 2, 0]]
    assert same_gate(series.gate, np.eye(4)[[0, 3, 2, 1]])


def test_an_unknown_gate_needs_its_unitary():
    text = HEADER + "(Gmine)^2 1 9\n"
    with pytest.raises(ValueError, match="Gmine is not a standard one: pass its unitary"):
        tdm.load(StringIO(text))
    assert same_gate(tdm.load(StringIO(text), gate="sx").gate, g.SX)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("(GxGy)^2 1 9", "no circuit repeats one gate"),
        ("(Gx)^2 1", "line 2: .*cut off"),
        ("(Gx)^2 1.5 8.5", "line 2: count must be a whole number"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(ValueError, match=message):
        tdm.load(StringIO(HEADER + line))

"""Any series reads back from any form, and damage gives nothing but a ValueError."""

import csv
import io
from contextlib import suppress
from dataclasses import replace

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.data.series import CountSeries, setting_labels
from qiskit_tdmarkov.io.tables.writing import write_table, write_workbook
from tests import systems as s

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)
LAYOUTS = ("long", "wide", "all but one", "probabilities", "each shot")
names = st.text("aZ09 ,;'\"=#-µé", max_size=6).map(str.strip)


@st.composite
def any_series(draw, labelled=False):
    width, rng = draw(st.integers(1, 2)), np.random.default_rng(draw(st.integers(0, 999)))
    setting = st.tuples(
        st.integers(0, 10**5).map(lambda ns: ns * 1e-9),
        st.sampled_from(setting_labels(s.SIX, width)),
        st.sampled_from(setting_labels("XYZ", width)),
        names if labelled else st.just(""),
        st.integers(0, 2 * labelled),
    )
    rows = draw(st.lists(setting, min_size=1, max_size=4, unique=True))
    times, preparations, measurements, jobs, repeats = zip(*rows, strict=True)
    counts = [1 + 2 * rng.permutation(30)[: 2**width] for _ in rows]
    about = {"name": draw(names), "shuffled": draw(st.booleans())} if labelled else {}
    return CountSeries(times, preparations, measurements, counts, jobs, repeats=repeats, **about)


def rows_of(series, layout):
    bits = setting_labels("01", series.num_qubits)
    headings = {
        "long": ["outcome", "count"],
        "wide": bits,
        "all but one": [*(f"n{each}" for each in bits[1:]), "shots"],
        "probabilities": [*(f"p_{each}" for each in bits), "shots"],
        "each shot": ["result"],
    }
    rows = [["wait [ns]", "state", "basis", *headings[layout]]]
    for k, counts in enumerate(series.counts.tolist()):
        ends = {
            "long": list(zip(bits, counts, strict=True)),
            "wide": [counts],
            "all but one": [[*counts[1:], sum(counts)]],
            "probabilities": [[*(n / sum(counts) for n in counts), sum(counts)]],
            "each shot": [[each] for each in np.repeat(bits, counts).tolist()],
        }
        start = round(series.delays[k] * 1e9), series.preparations[k], series.measurements[k]
        rows += [[*start, *end] for end in ends[layout]]
    return rows


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def as_columns(rows):
    return {name: np.array(cells) for name, *cells in zip(*rows, strict=True)}


def as_npz(rows):
    np.savez_compressed(file := io.BytesIO(), **as_columns(rows))
    return file.getvalue()


def as_hdf5(rows):
    with h5py.File(file := io.BytesIO(), "w") as root:
        for name, cells in as_columns(rows).items():
            root[f"data/{name}"] = cells.astype("S") if cells.dtype.kind == "U" else cells
    return file.getvalue()


def as_dataset(rows):
    """An axis for each label, with NaN for the settings that were not measured."""
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    axes = [name for name in ("wait [ns]", "state", "basis", "outcome") if name in frame]
    return frame.set_index([*axes, frame.groupby(axes).cumcount().rename("shot")]).to_xarray()


def as_netcdf(rows):
    dataset = as_dataset(rows).rename({"wait [ns]": "wait"})
    dataset["wait"].attrs["units"] = "nanoseconds"
    return bytes(dataset.to_netcdf(engine="scipy"))


FILES = {"workbook": as_workbook, "npz": as_npz, "hdf5": as_hdf5, "netcdf": as_netcdf}
SOURCES = {
    **{kind: lambda rows, kind=kind: io.BytesIO(FILES[kind](rows)) for kind in FILES},
    "xarray": as_dataset,
    "csv": lambda rows: io.StringIO(as_text(rows)),
    "german": lambda rows: io.BytesIO(as_text(rows, ";").replace(".", ",").encode("utf-16")),
    "dictionaries": lambda rows: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]],
    "lists": list,
}


@settings(seeded, max_examples=200)
@given(any_series(), st.sampled_from(LAYOUTS), st.sampled_from(list(SOURCES)))
def test_any_series_reads_back_from_any_form(series, layout, source):
    assert tdm.load(SOURCES[source](rows_of(series, layout))) == series


@seeded
@given(any_series(labelled=True))
def test_a_saved_table_holds_all_of_a_series(series):
    assert tdm.load(io.StringIO(write_table(series))) == series
    assert tdm.load(io.StringIO(write_table(series, "\t"))) == series
    assert tdm.load(io.BytesIO(write_workbook(series))) == series


@seeded
@given(any_series(), st.sampled_from(["0", "Q0", "Q1"]))
def test_any_repeated_gate_reads_back_from_a_gate_set(series, line):
    series = replace(
        series, delays=(series.delays * 1e9).round(), gate=np.eye(2**series.num_qubits)
    )
    found = tdm.load(io.StringIO(gate_set_text(series, [line, "Q7"][: series.num_qubits])))
    assert replace(found, name="", notes=(), physical_qubits=None) == series
    assert found.physical_qubits == (int(line[-1]), 7)[: series.num_qubits]


def gate_set_text(series, lines):
    """Ideal pulses by the right-hand rule. pyGSTi has the first qubit leftmost."""
    prepare = {"Z+": "", "Z-": "xx", "X+": "y", "X-": "yyy", "Y+": "xxx", "Y-": "x"}
    measure = {"X": "yyy", "Y": "x", "Z": ""}
    outcomes, text = setting_labels("01", len(lines)), "## Outcomes = 0, 1\n"
    for k, counts in enumerate(series.counts):
        before = after = ""
        for qubit, line in enumerate(reversed(lines)):
            state = series.preparations[k][2 * qubit : 2 * qubit + 2]
            before += "".join(f"G{axis}pi2:{line}" for axis in prepare[state])
            after += "".join(
                f"G{axis}pi2:{line}" for axis in measure[series.measurements[k][qubit]]
            )
        cells = " ".join(f"{each[::-1]}:{n}" for each, n in zip(outcomes, counts, strict=True))
        text += f"{before}([])^{series.delays[k]:.0f}{after}@({','.join(lines)})  {cells}\n"
    return text


@seeded
@given(any_series(), st.sampled_from(list(FILES)), st.floats(0, 0.99))
def test_a_cut_file_is_refused(series, kind, place):
    content = FILES[kind](rows_of(series, "wide"))
    with pytest.raises(ValueError, match=r"damaged|empty|no header|not text"):
        tdm.load(io.BytesIO(content[: int(place * len(content))]))


damage = st.tuples(
    st.floats(0, 1), st.integers(0, 9), st.text(',;"\n\r\0#-+.e019{}%²٣ ', max_size=4)
)


@settings(seeded, max_examples=200)
@given(any_series(), st.sampled_from(LAYOUTS), st.lists(damage, min_size=1, max_size=3))
def test_damaged_text_gives_a_value_error_or_a_series(series, layout, damages):
    text, refusal = as_text(rows_of(series, layout)), ""
    for place, lost, added in damages:
        at = int(place * len(text))
        text = text[:at] + added + text[at + lost :]
    try:
        assert all(each.counts.any() for each in tdm.load_all(io.StringIO(text)))
    except ValueError as error:
        refusal = str(error)
    assert "malformed" not in refusal  # That word marks another exception that was caught.


@settings(seeded, max_examples=50)
@given(any_series(), st.sampled_from([as_workbook, as_npz]), st.floats(0, 0.99))
def test_a_damaged_archive_is_refused_or_unharmed(series, write, place):
    content = bytearray(write(rows_of(series, "wide")))
    content[int(place * len(content))] ^= 0xFF
    with suppress(ValueError):
        assert tdm.load(io.BytesIO(content)) == series

"""Reading a figure as a viewer would."""

from dataclasses import replace

import numpy as np


def panel(figure, label):
    [axes] = [each for each in figure.axes if label in each.get_ylabel()]
    return axes


def words(figure):
    return " ".join(" ".join(each.get_text() for each in figure.texts).split())


def legend(figure):
    return [each.get_text() for each in figure.legends[0].texts]


def gaps(points, curve):
    """How far each point lies from a curve."""
    times, values = (np.asarray(each, float) for each in points.get_data())
    return np.abs(np.interp(times, *curve.get_data()) - values)


def called(report, qubits=None, name=""):
    return replace(report, series=replace(report.series, physical_qubits=qubits, name=name))

from itertools import product

import numpy as np
import pytest
import rustworkx as rx

from qiskit_tdmarkov.device.design import PLUS_X, Z, design_for

GRAPHS = {
    "alone": (rx.generators.path_graph(1), 2),
    "heavy hexagons": (rx.generators.heavy_hex_graph(5), 2),
    "squares": (rx.generators.grid_graph(9, 9), 2),
    "odd ring": (rx.generators.cycle_graph(7), 3),
    "all to all": (rx.generators.complete_graph(4), 4),
}


@pytest.mark.parametrize(("graph", "colours"), GRAPHS.values(), ids=GRAPHS)
def test_each_qubit_has_every_setting_and_no_two_neighbours_are_on_the_equator(graph, colours):
    steps, states, axes = design_for(len(graph), list(graph.edge_list()), 3)
    assert len(steps) == 3 * 32 * colours
    assert not any(
        ((states[:, a] >= PLUS_X) & (states[:, b] >= PLUS_X)).any() for a, b in graph.edge_list()
    )
    for qubit in range(len(graph)):
        settings = set(zip(steps, states[:, qubit], axes[:, qubit], strict=True))
        assert settings == set(product(range(3), range(4), range(3)))


def test_any_qubit_is_probed_beside_any_other_in_0_and_in_1():
    graph, _ = GRAPHS["heavy hexagons"]
    _, states, axes = design_for(len(graph), list(graph.edge_list()), 12)
    probed = ((states >= PLUS_X) & (axes != Z)).astype(int)
    for start in (0, 1):
        together = probed.T @ (states == start)
        assert together[~np.eye(len(graph), dtype=bool)].min() >= 6

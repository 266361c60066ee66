"""Where a device's qubits go on its map. Neighbours lie about one unit apart."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import shortest_path

_Edges = Sequence[tuple[int, ...]]
# A chain of more qubits than this is folded to fit a page.
_LONGEST_ROW = 16
_ITERATIONS = 200


def place_qubits(qubits: Sequence[int], edges: _Edges) -> np.ndarray:
    """A point for each of some ascending qubits: on a lattice if they are numbered along one."""
    points = _on_a_lattice(qubits, edges)
    if points is None:
        return _by_stress(qubits, edges)
    if not points[:, 1].any():
        return in_rows(len(qubits), _LONGEST_ROW, winding=True)
    across, down = np.ptp(points, axis=0)
    # A tall device is laid on its side.
    return -points[:, ::-1] if down > 1.5 * across else points


def in_rows(count: int, across: int, *, winding: bool = False) -> np.ndarray:
    """Points in reading order, or with every other row reversed so that a chain stays joined."""
    rows, columns = np.divmod(np.arange(count), across)
    if winding:
        columns = np.where(rows % 2, across - 1 - columns, columns)
    return np.column_stack([columns, -rows]).astype(float)


def _on_a_lattice(qubits: Sequence[int], edges: _Edges) -> np.ndarray | None:
    """Heavy-hexagon and square devices are numbered row by row.

    So an edge to the next number leads right, and any other leads down. None if that does not
    give each qubit one place of its own.
    """
    moves: dict[int, list[tuple[int, complex]]] = {qubit: [] for qubit in qubits}
    for low, high in map(sorted, edges):
        step = 1 if high == low + 1 else -1j
        moves[low].append((high, step))
        moves[high].append((low, -step))
    places, waiting = {qubits[0]: 0j}, [qubits[0]]
    while waiting:
        qubit = waiting.pop()
        for neighbour, step in moves[qubit]:
            if neighbour not in places:
                places[neighbour] = places[qubit] + step
                waiting.append(neighbour)
            elif places[neighbour] != places[qubit] + step:
                return None
    if len(set(places.values())) < len(qubits):
        return None
    return np.array([[places[qubit].real, places[qubit].imag] for qubit in qubits])


def _by_stress(qubits: Sequence[int], edges: _Edges) -> np.ndarray:
    """Points whose distances follow those on the graph, by stress majorisation."""
    count = len(qubits)
    graph = np.zeros((count, count))
    graph[tuple(np.searchsorted(qubits, edges).T)] = 1
    wanted = shortest_path(graph, directed=False)
    # Qubits that no path joins are kept apart, but not so far that the rest shrinks.
    apart = np.isinf(wanted)
    wanted[apart] = max(wanted[~apart].max() / 2 + 1, np.sqrt(count))
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    # Qubits with the same neighbours start at one point, and would stay there.
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    spread = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ITERATIONS):
        pulls = weights * wanted / np.linalg.norm(points[:, None] - points, axis=2).clip(1e-9)
        points = spread @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    # The long axis lies along the page, with the first qubit at the top left.
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    points *= np.where(points[0] * [1, -1] > 0, -1, 1)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return points / np.clip(distances[np.triu_indices(count, 1)].min(), 0.5, 1)

"""Reading snapshots, and saying what is wrong with those that cannot be used."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .basis import dimension, hermitian_part, norm, reshuffle, swap_stacking, trace_form

MAX_DIMENSION = 16


def is_qiskit_object(value: object) -> bool:
    """Whether a value is one of Qiskit's, found out without importing Qiskit."""
    return any(kind.__module__.startswith("qiskit.") for kind in type(value).__mro__)


def read_superoperator(value: Any, name: str) -> np.ndarray:
    """An array or a Qiskit channel as a finite d² × d² matrix in the natural basis."""
    if is_qiskit_object(value):
        from qiskit.exceptions import QiskitError
        from qiskit.quantum_info import SuperOp

        try:
            channel = SuperOp(value)
        except QiskitError as error:
            raise ValueError(f"{name} must be a channel, got {type(value).__name__}") from error
        if channel.dim[0] != channel.dim[1]:
            raise ValueError(f"{name} must map a space to itself, got dimensions {channel.dim}")
        value = swap_stacking(channel.data)
    try:
        matrix = np.array(value, dtype=complex)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a matrix of numbers or a Qiskit channel") from error
    if matrix.ndim != 2 or matrix.shape != (dimension(matrix) ** 2,) * 2 or len(matrix) < 4:
        raise ValueError(f"{name} must be a square d² × d² matrix, got shape {matrix.shape}")
    if dimension(matrix) > MAX_DIMENSION:
        raise ValueError(f"{name} must have d up to {MAX_DIMENSION}, got {dimension(matrix)}")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be finite, got NaN or infinity")
    return matrix


def _channel_defect(matrix: np.ndarray) -> float:
    """How far a natural-basis matrix is from preserving trace and Hermiticity."""
    lost_trace = norm(trace_form(matrix) - np.eye(dimension(matrix)))
    return float(lost_trace + norm(matrix - hermitian_part(matrix)))


def _check_natural(matrix: np.ndarray, name: str) -> None:
    defect, d = _channel_defect(matrix), dimension(matrix)
    if defect < 1e-6:
        return
    orderings = reshuffle(matrix), reshuffle(swap_stacking(matrix))
    as_choi = min(_channel_defect(scale * each) for each in orderings for scale in (1, d))
    as_transfer = np.linalg.norm(matrix[0] - np.eye(d * d)[0]) + norm(matrix.imag)
    for other, kind, wrapper in ((as_choi, "Choi", "Choi"), (as_transfer, "Pauli transfer", "PTM")):
        if other < 0.2 * min(defect, d):
            raise ValueError(
                f"{name} must be in the natural basis, got what looks like a {kind} matrix: "
                f"wrap it in qiskit.quantum_info.{wrapper}"
            )
    if defect > 0.35 * d:
        raise ValueError(
            f"{name} must be a channel in the natural basis, got a matrix that is far from "
            f"preserving trace and Hermiticity (by {defect:.2g})"
        )


def read_channel(value: Any, name: str) -> np.ndarray:
    """Like `read_superoperator`, but refuses an array that is plainly in another basis."""
    matrix = read_superoperator(value, name)
    if not is_qiskit_object(value):
        _check_natural(matrix, name)
    return matrix


def read_snapshots(snapshots: Iterable[Any]) -> np.ndarray:
    """Arrays or Qiskit channels as one natural-basis array of shape (N, d², d²)."""
    if is_qiskit_object(snapshots) or getattr(snapshots, "ndim", None) == 2:
        raise ValueError("snapshots must be a sequence of channels, got one: put it in a list")
    matrices: list[np.ndarray] = []
    for index, snapshot in enumerate(snapshots):
        name = f"snapshot {index}"
        matrices.append(read_channel(snapshot, name))
        if matrices[-1].shape != matrices[0].shape:
            raise ValueError(
                f"{name} must have the shape of snapshot 0, {matrices[0].shape}, "
                f"got {matrices[-1].shape}"
            )
    if not matrices:
        raise ValueError("snapshots must hold at least one channel, got none")
    return np.array(matrices)

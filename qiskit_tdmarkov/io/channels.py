"""A series from channels that were estimated elsewhere."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.basis import dimension, to_transfer
from ..algebra.channels import read_snapshots
from ..inference.series import MAX_DELAYS, MAX_QUBITS, ChannelSeries, Series, check_size

_NOTABLE_LEAK = 0.02


def from_channels(
    times: ArrayLike,
    channels: Iterable[Any],
    *,
    shots: ArrayLike | None = None,
    stderr: ArrayLike | None = None,
    physical_qubits: Sequence[int] | None = None,
) -> Series:
    """A series from one estimated channel for each delay.

    Give one noise level. With neither, `analyze` still fits, but tests nothing. Counts make for
    a sharper test than channels do, and estimates that were forced to be CP are biased.

    Args:
        times: The distinct delays in seconds, in any order.
        channels: Qiskit channels, or arrays in the natural (row-stacking) basis, on one or two
            qubits. SPAM may be left in.
        shots: The shots of each setting, if the channels come from standard Pauli tomography:
            one number, or one for each delay.
        stderr: The standard error of an entry of the Pauli transfer matrix: one number, or one
            for each delay, each entry, or both. Less than 1e-6 counts as 1e-6.
        physical_qubits: Where the data were taken.

    Raises:
        ValueError: An argument is malformed, or past the limits on qubits or delays.
    """
    check_size(1, np.size(times))
    natural = read_snapshots(channels)
    if dimension(natural) not in [2**width for width in MAX_DELAYS]:
        raise ValueError(
            f"channels must act on 1 to {MAX_QUBITS} qubits, got dimension {dimension(natural)}: "
            "fit_lindbladians takes any dimension"
        )
    transfer = to_transfer(natural)
    leak = np.abs(transfer[:, 0] - np.eye(transfer.shape[1])[0]).max()
    notes = [f"The channels miss trace preservation by up to {leak:.2g}; the models cannot."]
    arrays: list[Any] = [times, transfer, stderr, shots]
    qubits = None if physical_qubits is None else tuple(physical_qubits)
    return ChannelSeries(
        *arrays, physical_qubits=qubits, notes=tuple(notes * bool(leak > _NOTABLE_LEAK))
    )

"""The SPAM of a pair that is no product, to first order in its size."""

from functools import cache

import numpy as np

from ..algebra.basis import PAULIS, lindbladian, to_transfer
from ..algebra.gates import pauli_along
from ..data.likelihoods import outcome_rows
from ..data.observations import Observations
from ..data.series import MEASUREMENTS
from ..data.spam import ideal_states

# Each fault takes one outcome to another. A qubit is misread more when the other is in 1, or both
# are misread at once.
_FAULTS = {
    **{
        f"qubit {q} read as {1 - bit} beside a 1": (
            (2 >> q) + (bit << q),
            (2 >> q) + (1 - bit << q),
        )
        for q in (0, 1)
        for bit in (0, 1)
    },
    **{f"{outcome:02b} read as {3 - outcome:02b}": (outcome, 3 - outcome) for outcome in range(4)},
}
READOUT_FAULTS = tuple(_FAULTS)
PULSE_PHASES = ("ZZ phase while preparing", "ZZ phase while measuring")
# The mean over a pulse is taken at this many instants.
_INSTANTS = 16


@cache
def misreadings() -> np.ndarray:
    """For each fault, what it adds to the map on the effects."""
    rows = outcome_rows(2)
    changes = np.zeros((len(_FAULTS), rows.size, rows.size))
    for change, (true, read) in zip(changes, _FAULTS.values(), strict=True):
        change[rows[:, read], rows[:, true]], change[rows[:, true], rows[:, true]] = 1, -1
    return changes


def coupled_pulses(data: Observations, snapshots: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """By delay, how the predictions move with each of `PULSE_PHASES`."""
    states, effects = data.spam.matrices(errors)
    preparing = _mean_couplings(data.spam.preparations)
    measuring = _mean_couplings(tuple(axis + "+" for axis in MEASUREMENTS))
    on_states, on_effects = np.einsum("sab,bs->as", preparing, states), np.empty_like(effects)
    on_effects[outcome_rows(2)] = effects[outcome_rows(2)] @ measuring
    return np.stack([effects @ snapshots @ on_states, on_effects @ snapshots @ states], axis=1)


@cache
def _mean_couplings(labels: tuple[str, ...]) -> np.ndarray:
    """For each two states, the generator of a radian of ZZ during the pulses between them and 00.

    It is seen from the end at which the qubits are in those states. There Z, which lies along a
    qubit's state at the other end, has swept the arc that the state itself does.
    """
    shares = (np.arange(_INSTANTS) + 0.5) / _INSTANTS
    paths = []
    for x, y, z in ideal_states(labels)[1:].T:
        # A half turn is about X, so it passes through -Y.
        sideways = pauli_along((x, y, 0) if x or y else (0, -1, 0))
        angles = shares[:, None, None] * np.arccos(z)
        paths.append(np.cos(angles) * PAULIS["Z"] + np.sin(angles) * sideways)
    means = np.einsum("atij,btkl->abikjl", paths, paths).reshape(-1, 4, 4) / _INSTANTS
    return to_transfer(lindbladian(means / 4))

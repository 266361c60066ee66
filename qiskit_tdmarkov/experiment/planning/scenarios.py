"""The ways in which listed qubits might turn out, over which a design must hold up."""

import numpy as np

from .information import Scenario
from .listed import Listed

# Factors on the listed T1 and T2. The listed T2 is an echo's, and a free decay is often faster.
_LIFETIME_FACTORS = ((1.0, 1.0), (0.7, 0.6), (1.3, 1.25))
# The detuning of each qubit, in turns over its T2: typical, large, and small.
_TURNS = ((0.37, -0.83), (-1.9, 1.3), (0.15, 0.11))
_ZZ_FACTORS = (1.0, 1.2, 0.8)
# In Hz, where none is listed: from that of a tunable coupler to that of a fixed one.
_UNLISTED_ZZ = (7e3, 70e3, 2e3)


def scenarios(listed: Listed, *, lifetimes_vary: bool) -> list[Scenario]:
    """Three that differ in detuning and ZZ, and if asked for in their lifetimes too."""
    found = []
    for k, turns in enumerate(_TURNS):
        on_t1, on_t2 = _LIFETIME_FACTORS[k if lifetimes_vary else 0]
        t1 = listed.t1 * on_t1
        t2 = np.minimum(listed.t2 * on_t2, 2 * t1)
        zz = _UNLISTED_ZZ[k] if listed.zz is None else listed.zz * _ZZ_FACTORS[k]
        detuning = np.array(turns[: listed.width]) / t2
        found.append(Scenario(t1, t2, detuning, zz, listed.readout_error))
    return found

"""Sequences of maps: the steps between snapshots, and how smoothly generators change."""

import numpy as np

from .basis import dagger, norm

# A snapshot whose singular values span more than this cannot be inverted.
MAX_CONDITION = 1e8
# A slow start only breaks ties between paths that are about equally smooth.
START_WEIGHT = 0.1


def steps_between(snapshots: np.ndarray) -> np.ndarray:
    """Θₚ = Mₚ Mₚ₋₁⁻¹, with Θ₁ = M₁."""
    for index, values in enumerate(np.linalg.svd(snapshots, compute_uv=False)):
        if values[-1] * MAX_CONDITION <= values[0]:
            raise ValueError(
                f"snapshot {index} is singular or nearly so (singular values from {values[0]:.2g} "
                f"to {values[-1]:.2g}), so it has no logarithm or inverse: leave it out, or use "
                "analyze, which inverts nothing"
            )
    later = dagger(np.linalg.solve(dagger(snapshots[:-1]), dagger(snapshots[1:])))
    return np.concatenate([snapshots[:1], later])


def roughness(generators: np.ndarray, lengths: np.ndarray) -> float:
    """What makes one sequence less plausible than another that fits as well."""
    rates = generators / lengths[:, None, None]
    return float(norm(np.diff(rates, axis=0)).sum() + START_WEIGHT * norm(rates[0]))

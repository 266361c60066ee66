"""What Algorithm 1 returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.basis import dimension, norm
from ..algebra.exponential import accumulate, expm
from .branches import branch_of


@dataclass(frozen=True, eq=False, repr=False)
class LindbladFit:
    """One Lindbladian for each interval, with exp(Lₚ) ≈ Θₚ. Matrices are in the natural basis.

    Attributes:
        generators: The dimensionless Lₚ, with shape (N, d², d²).
        steps: The maps Θₚ = Mₚ Mₚ₋₁⁻¹ that they fit.
        times: The N + 1 ends of the intervals, from zero, if times were given.
        beta: The continuity bound that the fit honours.
        m_max: The highest branch that was searched.
    """

    generators: np.ndarray
    steps: np.ndarray
    times: np.ndarray | None
    beta: float
    m_max: int

    @cached_property
    def distances(self) -> np.ndarray:
        """‖Θₚ - exp Lₚ‖ for each interval, in the Frobenius norm."""
        return norm(self.steps - expm(self.generators))

    @property
    def distance(self) -> float:
        """The sum of the distances, which the algorithm minimises."""
        return float(self.distances.sum())

    @property
    def branches(self) -> np.ndarray:
        """The branch mⱼ of each eigenvalue of each Lₚ, in order of frequency: shape (N, d²)."""
        return branch_of(self.generators)

    @property
    def snapshots(self) -> np.ndarray:
        """The reconstructed snapshots exp(Lₚ) ⋯ exp(L₁)."""
        return accumulate(expm(self.generators))

    @property
    def rates(self) -> np.ndarray:
        """Lₚ / Δtₚ, the generators per unit time. `canonical_form` splits one into terms."""
        return self.generators / self._lengths()[:, None, None]

    @property
    def eta(self) -> float:
        """The least Lipschitz constant η that the fit allows, per unit time squared."""
        lengths = self._lengths()
        slopes = norm(np.diff(self.rates, axis=0)) / ((lengths[1:] + lengths[:-1]) / 2)
        return float(slopes.max(initial=0))

    def _lengths(self) -> np.ndarray:
        if self.times is None:
            raise ValueError("rates need times, got none: pass times to fit_lindbladians")
        return np.diff(self.times)

    def __repr__(self) -> str:
        return (
            f"<LindbladFit: {len(self.generators)} intervals, d = {dimension(self.generators)}, "
            f"distance {self.distance:.3g}, beta {self.beta:g}>"
        )

"""Each qubit's coherence and population against the delay: a small stand-in for all the data."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np

from ..fitting.coordinates import flatten, unflatten
from ..fitting.fitter import Fitter
from ..fitting.spectrum import Spectrum

# Gives what no setting measures a value, and next to no weight.
_RIDGE = 1e-2
# An entry of a transfer matrix is within about 1/2 of zero before it is measured.
_EXPECTATION_WEIGHT = 4.0
# SPAM errors that the free fit cannot see are of about this size.
_UNSEEN_SPAM = 0.1


def _unit(row: int, column: int) -> np.ndarray:
    return np.outer(np.eye(4)[row], np.eye(4)[column])


# A channel that commutes with Z is a sum of these. The first four have as their factors the real
# and imaginary parts of the coherence, the survival of ⟨Z⟩, and the ⟨Z⟩ that it creates.
_COVARIANT = np.array(
    [
        _unit(1, 1) + _unit(2, 2),
        _unit(1, 2) - _unit(2, 1),
        _unit(3, 3),
        _unit(3, 0),
        _unit(0, 3),
        _unit(0, 0),
    ]
)


@dataclass(frozen=True)
class Trace:
    """One qubit's channel at each delay, as far as it commutes with Z.

    Attributes:
        times: The delays over the median interval.
        values: Re c, Im c, the survival of ⟨Z⟩ and the ⟨Z⟩ created, by delay.
        information: Their inverse covariance at each delay.
        spam_width: How far off they may all be, through errors in the free fit's SPAM.
    """

    times: np.ndarray
    values: np.ndarray
    information: np.ndarray
    spam_width: float

    @cached_property
    def roots(self) -> np.ndarray:
        """Matrices W with W Wᵀ the information."""
        return np.linalg.cholesky(self.information)

    @cached_property
    def _belief(self) -> np.ndarray:
        total = self.information + _EXPECTATION_WEIGHT * np.eye(4)
        return np.linalg.solve(total, self.information)

    @cached_property
    def measured(self) -> np.ndarray:
        """At how many delays each of the four values was measured."""
        return np.einsum("tkk->k", self._belief)

    @cached_property
    def coherence(self) -> np.ndarray:
        """c, with zero for any part that was not measured."""
        return (self._belief @ self.values[..., None])[:, :2, 0] @ [1, 1j]

    @property
    def population(self) -> np.ndarray:
        """What is left of the excited state: (1 - ⟨Z⟩)/2 after starting in 1."""
        return (1 + self.values[:, 2] - self.values[:, 3]) / 2

    @property
    def has_one_quadrature(self) -> bool:
        """Whether only the real or only the imaginary part of c was measured."""
        return bool(self.measured[:2].min() < self.measured[:2].max() / 10)

    @cached_property
    def weights(self) -> np.ndarray:
        """The mean inverse variance of the two parts of c, with no delay far above the rest."""
        weights = (self.information[:, 0, 0] + self.information[:, 1, 1]) / 2
        return weights.clip(max=2 * np.median(weights))


def read_traces(fitter: Fitter) -> list[list[Trace]]:
    """Each qubit's trace. In a pair each has two: with the other qubit in 0, and in 1."""
    data, free = fitter.data, fitter.free.point
    width = data.spam.num_qubits
    matrices = np.array([reduce(np.kron, each) for each in product(_COVARIANT, repeat=width)])
    basis = flatten(matrices[~matrices[:, 0].any(axis=1)])

    quadratic = data.quadratic(free.snapshots, free.errors, cautious=False)
    weighted = basis @ quadratic.hessian
    covariance = np.linalg.inv(weighted @ basis.T + _RIDGE * np.eye(len(basis)))
    pull = weighted @ flatten(free.snapshots)[..., None] - basis @ quadratic.gradient[..., None]
    factors = (covariance @ pull)[..., 0]

    spam_width = _UNSEEN_SPAM
    if data.complete and data.has_reference:
        spam_width = min(2 * data.noise, spam_width)

    def trace(qubit: int, other_z: int) -> Trace:
        keep = np.eye(4)
        if width == 2:
            other = np.array([[1, 0, 0, other_z]]) / np.sqrt(2)
            keep = np.kron(keep, other) if qubit else np.kron(other, keep)
        alone = keep @ unflatten(basis) @ keep.T
        readers = np.array([alone[:, 1, 1], alone[:, 1, 2], alone[:, 3, 3], alone[:, 3, 0]])
        information = np.linalg.inv(readers @ covariance @ readers.T)
        return Trace(data.times / data.unit, factors @ readers.T, information, spam_width)

    return [[trace(qubit, z) for z in (1, -1)[:width]] for qubit in range(width)]


def coupling_of(traces: list[list[Trace]], spectrum: Spectrum) -> float:
    """A pair's ZZ: how far each qubit's frequency moves with the other, whatever else moves it."""
    signal = sum(one.weights * one.coherence * zero.coherence.conj() for zero, one in traces)
    return float(spectrum.frequencies[spectrum(np.asarray(signal)).argmax()])

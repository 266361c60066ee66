"""Evolution under a constant generator. One decomposition serves every time and every slope."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.special import exprel

from ..algebra.basis import combination, each_times, kron
from ..algebra.factors import batches
from .clocks import Clock
from .hidden import detune, parts_about
from .system import Joint

# A fixed perturbation of this size parts eigenvalues that coincide, so that there is a basis.
_PARTING = 1e-13
# Eigenvalues that are closer than this are one.
_SAME = 1e-7
# An idle qubit keeps its trace, keeps and turns its coherence, keeps ⟨Z⟩, and gains ⟨Z⟩.
_IDLE_PARTS = np.zeros((5, 5, 4))
_IDLE_PARTS[1:3, :4] = parts_about(detune() / (2 * np.pi))[1:]
_IDLE_PARTS[0, 0, 0] = _IDLE_PARTS[3, 3, 3] = _IDLE_PARTS[4, 3, 0] = 1


@cache
def _parting(size: int) -> np.ndarray:
    return _PARTING * np.random.default_rng(0).normal(size=(size, size))


def idle_qubit(turn: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The channels of one undriven qubit in closed form, with a last row for level 2.

    The arguments are integrals over time: of iω less the dephasing, and of the two rates.
    """
    total = down + up
    coherence = np.exp(turn - total / 2)
    weights = 1.0, coherence.real, coherence.imag, np.exp(-total), (down - up) * exprel(-total)
    return combination(weights, _IDLE_PARTS)


def exponentials(generators: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The function that gives exp(Mt), by generator and time."""
    rates, right = np.linalg.eig(generators + _parting(generators.shape[-1]))
    left = np.linalg.inv(right)

    def at(times: np.ndarray) -> np.ndarray:
        growth = np.exp(times[:, None] * rates[:, None])
        return each_times(growth[:, :, None] * right[:, None], left).real.copy()

    return at


def evolved(
    systems: Sequence[Joint], nudges: np.ndarray, clock: Clock, times: np.ndarray, unit: float
) -> np.ndarray:
    """The qubits' channel at each time, then its change with each nudge and each later system.

    The clock raises a matrix V μ V⁻¹ to each time, so the channel is a sum over modes: what is seen
    of each, times its growth, times what is prepared of it. The rest is first-order perturbation
    theory. A change C in the basis of the modes turns them by Cᵢⱼ / (μᵢ - μⱼ), and between modes
    that coincide it changes their growth instead.

    Args:
        systems: The system, and then others of the same shape that differ slightly from it.
        nudges: Small changes of the qubits' own generator.
        clock: Says how a generator makes time pass.
        times: In the unit of the generators.
        unit: That unit, in the clock's own.
    """
    joint = _stacked(systems, nudges)
    generators = joint.generators + _parting(joint.generators.shape[-1])
    matrices = clock.advance(generators, unit, joint.tick[:, None])
    values, right = np.linalg.eig(matrices[0])
    rates, rate_slopes = clock.rates(values.astype(complex), unit)
    left, growth = np.linalg.inv(right), np.exp(times[:, None] * rates.ravel())
    seen = joint.detach[:, None] @ (joint.chances[:, None, None] * right)
    prepared = left @ joint.attach[:, None]
    if len(seen) == 1:
        return _summed(growth, seen[0], prepared)

    changes = left @ (matrices[1:] - matrices[0]) @ right
    gaps = values[:, :, None] - values[:, None]
    is_same = np.abs(gaps) < _SAME
    turns = changes * (~is_same / np.where(is_same, 1, gaps))
    prepared[1:] += turns @ prepared[0] - prepared[0]
    seen[1:] -= seen[0] @ turns + seen[0]
    faster = times[:, None] * growth * rate_slopes.ravel()
    found = _summed(growth, seen[0], prepared)
    found[1:] += _summed(faster, seen[0], (changes * is_same) @ prepared[0])
    found[1:] += _summed(growth, prepared[0].mT, seen[1:].mT).mT
    return found


def _stacked(systems: Sequence[Joint], nudges: np.ndarray) -> Joint:
    """As one: the first system, that with each nudge of the qubits' generator, and the others."""
    first, count = systems[0], len(nudges)
    order = np.arange(-count, len(systems)).clip(0)
    generators, attach, detach, tick = (
        np.array([getattr(each, name) for each in systems])[order]
        for name in ("generators", "attach", "detach", "tick")
    )
    generators[1 : 1 + count] += kron(np.eye(len(first.tick)), nudges)[:, None]
    return Joint(generators, first.chances, attach, detach, tick)


def _summed(growth: np.ndarray, left: np.ndarray, rights: np.ndarray) -> np.ndarray:
    """Re Σ left · diag(growth) · right over the samples, for each of some rights and each time."""
    rows = left.swapaxes(0, 1).reshape(left.shape[1], -1)
    columns = rights.transpose(0, 3, 1, 2).reshape(-1, rows.shape[1])
    # As pairs of real numbers, the real part of a product is a dot product with the conjugate.
    pairs = np.conjugate(columns, dtype=complex, order="C").view(float)
    sums = np.empty((len(pairs), len(growth), len(rows)))
    for some in batches(len(growth), rows.size):
        grown = np.multiply(growth[some, None], rows, order="C").view(float)
        sums[:, some] = (pairs @ grown.reshape(-1, pairs.shape[1]).T).reshape(
            len(pairs), -1, len(rows)
        )
    return sums.reshape(len(rights), -1, *sums.shape[1:]).transpose(0, 2, 3, 1)

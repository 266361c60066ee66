"""The factor that classical frequency noise puts on a coherence, with or without echoes.

The pulses are perfect, and the factor acts on the prepared state. Values broadcast against times.
"""

from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np
from scipy.special import exprel, j0


@cache
def _lags(echoes: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances between the edges of a sequence, as shares of it, and the weight of each."""
    jumps = np.zeros(2 * echoes + 1)
    jumps[0], jumps[1::2], jumps[-1] = 1, -2 * (-1.0) ** np.arange(echoes), -((-1) ** echoes)
    weights = -np.correlate(jumps, jumps, "full")[len(jumps) :]
    [lags] = np.nonzero(weights)
    return (lags + 1) / (2 * echoes), weights[lags]


def _filtered(free: Callable[[np.ndarray], np.ndarray], times: np.ndarray, echoes: int) -> Any:
    """The mean square phase of stationary noise under echoes, from that in free decay."""
    if not echoes:
        return free(times)
    lags, weights = _lags(echoes)
    by_lag = free(np.outer(lags, times).ravel())
    return weights @ by_lag.reshape(*by_lag.shape[:-1], len(lags), len(times))


def gaussian_exponent(variance: Any, forgetting: Any, lags: np.ndarray) -> Any:
    """Kubo's (2πσ/κ)² (κt - 1 + exp(-κt)), which is 2(πσt)² at κ = 0."""
    x = forgetting * lags
    safe = np.maximum(x, 1e-3)
    shape = np.where(x < 1e-3, 1 - x / 3 + x**2 / 12, 2 * (safe + np.expm1(-safe)) / safe**2)
    return 2 * variance * (np.pi * lags) ** 2 * shape


def gaussian_coherence(variance: Any, forgetting: Any, times: np.ndarray, echoes: int = 0) -> Any:
    """That of Gaussian noise whose correlation decays at a rate."""
    return np.exp(-_filtered(partial(gaussian_exponent, variance, forgetting), times, echoes))


def flicker_exponent(rate: Any, span: Any, tilt: Any, lags: np.ndarray) -> Any:
    """That of free decay in `flicker_coherence`."""
    x = np.maximum(rate * lags, 1e-30)
    octaves = np.log1p(np.exp(span) / x)
    return x ** (2 + tilt) * octaves * exprel(tilt * octaves)


def flicker_coherence(rate: Any, span: Any, tilt: Any, times: np.ndarray, echoes: int = 0) -> Any:
    """That of Gaussian noise whose spectrum goes as 1 / f^(1 + tilt).

    With no tilt, free decay has the exponent (Γt)² ln(1 + τ/t), and one echo about (Γt)² ln 2.
    Here Γ is the rate, τ is the longest time that the noise remembers, and the span is ln Γτ.
    """
    free = partial(flicker_exponent, rate, span, tilt)
    return np.exp(-np.maximum(_filtered(free, times, echoes), 0))


def tone_coherence(amplitude: Any, frequency: Any, times: np.ndarray, echoes: int = 0) -> Any:
    """That of a frequency which swings as a sine of any phase: J₀ of the largest phase."""

    def free(lags: np.ndarray) -> np.ndarray:
        return (2 * np.pi * amplitude * lags * np.sinc(frequency * lags)) ** 2

    return j0(np.sqrt(np.maximum(_filtered(free, times, echoes), 0)))


def telegraph_steps(up: Any, down: Any, turn: Any) -> np.ndarray:
    """exp([[-up, down], [up, turn - down]]): jumps between two states, of which 1 gains a phase."""
    mean, half_gap = (turn - down - up) / 2, (down - up - turn) / 2
    root = np.sqrt(half_gap**2 + up * down + 0j)
    root = np.where(abs(root) < 1e-6, 1e-6, root)
    fast, slow = np.exp(mean - root), np.exp(mean + root)
    even, odd = (slow + fast) / 2, (slow - fast) / (2 * root)
    entries = np.broadcast_arrays(
        even + odd * half_gap, odd * down, odd * up, even - odd * half_gap
    )
    return np.stack(entries, axis=-1).reshape(*even.shape, 2, 2)


def telegraph_echo(
    splitting: Any, weight: Any, up: Any, down: Any, times: np.ndarray, echoes: int
) -> np.ndarray:
    """That of a frequency which jumps between two values, of which the higher has a weight."""
    half = times / (2 * echoes)
    forwards = telegraph_steps(up * half, down * half, 2j * np.pi * splitting * half)
    one = forwards.conj() @ forwards
    factors = [one] * (echoes % 2)
    if echoes > 1:
        factors.append(np.linalg.matrix_power(one.conj() @ one, echoes // 2))
    sums = reduce(np.matmul, factors).sum(axis=-2)
    return (1 - weight) * sums[..., 0] + weight * sums[..., 1]

"""The frequencies that some delays can show, and sums over them."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len

# Delays this close to a grid, in steps, cannot tell aliases apart.
ON_GRID = 0.02
_FINEST_GRID = 20
# Delays within this many steps of a grid tell its aliases apart only weakly.
_NEAR_GRID = 0.15
# Off a grid, frequencies are sought up to one cycle in one of the shorter intervals, but over no
# more than this many cycles in the sweep for each delay, which keeps the cost linear.
_CYCLES_A_DELAY = 4
# A search that is widened still has no more cycles in the sweep than this.
_MOST_CYCLES = 500
# Delays are rounded to this many ticks a cycle of the fastest frequency, for the FFT.
_TICKS_A_CYCLE = 12
# The grid of frequencies is this much finer than a peak is wide.
_PADDING = 8
# Up to this many delays, summing at the bins that are asked for is faster than an FFT of all.
_FEW_DELAYS = 64
# Those sums are made in rows of this many bins.
_ROW = 128


def common_step(times: np.ndarray, tolerance: float = ON_GRID) -> float | None:
    """The longest step, down to a twentieth of the shortest interval, that all intervals fill."""
    gaps = np.diff(times)
    if not len(gaps):
        return None
    parts = np.arange(1, _FINEST_GRID + 1)[:, None]
    steps = gaps.sum() / np.round(gaps / gaps.min() * parts).sum(axis=1)
    multiples = (times - times[0]) / steps[:, None]
    fits = np.abs(multiples - multiples.round()).max(axis=1) < tolerance
    return float(steps[fits.argmax()]) if fits.any() else None


class Periodogram:
    """Sums Σₜ x(t) exp(2πift) over uneven times.

    Args:
        times: Ascending.
        tick: What they are rounded to.
        size: The length of the transform, which is more than twice the ticks in the sweep.
        fastest: The highest frequency.

    Attributes:
        bins: The frequencies up to that, as whole multiples of the lowest.
    """

    def __init__(self, times: np.ndarray, tick: float, size: int, fastest: float) -> None:
        self._first, self._ticks = times[0], np.round((times - times[0]) / tick).astype(int)
        self._size, self._lowest = size, 1 / (tick * size)
        reach = int(fastest / self._lowest)
        self.bins = np.arange(-reach, reach + 1)

    def frequency(self, bins: Any) -> Any:
        """That of a bin, in cycles a unit of time."""
        return bins * self._lowest

    def transform(self, signals: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The function that gives the real parts of the sums of rows of signals, at any bins."""
        if len(self._ticks) <= _FEW_DELAYS:
            return partial(self._summed, signals)
        real = self._from_the_first(signals)
        if not (delay := 2 * np.pi * self._lowest * self._first):
            return lambda bins: real.take(bins, axis=-1, mode="wrap")
        imaginary = self._from_the_first(-1j * signals)

        def shifted(bins: np.ndarray) -> np.ndarray:
            x, y = (each.take(bins, axis=-1, mode="wrap") for each in (real, imaginary))
            return x * np.cos(delay * bins) - y * np.sin(delay * bins)

        return shifted

    @cached_property
    def _phases(self) -> np.ndarray:
        """What one bin adds to the phase at each time."""
        return 2 * np.pi * (self._ticks / self._size + self._lowest * self._first)

    @cached_property
    def _along_a_row(self) -> np.ndarray:
        """As pairs of real numbers, the real part of a product is a dot with the conjugate."""
        return np.exp(-1j * np.outer(np.arange(_ROW), self._phases)).view(float).T

    def _summed(self, signals: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """A bin's phase is that at the start of its row plus that along it: a matrix product."""
        lowest = bins.min(initial=0)
        starts = np.arange(lowest, bins.max(initial=0) + 1, _ROW)
        turned = signals[..., None, :] * np.exp(1j * starts[:, None] * self._phases)
        pairs = np.ascontiguousarray(turned).view(float).reshape(-1, 2 * len(self._phases))
        sums = pairs.dot(self._along_a_row).reshape(*signals.shape[:-1], -1)
        return sums.take(bins - lowest, axis=-1)

    def _from_the_first(self, signals: np.ndarray) -> np.ndarray:
        """The real parts at every bin, with time counted from the first delay."""
        ticks, firsts = np.unique(self._ticks, return_index=True)
        spaced = np.zeros((*signals.shape[:-1], ticks[-1] + 1), complex)
        spaced[..., ticks] = np.add.reduceat(signals, firsts, axis=-1)
        spaced[..., 1:] /= 2  # A real transform adds the conjugate of each term but the first.
        return irfft(spaced, self._size, norm="forward")


class Spectrum(Periodogram):
    """The periodogram of some delays, at every frequency that is worth a search.

    Args:
        times: Of every snapshot.
        delays: The indices of those that count.
        widening: How many times further than usual to search, where the delays lie on no grid.

    Attributes:
        times: Those that count.
        end: The last of them.
        fastest: The highest frequency.
        cells: How many frequencies the sweep tells apart.
    """

    def __init__(self, times: np.ndarray, delays: np.ndarray, widening: float = 1) -> None:
        self.delays, self.times, self.end = delays, times[delays], float(times[delays[-1]])
        shorter = np.quantile(np.diff(self.times), 0.25) if len(delays) > 1 else self.end
        cycles = min(self.end / shorter, _CYCLES_A_DELAY * len(delays))
        self.fastest = max(min(widening * cycles, _MOST_CYCLES), cycles) / self.end
        self._step, tick = common_step(self.times), 1 / (_TICKS_A_CYCLE * self.fastest)
        if self._step and self._step > tick:
            self.fastest, tick = min(self.fastest, 0.5 / self._step), self._step
        size = next_fast_len(_PADDING * (round(self.end / tick) + 1), real=True)
        super().__init__(self.times, tick, size, self.fastest)
        self.cells = max(2 * self.fastest * self.end, 1.0)

    def slowest_alias(self, frequency: Any) -> Any:
        """Of the frequencies that the delays cannot tell from one, the nearest to zero."""
        if self._step is None:
            return frequency
        return frequency - np.round(np.mean(frequency) * self._step) / self._step

    @property
    def is_near_a_grid(self) -> bool:
        """Whether every frequency has a slow alias that fits about as well."""
        return common_step(self.times, _NEAR_GRID) is not None

    def near_alias(self, frequency: float) -> float:
        """The same for delays that only lie near a grid, where aliases fit nearly alike."""
        step = common_step(self.times, _NEAR_GRID)
        return frequency if step is None else frequency - round(frequency * step) / step


def peaks(heights: np.ndarray, count: int) -> np.ndarray:
    """The indices of the highest local maxima. Of equal ones the later comes first."""
    padded = np.concatenate([[-np.inf], heights, [-np.inf]])
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))[::-1]
    with np.errstate(over="ignore"):  # A wild model may give any heights.
        rounded = heights[tops].astype(np.float32)
    return tops[np.argsort(-rounded, kind="stable")][:count]

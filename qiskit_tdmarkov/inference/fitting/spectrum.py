"""The frequencies that some delays can show, and sums over them."""

import numpy as np
from scipy.fft import fft, next_fast_len

from .rotations import common_step

# Delays this close to a grid, in steps, cannot tell aliases apart.
_ON_GRID = 0.02
# Off a grid, frequencies are sought up to this many cycles in one of the shorter intervals.
_FASTEST = 1.0
# But over no more than this many cycles in the sweep for each delay, which keeps the cost linear.
_CYCLES_A_DELAY = 4
# Delays are rounded to this many ticks a cycle of the fastest frequency, for the FFT.
_TICKS_A_CYCLE = 12
# The grid of frequencies is this much finer than a peak is wide.
_PADDING = 6
# Of two peaks whose heights differ by less than about this share, the slower is preferred.
_SLOW_BONUS = 0.02


class Spectrum:
    """Sums Σₜ x(t) exp(-2πift) over uneven delays, at every frequency worth a search.

    Attributes:
        frequencies: In cycles a unit of time, slowest first.
        cells: How many of them the sweep tells apart.
    """

    def __init__(self, times: np.ndarray) -> None:
        fastest = _FASTEST / np.quantile(np.diff(times), 0.25)
        fastest = min(fastest, _CYCLES_A_DELAY * len(times) / times[-1])
        tick = 1 / (_TICKS_A_CYCLE * fastest)
        step = common_step(times, _ON_GRID)
        if step and step > tick:
            fastest, tick = min(fastest, 0.5 / step), step
        self._ticks = np.round(times / tick).astype(int)
        self._size = next_fast_len(_PADDING * (self._ticks[-1] + 1))
        reach = int(fastest * tick * self._size)
        self._bins = np.array(sorted(range(-reach, reach + 1), key=abs))
        self.frequencies = self._bins / (tick * self._size)
        self.cells = max(2 * fastest * times[-1], 1.0)
        self._preference = 1 - _SLOW_BONUS * np.abs(self.frequencies) / fastest

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        """The real part of the sum for each row of signals, slightly favouring slow frequencies."""
        ticks, firsts = np.unique(self._ticks, return_index=True)
        spaced = np.zeros((*signals.shape[:-1], self._size), np.complex64)
        spaced[..., ticks] = np.add.reduceat(signals, firsts, axis=-1)
        return fft(spaced, overwrite_x=True).real[..., self._bins] * self._preference

    def peaks(self, signal: np.ndarray, count: int) -> np.ndarray:
        """The positive frequencies of the highest peaks."""
        positive = self.frequencies > 0
        heights = np.append(self(signal)[positive], -np.inf)
        tops = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        return self.frequencies[positive][tops[np.argsort(-heights[tops])[:count]]]

"""The lines in a qubit's coherence: the scan over frequency that finds the global optimum.

Multiplying the coherence of a model by z(t) moves its predictions by Re z A + Im z B. So at each
delay the χ² is h |z|² + Re(k z²) - 2 Re(ḡ z), whatever the settings were. For lines
z = exp((iω - γ) t) those are Fourier sums, and one FFT tries every frequency.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...algebra.factors import batches
from ...data.observations import Observations
from ...processes.causes.kind import Beat
from ..spectrum import Spectrum, peaks

# The decays that are tried, in e-foldings over the sweep.
_DECAYS = np.array([0.1, 0.5, 1.2, 2.5, 5.0, 12.0])
# The contrast may be this much less than the SPAM gives, with or without a zero delay, or more.
_LEAST_CONTRAST, _LEAST_UNSEEN_CONTRAST, _MOST_CONTRAST = 0.8, 0.4, 1.15
# One line of a beat is among this many of the strongest.
_STRONGEST = 3
# That fails if no more delays than this hold signal. Then all pairs are tried, up to this many.
_FEW_DELAYS, _MOST_PAIRS = 6, 10**5
# Lines that are too close to part lie about this many cycles a sweep from their common peak.
_UNRESOLVED = 1 / 3
# A delay holds signal if this χ² speaks for it.
_AUDIBLE = 25.0
_ROUNDING = 1e-8
# Judging pairs of lines takes about this many arrays at once.
_TEMPORARIES = 8


class Line(NamedTuple):
    """A frequency in cycles, and the rate at which it decays."""

    frequency: float
    decay: float


@dataclass(frozen=True)
class Trace:
    """What the data say of the factor z at each delay.

    Attributes:
        sums: ḡ, h and k, each by delay.
        least_contrast: How far below 1 the factor may begin.
    """

    sums: np.ndarray
    least_contrast: float

    @classmethod
    def of(
        cls, data: Observations, rest: np.ndarray, real: np.ndarray, imaginary: np.ndarray
    ) -> "Trace":
        """From the predictions at z = 0, and their changes A and B."""
        changes = np.stack([real, imaginary, data.values - rest], axis=1)
        weighted = data.derivatives(rest, cautious=False)[1].apply(changes[:, :2])
        (aa, ab, ay), (_, bb, by) = np.einsum("paes,pbes->abp", weighted, changes)
        sums = np.array([ay - 1j * by, (aa + bb) / 2, (aa - bb) / 2 - 1j * ab])
        return cls(sums, _LEAST_CONTRAST if data.has_reference else _LEAST_UNSEEN_CONTRAST)

    @classmethod
    def along(cls, pull: np.ndarray, information: np.ndarray) -> "Trace":
        """From data that see Re z alone."""
        return cls(np.array([pull, information / 2, information / 2]), _LEAST_CONTRAST)

    def __add__(self, other: "Trace") -> "Trace":
        return Trace(self.sums + other.sums, self.least_contrast)

    def turned(self, phases: np.ndarray) -> "Trace":
        """The trace of what is left of z, once it has been given a phase at each delay."""
        return Trace(self.sums * np.exp(1j * np.outer([1, 0, 2], phases)), self.least_contrast)

    @property
    def audible(self) -> np.ndarray:
        """Marks the delays at which there is plainly a signal."""
        return np.abs(self.sums[0]) ** 2 > _AUDIBLE * self.sums[1].real

    @property
    def is_measured(self) -> bool:
        """Whether the settings see the factor at all, and not only through errors of the SPAM."""
        return bool(self.audible[1:].any())

    def lines(self, spectrum: Spectrum, count: int) -> list[Line]:
        """The likeliest single lines."""
        sums, bins = _Sums(self, spectrum, _DECAYS / spectrum.end), spectrum.bins
        gains = sums.handicapped(sums.gains(sums.overlap(bins), sums.norms(bins)), bins)
        return [
            Line(spectrum.frequency(int(bins[k])), sums.decays[gains[:, k].argmax()])
            for k in peaks(gains.max(axis=0), count)
        ]

    def envelopes(self, spectrum: Spectrum, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each real factor at the spectrum's times gains at its best decay; and that."""
        sums = _Sums(self, spectrum, _DECAYS / spectrum.end)
        pull, even, odd = self.sums[:, spectrum.delays, None].real
        fading = np.exp(-np.outer(spectrum.times, sums.decays))
        gains = sums.gains(shapes @ (pull * fading), shapes**2 @ ((even + odd) * fading**2))
        return gains.max(axis=-1), sums.decays[gains.argmax(axis=-1)]

    def line_powers(self, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
        """About what a line of any size and phase gains, by decay and bin; and those decays."""
        decays, phases = _DECAYS / spectrum.end, np.array([1, 1j])[:, None, None]
        pull, even, _ = self.sums[:, spectrum.delays]
        fading = np.exp(-np.outer(decays, spectrum.times))
        overlaps = spectrum.transform(phases * pull * fading)(spectrum.bins)
        return (overlaps**2).sum(axis=0) / (fading**2 @ even.real).clip(1e-300)[:, None], decays

    def ripples(self, spectrum: Spectrum, count: int) -> list[tuple[float, float]]:
        """The likeliest lines of any size that start from nothing, as a (exp(iωt) - 1), with a."""
        sums, bins = _Sums(self, spectrum, np.zeros(1)), spectrum.bins
        zero = 0 * bins
        overlaps = (sums.overlap(bins) - sums.overlap(zero))[0].clip(0)
        norms = sums.norms(bins) - 2 * sums.gram(bins, -bins) + sums.norms(zero)
        sizes = overlaps / norms[0].clip(1e-9)
        best = peaks(sizes * overlaps, count)
        return [(spectrum.frequency(int(bins[k])), float(sizes[k])) for k in best if sizes[k]]

    def splittings(self, spectrum: Spectrum, count: int) -> list[float]:
        """The frequencies at which |z|² beats, which no detuning changes."""
        sums = self.sums[:, spectrum.delays]
        even, squares = sums[1], np.abs(_best_factors(sums, 1.0)) ** 2
        # The largest value still to come is an envelope that holds whatever the beats are.
        envelope = np.maximum.accumulate(squares[::-1])[::-1]
        swings = squares / (envelope + 1 / (even.real + 1))
        bins = spectrum.bins[spectrum.bins > 0]
        heights = spectrum.transform(swings - swings.mean())(bins)
        return [spectrum.frequency(int(bins[k])) for k in peaks(heights, count)]

    def beats(self, spectrum: Spectrum, decay: float, count: int) -> list[Beat]:
        """The likeliest pairs of lines. A faint one is best seen beside the model's own line."""
        sums = _Sums(self, spectrum, np.append(_DECAYS / spectrum.end, decay))
        bins, apart = spectrum.bins, round(_UNRESOLVED / (spectrum.end * spectrum.frequency(1)))
        single = sums.handicapped(sums.gains(sums.overlap(bins), sums.norms(bins)), bins)
        strongest = bins[peaks(single.max(axis=0), _STRONGEST)]
        likely = [0, *strongest, strongest[0] - apart, strongest[0] + apart]
        if self.audible.sum() <= _FEW_DELAYS:
            likely += list(bins[:: max(apart, len(bins) ** 2 // _MOST_PAIRS)])
        firsts = np.unique(likely)[:, None]
        seconds = firsts + bins
        parts = np.broadcast_arrays(
            *(sums.overlap(firsts), sums.overlap(seconds)),
            *(sums.norms(firsts), sums.gram(firsts, bins[None]), sums.norms(seconds)),
        )
        best = np.full(len(bins), -np.inf)
        for some in batches(len(sums.decays), _TEMPORARIES * seconds.size):
            gains = sums.of_pairs(*(each[some] for each in parts))[1]
            best = np.maximum(best, gains.max(axis=(0, 1)))
        # A pair is found from either of its lines, so the sign of the splitting is dropped.
        best, found = sums.handicapped(np.where(bins, best, -np.inf), bins), []
        for size in peaks(np.maximum(best, best[::-1])[bins >= 0], count):
            k = max(np.flatnonzero(np.abs(bins) == size), key=lambda k: best[k])
            weights, gains = sums.of_pairs(*(each[..., k] for each in parts))
            d, f = np.unravel_index(gains.argmax(), gains.shape)
            frequencies = spectrum.frequency(firsts[f, 0]), spectrum.frequency(seconds[f, k])
            found.append(Beat(*frequencies, weights[d, f], sums.decays[d]))
        return found


def _best_factors(sums: np.ndarray, prior: np.ndarray | float) -> np.ndarray:
    """The conjugate of the z that fits each delay best, under a prior of this precision."""
    pull, even, odd = sums
    return ((even + prior) * pull - odd * pull.conj()) / (
        (even.real + prior) ** 2 - np.abs(odd) ** 2
    )


class _Sums:
    """The Fourier sums of a trace, by decay and then by the bins that are asked for."""

    def __init__(self, trace: Trace, spectrum: Spectrum, decays: np.ndarray) -> None:
        self.decays, self._spectrum, self._least = decays, spectrum, trace.least_contrast
        fading = np.exp(-np.outer(decays, spectrum.times) * np.array([1, 2, 2])[:, None, None])
        sums = trace.sums[:, spectrum.delays]
        pulls, self._faded_even, odd = sums[:, None] * fading
        self.overlap, self._odd = spectrum.transform(pulls), spectrum.transform(odd)
        # With the factor free at each delay, the χ² could fall by about this much.
        self._most = float(
            np.vdot(sums[0], _best_factors(sums, _ROUNDING * sums[1].real + 1e-30)).real
        )

    @cached_property
    def _even(self) -> Callable[[np.ndarray], np.ndarray]:
        return self._spectrum.transform(self._faded_even)

    def gram(self, bins: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """The product of each line with the one that lies so many bins above it."""
        return self._even(-apart) + self._odd(2 * bins + apart)

    def norms(self, bins: np.ndarray) -> np.ndarray:
        """`gram` of each line with itself."""
        even = self._faded_even.real.sum(axis=1)
        return even.reshape(-1, *[1] * bins.ndim) + self._odd(2 * bins)

    def gains(self, overlaps: np.ndarray, norms: np.ndarray) -> np.ndarray:
        """The fall in χ² from z = 0, at the best contrast."""
        contrasts = (overlaps / norms.clip(1e-300)).clip(self._least, _MOST_CONTRAST)
        return contrasts * (2 * overlaps - contrasts * norms)

    def of_pairs(
        self, p: np.ndarray, q: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weight of the second line, and the gain, from two overlaps and the Gram matrix."""
        # Least squares gives the two amplitudes in this ratio.
        u, v = c * p - b * q, a * q - b * p
        is_beat = np.minimum(u, v) > 0
        weights = np.divide(v, u + v, out=np.zeros_like(v), where=is_beat)
        norms = a + weights * (2 * (b - a) + weights * (a + c - 2 * b))
        return weights, np.where(is_beat, self.gains(p + weights * (q - p), norms), -np.inf)

    def handicapped(self, gains: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """Every octave is as likely as the next, so of two near aliases the slower is likelier."""
        misfit = (self._most - gains.max(initial=0)) / len(self._spectrum.times)
        cycles = np.abs(bins) * self._spectrum.frequency(1) * self._spectrum.end
        return gains - 2 * max(misfit, 1) * np.log1p(cycles)

"""What a physicist reads off a Ramsey curve and an echo: their decays, and the frequency."""

import numpy as np

from ..algebra.coordinates import flatten
from ..dynamics.hidden import coherences
from ..dynamics.schedule import Echo
from ..processes.additions import CauseOn, EchoGain, Trend
from ..processes.own_terms import named
from ..processes.physical_model import PhysicalModel
from ..processes.snapshots import trend_shapes
from ..processes.space import PULSE_ERRORS
from .errors import Estimate, Reading

# Two lines are an even pair while the fainter has this share of their sum.
_EVEN = 1 / 3
_FURTHEST_ECHO = 3.0
# The envelope is followed over these times, in sweeps.
_TIMES = np.append(0, np.geomspace(1e-6, 1e2, 1200))


def echo_rate(reading: Reading) -> Estimate:
    """One over the time at which the coherence after one perfect echo falls to 1/e."""
    model, space = reading.model, reading.model.space
    echo = min(space.echoes, key=lambda each: each.echoes)
    if echo.echoes > 1 and model.all(EchoGain):
        return Estimate.unknown()
    perfect = ~np.isin(model.names, [each.name for each in PULSE_ERRORS])

    def exponents(row: np.ndarray, times: np.ndarray) -> np.ndarray:
        channels = model.channels(row * perfect, times, echo if echo.echoes == 1 else Echo(1))
        return -np.log(coherences(channels).clip(1e-100))

    def rate(row: np.ndarray) -> float:
        (first, last), step = exponents(row, times), times[1] - times[0]
        if not is_reached:
            return float(last / times[1])
        return float(1 / (times[0] + step * (1 - first) / (last - first)))

    # Twice, a grid is narrowed to the step that crosses. Far past the sweep, the rate is the mean.
    times = np.array([0, _FURTHEST_ECHO * space.end_of("dephasing")])
    for _ in range(2):
        # It is finest at first, where a tone may make a brief dip.
        times = times[0] + (times[-1] - times[0]) * np.linspace(0, 1, 61) ** 2
        past = exponents(reading.row, times) >= 1
        is_reached = past.any()
        times = times[past.argmax() - 1 :][:2] if is_reached else times[-2:]
    # A measured echo shows this by itself, whatever the model leaves out.
    return reading.of(rate).as_fitted() if echo.echoes == 1 else reading.of(rate)


class Ramsey:
    """One qubit's coherence in a model, with the beats that are resolved at a given row.

    A beat is resolved if it reaches its first node within the sweep, and before one of its lines
    has outlived the other.
    """

    def __init__(self, model: PhysicalModel, qubit: int, row: np.ndarray) -> None:
        self._model, self._qubit, self._end = model, qubit, model.space.end_of("frequency")
        turn = model.space.turns[qubit]
        self._turn = flatten(turn) / np.sum(turn**2)
        # In a pair, the qubit's correlations with the other also decay with that one's T1.
        terms = model.space.terms
        own = np.isin(["", *terms.paulis], [terms.label_on(axis, qubit) for axis in "XY"])
        self._decay = -flatten(np.diag(own / 2))
        self._causes = [each for each in model.all(CauseOn) if each.qubit == qubit]
        self._resolved, self._shares = {}, {}
        for cause in self._causes:
            if (lines := cause.kind.lines(*self._arguments(cause, row))) is None:
                continue
            gap = lines.rates[1] - lines.rates[0]
            resolved = abs(gap.imag) > max(np.pi / self._end, abs(gap.real))
            sizes = np.abs(lines.amplitudes) * np.exp(
                (lines.rates.real - lines.rates.real.max()) * self._end / 2
            )
            shares = sizes / sizes.sum()
            if resolved:
                shares = np.full(2, 0.5) if shares.min() > _EVEN else shares.round()
            # The lines are put in order, which a square root does not keep from row to row.
            self._resolved[cause], self._shares[cause] = (
                resolved,
                shares[self._order(lines.rates, gap)],
            )

    @staticmethod
    def _order(rates: np.ndarray, gap: complex) -> np.ndarray:
        return np.argsort(rates.imag if abs(gap.imag) > abs(gap.real) else rates.real)

    def _arguments(self, cause: CauseOn, row: np.ndarray) -> tuple[np.ndarray, float]:
        names = self._model.names
        frequency = row[names.index(named("frequency", self._qubit))] / (2 * np.pi)
        offsets = [frequency * value.from_qubit for value in cause.kind.values]
        values = row[[names.index(name) for name in cause.names]] - offsets
        return values, float(self._model.generator(row) @ self._decay)

    def decay_rate(self, row: np.ndarray) -> float:
        """One over the time at which the envelope falls to 1/e."""
        model, times = self._model, _TIMES * self._end
        exponent = times * (model.generator(row) @ self._decay)
        if trends := model.all(Trend):
            sizes = row[[model.names.index(name) for t in trends for name in t.names]]
            exponent += sizes @ (trend_shapes(model.space, trends, times) @ self._decay)
        with np.errstate(all="ignore"):
            for cause in self._causes:
                exponent -= np.log(self._envelope(cause, row, times))
        if not (past := np.flatnonzero(exponent >= 1)).size:
            return float(exponent[-1] / times[-1])
        around = slice(past[0] - 1, past[0] + 1)
        return float(1 / np.interp(1, exponent[around], times[around]))

    def _envelope(self, cause: CauseOn, row: np.ndarray, times: np.ndarray) -> np.ndarray:
        values, decay = self._arguments(cause, row)
        if not self._resolved.get(cause):
            return np.abs(cause.kind.coherence(values[:, None], times, decay))
        lines = cause.kind.lines(values, decay)
        assert lines is not None
        sizes = np.abs(lines.amplitudes)
        return sizes @ np.exp(np.outer(lines.rates.real, times)) / sizes.sum()

    def frequency(self, row: np.ndarray) -> float:
        """That of the strongest line, or the centre of an even pair, in cycles."""
        angular = self._model.generator(row) @ self._turn
        for cause, shares in self._shares.items():
            lines = cause.kind.lines(*self._arguments(cause, row))
            assert lines is not None
            angular += shares @ lines.rates.imag[self._order(lines.rates, np.diff(lines.rates)[0])]
        return float(angular / (2 * np.pi))

"""Where the fits of physical models start."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import chain, combinations
from operator import add

import numpy as np

from ...algebra.basis import lindbladian, on_qubit, sandwich, to_transfer
from ...algebra.coordinates import flatten
from ...dynamics.hidden import leaked_reading, parts_about
from ...processes.additions import CauseOn, Detail, Trend
from ...processes.causes.coherent_leakage import CoherentLeakage
from ...processes.causes.kind import Beat
from ...processes.causes.tone import Tone
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel, Values
from ...processes.space import PULSE_ERRORS, ModelSpace
from ..spectrum import Spectrum, peaks
from .least_squares import PhysicalFit
from .scan import Line, Trace

# How many peaks of a scan are fitted.
_LINES, _BEATS, _SPLITTINGS = 3, 2, 5
# Delays are scanned up to this many times the last that holds signal. Faint ones still tell
# aliases apart, but later ones only blunt the scan.
_PAST_THE_SIGNAL = 4.0
# A detuning is sought this many times further than a beat.
_FURTHER = 25
# Under a drive the coherence says little, so beats of these cycles a sweep are tried in turn.
_DRIVEN_CYCLES = (0.4, 0.8, 1.2, 1.7, 2.3, 3.0, 4.0)
# A frequency sweep is sought up to this many radians to either side of a steady frequency.
_MOST_CHIRP = 20
# A tone is tried at this many frequencies, with these swings over its frequency.
_TONES_A_CELL, _MOST_TONES, _DEPTHS = 1.0, 300, np.geomspace(0.1, 8, 14)
# A job in which a second line is fainter than this shows no beat.
_FAINT_LINE = 0.2
# A time, in median intervals, over which every phase is still linear.
_INSTANT = 1e-3
# What relaxation makes of ⟨Z⟩ in the end, and the part that survives.
_RELAXED, _SURVIVING = np.zeros((2, 4, 4))
_RELAXED[[0, 3], 0], _SURVIVING[3] = 1, (-1, 0, 0, 1)


class Scans:
    """The starts that scans over frequency give, for one data set.

    Beats are sought ``widening`` times further than the delays resolve.
    """

    def __init__(self, space: ModelSpace, widening: float = 1) -> None:
        self._widening = widening
        self._space, self._bloch = space, PhysicalModel(space)
        slow = 1 / (np.median(space.times) + space.times[space.times > 0][0]) / 2
        rates = {each.name: slow for each in space.own if each.kind == "relaxation"}
        self._scanned: dict[Hashable, list[Beat]] = {}
        self._at_rest: Values = space.first_spam | rates

    @cached_property
    def _heard(self) -> np.ndarray:
        """The delays that are scanned."""
        times, measured = self._space.times, self._measured("XY")
        traces = (self._traces(self._bloch, self._at_rest, q)[0] for q in self._space.turns)
        audible = [times[each.audible].max() for each in traces if each.is_measured]
        last = _PAST_THE_SIGNAL * max(audible, default=times[-1])
        return measured[times[measured] <= max(last, times[measured[0]])]

    def _measured(self, axes: str) -> np.ndarray:
        """The delays of free decay that may show the state along some axes."""
        return np.flatnonzero(self._space.data.sizes)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The frequencies at which a beat is sought."""
        return Spectrum(self._space.times, self._heard, self._widening)

    @cached_property
    def _wide(self) -> Spectrum:
        return Spectrum(self._space.times, self._heard, _FURTHER)

    def first(self) -> Iterator[Values]:
        """For the model with no additions: each qubit's likeliest lines, at each likely ZZ."""
        plain, qubits = self._bloch, list(self._space.turns)
        for coupling in self._couplings() if len(qubits) == 2 else [0.0]:
            rest = {**self._at_rest, "ZZ": 2 * np.pi * coupling}
            count = _LINES if len(qubits) == 1 else 1
            lines = [self._traces(plain, rest, q)[0].lines(self._wide, count) for q in qubits]
            for chosen in zip(*lines, strict=True) if qubits else [()]:
                values: Values = rest
                for qubit, line in zip(qubits, chosen, strict=True):
                    values = self._retuned(plain, values, qubit, line)
                yield values

    def _couplings(self) -> list[float]:
        """How far each qubit's frequency moves with the other's state, whatever else moves it."""
        space, signal = self._space, np.zeros(len(self._heard), complex)
        for qubit in (0, 1):
            halves = (np.eye(4) + np.multiply.outer([1, -1], space.axes[1 - qubit])) / 2
            zero, one = (
                self._traces(self._bloch, self._at_rest, qubit, to_transfer(each))[0].sums
                for each in sandwich(halves, halves)
            )
            signal += (one[0] * zero[0].conj() / (one[1] + zero[1] + 1e-300))[self._heard]
        spectrum = self._wide
        heights = spectrum.transform(signal)(spectrum.bins)
        cycles = np.abs(spectrum.bins) * spectrum.frequency(1) * spectrum.end
        heights -= np.abs(heights).max() * np.log1p(cycles) / (4 * len(signal))
        return [spectrum.frequency(int(spectrum.bins[k])) for k in peaks(heights, _LINES)]

    def with_cause(self, model: PhysicalModel, values: Values, cause: CauseOn) -> list[Values]:
        """For one more cause: the likeliest beats that are left in the coherence."""
        qubit = cause.qubit
        if not cause.kind.searched:
            return [] if cause.kind.needs_echoes else [self.guessed(values, cause)]
        if isinstance(cause.kind, Tone):
            return self._swinging(model, values, cause)
        if isinstance(cause.kind, CoherentLeakage):
            return nearest(model.with_(cause), list(self._leaking(model, values, cause)))
        if model.is_driven:
            beats = self._driven_beats(model, values, qubit)
            starts = [self._beating(model, values, cause, beat) for beat in beats]
            return nearest(model.with_(cause), starts)
        trace = reduce(add, self._traces(model, values, qubit))
        if trace.is_measured or cause.sets_frequency:
            beats = self._left_in(trace, model, values, qubit)
        else:
            beats = self._population_beats(model, values, qubit)
        return [self._beating(model, values, cause, beat) for beat in beats]

    def _left_in(
        self, trace: Trace, model: PhysicalModel, values: Values, qubit: int
    ) -> list[Beat]:
        """The likeliest beats in a model's trace. One scan serves every kind of cause."""
        key = model.additions, model.vector(values).tobytes(), qubit
        if key not in self._scanned:
            beats = self._beats(trace, values, self._decay(model, values, qubit), _BEATS)
            beats += [each for each in self._slowed(values, qubit, beats[:1]) if each not in beats]
            self._scanned[key] = beats
        return self._scanned[key]

    def guessed(self, values: Values, cause: CauseOn) -> Values:
        """For a cause that shows no beat."""
        name = named("relaxation", cause.qubit)
        relaxation, own = cause.kind.guess(_mean(values.get(name, 0.0)), self._space.times[-1])
        return _with_values({**values, name: relaxation}, cause, own)

    def for_echoes(self, model: PhysicalModel, values: Values, cause: CauseOn) -> list[Values]:
        """For noise that takes over most of the dephasing, and that pulses partly undo."""
        if not self._space.echoes:
            return []
        name, end = named("dephasing", cause.qubit), self._space.end_of("dephasing")
        dephasing = max(_mean(values.get(name, 0.0)), 0.3 / end)
        # One rate for all the sequences may be far below that of free decay.
        guesses = chain(*(cause.kind.guesses_for_echoes(k * dephasing, end) for k in (1, 5)))
        starts = [_with_values({**values, name: dephasing / 5}, cause, each) for each in guesses]
        return nearest(model.with_(cause, Detail(cause)), starts)[:2]

    def _swinging(self, model: PhysicalModel, values: Values, cause: CauseOn) -> list[Values]:
        """The likeliest tones, from a grid of frequencies and depths."""
        spectrum, qubit = self.spectrum, cause.qubit
        count = min(math.ceil(spectrum.cells * _TONES_A_CELL), _MOST_TONES)
        frequencies = np.linspace(0, spectrum.fastest / 2, count + 1)[1:, None]
        grid = np.array(np.broadcast_arrays(frequencies * _DEPTHS, frequencies))
        trace = reduce(add, self._traces(model, values, qubit))
        gains, decays = trace.envelopes(
            spectrum, cause.kind.coherence(grid[..., None], spectrum.times)
        )
        # A swing that the delays do not resolve is only a loss of contrast.
        gains[grid[0] > spectrum.fastest / 4] = -np.inf
        best = ((k, gains[k].argmax()) for k in peaks(gains.max(axis=1), _BEATS))
        return [
            _with_values(
                self._retuned(model, values, qubit, Line(0.0, decays[at])),
                cause,
                grid[:, *at].tolist(),
            )
            for at in best
        ]

    def with_beats(
        self, model: PhysicalModel, values: Values, causes: Sequence[CauseOn]
    ) -> list[Values]:
        """For several even beats at once. One of them alone may fit little better than none."""
        qubit, grown, starts = causes[0].qubit, model.with_(*causes), []
        splittings = self._traces(model, values, qubit)[0].splittings(self.spectrum, _SPLITTINGS)
        for chosen in combinations(splittings, len(causes)):
            start = dict(values)
            for cause, splitting in zip(causes, chosen, strict=True):
                start |= zip(cause.names, (splitting, 0.5), strict=False)
            [line] = self._traces(grown, start, qubit)[0].lines(self.spectrum, 1)
            starts.append(self._retuned(grown, start, qubit, line))
        return nearest(grown, starts)

    def with_sweep(
        self, model: PhysicalModel, values: Values, qubit: int, sweep: Trend
    ) -> list[Values]:
        """For a frequency that changes steadily, which over several radians has many optima."""
        trace, times = self._traces(model, values, qubit)[0], self._space.times
        # A unit of the trend leaves the phase this far from that of the mean frequency.
        profile, reach = times * (times / times[-1] - 1), min(len(times), _MOST_CHIRP)
        starts = []
        for size in np.arange(-reach, reach + 1) / np.abs(profile).max().clip(1):
            [line] = trace.turned(size * profile).lines(self.spectrum, 1)
            starts.append(
                {**self._retuned(model, values, qubit, line), **dict.fromkeys(sweep.names, size)}
            )
        return nearest(model.with_(sweep), starts)

    def _leaking(self, model: PhysicalModel, values: Values, cause: CauseOn) -> Iterator[Values]:
        """A level that is near resonance splits a line. Any other makes a faint ripple."""
        kind, qubit, size = cause.kind, cause.qubit, self._space.terms.dimension**2
        assert isinstance(kind, CoherentLeakage)
        trace, decay = self._traces(model, values, qubit)[0], self._decay(model, values, qubit)
        beats = trace.beats(self.spectrum, decay, _BEATS) if size == 4 else []
        for side in kind.sides:
            for beat in beats:
                shift, (coupling, detuning, *rates) = kind.start(beat)
                retuned = self._retuned(model, values, qubit, Line(shift, beat.decay))
                yield _with_values(retuned, cause, (side * coupling, side * detuning, *rates))
            # To second order in g/δ, the amplitude of s gains (g/δ)² (exp(-2πiδt) - 1).
            source, one = kind.source(side), np.eye(self._space.terms.dimension)
            leak = leaked_reading(qubit, size) @ to_transfer(sandwich(source, source))
            real = to_transfer(sandwich(source, one) + sandwich(one, source)) - 2 * leak
            changes = np.array([np.eye(size), real, to_transfer(lindbladian(source))])
            ripples = reduce(add, self._traces_of(model, values, values, changes)).ripples(
                self.spectrum, _BEATS
            )
            for ripple in ripples:
                yield _rippling(values, cause, side, *ripple, decay)

    def with_ripples(self, fit: PhysicalFit, cause: CauseOn) -> Iterator[Values]:
        """For a leak in phase, from what a fit with jumps leaves in the counts of level 2."""
        kind, space, row = cause.kind, self._space, fit.rows[0]
        assert isinstance(kind, CoherentLeakage)
        assert space.levels is not None
        leaked, _ = fit.model.leaked(row, with_slopes=False)
        states = fit.snapshots @ space.data.spam.matrices(fit.spam_errors)[0]
        spectrum = Spectrum(space.times, np.flatnonzero(space.data.sizes))
        for side in kind.sides:
            shares = to_transfer(sandwich(*[kind.source(side)] * 2))[0] @ states
            trace = Trace.along(*space.levels.by_delay(leaked, cause.qubit, -2 * shares))
            # A population does not show the sign, so each line is found with both.
            for ripple in trace.ripples(spectrum, 2 * _BEATS):
                yield _rippling(fit.values, cause, side, *ripple, 1 / spectrum.end)

    def by_job(self, model: PhysicalModel, values: Values, qubit: int) -> Values:
        """Each job's own likeliest line, since a drift may be many turns."""
        traces = self._traces(model, values, qubit)
        shifts = [each.lines(self.spectrum, 1)[0] for each in traces]
        seen = np.array([each.is_measured for each in traces])
        frequencies, decays = np.transpose(shifts)
        return self._retuned(model, values, qubit, Line(seen * frequencies, np.median(decays)))

    def with_cause_by_job(self, model: PhysicalModel, values: Values, cause: CauseOn) -> Values:
        """Each job's own likeliest even beat."""
        centres, splittings, decays = [], [], []
        for trace in self._traces(model, values, cause.qubit):
            none = Beat(0.0, 0.0, 0.0, self._decay(model, values, cause.qubit))
            beats = self._beats(trace, values, none.decay, 1) if trace.is_measured else []
            first, second, weight, decay = beats[0] if beats else none
            if min(weight, 1 - weight) < _FAINT_LINE:
                first = second = second if weight > 0.5 else first
            centres.append((first + second) / 2)
            splittings.append(max(abs(second - first), _INSTANT))
            decays.append(decay)
        line = Line(np.array(centres), np.median(decays))  # type: ignore[arg-type]
        beat: Values = {cause.names[0]: np.array(splittings), cause.names[1]: 0.5}
        return {**self._retuned(model, values, cause.qubit, line), **beat}

    def afresh(self, fit: PhysicalFit, model: PhysicalModel) -> Values:
        """The values of a fit for a smaller model, with no SPAM or pulse that a misfit has bent."""
        values = {name: _mean(fit.values[name]) for name in model.positions}
        for qubit in self._space.turns:
            name = named("frequency", qubit)
            # A far line that only happened to fit would take the scan away from the true ones.
            values[name] *= abs(values[name]) < 2 * np.pi * self.spectrum.fastest
        perfect = {each.name: 0.0 for each in PULSE_ERRORS if each.name in values}
        return values | perfect | self._space.first_spam

    def _traces(
        self, model: PhysicalModel, values: Values, qubit: int, keep: np.ndarray | None = None
    ) -> list[Trace]:
        """For each job, the trace of a factor that replaces the own decay of a coherence."""
        turn, name = self._space.turns[qubit], named("dephasing", qubit)
        undecayed = {**values, name: values.get(name, 0.0) - self._decay(model, values, qubit)}
        # A qubit's line is not yet known while its dephasing is not, so its coherence is left out.
        rest = np.eye(len(turn))
        for other, each in self._space.turns.items():
            if other != qubit and named("dephasing", other) not in values:
                rest = rest + each @ each
        changes = parts_about(turn) @ rest
        if keep is not None:
            changes[1:] = changes[1:] @ keep
        return self._traces_of(model, values, undecayed, changes)

    def _traces_of(
        self, model: PhysicalModel, fitted: Values, values: Values, changes: np.ndarray
    ) -> list[Trace]:
        """From the maps that give the snapshots at z = 0, and their changes.

        Those act on the snapshots of some values, with the SPAM that goes with the fitted ones.
        """
        traces = []
        for job, row in zip(model.jobs, model.to_rows @ model.vector(values), strict=True):
            snapshots = changes[:, None] @ model.snapshots(row)
            traces.append(Trace.of(job, *job.predict(snapshots, model.spam_errors(row))))
        return traces

    def _beats(self, trace: Trace, values: Values, decay: float, count: int) -> list[Beat]:
        """The likeliest pairs of lines, counted from the frequency in some values."""
        return trace.beats(self.spectrum, decay, count)

    def _slowed(self, values: Values, qubit: int, beats: list[Beat]) -> Iterator[Beat]:
        """The slowest near alias of each beat, which faster ones may crowd out of a scan."""
        own = _mean(values[named("frequency", qubit)]) / (2 * np.pi)
        for beat in beats:
            line, splitting = own + beat.first, beat.second - beat.first
            first = beat.first + (self.spectrum.near_alias(line) - line)
            second = beat.second + (first - beat.first)
            second += self.spectrum.near_alias(splitting) - splitting
            yield beat._replace(first=first, second=second)

    def _population_beats(self, model: PhysicalModel, values: Values, qubit: int) -> list[Beat]:
        """The beats of the population, as those of the amplitude whose square it is."""
        rates = named("relaxation", qubit), named("excitation", qubit)
        changes = np.array([_RELAXED, _SURVIVING, 0 * _RELAXED])
        changes = on_qubit(changes, qubit, self._space.terms.dimension**2)
        trace = reduce(
            add, self._traces_of(model, values, {**values, **dict.fromkeys(rates, 0.0)}, changes)
        )
        spectrum = Spectrum(self._space.times, self._measured("Z"))
        beats = []
        for first, second, weight, decay in trace.beats(spectrum, _mean(values[rates[0]]), _BEATS):
            if abs(first) > abs(second):
                second, weight = first, 1 - weight
            share = (1 - np.sqrt(max(1 - 2 * weight, 0.01))) / 2
            beats.append(Beat(-share * second, (1 - share) * second, share, decay / 2))
        return beats

    def _driven_beats(self, model: PhysicalModel, values: Values, qubit: int) -> list[Beat]:
        # The constant fit has put the cause into its decay, so most of that is taken out again.
        decay, end = self._decay(model, values, qubit) / 3, self._space.times[-1]
        return [Beat(-c / end / 2, c / end / 2, 0.5, decay) for c in _DRIVEN_CYCLES]

    def _decay(self, model: PhysicalModel, values: Values, qubit: int) -> float:
        """The rate at which a qubit's own terms make its coherence decay."""
        turn = self._space.turns[qubit]
        rows = model.to_rows @ model.vector(values)
        rates = model.generator(rows) @ flatten(turn @ turn)
        return float(rates.sum() / (len(rates) * np.vdot(turn, turn)))

    def _retuned(self, model: PhysicalModel, values: Values, qubit: int, line: Line) -> Values:
        """The values with a qubit's line moved by a frequency, and given a new decay."""
        frequency, dephasing = named("frequency", qubit), named("dephasing", qubit)
        cycles = self.spectrum.slowest_alias(
            values.get(frequency, 0.0) / (2 * np.pi) + line.frequency
        )
        rate = values.get(dephasing, 0.0) + line.decay - self._decay(model, values, qubit)
        return {**values, frequency: 2 * np.pi * cycles, dephasing: np.maximum(rate, 0.0)}

    def _beating(self, model: PhysicalModel, values: Values, cause: CauseOn, beat: Beat) -> Values:
        shift, own = cause.kind.start(beat)
        retuned = self._retuned(model, values, cause.qubit, Line(shift, beat.decay))
        return _with_values(retuned, cause, own)


def _mean(value: float | np.ndarray) -> float:
    """That over the jobs. Most values are shared by all, and NumPy is slow to find that out."""
    return value if isinstance(value, float) else float(np.mean(value))


def _rippling(
    values: Values, cause: CauseOn, side: int, frequency: float, size: float, decay: float
) -> Values:
    """With the leak that makes a ripple of (g/Ω)² at the frequency Ω = √(4g² + δ²)."""
    size = min(size, 0.25)
    coupling, detuning = abs(frequency) * size**0.5, frequency * (1 - 4 * size) ** 0.5
    return _with_values(values, cause, (side * coupling, detuning, decay, 0))


def _with_values(values: Values, cause: CauseOn, own: Sequence[float]) -> Values:
    """Some values with the first of a cause's, whose frequencies may count from the qubit's."""
    frequency = _mean(values.get(named("frequency", cause.qubit), 0.0)) / (2 * np.pi)
    each = zip(cause.names, own, cause.kind.values, strict=False)
    return {**values, **{name: size + frequency * value.from_qubit for name, size, value in each}}


def without_cause(values: Values, cause: CauseOn) -> Values:
    """The qubit takes over the mean shift that a cause gave its frequency."""
    if not cause.sets_frequency:
        return values
    own = np.array([[_mean(values.get(name, 0.0))] for name in cause.names])
    shift = np.angle(cause.kind.coherence(own, np.array([_INSTANT]))[0]) / _INSTANT
    name = named("frequency", cause.qubit)
    return {**values, name: values[name] + shift}


def nearest(model: PhysicalModel, starts: Sequence[Values]) -> list[Values]:
    """The few starts that lie nearest to the data."""

    def deviance(values: Values) -> float:
        row = model.row(values)
        return float(model.space.data.deviances(model.predict(row)).sum())

    with np.errstate(all="ignore"):
        return [starts[k] for k in np.argsort(list(map(deviance, starts)))[:_LINES]]


def as_values(model: PhysicalModel, generator: np.ndarray) -> Values:
    """The terms of a model that come nearest to a generator."""
    changes = np.array([each.change for each in model.terms.values()])
    sizes = np.linalg.lstsq(changes.T, generator, rcond=1e-6)[0]
    return dict(zip(model.terms, sizes.tolist(), strict=True))

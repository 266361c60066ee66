"""Where the fits of curves start. A fringe may have any size and phase."""

from collections.abc import Iterator
from functools import reduce
from operator import add

import numpy as np

from ...data.curves import Curves
from ...data.runs import CurveRun
from ...dynamics.hidden import parts_about
from ...processes.causes.kind import Beat
from ...processes.curve_space import CurveSpace
from ...processes.own_terms import named
from ...processes.physical_model import PhysicalModel, Values
from ..spectrum import Spectrum, peaks
from .guesses import Scans
from .scan import Line, Trace

# How many peaks are fitted. Along one axis, every line has a mirror image.
_LINES = 4
# A run's own line is the nearest to the common one of the peaks that are this high.
_AS_HIGH = 0.8
# The gain that suits a single line may be this many times too small for a beat.
_MOST_RESCALED = 4.0
_LEAST_CONTRAST = 0.4
# From too fast a start, a sloping baseline takes over a decay that has barely begun. So a curve
# with no fringe also starts from this many e-foldings over its length.
SLOW_START = 0.4
_FREQUENCY, _DEPHASING, _RELAXATION = (
    named(k, 0) for k in ("frequency", "dephasing", "relaxation")
)


class CurveScans(Scans):
    """The starts for one set of curves."""

    _space: CurveSpace

    def _measured(self, axes: str) -> np.ndarray:
        data = self._space.data
        choices = data.points_of(fringes=axes != "Z"), *data.sequences.values()
        return next((each for each in choices if len(each) > 1), np.array([len(data.times) - 1]))

    def first(self) -> Iterator[Values]:
        """The likeliest lines, and no fringe at all."""
        space = self._space
        ends = {_RELAXATION: space.end_of("relaxation"), _DEPHASING: space.end_of("dephasing")}
        rest, slow = ({name: k / end for name, end in ends.items()} for k in (2, SLOW_START))
        if space.fringed:
            for spectrum, count in ((self.spectrum, _LINES), (self._wide, _LINES // 2)):
                powers, decays = self._powers(spectrum)
                total = powers.sum(axis=0)
                for k in peaks(total.max(axis=0), count):
                    line = Line(spectrum.frequency(spectrum.bins[k]), decays[total[:, k].argmax()])
                    if spectrum is self.spectrum or abs(line.frequency) > self.spectrum.fastest:
                        yield self._retuned(self._bloch, rest, 0, line)
                if spectrum.fastest == self._wide.fastest:
                    break
        for osc_freq in {c.played.osc_freq for c in space.data.labels if c.is_fringe} or {0.0}:
            frequency = 2 * np.pi * self.spectrum.slowest_alias(osc_freq * space.data.unit)
            yield {**rest, _FREQUENCY: frequency}
            yield {**slow, _FREQUENCY: frequency}

    def by_job(self, model: PhysicalModel, values: Values, qubit: int) -> Values:
        common, own = float(np.mean(values[_FREQUENCY])) / (2 * np.pi), []
        for heights in self._powers(self.spectrum)[0].max(axis=1):
            tops = peaks(heights, _LINES)
            lines = self.spectrum.frequency(
                self.spectrum.bins[tops[heights[tops] > _AS_HIGH * heights.max()]]
            )
            own.append(min(lines, key=lambda line: abs(line - common), default=common))
        return {**values, _FREQUENCY: 2 * np.pi * np.array(own)}

    def _beats(self, trace: Trace, values: Values, decay: float, count: int) -> list[Beat]:
        """Along one axis each line has a mirror image, and the nearer of the two is taken."""
        beats, data = super()._beats(trace, values, decay, count), self._space.data
        fringes = [each for each in data.labels if each.kind == "ramsey"]
        seen = {(c.played.osc_freq, c.measurement == c.preparation[0]) for c in fringes}
        if len(seen) != 1:
            return beats
        fringe = np.mean(values[_FREQUENCY]) / (2 * np.pi) - seen.pop()[0] * data.unit

        def nearer(line: float) -> float:
            mirrored = self.spectrum.slowest_alias(-2 * fringe - line)
            return float(mirrored if abs(mirrored) < abs(line) / 2 else line)

        return [
            each._replace(first=nearer(each.first), second=nearer(each.second)) for each in beats
        ]

    def _powers(self, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
        """About what a line would gain, by run, decay and detuning; and the decays."""
        data, turn, powers = self._space.data, self._space.turns[0], []
        for run in data.runs:
            weights = run.weights * run.where(
                [c.is_fringe and not c.played.echoes for c in run.labels]
            )
            totals = [
                np.bincount(run.curves, each) for each in (weights * run.scaled.values, weights)
            ]
            swings = run.scaled.values - (totals[0] / totals[1].clip(1e-300))[run.curves]
            real, imaginary = (
                run.ideal_chances(np.broadcast_to(each, (len(data.times), 4, 4))) - 0.5
                for each in parts_about(turn)[1:]
            )
            found, decays = self._trace(run, weights, swings, real, imaginary).line_powers(spectrum)
            powers.append(found)
        return np.array(powers), decays

    def _trace(
        self, run: CurveRun, weights: np.ndarray, gaps: np.ndarray, a: np.ndarray, b: np.ndarray
    ) -> Trace:
        parts = weights * [
            (a - 1j * b) * gaps,
            (a * a + b * b) / 2,
            (a * a - b * b) / 2 - 1j * a * b,
        ]
        sums = np.zeros((3, len(self._space.times)), complex)
        np.add.at(sums.T, run.points, parts.T)
        return Trace(sums, _LEAST_CONTRAST)

    def _traces_of(
        self, model: PhysicalModel, fitted: Values, values: Values, changes: np.ndarray
    ) -> list[Trace]:
        traces = []
        for job, to_row in zip(model.jobs, model.to_rows, strict=True):
            assert isinstance(job, Curves)
            before, snapshots = (
                model.snapshots(to_row @ model.vector(v)) for v in (fitted, values)
            )
            own = []
            for run, readout in job.readouts(before):
                weights = run.weights * run.where([not each.played.echoes for each in run.labels])
                rest = run.scaled.values - run.predict(changes[0] @ snapshots, readout)
                a, b = run.response(changes[1:, None] @ snapshots, readout)
                size = np.hypot(a, b) * (weights > 0)
                seen = np.abs(rest[size > size.max() / 2]).max(initial=0)
                scale = np.clip(seen / max(size.max(), 1e-9), 1, _MOST_RESCALED)
                own.append(self._trace(run, weights, rest, scale * a, scale * b))
            traces.append(reduce(add, own))
        return traces

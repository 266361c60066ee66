"""The tests of curves, and of echoes beside tomography.

With its gain, offset and phase free, a curve fixes no snapshot. So the nested models are those of
an undriven qubit: constant rates; rates and a frequency that change smoothly; and any cause.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...data.runs import CurveRun
from ...fit.physical.least_squares import PhysicalFit
from ...fit.physical.selection import Selection
from ...processes.additions import CauseOn, EchoGain
from ...scatter.curve_noise import WANDERING
from ..checks import CHECKS
from ..decision import Decision, decide
from ..evidence import P_VALUES, Evidence, Tested
from ..significance import SETTLED, SHARES, chi2_tail, combined
from .comparison import Comparison, Prediction
from .markovian import levelled, phase_is_seen, smooth_fit
from .model import CurveModel, curves_of, own_decay, with_echo_gains, with_more

# Between runs that were made apart, a rate may differ by about this share of itself.
RATE_DRIFT = 0.2
# With fewer values than this to spare, a misfit cannot be shown to be scatter.
FEW_VALUES = 15


@dataclass(frozen=True)
class CurveEvidence(Tested):
    """What the tests find.

    Attributes:
        allows_wandering: Whether values that were measured in turn may have wandered together.
        free: The evidence in the free decay alone, if that is tomography.
    """

    physical: CurveModel
    allows_wandering: bool
    free: Evidence | None = None

    @property
    def selection(self) -> Selection:
        """The fits that are tested."""
        return self.physical.tested

    @cached_property
    def comparison(self) -> Comparison:
        """How they are compared."""
        return Comparison(curves_of(self.selection.best), self.physical.noise)

    @cached_property
    def free_decision(self) -> Decision:
        """The verdict on the free decay alone, which must be tomography."""
        assert self.free is not None
        return decide(self.free, CHECKS)

    @property
    def has_echoes(self) -> bool:
        """Whether there are echoes, and a simpler sequence to compare them with."""
        return bool(self.selection.best.model.space.compared)

    @cached_property
    def smooth(self) -> PhysicalFit:
        """The process whose rates change smoothly, and its frequency too where that is seen."""
        return smooth_fit(self.selection, with_frequency=phase_is_seen(self.selection.constant))

    @cached_property
    def markovian(self) -> Prediction:
        """The best prediction that was found in which free decay never revives."""
        fits = [self.selection.best, self.smooth]
        if self.selection.best.model.all(CauseOn) and not phase_is_seen(self.selection.constant):
            fits.append(smooth_fit(self.selection, with_frequency=True))
        best = Prediction.of(self.selection.best)
        return min(map(levelled, fits), key=lambda each: self.comparison.gain(each, best))

    @cached_property
    def with_gains(self) -> tuple[PhysicalFit, PhysicalFit]:
        """The smooth process with a steady gain from each sequence, and with one that grows."""
        steady = with_more(self.smooth, [EchoGain()], self.plain_gains)
        return steady, with_more(steady, [EchoGain(is_curved=True)])

    @cached_property
    def plain_gains(self) -> PhysicalFit:
        """A plain exponential for each sequence."""
        return with_echo_gains(self.selection.constant)

    @property
    def plain_rates(self) -> tuple[float, np.ndarray]:
        """Their rates: under the simplest sequence, and under each other one."""
        values, space = self.plain_gains.values, self.plain_gains.model.space
        free = own_decay(self.plain_gains)
        return free, free + np.array([values[EchoGain().name(each)] for each in space.compared])

    @cached_property
    def drifted(self) -> PhysicalFit:
        """The smooth process, with the drift that there may be between free decay and echoes."""
        if not self.comparison.data.has_echoes_apart:
            return self.smooth
        (free, pulsed), end = self.plain_rates, self.smooth.model.space.times[-1]
        width = RATE_DRIFT * np.sqrt(max(abs(free * np.median(pulsed)), end**-2))
        return with_more(self.smooth, [EchoGain(width=float(width))])

    def _p_nested(
        self, comparison: Comparison, narrow: PhysicalFit, wide: PhysicalFit, held: int
    ) -> float:
        gain = comparison.gain(Prediction.of(narrow), Prediction.of(wide))
        return chi2_tail(gain, held)

    def p_echoes(self, comparison: Comparison, without_memory: PhysicalFit) -> float:
        """The p-value of the echoes being as a process without memory has them."""
        if not self.has_echoes:
            return 1.0
        best, count = self.selection.best, len(self.smooth.model.space.compared)
        p_values = {}
        if self.cause_answers_to_pulses:
            gain = comparison.gain(Prediction.of(without_memory), Prediction.of(best))
            p_values["the physical model"] = self.selection.p_value(gain)
        if min(p_values.values(), default=1) > SETTLED:
            steady, growing = self.with_gains
            p_values["a steady gain"] = self._p_nested(comparison, without_memory, steady, count)
            p_values["a gain that grows"] = self._p_nested(
                comparison, without_memory, growing, 2 * count
            )
        return combined("echoes", p_values)

    @property
    def cause_answers_to_pulses(self) -> bool:
        """Whether the best model has a cause that echoes would undo in part."""
        causes = self.selection.best.model.all(CauseOn)
        return self.has_echoes and any(each.sets_frequency or each.kind.searched for each in causes)

    def p_revival(self, comparison: Comparison) -> float:
        """The p-value of the coherence never reviving in free decay."""
        if not self.selection.varies:
            return 1.0
        return self.selection.p_value(
            comparison.gain(self.markovian, Prediction.of(self.selection.best))
        )

    def p_constant(self, comparison: Comparison) -> float:
        """The p-value of one Lindbladian for all the curves."""
        constant, best = self.selection.constant, self.selection.best
        gain = comparison.gain(Prediction.of(constant), Prediction.of(best))
        further = self.smooth.vector.size - constant.vector.size
        p_values = {
            "the physical model": self.selection.p_value(gain),
            "a smooth change": self._p_nested(comparison, constant, self.smooth, further),
        }
        if self.has_echoes:
            count = len(constant.model.space.compared)
            p_values["the echoes"] = self._p_nested(comparison, constant, self.plain_gains, count)
        return combined("curves", p_values)

    def _tests(self) -> tuple[float, float]:
        """The p-values of a constant Lindbladian and of no memory, each by itself."""
        comparison = self.comparison
        p_constant = self.p_constant(comparison)
        if self.allows_wandering and not self.series.shuffled and self.free is None:
            p_constant = max(p_constant, self.p_constant(replace(comparison, in_turn=True)))
        p_echoes = self.p_echoes(comparison, self.drifted) if self.has_echoes else 1.0
        if self.free is None:
            p_values = {"a revival": self.p_revival(comparison), "the echoes": p_echoes}
            p_memory = combined("memory in curves", p_values)
            return p_constant, p_memory
        of_free = self.free.p_values
        return (
            combined(
                "with echoes",
                {"free decay": of_free["constant"], "the echoes": min(p_constant, p_echoes)},
            ),
            combined("with echoes", {"free decay": of_free["divisible"], "the echoes": p_echoes}),
        )

    @cached_property
    def p_values(self) -> dict[str, float]:
        """A model is rejected only if those within it are too, so they share one level."""
        p_constant, p_memory = self._tests()
        found = dict.fromkeys(P_VALUES, np.nan) if self.free is None else dict(self.free.p_values)
        p_steps = np.fmin(p_memory, combined("with echoes", {"free decay": found["piecewise"]}))
        nested = np.maximum.accumulate([p_constant, p_steps, p_memory]).tolist()
        return found | dict(zip(P_VALUES, nested, strict=False))

    @cached_property
    def echoes_show_memory(self) -> bool:
        """Whether the verdict would be memory by the echoes alone."""
        share = SHARES["memory in curves" if self.free is None else "with echoes"]["the echoes"]
        is_claimed = self.has_echoes and self.rejects("divisible")
        return is_claimed and self.p_echoes(self.comparison, self.drifted) < share * self.alpha

    @cached_property
    def p_physical(self) -> float:
        best, noise = self.selection.best, self.physical.noise
        excess = max(
            each.excess for run, each in zip(self.comparison.data.runs, noise, strict=True)
        )
        p_values = {"any orderly change": self.comparison.p_orderly(Prediction.of(best))}
        if self.unclear_runs:
            p_values["scatter that could be memory"] = chi2_tail(excess, len(WANDERING))
        if self.has_echoes and not best.model.all(EchoGain):
            wider = with_more(best, [EchoGain(), EchoGain(is_curved=True)])
            p_values["any snapshots"] = self._p_nested(
                self.comparison, best, wider, wider.vector.size - best.vector.size
            )
        return combined("physical", p_values)

    @cached_property
    def unclear_runs(self) -> list[CurveRun]:
        """Those with scatter that memory could make as well as a wandering qubit."""
        pairs = zip(self.comparison.data.runs, self.physical.noise, strict=True)
        return [
            run
            for run, noise in pairs
            if not self.series.shuffled
            and (
                noise.parts.keys() & set(WANDERING)
                or (run.scaled.is_stated and noise.freedom < FEW_VALUES)
            )
            and chi2_tail(noise.excess, len(WANDERING)) < self.alpha
        ]

    @cached_property
    def is_quiet(self) -> bool:
        p_values = {
            "the tests of a constant generator": self.p_constant(self.comparison),
            "scatter that could be memory": self.comparison.p_orderly(
                Prediction.of(self.selection.constant)
            ),
        }
        if self.free is not None:
            return self.free.is_quiet and not self.rejects("constant")
        return not self.unclear_runs and combined("quiet", p_values) >= self.alpha

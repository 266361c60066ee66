"""The simplest set of causes that explains a misfit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..evidence.beats import Beats
from ..evidence.significance import chi2_tail
from ..fitting.fitter import Fitter
from ..fitting.solver import Fit
from ..fitting.spectrum import Spectrum
from .catalogue import KINDS
from .changing import changing_rates_fit_as_well
from .driven import driven_trials
from .dynamics import Caused, idle_directions
from .kind import Placed
from .screen import PROMISING, Prices, Proposal, proposals
from .trial import Trial, inflation, is_affordable, model_of, try_driven, try_idle

# Where no set passes, a cause is kept only if it divides the misfit by this much. Almost any would
# take a little of a misfit that it has nothing to do with.
_WORTH_NAMING = 1.5
# A misfit this many standard deviations above its mean may still pass.
_WITHIN_REACH = 3
_MOSTLY_EXPLAINED = 0.1
# Two beats that part by fewer cycles than this over the sweep are one optimum found twice.
_SAME_BEAT = 0.5


@dataclass(frozen=True)
class Found:
    """The outcome of a search.

    Attributes:
        fit: The fit of the chosen model, which is the signed constant one if there is no cause.
        price: The fall in deviance that choosing and fitting these causes would gain by chance
            alone with probability alpha.
        trial: The fits and the test of the causes, if there are any.
        passes: Whether there are causes, and they pass their test.
        ambiguous: Whether they pass, but rates that simply change in time fit as well.
        rivals: Other sets of no more causes, or the same cause at another frequency, that pass too
            and fit about as well.
        paused: A quick search that found nothing, for a full one on the same data to go on from.
    """

    fit: Fit
    price: float = 0.0
    trial: Trial | None = None
    passes: bool = False
    ambiguous: bool = False
    rivals: tuple[Trial, ...] = ()
    paused: "_Search | None" = None

    @property
    def complete(self) -> bool:
        """Whether the causes may be given as the explanation."""
        return self.passes and not self.ambiguous

    def earns_against(self, signed: Fit) -> bool:
        """Whether the causes gain more than their price over a constant fit."""
        return signed.deviance - self.fit.deviance > self.price

    @property
    def num_values(self) -> int:
        """How many values the causes need: those that are not at a bound or dropped as unseen."""
        if self.trial is None:
            return 0
        fit = self.trial.sparing
        model = model_of(fit)
        return fit.point.parameters.size - model.own_size - int(np.count_nonzero(model.held))

    @property
    def causes(self) -> tuple[Placed, ...]:
        """The kind and the qubit of each cause."""
        return () if self.trial is None else self.trial.placed


def find_causes(
    fitter: Fitter,
    signed: Fit,
    alpha: float,
    previous: Found | None = None,
    quick: bool = False,
    beat: Beats | None = None,
) -> Found:
    """Add causes to a constant generator while each earns its price, until a set passes.

    Args:
        fitter: The data.
        signed: The best signed constant fit.
        alpha: The level of the prices and of the test.
        previous: A result on the same series under other noise, to start from.
        quick: Whether to try only the likely sets that are cheap to fit, and want one that passes.
        beat: A faint one that all the data show. The traces hold only some, and may miss it.
    """
    same_noise = previous is not None and previous.fit.problem.data is fitter.data
    if previous and same_noise and previous.passes and previous.earns_against(signed):
        return previous
    paused = None if previous is None else previous.paused
    search = paused if paused and paused.fitter is fitter else _Search(fitter, signed, alpha)
    search.signed, search.quick = signed, quick
    if previous is not None and previous.trial is not None:
        for trial in (previous.trial, *previous.rivals):
            search.resume(trial)
        # A larger set may have a cause that this noise no longer calls for.
        if len(previous.causes) == 1 and (found := search.passing()):
            return found

    if beat is not None and search is not paused:
        search.follow(beat)
    if found := search.climb() or (search.passing() if beat else None):
        return found
    if quick:
        return Found(signed, paused=None if search.is_incomplete else search)
    search.add_unsearched()
    search.trials += driven_trials(fitter, signed, search.spectrum)
    return search.passing() or search.closest()


class _Search:
    """The trials so far."""

    def __init__(self, fitter: Fitter, signed: Fit, alpha: float) -> None:
        self.fitter, self.signed, self.alpha = fitter, signed, alpha
        self.spectrum = Spectrum(fitter.data.times / fitter.data.unit)
        self.prices = Prices(self.spectrum, fitter.data.spam.num_qubits, alpha)
        self.trials: list[Trial] = []
        self.quick = False
        self._fitted: list[tuple[Proposal, Trial]] = []
        self._rungs: Iterator[list[Proposal]] | None = None
        self._unlikely: list[Proposal] = []
        self._imitates: dict[Trial, bool] = {}

    @property
    def is_incomplete(self) -> bool:
        """Whether a fit was put off, so that the trials cannot be compared."""
        return any(trial.put_off for trial in self.trials)

    def climb(self) -> Found | None:
        """Fit the likely sets of one cause, then of two and so on, until one passes."""
        self._rungs = self._rungs or proposals(self.fitter, self.spectrum, self.prices)
        for rung in self._rungs:
            best, *others = rung
            if best.hopeless or not self.could_mend(best):
                self._unlikely.append(best)
                continue
            if self.quick and not all(_is_cheap(each.placed) for each in rung):
                # The dear sets may be rivals of the cheap ones, so the whole rung waits.
                self._rungs = chain([rung], self._rungs)
                return None
            for proposal in (best, *others):
                self.attempt(proposal)
                if self.is_incomplete:
                    return None
            if found := self.passing(len(best.placed)):
                return found
        return None

    def could_mend(self, proposal: Proposal) -> bool:
        """Whether what a set gains on the traces could close the gap that the best trial left."""
        if not self._fitted:
            return True
        earlier, trial = min(self._fitted, key=lambda each: each[1].fit.deviance)
        if not _is_cheap(proposal.placed) and self._only_imitates(trial):
            return False
        gain = earlier.misfit - proposal.misfit
        # All the data may show more than the traces, but a large joint system is too dear a bet.
        if len(proposal.placed) < 3 or all(kind.commutes for kind, _ in proposal.placed):
            gain /= PROMISING
        noise = np.sqrt(2 * self.fitter.free.freedom)
        return self.fitter.excess(trial.fit) - gain < _WITHIN_REACH * noise

    def attempt(self, proposal: Proposal) -> None:
        """Fit a proposal, and again with its bounds released if it fails narrowly."""
        fitter, placed = self.fitter, proposal.placed
        if not is_affordable(Caused(fitter.data, placed, idle=True), proposal.start):
            return
        trial = try_idle(fitter, placed, proposal.start, self.alpha, quick=self.quick)
        if trial.put_off:
            self.trials.append(trial)
            return
        model, point = model_of(trial.plain), trial.plain.point
        could_pass = trial.fit.deviance < fitter.hopeless_deviance
        if (
            could_pass
            and _is_cheap(placed)
            and model.idle
            and np.any(model.held)
            and not self._passes(trial)
        ):
            start = point.parameters[0]
            again = try_idle(fitter, placed, start, self.alpha, point.errors, release=True)
            trial = min(trial, again, key=self._score)
        self.trials.append(trial)
        self._fitted.append((proposal, trial))
        while len(trial.placed) > 1 and (fewer := trial.without_the_unseen()):
            trial = try_idle(fitter, *fewer, self.alpha, trial.plain.point.errors)
            self.trials.append(trial)

    def add_unsearched(self) -> None:
        """Give the best trial each kind that needs no search, where the traces cannot judge that.

        Their closed forms take the causes to commute.
        """
        best = min(self.trials, key=self._score, default=None)
        if best is None or not model_of(best.plain).idle:
            return
        point, duration = best.plain.point, self.fitter.data.lengths.sum()
        # A second cause could only mend what the first has mostly explained.
        if self.fitter.excess(best.fit) > self.fitter.excess(self.signed) * _MOSTLY_EXPLAINED:
            return
        if self._only_imitates(best):
            return
        for qubit in {qubit for kind, qubit in best.placed if not kind.commutes}:
            for kind in KINDS.values():
                if not kind.searched and (kind, qubit) not in best.placed:
                    placed = (*best.placed, Placed(kind, qubit))
                    start = np.append(point.parameters, kind.starts(np.zeros(0), duration)[1])
                    if is_affordable(Caused(self.fitter.data, placed, idle=True), start):
                        trial = try_idle(self.fitter, placed, start, self.alpha, point.errors)
                        self.trials.append(trial)

    def follow(self, beat: Beats) -> None:
        """Fit the fluctuator that would make a beat, at each shift that it may have."""
        point, terms = self.signed.point, self.fitter.terms
        placed, turn = (Placed(KINDS["fluctuator"], beat.qubit),), terms.local("H", "Z", beat.qubit)
        to_idle = np.linalg.pinv(idle_directions(terms.num_qubits))
        for shift, share in beat.contenders():
            # The qubit's own frequency is midway between the two.
            own = (point.parameters[0] - np.pi * shift / 2 * turn) @ to_idle
            start = np.append(own, [shift, min(share, 0.5), 0, 0])
            self.trials.append(try_idle(self.fitter, placed, start, self.alpha, point.errors))

    def resume(self, earlier: Trial) -> None:
        """Fit what an earlier search found."""
        start, errors = earlier.plain.point.parameters[0], earlier.plain.point.errors
        if model_of(earlier.plain).idle:
            self.trials.append(try_idle(self.fitter, earlier.placed, start, self.alpha, errors))
        else:
            self.trials.append(try_driven(self.fitter, earlier.placed, start, errors))

    def passing(self, most: int | None = None) -> Found | None:
        """The best set of at most so many causes, if it earns its price and passes its test."""
        trials = [each for each in self.trials if most is None or len(each.placed) <= most]
        best = min(trials, key=self._score, default=None)
        if best is None or not self._earns(best) or not self._passes(best):
            return None
        distinct = [best]
        for trial in sorted(trials, key=self._score):
            if not any(_are_alike(trial, each) for each in distinct) and self._rivals(trial, best):
                distinct.append(trial)
        # Every octave is as likely as the next, so of two near aliases the slower is the likelier.
        aliases = [each for each in distinct if _tally(each) == _tally(best)]
        best = min(aliases, key=lambda each: self._score(each) + 2 * np.log(_cycles(each)))
        return self._found(best, tuple(each for each in distinct if each is not best))

    def closest(self) -> Found:
        """The set that comes closest, when none passes."""

        def score(trial: Trial, excess: float) -> float:
            price = inflation(trial.fit) * self._price(trial.placed)
            left = max(excess, 0) + price
            return left * _WORTH_NAMING ** len(trial.placed)

        # A joint system of several causes is too dear for a fit that is bound to fail.
        cheap = [each for each in self._unlikely if _is_cheap(each.placed)]
        if cheap:
            self.attempt(
                min(cheap, key=lambda each: each.misfit * _WORTH_NAMING ** len(each.placed))
            )
        best, least = None, self.fitter.excess(self.signed)
        for trial in sorted(filter(self._earns, self.trials), key=lambda each: len(each.placed)):
            # The first excess is a bound on the second, which takes further fits.
            could_win = score(trial, self.fitter.excess(trial.fit)) < least
            if could_win and score(trial, trial.excess) < least:
                best, least = trial, score(trial, trial.excess)
        return Found(self.signed) if best is None else self._found(best)

    def _found(self, trial: Trial, rivals: tuple[Trial, ...] = ()) -> Found:
        passes = self._passes(trial)
        ambiguous = bool(passes and self._only_imitates(trial))
        return Found(trial.fit, self._price(trial.placed), trial, passes, ambiguous, rivals)

    def _only_imitates(self, trial: Trial) -> bool:
        """Whether changing rates explain as much, so that a joint system is not worth its cost."""
        if trial not in self._imitates:
            self._imitates[trial] = changing_rates_fit_as_well(trial, self.alpha)
        return self._imitates[trial]

    def _price(self, placed: tuple[Placed, ...]) -> float:
        return self.prices([each.kind for each in placed])

    def _score(self, trial: Trial) -> float:
        return self.fitter.excess(trial.plain) + self._price(trial.placed)

    def _earns(self, trial: Trial) -> bool:
        return self.signed.deviance - trial.fit.deviance > self._price(trial.placed)

    def _passes(self, trial: Trial) -> bool:
        return trial.passes(self.alpha)

    def _rivals(self, trial: Trial, best: Trial) -> bool:
        if len(trial.placed) > len(best.placed):
            return False
        values = sum(len(each.kind.values) for each in set(best.placed) - set(trial.placed))
        behind = self.fitter.excess(trial.plain) - self.fitter.excess(best.plain)
        as_good = chi2_tail(behind, values) >= self.alpha
        return as_good and self._passes(trial)


def _is_cheap(placed: tuple[Placed, ...]) -> bool:
    """Whether a set needs no joint system of several causes."""
    return len(placed) == 1 or all(kind.commutes for kind, _ in placed)


def _cycles(trial: Trial) -> float:
    """The cycles over the sweep of a lone fluctuator's beat, and 1 for any other set."""
    (kind, _), *others = trial.placed
    if others or not (kind.searched and kind.commutes):
        return 1.0
    splitting = trial.plain.point.parameters[0, model_of(trial.plain).own_size]
    return max(abs(float(splitting)) * trial.fitter.data.lengths.sum(), 1.0)


def _are_alike(trial: Trial, other: Trial) -> bool:
    return _tally(trial) == _tally(other) and abs(_cycles(trial) - _cycles(other)) < _SAME_BEAT


def _tally(trial: Trial) -> tuple[tuple[str, int], ...]:
    return tuple(sorted((kind.name, qubit) for kind, qubit in trial.placed))

"""What all the physical models of one data set share."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from ..algebra.coordinates import flatten, unflatten
from ..algebra.terms import terms_of
from ..data.observations import Observations
from ..data.spam import SPAM_KINDS
from .own_terms import OwnTerm, drive_terms, named, own_terms, steady_axes

# The priors on misreading 0 and 1, the thermal population and the pulse amplitude.
_USUAL_SPAM_WIDTHS = (0.3, 0.3, 0.03, 0.03)
# And on any other error of a state or an observable, unless zero delay shows larger ones.
_OTHER_SPAM_WIDTH = 0.05
# None is larger than this many widths. With few settings, a larger one could imitate a beat.
_WIDEST_OTHER_SPAM = 5.0
# A detuned qubit turns during its pulses, so a fringe may begin at a phase of about this size.
_PHASE_WIDTH = 0.3


class ModelSpace:
    """The data, the terms that a model of them may have, and the prior on their SPAM.

    Args:
        data: The observations.
        jobs: The same, in groups that may each have values of their own.
        tick: Called after each iteration of every fit, to show progress.

    Attributes:
        times: The delays over the median interval.
        own: The terms of every model.
        turns: For each qubit that has a steady axis, the generator K of a turn about it.
        usual_spam: The name of each usual fault of the SPAM, with its direction and prior width.
    """

    def __init__(
        self,
        data: Observations,
        jobs: Sequence[Observations] = (),
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        self.data, self.jobs, self.tick = data, list(jobs) or [data], tick
        self.times, self.terms = data.times / data.unit, terms_of(data.spam.num_qubits)
        self.own = own_terms(data.clock, self.terms)
        self.axes = steady_axes(data.clock, self.terms)
        self.turns = {
            each.qubit: unflatten(each.change)
            for each in self.own
            if each.kind == "frequency" and each.qubit is not None
        }
        self.usual_spam = {
            named(kind, qubit): (change[0], width)
            for qubit in range(self.terms.num_qubits)
            for kind, change, width in zip(
                SPAM_KINDS,
                data.spam.wanderings(data.spam.ideal, qubit),
                _USUAL_SPAM_WIDTHS,
                strict=True,
            )
        }
        about_z = unflatten(terms_of(1).local("H", "Z", 0)) / 2
        for qubit in self.turns if data.clock.gate is None else ():
            phase = data.spam.moved(qubit, about_z, 0 * about_z)
            self.usual_spam[named("phase", qubit)] = phase, _PHASE_WIDTH
        self.other_spam = [f"spam {k}" for k in range(data.spam.size)]

    @cached_property
    def drives(self) -> list[OwnTerm]:
        """The other Hamiltonian terms."""
        return drive_terms(self.own, self.terms)

    @cached_property
    def shared_dephasing(self) -> list[OwnTerm]:
        """Dephasing that the qubits of a pair have in common."""
        if len(self.turns) < 2:
            return []
        return [OwnTerm("shared dephasing", None, flatten(self.turns[0] @ self.turns[1]))]

    @cached_property
    def may_trend(self) -> dict[str, OwnTerm]:
        """The terms that may change over the sweep, by name."""
        terms = (*self.own, *self.shared_dephasing)
        return {each.name: each for each in terms if each.kind != "excitation"}

    @cached_property
    def other_terms(self) -> list[OwnTerm]:
        """What else a generator may hold."""
        known = [each.change for each in (*self.own, *self.drives, *self.shared_dephasing)]
        rest = null_space(np.array(known), rcond=1e-6).T
        return [OwnTerm(f"term {k}", None, change) for k, change in enumerate(rest)]

    def _spam_covariance(self, other_width: float) -> np.ndarray:
        changes, widths = map(np.array, zip(*self.usual_spam.values(), strict=True))
        return changes.T * widths**2 @ changes + other_width**2 * np.eye(len(self.other_spam))

    @cached_property
    def first_spam(self) -> dict[str, float]:
        """The SPAM as zero delay shows it, which no wrong model can have bent."""
        precision = np.linalg.inv(self._spam_covariance(_OTHER_SPAM_WIDTH))
        pull = precision @ self.data.spam_at_zero_delay(precision)[0]
        usual = {
            name: width**2 * change @ pull for name, (change, width) in self.usual_spam.items()
        }
        return usual | dict(zip(self.other_spam, _OTHER_SPAM_WIDTH**2 * pull, strict=True))

    @property
    def spam_precision(self) -> np.ndarray:
        """The whole prior, on the errors of the states and observables."""
        return np.linalg.inv(self._spam_covariance(self.other_spam_width))

    @cached_property
    def other_spam_width(self) -> float:
        """The prior on each unusual error of the SPAM."""
        largest = max(abs(self.first_spam[name]) for name in self.other_spam)
        return float(np.hypot(_OTHER_SPAM_WIDTH, largest / 2))

    @property
    def other_spam_limit(self) -> float:
        """The largest that one may be."""
        return _WIDEST_OTHER_SPAM * self.other_spam_width

"""From the evidence to the verdict."""

from dataclasses import dataclass
from typing import Any

from ..data.series import Series
from ..report.verdict import Verdict
from .checks import CHECKS
from .evidence import Evidence


@dataclass(frozen=True)
class Decision:
    """The verdict, and if it is inconclusive, why."""

    verdict: Verdict
    reason: str = ""

    @classmethod
    def withheld(cls, series: Series, sentence: str, **facts: Any) -> "Decision":
        """No verdict can be given."""
        facts["in_random_order"] = "" if series.shuffled else " with its circuits in random order"
        return cls(Verdict.INCONCLUSIVE, series._wording.say(sentence).format(**facts))

    @property
    def is_finding(self) -> bool:
        """Whether the noise is said not to be one constant Lindbladian."""
        return self.verdict in (Verdict.TIME_DEPENDENT, Verdict.NON_MARKOVIAN)


def decide(evidence: Evidence) -> Decision:
    """Take the simplest model that passes, unless a check stands in the way."""
    for check in CHECKS[evidence.claim]:
        if (facts := check.doubt(evidence)) is not None:
            return Decision.withheld(evidence.series, check.sentence, **facts)
    return Decision(evidence.claim)

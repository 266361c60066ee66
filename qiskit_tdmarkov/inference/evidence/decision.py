"""From the evidence to the verdict."""

from dataclasses import dataclass, field
from typing import Any

from ..verdict import Verdict
from .checks import CHECKS
from .record import Evidence


@dataclass(frozen=True)
class Decision:
    """The verdict, and if it is inconclusive, the name of the doubt and the facts about it."""

    verdict: Verdict
    doubt: str = ""
    facts: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def withheld(cls, doubt: str, **facts: Any) -> "Decision":
        """No verdict can be given."""
        return cls(Verdict.INCONCLUSIVE, doubt, facts)

    @property
    def is_finding(self) -> bool:
        """Whether the noise is said not to be one constant Lindbladian."""
        return self.verdict in (Verdict.TIME_DEPENDENT, Verdict.NON_MARKOVIAN)


def decide(evidence: Evidence) -> Decision:
    """Take the simplest model that passes, unless a check stands in the way."""
    for check in CHECKS[evidence.claim]:
        if (facts := check(evidence)) is not None:
            return Decision.withheld(check.__name__, **facts)
    return Decision(evidence.claim)

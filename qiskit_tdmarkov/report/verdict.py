"""The four answers."""

from enum import StrEnum

MEANINGS = {
    "time_independent": "One constant Lindbladian explains the data.",
    "time_dependent": "No constant Lindbladian explains the data, but a sequence does.",
    "non_markovian": "No CP-divisible process explains the data.",
    "inconclusive": "The data cannot decide.",
}


class Verdict(StrEnum):
    """What the data say about the noise, at level ``alpha``.

    The members equal the texts ``"time_independent"``, ``"time_dependent"``, ``"non_markovian"``
    and ``"inconclusive"``, and have those names in capitals.
    """

    TIME_INDEPENDENT = "time_independent"
    TIME_DEPENDENT = "time_dependent"
    NON_MARKOVIAN = "non_markovian"
    INCONCLUSIVE = "inconclusive"

    @property
    def meaning(self) -> str:
        """The verdict in a sentence."""
        return MEANINGS[self]

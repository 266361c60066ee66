"""The four answers."""

from enum import StrEnum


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
        return _MEANINGS[self]


_MEANINGS = {
    Verdict.TIME_INDEPENDENT: "One constant Lindbladian explains the data.",
    Verdict.TIME_DEPENDENT: "No constant Lindbladian explains the data, but a sequence does.",
    Verdict.NON_MARKOVIAN: "No CP-divisible process explains the data.",
    Verdict.INCONCLUSIVE: "The data cannot decide.",
}

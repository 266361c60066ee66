"""The four answers."""

from enum import StrEnum

from .text.reasons import MEANINGS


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

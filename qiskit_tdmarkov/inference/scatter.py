"""How far the laboratory wandered, as a report tells it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    """One thing that wandered.

    Attributes:
        kind: Such as ``"frequency"``, ``"relaxation"`` or ``"readout of 1"``; ``"unspecific"``
            for scatter that has the shape of shot noise.
        qubit: Its qubit by position, or None if it is not that of one qubit.
        between: What it differs between: ``"circuits"``, ``"delays"`` or ``"jobs"``.
        size: Its standard deviation, or between jobs the largest difference. NaN for differences
            between delays that do not grow with the delay as a rate's would.
        unit: ``"Hz"``, ``"1/s"``, or empty for a probability or a share of a pulse.
        certain: False where fast memory would look the same.
    """

    kind: str
    qubit: int | None
    between: str
    size: float
    unit: str
    certain: bool = True


@dataclass(frozen=True)
class Scatter:
    """Noise beyond that of the shots. The p-values and error bars of a report include it.

    Attributes:
        size: The rms scatter of one circuit's outcome probabilities; zero if none was found, and
            NaN if none was sought.
        shot_noise: The rms shot noise of the same, to compare it with.
        sources: What scattered, largest first.
        drifts: What moved between jobs. It was taken out before the jobs were pooled.
        outliers: The time, preparation and measurement of each setting that was left out.
    """

    size: float = float("nan")
    shot_noise: float = float("nan")
    sources: tuple[Source, ...] = ()
    drifts: tuple[Source, ...] = ()
    outliers: tuple[tuple[float, str, str], ...] = ()

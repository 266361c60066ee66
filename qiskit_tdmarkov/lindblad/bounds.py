"""The paper's two theorems, for N evenly spaced snapshots over a total time T.

Norms are Frobenius norms, and ‖L(t₂) - L(t₁)‖ ≤ η |t₂ - t₁|.
"""

from bisect import bisect_left
from dataclasses import dataclass
from numbers import Integral

import numpy as np

_MAX_SNAPSHOTS = 10**9
# A norm that was worked out as η T may exceed it by this share.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ErrorBounds:
    """How far one Lindbladian an interval can be from a Markovian process (Theorem 1).

    Attributes:
        step: The bound on each ‖Θₚ - exp Lₚ‖.
        snapshot: The bound on each ‖Mₚ - exp(Lₚ) ⋯ exp(L₁)‖.
    """

    step: float
    snapshot: float


def _check(count: int, **sizes: float) -> None:
    if not (isinstance(count, Integral) and count >= 1):
        raise ValueError(f"num_snapshots must be a whole number from 1, got {count!r}")
    for name, size in sizes.items():
        if not 0 <= size < np.inf:
            raise ValueError(f"{name} must be finite and not negative, got {size!r}")


def beta_from_eta(eta: float, duration: float, num_snapshots: int, *, norm: float) -> float:
    """β = η Δ² + 4R with Δ = T/N: the bound on ‖Lₚ - Lₚ₋₁‖ of Theorem 2.

    R, the error of the first Magnus term, is taken as the bound η ‖L‖ Δ³ / 6 on the second.
    That is its leading order, so it needs ‖L‖ Δ of about 1 or less.

    Args:
        eta: The Lipschitz constant η, per unit time squared.
        duration: The total time T.
        num_snapshots: N.
        norm: The largest ‖L(t)‖, per unit time. Pass 0 if the generators commute: then R = 0.
    """
    _check(num_snapshots, eta=eta, duration=duration, norm=norm)
    step = duration / num_snapshots
    return eta * step**2 + 4 * eta * norm * step**3 / 6


def error_bounds(
    eta: float,
    duration: float,
    num_snapshots: int,
    *,
    norm: float,
    dimension: int = 2,
    printed: bool = False,
) -> ErrorBounds:
    """The bounds of Theorem 1: ε on a step, and √d [(1 + √d ε)ᴺ - 1] on a snapshot.

    By default ε = (exp(ηΔ²) - 1) exp(‖L‖Δ) - ηΔ², the last line of the proof that holds for
    any generator.

    Args:
        eta: The Lipschitz constant η, per unit time squared.
        duration: The total time T.
        num_snapshots: N.
        norm: The largest ‖L(t)‖, per unit time.
        dimension: The dimension d of the Hilbert space.
        printed: Use the theorem as printed, ε = η² T⁴ / N³, to leading order. It assumes
            ‖L‖ ≤ ηT, as when L(0) = 0.

    Raises:
        ValueError: An argument is out of range, or ``norm`` breaks the printed assumption.
    """
    _check(num_snapshots, eta=eta, duration=duration, norm=norm, dimension=dimension)
    step, root = duration / num_snapshots, np.sqrt(dimension)
    if printed and norm > eta * duration * (1 + _ROUNDING):
        raise ValueError(
            f"the printed bound needs norm ≤ eta × duration = {eta * duration:g}, got {norm:g}"
        )
    with np.errstate(over="ignore"):
        if printed:
            error = eta**2 * duration**4 / num_snapshots**3
            growth = root * error
        else:
            drift = eta * step**2
            error = np.expm1(drift) * np.exp(norm * step) - drift if drift else 0.0
            growth = np.log1p(root * error)
        return ErrorBounds(float(error), float(root * np.expm1(num_snapshots * growth)))


def snapshots_needed(
    accuracy: float,
    eta: float,
    duration: float,
    *,
    norm: float,
    dimension: int = 2,
    printed: bool = False,
) -> int:
    """The least N whose bound on every snapshot is within ``accuracy``. See `error_bounds`."""

    def enough(count: int) -> bool:
        bounds = error_bounds(eta, duration, count, norm=norm, dimension=dimension, printed=printed)
        return bounds.snapshot <= accuracy

    if not (accuracy > 0 and enough(_MAX_SNAPSHOTS)):
        raise ValueError(f"accuracy must be within reach of 10⁹ snapshots, got {accuracy!r}")
    return 1 + bisect_left(range(1, _MAX_SNAPSHOTS), True, key=enough)

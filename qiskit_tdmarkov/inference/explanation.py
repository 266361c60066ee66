"""Why a constant Lindbladian fails, and what follows from that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from uncertainties import UFloat

from ..algebra.basis import from_transfer, swap_stacking, to_transfer
from ..algebra.hidden import reduced_channels
from .causes.catalogue import Cause
from .model import Model
from .parameters import seen_only
from .text import causes as text

if TYPE_CHECKING:
    from qiskit.quantum_info import SuperOp

    from ..simulator import ProcessSimulator


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation:
    """A constant Lindbladian with hidden systems beside it: ``report.explanation``.

    Attributes:
        causes: Strongest first. There are none where a constant Lindbladian passes, or where
            nothing in the list helps.
        complete: Whether this model passes its test against the data. If it does not, the errors
            are widened by the misfit.
        approximate: Whether the causes fail that test, but explain nearly all of the misfit. They
            are then named too. Otherwise causes that fail are only those that come closest.
        ambiguous: Whether causes fit, but rates that simply change in time fit as well. The
            explanation then does not count as complete.
        parameters: ``T1``, ``T2``, ``detuning`` and ``ZZ``, named as in the report: the qubits'
            own, with the causes taken out. The detuning is midway between a fluctuator's two.
            ``T2_star`` is the delay at which the envelope of the coherence falls to 1/e, with
            resolved beats divided out. ``ramsey_detuning`` is the strongest line of the spectrum,
            or the centre of an even pair.
        lower_bounds: The lifetimes for which ``parameters`` holds only a lower bound.
        p_value: Of the model's test; NaN if there was none.
        explained: The share of the constant fit's misfit, beyond noise, that the causes remove.
        gap: The rms gap in outcome probability that they leave, less the share of noise.
        rivals: Other sets of causes that fit as well.
        own: The qubits' own Lindbladian, with the SPAM that was fitted beside the causes.
        notes: What the data cannot tell apart, and which run would.
        sought: False where nothing could be tested, and in reports of format version 1.
    """

    causes: tuple[Cause, ...] = ()
    complete: bool = False
    approximate: bool = False
    ambiguous: bool = False
    parameters: dict[str, UFloat]
    lower_bounds: tuple[str, ...] = ()
    p_value: float = np.nan
    explained: float = 0.0
    gap: float = np.nan
    rivals: tuple[tuple[Cause, ...], ...] = ()
    own: Model
    notes: tuple[str, ...] = ()
    sought: bool = True

    @property
    def label(self) -> str:
        """A few words for a table or a map, such as ``"2 fluctuators"`` or ``"unexplained"``."""
        return text.label(self)

    @property
    def _is_named(self) -> bool:
        return self.complete or self.approximate

    @property
    def _has_numbers(self) -> bool:
        """Before version 3 of the format, the parameters were sound only if the model passed."""
        return self.complete or bool(seen_only(self.parameters))

    def from_zero(self, times: Iterable[float]) -> np.ndarray:
        """The channels from zero to each of many delays, in the natural basis and without SPAM.

        Delays may lie past the last that was measured.

        Raises:
            ValueError: A delay is negative or not finite, or nothing could be fitted.
        """
        delays = np.array(list(times), dtype=float)
        if (bad := delays[~(np.isfinite(delays) & (delays >= 0))]).size:
            raise ValueError(f"delays must be finite and not negative, got {bad[0]}")
        systems = [cause._hidden() for cause in self.causes]
        return from_transfer(reduced_channels(to_transfer(self._generator()), systems, delays))

    def channel(self, delay: float) -> "SuperOp":
        """The channel of one delay, as in `from_zero`."""
        from qiskit.quantum_info import SuperOp

        return SuperOp(swap_stacking(self.from_zero([delay])[0]))

    def simulator(self, **options: Any) -> "ProcessSimulator":
        """An Aer backend whose hidden systems persist through a circuit, with the fitted readout.

        Every qubit, or for two qubits every pair, is a copy of the one that was measured.

        Args:
            options: Passed on to `ProcessSimulator`. Give ``num_qubits`` for more than 16.
        """
        from ..simulator import ProcessSimulator

        options = {"readout_error": readout_errors(self.own)} | options
        return ProcessSimulator.from_causes(self._generator(), self.causes, **options)

    def _generator(self) -> np.ndarray:
        if not len(self.own.generators):
            raise ValueError("this explanation predicts nothing, since no model could be fitted")
        return self.own.generators[0]

    def __repr__(self) -> str:
        return text.as_text(self)


def readout_errors(model: Model) -> np.ndarray:
    """P(1|0) and P(0|1) for each qubit."""
    along_z = model.effects[:, 2].real
    return np.nan_to_num(np.column_stack([along_z[:, 1, 0, 0], along_z[:, 0, 1, 1]]).clip(0, 1))


def without_causes(fields: Mapping[str, Any], **state: Any) -> Explanation:
    """The constant Lindbladian alone, from the other fields of a report."""
    return Explanation(
        parameters=fields["parameters"],
        lower_bounds=fields.get("lower_bounds", ()),
        own=fields["constant"],
        **state,
    )

"""The first two stages: the physical model, and the scatter about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...support.progress import Stages
from ..fitting.likelihoods import observe, observe_by_job
from ..fitting.observations import Observations
from ..fitting.scatter.residuals import Residuals
from ..options import Options
from ..physical.crosstalk import CROSSTALK_VALUES
from ..physical.jobs import Shift, aligned, shifts_of
from ..physical.selection import LEVEL, Selection, select
from ..physical.setting import Setting
from ..series import ChannelSeries, Series
from .noise import Noise, could_be_unclear, deviance_as_scatter, is_quiet, measure_noise
from .shares import combined

# Scatter can be told from dynamics only with this many delays.
_LEAST_DELAYS = 3
# Scatter is measured on a few delays only, which gives a gain in deviance heavier tails than a
# χ². It counts for this much less.
_FEW_DELAYS_DISCOUNT = 1.3
# Below this p-value the physical model has settled the matter, and a dearer test is spared.
_SETTLED = 1e-7


def noise_is_known(series: Series) -> bool:
    """Whether the data say how precise they are, without which nothing can be tested."""
    return not isinstance(series, ChannelSeries) or series.has_noise_level


@dataclass(frozen=True)
class Account:
    """What the data are taken to be.

    Attributes:
        shots: The data under shot noise alone, with what moved between jobs taken out.
        shifts: What moved.
        crosstalk: The largest chance of a readout error that is no product, also taken out.
        selection: The physical model, fitted under all the scatter that there may be.
        noise: That scatter, or None if none was sought.
        doubted: A model that varies in time, if it fits better but wandering could have made it.
    """

    shots: Observations
    shifts: list[Shift]
    crosstalk: float
    selection: Selection
    noise: Noise | None = None
    doubted: "Account | None" = None

    @property
    def data(self) -> Observations:
        """The data with all the scatter that they may have."""
        return self.selection.best.model.setting.data

    @cached_property
    def _about_constant(self) -> Noise:
        if not self.selection.varies and self.noise is not None and self.noise.is_measured:
            return self.noise
        return measure_noise(Residuals(self.selection.constant, self.shots))

    @cached_property
    def p_wandering(self) -> float:
        """The p-value of a constant generator that wanders while its delays are measured in turn.

        It is zero where the order of the circuits or a second sweep rules that out.
        """
        if self.noise is None or not could_be_unclear(self.shots):
            return 0.0
        if self.doubted is not None:
            return self.doubted.p_wandering
        selection, p_values = self.selection, {}
        if selection.varies:
            about_constant = Residuals(selection.constant, self.shots, orderly=False)
            gain = deviance_as_scatter(about_constant) + selection.constant.penalty
            gain -= self.noise.as_scatter + selection.best.penalty
            p_values["the physical model"] = selection.p_value(gain / _FEW_DELAYS_DISCOUNT)
        if min(p_values.values(), default=1) > _SETTLED:
            p_values["any orderly change"] = self._about_constant.p_order
        return combined("wandering", p_values)


def account_for(series: Series, options: Options, stages: Stages) -> Account:
    """Fit the physical model and measure the scatter about it: once, or twice if there is any."""
    stages.begin("Fitting the physical model")
    data = observe(series)
    seeks_scatter = options.scatter and noise_is_known(series)
    seeks_scatter &= bool(np.count_nonzero(data.sizes) >= _LEAST_DELAYS)

    def under(noisier: Observations, earlier: Selection, *, grow: bool = True) -> Selection:
        if noisier is earlier.best.model.setting.data:
            return earlier
        return select(Setting(noisier, tick=stages.tick), options.m_max, earlier, grow=grow)

    jobs, groups = observe_by_job(series)
    selection = select(Setting(data, jobs * seeks_scatter, stages.tick), options.m_max)
    if (first := selection.best).model.of_the_apparatus:
        data = aligned(first, groups)
        selection = under(data, selection)
    crosstalk = max(np.abs(first.values.get(name, 0.0)).max() for name in CROSSTALK_VALUES)
    account = Account(data, shifts_of(first), float(crosstalk), selection)
    if not seeks_scatter:
        return account

    stages.begin("Measuring the scatter")
    noise = _noise_about(selection, data)
    selection = under(noise.lenient, selection)
    if selection.best.model.additions != account.selection.best.model.additions:
        noise = _noise_about(selection, data)
        selection = under(noise.lenient, selection, grow=False)
    account = replace(account, selection=selection, noise=noise)
    if selection.varies and account.p_wandering >= LEVEL:
        noise = account._about_constant
        constant = under(noise.lenient, selection.without_variation(), grow=False)
        return replace(account, selection=constant, noise=noise, doubted=account)
    return account


def _noise_about(selection: Selection, data: Observations) -> Noise:
    residuals = Residuals(selection.best, data)
    return Noise.of_shots(residuals) if is_quiet(residuals) else measure_noise(residuals)

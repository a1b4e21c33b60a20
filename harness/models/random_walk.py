"""The two baselines that any model should beat."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.dynamics import Dynamics, Source, implied_noise, linear
from harness.models.forecast import Forecast


@dataclass(frozen=True)
class Naive(BuiltinModel):
    """Last year's rates, unchanged.

    Each age's log rate is a random walk without drift, which gives the intervals.
    """

    name: ClassVar[str] = "naive"

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 2)

    @fitting
    def fit(self, surface: Surface) -> "RandomWalkFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast` and `summary`.
        """
        return RandomWalkFit(self, surface, with_drift=False)


@dataclass(frozen=True)
class Drift(BuiltinModel):
    """A random walk with drift for each age's log rate.

    The forecast continues the line from the first year to the last. Its intervals include the
    error of that slope.
    """

    name: ClassVar[str] = "drift"

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 3)

    @fitting
    def fit(self, surface: Surface) -> "RandomWalkFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast` and `summary`.
        """
        return RandomWalkFit(self, surface, with_drift=True)


@dataclass(frozen=True, eq=False, repr=False)
class RandomWalkFit(BuiltinFit):
    """`with_drift` is true for `Drift` and false for `Naive`."""

    with_drift: bool

    def _facts(self) -> dict[str, str]:
        changes = np.diff(self.surface.log_rates)
        facts = {"Sd of a step": f"{np.median(changes.std(axis=1)):.3g}, the median over ages"}
        if self.with_drift:
            facts["Drift"] = f"{np.median(changes.mean(axis=1)):+.3g} a step, the median over ages"
        return facts

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        mean, variance = random_walk(self.surface.log_rates, horizon, self.with_drift)
        sd = np.sqrt(variance)
        return Forecast(self.surface, mean, sd, level, _dynamics=partial(self._dynamics, mean, sd))

    def _dynamics(self, mean: Floats, sd: Floats) -> Dynamics:
        changes = np.diff(self.surface.log_rates)
        size = changes.std(axis=1, ddof=1, keepdims=True) if self.with_drift else sd[:, :1]
        walks = Source(size * np.ones_like(sd), sd**2, past=changes)
        return linear(sd, implied_noise(self.surface, mean, sd), walks)


def random_walk(series: Floats, horizon: int, with_drift: bool) -> tuple[Floats, Floats]:
    """Means and variances along the last axis; the variance includes the drift's own error."""
    changes = series[..., 1:] - series[..., :-1]
    count = changes.shape[-1]
    steps = np.arange(1, horizon + 1)
    drift = (series[..., -1:] - series[..., :1]) * (with_drift / count)
    variance = ((changes - drift) ** 2).sum(axis=-1, keepdims=True) / (count - with_drift)
    return series[..., -1:] + drift * steps, variance * (steps + with_drift * steps**2 / count)

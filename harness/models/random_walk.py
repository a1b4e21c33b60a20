"""The two baselines that any model should beat."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.dynamics import Dynamics, Source, implied_noise, linear
from harness.models.forecast import Forecast
from harness.models.parameters import by_age
from harness.timeseries.random_walk import RandomWalk, random_walk


@dataclass(frozen=True)
class Naive(BuiltinModel):
    """Last year's rates, unchanged.

    Each age's log rate is a random walk without drift, which gives the intervals.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.Naive().fit(men)
    >>> bool((fit.forecast(2).log_rates[:, -1] == men.log_rates[:, -1]).all())
    True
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

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.Drift().fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)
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

    def _walk(self) -> RandomWalk:
        return random_walk(self.surface.log_rates, self.with_drift)

    def _parameters(self) -> dict[str, Any]:
        walk, ages = self._walk(), self.surface.ages
        drift = {"drift": by_age(ages, walk.drift[:, 0])} if self.with_drift else {}
        return {**drift, "sigma": by_age(ages, np.sqrt(walk.variance[:, 0]))}

    def _facts(self) -> dict[str, str]:
        walk = self._walk()
        facts = {
            "Sd of a step": f"{np.median(walk.innovations.std(axis=1)):.3g}, the median over ages"
        }
        if self.with_drift:
            facts["Drift"] = f"{np.median(walk.drift):+.3g} a step, the median over ages"
        return facts

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        mean, variance = self._walk().forecast(horizon)
        sd = np.sqrt(variance)
        return Forecast(self.surface, mean, sd, level, _dynamics=partial(self._dynamics, mean, sd))

    def _dynamics(self, mean: Floats, sd: Floats) -> Dynamics:
        walk = self._walk()
        walks = Source(np.sqrt(walk.variance) * np.ones_like(sd), sd**2, past=walk.innovations)
        return linear(sd, implied_noise(self.surface, mean, sd), walks)

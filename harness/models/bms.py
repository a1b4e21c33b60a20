"""Booth, Maindonald and Smith (2002): Lee-Carter on the years in which its index is linear."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.models.base import BuiltinModel, fitting
from harness.models.lee_carter import (
    JumpOff,
    LeeCarterFit,
    decompose,
    estimate,
    poisson_index,
    years_since,
)
from harness.models.settings import ADDED, Within
from harness.timeseries.breaks import trend_breaks
from harness.timeseries.random_walk import random_walk

Breaks = Literal["deviance", "bai"]


@dataclass(frozen=True)
class BMS(BuiltinModel):
    """Lee-Carter with k fitted to deaths by age, from the start year that makes k straightest.

    Booth, Maindonald and Smith (2002), Applying Lee-Carter under conditions of variable mortality
    decline, Population Studies 56.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.BMS(min_period=20).fit(men)
    >>> int(fit.surface.years[0])  # the first year of the period that it chose
    1985

    Args:
        min_period: The fitting period spans more years than this, or with "bai" at least as many.
            A shorter series is used whole.
        jump_off: Whether the forecast starts from the "fitted" or the "observed" last rates.
        breaks: The period has the least ratio of "deviance", as in the paper and R's `bms`. With
            "bai" it follows the last Bai-Perron break in k, as in R's `lca(chooseperiod = TRUE)`.
    """

    name: ClassVar[str] = "bms"
    min_period: Annotated[int, Within(3)] = 20
    jump_off: JumpOff = "fitted"
    breaks: Breaks = field(default="deviance", kw_only=True, metadata=ADDED)

    def _chooses_its_years(self) -> bool:
        return True

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 3)
        self._require_exposures(surface)

    @fitting
    def fit(self, surface: Surface) -> LeeCarterFit:
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary`, `a`, `b`, `k`, and the chosen years in `surface`.
        """
        choose = _after_last_break if self.breaks == "bai" else _least_deviance_ratio
        used = years_since(surface, surface.years[choose(surface, self.min_period)])
        return LeeCarterFit(self, used, *estimate(used, "poisson"), self.jump_off, "drift")


def _least_deviance_ratio(surface: Surface, min_period: int) -> int:
    grids = (surface.log_rates, *known_counts(surface))
    starts = range(max(1, surface.years.size - min_period))
    return min(starts, key=lambda start: deviance_ratio(*(g[:, start:] for g in grids)))


def _after_last_break(surface: Surface, min_period: int) -> int:
    k = estimate(surface, "poisson")[2]
    return max((each for each in trend_breaks(k) if k.size - each >= min_period), default=0)


def deviance_ratio(log_rates: Floats, deaths: Floats, exposures: Floats) -> float:
    """The mean Poisson deviance with k forced onto a line, over that with k free."""
    a, b, k = decompose(log_rates)
    k = poisson_index(a, b, k, deaths, exposures)
    fixed_part = np.sum(deaths * (log_rates - 1 - a[:, None]))

    def deviance(index: Floats) -> float:
        expected = np.exp(a) @ (exposures * np.exp(b[:, None] * index))
        return float(fixed_part - b @ deaths @ index + expected.sum())

    line = k.mean() + random_walk(k).drift * (np.arange(k.size) - (k.size - 1) / 2)
    return deviance(line) / max(deviance(k), 1e-12) * (b.size - 1) / b.size

"""Booth, Maindonald and Smith (2002): Lee-Carter on the years in which its index is linear."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.models.base import BuiltinModel
from harness.models.lee_carter import (
    JumpOff,
    LeeCarterFit,
    decompose,
    estimate,
    poisson_index,
    years_since,
)


@dataclass(frozen=True)
class BMS(BuiltinModel):
    """Lee-Carter with k fitted to deaths by age, from the start year that makes k straightest.

    The fitting period spans more than `min_period` years; a shorter series is used whole.
    """

    name: ClassVar[str] = "bms"
    _minimums: ClassVar[dict[str, int]] = {"min_period": 3}
    min_period: int = 20
    jump_off: JumpOff = "fitted"

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 3)
        self._require_exposures(surface)

    def fit(self, surface: Surface) -> LeeCarterFit:
        self._check(surface)
        grids = (surface.log_rates, *known_counts(surface))
        starts = range(max(1, surface.years.size - self.min_period))
        best = min(starts, key=lambda start: deviance_ratio(*(g[:, start:] for g in grids)))
        used = years_since(surface, surface.years[best])
        return LeeCarterFit(self, used, *estimate(used, "poisson"), self.jump_off, "drift")


def deviance_ratio(log_rates: Floats, deaths: Floats, exposures: Floats) -> float:
    """The mean Poisson deviance with k forced onto a line, over that with k free."""
    a, b, k = decompose(log_rates)
    k = poisson_index(a, b, k, deaths, exposures)
    fixed_part = np.sum(deaths * (log_rates - 1 - a[:, None]))

    def deviance(index: Floats) -> float:
        expected = np.exp(a) @ (exposures * np.exp(b[:, None] * index))
        return float(fixed_part - b @ deaths @ index + expected.sum())

    line = k.mean() + np.diff(k).mean() * (np.arange(k.size) - (k.size - 1) / 2)
    return deviance(line) / max(deviance(k), 1e-12) * (b.size - 1) / b.size

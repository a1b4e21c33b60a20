"""Booth, Maindonald and Smith (2002): Lee-Carter on the years in which its index is linear."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.models.base import BuiltinModel
from harness.models.lee_carter import JumpOff, LeeCarterFit, estimate, years_since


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
        starts = surface.years[: max(1, surface.years.size - self.min_period)]
        used = min((years_since(surface, start) for start in starts), key=deviance_ratio)
        return LeeCarterFit(self, used, *estimate(used, "poisson"), self.jump_off, "drift")


def deviance_ratio(surface: Surface) -> float:
    """The mean Poisson deviance with k forced onto a line, over that with k free."""
    a, b, k = estimate(surface, "poisson")
    deaths, exposures = known_counts(surface)
    saturated = deaths * (np.nan_to_num(surface.observed_log_rates) - 1)

    def deviance(index: Floats) -> float:
        fitted = np.minimum(a[:, None] + np.outer(b, index), 50)
        return float(np.sum(saturated - deaths * fitted + exposures * np.exp(fitted)))

    line = k.mean() + np.diff(k).mean() * (np.arange(k.size) - (k.size - 1) / 2)
    return deviance(line) / max(deviance(k), 1e-12) * (b.size - 1) / b.size

"""Singular spectrum analysis as R's Rssa package computes it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import rbridge
from harness.data.surface import Surface
from harness.models.r.base import RModel
from harness.models.ssa import Rank, Window, refuse_explosions


@dataclass(frozen=True)
class RSSA(RModel):
    """Rssa's `rforecast`. Intervals, and ranks not given, are those of `ssa`."""

    name: ClassVar[str] = "r-ssa"
    window: Window = None
    rank: Rank = None
    seed: int = 0

    def _check(self, surface: Surface) -> None:
        self.native().check(surface)

    def run_in_r(self, surface: Surface, horizon: int) -> dict[str, Any]:
        fit: Any = self.native().fit(surface)
        mean = rbridge.call(
            "rssa_forecast",
            series=surface.log_rates,
            window=fit.window,
            ranks=fit.ranks,
            horizon=horizon,
            method=fit.method,
        )["mean"].T
        refuse_explosions(self, surface, mean)
        return {"mean": mean, "sd": fit.forecast(horizon).sd}


@dataclass(frozen=True)
class RVectorSSA(RSSA):
    """Rssa's `vforecast`. Intervals, and ranks not given, are those of `ssa-vector`."""

    name: ClassVar[str] = "r-ssa-vector"

"""The Lee-Carter family as R's demography package computes it."""

from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

import rbridge
from harness.data.repair import fill_gaps
from harness.data.surface import Surface, derived
from harness.models.bms import BMS, Breaks
from harness.models.lee_carter import Adjustment, JumpOff, years_since
from harness.models.r.base import RModel, require_single_ages
from harness.models.settings import ADDED, Within


@dataclass(frozen=True)
class RLeeCarter(RModel):
    """demography's `lca`, with the settings of `lc`. Its intervals cover the index alone."""

    name: ClassVar[str] = "r-lc"
    adjust: Adjustment = "none"
    jump_off: JumpOff = "fitted"
    since: int | None = None

    def _check(self, surface: Surface) -> None:
        self.native().check(surface)
        require_single_ages(self, surface)

    def run_in_r(self, surface: Surface, horizon: int) -> dict[str, Any]:
        data = r_arguments(years_since(surface, self.since))
        return rbridge.call(
            "lca_forecast", **data, adjust=self.adjust, jump_off=self.jump_off, horizon=horizon
        )


@dataclass(frozen=True)
class RBMS(RModel):
    """demography's `bms`. Its usual search takes minutes a century; `period=native` skips it."""

    name: ClassVar[str] = "r-bms"
    min_period: Annotated[int, Within(3)] = 20
    jump_off: JumpOff = "fitted"
    period: Literal["r", "native"] = "r"
    breaks: Breaks = field(default="deviance", kw_only=True, metadata=ADDED)

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, self.min_period + 1)
        self._require_exposures(surface)
        require_single_ages(self, surface)

    def run_in_r(self, surface: Surface, horizon: int) -> dict[str, Any]:
        if self.period == "native":
            chosen = BMS(self.min_period, breaks=self.breaks).fit(surface).surface
            return RLeeCarter("poisson", self.jump_off).run_in_r(chosen, horizon)
        settings = {"min_period": self.min_period, "jump_off": self.jump_off, "horizon": horizon}
        return rbridge.call("bms_forecast", **r_arguments(surface), **settings, breaks=self.breaks)


def repaired(surface: Surface) -> Surface:
    """With a positive rate and exposure in every cell, since a single zero breaks `lca`."""
    exposures = np.ones_like(surface.rates) if surface.exposures is None else surface.exposures
    return derived(
        surface,
        rates=np.where(surface.rates > 0, surface.rates, np.exp(surface.log_rates)),
        exposures=fill_gaps(np.where(exposures > 0, exposures, np.nan), surface.ages),
    )


def r_arguments(surface: Surface) -> dict[str, Any]:
    whole = repaired(surface)
    return {name: getattr(whole, name) for name in ("rates", "exposures", "ages", "years", "sex")}

"""Hyndman-Ullah as R's demography package computes it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.life.closure import group_middles
from harness.models.hu import HUSettings, curves, decay_of, order_of, score_method
from harness.models.lee_carter import years_since
from harness.models.r.base import RModel, require_single_ages
from harness.models.r.lee_carter import repaired


@dataclass(frozen=True)
class RHU(HUSettings, RModel):
    """demography's `smooth.demogdata`, `fdm` and `forecast`, with the settings of `hu`.

    An estimated decay and an automatic order are the native model's.
    """

    name: ClassVar[str] = "r-hu"

    def _check(self, surface: Surface) -> None:
        super()._check(surface)
        require_single_ages(self, surface)

    def run_in_r(self, surface: Surface, horizon: int) -> dict[str, Any]:
        used = years_since(surface, self.since)
        rates, variance = np.exp(used.log_rates), np.zeros_like(used.rates)
        if self.smooth:
            rates, variance = smooth_in_r(used)
        decay, order = self.decay, self.order
        if isinstance(decay, str) or isinstance(order, str):
            smoothed = curves(self, used)
            decay = decay_of(self, smoothed)
            order = order_of(self, used, smoothed, decay)
        return rbridge.call(
            "hu_forecast",
            rates=rates,
            variance=variance,
            exposures=repaired(used).exposures if used.kind == "fertility" else used.exposures,
            ages=used.ages,
            years=used.years,
            variant=self.variant,
            order=order,
            scores=score_method(self),
            decay=decay,
            horizon=horizon,
        )


def smooth_in_r(surface: Surface) -> tuple[Floats, Floats]:
    """Smoothed rates and their observational variance. Zero and missing cells go in as they are.

    R sees one year at a time, so a year smoothed for one origin serves every other and can hold
    nothing from later years. The variance is averaged over the years afterwards.
    """
    smoother, ages = "smooth_years", surface.ages.tolist()
    if surface.kind == "fertility":  # R's smoother for these cannot take a zero
        smoother, ages, surface = (
            "smooth_fertility",
            group_middles(surface.ages).tolist(),
            repaired(surface),
        )
    assert surface.exposures is not None
    years = [
        _smooth_year(smoother, tuple(ages), rates.tobytes(), exposures.tobytes())
        for rates, exposures in zip(surface.rates.T, surface.exposures.T)
    ]
    variance = np.mean([year["variance"] for year in years], axis=0)
    return np.hstack([year["rates"] for year in years]), np.tile(variance, len(years))


@lru_cache(maxsize=20_000)
def _smooth_year(
    smoother: str, ages: tuple[float, ...], rates: bytes, exposures: bytes
) -> dict[str, Any]:
    return rbridge.call(
        smoother,
        rates=np.frombuffer(rates),
        exposures=np.frombuffer(exposures),
        ages=ages,
        years=2000,  # R wants a label, and makes no use of it
    )

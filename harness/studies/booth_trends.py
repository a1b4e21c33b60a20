"""Hyndman-Ullah with one choice changed at a time, to find why Booth et al.'s errors are lower.

This is a diagnosis and no model to offer: its settings were tried with their tables in view.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.forecast import Forecast
from harness.models.hu import HU
from harness.timeseries import ets
from harness.timeseries.random_walk import random_walk
from harness.timeseries.stationarity import detrend

_LEAST_PHI, _USUAL_MOST_PHI = 0.8, 0.98


@dataclass(frozen=True)
class VariedHU:
    """`start` gives the damped trend its first level and slope: fitted, or the series' own line."""

    name: ClassVar[str] = "varied-hu"
    scores: Literal["damped", "drift"] = "damped"
    most_phi: float = _USUAL_MOST_PHI
    start: Literal["fitted", "line"] = "fitted"
    jump_off: Literal["fitted", "observed"] = "fitted"

    def fit(self, surface: Surface) -> "VariedFit":
        return VariedFit(self, surface)


@dataclass(frozen=True)
class VariedFit:
    model: VariedHU
    surface: Surface

    def forecast(self, horizon: int, level: float | None = None) -> Forecast:
        fit = HU("classical", 6, "damped", since=1950).fit(self.surface)
        ahead = np.array([_continued(self.model, series, horizon) for series in fit.scores.T])
        mean = fit.centre[:, None] + fit.components @ ahead
        if self.model.jump_off == "observed":
            last_fitted = fit.centre + fit.components @ fit.scores[-1]
            mean += (fit.surface.log_rates[:, -1] - last_fitted)[:, None]
        return Forecast(self.surface, mean, None, level)


def _continued(model: VariedHU, series: Floats, horizon: int) -> Floats:
    if model.scores == "drift":
        return random_walk(series).forecast(horizon)[0]
    if model.start == "fitted":
        return ets.fit(series, [ets.DAMPED], model.most_phi).forecast(horizon)[0]
    return _damped_from_line(series, model.most_phi).forecast(horizon)[0]


def _damped_from_line(series: Floats, most_phi: float) -> ets.Ets:
    """The parameters with the least squared error, from a grid that is filtered all at once."""
    shares, phis = np.linspace(0, 1, 21), np.arange(_LEAST_PHI, most_phi + 0.005, 0.01)
    alpha, share, phi = (axis.ravel() for axis in np.meshgrid(shares, shares, phis))
    beta, squares = alpha * share, np.zeros_like(alpha)
    level, slope = start = detrend(series)[1:]
    for value in series:
        error = value - level - phi * slope
        level, slope = level + phi * slope + alpha * error, phi * slope + beta * error
        squares += error**2
    best = squares.argmin()
    return ets.run(series, ets.DAMPED, alpha[best], beta[best], phi[best], *map(float, start))

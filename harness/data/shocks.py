"""Years in which mortality stands far above its trend, and from which no forecast should start."""

import math
from statistics import fmean

import numpy as np

from harness.data.surface import Surface
from harness.life.closure import group_bounds
from harness.notes import Shock, runs

# A shock lies this far above the line through the years before it: in logs, and in their scatter.
_EXCESS, _SCATTERS = 0.05, 3
_TREND_YEARS, _FEWEST_YEARS, _LONGEST_SHOCK = 10, 6, 4
_OLDEST_JUDGED = 95
# Keeps chance from giving a small population a shock: this many of its standard deviations.
_CHANCE = 4


def recent_shocks(surface: Surface) -> dict[int, float]:
    """How far each is above trend, in logs. Empty unless the last year with data is one."""
    levels, least = _levels(surface), _EXCESS
    years, shocks = list(levels), {}
    if surface.exposures is not None and years:
        column = years[-1] - surface.years[0]
        deaths = np.nansum(surface.rates[:, column] * surface.exposures[:, column])
        least = max(least, _CHANCE / math.sqrt(deaths + 1))
    for year in years[-_LONGEST_SHOCK:]:
        usual = [each for each in years if each < year and each not in shocks][-_TREND_YEARS:]
        if len(usual) >= _FEWEST_YEARS:
            expected, scatter = _line([each - year for each in usual], [levels[y] for y in usual])
            if levels[year] - expected > max(least, _SCATTERS * scatter):
                shocks[year] = levels[year] - expected
    return shocks if shocks and years[-1] in shocks else {}


def shock_doubts(surface: Surface) -> list[Shock]:
    """A year that has been given a weight has been thought about."""
    shocks = recent_shocks(surface)
    if not shocks or (last := max(shocks)) in surface.year_weights:
        return []
    skipped = surface.years[surface.weights == 0].tolist()
    option = runs(sorted({*shocks, *skipped})).replace(" ", "")
    return [
        Shock(
            f"the forecast jumps off from {last}, a shock year {math.expm1(shocks[last]):.0%} "
            f"above its trend; if the excess will pass, use --skip-years {option}"
        )
    ]


def _levels(surface: Surface) -> dict[int, float]:
    """The log of an age-standardised rate, in each of the last years that have one."""
    if surface.step > 1:
        return {}
    recent = slice(-_TREND_YEARS - _LONGEST_SHOCK, None)
    judged = int(np.searchsorted(surface.ages, _OLDEST_JUDGED, "right"))
    rates, years = surface.rates[:judged, recent], surface.years[recent]
    standard = (np.diff(group_bounds(surface.ages)) * np.exp(-((surface.ages / 82) ** 7)))[:judged]
    if (missing := np.isnan(rates)).any():
        known = 2 * missing.sum(axis=0) < judged
        complete = ~missing[:, known].any(axis=1)
        rates, years, standard = rates[complete][:, known], years[known], standard[complete]
    levels = zip(years.tolist(), (standard @ rates).tolist())
    return {year: math.log(level) for year, level in levels if level > 0}


def _line(times: list[int], values: list[float]) -> tuple[float, float]:
    """The least-squares line at time zero, and the scatter about it. NumPy is slower on so few."""
    middle, mean = fmean(times), fmean(values)
    spread = together = squares = 0.0
    for time, value in zip(times, values):
        spread += (time - middle) ** 2
        together += (time - middle) * (value - mean)
        squares += (value - mean) ** 2
    left = max(squares - together**2 / spread, 0)
    return mean - middle * together / spread, math.sqrt(left / (len(times) - 2))

"""Where a forecast starts: not from a year far above its trend, nor far from the last years."""

import math
from functools import lru_cache
from statistics import fmean

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.life.closure import group_bounds
from harness.notes import Doubt, Shock, runs

# A shock lies this far above the line through the years before it: in logs, and in their scatter.
_EXCESS, _SCATTERS = 0.05, 3
_TREND_YEARS, _FEWEST_YEARS, _LONGEST_SHOCK = 10, 6, 4
_OLDEST_JUDGED = 95
# Keeps chance from giving a small population a shock: this many of its standard deviations.
_CHANCE = 4
# A first forecast year may lie this far outside the last few, in logs, and more for each year on.
_JUMP, _JUMP_A_YEAR, _LAST_FEW = 0.08, 0.03, 5


def recent_shocks(surface: Surface) -> dict[int, float]:
    """How far each is above trend, in logs. Empty unless the last year with data is one."""
    recent = slice(-_TREND_YEARS - _LONGEST_SHOCK, None)
    levels = _levels(surface, surface.years[recent], surface.rates[:, recent])
    years, shocks = list(levels), {}
    if not years or levels[years[-1]] == min(levels.values()):  # a record low is no shock
        return {}
    least = max(_EXCESS, _chance(surface, years[-1]))
    for year in years[-_LONGEST_SHOCK:]:
        usual = [each for each in years if each < year and each not in shocks][-_TREND_YEARS:]
        if len(usual) >= _FEWEST_YEARS:
            expected, scatter = _line([each - year for each in usual], [levels[y] for y in usual])
            if levels[year] - expected > max(least, _SCATTERS * scatter):
                shocks[year] = levels[year] - expected
    return shocks if years[-1] in shocks else {}


def shock_doubts(surface: Surface, will_fade: bool = False) -> list[Shock]:
    """A year that has been given a weight has been thought about."""
    shocks = recent_shocks(surface)
    if not shocks or (last := max(shocks)) in surface.year_weights:
        return []
    skipped = surface.years[surface.weights == 0].tolist()
    option = runs(sorted({*shocks, *skipped})).replace(" ", "")
    advice = f"if the excess will pass, use --skip-years {option}"
    if will_fade:
        advice = "the model lets the excess fade, so there is no need to skip it"
    cause = f"a shock year {math.expm1(shocks[last]):.0%} above its trend"
    return [Shock(f"the forecast jumps off from {last}, {cause}; {advice}")]


def jump_doubts(history: Surface, first_rates: Floats) -> list[Doubt]:
    """A model fitted to centuries can start years of life away from the present."""
    years = np.append(history.years[-_LAST_FEW:], history.years[-1] + 1)
    levels = _levels(history, years, np.column_stack([history.rates[:, -_LAST_FEW:], first_rates]))
    if (first := levels.pop(int(years[-1]), None)) is None or not levels:
        return []
    last = max(levels)
    outside = max(first - max(levels.values()), min(levels.values()) - first)
    if outside < max(_JUMP + _JUMP_A_YEAR * (years[-1] - last), _chance(history, last)):
        return []
    change = math.expm1(first - levels[last])
    cause = f"the forecast starts {abs(change):.0%} {'above' if change > 0 else 'below'}"
    remedy = "fit later years alone with --years, or use the ensemble"
    return [Doubt(f"{cause} the mortality of {last}, so the model misses the present; {remedy}")]


def _chance(surface: Surface, year: int) -> float:
    if surface.exposures is None:
        return 0.0
    column = year - surface.years[0]
    deaths = np.nansum(surface.rates[:, column] * surface.exposures[:, column])
    return _CHANCE / math.sqrt(deaths + 1)


def _levels(surface: Surface, years: Ints, rates: Floats) -> dict[int, float]:
    """The log of an age-standardised rate, in each of the `years` that have one."""
    if surface.step > 1:
        return {}
    standard = _standard(tuple(surface.ages.tolist()))
    rates = rates[: standard.size]
    if (missing := np.isnan(rates)).any():
        known = 2 * missing.sum(axis=0) < standard.size
        complete = ~missing[:, known].any(axis=1)
        rates, years, standard = rates[complete][:, known], years[known], standard[complete]
    levels = zip(years.tolist(), (standard @ rates).tolist())
    return {year: math.log(level) for year, level in levels if level > 0}


@lru_cache(maxsize=8)
def _standard(lower_bounds: tuple[int, ...]) -> Floats:
    """The people in each of the age groups that are judged."""
    ages = np.array(lower_bounds)
    people = np.diff(group_bounds(ages)) * np.exp(-((ages / 82) ** 7))
    return np.asarray(people[ages <= _OLDEST_JUDGED])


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

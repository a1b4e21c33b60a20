"""Counts that scatter far more than deaths do, as amounts of pension must.

Divided by their dispersion they tell as much as that many deaths, and every model can take them so.
"""

import weakref
from dataclasses import replace

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.life.closure import LAST_TRUSTED_AGE
from harness.notes import Doubt

_RECENT_YEARS = 30
# A nation's counts scatter more than Poisson's too, by cohorts and misstated ages, but only by
# a small share of each rate. So the dispersion must be large, and so must its product with the
# square of that share. Before 1960 wars and epidemics can pass even that.
_LEAST_DISPERSION, _LEAST_PRODUCT, _FIRST_JUDGED_YEAR = 4.0, 0.7, 1960
_FEWEST_CELLS = 20
_GOMPERTZ_SLOPE, _FIRST_ADULT_AGE = 0.1, 30
_estimates: weakref.WeakKeyDictionary[Surface, float] = weakref.WeakKeyDictionary()


class Scattered(Doubt):
    """The counts were divided by `dispersion`."""

    dispersion: float


def as_deaths(surface: Surface) -> Surface:
    """With counts that are as scattered as Poisson's, and a note; as a rule, `surface` itself."""
    if surface.exposures is None:
        return surface
    if surface.dispersion is None and surface not in _estimates:
        _estimates[surface] = estimate(surface)
    dispersion = surface.dispersion or _estimates[surface]
    if dispersion == 1:
        return surface
    cause = f"assumed that the counts scatter {dispersion:,.1f} times as much as deaths would"
    if surface.dispersion is None:
        cause += ", as amounts of pension do"
    note = Scattered(f"{cause}, which widens the intervals; --dispersion 1 takes them as deaths")
    note.dispersion = dispersion
    exposures = surface.exposures / dispersion
    return replace(surface, exposures=exposures, dispersion=1, notes=(*surface.notes, note))


def scattered(surface: Surface) -> list[Scattered]:
    return [note for note in surface.notes if isinstance(note, Scattered)]


def estimate(surface: Surface) -> float:
    """The variance of the counts over their mean; 1 unless it is far more in most years.

    It is read from the differences between neighbouring cells, which leave out all that is smooth.
    """
    ages, rows = surface.ages, surface.ages <= LAST_TRUSTED_AGE
    columns = np.flatnonzero(surface.years >= _FIRST_JUDGED_YEAR)[-_RECENT_YEARS:]
    if columns.size == 1:  # then only single adult ages are alike enough
        rows &= (ages >= _FIRST_ADULT_AGE) & (np.diff(ages, append=0) == 1)
    deaths, exposures = (grid[:, columns][rows] for grid in known_counts(surface))
    if not deaths.any():
        return 1.0
    expected = _expected(deaths, exposures, surface.ages[rows])
    inverse = 1 / np.where(expected > 0, expected, np.nan)
    weights = np.nan_to_num(_over_neighbours(inverse, np.add) ** -2)
    if np.count_nonzero(weights) < _FEWEST_CELLS:
        return 1.0
    contrasts = _over_neighbours(deaths * inverse, np.subtract)
    of_chance = _over_neighbours(deaths * inverse**2, np.add)
    cells = _over_neighbours(np.ones_like(deaths), np.add)
    used = weights.any(axis=0)
    found, chance, size = (
        np.nansum(weights * each, axis=0)[used] for each in (contrasts**2, of_chance, cells)
    )
    yearly = found / np.maximum(chance, 1e-300)
    is_far = (yearly > _LEAST_DISPERSION) & (yearly * (found - chance) / size > _LEAST_PRODUCT)
    return float(found.sum() / chance.sum()) if is_far.mean() > 0.5 else 1.0


def _expected(deaths: Floats, exposures: Floats, ages: Floats) -> Floats:
    """From each age's rate over all the years, or in a single year Gompertz's law."""
    rates = deaths.sum(axis=1) / np.maximum(exposures.sum(axis=1), 1e-300)
    if deaths.shape[1] == 1:
        rates = np.exp(_GOMPERTZ_SLOPE * (ages - ages[-1]))
    expected = exposures * rates[:, None]
    return np.asarray(expected * deaths.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-300))


def _over_neighbours(grid: Floats, combine: np.ufunc) -> Floats:
    """Each cell with the next age's, and that with the next year's if there is one."""
    grid = combine(grid[1:], grid[:-1])
    return np.asarray(combine(grid[:, 1:], grid[:, :-1]) if grid.shape[1] > 1 else grid)

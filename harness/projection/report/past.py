"""What was observed, for the charts alone. It includes the skipped years, so it is never fitted."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.data.surface import Surface
from harness.errors import AssumptionWarning
from harness.inspection.exhibits import has_life_table_from
from harness.projection.assumptions import Assumptions


class Series(NamedTuple):
    """A value is NaN where it is unknown."""

    years: Ints
    values: Floats
    is_skipped: Mask


class Past:
    """Has the years and ages of `seen`, which the models saw.

    `unskipped` is the same data, read with no year skipped. It fills only the skipped years.
    """

    def __init__(self, seen: Surface, unskipped: Surface | None) -> None:
        self._seen = seen
        self._unskipped = None if unskipped is None else _if_alike(unskipped, seen)

    def rates(self, age: int) -> Series:
        row = int(np.searchsorted(self._seen.ages, age))
        return self._series(lambda surface: np.asarray(surface.rates[row]))

    def life_expectancy(self, age: int, assumptions: Assumptions) -> Series | None:
        """None if it needs ages that the data lack, which a reference population can supply."""
        if not has_life_table_from(age, self._seen):
            return None
        return self._series(lambda surface: _expectancies(surface, age, assumptions))

    def _series(self, yearly: Callable[[Surface], Floats]) -> Series:
        years, values, is_skipped = self._seen.years, yearly(self._seen), self._seen.weights == 0
        if self._unskipped is not None:
            as_read = dict(zip(self._unskipped.years, yearly(self._unskipped)))
            values = np.where(is_skipped, [as_read.get(year, np.nan) for year in years], values)
        return Series(years, values, is_skipped)


def _if_alike(unskipped: Surface, seen: Surface) -> Surface | None:
    """A skipped year may hold anything, and so can change how the rest of a file is understood."""
    years = np.intersect1d(unskipped.years, seen.years[seen.weights > 0])
    if not years.size or not np.isin(seen.ages, unskipped.ages).all():
        return None
    cut = unskipped.select(ages=(seen.ages[0], seen.ages[-1]))
    ours, theirs = (each.rates[:, np.isin(each.years, years)] for each in (seen, cut))
    if ours.shape != theirs.shape or cut.open_ended != seen.open_ended:
        return None
    return cut if np.allclose(ours, theirs, equal_nan=True) else None


def _expectancies(surface: Surface, age: int, assumptions: Assumptions) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # of empty years, which are left out
        table = surface.life_expectancy(age, assumptions.infant, close=assumptions.closure.rule)
    return np.where(np.isnan(surface.rates).all(axis=0), np.nan, table["life_expectancy"])

"""The death rates of the countries that lived longest, as they were known in each year.

`leaders.csv` has them by age group. tests/models/leaders_table.py makes it from the bundled data.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.life.closure import group_bounds, group_middles

TABLE = Path(__file__).with_name("leaders.csv")
GROUPS, END_OF_AGES = np.array([0, 1, *range(5, 100, 5)]), 100
# After the table's last year, the rates fall as they did over its last so many.
_TREND_YEARS = 20


def log_rates(surface: Surface) -> Floats:
    """In the cells of `surface`, each from its own year and earlier ones. A period has its first.

    NaN before the table, past its ages, and in an open group.
    """
    found = np.full(surface.rates.shape, np.nan)
    bounds = group_bounds(surface.ages)[: surface.ages.size + 1 - surface.open_ended]
    bounds = bounds[bounds <= END_OF_AGES]
    if bounds.size > 1:
        years, logs = _grouped(surface.sex, tuple(bounds.tolist()))
        trend = (logs[:, -1] - logs[:, -1 - _TREND_YEARS]) / _TREND_YEARS
        known = logs[:, np.clip(surface.years - years[0], 0, years.size - 1)]
        found[: len(logs)] = known + np.outer(trend, np.maximum(surface.years - years[-1], 0))
        found[:, surface.years < years[0]] = np.nan
    return found


@lru_cache(maxsize=16)
def _grouped(sex: str, bounds: tuple[int, ...]) -> tuple[Ints, Floats]:
    """The years, and the log rates between `bounds`, by way of single ages and their survivors."""
    years, table = _table(sex)
    singles = np.arange(bounds[0], bounds[-1])
    middles = group_middles(GROUPS)
    rates = np.exp([np.interp(singles, middles[1:], year[1:]) for year in table]).T
    rates[singles == 0] = np.exp(table[:, 0])  # no line joins infants to children
    lived = np.exp(rates / 2 - np.cumsum(rates, axis=0))
    starts = np.subtract(bounds[:-1], bounds[0])
    return years, np.log(np.add.reduceat(lived * rates, starts) / np.add.reduceat(lived, starts))


def _table(sex: str) -> tuple[Ints, Floats]:
    """The years, and the log rates as years x groups."""
    lines = TABLE.read_text(encoding="utf-8").splitlines()
    rows = np.array([line.split(",")[1:] for line in lines if line.startswith(f"{sex},")], float)
    return rows[:, 0].astype(int), rows[:, 1:]

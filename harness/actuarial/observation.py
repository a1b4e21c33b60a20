"""The rates that will be observed: Poisson deaths on a path, in the data's own cells."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.counts import latest_exposures, with_implied_exposures
from harness.data.surface import Surface
from harness.life.closure import OLDEST_AGE, Closure, Rule
from harness.seeds import Seed

_MOST_DEATHS = 1e15


def future_exposures(history: Surface) -> Floats:
    """The latest at each age; NaN at one that never had any.

    For rates alone, they are those at which chance would make the rates as rough as they have been.
    """
    counted = with_implied_exposures(history) if history.exposures is None else history
    assert counted.exposures is not None
    return np.where((counted.exposures > 0).any(axis=1), latest_exposures(counted), np.nan)


def observe(rates: Floats, exposures: Floats, years: Ints, seed: Seed) -> Floats:
    """Of ages x `years` x paths. An age whose exposure is NaN keeps its rates.

    Each year has a stream of its own, drawn from the oldest age down, so a cell's deaths do not
    depend on which years and younger ages are asked for.
    """
    rows = np.flatnonzero(exposures > 0)[::-1]
    people = exposures[rows, None, None]
    deaths = np.minimum(rates[rows] * people, _MOST_DEATHS)
    for column, random in enumerate(seed.streams(years.tolist())):
        deaths[:, column] = random.poisson(deaths[:, column])
    observed = rates.copy()
    observed[rows] = deaths / people
    return observed


def as_tabulated(
    observed: Floats, underlying: Floats, centre: Floats, ages: Ints, counted: int, rule: Rule
) -> Floats:
    """The `observed` rates as a life table of that year will take them.

    Its last rate cannot be zero, or nobody would ever die. And if the data stop after `counted` of
    the `ages`, the older ones depart from the `centre` as that table's closure will.
    """
    last = counted - 1
    observed[last] = np.where(observed[last] > 0, observed[last], underlying[last])
    if counted < ages.size:
        closure = Closure(rule, OLDEST_AGE)
        seen, usual = (
            closure.extend(rates[:counted], ages[:counted], False)[0][counted:]
            for rates in (observed, centre)
        )
        observed[counted:] = seen * (centre[counted:] / usual)[:, :, None]
    return observed

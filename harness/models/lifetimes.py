"""What a forecast says of lives: life expectancies, cohort tables and annuities."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.surface import Surface, long_frame
from harness.life import lifetable
from harness.life.annuity import Annuity
from harness.life.closure import OLDEST_AGE, Closure, Rule
from harness.life.lifetable import InfantRule
from harness.models.cohorts import Cohorts, first_age, period_rates

if TYPE_CHECKING:
    import pandas as pd

USUAL_PATHS, _MOST_PATHS = 2000, 100_000
# So many paths lie beyond the furthest quantile.
_IN_THE_TAIL = 50
_FINEST_QUANTILE = 0.01
_LEAST_RATE, _GREATEST_RATE = math.exp(-100), math.exp(100)


class Futures(NamedTuple):
    """Batches of paths, each paths x ages x years, about the rates `centre`."""

    ages: Ints
    centre: Floats
    batches: Iterable[Floats]


def period_expectancies(
    history: Surface, rates: Floats, age: int | None, infant: InfantRule, close: Rule
) -> Floats:
    """Of closed `rates`, whose first axis is that of the ages."""
    first = lifetable.row_of_age(age, history.ages, history.open_ended)
    rates, ages = Closure(close).extend(_bounded(rates), history.ages, history.open_ended)
    return lifetable.life_expectancy(rates[first:], ages[first:], history.sex, infant)


def cohort_expectancies(cohorts: Cohorts, rates: Floats, sex: str, infant: InfantRule) -> Floats:
    return lifetable.life_expectancy(_bounded(rates), cohorts.ages, sex, infant)


def cohort_tables(cohorts: Cohorts, sex: str, infant: InfantRule) -> pd.DataFrame:
    columns = lifetable.life_table(cohorts.rates, cohorts.ages, sex, infant)
    frame = long_frame(cohorts.years, cohorts.ages, columns)
    frame.insert(0, "cohort", frame["year"] - cohorts.age)
    frame["year"] = frame["cohort"] + frame["age"]
    return frame


def generational_table(
    history: Surface, closed_rates: Floats, age: int | None, infant: InfantRule, close: Rule
) -> pd.DataFrame:
    ages = np.arange(first_age(history, age), OLDEST_AGE + 1)
    rates = period_rates(history, closed_rates, close, OLDEST_AGE)[ages - history.ages[0]]
    qx = lifetable.life_table(rates, ages, history.sex, infant)["qx"]
    improvement = np.full_like(qx, np.nan)
    improvement[:, 1:] = 1 - qx[:, 1:] / qx[:, :-1]
    years = history.years[-1] + history.step + np.arange(qx.shape[1])
    frame = long_frame(years, ages, {"qx": qx, "improvement": improvement})
    frame.insert(0, "cohort", frame["year"] - frame["age"])
    return frame


def annuity_values(annuity: Annuity, cohorts: Cohorts, futures: Futures) -> Iterator[Floats]:
    for batch in futures.batches:
        yield annuity.value(cohorts.dying(cohorts.on_paths(batch, futures.centre, futures.ages)))


def tails(level: float | None, quantiles: Any = ()) -> dict[str, float]:
    """The columns that are read from paths, and their percentiles. NaN has no value."""
    half = math.nan if level is None else level / 2
    columns = {"lower": 50 - half, "upper": 50 + half}
    for each in inputs.several(quantiles):
        if not inputs.is_number(each) or not _FINEST_QUANTILE <= each <= 100 - _FINEST_QUANTILE:
            inputs.refuse("quantile", each, "a percentage from 0.01 to 99.99, such as 99.5")
        if 0.5 < each < 1:
            inputs.refuse("quantile", each, f"it in percent, as {100 * each:g}")
        columns[f"quantile_{each:g}"] = float(each)
    return columns


def enough_paths(percentiles: Iterable[float]) -> int:
    furthest = min([50, *(min(each, 100 - each) for each in percentiles if not math.isnan(each))])
    return int(np.clip(round(100 * _IN_THE_TAIL / furthest), USUAL_PATHS, _MOST_PATHS))


def by_year(
    years: Ints,
    age: int,
    centre: dict[str, Floats],
    percentiles: dict[str, float],
    draws: Iterable[Floats],
) -> pd.DataFrame:
    """A row a year. Each of `draws` is years x paths; without any, the percentiles are NaN."""
    import pandas as pd

    frame, drawn = pd.DataFrame({"year": years, "age": age, **centre}), list(draws)
    for name, percentile in percentiles.items():
        known = drawn and not math.isnan(percentile)
        frame[name] = np.percentile(np.hstack(drawn), percentile, axis=1) if known else np.nan
    return frame


def _bounded(rates: Floats) -> Floats:
    return np.clip(rates, _LEAST_RATE, _GREATEST_RATE)

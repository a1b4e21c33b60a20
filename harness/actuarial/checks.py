"""Derived numbers are checked as the data are."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from harness.actuarial.completion import Completion
from harness.actuarial.measures import Measure
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.life import belief
from harness.notes import Doubt

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_BEYOND = 10
_REMEDY = (
    "try the ensemble, a shorter horizon or fewer of the oldest ages, and in a small population "
    "--reference"
)


def of_completion(completion: Completion) -> list[str]:
    modelled, history = completion.modelled, completion.history
    found = [*modelled.notes, *completion.notes]
    deaths, borne = history.deaths, modelled.has_reference or completion.rebased is not None
    if history.open_ended and deaths is not None and not borne:
        last = np.flatnonzero(~np.isnan(deaths[-1]))[-1:]
        found += belief.open_group_doubts(history.ages[-1], history.years[last], deaths[-1, last])
    return found


def of_values(
    measure: Measure, history: Surface, table: pd.DataFrame, expectancies: Floats | None
) -> list[Doubt]:
    """`expectancies` are those behind a measure that is itself none."""
    years, ages, values = (table[name].to_numpy() for name in ("year", "age", measure.column))
    lower, upper = table["lower"].to_numpy(), table["upper"].to_numpy()
    found = []
    # Not where they differ by rounding alone, as for a payment that is certain.
    if (outside := (values < lower - 1e-9) | (values > upper + 1e-9)).any():
        place = f"{measure.title} in {years[outside][0]} lies outside its own interval"
        found.append(Doubt(f"{place}, so the model's paths do not match its forecast; {_REMEDY}"))
    judged = {"the life expectancy": values, "a limit of the life expectancy": upper}
    if measure.column != "life_expectancy":
        judged = {} if expectancies is None else {"the life expectancy": expectancies.T.ravel()}
    ahead = years - history.years[-1] + measure.of_cohorts * np.maximum(90 - ages, 0)
    for name, each in judged.items():
        if (high := each > belief.longest_life(ages, ahead)).any():
            first = int(high.argmax())
            return [*found, _beyond_belief(name, ages[first], years[first], each[first])]
    if measure.column == "life_expectancy" and (low := lower < values / 2).any():
        first = int(low.argmax())
        name = "a limit of the life expectancy"
        found.append(_beyond_belief(name, ages[first], years[first], lower[first]))
    return found


def _beyond_belief(name: str, age: int, year: int, value: float) -> Doubt:
    return Doubt(f"{name} at {age} in {year}, {value:,.1f} years, is beyond belief; {_REMEDY}")


def of_tails(percentiles: Iterable[float], paths: int) -> list[Doubt]:
    shares = {min(each, 100 - each) / 100: each for each in percentiles if not math.isnan(each)}
    if (needed := math.ceil(round(_FEWEST_BEYOND / min(shares), 6))) <= paths:
        return []
    cause = f"too few of the {paths:,} paths lie beyond the {shares[min(shares)]:g}% quantile"
    return [Doubt(f"{cause} to place it; use --paths {needed} or more")]

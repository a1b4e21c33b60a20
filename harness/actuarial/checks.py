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
_USUAL_AGE_AT_DEATH = 90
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
    """`expectancies` are those behind a measure that is itself none, as ages x years."""
    years, ages = table["year"].to_numpy(), table["age"].to_numpy()
    still_to_live = np.maximum(_USUAL_AGE_AT_DEATH - ages, 0) if measure.of_cohorts else 0
    longest = belief.longest_life(ages, years - history.years[-1] + still_to_live)
    estimate, limit = "the life expectancy", "a limit of the life expectancy"
    judged = []
    if measure.column == "life_expectancy":
        values, lower, upper = (table[name].to_numpy() for name in table.columns[2:5])
        judged += [(estimate, values, values > longest), (limit, upper, upper > longest)]
        judged += [(limit, lower, lower < values / 2)]
    elif expectancies is not None:
        values = expectancies.T.ravel()
        judged += [(estimate, values, values > longest)]
    for name, values, is_absurd in judged:
        if is_absurd.any():
            row = int(is_absurd.argmax())
            said = f"{name} at {ages[row]} in {years[row]}, {values[row]:,.1f} years"
            return [Doubt(f"{said}, is implausible; {_REMEDY}")]
    return []


def of_limits(measure: Measure, table: pd.DataFrame) -> list[Doubt]:
    """Rounding alone does not count, as in a payment that is certain."""
    values = table[measure.column]
    outside = (values < table["lower"] - 1e-9) | (values > table["upper"] + 1e-9)
    if not outside.any():
        return []
    place = f"{measure.title} in {table['year'][outside].min()} lies outside its own interval"
    return [Doubt(f"{place}, so the model's paths do not match its forecast; {_REMEDY}")]


def of_tails(percentiles: Iterable[float], paths: int) -> list[Doubt]:
    shares = {min(each, 100 - each) / 100: each for each in percentiles if not math.isnan(each)}
    if (needed := math.ceil(round(_FEWEST_BEYOND / min(shares), 6))) <= paths:
        return []
    cause = f"too few of the {paths:,} paths lie beyond the {shares[min(shares)]:g}% quantile"
    return [Doubt(f"{cause} to place it; use --paths {needed} or more")]

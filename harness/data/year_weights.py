"""How much each year counts in a fit: fully unless it is listed, and not at all if skipped."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.errors import InputError
from harness.notes import runs

Weights = Mapping[int, float]
_FIRST_YEAR, _LAST_YEAR = 1000, 2999


def checked(weights: Any) -> dict[int, float]:
    """A key may be several years, in any form that `years_in` takes."""
    if not isinstance(weights, (Mapping, type(None))):
        inputs.refuse("year weights", weights, "a dict, such as {2020: 0.25}")
    found: dict[int, float] = {}
    for years, weight in (weights or {}).items():
        if not inputs.is_number(weight) or not 0 <= weight <= 1:
            inputs.refuse("year weight", weight, "a number from 0 to 1")
        found |= dict.fromkeys(years_in(years), float(weight))
    return {year: weight for year, weight in sorted(found.items()) if weight < 1}


def together(skip_years: Any, weights: Any) -> dict[int, float]:
    skipped = [] if skip_years is None else years_in(skip_years)
    return checked(checked(weights) | dict.fromkeys(skipped, 0.0))


def years_in(value: Any) -> list[int]:
    """A tuple of two is the first and the last; any other collection lists the years."""
    if isinstance(value, str) and (parts := re.split(r"\s*,\s*", value.strip()))[1:]:
        return [year for part in parts for year in years_in(part)]
    if isinstance(value, str) and value.strip().isdecimal():
        return [int(value)]
    if isinstance(value, str) and not re.search(r"\d", value):
        raise InputError(f"{value!r} names no years; write 2020-2021 or 1918,2020")
    if not isinstance(value, str) and not (isinstance(value, tuple) and len(value) == 2):
        return inputs.wholes("years", value)
    first, last, _ = inputs.span("years", value)
    if first > last:
        inputs.refuse("years", value, "the first and then the last")
    start, stop = np.clip([first, last + 1], _FIRST_YEAR, _LAST_YEAR + 1).astype(int)
    return list(range(start, stop))


def of_columns(weights: Weights, years: Ints, step: int) -> Floats:
    """A period of several years has the least weight of any of them."""
    found = np.ones(years.size)
    for year, weight in weights.items():
        if 0 <= (column := (year - years[0]) // step) < years.size:
            found[column] = min(found[column], weight)
    return found


def unmatched(name: str, weights: Weights, years: Ints) -> InputError:
    return InputError(
        f"{name} has none of the years {runs(weights)}; skip or weigh years within "
        f"{years[0]}-{years[-1]}"
    )


def described(weights: Weights, step: int = 1) -> str:
    """Such as `2020-2021 skipped; 2022 at weight 0.5`. Each key starts a period of `step` years."""
    parts = []
    for weight in sorted(set(weights.values()) - {1}):
        years = [first + i for first in weights if weights[first] == weight for i in range(step)]
        parts.append(f"{runs(years)} {f'at weight {weight:g}' if weight else 'skipped'}")
    return "; ".join(parts)

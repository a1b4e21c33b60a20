"""A first year of life that is split into days, weeks or months is made whole."""

from dataclasses import replace

import numpy as np

from harness.arrays import Floats
from harness.data.readers.cells.blocks import Block
from harness.data.readers.language.meanings import COUNTS
from harness.data.readers.language.spans import DAYS_A_YEAR, Span, days_of
from harness.data.readers.options import Reading
from harness.data.readers.record import Guess
from harness.notes import Doubt

# Where groups are written 0-1, 1-2 and so on, the first of them is the first year.
_FIRST_YEAR, _BIRTH_TO_ONE = Span(0, 0), Span(0, 1)
# A month has 28 days in one label and 30 in the next.
_SLACK_DAYS = 3
# For each year lived, the first month has many times the deaths of the last part.
_LEAST_FALL = 4


def with_whole_first_year(block: Block, quantity: str | None, reading: Reading) -> Block:
    """Rates must be per person already. A row for the whole year is preferred to its parts."""
    parts = {days: row for row, age in enumerate(block.ages) if (days := days_of(age))}
    if not parts:
        return block
    rows = {age: values for age, values in zip(block.ages, block.values) if not days_of(age)}
    first_year = _BIRTH_TO_ONE if _BIRTH_TO_ONE in rows else _FIRST_YEAR
    whole = rows.get(first_year, np.full(len(block.years), np.nan))
    if chain := _through_the_year(list(parts)):
        bounds = [min(end, start) for (_, end), (start, _) in zip(chain, chain[1:])]
        widths = np.diff([0, *bounds, DAYS_A_YEAR]) / DAYS_A_YEAR
        joined = _joined(block.values[[parts[days] for days in chain]], widths, quantity, reading)
        whole = np.where(np.isnan(whole), joined, whole)
        reading.note("the parts of the first year of life were joined")
    elif first_year not in rows:
        reading.note(Doubt("the parts of the first year of life leave a gap; treated as missing"))
    rows[first_year] = whole
    return replace(block, ages=sorted(rows), values=np.array([rows[age] for age in sorted(rows)]))


def _through_the_year(parts: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The finest that follow each other from birth to the first birthday; or none."""
    chains = {(0, 0): list[tuple[int, int]]()}
    for start, end in sorted(parts):
        before = [
            chain for (first, last), chain in chains.items() if _follows(start, first, last, chain)
        ]
        if before:
            chains[start, end] = [*max(before, key=len), (start, end)]
    ending = [chain for (_, end), chain in chains.items() if end >= DAYS_A_YEAR - _SLACK_DAYS]
    return max(ending, key=len, default=[])


def _follows(start: int, first: int, last: int, chain: list[tuple[int, int]]) -> bool:
    if not chain:
        return start == 0
    # In 1-7 days and 7-28 days, each part stops short of its second number.
    meets = abs(start - last) <= _SLACK_DAYS if last >= 28 else last - start in (0, 1)
    return start > first and meets


def _joined(values: Floats, widths: Floats, quantity: str | None, reading: Reading) -> Floats:
    is_repeated = quantity != "deaths" and np.all(values == values[0])  # the births, on each row
    if quantity == "survivors" or quantity in COUNTS and is_repeated:
        return np.asarray(values[0])
    if quantity in COUNTS:
        return np.asarray(values.sum(axis=0))
    if quantity == "q":
        return np.asarray(1 - np.prod(1 - values, axis=0))
    if np.nansum(values[0]) < _LEAST_FALL * np.nansum(values[-1]):
        note = "assumed that the rates within the first year are per birth, and so add up"
        note += "; if not, give deaths and exposures"
        reading.note(Guess.of("infant_rates", "per-birth", note))
        return np.asarray(values.sum(axis=0))
    hazards = np.maximum(values * widths[:, None], 1e-12)
    dying = np.exp(hazards - np.cumsum(hazards, axis=0)) * -np.expm1(-hazards)
    return np.asarray(dying.sum(axis=0) / (dying / hazards * widths[:, None]).sum(axis=0))

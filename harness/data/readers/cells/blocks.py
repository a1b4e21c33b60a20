"""One quantity as ages x years, still under the labels that the file gave them."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from harness.arrays import Floats, Mask
from harness.data.readers import limits
from harness.data.readers.cells.facts import Facts
from harness.data.readers.language.meanings import COUNTED_EVENTS
from harness.data.readers.language.spans import OPEN, PARTIAL, Span
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed
from harness.data.readers.record import Guess
from harness.data.readers.refusals import refusal, years_without

_LARGEST = 5_000_000
# Where an age has had as few deaths as this, a year without any is to be expected.
_FEW_DEATHS = 5


@dataclass(frozen=True)
class Block:
    """`values` are NaN where unknown. Ages and years are sorted, and ages may overlap."""

    place: str
    ages: list[Span]
    years: list[Span]
    values: Floats

    def of_years(self, kept: list[bool]) -> "Block":
        years = [year for year, keep in zip(self.years, kept) if keep]
        return replace(self, years=years, values=self.values[:, kept])


def summed(facts: Facts, reading: Reading) -> Block:
    """A sum with a missing part, or without one of the sexes, is missing."""
    ages, years, sexes = facts.age.compact(), facts.year.compact(), facts.sex.compact()
    shape = len(ages.names), len(years.names), len(sexes.names)
    limits.check_cells(facts.place, shape[0] * shape[1], _LARGEST)
    ids = np.ravel_multi_index((ages.codes, years.codes, sexes.codes), shape)
    sums = np.bincount(ids, facts.values, np.prod(shape)).reshape(shape)
    present = np.bincount(ids, minlength=sums.size).reshape(shape) > 0
    if facts.quantity in COUNTED_EVENTS and not facts.suppressed:
        zeros = _unwritten_zeros(sums, present, list(ages.names))
        if count := zeros.sum():
            note = (
                f"assumed no {facts.quantity} in the cells that have a dash or no row ({count:,})"
            )
            reading.note(
                Guess.of("absent_rows", "zero", f"{note}; write NA where they are unknown")
            )
        present |= zeros
    of_any_sex = np.asarray(present.any(axis=2))
    _refuse_truncation(facts, of_any_sex, list(ages.names), list(years.names))
    values = np.where(present, sums, np.nan).sum(axis=2)
    rows, columns = (sorted(range(len(n)), key=n.__getitem__) for n in (ages.names, years.names))
    block = Block(facts.place, sorted(ages.names), sorted(years.names), values[rows][:, columns])
    return _without_partial_years(block, reading)


def _unwritten_zeros(deaths: Floats, present: Mask, ages: list[Span]) -> Mask:
    """A table of deaths with no zero in it has left them out, at the ages that have few."""
    if present.all() or np.any(present & (deaths == 0)):
        return np.zeros_like(present)
    fewest = np.where(present & ~np.isnan(deaths), deaths, np.inf).min(axis=(1, 2), keepdims=True)
    zeros = ~present & (fewest <= _FEW_DEATHS) & present.any(axis=0, keepdims=True)
    for row in np.flatnonzero(zeros.any(axis=(1, 2))).tolist():  # some years group ages otherwise
        overlapping = [age.holds(ages[row]) or ages[row].holds(age) for age in ages]
        zeros[row] &= ~present[overlapping].any(axis=0)
    return np.asarray(zeros)


def _refuse_truncation(facts: Facts, present: Mask, ages: list[Span], years: list[Span]) -> None:
    """A file that ends before an age that every other year reaches was cut off."""
    year, age = facts.year.at(-1), facts.age.at(-1)
    if age.last == OPEN or age == max(ages):
        return
    oldest = {each: max(compress(ages, there)) for each, there in zip(years, present.T)}
    others = [last for each, last in oldest.items() if each != year]
    if others and age == oldest[year] < min(others):
        if whole := years_without([year.first], (each.first for each in oldest)):
            how = "download it again, or leave that year out with"
            raise refusal(facts.place, f"truncated at age {age} of {year}", how, whole)


def _without_partial_years(block: Block, reading: Reading) -> Block:
    partial = [year.mark == PARTIAL for year in block.years]
    if not any(partial):
        return block
    if reading.options.partial_years == "keep" or all(partial):
        years = [year._replace(mark="") if cut else year for year, cut in zip(block.years, partial)]
        return replace(block, years=years)
    dropped = listed(year for year in block.years if year.mark == PARTIAL)
    note = f"dropped {dropped}: only part of the year; --partial-years keep would keep it"
    reading.note(Guess.of("partial_year", "marked", note))
    return block.of_years([not cut for cut in partial])

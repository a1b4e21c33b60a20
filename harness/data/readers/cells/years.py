"""Bringing blocks onto one run of evenly spaced years."""

import math
from dataclasses import replace

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.readers.cells.blocks import Block
from harness.data.readers.language.spans import NO_YEAR, Span
from harness.data.readers.options import Reading
from harness.data.readers.refusals import pasted, refusal
from harness.errors import InputError
from harness.notes import Doubt

_LONGEST_GAP = 30


def mid_year(populations: Block, dated: str) -> Block:
    """The mean of the populations at each year's start and end, on the same territory."""
    column_of = {year: column for column, year in enumerate(populations.years)}
    years, columns = [], []
    for year, start in column_of.items():
        following = Span(year.first + 1, year.first + 1)
        end = column_of.get(following._replace(mark="-"), column_of.get(following))
        if year.mark != "-" and end is not None:
            years.append(following if dated == "december" else year._replace(mark=""))
            columns.append(populations.values[:, [start, end]].sum(axis=1) / 2)
    if not years:
        cause = f"populations dated {dated} need two successive years to give an exposure"
        how, mid_year = "add a year, or use", pasted("--population", "mid-year")
        raise refusal(populations.place, cause, how, mid_year)
    return replace(populations, years=years, values=np.column_stack(columns))


def on_new_territory(block: Block, reading: Reading) -> Block:
    """`1925-` and `1925+` are the old and the new territory; the new one goes on."""
    for year in sorted({year.first for year in block.years if year.mark}):
        reading.note(f"the territory changed in {year}; the new one is used from then")
    replaced = {year._replace(mark="-") for year in block.years if year.mark != "-"}
    block = block.of_years([year not in replaced for year in block.years])
    return replace(block, years=[year._replace(mark="") for year in block.years])


def period_lengths(periods: list[Span]) -> Ints:
    """In 2005-2010, 2010-2015 each period stops short of its second year."""
    touching = len(periods) > 1 and all(
        earlier.last == later.first and earlier.last - earlier.first > 1
        for earlier, later in zip(periods, periods[1:])
    )
    return np.array([period.last - period.first + (not touching) for period in periods])


def on_one_run(blocks: list[Block], reading: Reading) -> tuple[Ints, Floats, list[Floats]]:
    """The years, how many years each column covers, and each block's values."""
    place = blocks[0].place
    periods = sorted(set.intersection(*(set(each.years) for each in blocks)))
    if not periods:
        cause, (fewer, more) = "the two tables have different years", sorted(
            b.years for b in blocks
        )
        if fewer == [NO_YEAR]:
            raise refusal(place, cause, "give the missing one, as in", pasted("--year", more[-1]))
        raise InputError(f"{place}: {cause}; give a matching pair")
    if len(periods) < len(blocks[0].years):
        reading.note(
            Doubt(f"only the years in both tables were used: {periods[0]} to {periods[-1]}")
        )
    nominal = _nominal_years(place, periods, reading)
    years = _evenly_spaced(place, nominal, reading)
    columns = np.searchsorted(years, nominal)
    lengths = np.ones(years.size)
    lengths[columns] = period_lengths(periods)
    grids = [np.full((len(each.ages), years.size), np.nan) for each in blocks]
    for block, grid in zip(blocks, grids):
        grid[:, columns] = block.values[:, [block.years.index(period) for period in periods]]
    return years, lengths, grids


def _nominal_years(place: str, periods: list[Span], reading: Reading) -> list[int]:
    years = [period.first for period in periods]
    lengths = period_lengths(periods)
    if (length := int(lengths.max())) > 1:
        if len(periods) > 1 and periods[1].first == periods[0].last + 1:
            years[0] = periods[1].first - length  # the HMD cuts the first period short
        reading.note(
            f"the years are periods of up to {length} years, each named by its first "
            f"({periods[0]} is {years[0]}), so a horizon counts periods"
        )
    if len(set(years)) < len(periods) or np.any(lengths[1:-1] == 1) and length > 1:
        single, longer = ([p for p in periods if (p.width == 1) == kind] for kind in (True, False))
        fewer = min(longer, single, key=len) or longer[-1:]
        left_out = pasted("--label", *(f"{period}=unknown" for period in fewer))
        cause = "single years and longer periods are mixed"
        raise refusal(place, cause, "keep one kind, as with", left_out)
    return years


def _evenly_spaced(place: str, years: list[int], reading: Reading) -> Ints:
    step = math.gcd(*(year - years[0] for year in years)) or 1
    for earlier, later in zip(years, years[1:]):
        gap = Span(earlier + step, later - step)
        if later - earlier > _LONGEST_GAP * step:
            at = years.index(later)
            most = max(years[:at], years[at:], key=len)
            how = "correct the stray year, or choose one side, as with"
            side = pasted("--years", f"{most[0]}-{most[-1]}")
            raise refusal(place, f"a gap in the years, {gap}", how, side)
        if later - earlier > step:
            reading.note(Doubt(f"a gap in the years: no rows for {gap}; treated as missing"))
    return np.arange(years[0], years[-1] + 1, step)

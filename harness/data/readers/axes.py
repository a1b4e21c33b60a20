"""Labelled cells as arrays over one ladder of ages and evenly spaced years."""

import math
from collections import Counter, defaultdict

import numpy as np

from harness.arrays import Floats
from harness.data.readers.cells import Cells
from harness.data.readers.labels import OPEN, Span
from harness.errors import InputError

_LONGEST_GAP = 30


def mid_year(populations: Cells) -> Cells:
    """Exposures as the mean of two successive 1 January populations on the same territory."""
    exposures = {}
    for (year, age), start in populations.items():
        following = Span(year.first + 1, year.first + 1)
        end = populations.get(
            (following._replace(mark="-"), age), populations.get((following, age))
        )
        if year.mark != "-" and end is not None:
            exposures[year._replace(mark=""), age] = (start + end) / 2
    return exposures


def without_territorial_years(cells: Cells, notes: list[str]) -> Cells:
    """`1925-` and `1925+` are the old and the new territory; the new one goes on."""
    changed = sorted({year.first for year, _ in cells if year.mark})
    if not changed:
        return cells
    for year in changed:
        notes.append(f"the territory changed in {year}; the new one is used from then")
    ordered = sorted(cells.items(), key=lambda item: item[0][0].mark != "-")
    return {(year._replace(mark=""), age): value for (year, age), value in ordered}


def refuse_truncation(place: str, cells: Cells) -> None:
    """A last year that stops short of an age that every other year has was cut off."""
    oldest: dict[Span, Span] = {}
    for year, age in cells:
        oldest[year] = max(age, oldest.get(year, age))
    last_year, last_age = next(reversed(cells))
    others = [age for year, age in oldest.items() if year != last_year]
    if others and last_age == oldest[last_year] < min(others) and last_age.last != OPEN:
        raise InputError(
            f"{place}: truncated at age {last_age} of {last_year}; "
            "download it again, or delete the incomplete year"
        )


def align(
    place: str, grids: list[Cells], are_counts: bool, notes: list[str]
) -> tuple[list[Span], list[int], list[Floats]]:
    """The age groups, the years, and each of `grids` as ages x years."""
    grids = [_without_subtotals(cells, notes) for cells in grids]
    open_ages = {age.first for cells in grids for _, age in cells if age.last == OPEN}
    if are_counts and open_ages:
        grids = [_pooled(cells, Span(min(open_ages), OPEN), notes) for cells in grids]
    ages = _ladder(place, _common(place, grids, 1, notes), notes)
    year_of = _nominal_years(place, _common(place, grids, 0, notes), notes)
    years = _evenly_spaced(place, sorted(year_of.values()), notes)
    row_of = {age: row for row, age in enumerate(ages)}
    column_of = {span: years.index(year) for span, year in year_of.items()}
    arrays = [np.full((len(ages), len(years)), np.nan) for _ in grids]
    for cells, array in zip(grids, arrays):
        for (year, age), value in cells.items():
            if age in row_of and year in column_of:
                array[row_of[age], column_of[year]] = value
    return ages, years, arrays


def _common(place: str, grids: list[Cells], axis: int, notes: list[str]) -> list[Span]:
    name = ("years", "ages")[axis]
    each = [{key[axis] for key in cells} for cells in grids]
    shared, either = set.intersection(*each), set.union(*each)
    low, high = min(shared, default=None), max(shared, default=None)
    if low is None or high is None or axis and any(low < age < high for age in either - shared):
        raise InputError(f"{place}: the two tables have different {name}; give a matching pair")
    if either != shared:
        notes.append(f"only the {name} in both tables were used: {low} to {high}")
    return sorted(shared)


def _without_subtotals(cells: Cells, notes: list[str]) -> Cells:
    """Drops an age group from each year in which finer groups start at its first age."""
    by_year: dict[Span, set[Span]] = defaultdict(set)
    for year, age in cells:
        by_year[year].add(age)
    covered = set()
    for year, ages in by_year.items():
        for wide in (age for age in ages if age.last > age.first):
            inner = [a for a in ages if a != wide and wide.first <= a.first and a.last <= wide.last]
            if inner and min(inner).first == wide.first:
                covered.add((year, wide))
                notes.append(f"the subtotal for ages {wide} was left out")
    return {key: value for key, value in cells.items() if key not in covered}


def _pooled(cells: Cells, top: Span, notes: list[str]) -> Cells:
    """Sums into `top`, for tables whose open age differs between years or from each other."""
    parts: dict[Span, list[float]] = defaultdict(list)
    for (year, age), value in cells.items():
        if age.first >= top.first:
            parts[year].append(value)
            if age.first > top.first:
                notes.append(f"ages were pooled into {top}, the lowest open age in the data")
    pooled = {key: value for key, value in cells.items() if key[1].first < top.first}
    for year, values in parts.items():
        known = [value for value in values if not math.isnan(value)]
        pooled[year, top] = math.fsum(known) if known else math.nan
    return pooled


def _ladder(place: str, ages: list[Span], notes: list[str]) -> list[Span]:
    """Bare numbers such as 0, 1, 5, 10 are the starts of groups; 0, 1, 2, 4 lack an age."""
    steps = Counter(later.first - earlier.first for earlier, later in zip(ages, ages[1:]))
    single = 2 * steps[1] > len(ages) - 1
    ladder = ages[:1]
    for earlier, later in zip(ages, ages[1:]):
        if later.first <= earlier.last:
            raise InputError(
                f"{place}: the age groups {earlier} and {later} overlap; use one set of groups"
            )
        absent = range(earlier.last + 1, later.first)
        if absent and (earlier.last > earlier.first or single and later.first - earlier.first != 5):
            notes.append(f"no rows for age {Span(absent[0], absent[-1])}; treated as missing")
            ladder += (
                [Span(age, age) for age in absent] if single else [Span(absent[0], absent[-1])]
            )
        ladder.append(later)
    return ladder


def _nominal_years(place: str, periods: list[Span], notes: list[str]) -> dict[Span, int]:
    year_of = {period: period.first for period in periods}
    length = max(period.last - period.first + 1 for period in periods)
    if length > 1:
        if len(periods) > 1 and periods[1].first == periods[0].last + 1:
            year_of[periods[0]] = periods[1].first - length  # HMD cuts the first period short
        notes.append(
            f"periods of up to {length} years, named by their nominal first year "
            f"({periods[0]} is {year_of[periods[0]]}); a horizon counts periods"
        )
    if len(set(year_of.values())) < len(periods):
        raise InputError(f"{place}: single years and longer periods are mixed; keep one kind")
    return year_of


def _evenly_spaced(place: str, years: list[int], notes: list[str]) -> list[int]:
    step = math.gcd(*(year - years[0] for year in years)) or 1
    for earlier, later in zip(years, years[1:]):
        gap = Span(earlier + step, later - step)
        if later - earlier > _LONGEST_GAP * step:
            raise InputError(
                f"{place}: a gap in the years, {gap}; correct or remove the stray year"
            )
        if later - earlier > step:
            notes.append(f"a gap in the years: no rows for {gap}; treated as missing")
    return list(range(years[0], years[-1] + 1, step))

"""The totals for all ages are no data, but they are compared with the ages before they go."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.readers import sums
from harness.data.readers.formats.columns import Column
from harness.data.readers.keys import Key
from harness.data.readers.language import meanings, numbers, spans
from harness.data.readers.language.meanings import SUMMED
from harness.data.readers.sums import Totals
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.headings import Heading, Layout

# Whatever is negative or larger is a code, or is refused if it is asked for.
_LARGEST_COUNT = 1e15


class Short(NamedTuple):
    """The totals that are below their parts, in the order of the lines of their first parts.

    Whether they are counts, and so should add up, may be known only later.
    """

    part_lines: Ints
    lines: Ints
    totals: Totals

    @staticmethod
    def among(totals: Totals, part_lines: Ints, lines: Ints) -> "Short":
        short = np.flatnonzero(totals.short())
        short = short[np.argsort(part_lines[short])]
        kept = totals._replace(totals=totals.totals[short], sums=totals.sums[short])
        return Short(part_lines[short], lines[short], kept)


def short_totals(
    header: Header, columns: list[Column], lines: Ints, decimal: str | None
) -> dict[int, Short]:
    """By the position of a column of the parts."""
    layout = header.layout
    counted = [
        each
        for each in layout.values
        if each.meaning is None or each.meaning.quantity in (None, *SUMMED)
    ]
    compare = _down if "age" in layout.axes else _across
    found = compare(layout, counted, columns, lines, decimal) if counted else {}
    return {position: short for position, short in found.items() if short.lines.size}


def _down(
    layout: Layout, counted: list[Heading], columns: list[Column], lines: Ints, decimal: str | None
) -> dict[int, Short]:
    ages = columns[layout.axes["age"]].texts
    # CDC WONDER leaves the age blank, and writes Total in its first column.
    is_marked = columns[0].texts.where(meanings.is_total) & ~ages.where(bool)
    if not (is_total := ages.where(meanings.is_total) | is_marked).any():
        return {}
    groups = ages.map(spans.age)
    is_part = groups.where(set(sums.disjoint(list(filter(None, groups.present())))).__contains__)
    key = _apart_from_age(layout, columns)
    firsts = [np.zeros(key.size, lines.dtype) for _ in range(2)]
    for first, rows in zip(firsts, (is_part, is_total)):
        first[key.ids[rows][::-1]] = lines[rows][::-1]
    values = {each.position: _numbers(columns[each.position], decimal) for each in counted}
    totals = {at: Totals.of(key, each, is_total, is_part) for at, each in values.items()}
    return {at: Short.among(each, *firsts) for at, each in totals.items()}


def _apart_from_age(layout: Layout, columns: list[Column]) -> Key:
    """By every label but the age, a code for the age, and a remark."""
    ages = columns[layout.axes["age"]].texts
    by_age, key = Key.of(ages), Key(np.zeros(ages.codes.size, np.intp), 1)
    skipped = {each.position for each in layout.values if each.meaning}
    skipped |= {at for at, name in enumerate(layout.names) if meanings.axis(name) == "flag"}
    count = by_age.distinct()
    for position, column in enumerate(columns):
        if position not in skipped and column.could_label():
            labels = column.labels()
            if by_age.split_by(labels).distinct() > count:
                key = key.split_by(labels)
    return key


def _across(
    layout: Layout, counted: list[Heading], columns: list[Column], lines: Ints, decimal: str | None
) -> dict[int, Short]:
    taken = {each.position for each in layout.values}
    beside = {at for at, name in enumerate(layout.names) if meanings.is_total(name)} - taken
    if len(beside) != 1 or not counted[0].age or len({each.parts for each in layout.values}) > 1:
        return {}
    positions = {each.age: each.position for each in counted if each.age}
    parts = [positions[age] for age in sums.disjoint(list(positions))]
    added = np.nansum([_numbers(columns[at], decimal) for at in parts], axis=0)
    totals = Totals(_numbers(columns[beside.pop()], decimal), added, len(parts))
    return dict.fromkeys(parts, Short.among(totals, lines, lines))


def _numbers(column: Column, decimal: str | None) -> Floats:
    texts = column.texts
    mark = decimal or numbers.decimal_mark(texts.names, [])[0]
    parsed = np.array([numbers.parse(text, mark) for text in texts.names], float)[texts.codes]
    values = np.where(np.isnan(column.number_cells()), parsed, column.number_cells())
    return np.where((values >= 0) & (values < _LARGEST_COUNT), values, np.nan)

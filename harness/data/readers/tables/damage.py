"""Signs that a table which can be read has lost something: its last digits, a field, a heading."""

import math
from collections.abc import Iterator

import numpy as np

from harness.arrays import Mask
from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.grids import Body, Grid
from harness.data.readers.language import meanings, numbers
from harness.data.readers.language.meanings import DERIVED
from harness.data.readers.quoting import quoted
from harness.data.readers.tables import headings
from harness.data.readers.tables.header import Cells, Header
from harness.data.readers.tables.headings import Heading, Layout
from harness.notes import Doubt

_YEARS_COMPARED = 3
# A lost digit leaves a tenth at most. Chance seldom leaves a third of a count of ten or more.
_SHRUNK, _STEADY_COUNT = 3, 10
# It takes this many numbers to show how a column is written.
_ENOUGH_NUMBERS = 40
# Next to each other, two years or ages differ by less than this share of their sum.
_ALIKE = 0.25
# Where more rows than this share are short, whatever wrote them leaves off empty fields.
_RAGGED = 0.05


def cut_number(grid: Grid, header: Header, body: Body) -> Doubt | None:
    """Many complete files lack their last line end, so the number itself must look cut too."""
    if not body.is_unfinished or not body.ending:
        return None
    *above, last = ([cell.strip() for cell in cells] for _, cells in body.ending)
    heading = next((each for each in header.layout.values if each.position == len(last) - 1), None)
    if not heading or heading.meaning and heading.meaning.quantity == DERIVED:
        return None
    above = [cells for cells in above if len(cells) >= len(last)]
    # In a wide table one quantity has many columns.
    alike = [each.position for each in header.layout.values if each.parts == heading.parts]
    alike = [position for position in alike if position <= heading.position]
    column = [cells[position] for cells in above for position in alike]
    mark = numbers.decimal_mark(column, [])[0]
    if heading.year:
        earlier = [last[position] for position in alike[:-1]]
    else:
        earlier = _in_other_years(header.layout, heading, above, last)
    if not _lost_decimals(last[-1], column, mark) and not _lost_digits(last[-1], earlier, mark):
        return None
    return Doubt(
        f"{grid.at(body.ending[-1][0])}: the file stops at {quoted(last[-1])} with no line end, "
        "and the numbers before it are longer; if it was cut off, get it again"
    )


def _lost_decimals(text: str, column: Cells, mark: str) -> bool:
    """Whether it has fewer than the column is written with, or is the column's only empty cell."""
    if len(column) < _ENOUGH_NUMBERS or text == "1":  # a life table's last q is often written so
        return False
    if not text:
        return all(column)
    others = {_decimals(each, mark) for each in column if numbers.looks_numeric(each)}
    # Where zeros at the end are left off, a number may have one decimal fewer by chance.
    leeway = 0 if len(others) == 1 else 1
    is_short = _decimals(text, mark) < min(others, default=0) - leeway
    return numbers.looks_numeric(text) and is_short


def _decimals(text: str, mark: str) -> int:
    return len(text.partition(mark)[2])


def _lost_digits(text: str, earlier: Cells, mark: str) -> bool:
    recent = [_value(each, mark) for each in earlier[-_YEARS_COMPARED:]]
    usual = min((value for value in recent if not math.isnan(value)), default=0)
    return usual >= _STEADY_COUNT and _value(text, mark) < usual / _SHRUNK


def _in_other_years(layout: Layout, heading: Heading, above: list[Cells], last: Cells) -> Cells:
    """The cells under this heading whose rows differ from the last only in their year."""
    if (year := layout.axes.get("year")) is None or year >= len(last):
        return []
    measured = {heading.position, *(each.position for each in layout.values if each.meaning)}
    rows = [cells for cells in above if cells[year] != last[year]]
    for position in set(range(len(last))) - measured - {year}:
        same = [cells for cells in rows if cells[position] == last[position]]
        is_label = position in layout.axes.values() or not numbers.looks_numeric(last[position])
        if same or is_label:  # a number that no row shares may be the row's own
            rows = same
    return [cells[heading.position] for cells in rows]


def short_lines(header: Header, body: Body, data: Mask) -> dict[int, int]:
    """A row that lacks a field between two that have all may have lost it anywhere."""
    positions = [each.position for each in header.layout.values if headings.is_data(each)]
    if body.fields is None or len(positions) < 2:
        return {}
    fields = body.fields[data]
    short = fields <= positions[-1]
    if not 0 < short.sum() <= max(2, _RAGGED * short.size):
        return {}
    # The oldest ages often lack some years.
    at_the_end = np.logical_and.accumulate(short[::-1])[::-1]
    lone = short & ~at_the_end & (fields > positions[0])
    return dict(zip(body.lines[data][lone].tolist(), fields[lone].tolist()))


def lost_headings(grid: Grid, header: Header) -> Iterator[Doubt]:
    """Beside the first or last year of a wide table, a column that goes on as that one does."""
    layout = header.layout
    if not headings.is_wide(layout.values[0]):
        return
    rows = [list(map(text_of, row.cells)) for row in grid.head if row.line > header.line]
    for edge, step in ((layout.values[0], -1), (layout.values[-1], 1)):
        position = edge.position + step
        if position < 0 or position in layout.axes.values():
            continue
        name = "".join(layout.names[position : position + 1])
        if not meanings.is_total(name) and _are_alike(rows, position, edge.position):
            yield Doubt(
                f"{grid.at(header.line)}: column {position + 1} was left out, as its heading "
                f"{quoted(name)} is no {'year' if edge.year else 'age'}; if it should be one, "
                "say which with --label"
            )


def _are_alike(rows: list[Cells], one: int, other: int) -> bool:
    texts = [(cells[one], cells[other]) for cells in rows if len(cells) > max(one, other)]
    mark = numbers.decimal_mark((text for _, text in texts), [])[0]
    pairs = [(_value(first, mark), _value(second, mark)) for first, second in texts]
    pairs = [(a, b) for a, b in pairs if not math.isnan(a + b)]
    difference = sum(abs(a - b) for a, b in pairs)
    total = sum(abs(a) + abs(b) for a, b in pairs)
    return 2 * len(pairs) > len(rows) and difference < _ALIKE * total


def _value(text: str, mark: str) -> float:
    value = numbers.parse(text, mark)
    return math.nan if value is None else value

"""The empty space around a table, and the stray cells in it. Neither is kept, or paid for."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

# A cell with this many empty columns before it is out of sight of whoever made the table.
FAR = 50
HEAD_ROWS = 400
_EMPTY = (None, "")
Numbered = tuple[int, Sequence[Any]]


def without_margins(rows: Iterable[Numbered]) -> Iterator[Numbered]:
    """The rows that hold something, without their strays. The first tell the table's width."""
    filled = (row for row in rows if is_filled(row[1]))
    head = list(itertools.islice(filled, HEAD_ROWS))
    width = table_width(cells for _, cells in head)
    return within(width, itertools.chain(head, filled))


def within(width: int, rows: Iterable[Numbered]) -> Iterator[Numbered]:
    """The same, for a table whose width is known."""
    for line, cells in rows:
        if len(cells) > width + FAR:
            cells = cells[: _end_of_row(cells, width)]
        if is_filled(cells):
            yield line, cells


def table_width(rows: Iterable[Sequence[Any]]) -> int:
    """Up to the last column that is near the others, or is too full to hold only strays."""
    counts = Counter(at for cells in rows for at, cell in enumerate(cells) if cell not in _EMPTY)
    few = max(counts.values(), default=0) / 10
    width = 0
    for position in sorted(counts):
        if position - width < FAR or counts[position] > max(few, 1):
            width = position + 1
    return width


def is_filled(cells: Sequence[Any]) -> bool:
    return any(cells) or 0 in cells


def _end_of_row(cells: Sequence[Any], width: int) -> int:
    """Cells that run on beyond the table are kept: they are a remark, or a fault to report."""
    end = width
    for position in range(width, len(cells)):
        if position - end >= FAR:
            break
        if cells[position] not in _EMPTY:
            end = position + 1
    return end

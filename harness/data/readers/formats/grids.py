"""What every format is turned into: a few rows to find the header in, and whole columns."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness.arrays import Ints
from harness.data.in_memory import is_default
from harness.data.readers import limits
from harness.data.readers.formats.columns import Column, Objects, as_cell
from harness.data.readers.formats.margins import HEAD_ROWS, Numbered
from harness.data.readers.language import meanings
from harness.data.readers.language.numbers import Cell

SPACES = " "
AS_CSV = "save the table as CSV or .xlsx"


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Body(NamedTuple):
    """A text file also gives its `ending` as written, whether its last row lacks a line end, and
    how many `fields` each row has. `relabelled` has the labels that `--label` has replaced.
    """

    columns: list[Column]
    lines: Ints
    ending: Sequence[Numbered] = ()
    is_unfinished: bool = False
    fields: Ints | None = None
    relabelled: Collection[str] = ()


@dataclass(frozen=True)
class Grid:
    """`head` has the first rows that are not blank.

    `below(line, labelling)` reads all after a line. `labelling` has the positions of the columns
    that are known to hold labels, however much those look like numbers. A frame `has_nulls`, which
    mean unknown where a file's blanks may not. `name` is the population's, if the source gives it.
    The files of a `folder` count as its sheets.
    """

    place: str
    head: list[Row]
    below: Callable[[int, Collection[int]], Body]
    file_name: str = ""
    sheet: str = ""
    separator: str = ""
    has_nulls: bool = False
    name: str = ""
    folder: str = ""
    notes: tuple[str, ...] = ()

    def at(self, line: int) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'} {line}"


def head_of(rows: Iterable[Numbered]) -> list[Row]:
    tidied = (Row(line, [as_cell(value) for value in cells]) for line, cells in rows)
    filled = (row for row in tidied if row.cells.count("") < len(row.cells))
    return list(itertools.islice(filled, HEAD_ROWS))


def lines_of(rows: Sequence[Numbered]) -> Ints:
    return np.array([line for line, _ in rows], np.int32)


def transposed(rows: Sequence[Numbered]) -> Iterator[Objects]:
    """One column at a time, so that the short rows are never all padded at once."""
    for column in itertools.zip_longest(*(cells for _, cells in rows), fillvalue=""):
        yield np.array(column, object)


def from_rows(place: str, rows: Sequence[Numbered], file_name: str, sheet: str) -> Grid:
    def below(line: int, _: Collection[int]) -> Body:
        kept = [row for row in rows if row[0] > line]
        return Body([Column.of_objects(column) for column in transposed(kept)], lines_of(kept))

    return Grid(place, head_of(rows), below, file_name, sheet)


def from_frame(
    place: str, frame: Any, file_name: str = "", sheet: str = "", title: str = ""
) -> Grid:
    """The index counts as columns. The data are rows 1 and up; the names stand above them.

    The numbers that pandas gives to rows and columns by default are no ages, and are left out.
    """
    limits.check_cells(place, frame.size)
    levels_of_index = range(0 if is_default(frame.index) else frame.index.nlevels)
    levels = range(0 if is_default(frame.columns) else frame.columns.nlevels)
    filled = _filled_rows(frame)
    frame, lines = frame.iloc[filled], np.arange(1, len(frame) + 1, dtype=np.int32)[filled]
    series = [frame.index.get_level_values(level) for level in levels_of_index]
    series += [frame.iloc[:, position] for position in range(frame.shape[1])]
    stub = [frame.index.names[level] or "" for level in levels_of_index]
    above: list[list[Any]] = [[title]]
    above += [[*stub, *frame.columns.get_level_values(level)] for level in levels]
    start = zip(*(each.take(np.arange(min(len(frame), HEAD_ROWS))).tolist() for each in series))

    def below(line: int, _: Collection[int]) -> Body:
        rows = slice(int(np.searchsorted(lines, line, "right")), None)
        return Body([Column.of(each)[rows] for each in series], lines[rows])

    head = head_of([*enumerate(above, 1 - len(above)), *zip(lines[:HEAD_ROWS].tolist(), start)])
    return Grid(place, head, below, file_name, sheet, has_nulls=True, name=title.partition(",")[0])


def _filled_rows(frame: Any) -> Ints | slice:
    """All of them, if the index may hold the ages or the years: a row is then never empty."""
    if not {"age", "year"} & {meanings.axis(str(name)) for name in frame.columns}:
        return slice(None)
    empty = np.arange(len(frame))
    for position in range(frame.shape[1]):
        empty = empty[~Column.of(frame.iloc[empty, position]).filled()]
    return np.delete(np.arange(len(frame)), empty) if empty.size else slice(None)

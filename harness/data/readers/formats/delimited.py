"""The lines below a header become columns, a block at a time."""

import io
import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.arrays import Ints
from harness.data.readers import limits
from harness.data.readers.formats import fields, grids, margins, quick_fields
from harness.data.readers.formats.columns import Column, GrowingColumn, Labels
from harness.data.readers.formats.grids import Body
from harness.data.readers.formats.margins import Numbered
from harness.data.readers.formats.plain_numbers import Converter
from harness.data.readers.formats.quick_fields import Fields

_BYTES_AT_ONCE = 2**20
# The end of a file is cut row by row, so that its last lines can be checked as they were written.
_ENDING_BYTES = 2**16


class Text(NamedTuple):
    """A file's content, with the separator and the table's width that its first lines show."""

    place: str
    content: bytes
    separator: str
    width: int


class _Block(NamedTuple):
    """`rows` has the same fields as `columns`, if they were cut row by row."""

    lines: Ints
    columns: Iterator[Fields]
    width: int
    rows: list[Numbered]
    fields: Ints


def read_body(text: Text, above: int, chosen: dict[int, Converter]) -> Body:
    """All that follows the line `above`. A column with no converter `chosen` gets the default."""
    converters = defaultdict(Converter, chosen)
    growing: list[GrowingColumn] = []
    lines: list[Ints] = []
    counts: list[Ints] = []
    ending: list[Numbered] = []
    for block in _blocks(text, above):
        earlier_rows = sum(map(len, lines))
        width = max(block.width, len(growing))
        limits.check_cells(text.place, (earlier_rows + block.lines.size) * width)
        while len(growing) < width:
            growing.append(GrowingColumn())
            growing[-1].add(_empty(earlier_rows))
        for position, column in itertools.zip_longest(range(width), block.columns):
            is_absent = column is None
            piece = _empty(block.lines.size) if is_absent else converters[position].piece(column)
            growing[position].add(piece)
        lines.append(block.lines)
        counts.append(block.fields.astype(np.min_scalar_type(block.fields.max())))
        ending = block.rows
    # Each column's pieces are let go as it is joined.
    columns = [converters[at].finished(growing.pop(0).whole()) for at in range(len(growing))]
    all_lines, widths = (
        np.concatenate(each or [np.zeros(0, np.int32)]) for each in (lines, counts)
    )
    return Body(columns, all_lines, ending, _ends_in_a_row(text), widths)


def _blocks(text: Text, above: int) -> Iterator[_Block]:
    """Each starts at the start of a row, and has a row that is not empty."""
    stream, end = io.BytesIO(text.content), _end_of_writing(text)
    for _ in range(above):
        stream.readline()
    while (left := end - stream.tell()) > 0:
        is_ending = left <= _ENDING_BYTES
        size = left if is_ending else min(left - _ENDING_BYTES, _BYTES_AT_ONCE)
        content = stream.read(size) + stream.readline()
        if not is_ending and (cut := quick_fields.by_column(content, text.separator, text.width)):
            lines, columns, counts = cut
            lines = lines.astype(np.int32) + above + 1
            block = _Block(lines, iter(columns), len(columns), [], counts)
            above += content.count(b"\n")
        else:
            rows, above = _rows(text, content, stream, above)
            block = _of_rows(rows)
        if block.lines.size:
            yield block


def _rows(text: Text, content: bytes, rest: io.BytesIO, above: int) -> tuple[list[Numbered], int]:
    """And the last line read: a quoted line break may carry the last row on into the `rest`."""
    last_line = above + content.count(b"\n", 0, -1) + 1
    lines = itertools.chain(io.BytesIO(content), iter(rest.readline, b""))
    rows: list[Numbered] = []
    for line, cells in fields.by_row(text.place, lines, text.separator, above):
        rows += margins.within(text.width, [(line, cells)])
        if line >= last_line:
            break
    return rows, line


def _of_rows(rows: list[Numbered]) -> _Block:
    counts = np.array([len(cells) for _, cells in rows], np.int32)
    factorized = map(pd.factorize, grids.transposed(rows))
    columns = (Fields(codes, texts.tolist()) for codes, texts in factorized)
    return _Block(grids.lines_of(rows), columns, int(counts.max(initial=0)), rows, counts)


def _end_of_writing(text: Text) -> int:
    """Where the empty rows at the end begin. Stripping the whole would copy it."""
    for start in reversed(range(0, len(text.content), _BYTES_AT_ONCE)):
        part = text.content[start : start + _BYTES_AT_ONCE]
        if written := part.rstrip(b" \t\n" + text.separator.encode()):
            return start + len(written)
    return 0


def _ends_in_a_row(text: Text) -> bool:
    last_line = text.content[text.content.rfind(b"\n") + 1 :]
    return bool(last_line.strip(b" \t" + text.separator.encode()))


def _empty(rows: int) -> Column:
    return Column(Labels.constant("", rows))

"""The rows and columns that were asked for, and the faults that matter only among those."""

import itertools
import math
from dataclasses import replace

import numpy as np

from harness import inputs
from harness.data.readers.formats.columns import Column
from harness.data.readers.formats.grids import Grid
from harness.data.readers.formats.margins import HEAD_ROWS
from harness.data.readers.language import meanings, spans
from harness.data.readers.language.spans import Span
from harness.data.readers.options import Options, Reading
from harness.data.readers.record import Shape
from harness.data.readers.refusals import FORCE, range_of, refusal
from harness.data.readers.tables.blanks import SECTION_YEAR
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.headings import PARSERS, is_called, is_wide
from harness.data.readers.tables.rows import Rows, unreadable
from harness.data.readers.tables.sexes import SexOf
from harness.notes import Doubt


def narrowed(
    rows: Rows,
    header: Header,
    axes: dict[str, int],
    sexes: tuple[int, SexOf] | None,
    options: Options,
) -> tuple[Rows, Header]:
    """A label that cannot be read might be one that was asked for, so its row stays."""
    ages, years, pooled = options.window
    wanted = {"year": years, "age": ages._replace(last=math.inf) if ages and pooled else ages}
    kept = np.ones(rows.lines.size, bool)
    for role, position in axes.items():
        labels = rows.columns[position].texts.map(PARSERS[role])
        kept &= labels.where(lambda label: _meets(label, wanted[role]))
    if sexes and options.sex in ("female", "male"):
        own = (
            rows.columns[sexes[0]].labels().map(sexes[1].get).where(lambda sex: sex == options.sex)
        )
        kept &= own | (not own.any())
    values = [
        each
        for each in header.layout.values
        if _meets(each.year, wanted["year"]) and _meets(each.age, wanted["age"])
    ]
    if not values or not kept.any():
        return rows, header
    rows = replace(rows, columns=list(rows.columns))
    rows.keep(kept)
    return rows, replace(header, layout=header.layout._replace(values=values))


def _meets(label: Span | None, wanted: inputs.Span | None) -> bool:
    return not label or not wanted or label.last >= wanted.first and label.first <= wanted.last


def shape_of(header: Header, rows: Rows) -> Shape:
    layout = header.layout
    across = {each.position: each for each in layout.values if is_wide(each)}
    names = (" ".join(across[at].parts) if at in across else n for at, n in enumerate(layout.names))
    ages = {each.age for each in across.values() if each.age}
    if "age" in layout.axes:
        ages = set(filter(None, map(spans.age, rows.columns[layout.axes["age"]].texts.present())))
    first, last = (str(end(ages, default="none")) for end in (min, max))
    return Shape(tuple(dict.fromkeys(filter(None, names))), first, last, len(ages))


def require_shape(grid: Grid, shape: Shape, options: Options) -> None:
    """A saved reading holds only for the layout that it was saved from."""
    if options.record is not None and shape not in options.record.shapes:
        options.record.shapes.append(shape)
    if (held := options.held) and shape not in held.shapes:
        saved = max(held.shapes, key=lambda each: len({*each.columns} & {*shape.columns}))
        cause = f"its layout has changed since the reading was saved: {shape.unlike(saved)}"
        raise refusal(grid.place, cause, "check and accept that with", held.save_again)


def require_labels(grid: Grid, rows: Rows, axes: dict[str, int]) -> None:
    for role, position in axes.items():
        labels = rows.columns[position].texts
        odd = labels.where(lambda text: not PARSERS[role](text) and not meanings.is_unknown(text))
        if odd.any() and rows.names[position] != SECTION_YEAR:
            raise unreadable(grid.at(rows.lines[odd][0]), role, labels[odd], rows.names[position])


def with_all_fields(grid: Grid, header: Header, rows: Rows, reading: Reading) -> Rows:
    """Across a wide table, a lost field moves every later number into the wrong year or age."""
    short = np.isin(rows.lines, list(rows.short)) if rows.short else np.zeros(0, bool)
    if not short.any():
        return rows
    line, width = int(rows.lines[short][0]), len(header.layout.names)
    place = grid.at(line)
    cause = f"has {rows.short[line]} of {width} fields, so its numbers may have moved"
    if not is_wide(header.layout.values[0]):
        reading.note(Doubt(f"{place}: {cause}; the last fields are taken to be the missing ones"))
        return rows
    if not reading.options.force:
        raise refusal(place, cause, "add the empty field, or leave the row out with", FORCE)
    reading.note(Doubt(f"{place}: {cause}; each such row was left out"))
    rows = replace(rows, columns=list(rows.columns))
    rows.keep(~short)
    return rows


def require_one_table(grid: Grid, header: Header, rows: Rows, reading: Reading) -> None:
    """Beyond an empty column, other ages than the first column's belong to another table."""
    layout = header.layout
    if (own := layout.axes.get("age")) is None:
        return
    columns = [column[:HEAD_ROWS] for column in rows.columns[: len(layout.names)]]
    for start in range(1, len(columns)):
        if columns[start - 1].filled().any() or not any(c.filled().any() for c in columns[:start]):
            continue
        # Either table's ages may have been taken for those of both.
        first = next(at for at, column in enumerate(columns) if column.filled().any())
        ages = [_as_ages(columns[at]) for at in (first if own >= start else own, start)]
        named = reading.options.columns.values()
        chosen = [
            each.position for each in layout.values if any(is_called(each.parts, n) for n in named)
        ]
        is_clear = chosen and all((at >= start) == (own >= start) for at in chosen)
        if all(ages) and ages[0] != ages[1] and not is_clear:
            cause = "two tables with different ages stand side by side"
            others = f" or {range_of(start, len(columns) - 1)}, or with --column in the first"
            raise refusal(grid.place, cause, "choose with", range_of(0, start - 2), others)


def _as_ages(column: Column) -> list[Span]:
    """Empty unless the cells are a run of ages."""
    labels = column.labels()
    texts = (labels.at(row) for row in range(labels.codes.size))
    found = [spans.age(text) for text, _ in itertools.groupby(texts) if text]
    ages = [age for age in found if age]
    rising = sum(earlier < later for earlier, later in zip(ages, ages[1:]))
    return ages if len(ages) > 2 and rising > 0.8 * len(found) and spans.evenly_spaced(ages) else []

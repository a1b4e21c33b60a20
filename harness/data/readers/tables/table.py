"""A table whose rows each have a year, an age and a sex, cut down to those asked for."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.arrays import Ints
from harness.data.readers.formats.columns import Column, Labels
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, numbers, spans
from harness.data.readers.language.spans import Span
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted
from harness.data.readers.tables import selection
from harness.data.readers.tables.blanks import SECTION_YEAR
from harness.data.readers.tables.captions import captions_of, only_year
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.headings import PARSERS, is_called, is_named
from harness.data.readers.tables.parts import Parts
from harness.data.readers.tables.rows import Rows, read_rows
from harness.data.readers.tables.sexes import SexOf, find_sexes
from harness.notes import Assumption

PART_OF_YEAR = "part of year"


@dataclass(frozen=True, eq=False)
class Table:
    """An axis is None where the headings give it, and a label is None where it is unknown.

    `groups` has the other columns of labels, and `values` the columns of numbers by position.
    """

    grid: Grid
    header: Header
    lines: Ints
    year: Labels[Span | None] | None
    age: Labels[Span | None] | None
    sex: Labels[str | None] | None
    groups: dict[str, Labels[str]]
    values: dict[int, Column]
    footer: str

    @property
    def captions(self) -> list[str]:
        return captions_of(self.grid, self.header)

    def has_column(self, name: str) -> bool:
        return any(is_named(each, name) for each in self.header.layout.names)


class Selected(NamedTuple):
    """The rows that were asked for. `axes`, `labelling` and `sexes` hold positions of columns."""

    parts: Parts
    axes: dict[str, int]
    labelling: list[int]
    sexes: tuple[int, SexOf] | None


def selected(grid: Grid, header: Header, reading: Reading) -> Selected:
    key = ("selected", grid.place, reading.options.country)
    return reading.once(key, partial(_select, grid, header))


def _select(grid: Grid, header: Header, reading: Reading) -> Selected:
    rows, layout = (
        reading.once(("rows", grid.place), partial(read_rows, grid, header)),
        header.layout,
    )
    if reading.options.memory is not None:
        rows = replace(rows, columns=list(rows.columns))  # selecting changes them in place
    for role, position in layout.axes.items():
        _note_how_found(role, rows, position, reading)
    axes = dict(layout.axes)
    if SECTION_YEAR in rows.names:
        axes.setdefault("year", rows.names.index(SECTION_YEAR))
    taken = {*axes.values(), *_measured(header, reading)}
    labelling = [at for at in range(len(rows.names)) if at not in taken]
    # Before any rows are left out: a sex's code is known by the codes beside it.
    sexes = find_sexes(grid, rows, labelling, reading)
    selection.select_where(grid, rows, reading)
    selection.select_country(grid, header, rows, labelling, reading)
    parts = Parts(grid, rows, labelling, reading)
    known = {*parts.columns, sexes and sexes[0]}
    return Selected(parts, axes, [at for at in labelling if at not in known], sexes)


def read_table(grid: Grid, header: Header, reading: Reading) -> Table:
    parts, axes, labelling, sexes = selected(grid, header, reading)
    rows, layout = parts.of(reading.options.part), header.layout
    if parts.columns:  # a population's code may have been taken for numbers
        kept = [each for each in layout.values if each.position not in parts.columns]
        layout = layout._replace(values=kept or layout.values)
        header = replace(header, layout=layout)
    sex = rows.columns[sexes[0]].labels().map(sexes[1].get) if sexes else None
    written = {role: rows.columns[at].texts.compact() for role, at in axes.items()}
    groups = _groups(rows, labelling, written)
    year, age = (written[role].map(PARSERS[role]) if role in axes else None for role in PARSERS)
    if year is None and not layout.values[0].year:
        year = Labels.constant(only_year(grid, header, reading), rows.lines.size)
    age = age and _marked_open(age, groups)
    values = {each.position: rows.columns[each.position] for each in layout.values}
    return Table(grid, header, rows.lines, year, age, sex, groups, values, rows.footer)


def _measured(header: Header, reading: Reading) -> list[int]:
    """The columns of numbers that are known to be no codes."""
    chosen = reading.options.columns.values()
    return [
        each.position
        for each in header.layout.values
        if each.meaning or any(is_called(each.parts, name) for name in chosen)
    ]


def _note_how_found(role: str, rows: Rows, position: int, reading: Reading) -> None:
    name, labels = rows.names[position], rows.columns[position].texts.present()
    if is_called([name], reading.options.columns.get(role, "")):
        reading.use("column", role)
    elif name and role not in map(meanings.axis, [name, *name.split()[-1:], *name.split()[:1]]):
        if all(map(numbers.looks_numeric, labels)):
            reading.note(
                Assumption(
                    f"assumed that column {quoted(name)} holds the {role}s (--column {role}=NAME)"
                )
            )


def _groups(
    rows: Rows, positions: list[int], axes: dict[str, Labels[str]]
) -> dict[str, Labels[str]]:
    groups: dict[str, Labels[str]] = {}
    for position in positions:
        name, column = rows.names[position].partition("\\")[0], rows.columns[position]
        if meanings.axis(name) != "flag" and column.could_label():
            unique = name if name and name not in groups else f"column {position + 1}"
            groups[unique] = column.labels().compact()
    # A label that no two ages or years share is a row's number.
    if any(len(each.names) > 1 for each in axes.values()):
        groups = {name: each for name, each in groups.items() if len(each.names) < rows.lines.size}
    if "year" in axes and any(map(spans.part_of_year, axes["year"].names)):
        groups[PART_OF_YEAR] = axes["year"].map(spans.part_of_year)
    return groups


def _marked_open(ages: Labels[Span | None], groups: dict[str, Labels[str]]) -> Labels[Span | None]:
    """The R package HMDHFDplus marks the open age in a column of its own."""
    for name in [name for name in groups if meanings.axis(name) == "open-flag"]:
        is_open = groups.pop(name).where(lambda label: label.lower() in ("true", "t", "1"))
        opened = [span and Span(span.first, spans.OPEN) for span in ages.names]
        codes = ages.codes.astype(np.intp) + is_open * len(opened)
        ages = Labels.of(codes, [*ages.names, *opened])
    return ages

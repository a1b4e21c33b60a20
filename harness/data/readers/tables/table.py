"""A table whose rows each have a year, an age and a sex, cut down to those asked for."""

import itertools
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.arrays import Ints
from harness.data.readers.formats.columns import Column, Labels
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, numbers, spans
from harness.data.readers.language.spans import Span
from harness.data.readers.language.vocabulary import mentions, words
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted
from harness.data.readers.record import Shape
from harness.data.readers.tables import asked, selection
from harness.data.readers.tables.all_ages import Short
from harness.data.readers.tables.blanks import SECTION_YEAR
from harness.data.readers.tables.captions import captions_of, only_sex, only_year
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.headings import PARSERS, is_called, is_named
from harness.data.readers.tables.parts import Parts
from harness.data.readers.tables.rows import Rows, read_rows
from harness.data.readers.tables.sexes import SexOf, find_sexes, read_sexes

PART_OF_YEAR = "part of year"
# A column with more labels than this names places, and not years or kinds of figure.
_MOST_YEARS = 400


@dataclass(frozen=True, eq=False)
class Table:
    """An axis is None where the headings give it, and a label is None where it is unknown.

    `groups` has the other columns of labels, and `values` the columns of numbers by position.
    `only_sex` is that of its captions, and `projected_from` is the first year that the table itself
    calls projected.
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
    short_totals: dict[int, Short]
    only_sex: str | None = None
    projected_from: int | None = None
    has_blank_sex: bool = False
    had_other_sexes: bool = False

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
    shape: Shape


def selected(grid: Grid, header: Header, reading: Reading) -> Selected:
    key = ("selected", grid.place, reading.options.country)
    return reading.once(key, partial(_select, grid, header))


def _select(grid: Grid, header: Header, reading: Reading) -> Selected:
    rows = reading.once(("rows", grid.place), partial(read_rows, grid, header))
    layout = header.layout
    if reading.options.memory is not None:
        rows = replace(rows, columns=list(rows.columns))  # selecting changes them in place
    shape = asked.shape_of(header, rows)
    for note in grid.notes:
        reading.note(note)
    asked.require_one_table(grid, header, rows, reading)
    for role, position in layout.axes.items():
        _note_how_found(role, rows, position, reading)
    axes = dict(layout.axes)
    if SECTION_YEAR in rows.names:
        axes.setdefault("year", rows.names.index(SECTION_YEAR))
    taken = {*axes.values(), *_measured(header, reading)}
    labelling = [at for at in range(len(rows.names)) if at not in taken]
    # Before any rows are left out: a sex's code is known by the codes beside it.
    sexes = find_sexes(rows, labelling, reading)
    selection.select_where(grid, rows, reading)
    selection.select_country(grid, header, rows, labelling, reading)
    parts = Parts(grid, rows, labelling, reading)
    known = {*parts.columns, sexes and sexes[0]}
    return Selected(parts, axes, [at for at in labelling if at not in known], sexes, shape)


def read_table(grid: Grid, header: Header, reading: Reading) -> Table:
    parts, axes, labelling, sexes, shape = selected(grid, header, reading)
    asked.require_shape(grid, shape, reading.options)
    rows = parts.of(reading.options.part)
    had_other_sexes = False
    if reading.options.is_narrow:
        had_other_sexes = bool(sexes and len(rows.columns[sexes[0]].labels().present()) > 1)
        rows, header = asked.narrowed(rows, header, axes, sexes, reading.options)
    asked.require_labels(grid, rows, axes)
    rows, layout = asked.with_all_fields(grid, header, rows, reading), header.layout
    if parts.columns:  # a population's code may have been taken for numbers
        kept = [each for each in layout.values if each.position not in parts.columns]
        layout = layout._replace(values=kept or layout.values)
        header = replace(header, layout=layout)
    sex = sexes and read_sexes(grid, rows, *sexes, reading)
    written = {role: rows.columns[at].texts.compact() for role, at in axes.items()}
    groups = _groups(rows, labelling, written)
    year, age = (written[role].map(PARSERS[role]) if role in axes else None for role in PARSERS)
    if year is None and not layout.values[0].year:
        cells = [labels for labels in (age, sex) if labels]
        is_one_year = len(set(zip(*(each.codes.tolist() for each in cells)))) == rows.lines.size
        year = Labels.constant(only_year(grid, header, is_one_year, reading), rows.lines.size)
    if any(label.endswith("]") for label in written.get("age", Labels.constant("", 0)).names):
        that = "the ages are whole numbers, so that (50, 55] is 51-55"
        reading.assume("age_labels", "whole", that, "--label for each group")
    age = age and _marked_open(age, groups)
    values = {each.position: rows.columns[each.position] for each in layout.values}
    table = Table(
        grid, header, rows.lines, year, age, sex, groups, values, rows.footer, rows.short_totals
    )
    has_blank_sex = sexes is not None and "" in sexes[1]
    projected = _first_projected(
        table, [rows.columns[at].texts for at in (*axes.values(), *labelling)]
    )
    return replace(
        table,
        only_sex=only_sex(grid, header, reading.options),
        projected_from=projected,
        has_blank_sex=has_blank_sex,
        had_other_sexes=had_other_sexes,
    )


def _first_projected(table: Table, columns: list[Labels[str]]) -> int | None:
    """By a heading, by labels that set later years apart, or by the title.

    That may say "2020-based projections", or "observed 1950-2019, projected 2020-2050".
    """
    headings = [each for each in table.header.layout.values if each.year]
    marked = [each.year.first for each in headings if each.year and _is_projected(each.name)]
    found = marked if len(marked) < len(headings) else []
    for labels in columns if table.year else []:
        rows = labels.where(_is_projected) if len(labels.names) <= _MOST_YEARS else None
        if table.year and rows is not None and rows.any() and not rows.all():
            found += [year.first for year in table.year[rows].present() if year]
    if _is_projected(title := table.captions[0]):
        found += [int(year) + 1 for year in re.findall(r"\b(\d{4})[- ]based", title)]
        every = [*(table.year.present() if table.year else []), *(each.year for each in headings)]
        following = itertools.dropwhile(lambda word: not _is_projected(word), words(title))
        said = [year.first for year in map(spans.year, following) if year][:1]
        first = min((year.first for year in every if year), default=0)
        found = found or [year for year in said if year > first]
    return min(found, default=None)


def _is_projected(text: str) -> bool:
    return mentions(text, "projected")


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
    reading.decide("columns", name or None, role)
    if is_called([name], reading.options.columns.get(role, "")):
        reading.use("column", role)
    elif name and role not in map(meanings.axis, [name, *name.split()[-1:], *name.split()[:1]]):
        if all(map(numbers.looks_numeric, labels)):
            that = f"column {quoted(name)} holds the {role}s"
            reading.assume("column", f"{role}={name}", that, f"--column {role}=NAME")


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

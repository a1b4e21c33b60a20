"""The rows below a header: which of them are data, which remarks, and which mistakes."""

import re
from dataclasses import dataclass, field

import numpy as np

from harness.arrays import Ints, Mask
from harness.data.readers.formats.columns import Column, Labels
from harness.data.readers.formats.grids import SPACES, Body, Grid
from harness.data.readers.language import meanings, numbers
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted
from harness.data.readers.refusals import pasted, range_of, refusal
from harness.data.readers.tables import blanks, damage, headings
from harness.data.readers.tables.all_ages import Short, short_totals
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.headings import PARSERS
from harness.errors import InputError
from harness.notes import Doubt

_REMARKS_KEPT = 200
# Enough for a short code for every group of an abridged life table.
_LABELS_SHOWN, _SHORT = 25, 12
_MONTH = re.compile(r"^(\d{4})-(0[1-9]|1[0-2])$")


@dataclass
class Rows:
    """The data rows. Headings inside the table, such as a line "Males", become further columns.

    `short` has the number of fields of each line that lacks some, and `short_totals` the totals
    for all ages that are below their parts.
    """

    names: list[str]
    columns: list[Column]
    lines: Ints
    footer: str
    short: dict[int, int] = field(default_factory=dict)
    short_totals: dict[int, Short] = field(default_factory=dict)

    def keep(self, rows: Mask) -> None:
        if not rows.all():
            for position, column in enumerate(self.columns):
                self.columns[position] = column[rows]
            self.lines = self.lines[rows]


def read_rows(grid: Grid, header: Header, reading: Reading) -> Rows:
    """Text below the last row of data is a footer; a row with a mistyped label is kept."""
    body, layout = grid.below(header.line, _labelling(header, reading)), header.layout
    for label in body.relabelled:
        reading.use("label", label)
    columns = body.columns
    columns += [Column(Labels.constant("", body.lines.size))] * (len(layout.names) - len(columns))
    width = len(columns)
    for position in layout.axes.values():
        columns[position] = Column(columns[position].labels())
    if "year" in layout.axes:
        columns[layout.axes["year"]] = _with_months(columns[layout.axes["year"]])
    filled = np.zeros(body.lines.size, np.int32)
    for column in columns:
        filled += column.filled()
    remarks = _remarks(columns, filled, body.lines, header)
    data = (filled > 0) & ~remarks & ~_repeated_header(columns, header)
    said = {row: _text(columns, row) for row in np.flatnonzero(remarks).tolist()}
    footer = "\n".join(list(said.values())[-_REMARKS_KEPT:])

    last = np.max(np.flatnonzero(data), initial=0)
    inside = {row: text for row, text in said.items() if row < last and not _is_comment(text)}
    sections = blanks.sections(inside, data.size, header.title)
    blank = reading.options.blanks or ("unknown" if grid.has_nulls else None)
    if "year" in layout.axes and blank != "unknown":
        position = layout.axes["year"]
        years = blanks.filled_years(columns[position].texts, ~data, _marked_totals(columns))
        columns[position] = Column(years)
    columns += sections.values()
    names = [*layout.names, *[""] * (width - len(layout.names)), *sections]
    rows = Rows(names, columns, body.lines, footer)
    rows.keep(data)
    if blank == "unknown":
        if not reading.options.blanks:
            _refuse_merged_cells(grid, rows, _labelling(header, reading))
        _mark_unknown(rows, header, width)
    else:
        _fill_blocks(rows, header, reading)

    last_line = np.max(body.lines[filled > 0], initial=0)
    _check_last_line(grid, header, body, rows, last_line)
    rows.short_totals = short_totals(header, rows.columns, rows.lines, reading.options.decimal)
    rows.keep(_labelled(grid, header, rows, reading))
    _check_widths(grid, header, rows, width)
    rows.short = damage.short_lines(header, body, data)
    if last_line in rows.lines[-1:] and (doubt := damage.cut_number(grid, header, body)):
        reading.note(doubt)
    for doubt in damage.lost_headings(grid, header):
        reading.note(doubt)
    return rows


def _with_months(years: Column) -> Column:
    """2011-12 is two years, unless other months of 2011 stand beside it."""
    months = [text for text in years.texts.names if _MONTH.fullmatch(text)]
    if len({text[:4] for text in months}) == len(months):
        return years
    return Column(years.texts.map(lambda text: _MONTH.sub(r"\1M\2", text)))


def _labelling(header: Header, reading: Reading) -> set[int]:
    """The columns of years and ages, and those that an option chooses rows by."""
    names, keys = header.layout.names, [*reading.options.by, *reading.options.where]
    chosen = [at for at, name in enumerate(names) for key in keys if headings.is_named(name, key)]
    return {*header.layout.axes.values(), *chosen}


def _marked_totals(columns: list[Column]) -> Mask:
    return columns[0].texts.where(meanings.is_total)


def _refuse_merged_cells(grid: Grid, rows: Rows, labelling: set[int]) -> None:
    """pandas reads a workbook's merged cells as one label, and then nulls."""
    for position, (name, column) in enumerate(zip(rows.names, rows.columns)):
        if position in labelling or meanings.axis(name) in ("sex", "country"):
            written = column.filled()
            if (
                written[:1].any()
                and written.mean() < 0.5
                and not np.any(written[1:] & written[:-1])
            ):
                cause = f"column {quoted(name)} is mostly null"
                how = "if a null stands for the label above it, use"
                otherwise = ", or else --blanks unknown"
                raise refusal(grid.place, cause, how, pasted("--blanks", "above"), otherwise)


def _mark_unknown(rows: Rows, header: Header, width: int) -> None:
    values = {heading.position for heading in header.layout.values}
    for position, column in enumerate(rows.columns[:width]):
        if position not in values and column.could_label() and not column.filled().all():
            if column.filled().any():
                rows.columns[position] = Column(
                    column.labels().map(lambda t: t or meanings.UNKNOWN)
                )


def _fill_blocks(rows: Rows, header: Header, reading: Reading) -> None:
    values = {heading.position for heading in header.layout.values if heading.meaning}
    labelling = {
        position: rows.columns[position]
        for position, name in enumerate(rows.names)
        if position not in values and meanings.axis(name) != "flag"
    }
    filled = blanks.filled_blocks(labelling, rows.names, _marked_totals(rows.columns), reading)
    for position, column in filled.items():
        rows.columns[position] = column


def _last_value(header: Header) -> int:
    values = header.layout.values
    return [each.position for each in values if headings.is_data(each) or each is values[0]][-1]


def _text(columns: list[Column], row: int) -> str:
    return " ".join(filter(None, (column.at(row) for column in columns)))


def _remarks(columns: list[Column], filled: Ints, lines: Ints, header: Header) -> Mask:
    """Comments and lone cells; but a lone age, say, in a wide table is a row without values."""
    of_the_table = np.zeros(filled.size, bool)
    if headings.is_wide(header.layout.values[0]):
        for role, position in header.layout.axes.items():
            of_the_table |= columns[position].texts.where(PARSERS[role])
    for heading in header.layout.values:
        if (found := columns[heading.position].numbers) is not None:
            of_the_table |= ~np.isnan(found)
    lone = (filled == 1) & (~of_the_table | _adrift(filled, lines))
    return np.asarray(lone | columns[0].texts.where(_is_comment))


def _adrift(filled: Ints, lines: Ints) -> Mask:
    """The rows that an empty line parts from the last row with several cells."""
    last = int(np.max(np.flatnonzero(filled > 1), initial=0))
    written = np.flatnonzero(filled[last:]) + last
    after_a_gap = written[1:][np.diff(lines[written]) > 1]
    return np.asarray(np.arange(filled.size) >= np.min(after_a_gap, initial=filled.size))


def _is_comment(text: str) -> bool:
    return text.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", text)


def _repeated_header(columns: list[Column], header: Header) -> Mask:
    """Tables are pasted together with their headers."""
    first = header.layout.values[0].position
    repeated = np.ones(columns[0].texts.codes.size, bool)
    for position in (*header.layout.axes.values(), first):
        name = "".join(header.last_row[position : position + 1])
        same = columns[position].texts.where(name.__eq__)
        if name.isdecimal() and (found := columns[position].numbers) is not None:
            same |= found == float(name)
        repeated &= same
    return repeated


def _labelled(grid: Grid, header: Header, rows: Rows, reading: Reading) -> Mask:
    """The rows of data. Whether their labels can be read matters only if they are asked for."""
    axes = {role: rows.columns[at].texts for role, at in header.layout.axes.items()}
    valid = np.ones(rows.lines.size, bool)
    aside = _marked_totals(rows.columns)
    for role, labels in axes.items():
        valid &= labels.where(PARSERS[role]) | labels.where(meanings.is_unknown)
        aside |= labels.where(lambda text: meanings.is_total(text) or _is_a_heading(text))
    last_valid = np.flatnonzero(valid)[-1] if valid.any() else -1
    value = rows.columns[_last_value(header)]
    stray = np.flatnonzero(~valid & ~aside).tolist()
    for row in stray:
        texts = {role: labels.at(row) for role, labels in axes.items()}
        role = next(role for role, text in texts.items() if not PARSERS[role](text))
        numbered = any(text[:1].isdigit() for text in texts.values())
        valued = numbers.looks_numeric(value.at(row))
        if last_valid < 0:
            column = rows.names[header.layout.axes[role]]
            raise unreadable(grid.at(rows.lines[row]), role, axes[role][stray], column)
        if (numbered or valued) and row < last_valid or numbered and valued:
            valid[row] = True
        elif row > last_valid:
            rows.footer += f"\n{_text(rows.columns, row)}"
            if valued and row == last_valid + 1:
                place, label = grid.at(rows.lines[row]), quoted(texts[role])
                reading.note(
                    Doubt(f"{place}: {label} is no {role}, so the table ends here; see --label")
                )
    return valid


def _is_a_heading(text: str) -> bool:
    """`Age` is one, and `75 99 years` a label that we cannot read."""
    return bool(meanings.axis(text)) and not any(map(str.isdigit, text))


def unreadable(place: str, role: str, labels: Labels[str], column: str) -> InputError:
    """For the first of these labels, with an example for each."""
    odd = [text for text in labels.present() if not PARSERS[role](text) and len(text) <= _SHORT]
    shown = list(dict.fromkeys([labels.at(0), *odd]))[:_LABELS_SHOWN]
    examples = pasted("--label", *(_relabelled(text, role, column) for text in shown))
    forms = "0, 1-4 or 85+" if role == "age" else "1950 or 1950-1954"
    cause = f"{quoted(shown[0])} is no {role}, such as {forms}"
    return refusal(place, cause, "say what it means, as in", examples)


def _relabelled(label: str, role: str, column: str) -> str:
    """It keeps the label's own numbers where they could be right."""
    is_number = numbers.looks_numeric(label)
    guess = "-".join(re.findall(r"\d+", label)) + "+" * ("+" in label)
    key = f"{column}:{label}" if column and (not label or is_number) else label
    return f"{key}={guess if PARSERS[role](guess) and not is_number else 'unknown'}"


def _check_last_line(grid: Grid, header: Header, body: Body, rows: Rows, last_line: int) -> None:
    """A CSV line may leave off empty fields, unless it is the last."""
    if not body.ending or last_line not in rows.lines[-1:]:
        return
    fields = len(next((row for line, row in body.ending[::-1] if line == last_line), ""))
    if 0 < fields <= _last_value(header):
        if any(rows.columns[at].at(-1)[:1].isdigit() for at in header.layout.axes.values()):
            raise _cut_short(grid, last_line, fields, header, is_last=True)


def _check_widths(grid: Grid, header: Header, rows: Rows, width: int) -> None:
    named = len(header.layout.names)
    if not grid.separator:
        return
    if grid.separator == SPACES:
        for row in np.flatnonzero(~rows.columns[header.layout.values[-1].position].filled())[:1]:
            fields = sum(bool(column.at(row)) for column in rows.columns[:width])
            raise _cut_short(grid, rows.lines[row], fields, header, row == rows.lines.size - 1)
    for position in reversed(range(named, width)):
        for row in np.flatnonzero(rows.columns[position].filled())[:1]:
            raise refusal(
                grid.at(rows.lines[row]),
                f"{position + 1} fields under a header of {named}",
                "quote any number or name that contains the separator, or leave out a remark with",
                range_of(0, named - 1),
            )


def _cut_short(grid: Grid, line: int, fields: int, header: Header, is_last: bool) -> InputError:
    width, remedy = len(header.layout.names), "download or export the file again"
    cause = f"the line is cut short, with {fields} of {width} fields"
    if not is_last or line <= header.line + 1:
        return InputError(f"{grid.at(line)}: {cause}; {remedy}")
    before = range_of(0, width - 1, line - 1)
    return refusal(grid.at(line), cause, f"{remedy}, or stop before it with", before)

"""All the numbers of one quantity, whatever layout they came in: a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.data.readers.formats.columns import Column, Labels
from harness.data.readers.language import numbers
from harness.data.readers.language.meanings import COUNTED_EVENTS, UNKNOWN
from harness.data.readers.language.numbers import Cell
from harness.data.readers.language.spans import Span
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted, shortened
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables.series import Series
from harness.data.readers.tables.table import Table
from harness.errors import InputError
from harness.notes import Doubt, Unlabelled

# Leaving out more of the deaths than this lowers the rates visibly.
_TOLERATED_UNKNOWN = 0.01
# Far beyond any count or rate, and such that no product or ratio of two can overflow.
SMALLEST, LARGEST = 1e-100, 1e30


@dataclass(frozen=True)
class Facts:
    """`origin` and `lines` say where each number stood.

    `suppressed` says that some were withheld, and `entrants` that the populations are of those who
    enter a Lexis triangle.
    """

    quantity: str | None
    year: Labels[Any]
    age: Labels[Any]
    sex: Labels[Any]
    groups: dict[str, Labels[str]]
    values: Floats
    origin: Labels[Series]
    lines: Ints
    suppressed: bool = False
    entrants: bool = False

    def keep(self, rows: Mask) -> "Facts":
        if rows.all():
            return self
        return replace(
            self,
            year=self.year[rows],
            age=self.age[rows],
            sex=self.sex[rows],
            groups={name: labels[rows] for name, labels in self.groups.items()},
            values=self.values[rows],
            origin=self.origin[rows],
            lines=self.lines[rows],
        )

    @property
    def place(self) -> str:
        return self.origin.names[0].table.grid.place

    def at(self, row: int) -> str:
        return self.origin.at(row).table.grid.at(self.lines[row])


def sexes_in(found: list[Series]) -> set[str | None]:
    return {sex for each in found for sex in _sexes(each).present()} - {UNKNOWN}


def choose_sex(
    found: list[Series], wanted: str | None, reading: Reading
) -> tuple[str, set[str | None]]:
    """The sex of the result, and the sexes of the rows that make it up."""
    present = sexes_in(found)
    if wanted in present and wanted is not None:
        return wanted, {wanted}
    if wanted in (None, "total") and "total" in present:
        return "total", {"total"}
    if wanted in (None, "total") and {"female", "male"} <= present:
        return "total", {"female", "male"}
    if None in present and (len(present) == 1 or wanted in (None, "total")):
        name, named_sex = found[0].table.grid.place, reading.options.overruled_sex
        if named_sex:
            note = f"assumed that the data are {wanted}, though the name of {name} says {named_sex}"
            reading.note(Unlabelled(note))
        elif wanted in ("female", "male"):
            reading.note(Unlabelled(f"assumed that the data are {wanted}: {name} names no sex"))
        return wanted or "total", {None}
    named = sorted(sex for sex in present if sex)
    if wanted is None and named:
        return named[0], {named[0]}
    place = found[0].table.grid.place
    if not named:
        raise InputError(f"{place}: has no rows of data; export it again")
    others = "".join(f" or {each}" for each in named[1:])
    raise refusal(place, f"has no {wanted} data", "use", pasted("--sex", named[0]), others)


def _sexes(series: Series) -> Labels[str | None]:
    table, own = series.table, series.meaning.sex if series.meaning else None
    # In a table with a column of sexes, "Total deaths" does not mean both sexes.
    if table.sex and own not in ("female", "male"):
        return table.sex[series.rows]
    return Labels.constant(own or table.only_sex, table.lines[series.rows].size)


def gather(found: list[Series], sexes: set[str | None], reading: Reading) -> Facts:
    """The numbers of these sexes. Those of unknown sex, age or year are left out."""
    wanted = {*sexes, UNKNOWN} if len(sexes) > 1 else sexes
    chosen = [(each, _sexes(each).where(wanted.__contains__)) for each in found]
    cells = {
        each: _narrowed(each.table.values[each.heading.position][each.rows], rows)
        for each, rows in chosen
        if rows.any()
    }
    tables = dict.fromkeys(each.table for each in cells)
    marks = {table: _decimal_mark(table, cells, reading) for table in tables}
    parts = [
        _facts(each, rows, cells[each], marks[each.table]) for each, rows in chosen if each in cells
    ]
    return _without_unknowns(_joined(parts), reading)


def _narrowed(column: Any, rows: Mask) -> Any:
    return column if rows.all() else column[rows]


def _decimal_mark(table: Table, cells: dict[Series, Column], reading: Reading) -> str:
    if reading.options.decimal:
        return reading.options.decimal
    own = [(each.heading.position, column) for each, column in cells.items() if each.table is table]
    if all(column.numbers is not None and column.texts.names == [""] for _, column in own):
        # Only the file's first rows are still as written, and they are every population's.
        key = ("decimal", table.grid.place, *(position for position, _ in own))
        mark, doubtful = reading.once(key, lambda _: _mark_shown(table, own))
    else:
        mark, doubtful = _mark_shown(table, own)
    reading.decide("decimal", mark)
    if doubtful:
        role = "is a decimal mark" if mark in doubtful else "separates thousands"
        sign, other = "comma" if "," in doubtful else "point", "," if mark == "." else "."
        reading.assume("decimal", mark, f"the {sign} in {doubtful} {role}", f"--decimal '{other}'")
    return mark


def _mark_shown(table: Table, columns: list[tuple[int, Column]]) -> tuple[str, str | None]:
    start = [row.cells for row in table.grid.head if row.line > table.header.line]

    def own() -> Iterator[Cell]:
        for at, column in columns:
            if column.numbers is not None:  # only its first cells are still as written
                yield from (row[at] for row in start if at < len(row))
            yield from column.texts.present()

    beside = [each.position for each in table.header.layout.values if each.meaning]
    return numbers.decimal_mark(own(), (row[at] for row in start for at in beside if at < len(row)))


def _facts(series: Series, rows: Mask, cells: Column, decimal: str) -> Facts:
    table, heading = series.table, series.heading
    count = cells.texts.codes.size

    def axis(labels: Labels[Any] | None, fixed: Span | None) -> Any:
        return _narrowed(labels[series.rows], rows) if labels else Labels.constant(fixed, count)

    texts = cells.texts.compact()
    parsed = [numbers.parse(text, decimal) for text in texts.names]
    if texts.names == [""] and cells.numbers is not None:
        values = cells.numbers
    else:
        values = np.array(parsed, dtype=float)[texts.codes]
        if cells.numbers is not None:
            values = np.where(np.isnan(cells.numbers), values, cells.numbers)
    facts = Facts(
        series.quantity,
        axis(table.year, heading.year),
        axis(table.age, heading.age),
        _narrowed(_sexes(series), rows),
        {name: _narrowed(labels, rows) for name, labels in series.groups.items()},
        np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values,
        Labels.constant(series, count),
        _narrowed(table.lines[series.rows], rows),
        any(map(numbers.is_suppressed, texts.names)),
    )
    if None in parsed:
        row = int(np.argmax(np.array([each is None for each in parsed])[texts.codes]))
        cause = f"{quoted(cells.at(row))} is not a number (with {decimal!r} as the decimal mark)"
        raise _unusable(facts, cells, row, cause, ", or set --decimal")
    _refuse_impossible_values(facts, cells)
    if series.quantity in COUNTED_EVENTS:  # offices print a dash for none, or leave the row out
        return facts.keep(~texts.where(numbers.DASHES.__contains__))
    return facts


def _refuse_impossible_values(facts: Facts, cells: Column) -> None:
    values = facts.values
    if facts.quantity not in ("log-m", "log10-m") and (values < 0).any():
        row = int(np.argmax(values < 0))
        cell = f"year {facts.year.at(row)}, age {facts.age.at(row)}"
        cause = f"{shortened(cells.at(row))} is negative ({cell})"
        if np.sum(values < 0) > np.sum(values >= 0):
            logs = pasted("--quantity", "log-m")
            raise refusal(_cell(facts, row), cause, "if these are log rates, use", logs)
        raise _unusable(facts, cells, row, cause)
    absurd = (values > LARGEST) | (values < -LARGEST)
    if facts.quantity != "survivors":  # a law of mortality can leave next to none
        absurd |= (values > 0) & (values < SMALLEST)
    if absurd.any():
        row = int(np.argmax(absurd))
        raise _unusable(facts, cells, row, f"{values[row]:g} can be no count or rate")


def _unusable(facts: Facts, cells: Column, row: int, cause: str, more: str = "") -> InputError:
    how, missing = "correct it, or take it as missing with", f"{cells.at(row)}=NA"
    return refusal(_cell(facts, row), cause, how, pasted("--label", missing), more)


def _cell(facts: Facts, row: int) -> str:
    return f"{facts.at(row)}, column {quoted(facts.origin.at(row).heading.name)}"


def _joined(parts: list[Facts]) -> Facts:
    if len(parts) == 1:
        return parts[0]

    def group(part: Facts, name: str) -> Labels[str]:
        return part.groups.get(name) or Labels.constant("", part.values.size)

    names = dict.fromkeys(name for part in parts for name in part.groups)
    return Facts(
        parts[0].quantity,
        Labels.joined([part.year for part in parts]),
        Labels.joined([part.age for part in parts]),
        Labels.joined([part.sex for part in parts]),
        {name: Labels.joined([group(part, name) for part in parts]) for name in names},
        np.concatenate([part.values for part in parts]),
        Labels.joined([part.origin for part in parts]),
        np.concatenate([part.lines for part in parts]),
        any(part.suppressed for part in parts),
    )


def _without_unknowns(facts: Facts, reading: Reading) -> Facts:
    for role, unknown in (("age", None), ("year", None), ("sex", UNKNOWN)):
        rows = getattr(facts, role).where(lambda label: label == unknown)
        if not rows.any():
            continue
        share = np.nansum(facts.values[rows]) / max(np.nansum(facts.values), 1e-300)
        if facts.quantity in COUNTED_EVENTS and share > _TOLERATED_UNKNOWN:
            note = f"{share:.0%} of the {facts.quantity} are of unknown {role} and were left out"
            reading.note(Doubt(f"{note}, so the rates are too low"))
        else:
            reading.note(f"rows of unknown {role} were left out")
        facts = facts.keep(~rows)
    return facts

"""A table of any layout as one record a number."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from harness.data.readers import labels, numbers
from harness.data.readers.grids import SPACES, Grid, text_of
from harness.data.readers.header import Header, ValueColumn, position
from harness.data.readers.labels import Span
from harness.data.readers.numbers import Cell
from harness.data.readers.options import Options
from harness.errors import InputError

_SEX_CODES = {"1": "male", "2": "female"}


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    year: Span | None
    age: Span | None
    sex: str | None


class Record(NamedTuple):
    year: Span
    age: Span
    sex: str | None
    strata: tuple[str, ...]
    cell: Cell
    table: "Table"
    line: int
    column: str

    @property
    def place(self) -> str:
        return f"{self.table.grid.at(self.line)}, column {self.column!r}"


@dataclass(eq=False)
class Table:
    """`quantity` is set where the user or a file's role has said what unnamed values are."""

    grid: Grid
    header: Header
    quantity: str | None = None
    strata_names: list[str] = field(default_factory=list)
    footer: str = ""

    @property
    def captions(self) -> list[str]:
        """Where to look for what the columns do not say, the most telling first."""
        return [self.header.title, self.grid.sheet, self.grid.file_name]

    def records(self, options: Options, notes: list[str]) -> dict[str | None, list[Record]]:
        """By quantity; under None where nothing names it."""
        rows = self._filter(list(self._rows(notes)), options)
        strata = self._strata(rows)
        self.strata_names = [self.header.names[index] for index in strata]
        default = self.quantity or next(filter(None, map(labels.quantity_in, self.captions)), None)
        caption_sex = next(filter(None, map(labels.sex_in, self.captions)), None)
        measure, titled = self._measure_column(rows), labels.quantity_in(self.header.title)
        found: dict[str | None, list[Record]] = {}
        for column in self._columns_for(options.sex):
            named = column.quantity or default
            if named == "rate" and titled in ("m", "q", "log-m", "log10-m"):
                named = titled  # "Rate" under the title "Probabilities of death"
            for line, cells, year, age, sex in rows:
                quantity = named
                if measure is not None:
                    if not (meaning := labels.column(text_of(cells[measure]))):
                        continue
                    quantity, sex = meaning[0] or default, meaning[1] or sex
                year, age = column.year or year, column.age or age
                assert year and age
                sex = sex if column.sex in (None, "total") and sex else column.sex or caption_sex
                stratum = tuple(text_of(cells[index]) for index in strata)
                found.setdefault(quantity, []).append(
                    Record(year, age, sex, stratum, cells[column.position], self, line, column.name)
                )
        return found

    def _columns_for(self, sex: str | None) -> list[ValueColumn]:
        """Leaves out the other sexes early, which spares two thirds of the work on an HMD file."""
        values, wanted = self.header.values, sex or "total"
        covered = {column.quantity for column in values if column.sex == wanted}
        return [each for each in values if each.sex == wanted or each.quantity not in covered]

    def _rows(self, notes: list[str]) -> Iterator[Row]:
        """The rows of data. Text below the last of them is a footer; among them it is an error."""
        axes, width = self.header.axes, len(self.header.names)
        body = self.grid.rows[self.header.first_row :]
        stray: list[tuple[int, str]] = []
        year = section = None
        for line, cells in body:
            first = text_of(cells[0])
            alone = cells.count("") == len(cells) - 1 and not numbers.looks_numeric(first)
            units = line == body[0][0] and not any(map(numbers.looks_numeric, cells))
            if (
                alone
                or first.startswith("#")
                or units
                and not labels.year(first)
                and not labels.age(first)
            ):
                section = labels.sex(first) if first and labels.sex(first) else section
                self.footer += f" {first}"
                continue
            padded = cells + [""] * (width - len(cells))
            text = {role: text_of(padded[index]) for role, index in axes.items()}
            age = labels.age(text["age"]) if "age" in text else None
            if text.get("year") or labels.is_total(first):  # else merged with the cell above
                year = labels.year(text.get("year", ""))
            failed = (
                "age"
                if "age" in text and not age
                else "year"
                if "year" in text and not year
                else ""
            )
            if not failed:
                if stray:
                    raise InputError(stray[0][1])
                self._check_width(line, cells, is_last=line == body[-1][0])
                sex = self._sex(text["sex"], line, notes) if "sex" in text else section
                if sex != "unknown":
                    yield Row(line, padded, year, age, sex)
            elif labels.is_unknown(wrong := text[failed]):
                notes.append(f"rows whose {failed} is {wrong!r} were left out")
            elif not (labels.is_total(wrong) or labels.is_total(first) or labels.axis(wrong)):
                remedy = "write ages as 0, 1-4 or 85+, and years as 1950"
                stray.append((line, f"{self.grid.at(line)}: {wrong!r} is no {failed}; {remedy}"))
                if numbers.looks_numeric(first) and line == body[-1][0]:
                    self._check_width(line, cells, is_last=True)
                if self._is_data(text, padded):
                    raise InputError(stray[0][1])
        if stray:
            notes.append(f"{self.grid.at(stray[0][0])}: the table was taken to end above this")

    def _is_data(self, text: dict[str, str], cells: list[Cell]) -> bool:
        """Whether a row with a bad label is a mistyped row of the table, not a footnote."""
        labelled = any(text.get(role, "")[:1].isdigit() for role in ("year", "age"))
        return labelled and numbers.looks_numeric(cells[self.header.values[0].position])

    def _check_width(self, line: int, cells: list[Cell], is_last: bool) -> None:
        if not self.grid.separator:
            return
        width, needed = len(self.header.names), self.header.values[-1].position + 1
        if len(cells) < needed and (is_last or self.grid.separator == SPACES):
            raise InputError(
                f"{self.grid.at(line)}: the line is cut short, with {len(cells)} of {width} "
                "fields; download or export the file again"
            )
        if any(cells[width:]):
            raise InputError(
                f"{self.grid.at(line)}: {len(cells)} fields under a header of {width}; "
                "quote any number or name that contains the separator"
            )

    def _sex(self, label: str, line: int, notes: list[str]) -> str:
        if sex := labels.sex(label):
            return sex
        if label in _SEX_CODES:
            notes.append("assumed that sex 1 is male and 2 is female (ISO 5218)")
            return _SEX_CODES[label]
        if labels.is_unknown(label):
            notes.append(f"rows whose sex is {label!r} were left out")
            return "unknown"
        raise InputError(f"{self.grid.at(line)}: {label!r} is no sex; write female, male or total")

    def _filter(self, rows: list[Row], options: Options) -> list[Row]:
        names = self.header.names
        wanted = {position(self.grid.place, names, key): to for key, to in options.where.items()}
        country = self.header.axes.get("country")
        if country is not None and country not in wanted:
            if options.country or len({row.cells[country] for row in rows}) > 1:
                wanted[country] = options.country or ""
        for index, value in wanted.items():
            choices = dict.fromkeys(text_of(row.cells[index]) for row in rows)
            kept = {choice for choice in choices if choice.casefold() == value.casefold()}
            rows = [row for row in rows if value and text_of(row.cells[index]) in kept]
            if not rows:
                raise InputError(
                    f"{self.grid.place}: choose one {names[index]} with --where "
                    f"'{names[index]}=VALUE' from: {', '.join(list(choices)[:60])}"
                )
        return rows

    def _measure_column(self, rows: list[Row]) -> int | None:
        """A column that says, row by row, whether the value is deaths, exposure or a rate."""
        index = self.header.axes.get("measure")
        if index is None or any(column.quantity for column in self.header.values):
            return None
        return index if any(labels.column(text_of(row.cells[index])) for row in rows) else None

    def _strata(self, rows: list[Row]) -> list[int]:
        """The other columns whose labels each recur across most years and ages."""
        axes = {role: index for role, index in self.header.axes.items() if role != "measure"}
        taken = {*axes.values(), *(column.position for column in self.header.values)}
        measure = self._measure_column(rows)
        taken.add(-1 if measure is None else measure)
        cells = len({(row.year, row.age, row.sex) for row in rows})
        strata = []
        for index in set(range(len(self.header.names))) - taken:
            values = {row.cells[index] for row in rows}
            named = {value for value in values if value and not labels.is_total(text_of(value))}
            if named and len(values) > 1 and 0.6 * max(2, len(named)) * cells <= len(rows):
                strata.append(index)
        return sorted(strata)

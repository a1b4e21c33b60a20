"""A table of any layout as one record a number."""

from dataclasses import dataclass, field
from typing import NamedTuple

from harness.data.readers import labels
from harness.data.readers.grids import Grid, text_of
from harness.data.readers.header import Header, ValueColumn, position
from harness.data.readers.labels import Span
from harness.data.readers.numbers import Cell
from harness.data.readers.options import Options
from harness.data.readers.rows import Body, Row
from harness.errors import InputError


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
        body = Body(self.grid, self.header, notes)
        rows, self.footer = self._filter(body.rows, options), " ".join(body.remarks)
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
                # In a table with a column of sexes, "Total deaths" does not mean both sexes.
                if not sex or column.sex in ("female", "male"):
                    sex = column.sex or caption_sex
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

"""The lines below a header: which are data, and for which year, age and sex."""

from typing import NamedTuple

from harness.data.readers import labels, numbers
from harness.data.readers.grids import SPACES, Grid, text_of
from harness.data.readers.header import Header
from harness.data.readers.labels import Span
from harness.data.readers.numbers import Cell
from harness.errors import InputError

_SEX_CODES = {"1": "male", "2": "female"}


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    year: Span | None
    age: Span | None
    sex: str | None


class Body:
    """Text below the last row of data is a footer; among the rows it is an error."""

    def __init__(self, grid: Grid, header: Header, notes: list[str]) -> None:
        self.rows: list[Row] = []
        self.remarks: list[str] = []
        self._grid, self._header, self._notes = grid, header, notes
        self._last_value = max(column.position for column in header.values)
        self._year: Span | None = None
        self._section_sex: str | None = None
        self._stray: tuple[int, InputError] | None = None
        for line, cells in grid.rows[header.first_row :]:
            first = text_of(cells[0])
            if self._is_remark(first, cells):
                self.remarks.append(first)
                self._section_sex = first and labels.sex(first) or self._section_sex
            else:
                self._read(line, first, cells)
        if self._stray:
            notes.append(f"{grid.at(self._stray[0])}: the table was taken to end above this")

    def _is_remark(self, first: str, cells: list[Cell]) -> bool:
        """A comment, a lone piece of text, or a line of units under the header."""
        if first.startswith("#"):
            return True
        if cells.count("") == len(cells) - 1:
            return not numbers.looks_numeric(first)
        if self.rows or labels.year(first) or labels.age(first):
            return False
        return not any(map(numbers.looks_numeric, cells))

    def _read(self, line: int, first: str, cells: list[Cell]) -> None:
        padded = cells + [""] * (len(self._header.names) - len(cells))
        text = {role: text_of(padded[index]) for role, index in self._header.axes.items()}
        if text.get("year") or labels.is_total(first):  # else merged with the cell above
            self._year = labels.year(text.get("year", ""))
        age = labels.age(text.get("age", ""))
        for role, span in (("age", age), ("year", self._year)):
            if role in text and not span:
                return self._set_aside(line, role, text, cells)
        if self._stray:
            raise self._stray[1]
        self._check_width(line, cells)
        sex = self._sex(text["sex"], line) if "sex" in text else self._section_sex
        if sex != "unknown":
            self.rows.append(Row(line, padded, self._year, age, sex))

    def _set_aside(self, line: int, role: str, text: dict[str, str], cells: list[Cell]) -> None:
        """A row whose year or age is none: a total, a footnote, or a typing error."""
        label = text[role]
        if labels.is_unknown(label):
            self._notes.append(f"rows whose {role} is {label!r} were left out")
            return
        if labels.is_total(label) or labels.is_total(text_of(cells[0])) or labels.axis(label):
            return
        remedy = "write ages as 0, 1-4 or 85+, and years as 1950"
        error = InputError(f"{self._grid.at(line)}: {label!r} is no {role}; {remedy}")
        self._stray = self._stray or (line, error)
        if numbers.looks_numeric(cells[0]) and line == self._grid.rows[-1][0]:
            self._check_width(line, cells)
        labelled = any(text.get(each, "")[:1].isdigit() for each in ("year", "age"))
        if labelled and any(map(numbers.looks_numeric, cells[self._last_value :][:1])):
            raise self._stray[1]

    def _check_width(self, line: int, cells: list[Cell]) -> None:
        """A CSV line may leave off empty fields, unless it is the last."""
        grid, width = self._grid, len(self._header.names)
        strict = grid.separator == SPACES or line == grid.rows[-1][0]
        if grid.separator and strict and len(cells) <= self._last_value:
            raise InputError(
                f"{grid.at(line)}: the line is cut short, with {len(cells)} of {width} fields; "
                "download or export the file again"
            )
        if grid.separator and any(cells[width:]):
            raise InputError(
                f"{grid.at(line)}: {len(cells)} fields under a header of {width}; "
                "quote any number or name that contains the separator"
            )

    def _sex(self, label: str, line: int) -> str:
        if sex := labels.sex(label):
            return sex
        if label in _SEX_CODES:
            self._notes.append("assumed that sex 1 is male and 2 is female (ISO 5218)")
            return _SEX_CODES[label]
        if labels.is_unknown(label):
            self._notes.append(f"rows whose sex is {label!r} were left out")
            return "unknown"
        raise InputError(f"{self._grid.at(line)}: {label!r} is no sex; write female, male or total")

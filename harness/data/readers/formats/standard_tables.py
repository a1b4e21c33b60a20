"""The actuaries' standard tables: XTbML, and the CSV or workbook that is exported from it."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd

from harness.data.readers.formats import grids
from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.grids import AS_CSV, Grid
from harness.data.readers.language.meanings import sex_in
from harness.data.readers.language.vocabulary import plain
from harness.data.readers.quoting import quoted
from harness.errors import InputError, one_line

XTBML = rb"(?si).{0,2000}?<XTbML"
_CORNER = "row\\column"
_NOT_MORTALITY = re.compile(r"projection scale|improvement|termination|lapse|claim|factor")
_SELECT = "this is a select table, and only its ultimate rates are read"


@dataclass
class _Table:
    """Each of the `cells` has a label on each axis, and then the value, as they are written."""

    description: str = ""
    scaling: str = "0"
    axes: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)

    @property
    def is_select(self) -> bool:
        return "duration" in self.axes and len({tuple(row[1:-1]) for row in self.cells}) > 1

    def by_age_first(self) -> "_Table":
        if self.axes[1:] != ["age"] or any(len(row) != 3 for row in self.cells):
            return self
        cells = [[age, other, value] for other, age, value in self.cells]
        return replace(self, axes=self.axes[::-1], cells=cells)


class _About(NamedTuple):
    name: str
    description: str
    content: str


def from_xtbml(place: str, file_name: str, text: str) -> list[Grid]:
    if "<!ENTITY" in text:  # XTbML has none, and they can be made to fill the memory
        raise InputError(f"{place}: this XML declares entities, as no XTbML does; {AS_CSV}")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{place}: damaged XTbML ({one_line(error)}); download it again") from None
    tables = [
        _Table(
            each.findtext(".//{*}TableDescription") or "",
            each.findtext(".//{*}ScalingFactor") or "0",
            [
                plain(axis.findtext("{*}AxisName") or axis.get("id") or "")
                for axis in each.iterfind(".//{*}AxisDef")
            ],
            [cell for axis in each.iterfind("{*}Values/{*}Axis") for cell in _cells(axis)],
        )
        for each in root.iterfind("{*}Table")
    ]
    tags = "TableName", "TableDescription", "ContentType"
    about = _About(*(one_line(root.findtext(f".//{{*}}{tag}") or "") for tag in tags))
    return _grids(place, file_name, about, tables)


def _cells(axis: ElementTree.Element) -> list[list[str]]:
    label = [axis.get("t", "")] * ("t" in axis.attrib)
    return [[*label, y.get("t", ""), (y.text or "").strip()] for y in axis.iterfind(".//{*}Y")]


def is_exported(grid: Grid) -> bool:
    return any(plain(text_of(row.cells[0])) == _CORNER for row in grid.head)


def from_export(grid: Grid) -> list[Grid]:
    """Lines that describe each table stand above its corner."""
    body, said, tables = grid.below(0, ()), {}, [_Table()]
    across: list[str] = []
    for row in range(body.lines.size):
        first, *rest = (column.at(row) for column in body.columns)
        key, written, table = plain(first).rstrip(": "), list(filter(None, rest)), tables[-1]
        if key.startswith("table #"):
            tables.append(_Table())
            across = []
        elif key == _CORNER:
            across = written
        elif across and first[:1].isdigit():
            for label, value in zip(across, rest):
                table.cells.append([first, *[label] * (len(across) > 1), value])
        elif key.endswith("axisname"):
            table.axes = list(map(plain, written))
        elif key == "table description" and len(tables) > 1:
            table.description = " ".join(written)
        elif key == "scaling factor":
            table.scaling = "".join(written)
        else:
            said[key] = " ".join(written)
    keys = "table name", "table description", "content type"
    about = _About(*(one_line(said.get(key, "")) for key in keys))
    return _grids(grid.place, grid.file_name, about, tables)


def _grids(place: str, file_name: str, about: _About, tables: list[_Table]) -> list[Grid]:
    if _NOT_MORTALITY.search(plain(about.content)):
        raise InputError(f"{place}: holds {quoted(about.content)}; give a table of mortality")
    if re.match(r"t\d+\.", file_name):  # the publisher's number for it, which is no year
        file_name = ""
    sex = None if sex_in(about.name) else sex_in(about.description)
    title = f"{about.name}, {sex}" if sex in ("female", "male") else about.name
    tables = [each.by_age_first() for each in tables if each.cells]
    tables = [each for each in tables if each.axes[:1] in ([], ["age"])]
    if not tables:
        raise InputError(f"{place}: this XTbML has no rates by age; {AS_CSV}")
    notes = (_SELECT,) * any(each.is_select for each in tables)
    tables = [each for each in tables if not each.is_select] or tables
    found = []
    for number, table in enumerate(tables, 1):
        sheet = f"{number} {one_line(table.description)}".strip() * (len(tables) > 1)
        inner = f"{place}, sheet {sheet!r}" if sheet else place
        grid = grids.from_frame(inner, _frame(place, table), file_name, sheet, title)
        found.append(replace(grid, notes=notes))
    return found


def _frame(place: str, table: _Table) -> pd.DataFrame:
    cells = [row for row in table.cells if row[-1]]
    if table.is_select:
        cells = _ultimate(place, cells)
    by_year = any("year" in axis for axis in table.axes[1:]) and all(len(row) == 3 for row in cells)
    if not by_year and len({row[0] for row in cells}) < len(cells):
        raise InputError(f"{place}: its rates go by {' and '.join(table.axes)}; {AS_CSV}")
    is_scaled = re.fullmatch("[1-6]", table.scaling.strip())
    heading = f"qx per {10 ** int(table.scaling)}" if is_scaled else "qx"
    if not is_scaled and cells and re.fullmatch(r"10{3,}(\.0*)?", cells[0][-1]):
        heading = "lx"  # a few tables give survivors, from a round number
    columns = {"age": 0, **({"year": 1} if by_year else {}), heading: -1}
    return pd.DataFrame({name: [row[at] for row in cells] for name, at in columns.items()})


def _ultimate(place: str, cells: list[list[str]]) -> list[list[str]]:
    """Where no table of them follows, they are the last duration's, at the age then reached."""
    if not all(len(row) == 3 and row[0].isdecimal() and row[1].isdecimal() for row in cells):
        raise InputError(f"{place}: its ages and durations are not whole numbers; {AS_CSV}")
    durations = [int(row[1]) for row in cells]
    first, last = min(durations), max(durations)
    return [[str(int(age) + last - first), q] for age, since, q in cells if int(since) == last]

"""Text files, workbooks and data frames as plain grids of cells."""

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from harness.data.readers import limits, numbers
from harness.data.readers.numbers import Cell
from harness.errors import InputError, one_line

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
SPACES = " "


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with its line number. Sheets have no separator."""

    place: str
    rows: list[tuple[int, list[Cell]]]
    file_name: str = ""
    sheet: str = ""
    separator: str = ""

    def at(self, line: int) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'} {line}"


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else str(cell)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _OLD_EXCEL))


def from_text(place: str, file_name: str, content: bytes) -> Grid:
    text = _decode(place, content)
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a").replace("\ufeff", ""))
    separator = _separator([line for line in lines[:400] if line.strip()])
    if separator == SPACES:
        limits.check_cells(place, sum(len(line.split()) for line in lines))
        rows: Any = enumerate(map(_split_on_spaces, lines), 1)
        return Grid(place, [row for row in rows if any(row[1])], file_name, separator=separator)
    limits.check_cells(place, text.count(separator) + len(lines))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        filled = _filled((reader.line_num, row) for row in reader)
    except csv.Error as error:
        raise InputError(f"{place}, line {reader.line_num}: {error}; check its quotes") from None
    return Grid(place, filled, file_name, separator=separator)


def from_frame(frame: Any) -> Grid:
    limits.check_cells("the data frame", frame.size)
    index_names = [name or "" for name in frame.index.names]
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    index = frame.index.to_frame().itertuples(index=False, name=None)
    body = ([*key, *row] for key, row in zip(index, frame.itertuples(index=False, name=None)))
    return Grid("the data frame", _filled(enumerate([index_names + header, *body])))


def from_workbook(place: str, file_name: str, content: bytes) -> list[Grid]:
    grids = []
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            sheets = _xls(content) if content.startswith(_OLD_EXCEL) else _xlsx(place, content)
            for name, rows in sheets:
                filled = []
                for number, row in enumerate(rows, 1):
                    cells += len(row)
                    limits.check_cells(place, cells)
                    filled += _filled([(number, row)])
                grids.append(Grid(f"{place}, sheet {name!r}", filled, file_name, name))
    except InputError:
        raise
    except Exception as error:  # the two libraries raise many unrelated types on a broken file
        raise InputError(
            f"{place}: not a readable workbook ({one_line(error)}); save it again as .xlsx or CSV"
        ) from None
    return grids


def _xlsx(place: str, content: bytes) -> Iterable[tuple[str, Any]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(place, sum(member.file_size for member in archive.infolist()))
    for sheet in openpyxl.load_workbook(io.BytesIO(content), True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs declare a range smaller than they fill
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(content: bytes) -> Iterable[tuple[str, Any]]:
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheets():
        # An error cell holds its numeric code, which must not pass for a value.
        yield sheet.name, (
            ["#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row]
            for row in sheet.get_rows()
        )


def _filled(rows: Iterable[tuple[int, Iterable[Any]]]) -> list[tuple[int, list[Cell]]]:
    numbered = ((number, [_cell(value) for value in row]) for number, row in rows)
    return [(number, row) for number, row in numbered if row.count("") < len(row)]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip().strip("\ufeff\u200b")
    if value is None or isinstance(value, float) and value != value:
        return ""
    return float(value) if isinstance(value, (int, float)) else str(value)


def _decode(place: str, content: bytes) -> str:
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), ""
    )
    if not encoding and content[:200].count(0) > len(content[:200]) // 3:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        # Digits and the names we look for are the same in every legacy code page.
        text = content.decode(encoding or "cp1252", errors="replace")
    start = text[:2000].lstrip().lower()
    if not start:
        raise InputError(f"{place}: the file is empty; download or export it again")
    if re.match(r"<(!doctype|html|head|body|\?xml|!--|script|div|meta|table)", start):
        raise InputError(
            f"{place}: this is a web page, not data; log in and download the file again"
        )
    if re.search("[\x00-\x08]", start) or start.startswith("%pdf"):
        raise InputError(f"{place}: this is not a table; give HMD text, CSV, Excel, zip or R data")
    return text


def _separator(lines: list[str]) -> str:
    """The one that cuts out most numbers. Spaces also occur inside cells, so they must win well."""

    def numbers_in(rows: Iterable[list[str]]) -> int:
        cells = itertools.chain.from_iterable(row for row in rows if len(row) > 1)
        return sum(numbers.looks_numeric(cell.strip().strip('"')) for cell in cells)

    def split(line: str, mark: str) -> list[str]:
        return re.findall(rf'\s*"[^"]*"|[^{mark}]+', line)

    scores = {mark: numbers_in(split(line, mark) for line in lines) for mark in "\t;|,"}
    best = max(scores, key=lambda mark: scores[mark])
    return best if 2 * scores[best] > numbers_in(line.split() for line in lines) else SPACES


def _split_on_spaces(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]

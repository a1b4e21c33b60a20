"""Excel workbooks, a grid for each sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from harness.data.readers import limits
from harness.data.readers.formats import grids, margins
from harness.data.readers.formats.grids import Grid
from harness.data.readers.formats.margins import Numbered
from harness.errors import InputError, one_line

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# The most rows that LibreOffice allows, which is sixteen times Excel's.
_LAST_ROW = 2**24
# "Strict Open XML" differs, for our purpose, only in these names.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


def from_workbook(place: str, file_name: str, content: bytes) -> list[Grid]:
    found = []
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            sheets = _xls(content) if content.startswith(OLD_EXCEL) else _xlsx(place, content)
            for name, rows in sheets:
                kept: list[Numbered] = []
                earlier, width = cells, 0
                for row in margins.without_margins(_numbered(rows)):
                    kept.append(row)
                    width = max(width, len(row[1]))
                    cells = earlier + len(kept) * width
                    limits.check_cells(place, cells, limits.WORKBOOK_CELLS)
                found.append(grids.from_rows(f"{place}, sheet {name!r}", kept, file_name, name))
    except InputError:
        raise
    except Exception as error:  # the two libraries raise many unrelated types on a broken file
        raise InputError(
            f"{place}: not a readable workbook ({one_line(error)}); save it again as .xlsx or CSV"
        ) from None
    return found


def _numbered(rows: Iterable[Sequence[Any]]) -> Iterator[Numbered]:
    for line, cells in enumerate(rows, 1):
        if line > _LAST_ROW:  # openpyxl would count up to whatever number a damaged row has
            raise ValueError(f"it has a row beyond {_LAST_ROW:,}")
        yield line, cells


def _xlsx(place: str, content: bytes) -> Iterable[tuple[str, Any]]:
    import openpyxl

    stream = io.BytesIO(content)
    with zipfile.ZipFile(stream) as archive:
        limits.check_bytes(place, sum(member.file_size for member in archive.infolist()))
        _check_values(place, archive)
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        if any(strict in archive.read(name) for name in books for strict in _STRICT):
            stream = _transitional(archive)
    for sheet in openpyxl.load_workbook(stream, True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs declare a range smaller than they fill
        yield sheet.title, sheet.iter_rows(values_only=True)


def _check_values(place: str, archive: zipfile.ZipFile) -> None:
    """Counting their end tags takes seconds, where openpyxl would take minutes."""
    values = 0
    for name in archive.namelist():
        if "worksheets/" in name:
            with archive.open(name) as stream:
                for chunk in limits.chunks(place, stream):
                    values += chunk.count(b"</v>") + chunk.count(b"</is>")
                    limits.check_cells(place, values, limits.WORKBOOK_CELLS)


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as rewritten:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            rewritten.writestr(name, part)
    return stream


def _xls(content: bytes) -> Iterable[tuple[str, Any]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )

    def value_of(cell: Any) -> Any:
        """An error and a date are both held as numbers, which must not pass for values."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for position in range(book.nsheets):
        sheet = book.sheet_by_index(position)
        yield sheet.name, (list(map(value_of, row)) for row in sheet.get_rows())
        book.unload_sheet(position)

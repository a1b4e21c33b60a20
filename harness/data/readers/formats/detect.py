"""A file's bytes as grids. Its format is told from its content, and one we cannot read is named."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from harness.data.readers import folders, limits
from harness.data.readers.formats import (
    archives,
    cubes,
    frames,
    rdata,
    standard_tables,
    text,
    workbooks,
)
from harness.data.readers.formats.archives import Member
from harness.data.readers.formats.grids import AS_CSV, Grid
from harness.data.readers.language import spans
from harness.data.readers.quoting import listed
from harness.errors import InputError, one_line

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ": lzma.open,
    rb"BZh\d1AY": bz2.open,
}
_ZIP = b"PK\x03\x04"
_R = rb"(RD[XAB]\d\n|[XB]\n(\0|$)|A\n[23]\n)"
# The start of a file, to what it is and what to do.
_UNREADABLE = {
    rb"(?si)\s*<\?xml.*urn:schemas-microsoft-com:office:spreadsheet": f"Excel 2003 XML; {AS_CSV}",
    rb"(?si)\s*<\?xml(?!.*<html)": f"XML, which cannot be read; {AS_CSV}",
    rb"(?i)\s*<(!doctype|html|head|body|\?xml|!--|script|div|meta|table)": (
        "a web page, not data; log in and download the file again"
    ),
    rb"%PDF": f"a PDF, not a table; {AS_CSV}",
    rb"\$FL[23]": f"an SPSS file, which cannot be read; {AS_CSV}",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*": f"a SAS file, which cannot be read; {AS_CSV}",
    rb"ARROW1|FEA1": f"a Feather file, which cannot be read; {AS_CSV}",
    rb"SQLite format": f"an SQLite database, which cannot be read; {AS_CSV}",
}
_UNREADABLE_MEMBERS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers file",
}


@contextmanager
def reading(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{place}: {error.strerror}; check the path and its permissions") from None
    except (
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(f"{place}: cannot be read ({one_line(error)}); get it again") from None


def read_grids(member: Member, decimal: str | None) -> list[Grid]:
    found = []
    for grid in _grids(member, decimal):
        found += standard_tables.from_export(grid) if standard_tables.is_exported(grid) else [grid]
    return found


def read_folder(source: Path, decimal: str | None) -> list[Grid]:
    """Of a folder or a pattern. Its files count as sheets, but Parquet's as parts of one table."""
    with reading(str(source)):
        paths = folders.tables_in(source)
    if not paths:
        raise InputError(
            f"{source}: holds no tables; it needs a file for each year, or the HMD's "
            "Deaths_1x1.txt and Exposures_1x1.txt, or Mx_1x1.txt, in it or in folders below it"
        )
    members = [archives.on_disk(path) for path in paths]
    if all(map(folders.is_parquet, paths)) and not _are_named_by_year(paths):
        parts = ((member.place, _content(member)) for member in members)
        return [frames.from_parquet_parts(str(source), parts)]
    # Where the files have one name, their folders tell them apart.
    above = os.path.commonpath([path.absolute().parent for path in paths])
    names = [path.absolute().relative_to(above).as_posix() for path in paths]
    return [
        replace(
            grid,
            file_name=name,
            sheet=f"{folders.stem(name)} {grid.sheet}".strip(),
            folder=str(source),
        )
        for name, member in zip(names, members)
        for grid in read_grids(member, decimal)
    ]


def _are_named_by_year(paths: list[Path]) -> bool:
    """Or by a folder each, unlike parts, whose names have a number or a hash."""
    if len({path.parent for path in paths if spans.year(path.parent.name)}) == len(paths):
        return True
    stems = [path.stem for path in paths]
    return all(spans.year_in(s) and not re.search(r"(?i)^part|[\da-f]{12}", s) for s in stems)


def _content(member: Member) -> bytes:
    with reading(member.place), member.open() as stream:
        return _read(member.place, stream)


def _grids(member: Member, decimal: str | None) -> list[Grid]:
    place, name, content = member.place, member.name, _content(member)
    with reading(place):
        if content.startswith(_ZIP):
            content, name = _unzipped(place, name, content)
        for magic, unpack in _COMPRESSED.items():
            if re.match(magic, content):
                content = _read(place, unpack(io.BytesIO(content)))
    if content.startswith((_ZIP, workbooks.OLD_EXCEL)):
        return workbooks.from_workbook(place, name, content)
    if re.match(_R, content):
        return rdata.from_r(place, name, content)
    if re.match(frames.STATA, content):
        return [frames.from_stata(place, name, content)]
    if content.startswith(frames.PARQUET):
        return [frames.from_parquet(place, name, content)]
    written, content = content[:2000], text.as_utf8(content, cubes.code_page(content))
    if re.match(standard_tables.XTBML, content):
        return standard_tables.from_xtbml(place, name, content.decode())
    if re.match(cubes.PC_AXIS, content):
        return [cubes.from_pc_axis(place, name, content.decode())]
    if re.match(cubes.JSON, content):
        return cubes.from_json(place, name, content.decode())
    for start in (written, content):
        _refuse_by_name(place, start)
    if not content or content.isspace():
        raise InputError(f"{place}: the file is empty; download or export it again")
    if text.is_binary(content):
        raise InputError(f"{place}: this is not a table; give text, CSV, Excel, Stata or R data")
    return [text.from_text(place, name, content, decimal)]


def _read(place: str, stream: IO[bytes]) -> bytes:
    """A text with too many cells is refused as it arrives, before any of it is parsed."""
    content, counter = io.BytesIO(), text.CellCounter()
    for chunk in limits.chunks(place, stream):
        content.write(chunk)
        if content.tell() > 2 * limits.TABLE_CELLS:  # a cell and its separator take two bytes
            limits.check_cells(place, counter.count(content))
    return content.getvalue()


def _refuse_by_name(place: str, content: bytes) -> None:
    for start, what in _UNREADABLE.items():
        if re.match(start, content[:2000]):
            raise InputError(f"{place}: this is {what}")


def _unzipped(place: str, name: str, content: bytes) -> tuple[bytes, str]:
    """The one data file in a zip, and its name. A workbook, even a broken one, stays as it is."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content, name
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        for inner, what in _UNREADABLE_MEMBERS.items():
            if inner in names:
                raise InputError(f"{place}: this is {what}, which cannot be read; {AS_CSV}")
        if "[Content_Types].xml" in names:
            return content, name
        beside_data = r"(?i)/$|(^|/)\.|readme|metadata|licen[cs]e"
        files = [inner for inner in names if not re.search(beside_data, inner)]
        if len(files) != 1:
            raise InputError(
                f"{place}: is a zip of several files; unpack it and name one: {listed(files, 20)}"
            )
        limits.check_bytes(place, archive.getinfo(files[0]).file_size)
        with archive.open(files[0]) as stream:
            return _read(place, stream), files[0].rpartition("/")[2]

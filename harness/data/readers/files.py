"""From a path to its tables: unpacking, choosing sheets and countries, and pairing files."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.data.readers import archives, demogdata, grids, labels, limits
from harness.data.readers.archives import Member
from harness.data.readers.assemble import assemble
from harness.data.readers.grids import Grid
from harness.data.readers.header import find_header
from harness.data.readers.options import Options
from harness.data.readers.records import Table
from harness.data.surface import Surface
from harness.errors import InputError, one_line

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh9": bz2.open,
}


def countries_in(path: Path) -> dict[str, dict[str, Member]]:
    """The HMD countries in a folder or a zip; none for any other path."""
    with _reading(str(path)):
        if path.is_dir():
            return archives.by_country(archives.folder_members(path))
        return archives.by_country(archives.zip_members(path)) if _is_zip(path) else {}


def read_path(path: Path, options: Options) -> Surface:
    if countries := countries_in(path):
        code = _choose_country(path, list(countries), options.country)
        return read_country(code, countries[code], options)
    if path.is_dir():
        raise InputError(
            f"{path}: holds no HMD files; it needs Deaths_1x1.txt and Exposures_1x1.txt, "
            "or Mx_1x1.txt, in it or in country folders below it"
        )
    member = _only_member(path) if _is_zip(path) else archives.on_disk(path)
    if path.suffix.lower() in demogdata.SUFFIXES:
        _content(member)  # for the limits on size
        return demogdata.read_demogdata(path, options)
    available = _grids(member)
    tables = _tables(str(path), available, options)
    if options.exposures:
        tables += _exposure_tables(options.exposures, available, options)
    elif partner := _partner(path):
        tables += _exposure_tables(str(partner), [], options)
    name = archives.code_of(path.absolute()) or path.stem
    return assemble(tables, options, _chosen_name(options) or name, path.name)


def read_country(code: str, items: dict[str, Member], options: Options) -> Surface:
    tables = []
    for quantity, member in archives.best_files(items, options.sex).items():
        [table] = _tables(member.place, _grids(member), options)
        said = labels.quantity_in(table.header.title)
        if said not in (None, quantity) and "ltper" not in member.name:
            raise InputError(
                f"{member.place}: its title says it holds {said}, not {quantity}; download it again"
            )
        tables.append(replace(table, quantity=quantity))
    dated = re.search(r"Last modified: (\d+ \w+ \d+)", tables[0].header.title)
    source = f"Human Mortality Database, last modified {dated[1]}" if dated else "HMD-format files"
    return assemble(tables, options, code, source)


def read_frame(frame: Any, options: Options) -> Surface:
    tables = _tables("the data frame", [grids.from_frame(frame)], options)
    if options.exposures:
        tables += _exposure_tables(options.exposures, [], options)
    return assemble(tables, options, _chosen_name(options) or "data", "a data frame")


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{place}: {error.strerror}; check the path and its permissions") from None
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(f"{place}: cannot be read ({one_line(error)}); get it again") from None


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def _only_member(path: Path) -> Member:
    members = list(archives.zip_members(path).values())
    if len(members) != 1:
        names = ", ".join(member.name for member in members[:20])
        raise InputError(f"{path}: holds no HMD files; unpack it and name one of: {names}")
    return members[0]


def _content(member: Member) -> bytes:
    with _reading(member.place):
        with member.open() as stream:
            content = limits.read_bounded(member.place, stream)
        for magic, unpack in _COMPRESSED.items():
            if content.startswith(magic):
                return limits.read_bounded(member.place, unpack(io.BytesIO(content)))
        return content


def _grids(member: Member) -> list[Grid]:
    content = _content(member)
    if grids.is_workbook(content):
        return grids.from_workbook(member.place, member.name, content)
    return [grids.from_text(member.place, member.name, content)]


def _tables(place: str, available: list[Grid], options: Options) -> list[Table]:
    chosen = [grid for name in options.sheets for grid in _sheets_named(place, available, name)]
    candidates = chosen or available
    tables = [Table(grid, found) for grid in candidates if (found := find_header(grid, options))]
    if not tables:
        seen = [
            grids.text_of(cell) for grid in candidates for _, row in grid.rows[:1] for cell in row
        ]
        raise InputError(
            f"{place}: found no table; it needs columns named year and age (or --column year=NAME "
            f"and age=NAME), or years or ages across the top; it starts: {', '.join(seen)[:150]}"
        )
    for table in tables:
        if re.search(r"\(cohort\b", table.header.title):
            raise InputError(f"{table.grid.place}: holds cohort data; give the period file")
    exact = {grid.sheet for grid in chosen} <= set(options.sheets) and bool(chosen)
    populations = {labels.without_sex_and_quantity(table.grid.sheet) for table in tables}
    if len(populations) > 1 and not exact:
        raise InputError(
            f"{place}: several sheets hold tables; choose with --sheet, by whole names or by a "
            f"word they share, from: {', '.join(repr(table.grid.sheet) for table in tables)}"
        )
    return tables


def _sheets_named(place: str, available: list[Grid], name: str) -> list[Grid]:
    """The sheet of that name, or else all those whose names contain its words."""
    wanted = set(labels.words(name).split())
    exact = [grid for grid in available if grid.sheet.strip().casefold() == name.strip().casefold()]
    found = exact or [
        g for g in available if wanted and wanted <= set(labels.words(g.sheet).split())
    ]
    if not found:
        sheets = ", ".join(repr(grid.sheet) for grid in available if grid.sheet)
        remedy = f"choose from: {sheets}" if sheets else "it is no workbook, so drop --sheet"
        raise InputError(f"{place}: no sheet {name!r}; {remedy}")
    return found


def _exposure_tables(name: str, sheets: list[Grid], options: Options) -> list[Table]:
    """`name` is a file, or else a sheet of the same workbook."""
    in_workbook = not Path(name).exists() and any(grid.sheet for grid in sheets)
    labelling = {role: to for role, to in options.columns.items() if role in ("year", "age", "sex")}
    options = replace(options, sheets=(name,) if in_workbook else (), columns=labelling)
    tables = _tables(name, sheets if in_workbook else _grids(archives.on_disk(Path(name))), options)
    for table in tables:
        said = next(filter(None, map(labels.quantity_in, table.captions)), None)
        table.quantity = "population" if said == "population" else "exposure"
    return tables


def _partner(path: Path) -> Path | None:
    """Exposures_1x1.txt beside Deaths_1x1.txt."""
    for deaths, exposures in (("Deaths", "Exposures"), ("deaths", "exposures")):
        partner = path.with_name(path.name.replace(deaths, exposures))
        if partner != path and partner.is_file():
            return partner
    return None


def _choose_country(path: Path, codes: list[str], wanted: str | None) -> str:
    matching = [code for code in codes if wanted is None or code.upper() == wanted.upper()]
    if len(matching) != 1:
        raise InputError(f"{path}: choose a country with --country, from: {', '.join(codes)}")
    return matching[0]


def _chosen_name(options: Options) -> str:
    return " ".join(filter(None, [options.country, *options.where.values()]))

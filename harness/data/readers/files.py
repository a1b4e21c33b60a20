"""From a source to its series: choosing countries and sheets, and pairing deaths with exposures."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from harness.data.readers.cells.assemble import assemble
from harness.data.readers.folders import matching
from harness.data.readers.formats import archives, detect, edits, grids
from harness.data.readers.formats.archives import Member
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings
from harness.data.readers.language.meanings import AT_RISK
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import Options, Reading
from harness.data.readers.quoting import listed
from harness.data.readers.refusals import Pasted, needless, pasted, refusal, where
from harness.data.readers.tables import sheets
from harness.data.readers.tables.captions import sex_of_caption
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.series import Series, find_series, named_by_captions
from harness.data.readers.tables.table import Table, read_table, selected
from harness.data.surface import OTHER_SEX, Surface
from harness.errors import InputError
from harness.notes import Doubt

Countries = dict[str, dict[str, Member]]
# As the Human Mortality Database and the Human Fertility Database name their pairs of files.
_PARTNERS = (("Deaths", "Exposures"), ("deaths", "exposures"), ("birthsRR", "exposRR"))


def countries_in(path: Path) -> Countries:
    """The HMD countries in a folder or a zip; none for any other path."""
    with detect.reading(str(path)):
        if path.is_dir():
            return archives.by_country(archives.folder_members(path))
        is_zip = path.suffix.lower() == ".zip"
        return archives.by_country(archives.zip_members(path)) if is_zip else {}


def read_path(path: Path, countries: Countries, options: Options) -> Surface:
    if countries:
        code = _choose_country(path, list(countries), options.country)
        return read_country(code, countries[code], options)
    named = sex_of_caption(path.name) if path.is_file() else None
    if options.typed_sex and options.typed_sex == options.sex != named:
        options = replace(options, overruled_sex=named)
    stem = path.stem if path.exists() else re.sub(r"[*?]|\[.*\]", "", path.stem).strip("_- ")
    name = archives.code_of(path.absolute()) or stem or path.absolute().parent.name
    return _leniently(Reading(options), partial(_read, path, name, path.name))


def read_frame(frame: Any, options: Options) -> Surface:
    return _leniently(Reading(options), partial(_read, frame, "data", "a data frame"))


def _leniently(reading: Reading, read: Callable[[Reading], Surface]) -> Surface:
    """The whole if it can be read, since its edges and its checksum are those of the whole."""
    options = reading.options
    try:
        return read(reading)
    except InputError:
        if not (options.window.ages or options.window.years or options.sex in OTHER_SEX):
            raise
    narrow = Reading(replace(options, is_narrow=True), opened=reading.opened)
    narrow.note("a fault in the rows that were not asked for was passed over")
    return read(narrow)


def parts_in(source: Any, options: Options) -> list[str]:
    """The populations that `options.by` tells apart in a file or a frame."""
    reading = Reading(options)
    found = _sheets(_own_grids(source, reading), reading, options)
    parts = [name for each in found for name in selected(*each, reading).parts.rows]
    if not parts:
        raise _unsuited(pasted("--by", ",".join(options.by)), found)
    return list(dict.fromkeys(parts))


def _unsuited(option: Pasted, found: list[tuple[Grid, Header]]) -> InputError:
    names = listed(dict.fromkeys(n for _, header in found for n in header.layout.names if n))
    return needless(found[0][0].place, "no column suits", option, f", or choose from: {names}")


def read_country(code: str, items: dict[str, Member], options: Options) -> Surface:
    reading = Reading(replace(options, country=None))
    return _leniently(reading, lambda own: _read_country(code, items, own))


def _read_country(code: str, items: dict[str, Member], reading: Reading) -> Surface:
    options, series = reading.options, []
    for quantity, member in archives.best_files(items, options.sex).items():
        if quantity == "exposure" and options.exposures is not None:
            continue
        [table] = _tables(_grids(member, reading), reading)
        said = meanings.quantity_in(table.captions[0])
        if said not in (None, quantity) and "ltper" not in member.name:
            raise InputError(
                f"{member.place}: its title says it holds {said}, not {quantity}; download it again"
            )
        roles = [role for role in options.columns if (role in AT_RISK) == (quantity in AT_RISK)]
        found = find_series(table, reading, roles)
        series += [each.as_quantity(each.quantity or quantity) for each in found]
    if options.exposures is not None:
        series += _exposures([], reading)
    elif options.population and any(each.quantity == "exposure" for each in series):
        dating = pasted("--population", options.population)
        raise needless(member.place, "holds exposures, which have no date and take no", dating)
    dated = re.search(r"Last modified: (\d+ \w+ \d+)", series[0].table.captions[0])
    source = f"Human Mortality Database, last modified {dated[1]}" if dated else "HMD-format files"
    return _assembled(series, reading, code, source)


def _read(given: Any, name: str, source: str, reading: Reading) -> Surface:
    """Of a path or a frame."""
    available = _own_grids(given, reading)
    tables = _tables(available, reading)
    if isinstance(given, Path) and reading.options.exposures is None:
        _take_partner(given, tables, reading)
    options = reading.options
    apart = options.exposures is not None
    roles = [role for role in options.columns if not (apart and role in AT_RISK)]
    series = []
    for table in tables:
        for each in find_series(table, reading, roles):
            named = named_by_captions(each)
            if named.quantity != each.quantity:
                reading.decide("quantity", None)
                reading.decide("columns", None, str(named.quantity))
            if not apart or named.quantity not in AT_RISK:
                series.append(named)
            elif each.quantity not in AT_RISK:  # a title may speak of the population that died
                series.append(each)
    if not series:
        raise InputError(
            f"{available[0].place}: holds populations or exposures, and no deaths; "
            "give the deaths as the data, and this file as the exposures"
        )
    if apart:
        at_risk = _exposures(available, reading)
        _note_unselected(series, at_risk, reading)
        series += at_risk
    chosen = [options.country or "", *("+".join(values) for values in options.where.values())]
    name = options.part or " ".join(filter(None, chosen)) or series[0].table.grid.name or name
    return _assembled(series, reading, name, source)


def _assembled(series: list[Series], reading: Reading, name: str, source: str) -> Surface:
    tables = list(dict.fromkeys(each.table for each in series))
    place = tables[0].grid.place
    for option in reading.unused("column", "where"):
        raise _unsuited(option, [(table.grid, table.header) for table in tables])
    for option in reading.unused("country"):
        for column, labels in tables[0].groups.items():
            cause = f"nothing in it is named by {option}"
            choices = f", from: {listed(labels.names)}"
            raise refusal(place, cause, "choose instead with", where(column, labels.names), choices)
        raise needless(place, "nothing in it is named by", option)
    captions = [caption for table in tables for caption in table.captions]
    if any(mentions(each, "cohort-table") and "period" not in each.lower() for each in captions):
        reading.note(Doubt("the file speaks of cohorts, but its years are taken as calendar years"))
    surface = assemble(series, reading, name, source)
    for option in reading.unused():
        hint = ", or choose among its own years with --years" * option.startswith("--year ")
        raise needless(place, "nothing in it is affected by", option, hint)
    return surface


def _own_grids(source: Any, reading: Reading) -> list[Grid]:
    """Of the data themselves, which alone `--range` is about."""
    available, block = _grids(source, reading), reading.options.range
    if block is None or available[0].has_nulls:
        return available
    reading.use("range")
    return reading.once("range", lambda _: [edits.in_range(grid, str(block)) for grid in available])


def _grids(source: Any, reading: Reading, frame_name: str = "the data frame") -> list[Grid]:
    """Of a path, a member of an archive, or a frame."""
    if hasattr(source, "itertuples"):
        return reading.once(frame_name, lambda _: [grids.from_frame(frame_name, source)])
    decimal = reading.options.decimal
    if isinstance(source, Path) and (source.is_dir() or not source.exists() and matching(source)):
        return reading.once(("grids", source), lambda _: detect.read_folder(source, decimal))
    member = archives.on_disk(source) if isinstance(source, Path) else source
    if member.place not in reading.opened:
        key = ("grids", member.place)
        reading.opened[member.place] = reading.once(
            key, lambda _: detect.read_grids(member, decimal)
        )
    opened: list[Grid] = reading.opened[member.place]
    return opened


def _sheets(available: list[Grid], reading: Reading, options: Options) -> list[tuple[Grid, Header]]:
    key = ("sheets", available[0].place, options.sheets, options.country)
    return reading.once(key, partial(sheets.choose, available, options))


def _tables(available: list[Grid], reading: Reading, options: Options | None = None) -> list[Table]:
    found = _sheets(available, reading, options or reading.options)
    return [read_table(grid, header, reading) for grid, header in found]


def _exposures(beside: list[Grid], reading: Reading) -> list[Series]:
    """From any kind of source, or from a sheet `beside` the deaths."""
    options, source = reading.options, reading.options.exposures
    if hasattr(source, "itertuples"):
        available = _grids(source, reading, "the data frame of exposures")
    elif not os.path.exists(path := Path(source).expanduser()) and any(g.sheet for g in beside):
        available, options = beside, replace(options, sheets=(source,))
    elif countries := reading.once(("countries", path), lambda _: countries_in(path)):
        items = countries[_choose_country(path, list(countries), options.country)]
        available = _grids(archives.best_exposures(items), reading)
    else:
        available = _grids(path, reading)
    if available is not beside:
        options = sheets.for_exposures(available, options)
    series, tables = [], _tables(available, reading, options)
    for table in tables:
        found = find_series(table, reading, [role for role in options.columns if role in AT_RISK])
        series += [each for each in found if each.quantity in AT_RISK] or [
            _at_risk(each) for each in found if each.quantity is None
        ]
    if not series:
        example = pasted("--column", f"exposure={found[-1].name}")
        cause = "holds no exposures or populations"
        raise refusal(tables[0].grid.place, cause, "name their column, as in", example)
    return series


def _at_risk(series: Series) -> Series:
    said = next((each for each in series.captions if mentions(each, *AT_RISK)), "")
    counted = mentions(said, "population") and not mentions(said, "exposure")
    return series.as_quantity("population" if counted else "exposure")


def _note_unselected(deaths: list[Series], at_risk: list[Series], reading: Reading) -> None:
    """Right for a cause of death, and wrong for a region."""
    options = reading.options
    for key, flag in (
        dict.fromkeys(options.where, "where") | dict.fromkeys(options.by, "by")
    ).items():
        has = [any(each.table.has_column(key) for each in part) for part in (deaths, at_risk)]
        if has[0] != has[1]:
            one, other = ("deaths", "exposures") if has[0] else ("exposures", "deaths")
            note = f"--{flag} {key} chose among the {one} alone; the {other} have no such column"
            reading.note(Doubt(note))


def _take_partner(path: Path, tables: list[Table], reading: Reading) -> None:
    """Exposures_1x1.txt beside Deaths_1x1.txt, or the like, unless the table has its own."""
    for deaths, exposures in _PARTNERS:
        partner = path.parent / path.name.replace(deaths, exposures)
        if deaths in path.name and partner.is_file():
            roles = [role for role in reading.options.columns if role not in AT_RISK]
            own = (each for table in tables for each in find_series(table, reading, roles))
            if not any(each.quantity in AT_RISK for each in own):
                reading.options = replace(reading.options, exposures=str(partner))
                reading.decide("exposures", str(partner))
                reading.note(f"the exposures are those in {partner.name}")
            return


def _choose_country(path: Path, codes: list[str], wanted: str | None) -> str:
    found = [code for code in codes if wanted is None or code.upper() == wanted.upper()]
    if len(found) != 1:
        cause = f"has no {wanted!r}" if wanted else "holds several countries"
        example, choices = pasted("--country", codes[0]), f", from: {listed(codes, 60)}"
        raise refusal(path, cause, "choose a country, as with", example, choices)
    return found[0]

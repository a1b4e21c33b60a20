"""Which of a file's sheets, or R objects, hold the data that were asked for."""

import re
from dataclasses import replace

from harness.data.readers.folders import stem
from harness.data.readers.formats import edits
from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, numbers, spans, vocabulary
from harness.data.readers.language.meanings import AT_RISK
from harness.data.readers.options import Options, Reading
from harness.data.readers.quoting import listed, shortened
from harness.data.readers.refusals import FORCE, needless, pasted, refusal
from harness.data.readers.tables.captions import captions_of, names_in, year_of_captions
from harness.data.readers.tables.header import Header, find_header
from harness.errors import InputError
from harness.notes import Doubt


def choose(available: list[Grid], options: Options, reading: Reading) -> list[tuple[Grid, Header]]:
    """Sheets that differ only in sex, quantity or period belong together."""
    place = available[0].folder or available[0].place.partition(", sheet ")[0]
    chosen = [grid for name in options.sheets for grid in _named(place, available, name)]
    candidates = list({id(grid): grid for grid in chosen or available}.values())
    country = options.country or ""
    candidates = [grid for grid in candidates if names_in(grid.sheet, country)] or candidates
    candidates = [edits.numbered(edits.relabelled(grid, options), options) for grid in candidates]
    for grid in candidates:
        _refuse_policy_records(grid)
    found = [(grid, header) for grid in candidates if (header := find_header(grid, options))]
    # Beside tables that have years, one that has none is a key or a summary.
    found = [each for each in found if _has_year(*each)] or found
    if not found:
        raise _no_table(place, candidates)
    for grid, header in found:
        _refuse_cohorts(grid, header, options)
    by_word = [name for name in options.sheets if isinstance(name, str)]
    inexact = [g for name in by_word for g in _matching(available, name) if g.sheet not in by_word]
    exact = bool(chosen) and not inexact
    populations = {_population(grid) for grid, _ in found}
    alike = len({_subject(*each) for each in found}) < len(found)
    if (len(populations) > 1 or alike) and not exact:
        kind = "files" if found[0][0].folder else "sheets"
        names = listed(repr(grid.sheet) for grid, _ in found)
        choices = f", by whole names or by a word they share, from: {names}"
        example = pasted("--sheet", found[0][0].sheet)
        raise refusal(place, f"several {kind} hold tables", "choose as with", example, choices)
    if len({dated[0] for each in found if (dated := year_of_captions(*each))}) > 1:
        for grid in candidates:
            if spans.year_in(grid.sheet) and not any(grid is each for each, _ in found):
                reading.note(Doubt(f"{grid.place}: no table was found in it, so it was left out"))
        found = [(grid, replace(header, is_one_of_a_run=True)) for grid, header in found]
    return _with_lettered_sexes(found)


def _with_lettered_sexes(found: list[tuple[Grid, Header]]) -> list[tuple[Grid, Header]]:
    """An M in a sheet's name is a sex only beside the F of another."""
    letters = [
        "".join(word for word in vocabulary.words(grid.sheet) if len(word) == 1 and word.isalpha())
        for grid, _ in found
    ]
    sex_of = meanings.sexes_of(set(letters))
    if "" in sex_of or None in sex_of.values() or not {"female", "male"} <= {*sex_of.values()}:
        return found
    return [
        (replace(grid, sheet=f"{grid.sheet} {sex_of[letter]}"), header)
        for (grid, header), letter in zip(found, letters)
    ]


def for_exposures(available: list[Grid], options: Options) -> Options:
    """In a second workbook `--sheet` holds where it can, and else the sheets' names are asked."""
    shared = [name for name in options.sheets if _matching(available, name)]
    among = [grid for name in shared for grid in _matching(available, name)] or available
    named = [grid.sheet for grid in among if meanings.quantity_in(grid.sheet) in AT_RISK]
    one_population = len(set(map(meanings.population_named_by, named))) == 1
    return replace(options, sheets=tuple(named) if one_population else tuple(shared))


def _population(grid: Grid) -> tuple[str, ...]:
    return tuple(map(meanings.population_named_by, (grid.sheet, stem(grid.file_name))))


def _has_year(grid: Grid, header: Header) -> bool:
    layout = header.layout
    return bool("year" in layout.axes or layout.values[0].year or year_of_captions(grid, header))


def _subject(grid: Grid, header: Header) -> object:
    """What a sheet is about, as far as its captions and its first row say."""
    first = next(row.cells for row in grid.head if row.line > header.line)
    labels = [text_of(cell) for cell in first[: header.layout.values[0].position]]
    captions = captions_of(grid, header)
    said = [tuple(map(read, captions)) for read in (meanings.sex_in, meanings.quantity_in)]
    return *said, year_of_captions(grid, header), *labels, *header.layout.names


def _matching(available: list[Grid], name: str | int) -> list[Grid]:
    """The sheet at that position or of that name, or else all whose names contain its words."""
    if isinstance(name, int) and -len(available) <= name < len(available):
        return [available[name]]
    name = str(name)
    exact = [grid for grid in available if vocabulary.plain(grid.sheet) == vocabulary.plain(name)]
    wanted = set(vocabulary.words(name))
    return exact or [g for g in available if wanted and wanted <= set(vocabulary.words(g.sheet))]


def _named(place: str, available: list[Grid], name: str | int) -> list[Grid]:
    if found := _matching(available, name):
        return found
    if not (sheets := [grid.sheet for grid in available if grid.sheet]):
        raise needless(place, "is no workbook, and takes no", pasted("--sheet", name))
    example, choices = pasted("--sheet", sheets[0]), f", from: {listed(map(repr, sheets))}"
    raise refusal(place, f"no sheet {name!r}", "choose as with", example, choices)


def _no_table(place: str, candidates: list[Grid]) -> InputError:
    """The example takes the first label that is no year for the age."""
    cause = "found no table with a column of ages, or with ages across the top"
    rows = [list(map(text_of, row.cells)) for grid in candidates for row in grid.head]
    full = [row for row in rows if len(row) > 1 and all(row)]
    data: list[str] = next((row for row in full if numbers.looks_numeric(row[-1])), [])
    years = [at for at, text in enumerate(data[:-1]) if spans.year(text)][:1]
    start = shortened(", ".join(filter(None, rows[0] if rows else [])))
    if candidates[0].has_nulls:
        remedy = "the numbers that pandas gives the rows are no ages, so add a column age"
        return InputError(f"{place}: {cause}; {remedy}, or name the index so; it starts: {start}")
    if len(others := [at for at in range(len(data)) if at not in years]) < 2:
        return InputError(f"{place}: {cause}; check that this is the file; it starts: {start}")
    if full[0] is not data and len(full[0]) == len(data):
        given = [f"age={full[0][others[0]]}"]
    else:
        roles = ["age", "rate"] if len(others) == 2 else ["age", "deaths", "exposure"]
        positions = [*years, others[0], *others[1 - len(roles) :]]
        given = [f"{role}=#{at + 1}" for role, at in zip(["year"] * len(years) + roles, positions)]
    more = f", or say where the table is with --range; it starts: {start}"
    return refusal(place, cause, "name the columns, as in", pasted("--column", *given), more)


def _refuse_policy_records(grid: Grid) -> None:
    for row in grid.head[:5]:
        names = [text_of(cell) for cell in row.cells]
        personal = [name for name in names if vocabulary.mentions(name, "policy")]
        counted = any(vocabulary.mentions(name, *AT_RISK) for name in names)
        if len(personal) > 1 and not counted and all(len(name) < 30 for name in personal):
            raise InputError(
                f"{grid.at(row.line)}: these are policy records, a row for each life; sum them "
                "into deaths and exposures by year and age first"
            )


def _refuse_cohorts(grid: Grid, header: Header, options: Options) -> None:
    """By the HMD's title, or else its file name. A cohort's year is its year of birth."""
    title = " ".join(header.title)
    if re.search(r"(?i)\(cohort\b|\bcohort (life|death|mortality|[mq]x)", title):
        raise InputError(f"{grid.place}: holds cohort data; give the period file")
    is_named = re.search(r"(^|[._])(cMx|cExposures|[bfm]ltcoh|Coh)(_|Life)", grid.file_name)
    if is_named and "period" not in title.lower() and not options.force:
        how = "give the period file, or if its years are calendar years, use"
        raise refusal(grid.place, "its name says that it holds cohort data", how, FORCE)

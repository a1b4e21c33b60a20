"""What a table's title, sheet and file name say, where its columns do not."""

import re
from functools import lru_cache

from harness.data.readers.folders import stem
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, spans, vocabulary
from harness.data.readers.language.spans import Span
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import Options, Reading
from harness.data.readers.quoting import listed, quoted
from harness.data.readers.record import Guess
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables.header import Header
from harness.notes import Doubt


def captions_of(grid: Grid, header: Header) -> list[str]:
    """Where to look for what the columns do not say, the most telling first."""
    return [" ".join(header.title), grid.sheet, grid.file_name]


@lru_cache(maxsize=1024)
def sex_of_caption(caption: str) -> str | None:
    """The "all" of all causes, or of all ages, says nothing of it."""
    return meanings.sex_in(re.sub(r"(?i)\ball[ _-](?!sexes|persons|people)", "", caption))


def only_sex(grid: Grid, header: Header, options: Options) -> str | None:
    """Of a table whose columns name none."""
    *own, named = map(sex_of_caption, captions_of(grid, header))
    is_overruled = named == options.overruled_sex
    return next(filter(None, own), None if is_overruled else named)


def names_in(caption: str, name: str) -> bool:
    wanted = " ".join(vocabulary.words(name))
    return bool(wanted) and f" {wanted} " in f" {' '.join(vocabulary.words(caption))} "


def year_of_captions(grid: Grid, header: Header) -> tuple[Span, str] | None:
    """The year of a table that has no column for it, and the text that gives it."""
    titled = {found[0]: line for line in header.title if (found := spans.year_in(line))}
    # The year of publication is the last resort.
    own = {span: line for span, line in titled.items() if not mentions(line, "publication")}
    periods = {span: line for span, line in own.items() if span.last > span.first}
    lines = [line for each in (own, periods) if len(each) == 1 for line in each.values()]
    # In a folder a file's name stands in for a sheet's, but what the table says still beats it.
    sheet = grid.sheet.removeprefix(stem(grid.file_name)) if grid.folder else grid.sheet
    for caption in (sheet, *lines, grid.file_name, " ".join(titled.values())):
        if found := spans.year_in(caption):
            return found[0], caption
    return None


def only_year(grid: Grid, header: Header, is_one_year: bool, reading: Reading) -> Span:
    """The user's, or the same, announced. A table that repeats its ages must have one."""
    if (given := spans.year(reading.options.year or "")) and not header.is_one_of_a_run:
        reading.use("year")
        return given
    names = header.layout.names
    cohort = any(meanings.axis(name) == "cohort" for name in names)
    if found := year_of_captions(grid, header):
        year, caption = found
        is_named = caption == grid.file_name
        reading.decide("year", str(year) if is_named and not grid.folder else None)
        if grid.folder and (named := spans.year_in(grid.file_name)) and named[0] != year:
            cause = f"is taken to be for {year}, from {quoted(caption)}, and not for {named[0]}"
            reading.note(Doubt(f"{grid.place}: {cause}; if its name is right, use --range"))
        if grid.folder or header.is_one_of_a_run or caption == grid.sheet:
            kind = "files" if grid.folder else "sheets"
            reading.note(f"the years are those in the names or titles of the {kind}")
        else:
            that = f"the year is {year}, from {quoted(caption)}"
            reading.assume("year_from", "name" if is_named else "title", that, "--year YEAR")
        return year
    if is_one_year and not cohort:
        note = "the table has no calendar year, and is given as 0; give one with --year YEAR"
        reading.note(Guess.of("year_from", "none", note))
        return spans.NO_YEAR
    raise refusal(
        grid.at(header.line),
        f"{'these are cohort data, with ' * cohort}no calendar year",
        "give it, as in",
        pasted("--year", 2019),
        f", or name its column with --column year=NAME, from: {listed(filter(None, names))}",
    )

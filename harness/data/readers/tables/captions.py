"""What a table's title, sheet and file name say, where its columns do not."""

from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, spans, vocabulary
from harness.data.readers.language.spans import Span
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed, quoted
from harness.data.readers.tables.header import Header
from harness.errors import InputError
from harness.notes import Assumption


def captions_of(grid: Grid, header: Header) -> list[str]:
    """Where to look for what the columns do not say, the most telling first."""
    return [" ".join(header.title), grid.sheet, grid.file_name]


def names_in(caption: str, name: str) -> bool:
    wanted = " ".join(vocabulary.words(name))
    return bool(wanted) and f" {wanted} " in f" {' '.join(vocabulary.words(caption))} "


def year_of_captions(grid: Grid, header: Header) -> tuple[Span, str] | None:
    """The year of a table that has no column for it, and the text that gives it."""
    titled = {found[0]: line for line in header.title if (found := spans.year_in(line))}
    periods = {span: line for span, line in titled.items() if span.last > span.first}
    lines = [line for each in (titled, periods) if len(each) == 1 for line in each.values()]
    # In a folder a file's name stands in for a sheet's, but what the table says still beats it.
    sheet = "" if grid.file_name.startswith(f"{grid.sheet}.") else grid.sheet
    for caption in (sheet, *lines, grid.file_name):
        if found := spans.year_in(caption):
            return found[0], caption
    return None


def only_year(grid: Grid, header: Header, is_one_year: bool, reading: Reading) -> Span:
    """The user's, or the same, announced. A table that repeats its ages must have one."""
    if given := spans.year(reading.options.year or ""):
        reading.use("year")
        return given
    names = header.layout.names
    cohort = any(meanings.axis(name) == "cohort" for name in names)
    if found := year_of_captions(grid, header):
        # A title's year is the table's own word, and changes with it.
        is_guess = found[1] == grid.file_name and not grid.folder
        reading.decide("year", str(found[0]) if is_guess else None)
        if grid.folder or found[1] == grid.sheet:
            parts = "files' names or titles" if grid.folder else "names of the sheets"
            reading.note(f"the years are those in the {parts}")
        else:
            note = f"assumed that the year is {found[0]}, from {quoted(found[1])}"
            reading.note(Assumption(f"{note}; if not, use --year YEAR"))
        return found[0]
    if is_one_year and not cohort:
        reading.note(
            Assumption(
                "the table has no calendar year, and is given as 0; give one with --year YEAR"
            )
        )
        return spans.NO_YEAR
    raise InputError(
        f"{grid.at(header.line)}: {'these are cohort data, with ' * cohort}no calendar year; give "
        "it, as in --year 2019, or name its column with --column year=NAME; the columns are: "
        + listed(filter(None, names))
    )

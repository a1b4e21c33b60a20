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
    for caption in (grid.sheet, *lines, grid.file_name):
        if found := spans.year_in(caption):
            return found[0], caption
    return None


def only_year(grid: Grid, header: Header, reading: Reading) -> Span:
    """The same, announced; and an error if there is none."""
    if not (found := year_of_captions(grid, header)):
        names = header.layout.names
        cohort = any(meanings.axis(name) == "cohort" for name in names)
        raise InputError(
            f"{grid.at(header.line)}: {'these are cohort data, with ' * cohort}no calendar year; "
            "name its column with --column year=NAME, or put the year in the file's name; "
            f"the columns are: {listed(filter(None, names))}"
        )
    if found[1] == grid.sheet:
        reading.note("the years are those in the names of the sheets")
    else:
        note = f"assumed that the year is {found[0]}, from {quoted(found[1])}"
        reading.note(Assumption(f"{note}; if not, add a year column"))
    return found[0]

"""Writing populations' tables as they come: to a file, or to a stream as CSV."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from harness import inputs
from harness.data.journal import Journal
from harness.data.populations import label_of
from harness.data.surface import Surface
from harness.files import write_atomically
from harness.models.base import label
from harness.projection.batch import Tables
from harness.projection.request import Request
from harness.report import demogdata, export

Out = Path | IO[bytes]
Content = bytes | Callable[[IO[bytes]], None]


def as_out(given: Any) -> Out:
    if isinstance(given, (io.RawIOBase, io.BufferedIOBase)):
        return given  # type: ignore[return-value]
    return inputs.path("--out", given)


def path_of(out: Out | None) -> Path | None:
    return out if isinstance(out, Path) else None


def write(content: Content, out: Out, others: Mapping[Path, bytes]) -> None:
    """A stream is written to only once the `others` have been."""
    if isinstance(out, Path):
        write_atomically({**others, out: content})
        return
    write_atomically(others)
    if isinstance(content, bytes):
        out.write(content)
    else:
        content(out)


def table_content(
    made: Iterable[Tables], asked: Sequence[str], about: dict[str, str], journal: Journal, out: Out
) -> Content:
    """A workbook with every table, or CSV of the one that was `asked` for, or else of the rates."""
    if export.is_excel(path_of(out)):
        return workbook(made, about, journal)
    name = asked[0] if asked else "rates"
    if journal.is_many:
        return partial(export.write_long_csv, ((each.label, each.tables[name]) for each in made))
    [only] = made
    return export.as_csv(only.tables[name])


def workbook(made: Iterable[Tables], about: dict[str, str], journal: Journal) -> bytes:
    """Its last sheet has what the journal holds by the time that all are made."""
    sheets = joined(export.within_a_sheet(made), journal)
    failed = [("failed", str(each)) for each in journal.failures]
    return export.workbook(sheets, [*export.about(about, journal.notes(), sheets), *failed])


def forecast_for_r(
    made: Iterable[Tables], surfaces: Iterable[Surface], request: Request, journal: Journal
) -> bytes:
    """An `.rds` file, with what the journal holds by the time that all are made."""
    data = {label_of(each): each for each in surfaces}
    series = [demogdata.projected(data[each.label], each.tables) for each in made]
    about = {"method": label(request.model), "level": request.level, "notes": journal.notes()}
    return demogdata.as_rds(series, about)


def data_for_r(surfaces: Iterable[Surface], journal: Journal) -> bytes:
    return demogdata.as_rds(map(demogdata.observed, surfaces), {"notes": journal.notes()})


def joined(made: Iterable[Tables], journal: Journal) -> dict[str, Any]:
    """Many populations' tables are stacked under their labels."""
    if journal.is_many:
        return export.stacked((each.label, each.tables) for each in made)
    [only] = made
    return only.tables

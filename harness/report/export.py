"""A forecast's tables as CSV or Excel, and its chart as an image."""

import contextlib
import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from harness.data.labelled import Label, with_label
from harness.errors import InputError
from harness.files import refuse_overwriting, temporary_folder_error
from harness.labels import legible
from harness.notes import Caution
from harness.results.table import as_text

_IMAGES = (".png", ".svg", ".pdf")
_ROWS_IN_A_SHEET = 2**20
_SHEETS = {
    "cohort life table": "cohort is the year of birth, taken as the year less the age",
    "q by birth year": (
        "the probability of dying within a year from each exact age; a column is one cohort's life,"
        " and is empty before the forecast starts"
    ),
    "q by year": "the same by calendar year, from the forecast's first",
    "improvement": "1 - q(age, year) / q(age, year - 1), which takes that first year to any other",
    "improvement scale": (
        "1 - q(age, year) / q(age, year - 1) as a fraction, a row for each year and age; it starts"
        " in the year after --base-year, or else with the forecast"
    ),
    "annuity": (
        "valued at the start of the year; the limits are for the underlying rates, not for any one"
        " life"
    ),
}


def check_table_target(out: Path | None, extra_tables: int, read: Iterable[object]) -> None:
    refuse_overwriting(filter(None, [out]), read)
    if out and out.suffix.lower() not in (".csv", ".txt", ".xlsx", ".rds"):
        raise InputError(f"{out}: --out must end in .csv or .xlsx, or in .rds for R")
    if extra_tables > 1 and not is_excel(out) and not is_rds(out):
        raise InputError("a CSV holds one table; ask for one at a time, or use --out FILE.xlsx")


def check_image_target(plot: Path) -> None:
    if plot.suffix.lower() not in _IMAGES:
        raise InputError(f"{plot}: --plot must end in {', '.join(_IMAGES)}")


def about(
    facts: dict[str, str], notes: Sequence[str], sheets: Iterable[str] = ()
) -> list[tuple[str, str]]:
    """The rows of a workbook's last sheet."""
    said = [("warning" if isinstance(note, Caution) else "note", str(note)) for note in notes]
    return [*facts.items(), *said, *((name, _SHEETS[name]) for name in sheets if name in _SHEETS)]


def write_long_csv(parts: Iterable[tuple[Label, pd.DataFrame]], file: IO[bytes]) -> None:
    """Many populations' tables as one, written as they come."""
    for position, (label, frame) in enumerate(parts):
        if not position:
            file.write(_line([*label._fields, *frame.columns]))
        start = _line(map(as_text, label)).removesuffix(b"\n") + b","
        file.write(b"".join(start + row for row in _numbers(frame).splitlines(keepends=True)))


def as_csv(frame: pd.DataFrame) -> bytes:
    return _line(frame.columns) + _numbers(frame)


def _line(cells: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


def _numbers(frame: pd.DataFrame) -> bytes:
    """The rows of a table of numbers, with NaN as an empty cell. pandas takes ten times as long."""
    row = ",".join(["%.10g"] * frame.shape[1]) + "\n"
    text = (row * len(frame)) % tuple(frame.to_numpy(float).ravel().tolist())
    return text.replace("nan", "").encode()


def within_a_sheet(parts: Iterable[Any]) -> Iterator[Any]:
    """Each has `tables`. A workbook is refused as soon as one of its sheets would overflow."""
    rows = 0
    for part in parts:
        rows += max(map(len, part.tables.values()))
        if rows >= _ROWS_IN_A_SHEET:
            raise InputError("a sheet holds a million rows, and these are more; use --out FILE.csv")
        yield part


def stacked(parts: Iterable[tuple[Label, dict[str, pd.DataFrame]]]) -> dict[str, pd.DataFrame]:
    sheets: dict[str, list[pd.DataFrame]] = {}
    for label, tables in parts:
        for name, frame in tables.items():
            sheets.setdefault(name, []).append(with_label(label, frame))
    return {name: _joined(frames) for name, frames in sheets.items()}


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Populations may differ in the years that head a grid's columns."""
    whole = pd.concat(frames, ignore_index=True)
    return whole[sorted(whole.columns, key=lambda name: int(name) if name.isdecimal() else 0)]


def workbook(tables: dict[str, pd.DataFrame], about: list[tuple[str, str]]) -> bytes:
    """openpyxl keeps each sheet in a temporary file, through lxml if that is installed."""
    try:
        return _saved_workbook(tables, about)
    except Exception as error:
        if not isinstance(error, OSError) and type(error).__module__ != "lxml.etree":
            raise
        raise temporary_folder_error("a workbook's sheets", error) from None


def _saved_workbook(tables: dict[str, pd.DataFrame], about: list[tuple[str, str]]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, frame in tables.items():
        sheet = book.create_sheet(name)
        # Years head the columns of a grid, as numbers that a lookup can match.
        header = [int(name) if name.isdecimal() else name for name in frame.columns]
        sheet.freeze_panes = f"{'ABCD'[header.index('age') + 1] if _is_grid(header) else 'A'}2"
        _fill(sheet, [header, *frame.itertuples(index=False, name=None)])
    sheet = book.create_sheet("about")
    sheet.column_dimensions["A"].width = 18
    _fill(sheet, about)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: Iterable[Sequence[Any]]) -> None:
    try:
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
        sheet.close()
    except BaseException:
        # Left open, it would fail again when it is collected, and print a traceback.
        with contextlib.suppress(Exception):
            sheet.close()
        raise


def _is_grid(header: list[Any]) -> bool:
    return isinstance(header[-1], int)


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value if value is not pd.NA and math.isfinite(value) else None
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", legible(value)))
    cell.data_type = "s"  # or a population named =1+1 would become a formula
    return cell


def chart(figure: Any, path: Path) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=150)
    return content.getvalue()


def is_excel(out: Path | None) -> bool:
    return out is not None and out.suffix.lower() == ".xlsx"


def is_rds(out: Path | None) -> bool:
    return out is not None and out.suffix.lower() == ".rds"

"""The one tidy table that every report and regression check is made from."""

import codecs
import csv
import enum
import io
import math
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

import pandas as pd

from harness.errors import HarnessError, InputError, NoDataError, RefusedByR, one_line
from harness.labels import ModelName, Provenance, legible

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class _Word(str, enum.Enum):
    def __str__(self) -> str:
        return str(self.value)


class Status(_Word):
    OK = "ok"
    FAILED = "failed"
    NO_DATA = "no-data"


class Selection(_Word):
    """How a model's settings were chosen: in advance, or on the very years it is scored on."""

    HONEST = ""
    HINDSIGHT = "hindsight"


OK, FAILED, NO_DATA = Status.OK, Status.FAILED, Status.NO_DATA
HONEST, HINDSIGHT = Selection.HONEST, Selection.HINDSIGHT
IN_SAMPLE = "in-sample"
# How a note says so. Stored results have these words, and scripts look for them.
IN_SAMPLE_NOTE = "design data"


class Row(NamedTuple):
    """A column that does not apply, or was averaged over, is empty.

    `provenance` and `in_sample` are no columns: they are written at the start of the note. The
    second says that the model was designed on years that this result scores.
    """

    study: str = ""
    table: str = ""
    population: str = ""
    sex: str = ""
    model: str = ""
    selection: Selection = HONEST
    origin: int | None = None
    horizon: int | None = None
    age: int | None = None
    metric: str = ""
    value: float = math.nan
    published: float = math.nan
    status: Status = OK
    note: str = ""
    provenance: Provenance = Provenance.NATIVE
    in_sample: bool = False

    @property
    def model_name(self) -> ModelName:
        return ModelName(self.model)

    @property
    def full_note(self) -> str:
        joint = "; " if self.status is OK else ": "
        labels = [str(self.provenance), IN_SAMPLE_NOTE * self.in_sample]
        return joint.join(filter(None, [*labels, self.note]))

    def columns(self) -> list[Any]:
        """In plain types, as users get them."""
        values = [*self[: len(COLUMNS) - 1], self.full_note]
        return [str(value) if isinstance(value, str) else value for value in values]

    def but(self, **changes: Any) -> "Row":
        return self._replace(**changes)

    def failing(self, error: HarnessError) -> "Row":
        if isinstance(error, RefusedByR):
            return self.but(status=FAILED, note=error.said, provenance=error.provenance)
        status = NO_DATA if isinstance(error, NoDataError) else FAILED
        return self.but(status=status, note=one_line(error))


class Rows(Protocol):
    """A list, or a spool on disk."""

    def __iter__(self) -> Iterator[Row]:
        ...

    def __len__(self) -> int:
        ...


COLUMNS = list(Row._fields[: Row._fields.index("provenance")])
KEY = COLUMNS[: COLUMNS.index("value")]
_WHOLE = ["origin", "horizon", "age"]
_REAL = ["value", "published"]


def to_frame(rows: Iterable[Row]) -> pd.DataFrame:
    frame = pd.DataFrame([row.columns() for row in rows], columns=COLUMNS)
    return frame.astype({**dict.fromkeys(_WHOLE, "Int64"), **dict.fromkeys(_REAL, "float64")})


class Results:
    """Rows, with the look-ups that laying out a report needs."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = list(rows)
        self._indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[Row]]] = {}

    def where(self, **wanted: Any) -> "Results":
        columns = tuple(wanted)
        if columns not in self._indexes:
            index = self._indexes[columns] = {}
            for row in self.rows:
                index.setdefault(tuple(getattr(row, name) for name in columns), []).append(row)
        return Results(self._indexes[columns].get(tuple(wanted.values()), []))

    def one(self, **wanted: Any) -> Row:
        """The matching row, or an empty `no-data` one."""
        rows = self.where(**wanted).rows
        assert len(rows) <= 1, f"{wanted} matches {len(rows)} rows"
        return rows[0] if rows else Row(status=NO_DATA)

    def value(self, **wanted: Any) -> float:
        return self.one(**wanted).value

    def column(self, name: str) -> list[Any]:
        return [getattr(row, name) for row in self.rows]

    def distinct(self, name: str) -> list[Any]:
        """In order of appearance, without the empty ones."""
        return [each for each in dict.fromkeys(self.column(name)) if each not in ("", None)]


def provenance_of(rows: Iterable[Row]) -> Provenance:
    return reduce(or_, {row.provenance for row in rows}, Provenance.NATIVE)


def number(value: float, form: str = ".2f") -> str:
    if math.isnan(value):
        return "–"
    text = format(value, form)
    return (text.lstrip("+-") if float(text.replace(",", "")) == 0 else text).replace("-", "−")


def as_text(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return legible(f"'{text}" if text.startswith(_FORMULA_STARTS) else text)


def to_csv(rows: Iterable[Row]) -> bytes:
    content = io.BytesIO()
    write_csv(rows, content)
    return content.getvalue()


def write_csv(rows: Iterable[Row], file: IO[bytes]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.7g}"
        return as_text(value) if isinstance(value, str) else value

    writer = csv.writer(codecs.getwriter("utf-8")(file), lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows(map(cell, row.columns()) for row in rows)


def from_csv(path: Path, content: bytes) -> list[Row]:
    def cell(column: str, text: str) -> Any:
        if column in _WHOLE:
            return int(float(text)) if text else None
        if column in ("status", "selection"):
            return Status(text) if column == "status" else Selection(text)
        return float(text or "nan") if column in _REAL else text.removeprefix("'")

    reader = csv.reader(io.StringIO(content.decode("utf-8-sig", errors="replace"), newline=""))
    rows = []
    try:
        if next(reader, None) != COLUMNS:
            raise ValueError("these are not the columns of a results table")
        for line in filter(None, reader):
            if len(line) != len(COLUMNS):
                raise ValueError(f"{len(line)} of {len(COLUMNS)} fields")
            rows.append(Row(*map(cell, COLUMNS, line)))
    except (ValueError, OverflowError, csv.Error) as error:
        raise InputError(
            f"{path}, line {reader.line_num}: damaged ({error}); make the folder again"
        ) from None
    return rows

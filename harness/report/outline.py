"""What a report says, apart from how it looks. All text is plain; `harness.report` escapes it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.results.table import (
    FAILED,
    HINDSIGHT,
    HONEST,
    IN_SAMPLE,
    OK,
    Results,
    Row,
    Rows,
    Selection,
    number,
    provenance_of,
)

# With more populations than this a report shows distributions and the worst cases.
MOST_LISTED = 40
Verdict = Literal[
    "reproduced", "in part", "only with hindsight", "not reproduced", "not tested",
    "passed", "excused", "failed", "warning", "finding",
]  # fmt: skip


class Finding(NamedTuple):
    """`scope` limits the verdict, as in "on 4 of 9 countries", and is always shown with it.

    `countries` is how many it was tested on, for each part of the evidence.
    """

    verdict: Verdict
    claim: str
    evidence: str
    rule: str = ""
    scope: str = ""
    countries: tuple[int, ...] = ()

    @property
    def full_verdict(self) -> str:
        return f"{self.verdict} {self.scope}".strip()


class TableRow(NamedTuple):
    """`span` is text that stands in place of the remaining cells."""

    cells: list[str]
    style: Literal["", "published", "difference", "hindsight", "strong"] = ""
    span: str = ""


class Table(NamedTuple):
    """`labels` is how many columns at the left hold text; `groups` are ruled apart.

    On a phone, a table that `stacks` shows each row as a block. Any other scrolls in its own box.
    """

    name: str
    caption: str
    header: list[str]
    groups: list[list[TableRow]]
    labels: int = 1
    note: str = ""
    stacks: bool = False

    @property
    def length(self) -> int:
        return sum(map(len, self.groups))

    def pages(self, most_rows: int) -> list[list[list[TableRow]]]:
        """The groups shared out over pages; only a group longer than a page is split."""
        pages: list[list[list[TableRow]]] = [[]]
        for group in self.groups:
            for start in range(0, len(group), most_rows):
                part = group[start : start + most_rows]
                if sum(map(len, pages[-1])) + len(part) > most_rows:
                    pages.append([])
                pages[-1].append(part)
        return pages


class Line(NamedTuple):
    """`model` fixes the colour. A band runs from `y` to `upper`.

    "hollow" is points that are not filled. "floor" marks each `x` on the axis itself, with no `y`.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    model: str = ""
    style: Literal["line", "dashed", "dotted", "points", "hollow", "floor", "bars", "band"] = "line"
    upper: Sequence[float] = ()


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    log_y: bool = False


class HeatMap(NamedTuple):
    """`years` and `ages` are the cells' edges. The scale is logarithmic unless `diverging`.

    The columns that start in the years `skipped` are drawn hollow, and must be `marked` too.
    """

    name: str
    caption: str
    label: str
    years: Ints
    ages: Ints
    values: Floats
    marked: Mask
    diverging: bool = False
    mark: str = "empty or zero"
    least_reach: float = 1
    skipped: Sequence[int] = ()

    def limits(self) -> tuple[float, float]:
        """Of the scale. A diverging one is centred on zero, and ignores the wildest tenth."""
        shown = self.values[~self.marked]
        if not shown.size:
            return (-1, 1) if self.diverging else (1, 10)
        if self.diverging:
            reach = max(float(np.percentile(np.abs(shown), 90)), self.least_reach)
            return -reach, reach
        return float(shown.min()), float(max(shown.max(), 2 * shown.min()))


class Cloud(NamedTuple):
    """Our values against the published ones. `hollow` marks hindsight."""

    label: str
    published: Sequence[float]
    ours: Sequence[float]
    hollow: Sequence[bool]


class Agreement(NamedTuple):
    name: str
    caption: str
    clouds: list[Cloud]


class Figure(NamedTuple):
    name: str
    caption: str
    panels: list[Panel]
    columns: int = 3
    note: str = ""


class Point(NamedTuple):
    """`title` links to the exhibit `target`, which is named by its section and then itself."""

    title: str
    text: str
    target: str


class Answer(NamedTuple):
    """What the section with this `name` and `title` comes to."""

    name: str
    title: str
    points: list[Point]


@dataclass
class Section:
    """An overview's `answers` follow its first exhibit."""

    name: str
    title: str
    source: str = ""
    findings: list[Finding] = field(default_factory=list)
    exhibits: list[Table | Figure | HeatMap | Agreement] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    command: str = ""
    answers: list[Answer] = field(default_factory=list)


@dataclass
class Outline:
    """With an `overview` the report opens on that, and each section holds its own findings."""

    title: str
    lead: list[str]
    sections: list[Section]
    rows: Rows
    manifest: dict[str, Any]
    overview: Section | None = None


def facts_table(name: str, caption: str, facts: Iterable[tuple[str, str]]) -> Table:
    rows = [TableRow([subject], span=text) for subject, text in facts]
    return Table(name, caption, ["", ""], [rows], labels=2)


def shortened(rows: list[TableRow], noun: str, most: int = MOST_LISTED) -> list[TableRow]:
    """A table that grows with the number of populations stops, and says so."""
    if len(rows) <= most:
        return rows
    return [*rows[:most], TableRow([], "difference", f"and {len(rows) - most:,} more {noun}")]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def cell(row: Row, form: str = ".2f") -> str:
    return "failed" if row.status == FAILED else number(row.value, form)


def selection_of(rows: Sequence[Row]) -> Selection:
    return HINDSIGHT if any(row.selection is HINDSIGHT for row in rows) else HONEST


def model_title(rows: Sequence[Row], name: str = "") -> str:
    """A model's name with the labels that must never be left off, such as hindsight."""
    in_sample = IN_SAMPLE * any(row.in_sample for row in rows)
    labels = [str(each) for each in (selection_of(rows), provenance_of(rows), in_sample) if each]
    name = name or next((row.model for row in rows if row.model), "")
    return f"{name} ({', '.join(labels)})" if labels else name


def our_row(lead: list[str], rows: Sequence[Row], form: str = ".2f", name: str = "") -> TableRow:
    """Our values; or, where there are none, the reason."""
    cells = [*lead, model_title(rows, name)]
    if all(row.status != OK for row in rows):
        reason = next((row for row in rows if row.note), rows[0])
        return TableRow(cells, span=f"{reason.status}: {reason.full_note}".removesuffix(": "))
    style: Any = "hindsight" if selection_of(rows) is HINDSIGHT else ""
    return TableRow(cells + [cell(row, form) for row in rows], style)


def beside_published(
    lead: list[str], name: str, rows: Sequence[Row], form: str = ".2f", ours: str = ""
) -> list[TableRow]:
    """The paper's row, ours and the difference. `lead` labels the first of them."""
    blank = [""] * len(lead)
    published = [number(row.published, form) for row in rows]
    lines = [TableRow([*lead, f"{name}, published", *published], "published")]
    lines.append(our_row(blank, rows, form, ours))
    gaps = [row.value - row.published for row in rows]
    if not all(map(math.isnan, gaps)):
        differences = [number(gap, f"+{form}") for gap in gaps]
        lines.append(TableRow([*blank, "difference", *differences], "difference"))
    return lines


def model_lines(results: Results, x: str) -> list[Line]:
    """A line for each model, dashed with hindsight. `x` is a column, or `year`."""
    lines = []
    for model, selection in dict.fromkeys((row.model, row.selection) for row in results.rows):
        rows = [r for r in results.where(model=model, selection=selection).rows if r.status == OK]
        if rows and model:
            line = series(model_title(rows), Results(rows), x)
            lines.append(line._replace(model=model, style="dashed" if selection else "line"))
    return lines


def series(label: str, results: Results, x: str) -> Line:
    xs = [
        (r.origin or 0) + (r.horizon or 0) if x == "year" else getattr(r, x) for r in results.rows
    ]
    return Line(label, xs, results.column("value"))

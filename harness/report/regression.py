"""What the report of a regression check says."""

from typing import Any

from harness.report.junit import Case
from harness.report.outline import Finding, Outline, Section, Table, TableRow, counted
from harness.results.manifest import Manifest
from harness.results.regress import KINDS, Regression
from harness.results.table import FAILED, OK

_ROWS_SHOWN, _LINES_PRINTED = 200, 10
_CAUSES = "causes"
_LEAD = (
    "This compares two folders of results, row by row. A number has moved if its relative change "
    "is over the tolerance. A row has vanished or appeared if only one folder has it. Each "
    "folder's manifest records its data, settings and versions, so a difference there may be the "
    "cause."
)


def regression_outline(regression: Regression) -> Outline:
    places = counted(len(regression.causes), "place")
    evidence = f"The manifests differ in {places}. Running times are not compared."
    finding = Finding("failed" if regression.changes else "passed", regression.headline(), evidence)
    section = Section("regress", "What changed", findings=[finding])
    if regression.causes:
        rows = [TableRow(list(cause)) for cause in regression.causes]
        caption = "Where the manifests differ."
        section.exhibits.append(Table(_CAUSES, caption, ["What", "Old", "New"], [rows], 3))
    for kind in KINDS:
        if changes := [change for change in regression.changes if change.kind == kind]:
            rows = [TableRow(change.cells()) for change in changes[:_ROWS_SHOWN]]
            note = "A row is named by its study, table, population, model and metric."
            if changes[_ROWS_SHOWN:]:
                note += f" These are the first {_ROWS_SHOWN}, and results.csv has them all."
            if kind == KINDS[0]:
                note += " Reasons: " + "; ".join(
                    list(dict.fromkeys(c.row.note for c in changes))[:5]
                )
            caption = f"{kind.capitalize()}: {len(changes)}."
            header = ["Row", "Old", "New", "Change"]
            section.exhibits.append(
                Table(kind.replace(" ", "-"), caption, header, [rows], note=note)
            )
    results = [
        change.row.but(status=FAILED, note=f"{change.kind}; was {change.cells()[1] or 'absent'}")
        for change in regression.changes
    ]
    manifest = Manifest("regress", {"tolerance": regression.tolerance}).to_dict(results)
    manifest["model_versions"] = {}  # no model was run
    return Outline("Regression report", [_LEAD], [section], results, manifest)


def regression_cases(regression: Regression) -> list[Case]:
    """A failure for each change; or, if there is none, one case that passes."""
    cases = []
    for change in regression.changes:
        where, old, new, size = change.cells()
        said = f"{change.kind}: {old or 'absent'} -> {new or 'absent'} {size}".rstrip()
        cases.append(Case(change.row.study or "results", where, FAILED, said))
    return cases or [Case("results", "nothing moved", OK, regression.headline())]


def in_short(outline: Outline) -> list[str]:
    """The lines that the command prints: the headline, the first changes and their causes."""
    [section] = outline.sections
    tables: list[Any] = section.exhibits
    cells = {table.name: [row.cells for row in table.groups[0]] for table in tables}
    causes = cells.pop(_CAUSES, [])
    changes = [
        f"  {name.replace('-', ' ')}: {where}: {old or 'absent'} -> {new or 'absent'}"
        + f" ({size})" * bool(size)
        for name, rows in cells.items()
        for where, old, new, size in rows
    ]
    lines = [section.findings[0].claim, *changes[:_LINES_PRINTED]]
    if causes:
        lines.append(f"The manifests differ in {counted(len(causes), 'place')}:")
    return lines + [f"  {what}: {old} -> {new}" for what, old, new in causes[:_LINES_PRINTED]]

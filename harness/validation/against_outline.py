"""What the report of one model against another says."""

from collections.abc import Iterator, Sequence

import numpy as np

from harness.models.base import label
from harness.report.outline import (
    MOST_LISTED,
    Finding,
    HeatMap,
    Outline,
    Section,
    Table,
    TableRow,
    shortened,
)
from harness.results.manifest import Manifest
from harness.results.table import FAILED, OK, Row, number
from harness.validation.against import Against, Comparison
from harness.validation.diagnosis import Cause

_MOST_MAPS = 12
_METHOD = [
    "Both models are fitted to the same data. Their point forecasts are compared as natural "
    "logarithms of the rates, so a difference of 0.01 is about 1%. Intervals are not compared.",
    "At each age a line is fitted to the differences over the years ahead. Its height at the last "
    "observed year counts as jump-off, and its slope as drift, if that is nearly the same at all "
    "ages or in proportion to their improvements. A height that is jagged from age to age, as the "
    "chance in one year's deaths is, counts as jump-off too. Any other height or slope is a "
    "different age pattern. The percentage is the share of the squared differences that this "
    "accounts for. It is a hint of where to look, and not a test.",
]


def against_outline(request: Against, comparisons: Sequence[Comparison]) -> Outline:
    """The worst come first, and only they are listed and mapped if there are many."""
    has_cells = len(comparisons) <= MOST_LISTED
    rows = [row for each in comparisons for row in _rows(each, has_cells)]
    ranked = sorted(comparisons, key=lambda each: -np.inf if each.failed_sides else -each.largest)
    section = Section("validate", "One model against another", method=_METHOD)
    for each in ranked[:MOST_LISTED]:
        verdict = Finding("passed" if each.agrees else "failed", each.title(), each.evidence())
        section.findings.append(verdict)
    if not has_cells:
        agreeing = f"{sum(each.agrees for each in ranked):,} of {len(ranked):,} comparisons agree."
        section.findings.append(Finding("finding", agreeing, "results.csv has them all."))
    mapped = [each for each in ranked if not each.failed_sides][:_MOST_MAPS]
    section.exhibits += [_table(ranked), *(_map(n, each) for n, each in enumerate(mapped, 1))]
    return Outline("Validation", [], [section], rows, _manifest(request, comparisons).to_dict(rows))


def _manifest(request: Against, comparisons: Sequence[Comparison]) -> Manifest:
    settings = {"models": list(map(label, request.models)), "against": label(request.reference)}
    manifest = Manifest("validate", settings, request.seed)
    manifest.settings |= {"horizon": request.horizon, "tolerance": request.tolerance}
    if files := request.r_files:
        manifest.settings["R files"] = [f"{each.path.name} {each.digest[:12]}" for each in files]
    for each in comparisons:
        manifest.add(each.surface)
    return manifest


def _rows(comparison: Comparison, has_cells: bool) -> Iterator[Row]:
    data, held, reference = comparison.surface, comparison.held, comparison.reference
    template = Row("validate", "agreement", data.name, data.sex, held.model, metric="max_abs_diff")
    template = template.but(provenance=held.provenance | reference.provenance)
    note = f"against {reference.model}: {comparison.evidence()}"
    if comparison.failed_sides:
        yield template.but(status=FAILED, note=note)
        return
    yield template.but(
        value=comparison.largest, status=OK if comparison.agrees else FAILED, note=note
    )
    yield template.but(metric="tolerance", value=comparison.tolerance)
    if not comparison.agrees:
        for cause, share in comparison.shares.items():
            yield template.but(table="diagnosis", metric=cause.value, value=share)
    if has_cells:
        cell = template.but(table="differences", origin=int(data.years[-1]), metric="log_rate_diff")
        for (row, column), value in np.ndenumerate(comparison.differences):
            yield cell.but(horizon=column + 1, age=int(data.ages[row]), value=float(value))


def _table(comparisons: Sequence[Comparison]) -> Table:
    rows = []
    for each in comparisons:
        cells = [str(each.held), f"{each.surface.name}, {each.surface.sex}"]
        if each.failed_sides:
            rows.append(TableRow([*cells, "no forecast"], "strong"))
        elif each.agrees:
            rows.append(TableRow([*cells, "ok", number(each.largest, ".2g"), "–"]))
        else:
            shares = each.shares
            cause = max(Cause, key=shares.__getitem__).value
            rows.append(TableRow([*cells, "BREACH", number(each.largest, ".2g"), cause], "strong"))
    first = comparisons[0]
    caption = (
        f"Log rates against those of {first.reference}, at a tolerance of {first.tolerance:g}."
    )
    header = ["Model", "Population", "Result", "Largest difference", "Looks like"]
    return Table("summary", caption, header, [shortened(rows, "in results.csv")], labels=3)


def _map(position: int, comparison: Comparison) -> HeatMap:
    data, values = comparison.surface, comparison.differences
    last_width = data.ages[-1] - data.ages[-2] if data.ages.size > 1 else 1
    return HeatMap(
        f"differences-{position}",
        f"{comparison.title()} Blue is where the first has the higher rate.",
        "Difference in log rate",
        data.years[-1] + data.step * np.arange(1, values.shape[1] + 2),
        np.append(data.ages, data.ages[-1] + last_width),
        values,
        np.zeros(values.shape, bool),
        diverging=True,
        least_reach=max(comparison.tolerance, comparison.largest) or 1,
    )

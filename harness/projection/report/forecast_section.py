"""The report's section on the forecast itself."""

from collections.abc import Sequence
from typing import Any

from harness.models.base import label
from harness.projection.report import charts
from harness.projection.report.measures import Measure, measures_of
from harness.projection.report.naming import add_populations
from harness.projection.report.past import Past
from harness.projection.request import Request
from harness.projection.tables import Projection
from harness.report.outline import Finding, Section, Table, TableRow

_MOST_YEARS_LISTED = 12
_ROUND_STEPS = (5, 10, 20, 50, 100, 500)


def forecast_section(
    request: Request, made: Sequence[Projection], pasts: Sequence[Past]
) -> Section:
    section = Section("forecast", "The forecast")
    section.method = [each.kind.meaning for each in measures_of(made[0]).values()]
    parts = [_of_population(request, each, past) for each, past in zip(made, pasts)]
    return add_populations(section, made, parts)


def _of_population(
    request: Request, made: Projection, past: Past
) -> tuple[list[Finding], list[Any]]:
    model, measures = str(label(request.model)), list(measures_of(made).values())
    exhibits: list[Any] = [charts.fans(made, model, past, request.assumptions)]
    if measures:
        lifetimes = charts.lifetimes(made, model, past, request.assumptions)
        exhibits = [lifetimes, _by_year(measures), *exhibits]
    return [_first_and_last(each) for each in measures], exhibits


def _first_and_last(measure: Measure) -> Finding:
    ends = sorted({measure.years[0], measure.years[-1]})
    said = "; ".join(f"{measure.with_limits(year)} in {year}" for year in ends)
    return Finding("finding", f"{measure.title}:", f"{said}.")


def round_years(years: Sequence[int]) -> list[int]:
    """The first, the round ones and the last. A period of years counts if it holds a round one."""
    length = years[1] - years[0] if len(years) > 1 else 1
    for step in _ROUND_STEPS:
        holding_one = [year for year in years if -year % step < length]
        chosen = sorted({years[0], *holding_one, years[-1]})
        if len(chosen) <= _MOST_YEARS_LISTED:
            break
    return chosen


def _by_year(measures: Sequence[Measure]) -> Table:
    years = round_years(max((each.years for each in measures), key=len))
    columns = {"Year": [str(year) for year in years]}
    for measure in measures:
        columns[measure.title] = [measure.with_limits(year) for year in years]
        for column in measure.table.columns:
            if column.startswith("quantile_"):
                heading = f"{measure.title}, {column.removeprefix('quantile_')}% quantile"
                columns[heading] = [measure.text(year, column) for year in years]
    rows = [TableRow(list(cells)) for cells in zip(*columns.values())]
    note = "The workbook has every year."
    return Table("by-year", "The same, as a table.", list(columns), [rows], note=note, stacks=True)

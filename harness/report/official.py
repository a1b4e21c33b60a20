"""What a report says of official projections beside the models."""

from collections.abc import Iterator

from harness.report.outline import Finding, Table, TableRow, model_title
from harness.results.official import LAGS, OFFICIAL, STRAIGHT_LINE, official_table
from harness.results.table import Results, number

METHOD = [
    "Each official projection of life expectancy is set against what was then observed. For a "
    "period, that is the mean over its years. Each model is fitted to the years that the "
    "projection could have used. Where its last year of data is not known, that is taken to be "
    "two, three and four years before its revision, in turn. A model gains from the first of "
    "these if the projection's data were in truth older.",
    "The straight line is the baseline. It starts from the mean life expectancy of the last three "
    "years, and gains 0.2 years a year at birth and 0.14 at 65. Those are about the gains of rich "
    "countries since 1980, so the line was set with the outcomes in view.",
]
_MAE = "life_expectancy_mae"


def assumptions(results: Results) -> Iterator[tuple[str, Results]]:
    """Each on the last year of data, in words, with its rows over all the populations."""
    for lag in (None, *LAGS):
        if (rows := results.where(table=official_table(lag), population="")).rows:
            yield "as stated" if lag is None else f"{lag} years before the revision", rows


def official_tables(results: Results) -> list[Table]:
    ages = {age for _, rows in assumptions(results) for age in rows.distinct("age")}
    return [_table(results, age) for age in sorted(ages)]


def _table(results: Results, age: int) -> Table:
    groups = []
    for said, rows in assumptions(results):
        at_age, lines = rows.where(age=age), list[TableRow]()
        baseline = at_age.value(model=STRAIGHT_LINE, metric=_MAE)
        for row in sorted(at_age.where(metric=_MAE).rows, key=lambda row: row.value):
            own = at_age.where(model=row.model)
            cells = [
                number(own.value(metric="cases"), ",.0f"),
                number(row.value),
                number(row.value / baseline) if baseline else "–",
                number(own.value(metric="life_expectancy_me"), "+.2f"),
            ]
            lead = ["" if lines else said, model_title([row])]
            lines.append(TableRow([*lead, *cells], "published" if row.model == OFFICIAL else ""))
        groups += [lines] if lines else []
    return Table(
        f"official-{age}",
        f"Errors in life expectancy at age {age}, in years, beside the official projections'.",
        ["Last year of data", "Forecast", "Cases", "MAE", "Ratio to the line", "Mean error"],
        groups,
        labels=2,
        note="A negative mean error says that people outlived the forecast.",
    )


def official_findings(results: Results) -> Iterator[Finding]:
    for said, rows in assumptions(results):
        age = min(rows.distinct("age"))
        ranked = sorted(rows.where(age=age, metric=_MAE).rows, key=lambda row: row.value)
        errors = ", ".join(f"{model_title([row])} {number(row.value)}" for row in ranked)
        claim = f"With the last year of data {said}, {ranked[0].model} is nearest at age {age}."
        yield Finding("finding", claim, f"Mean absolute errors in years: {errors}.")

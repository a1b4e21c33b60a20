"""Hyndman and Ullah (2007), section 5.1: Australian fertility."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface, derived
from harness.errors import NoDataError
from harness.life.closure import group_middles
from harness.models import hu, order
from harness.models.curves import Curves
from harness.models.forecast import log_interval
from harness.report.outline import (
    Figure,
    Line,
    Panel,
    Section,
    Table,
    TableRow,
    beside_published,
    cell,
    series,
)
from harness.results.table import Results, Row
from harness.studies import cases, fertility_backtest, published
from harness.studies.claims import Case, Claim, HUNumbers, Near
from harness.studies.protocol import Context, Study
from harness.timeseries import concave

NAME, LAST_YEAR, ORDER, HORIZON, LEVEL = "hyndman-ullah-2007-fertility", 2000, 3, 20, 80
# The paper adds this rate, per thousand women, at two ages that the data lack.
YOUNGEST, OLDEST, RATE_AT_THE_ENDS = 13, 52, 0.005
_YEARS_DRAWN, _SHORTEST_FIT = (1921, 1940, 1960, 1980, 2000), 20
_ROW = Row(population="AUS", sex="female", model="hu")
_LOG_RATE = "Log births per thousand women"


def compute(context: Context) -> Iterator[Row]:
    theirs = {row.metric: row.but(model="hu") for row in published.read(NAME).rows}
    try:
        groups, single = map(context.manifest.add, fertility_backtest.australia(context))
    except NoDataError as lacking:
        yield from [row.failing(lacking) for row in theirs.values()]
        return
    observed = groups.select(years=(None, LAST_YEAR))
    smooth = _smoothed(observed)
    smoothed, classical = smooth.log_rates, hu.HU("classical", ORDER)
    fit = hu.curve_fitter(classical, smooth, ORDER, None)(smoothed)
    for k, share in enumerate(fit.scores.var(axis=0) / smoothed.var(axis=1).sum(), 1):
        yield theirs[f"variance_percent_{k}"].but(value=float(100 * share))
    robust = hu.fit_smoothed(hu.HU(order=ORDER), smooth, smoothed)
    yield theirs["outlying_years"].but(value=float(robust.outlying_years.size))
    most = hu.curve_fitter(classical, smooth, order.MOST_COMPONENTS, None)
    errors = order.errors_by_order(smoothed, most, _SHORTEST_FIT)
    yield theirs["components"].but(value=float(errors.argmin() + 1))
    for k, error in enumerate(errors.tolist(), 1):
        yield _ROW.but(table="order", model=f"hu:order={k}", metric="isfe", value=error)
    yield from _data_rows(observed, smooth)
    yield from _fit_rows(smooth, fit)
    for surface in (groups, single) if context.full else ():
        yield from fertility_backtest.compute(context, surface)


def _smoothed(observed: Surface) -> Surface:
    """At single ages, and per thousand women as in the paper's figures."""
    ends = np.full(observed.years.size, np.log(RATE_AT_THE_ENDS))
    logs = np.vstack([ends, observed.log_rates + np.log(1000), ends])
    points = np.concatenate([[YOUNGEST], group_middles(observed.ages), [OLDEST]])
    ages = np.arange(YOUNGEST, OLDEST + 1)
    smoothed = concave.smooth(points, logs, ages.astype(float))
    return derived(observed, ages=ages, rates=np.exp(smoothed), exposures=None)


def _along(template: Row, column: str, labels: Ints, values: Floats) -> Iterator[Row]:
    for place, value in zip(labels.tolist(), values.tolist()):
        yield template.but(**{column: place}, value=value)


def _data_rows(observed: Surface, smooth: Surface) -> Iterator[Row]:
    """Years are in `origin`."""
    for age, logs in zip(observed.ages.tolist(), observed.log_rates + np.log(1000)):
        row = _ROW.but(table="figure-2", model="", age=age, metric="log_rate")
        yield from _along(row, "origin", observed.years, logs)
    for year in _YEARS_DRAWN:
        row = _ROW.but(table="figure-3", origin=year, metric="log_rate")
        yield from _along(row, "age", smooth.ages, smooth.select(years=year).log_rates[:, 0])


def _fit_rows(smooth: Surface, fit: Curves) -> Iterator[Row]:
    parts, future = _ROW.but(table="figure-4"), LAST_YEAR + np.arange(1, HORIZON + 1)
    yield from _along(parts.but(metric="centre"), "age", smooth.ages, fit.centre)
    for k, (curve, scores, model) in enumerate(zip(fit.components.T, fit.scores.T, fit.models), 1):
        yield from _along(parts.but(metric=f"component_{k}"), "age", smooth.ages, curve)
        yield from _along(parts.but(metric=f"score_{k}"), "origin", smooth.years, scores)
        for name, values in _with_limits(*model.forecast(HORIZON)).items():
            yield from _along(parts.but(metric=f"{name}_{k}"), "origin", future, values)
    ahead = fit.ahead(HORIZON, np.zeros_like(fit.smoothed))
    for name, grid in _with_limits(ahead.mean, ahead.variance).items():
        for horizon in (1, HORIZON):
            row = _ROW.but(table="figure-5", origin=LAST_YEAR, horizon=horizon, metric=name)
            yield from _along(row, "age", smooth.ages, grid[:, horizon - 1])


def _with_limits(mean: Floats, variance: Floats) -> dict[str, Floats]:
    lower, upper = log_interval(mean, np.sqrt(variance), None, LEVEL)
    return {"forecast": mean, "lower": lower, "upper": upper}


def present(results: Results) -> Section:
    exhibits: list[Any] = [_fit_table(results)]
    if results.where(table="order").rows:
        exhibits += [_order_table(results), *_figures(results), *fertility_backtest.table(results)]
    return Section(
        NAME,
        "Hyndman and Ullah's Australian fertility",
        "Hyndman and Ullah (2007), Robust forecasting of mortality and fertility rates: a "
        "functional data approach, section 5.1.",
        [],
        exhibits,
        [
            f"The data are seven age groups in 1921-{LAST_YEAR}. "
            "Each is placed at its middle age, with a rate of "
            f"{RATE_AT_THE_ENDS} per thousand added at ages {YOUNGEST} and {OLDEST}. Each year's "
            "log rates are smoothed by a concave median spline. There are three classical "
            "components, with ARIMA scores.",
            f"The shares are of the curves at ages {YOUNGEST}-{OLDEST}; we also tried 15-49 and "
            "17-47. The outlying years are those of the robust variant. A component's sign is "
            "arbitrary.",
            "The order has the least integrated squared error one to ten years ahead, from fits "
            f"of at least {_SHORTEST_FIT} years. We also tried twenty years ahead, and a full "
            "search of the ARIMA orders; neither gives three.",
            "The data are aus.fert of R's demography package, from the Australian Demographic Data "
            "Bank. They are not bundled, so this study needs R. The backtest needs --full.",
        ],
    )


def _shares(results: Results) -> list[Row]:
    return [row for row in results.rows if row.metric.startswith("variance")]


def _fit_table(results: Results) -> Table:
    counts = [results.one(metric=metric) for metric in ("components", "outlying_years")]
    lines = beside_published([], "HU", [*_shares(results), *counts], ".3g")[:2]
    header = ["", *(f"Share {k} (%)" for k in range(1, ORDER + 1)), "Best order", "Outlying years"]
    return Table("fit", f"The fit to 1921-{LAST_YEAR}.", header, [lines])


def _order_table(results: Results) -> Table:
    rows = results.where(table="order").rows
    header = ["Components", *(row.model_name.settings["order"] for row in rows)]
    line = TableRow(["Mean ISE", *(cell(row, ".3f") for row in rows)])
    return Table("order", "The forecast error by the number of components.", header, [[line]])


def _figures(results: Results) -> list[Figure]:
    data, curves, parts, ahead = (results.where(table=f"figure-{n}") for n in range(2, 6))
    by_year = [series(f"{a}-{a + 4}", data.where(age=a), "origin") for a in data.distinct("age")]
    by_age = [series(str(year), curves.where(origin=year), "age") for year in _YEARS_DRAWN]

    def line(rows: Results, metric: str, x: str) -> Line:
        return series("", rows.where(metric=metric), x)._replace(model="hu")

    def forecast(rows: Results, suffix: str, x: str) -> list[Line]:
        mean, lower, upper = (line(rows, n + suffix, x) for n in ("forecast", "lower", "upper"))
        band = lower._replace(label=f"{LEVEL}% interval", style="band", upper=upper.y)
        return [band, mean._replace(label="forecast", style="dashed")]

    panels, ks = [], range(1, ORDER + 1)
    for k in ks:
        panels.append(
            Panel(f"Component {k}", "Age", "Loading", [line(parts, f"component_{k}", "age")])
        )
    for k in ks:
        lines = [line(parts, f"score_{k}", "origin"), *forecast(parts, f"_{k}", "origin")]
        panels.append(Panel(f"Score {k}", "Year", "Score", lines))
    panels.append(Panel("Mean", "Age", "Log rate", [line(parts, "centre", "age")]))
    futures = []
    for horizon in (1, HORIZON):
        lines = forecast(ahead.where(horizon=horizon), "", "age")
        rates = [
            each._replace(y=np.exp(each.y).tolist(), upper=np.exp(each.upper).tolist())
            for each in lines
        ]
        futures.append(Panel(str(LAST_YEAR + horizon), "Age", "Births per thousand women", rates))
    return [
        Figure(
            "figure-2",
            "Figure 2. The rates of each age group.",
            [Panel("", "Year", _LOG_RATE, by_year)],
        ),
        Figure(
            "figure-3",
            "Figure 3. The smoothed curves of five years.",
            [Panel("", "Age", _LOG_RATE, by_age)],
        ),
        Figure("figure-4", "Figure 4. The components, and their scores with forecasts.", panels),
        Figure("figure-5", "Figure 5. The forecasts one and twenty years ahead.", futures),
    ]


def _count(metric: str, name: str) -> Callable[[Results], list[Case]]:
    def compared(results: Results) -> list[Case]:
        row = results.one(metric=metric)
        return [Case(name, row.value, row.published, countries=(row.population,))]

    return compared


def _cost_of_three(results: Results) -> str:
    errors = results.where(table="order").column("value")
    return f"The error with three is {errors[ORDER - 1] / min(errors) - 1:.1%} above the least."


_NO_DATA = "It needs R's demography package, which holds the data."
CLAIMS = [
    Claim(
        "The components explain 86.8, 9.9 and 2.5% of the variation.",
        "The percentage",
        Near(1, "the published"),
        lambda results: cases.components(_shares(results)),
        "components",
        untested=_NO_DATA,
        hu=HUNumbers("Percentages of the variance", "fit"),
    ),
    Claim(
        "No year is outlying.",
        "The number of outlying years",
        Near(0, "as published"),
        _count("outlying_years", "the number of outlying years"),
        untested=_NO_DATA,
        hu=HUNumbers("Outlying years", "fit"),
    ),
    Claim(
        "Three components forecast best.",
        "The number with the least forecast error",
        Near(0, "as published"),
        _count("components", "the number with the least forecast error"),
        remark=_cost_of_three,
        untested=_NO_DATA,
        hu=HUNumbers("Number of components", "order"),
    ),
]
STUDY = Study(NAME, 15, compute, present, CLAIMS)

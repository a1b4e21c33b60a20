"""Villegas, Millossovich and Kaishev (2018): six age-period-cohort models in England and Wales."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.bundled import read_stmomo_males
from harness.evaluation import scores
from harness.models.gapc.fit import GAPCFit
from harness.report.outline import (
    Figure,
    HeatMap,
    Line,
    Panel,
    Section,
    Table,
    beside_published,
    our_row,
    series,
)
from harness.results.table import Results, Row
from harness.studies import cases, common, published
from harness.studies.claims import Below, Case, Claim, Near
from harness.studies.protocol import Context, Study

NAME = "stmomo-2018"
# The paper gives all six the logit link and the same cells, so that their criteria compare.
MODELS = {
    "LC": "lc-poisson:link=logit:clip=3",
    "CBD": "cbd:clip=3",
    "APC": "apc:link=logit",
    "RH": "rh:link=logit",
    "M7": "m7",
    "PLAT": "plat",
}
CRITERIA = {"parameters": "Parameters", "aic": "AIC", "bic": "BIC"}
BEST, RESIDUALS_SHOWN, AGES_SHOWN = ("M7", "PLAT", "RH"), ("LC", "CBD", "M7"), (65, 75, 85)
HORIZON, BACKTEST_ORIGIN = 50, 2001
_ROW = Row(population="GBRTENW", sex="male")


def compute(context: Context) -> Iterator[Row]:
    males = context.manifest.add(read_stmomo_males().select(ages=(55, 89)))
    yield from common.observed_rows("observed", males, AGES_SHOWN)
    for name, spec in MODELS.items():
        fit: Any = context.model(spec).fit(males)
        for metric, value in zip(CRITERIA, (fit.parameter_count, fit.aic, fit.bic)):
            theirs = published.read(NAME).one(model=name, metric=metric)
            yield theirs.but(model=spec, value=float(value))
        yield from _parameters(fit, _ROW.but(table="parameters", model=spec))
        yield from _forecasts(fit, _ROW.but(table="forecasts", model=spec))
        for age, values in (
            zip(males.ages.tolist(), fit.residuals()) if name in RESIDUALS_SHOWN else ()
        ):
            row = _ROW.but(table="residuals", model=spec, age=age, metric="residual")
            yield from _rows(row, "origin", males.years, values)
    specs = [prefix + spec for spec in MODELS.values() for prefix in ("", "r-")]
    for trial in context.run(NAME, [context.plan(males, s, [BACKTEST_ORIGIN], 10) for s in specs]):
        template = Row(table="backtest", origin=BACKTEST_ORIGIN, metric="mae")
        yield trial.row(template, float(scores.mean(np.abs(trial.errors))))


def _rows(template: Row, column: str, labels: Ints, values: Floats) -> Iterator[Row]:
    for label, value in zip(labels.tolist(), values.tolist()):
        if not math.isnan(value):
            yield template.but(**{column: label}, value=value)


def _parameters(fit: GAPCFit, template: Row) -> Iterator[Row]:
    """`origin` holds the year, or the cohort. A b that the model fixes is left out."""
    if fit.a.any():
        yield from _rows(template.but(metric="a"), "age", fit.surface.ages, fit.a)
    if np.ptp(fit.b[:, 0]):
        yield from _rows(template.but(metric="b"), "age", fit.surface.ages, fit.b[:, 0])
    for i, index in enumerate(fit.k, 1):
        yield from _rows(template.but(metric=f"k{i}"), "origin", fit.surface.years, index)
    yield from _rows(template.but(metric="g"), "origin", fit.cohorts, fit.g)


def _forecasts(fit: GAPCFit, template: Row) -> Iterator[Row]:
    forecast = fit.forecast(HORIZON)
    grids = dict(zip(("log_rate", "lower", "upper"), [forecast.rates, *forecast.interval()]))
    for metric, rates in grids.items():
        for age in AGES_SHOWN:
            logs = np.log(rates[age - forecast.ages[0]])
            yield from _rows(template.but(age=age, metric=metric), "origin", forecast.years, logs)


def present(results: Results) -> Section:
    return Section(
        NAME,
        "Six age-period-cohort models in England and Wales",
        "Villegas, Millossovich and Kaishev (2018), StMoMo: an R package for stochastic mortality "
        "modeling, Journal of Statistical Software 84(3); the vignette of StMoMo 0.4.1.",
        [],
        [
            _criteria(results),
            *(_parameter_figure(results, name) for name in MODELS),
            *(_residual_map(results, name) for name in RESIDUALS_SHOWN),
            _forecast_figure(results),
            _backtest(results.where(table="backtest")),
        ],
        [
            "The data are for males aged 55-89 in 1961-2011, and are always those that come with "
            "R's StMoMo package. Deaths are binomial among the exposure plus half the deaths, and "
            "the three oldest and youngest cohorts get no weight. RH has a cohort loading of one, "
            "and PLAT two indexes.",
            "The indexes are forecast as a random walk with drift. The cohort effect is an "
            "ARIMA(1,1,0) with drift, or an ARIMA(2,0,0) for M7 and PLAT. The paper draws "
            "probabilities of death without Poisson noise; ours are central rates with it.",
            "The paper's bootstrap example uses New Zealand, which we do not ship. The backtest is "
            "our own addition.",
        ],
    )


def _criteria(results: Results) -> Table:
    groups = [
        beside_published([], title, results.where(metric=metric).rows, ".0f", "ours")
        for metric, title in CRITERIA.items()
    ]
    return Table("table-2", "Table 2. Size and fit of each model.", ["", *MODELS], groups)


def _parameter_figure(results: Results, name: str) -> Figure:
    estimates, panels = results.where(table="parameters", model=MODELS[name]), []
    for metric in estimates.distinct("metric"):
        axis = {"a": "Age", "b": "Age", "g": "Cohort"}.get(metric, "Year")
        line = series("", estimates.where(metric=metric), "age" if axis == "Age" else "origin")
        panels.append(Panel(metric, axis, "", [line._replace(model=MODELS[name])]))
    columns = 3 if len(panels) == 3 else 2
    return Figure(f"parameters-{name.lower()}", f"The parameters of {name}.", panels, columns)


def _residual_map(results: Results, name: str) -> HeatMap:
    cells = results.where(table="residuals", model=MODELS[name])
    ages, years = (np.array(sorted(cells.distinct(column))) for column in ("age", "origin"))
    values = np.array([[cells.value(age=age, origin=year) for year in years] for age in ages])
    years, ages = (np.append(labels, labels[-1] + 1) for labels in (years, ages))
    caption, clipped = f"The scaled deviance residuals of {name}.", np.isnan(values)
    return HeatMap(
        f"residuals-{name.lower()}",
        caption,
        "Residual",
        years,
        ages,
        values,
        clipped,
        True,
        "clipped",
    )


def _forecast_figure(results: Results) -> Figure:
    panels = []
    for name, spec in MODELS.items():
        lines = []
        for age in AGES_SHOWN:
            ahead = results.where(table="forecasts", model=spec, age=age)
            mean, lower, upper = (
                series("", ahead.where(metric=m), "origin") for m in ("log_rate", "lower", "upper")
            )
            observed = series("observed", results.where(table="observed", age=age), "origin")
            lines.append(observed._replace(style="dotted"))
            lines.append(Line("", lower.x, lower.y, spec, "band", upper.y))
            lines.append(mean._replace(model=spec, style="dashed"))
        panels.append(Panel(name, "Year", "Log death rate", lines))
    return Figure("forecasts", "Forecasts at ages 65, 75 and 85, with 95% intervals.", panels)


def _backtest(errors: Results) -> Table:
    rows = [
        our_row([], [errors.one(model=prefix + spec) for spec in MODELS.values()], ".4f", title)
        for prefix, title in (("", "Native"), ("r-", "Through R"))
    ]
    caption = f"Mean absolute error of log rates over the ten years after {BACKTEST_ORIGIN}."
    return Table("backtest", caption, ["", *MODELS], [rows])


def _named(metric: str) -> Callable[[Results], Iterator[Case]]:
    def compared(results: Results) -> Iterator[Case]:
        rows = [results.one(model=spec, metric=metric) for spec in MODELS.values()]
        for name, case in zip(MODELS, cases.published(rows, "Native")):
            yield case._replace(name=name)

    return compared


def _ranking(results: Results) -> Iterator[Case]:
    for metric in ("aic", "bic"):
        left = {case.name: case for case in _named(metric)(results)}
        for name in BEST:
            ours, rest = left.pop(name), min(case.value for case in left.values())
            yield ours._replace(name=f"{name}, {CRITERIA[metric]}", reference=rest)


CLAIMS = [
    *(
        Claim(
            f"Table 2: {title}.", "The value", Near(0.5, "the published"), _named(metric), "models"
        )
        for metric, title in CRITERIA.items()
    ),
    Claim(
        f"Both criteria rank {', '.join(BEST)} first, in that order.",
        "The criterion",
        Below(1, "that of every model after it"),
        _ranking,
        "criteria and those three models",
    ),
]
STUDY = Study(NAME, 45, compute, present, CLAIMS)

"""Hyndman and Ullah (2007): the robust functional model on French males."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from harness.data.surface import Surface
from harness.evaluation.trials import Plan, Trial
from harness.models.forecast import Forecast
from harness.models.hu import HU, HUFit
from harness.notes import runs
from harness.report.outline import (
    Figure,
    Line,
    Panel,
    Section,
    Table,
    TableRow,
    beside_published,
    model_lines,
    our_row,
    series,
)
from harness.results.table import Results, Row
from harness.studies import cases, common, methods, published
from harness.studies.claims import MOST, Basis, Below, Case, Claim, HUNumbers, Near, Within
from harness.studies.methods import AGREES, Method
from harness.studies.protocol import Context, Study
from harness.timeseries.random_walk import random_walk
from harness.timeseries.splines import integrated_squares

NAME, ORIGINS, HORIZON = "hyndman-ullah-2007", range(1959, 2001), 20
YEARS, ORDER, HORIZONS_READ = (1899, 2001), 4, (1, 5, 10, 15, 20)
METHODS = [
    Method("HU", "hu", "r-hu", "hu:scores=arima-full"),
    Method("LC", "lc:adjust=deaths", "r-lc:adjust=deaths"),
    Method("LM", "lee-miller:since=none", "r-lc:adjust=e0:jump_off=observed"),
    Method("BMS", "bms", "r-bms:period=native"),
]
USUAL_LM = Method("LM from 1950", "lee-miller")
_ROW = Row(population="FRATNP", sex="male", model="hu")
_SOFTWARE = methods.software_evidence(
    "In 2006, R's forecast package chose an ARIMA model by trying every order for the least AIC. "
    "Today's searches one step at a time, by AICc. Our setting scores=arima-full does the former, "
    "with today's limit of five terms. R's demography package also integrates the squared errors "
    "over age, along a spline, where we otherwise sum them. That matters most a year ahead, where "
    "the errors are roughest."
)


@dataclass(frozen=True)
class WalkingScores:
    """The first score a random walk with drift and the others without, as Figure 6 suggests."""

    name: ClassVar[str] = "hu-walking-scores"

    def fit(self, surface: Surface) -> "_WalkingFit":
        return _WalkingFit(HU(order=ORDER).fit(surface))


@dataclass(frozen=True)
class _WalkingFit:
    usual: HUFit

    def forecast(self, horizon: int, level: float | None = None) -> Forecast:
        fit = self.usual
        series = np.where(fit.weights > 0, fit.scores.T, np.nan)
        ahead = [random_walk(each, k == 0).forecast(horizon)[0] for k, each in enumerate(series)]
        return Forecast(fit.surface, fit.centre[:, None] + fit.components @ ahead, None, level)


def compute(context: Context) -> Iterator[Row]:
    fit = HU(order=ORDER).fit(context.population("FRATNP", "male", YEARS, (0, 110)))
    france = context.population("FRATNP", "male", YEARS, (0, 100))
    yield from _shares(fit)
    yield from _outlying_years(fit)
    yield from _parts(fit)
    named = [(m.name, context.model(spec)) for m in [*METHODS, USUAL_LM] for spec in m.specs]
    named.append(("HU", WalkingScores()))
    trials = context.run(NAME, [Plan(france, model, ORIGINS, HORIZON) for _, model in named])
    for (name, _), trial in zip(named, trials):
        paper = published.read(NAME).where(table="figure-7", model=name)
        table = "sensitivity" if trial.model == WalkingScores.name else "figure-7"
        for row in [*common.mise_rows(table, trial, ORIGINS[0]), *_integrals(table, trial)]:
            yield row.but(published=paper.one(horizon=row.horizon).published)


def _integrals(table: str, trial: Trial) -> Iterator[Row]:
    """At the horizons that were read. A cell with no death counts as no error, as in the sum."""
    for horizon in HORIZONS_READ:
        errors = trial.errors[:, :, horizon - 1]
        scored = np.nan_to_num(errors[~np.isnan(errors).all(axis=1)])
        row = Row(table=table, origin=ORIGINS[0], horizon=horizon, metric="integral")
        yield trial.row(row, float(integrated_squares(scored.T).mean()) if scored.size else np.nan)


def _shares(fit: HUFit) -> Iterator[Row]:
    """Of the variance of the smoothed curves in the years that are not outlying."""
    kept = fit.weights > 0
    shares = fit.scores[kept].var(axis=0) / fit.smoothed[:, kept].var(axis=1).sum()
    for k, share in enumerate(shares.tolist(), 1):
        theirs = published.read(NAME).one(metric=f"variance_percent_{k}")
        yield theirs.but(table="variance", model="hu", value=100 * share)


def _outlying_years(fit: HUFit) -> Iterator[Row]:
    """1 or 0 for each year that either side set aside, with the year in `origin`."""
    paper = published.read(NAME).rows
    theirs = {int(row.published) for row in paper if row.metric.startswith("outlying_year")}
    ours = set(fit.outlying_years.tolist())
    for year in sorted(ours | theirs):
        row = _ROW.but(table="outliers", origin=year, metric="outlying")
        yield row.but(value=float(year in ours), published=float(year in theirs))


def _parts(fit: HUFit) -> Iterator[Row]:
    template = _ROW.but(table="components")
    curves = {"centre": fit.centre} | {
        f"component_{k}": c for k, c in enumerate(fit.components.T, 1)
    }
    for metric, curve in curves.items():
        for age, value in zip(fit.surface.ages.tolist(), curve.tolist()):
            yield template.but(age=age, metric=metric, value=value)
    for k, scores in enumerate(fit.scores.T, 1):
        for year, value in zip(fit.surface.years.tolist(), scores.tolist()):
            yield template.but(origin=year, metric=f"score_{k}", value=value)


def present(results: Results) -> Section:
    return Section(
        NAME,
        "Hyndman and Ullah's own example",
        "Hyndman and Ullah (2007), Robust forecasting of mortality and fertility rates: a "
        "functional data approach, Computational Statistics & Data Analysis 51, 4942-4956.",
        [_SOFTWARE],
        [_fit_table(results), *_fit_figures(results), *_backtest(results), _sensitivity(results)],
        [
            "The data are for French males in 1899-2001, and are fitted with four robust "
            "components. The fit has single ages to 110, as in the authors' script; with ages to "
            "100 fewer war years are outlying.",
            "The paper does not say what its percentages of the variation are taken of. Ours are "
            "of the variance of the smoothed curves in the years that are not outlying. The "
            "centre, components and scores are computed in Python, and harness validate checks "
            "them against R's. A component's sign is arbitrary.",
            "The backtest fits from 1899 to each origin from 1959 to 2000. The published errors "
            "were read off Figure 7, where BMS at 20 years is off the scale. They are labelled "
            "MSE, but are of the size of a sum over ages, so we set our MISE beside them.",
            "The paper gives neither the backtest's ages nor where Lee-Miller starts. We take ages "
            "0-100, and 1899 like the other methods. We tried 1946 and Lee and Miller's own 1950 "
            "too: 1899 is the nearest to the figure, and 1950 stands beside it.",
            "The rule in the table of settings tried was the best of six tried with Figure 7 in "
            "view. We also tried full searches with p and q up to 2 and up to 3, with one "
            "difference forced, and with roots near the unit circle allowed.",
            "R's BMS is fitted to the period that the native search chose, since its own search "
            "would take hours.",
        ],
    )


def _years(results: Results, column: str) -> list[int]:
    return [row.origin or 0 for row in results.where(table="outliers").rows if getattr(row, column)]


def _fit_table(results: Results) -> Table:
    shares = beside_published([], "Variance (%)", results.where(table="variance").rows, ".1f")
    years = [
        TableRow(["Outlying years, published"], "published", runs(_years(results, "published"))),
        TableRow(["hu"], span=runs(_years(results, "value")) or "none"),
    ]
    header = ["Component", *map(str, range(1, ORDER + 1))]
    return Table("fit", "The fit to 1899-2001.", header, [shares, years])


def _fit_figures(results: Results) -> list[Figure]:
    parts, outlying = results.where(table="components"), _years(results, "value")

    def line(metric: str, x: str) -> Line:
        return series("", parts.where(metric=metric), x)._replace(model="hu")

    curves, scores = [Panel("Centre", "Age", "Log death rate", [line("centre", "age")])], []
    for k in range(1, ORDER + 1):
        curves.append(Panel(f"Component {k}", "Age", "Loading", [line(f"component_{k}", "age")]))
        aside = [parts.value(metric=f"score_{k}", origin=year) for year in outlying]
        lines = [line(f"score_{k}", "origin"), Line("outlying year", outlying, aside, "", "points")]
        scores.append(Panel(f"Component {k}", "Year", "Score", lines))
    return [
        Figure("components", "The centre and the components.", curves),
        Figure("scores", "The components' scores.", scores, 2),
    ]


def _read(results: Results, model: str, metric: str) -> list[Row]:
    return [results.one(model=model, metric=metric, horizon=each) for each in HORIZONS_READ]


def _backtest(results: Results) -> tuple[Table, Figure]:
    errors = results.where(table="figure-7", metric="mise")
    groups, lines = [], []
    for method in METHODS:
        native, in_r = (_read(results, spec, "mise") for spec in (method.native, method.through_r))
        spec = method.as_run or method.native
        as_run = our_row(
            [], _read(results, spec, "integral"), name=f"{spec}, {Basis.SOFTWARE.value}"
        )
        paper, ours, *_ = beside_published([], method.name, native)
        groups.append([paper, ours, our_row([], in_r), as_run])
        theirs = [row.published for row in native]
        lines += model_lines(errors.where(model=method.native), "horizon")
        lines.append(
            Line(f"{method.name}, published", HORIZONS_READ, theirs, method.native, "dotted")
        )
    usual = _read(results, USUAL_LM.native, "mise")
    groups.append([our_row([], usual, name=f"{USUAL_LM.native}, from 1950")])
    header = ["Horizon", *map(str, HORIZONS_READ)]
    panel = Panel("", "Horizon (years)", "MISE", lines, log_y=True)
    return (
        Table("figure-7-values", "The errors of Figure 7.", header, groups),
        Figure("figure-7", "Figure 7. Forecast error by horizon.", [panel], 1),
    )


def _sensitivity(results: Results) -> Table:
    summed, integrated = (_read(results, WalkingScores.name, m) for m in ("mise", "integral"))
    lines = [
        beside_published([], "HU", summed)[0],
        our_row([], summed, name="Drift for score 1, plain random walks for the rest"),
        our_row([], integrated, name="The same, integrated over age"),
    ]
    return Table("sensitivity", methods.TRIED, ["Horizon", *map(str, HORIZONS_READ)], [lines])


def _with_walking_scores(results: Results) -> str:
    rows = _read(results, WalkingScores.name, "mise")
    agreeing = sum(map(AGREES.holds, cases.published(rows)))
    return (
        "With the scores as random walks, a rule chosen with the figure in view, "
        f"{agreeing} of {len(rows)} agree."
    )


def _outlier_cases(results: Results) -> Iterator[Case]:
    for row in results.where(table="outliers").rows:
        who = "the paper sets aside and we do not" if row.published else "we alone set aside"
        name = f"{row.origin}, which {who}"
        yield Case(name, row.value, row.published, countries=(row.population,), says_all=True)


def _error_cases(chosen: Sequence[Method]) -> Callable[[Results], Iterator[Case]]:
    as_run = [method._replace(as_run=method.as_run or method.native) for method in chosen]

    def compared(results: Results) -> Iterator[Case]:
        yield from methods.agreement(results, chosen, "mise", methods.SIDES)
        yield from methods.agreement(results, as_run, "integral", [methods.AS_RUN])

    return compared


def _hu_against_rivals(results: Results) -> Iterator[Case]:
    errors = results.where(table="figure-7", metric="mise")
    for rival in [*METHODS[1:], USUAL_LM]:
        yield from cases.against(errors, METHODS[0].native, rival.native)


CLAIMS = [
    Claim(
        "The components explain 95.6, 2.0, 1.1 and 0.5% of the variation.",
        "The percentage",
        Near(1, "the published"),
        lambda results: cases.components(results.where(table="variance").rows),
        "components",
        hu=HUNumbers("Percentages of the variance", "fit"),
    ),
    Claim(
        "The outlying years are 1914-19, 1940-45 and 1960.",
        "Whether a year is outlying",
        Near(0, "as published"),
        _outlier_cases,
        "years that either side sets aside",
        hu=HUNumbers("Outlying years", "fit"),
    ),
    Claim(
        "Figure 7: the errors of HU.",
        "The MISE",
        Within(0.1, "that read off the figure"),
        _error_cases(METHODS[:1]),
        "horizons read",
        remark=_with_walking_scores,
        hu=HUNumbers("Errors of Figure 7", "figure-7-values"),
    ),
    Claim(
        "Figure 7: the errors of LC, LM and BMS.",
        "The MISE",
        Within(0.1, "that read off the figure"),
        _error_cases(METHODS[1:]),
        "methods and horizons read",
    ),
    Claim(
        "Its forecasts are better than those of Lee-Carter and its variants.",
        "HU's MISE",
        Below(1, "the rival's"),
        _hu_against_rivals,
        "horizons",
        MOST,
        "rival",
    ),
]
STUDY = Study(NAME, 10, compute, present, CLAIMS)

"""The MathWorks worked example: Lee-Carter with an ARIMA(1,2,0) index, on US data."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.forecast import normal_quantile
from harness.models.lee_carter import LeeCarter, LeeCarterFit
from harness.report.outline import (
    Figure,
    Line,
    Panel,
    Section,
    Table,
    TableRow,
    beside_published,
    series,
)
from harness.results.table import Results, Row, number
from harness.studies import cases
from harness.studies.claims import Above, Below, Case, Claim, Near
from harness.studies.protocol import Context, Study
from harness.timeseries import arima

# Value, standard error, t statistic and p-value.
PUBLISHED_ARIMA = {
    "constant": [0.04163, 0.16439, 0.25323, 0.80009],
    "ar": [-0.71182, 0.19871, -3.5822, 0.00034065],
    "variance": [0.53307, 0.19135, 2.7858, 0.0053396],
}
# Whether each test rejects at 5% with 0, 1 and 2 lags, for k and its two differences.
PUBLISHED_TESTS = {
    "adf": [[0, 0, 0], [1, 0, 0], [1, 1, 1]],
    "kpss": [[1, 1, 1], [1, 1, 0], [0, 0, 0]],
}
ESTIMATES = ("", "_se", "_t", "_p")
SERIES = {"k": "k", "k_diff": "Δk", "k_diff2": "Δ²k"}
AGE_GROUPS = (0, 1, 5, 15, 25, 35, 55, 75, 100)
ORIGIN, LAGS, ORDER = 2019, 9, arima.Order(1, 2, 0, True)
_ROW = Row(population="USA", sex="total", model="lc")


def compute(context: Context) -> Iterator[Row]:
    """`origin` holds the year of a value, and `horizon` its lag."""
    usa = context.population("USA", "total", (1997, 2020), (0, 99))
    # The example models probabilities of death, so they take the place of the rates.
    q = Surface(usa.ages, usa.years, -np.expm1(-np.exp(usa.log_rates)))
    fit = LeeCarter().fit(q.select(years=(1997, ORIGIN)))
    years = fit.surface.years
    for low, high in zip(AGE_GROUPS, AGE_GROUPS[1:]):
        template = _ROW.but(table="data", model="", age=low, metric="q_percent")
        yield from _rows(template, "origin", q.years, 100 * q.rates[low:high].mean(axis=0))
    parameters = _ROW.but(table="parameters")
    yield from _rows(parameters.but(metric="a"), "age", q.ages, fit.a)
    yield from _rows(parameters.but(metric="b"), "age", q.ages, fit.b)
    centred = fit.surface.log_rates - fit.a[:, None]
    explained = 1 - np.sum((centred - np.outer(fit.b, fit.k)) ** 2) / np.sum(centred**2)
    yield parameters.but(metric="variance_explained", value=float(explained))
    for d, name in enumerate(SERIES):
        yield from _rows(parameters.but(metric=name), "origin", years[d:], np.diff(fit.k, d))
        yield from _unit_root_tests(d, name, np.diff(fit.k, d))
    yield from _correlogram("correlogram", np.diff(fit.k, 2))
    index = arima.fit(fit.k, ORDER)
    yield from _estimates(index)
    yield from _diagnostics(index, fit)
    yield from _projection(index, fit, q.log_rates[:, -1])


def _rows(template: Row, column: str, labels: Any, values: Floats) -> Iterator[Row]:
    for label, value in zip(labels, values):
        yield template.but(**{column: int(label)}, value=float(value))


def _unit_root_tests(d: int, name: str, values: Floats) -> Iterator[Row]:
    from statsmodels.tools.sm_exceptions import InterpolationWarning
    from statsmodels.tsa.stattools import adfuller, kpss

    for lag in range(3):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InterpolationWarning)  # KPSS p-values beyond its table
            tests = {
                "adf": _statistic_and_p(adfuller, values, lag, "n" if d else "ct", autolag=None),
                "kpss": _statistic_and_p(kpss, values, "ct", lag),
            }
        for test, (statistic, p_value) in tests.items():
            row = _ROW.but(table="unit-roots", horizon=lag)
            yield row.but(metric=f"{test}_{name}", value=float(statistic))
            published = float(PUBLISHED_TESTS[test][d][lag])
            yield row.but(
                metric=f"{test}_{name}_rejects", value=float(p_value < 0.05), published=published
            )


def _statistic_and_p(test: Callable[..., Any], *arguments: Any, **named: Any) -> list[float]:
    """statsmodels is moving from tuples to objects, and warns unless it is told which to give."""
    if "result_object" in inspect.signature(test).parameters:
        named["result_object"] = True
    result = test(*arguments, **named)
    return list(result[:2]) if isinstance(result, tuple) else [result.statistic, result.pvalue]


def _correlogram(table: str, values: Floats) -> Iterator[Row]:
    from statsmodels.tsa.stattools import acf, pacf

    template, lags = _ROW.but(table=table), range(1, LAGS + 1)
    yield from _rows(template.but(metric="acf"), "horizon", lags, acf(values, nlags=LAGS)[1:])
    yield from _rows(template.but(metric="pacf"), "horizon", lags, pacf(values, LAGS, "ywm")[1:])
    yield template.but(metric="bound", value=2 / math.sqrt(values.size))


def _estimates(index: arima.Arima) -> Iterator[Row]:
    """The example's constant is our mean times (1 - AR)."""
    ar = float(index.ar[0])
    values = [index.mean * (1 - ar), ar, index.variance]
    jacobian = np.array([[-index.mean, 1 - ar, 0], [1, 0, 0], [0, 0, 1]])
    errors = np.sqrt(np.diag(jacobian @ arima.estimate_covariance(index) @ jacobian.T))
    for (name, published), value, error in zip(PUBLISHED_ARIMA.items(), values, errors):
        ours = [value, error, value / error, 2 * NormalDist().cdf(-abs(value / error))]
        for suffix, each, theirs in zip(ESTIMATES, ours, published):
            yield _ROW.but(table="arima", metric=name + suffix, value=float(each), published=theirs)


def _diagnostics(index: arima.Arima, fit: LeeCarterFit) -> Iterator[Row]:
    from scipy.stats import shapiro
    from statsmodels.stats.diagnostic import acorr_ljungbox

    residuals, years = index.residuals()[2:], fit.surface.years[2:]
    template = _ROW.but(table="residuals")
    yield from _rows(template.but(metric="fitted"), "origin", years, fit.k[2:] - residuals)
    yield from _rows(template.but(metric="residual"), "origin", years, residuals)
    standardised = residuals / math.sqrt(index.variance)
    yield from _rows(template.but(metric="standardised"), "origin", years, standardised)
    yield from _correlogram("residuals", residuals)
    ljung_box = acorr_ljungbox(residuals, [LAGS], model_df=1)["lb_pvalue"].iloc[0]
    yield template.but(metric="ljung_box_p", value=float(ljung_box))
    yield template.but(metric="shapiro_p", value=float(shapiro(residuals)[1]))


def _projection(index: arima.Arima, fit: LeeCarterFit, observed: Floats) -> Iterator[Row]:
    template = _ROW.but(table="projection", origin=ORIGIN, horizon=1)
    forecast = float(index.forecast(1)[0][0])
    margin = normal_quantile(95) * math.sqrt(index.variance)
    actual = float((observed - fit.a) @ fit.b / (fit.b @ fit.b))
    values = {"forecast": forecast, "lower": forecast - margin, "upper": forecast + margin}
    for name, value in {**values, "observed": actual}.items():
        yield template.but(metric=f"k_{name}", value=value)
    curves = {
        "observed": observed,
        "forecast": fit.a + fit.b * forecast,
        "projected": fit.a + fit.b * actual,
    }
    for name, curve in curves.items():
        row = template.but(metric=f"q_percent_{name}")
        yield from _rows(row, "age", range(20, 66), 100 * np.exp(curve[20:66]))


def present(results: Results) -> Section:
    return Section(
        STUDY.name,
        "Lee-Carter with an ARIMA index in the United States",
        "MathWorks, Forecast mortality trends using Lee-Carter model (documentation example).",
        [],
        [*_model_figures(results), *_tables(results), *_fit_figures(results)],
        [
            "The example's CDC life tables are not public. We use the HMD's rates for both sexes, "
            "as q = 1 − exp(−m), ages 0-99, fitted to 1997-2019.",
            "As in the example, ADF has a constant and trend for k and neither for its "
            "differences, and KPSS allows a trend throughout. Tests and correlograms are "
            "statsmodels'.",
            "Our ARIMA likelihood is exact, and standard errors come from its curvature. The "
            "example does not say how it obtains either. Normality is judged by the Shapiro-Wilk "
            "test.",
        ],
    )


def _estimates_in_errors(results: Results) -> Iterator[Case]:
    for name in PUBLISHED_ARIMA:
        row, error = results.one(metric=name), results.one(metric=f"{name}_se").published
        yield Case(name, abs(row.value - row.published) / error, countries=("USA",))


def _decisions(results: Results) -> Iterator[Case]:
    rows = [row for row in results.where(table="unit-roots").rows if not math.isnan(row.published)]
    return cases.published(rows)


def _correlations(table: str, metric: str, lags: range) -> Callable[[Results], Iterator[Case]]:
    def sizes(results: Results) -> Iterator[Case]:
        bound = results.value(table=table, metric="bound")
        for lag in lags:
            size = abs(results.value(table=table, metric=metric, horizon=lag))
            yield Case(f"lag {lag}", size, bound, countries=("USA",))

    return sizes


def _residual_tests(results: Results) -> Iterator[Case]:
    for test, metric in (("Ljung-Box", "ljung_box_p"), ("Shapiro-Wilk", "shapiro_p")):
        yield Case(test, results.value(metric=metric), countries=("USA",))


def _outlier(results: Results) -> Iterator[Case]:
    observed, upper = (results.value(metric=f"k_{name}") for name in ("observed", "upper"))
    yield Case("2020", observed, upper, countries=("USA",))


def _tables(results: Results) -> list[Table]:
    tests = []
    for test in PUBLISHED_TESTS:
        cells = [(f"{test}_{name}", lag) for name in SERIES for lag in range(3)]
        decisions = [results.one(metric=f"{metric}_rejects", horizon=lag) for metric, lag in cells]
        statistics = [results.value(table="unit-roots", metric=m, horizon=lag) for m, lag in cells]
        answers = [
            ["yes" if getattr(row, c) else "no" for row in decisions]
            for c in ("published", "value")
        ]
        tests.append(
            [
                TableRow([test.upper(), "rejects, published", *answers[0]], "published"),
                TableRow(["", "rejects, ours", *answers[1]]),
                TableRow(["", "statistic", *map(number, statistics)], "difference"),
            ]
        )
    header = ["Test", "", *(f"{name}, {lag}" for name in SERIES.values() for lag in range(3))]
    estimates = [
        beside_published(
            [], title, [results.one(metric=name + s) for s in ESTIMATES], ".4f", "ours"
        )
        for name, title in zip(PUBLISHED_ARIMA, ("Constant", "AR(1)", "Variance"))
    ]
    columns = ["", "Value", "Standard error", "t statistic", "p-value"]
    return [
        Table(
            "unit-roots",
            "Tests at 5% on k and its differences, with 0, 1 and 2 lags.",
            header,
            tests,
            2,
        ),
        Table("arima", "ARIMA(1,2,0) for the index.", columns, estimates),
    ]


def _line(results: Results, label: str, x: str, model: str = "lc", **wanted: Any) -> Line:
    return series(label, results.where(**wanted), x)._replace(model=model)


def _correlogram_panels(results: Results, table: str) -> list[Panel]:
    bound = results.value(table=table, metric="bound")
    band = Line(
        "two standard errors", [0.5, LAGS + 0.5], [-bound] * 2, style="band", upper=[bound] * 2
    )
    bars = {m: _line(results, "", "horizon", table=table, metric=m) for m in ("acf", "pacf")}
    return [
        Panel(m.upper(), "Lag", "Correlation", [band, bar._replace(style="bars")])
        for m, bar in bars.items()
    ]


def _model_figures(results: Results) -> list[Figure]:
    groups = {"under 1": 0, "25-34": 25}
    by_year = [
        _line(results, name, "origin", "", table="data", age=age) for name, age in groups.items()
    ]
    by_age = [
        _line(results, str(year), "age", "", table="data", origin=year) for year in (1997, 2020)
    ]
    data = [
        Panel("By year", "Year", "Probability of death (%)", by_year),
        Panel(
            "By age group", "First age of the group", "Probability of death (%)", by_age, log_y=True
        ),
    ]
    index = [
        Panel(n, "Year", n, [_line(results, "", "origin", metric=m)]) for m, n in SERIES.items()
    ]
    ages = [Panel(name, "Age", name, [_line(results, "", "age", metric=name)]) for name in "ab"]
    explained = results.value(metric="variance_explained")
    return [
        Figure("data", "US mortality, 1997-2020.", data, 2),
        Figure(
            "parameters",
            f"The parameters a, b and k. They explain {explained:.0%} of the variance.",
            ages + index[:1],
        ),
        Figure("differences", "The index and its differences.", index),
        Figure(
            "correlogram", "Correlograms of Δ²k.", _correlogram_panels(results, "correlogram"), 2
        ),
    ]


def _fit_figures(results: Results) -> list[Figure]:
    k = _line(results, "k", "origin", "", metric="k")._replace(style="points")
    fitted = [
        Panel("Fit", "Year", "k", [k, _line(results, "one-step fit", "origin", metric="fitted")]),
        Panel("Residuals", "Year", "Residual", [_line(results, "", "origin", metric="residual")]),
    ]
    standardised = _line(results, "", "origin", metric="standardised")
    count = len(standardised.y)
    normal = [NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)]
    quantiles = [
        Line("", normal, sorted(standardised.y), "lc", "points"),
        Line("", normal, normal, style="dotted"),
    ]
    diagnostics = [
        Panel("Standardised residuals", "Year", "Standard deviations", [standardised]),
        Panel("Normal quantile plot", "Normal quantile", "Standardised residual", quantiles),
        *_correlogram_panels(results, "residuals"),
    ]
    ahead = {
        n: [k.y[-1], results.value(metric=f"k_{n}")]
        for n in ("forecast", "lower", "upper", "observed")
    }
    years = [ORIGIN, ORIGIN + 1]
    index = [
        Line("observed", [*k.x, ORIGIN + 1], [*k.y, ahead["observed"][1]], style="points"),
        Line("95% interval", years, ahead["lower"], "lc", "band", ahead["upper"]),
        Line("forecast", years, ahead["forecast"], "lc"),
    ]
    profile = [
        _line(results, "observed", "age", "", metric="q_percent_observed")._replace(style="points"),
        _line(results, "forecast", "age", metric="q_percent_forecast"),
        _line(results, "from 2020's own k", "age", metric="q_percent_projected")._replace(
            style="dotted"
        ),
    ]
    projection = [
        Panel("The index", "Year", "k", index),
        Panel("2020 by age", "Age", "Probability of death (%)", profile, log_y=True),
    ]
    return [
        Figure("fit", "The ARIMA fit.", fitted, 2),
        Figure("diagnostics", "Residual diagnostics.", diagnostics, 2),
        Figure("projection", "The forecast for 2020, and what happened.", projection, 2),
    ]


CLAIMS = [
    Claim(
        "The ARIMA(1,2,0) estimates.",
        "The distance from the published value, in its standard errors,",
        Below(1),
        _estimates_in_errors,
        "estimates",
    ),
    Claim(
        "The ADF and KPSS decisions that lead to two differences.",
        "The decision at 5%",
        Near(0, "the published"),
        _decisions,
        "tests",
    ),
    Claim(
        "The first partial autocorrelation of Δ²k is significant.",
        "Its size",
        Above(1, "two standard errors"),
        _correlations("correlogram", "pacf", range(1, 2)),
    ),
    Claim(
        "Its later partial autocorrelations are not significant.",
        "Their size",
        Below(1, "two standard errors"),
        _correlations("correlogram", "pacf", range(2, LAGS + 1)),
        f"lags from 2 to {LAGS}",
    ),
    Claim(
        "The residuals have no significant autocorrelation.",
        "Its size",
        Below(1, "two standard errors"),
        _correlations("residuals", "acf", range(1, LAGS + 1)),
        f"lags to {LAGS}",
    ),
    Claim(
        "The residuals look like normal white noise.",
        "The p-value",
        Above(0.05),
        _residual_tests,
        "of the Ljung-Box and Shapiro-Wilk tests",
    ),
    Claim(
        "2020 is an outlier.",
        "Its k",
        Above(1, "the upper end of the 95% forecast interval"),
        _outlier,
    ),
]
STUDY = Study("lc-us", 100, compute, present, CLAIMS)

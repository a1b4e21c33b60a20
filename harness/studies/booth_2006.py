"""Booth, Hyndman, Tickle and de Jong (2006): five methods in ten countries, 15 years ahead."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.evaluation.trials import Plan
from harness.models.base import Model, label
from harness.models.hu import HU
from harness.models.lee_carter import LeeCarter
from harness.report.outline import Finding, Section, Table, TableRow
from harness.results.table import OK, Results, Row, number
from harness.studies import methods, published, scoring
from harness.studies.booth_trends import VariedHU
from harness.studies.claims import NEARLY_ALL, Above, Case, Claim, HUNumbers
from harness.studies.countries import NAMES
from harness.studies.methods import AGREES, SIDES, Column, Method
from harness.studies.protocol import Context, Study
from harness.studies.scoring import Request

NAME, ORIGIN, HORIZON, LAST_AGE = "booth-2006", 1985, 15, 95
COUNTRIES = "AUS CAN DNK GBRTENW FIN FRATNP ITA NOR SWE CHE".split()
SEXES = ("male", "female")
_HU = "hu:variant=classical:order=6:scores=damped:since=1950"
_HOLT = _HU.replace("damped", "holt")
METHODS = [
    Method("LC", "lc:adjust=deaths", "r-lc:adjust=deaths"),
    Method("LM", "lee-miller", "r-lc:adjust=e0:jump_off=observed:since=1950"),
    Method("BMS", "lc:adjust=poisson", "r-lc:adjust=poisson"),
    Method("HU", _HU, f"r-{_HU}", _HOLT, f"r-{_HOLT}"),
    Method("DJT"),
]
TABLES = {
    "table-2": ("me", "Table 2. Mean error of log rates, forecast less actual."),
    "table-3": ("mae", "Table 3. Mean absolute error of log rates."),
    "table-4": ("life_expectancy_me", "Table 4. Mean error of life expectancy at birth."),
    "table-5": ("life_expectancy_mae", "Table 5. Mean absolute error of life expectancy at birth."),
}
COLUMNS = [
    Column("mae", "MAE of log rates", ".3f", counted=True),
    Column("life_expectancy_mae", "MAE of e0", ".2f", counted=True),
    Column("life_expectancy_me", "Mean error of e0", ".2f"),
]
# Tables 6 and 7 cross these. A period is that of the method named.
PERIODS = {"long": "LC", "1950": "LM", "short": "BMS"}
ADJUSTMENTS: dict[str, Any] = {"none": "none", "Dt": "deaths", "e0": "e0", "Dxt": "poisson"}
JUMP_OFFS: dict[str, Any] = {"fitted": "fitted", "actual": "observed"}
CROSSED = {"table-6": "mae", "table-7": "life_expectancy_mae"}

_SOFTWARE = methods.software_evidence(
    "The paper is older than ets, today's function for exponential smoothing in R's forecast "
    "package. That package then had the function pegels, which it dropped in July 2006 and of "
    "which we found no copy. A close relative survives as pegelsna in R's ftsa package. It fits a "
    "damped Holt's method as an ARIMA(1,1,2), within bounds that keep the trend slow to change. "
    "Our setting scores=holt does the same, with the same bounds, so it is the nearest relative "
    "of the paper's software and not the software itself. R's search stops short of the "
    "likelihood's maximum, which is why its rows differ from the native ones."
)


class Variation(NamedTuple):
    title: str
    model: Model
    last_age: int = LAST_AGE

    @property
    def label(self) -> str:
        pooled = f" to {self.last_age}+" * (self.last_age != LAST_AGE)
        return label(self.model) + pooled


def _hu(scores: Any = "damped", smooth: bool = True) -> HU:
    return HU("classical", 6, scores, since=1950, smooth=smooth)


KEPT_TREND = Variation("Both of these", VariedHU(most_phi=1.0, start="line"))
DRIFTING = Variation("Random walks with drift", VariedHU("drift"))
YOUNGER = Variation("Open age 89", _hu(), 89)
VARIATIONS = [
    Variation("Damping up to 1, not 0.98", VariedHU(most_phi=1.0)),
    Variation("Trend started on the series' line", VariedHU(start="line")),
    KEPT_TREND,
    DRIFTING,
    Variation("Trend chosen by AICc", _hu("ets")),
    Variation("ARIMA scores", _hu("arima")),
    Variation("No smoothing", _hu(smooth=False)),
    YOUNGER,
    Variation("Open age 100", _hu(), 100),
    Variation("Observed jump-off", VariedHU(jump_off="observed")),
]


def compute(context: Context) -> Iterator[Row]:
    requests: list[Request] = []
    for code, sex in itertools.product(COUNTRIES, SEXES):
        requests += _requests(context, code, sex)
    rows = list(scoring.scored(context, NAME, requests, scoring.errors(sign=1)))
    yield from rows
    yield from _crossed_means(Results(rows))


def _requests(context: Context, code: str, sex: str) -> Iterator[Request]:
    paper = published.read(NAME).where(population=code, sex=sex)
    template = Row(population=code, sex=sex, origin=ORIGIN)

    def plan(model: Model, method: str, last_age: int = LAST_AGE) -> Plan | NoDataError:
        start = int(paper.one(model=method, metric="start_year").published)
        data = scoring.country(context, code, sex, (1900, ORIGIN + HORIZON), last_age, pooled=True)
        if not isinstance(data := scoring.starting(data, start), Surface):
            return data
        return Plan(data.select(years=(start, None)), model, [ORIGIN], HORIZON)

    for method in METHODS:
        theirs = [paper.one(table=name, model=method.name).but(origin=ORIGIN) for name in TABLES]
        if not method.specs:
            yield Request(theirs, scoring.PUBLISHED_ONLY)
        for spec in method.specs:
            rows = [row.but(model=spec) for row in theirs]
            yield Request(rows, plan(context.model(spec), method.name))
    varied = [template.but(table="sensitivity", metric=column.metric) for column in COLUMNS]
    for each in VARIATIONS:
        rows = [row.but(model=each.label) for row in varied]
        yield Request(rows, plan(each.model, "HU", each.last_age))
    yield Request([row.but(model="bms") for row in varied], plan(context.model("bms"), "LC"))
    for period, adjustment, jump_off in itertools.product(PERIODS, ADJUSTMENTS, JUMP_OFFS):
        crossed = template.but(model=f"LC/{period}/{adjustment}/{jump_off}")
        rows = [crossed.but(table=name, metric=metric) for name, metric in CROSSED.items()]
        made = plan(LeeCarter(ADJUSTMENTS[adjustment], JUMP_OFFS[jump_off]), PERIODS[period])
        if isinstance(made, Plan):  # the other tables say which countries are missing
            yield Request(rows, made)


def _crossed_means(results: Results) -> Iterator[Row]:
    """The paper gives only means over all its countries, and no other is set against those."""
    for name in CROSSED:
        for theirs in published.read(NAME).where(table=name).rows:
            rows = results.where(table=name, model=theirs.model, status=OK).rows
            mean = theirs.but(population="", sex="", origin=ORIGIN)
            if len(rows) == len(COUNTRIES) * len(SEXES):
                yield mean.but(value=methods.mean(rows))
            else:
                yield mean.failing(NoDataError(f"it needs all {len(COUNTRIES)} countries"))


def present(results: Results) -> Section:
    main = _main(results)
    by_country = [
        methods.by_country(name, caption, results.where(table=name), METHODS, ".2f")
        for name, (_, caption) in TABLES.items()
    ]
    caption = "Errors over 1986-2000, in short."
    return Section(
        NAME,
        "Five Lee-Carter and Hyndman-Ullah methods in ten countries",
        "Booth, Hyndman, Tickle and de Jong (2006), Lee-Carter mortality forecasting: a "
        "multi-country comparison of variants and extensions, Demographic Research 15, 289-310.",
        [_SOFTWARE, *_diagnosis(results)],
        [
            methods.summary("summary", caption, methods.by_method(main, METHODS), COLUMNS),
            _sensitivity(results),
            _hu_by_country(results),
            *by_country,
            _crossed(results),
        ],
        [
            "Each sex is fitted separately, at ages 0-94 and 95+, from the paper's start years to "
            "1985. It is scored on 1986-2000. Cells with no deaths are not scored. The paper used "
            "the HMD's data of 2006, and does not give its life-table rules.",
            "BMS starts in the years that the paper chose from the training data. De "
            "Jong-Tickle (DJT) is shown as published only.",
            "HU has six classical components and a damped trend for each score, as the paper says. "
            "It gives no bounds on the damping and no starting values; ours are those of today's "
            "R, which fits the first level and slope and keeps the damping between 0.8 and 0.98.",
            "The table of settings tried changes one of HU's choices at a time. We also tried one "
            "to four components, bounds of 0.1 and 0.9 on the smoothing parameters, damping from "
            "0.01, 0.1 and 0.9, a trend started on the first ten years, parameters fitted three "
            "and eight steps ahead, and R's ets.na: some seventy settings in all. For Holt's "
            "method we also tried least squares in place of the likelihood, and wider bounds.",
        ],
    )


def _main(results: Results) -> Results:
    return Results(row for row in results.rows if row.table in TABLES)


def _varied(results: Results, model: str, method: Method) -> Results:
    paper = _main(results).where(model=method.native)
    return methods.beside(results.where(table="sensitivity", model=model), paper)


def _sensitivity(results: Results) -> Table:
    bms, hu = METHODS[2:4]
    groups = [
        {"HU as described": _main(results).where(model=hu.native)},
        {each.title: _varied(results, each.label, hu) for each in VARIATIONS},
        {"BMS, from its own start years": _varied(results, "bms", bms)},
    ]
    return methods.summary("sensitivity", methods.TRIED, groups, COLUMNS)


def _diagnosis(results: Results) -> Iterator[Finding]:
    hu = METHODS[3]
    parts = [_main(results).where(model=hu.native)]
    parts += [_varied(results, each.label, hu) for each in (KEPT_TREND, DRIFTING, YOUNGER)]
    biases = [part.where(metric="life_expectancy_me", status=OK).rows for part in parts]
    if not biases[0] or len(set(map(len, biases))) > 1:
        return

    def bias(rows: list[Row]) -> str:
        gap = math.sqrt(np.mean([(row.value - row.published) ** 2 for row in rows]))
        return f"{number(methods.mean(rows))} years (typically {gap:.2f} from the paper's)"

    usual, younger = (parts[i].where(metric="life_expectancy_mae", status=OK).rows for i in (0, 3))
    moved = sum(abs(b.value / a.value - 1) > AGREES.threshold for a, b in zip(usual, younger))
    yield Finding(
        "finding",
        "How HU's errors depend on the damping of its trend.",
        f"The published mean error of life expectancy is "
        f"{number(methods.mean(biases[0], of='published'))} years, and ours as described "
        f"{bias(biases[0])}. With damping allowed up to 1, and the trend started on the series' "
        f"line, it is {bias(biases[1])}; with undamped drift, {bias(biases[2])}. Merely pooling "
        f"from age 89 moves our MAE of it by over 10% in {moved} of {len(usual)}.",
    )


def _hu_by_country(results: Results) -> Table:
    shown = {"Damping to 1, from the line": KEPT_TREND, "Drift": DRIFTING, "89+": YOUNGER}
    errors, lines = results.where(metric="life_expectancy_mae"), []
    for row in errors.where(table="table-5", model=METHODS[3].native, status=OK).rows:
        varied = errors.where(table="sensitivity", population=row.population, sex=row.sex)
        values = [row.published, row.value, *(varied.value(model=v.label) for v in shown.values())]
        lines.append(TableRow([f"{NAMES[row.population]}, {row.sex}", *map(number, values)]))
    header = ["Country", "Published", "HU as described", *shown]
    caption = "The same for HU's MAE of life expectancy, country by country."
    return Table("sensitivity-by-country", caption, header, [lines])


def _crossed(results: Results) -> Table:
    groups = []
    for period in PERIODS:
        lines = []
        for adjustment, jump_off in itertools.product(ADJUSTMENTS, JUMP_OFFS):
            variant = results.where(model=f"LC/{period}/{adjustment}/{jump_off}")
            cells = [period, adjustment, jump_off]
            for name in CROSSED:
                rows = [r for r in variant.where(table=name, status=OK).rows if r.population]
                theirs = variant.one(table=name, population="").published
                cells += [number(methods.mean(rows), ".3f"), number(theirs, ".3f")]
            lines.append(TableRow([*cells, str(len({row.population for row in rows}))]))
        groups.append(lines)
    header = ["Period", "Adjustment", "Jump-off", "MAE of log rates", "published", "MAE of e0"]
    return Table(
        "tables-6-7",
        "Tables 6 and 7. Lee-Carter by fitting period, adjustment and jump-off; native.",
        [*header, "published", "Our countries"],
        groups,
        labels=3,
        note=f"The published means are over all {len(COUNTRIES)} countries. Ours over fewer can "
        "agree with them in pattern only.",
    )


def _agreement(table: str, chosen: Sequence[Method]) -> Callable[[Results], Iterator[Case]]:
    return lambda results: methods.agreement(results.where(table=table), chosen, TABLES[table][0])


def _against_lee_carter(results: Results) -> Iterator[Case]:
    for side, sex in itertools.product(SIDES, SEXES):
        means = methods.shared_means(results.where(table="table-3", sex=sex), METHODS, side)
        yield from methods.against_the_rest(means, "LC", f" for {sex}s")


def _expectancy_tests(results: Results) -> Iterator[Case]:
    """The F test for method in a two-way analysis of variance, method by country."""
    from scipy.special import fdtrc

    for side, sex in itertools.product(SIDES, SEXES):
        part = results.where(table="table-5", sex=sex)
        means = methods.shared_means(part, METHODS, side)
        if len(means) < len(METHODS) - 1 or len(means[0].countries) < 2:
            continue
        specs = [side.spec(method) for method in METHODS if method.specs]
        errors = np.array(
            [[part.value(model=s, population=c) for s in specs] for c in means[0].countries]
        )
        errors -= errors.mean(axis=1, keepdims=True)
        effects, (rows, columns) = errors.mean(axis=0), errors.shape
        ratio = (
            rows * (rows - 1) * np.sum(effects**2) / max(np.sum((errors - effects) ** 2), 1e-12)
        )
        p_value = float(fdtrc(columns - 1, (rows - 1) * (columns - 1), ratio))
        yield means[0]._replace(name=f"{sex}s", value=p_value)


def _numbers(statement: str, table: str, chosen: Sequence[Method], hu: str = "") -> Claim:
    unit = "countries and sexes" if len(chosen) == 1 else "methods, countries and sexes"
    claim = Claim(statement, "The MAE", AGREES, _agreement(table, chosen), unit, NEARLY_ALL)
    if not hu:
        return claim
    return claim._replace(hu=HUNumbers(hu, table), remark=partial(_mean_as_run, table))


def _mean_as_run(table: str, results: Results) -> str:
    rows = results.where(table=table, model=_HOLT, status=OK).rows
    ours, theirs = (methods.mean(rows, of=column) for column in ("value", "published"))
    return f"With Holt's method our mean over them all is {ours:.3g}, and the paper's {theirs:.3g}."


CLAIMS = [
    _numbers("Table 3: the log-rate errors of LC, LM and BMS.", "table-3", METHODS[:3]),
    _numbers("Table 3: the log-rate errors of HU.", "table-3", METHODS[3:4], "Errors of log rates"),
    _numbers("Table 5: the life-expectancy errors of LC, LM and BMS.", "table-5", METHODS[:3]),
    _numbers(
        "Table 5: the life-expectancy errors of HU.",
        "table-5",
        METHODS[3:4],
        "Errors of life expectancy",
    ),
    Claim(
        "Every variant forecasts log rates more accurately than the original Lee-Carter.",
        "LC's MAE, averaged over the countries,",
        Above(1, "the variant's"),
        _against_lee_carter,
        "variants and sexes",
    ),
    Claim(
        "For life expectancy the methods do not differ significantly.",
        "The p-value of method, in an analysis of the MAE by method and country,",
        Above(0.05),
        _expectancy_tests,
        "sexes",
    ),
]
STUDY = Study(NAME, 20, compute, present, CLAIMS, len(COUNTRIES))

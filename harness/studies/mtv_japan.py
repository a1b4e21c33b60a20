"""Yamamoto, Chigira and Yamamoto: MTV and Lee-Carter against individual ARIMA in Japan."""

import math
from collections.abc import Callable, Iterator

from harness.evaluation import scores
from harness.evaluation.trials import training
from harness.models.mtv import MTV
from harness.report.outline import Figure, Section, Table, TableRow, beside_published, our_row
from harness.results.table import Results, Row
from harness.studies import cases, common
from harness.studies.claims import NEARLY_ALL, Above, Below, Case, Claim, Near, Within
from harness.studies.protocol import Context, Study
from harness.timeseries.stationarity import detrend

SOURCE = (
    "Yamamoto, Chigira and Yamamoto, Evaluation of statistical methods for forecasting mortality: "
    "the Lee-Carter method and its alternative."
)
# Table 3: ratios for horizons 1-5, at the rank that the authors estimated.
PUBLISHED = {"mtv:rank=27": [1.04, 0.74, 0.73, 0.50, 0.25], "lc": [3.39, 4.08, 4.83, 3.27, 3.00]}
PUBLISHED_RANK = 27
ORIGIN, HORIZONS = 2004, range(1, 6)
BASELINES = {"table-3": "With its drift left to BIC", "with-drift": "With a drift at every age"}
AGES_SHOWN = (*range(0, 101, 10), 109)


def compute(context: Context) -> Iterator[Row]:
    japan = context.population("JPN", "male", (1947, 2009), (0, 109))
    adults = japan.select(ages=(30, 59))
    specs = ["arima", "arima:drift=always", *PUBLISHED, "mtv"]
    plans = [context.plan(adults, spec, [ORIGIN], len(HORIZONS)) for spec in specs]
    arima, drifting, *others = context.run(STUDY.name, plans)
    template = Row("", "table-3", "JPN", "male", origin=ORIGIN, metric="ratio")
    for trial in others:
        ratios = (scores.ise(trial) / scores.ise(arima))[0]
        published = PUBLISHED.get(trial.model, [math.nan] * len(HORIZONS))
        for horizon, ratio, theirs in zip(HORIZONS, ratios, published):
            yield trial.row(template.but(horizon=horizon, published=theirs), ratio)
    for trial in others[: len(PUBLISHED)]:
        for horizon, ratio in zip(HORIZONS, (scores.ise(trial) / scores.ise(drifting))[0]):
            yield trial.row(template.but(table="with-drift", horizon=horizon), ratio)
    rank = MTV().fit(training(adults, ORIGIN)).rank
    yield template.but(
        model="mtv", metric="rank", value=float(rank), published=float(PUBLISHED_RANK)
    )

    yield from common.observed_rows("figure-1", japan, AGES_SHOWN)
    residuals, _, slopes = detrend(japan.log_rates)
    explained = 1 - residuals.var(axis=1) / japan.log_rates.var(axis=1)
    for age, slope, share in zip(japan.ages.tolist(), slopes.tolist(), explained.tolist()):
        trend = Row("", "figure-1-trends", "JPN", "male", age=age)
        yield trend.but(metric="slope", value=slope)
        yield trend.but(metric="r_squared", value=share)


def present(results: Results) -> Section:
    table = results.where(table="table-3")
    ratios = {m: table.where(model=m, metric="ratio").rows for m in table.distinct("model")}
    rank = table.one(metric="rank")
    groups = [
        beside_published([], "ratio(MTV)", ratios["mtv:rank=27"]),
        beside_published([], "ratio(LC)", ratios["lc"]),
        [TableRow(["Estimated rank"], span=f"{rank.value:.0f}; published {rank.published:.0f}")],
    ]
    groups[0].append(our_row([], ratios["mtv"], name=f"mtv, at our rank of {rank.value:.0f}"))
    drifting = [our_row([], results.where(table="with-drift", model=m).rows) for m in PUBLISHED]
    data = common.by_age_panel("", results.where(table="figure-1"))
    return Section(
        STUDY.name,
        "MTV and Lee-Carter in Japan",
        SOURCE,
        [],
        [
            Table(
                "table-3",
                "Table 3. Trace MSE as a ratio to individual ARIMA; Japanese males aged 30-59.",
                ["Horizon", *map(str, HORIZONS)],
                groups,
            ),
            Table(
                "with-drift",
                "The same ratios when every age's ARIMA is made to have a drift.",
                ["Horizon", *map(str, HORIZONS)],
                [drifting],
            ),
            Figure(
                "figure-1",
                "Figure 1. Log death rates of Japanese males, every tenth age.",
                [data],
                1,
            ),
        ],
        [
            "The models are fitted to 1947-2004, and forecast 2005-2009. The paper used data "
            "downloaded in 2012, and the ratios are sensitive to revisions since.",
            "The paper gives no bounds for the ARIMA orders; we take the lowest BIC over p, q ≤ 2. "
            "Nor does it say whether each age's model has a drift. Table 3 lets BIC decide, as R's "
            "auto.arima does; we tried both ways, this is the nearer to the paper, and the other "
            "stands below it. The components have no constant.",
            "The rank is estimated by the bias-corrected KPSS test at 5%, from the largest "
            "component down. The paper gives neither level nor lag rule; the manual's page on MTV "
            "has ours.",
        ],
    )


def _ratios(results: Results) -> Iterator[Case]:
    for model in PUBLISHED:
        yield from cases.published(results.where(table="table-3", model=model).rows)


def _against_baselines(model: str, first_horizon: int) -> Callable[[Results], Iterator[Case]]:
    def ratios(results: Results) -> Iterator[Case]:
        for table, baseline in BASELINES.items():
            rows = results.where(table=table, model=model).rows
            yield from cases.values(rows[first_horizon - 1 :], baseline)

    return ratios


CLAIMS = [
    Claim(
        "Table 3: the ratios themselves.",
        "The ratio",
        Within(0.1, "the published"),
        _ratios,
        "horizons",
        apart="model",
    ),
    Claim(
        "MTV is substantially better than individual ARIMA from the second year on.",
        "The ratio of their errors",
        Below(0.8),
        _against_baselines("mtv:rank=27", 2),
        "horizons from 2 to 5",
        apart="baseline",
    ),
    Claim(
        "Lee-Carter is far worse than individual ARIMA, by a ratio of over 3.",
        "The ratio of their errors",
        Above(3),
        _against_baselines("lc", 1),
        "horizons",
        apart="baseline",
    ),
    Claim(
        f"The cointegration rank is {PUBLISHED_RANK}.",
        "Our estimate",
        Near(0, "the published"),
        lambda results: cases.published(results.where(metric="rank").rows),
    ),
    Claim(
        "Figure 1: every age has a downward trend.",
        "The slope of the least-squares line",
        Below(0),
        lambda results: cases.values(results.where(metric="slope").rows),
        "ages",
    ),
    Claim(
        "Figure 1: those trends are linear.",
        "The share of the variance that the line explains",
        Above(0.8),
        lambda results: cases.values(results.where(metric="r_squared").rows),
        "ages",
        NEARLY_ALL,
    ),
]
STUDY = Study("mtv-japan", 80, compute, present, CLAIMS)

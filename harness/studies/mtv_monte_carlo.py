"""Yamamoto, Chigira and Yamamoto: the Monte Carlo experiment on a cointegrated process."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import FitError
from harness.execution.runner import Job
from harness.models.arima import ARIMA
from harness.models.base import label
from harness.models.lee_carter import LeeCarter
from harness.models.mtv import MTV, principal_components
from harness.report.outline import (
    Figure,
    Finding,
    Line,
    Panel,
    Section,
    Table,
    TableRow,
    beside_published,
    model_lines,
)
from harness.results.table import Results, Row, number
from harness.studies import cases
from harness.studies.claims import Above, Below, Case, Claim, Within
from harness.studies.mtv_japan import SOURCE
from harness.studies.protocol import Context, Study
from harness.timeseries.stationarity import count_stochastic_trends, detrend, rejects_stationarity

SERIES, RANK = 30, 27
RANKS, HORIZONS = range(26, 31), (1, 2, 3, 4, 5, 10, 20, 30, 40, 50)
# Table 1: percent of replications by estimated rank, for each T.
PUBLISHED_RANKS = {
    "table-1a": {
        50: [1.6, 24.5, 48.7, 13.1, 12.1],
        100: [2.0, 57.3, 35.2, 2.7, 2.8],
        200: [0.9, 89.5, 9.1, 0.5, 0.0],
        500: [0.8, 93.8, 5.2, 0.2, 0.0],
    },
    "table-1b": {
        50: [2.5, 30.3, 53.4, 13.8, 0.0],
        100: [2.1, 59.1, 36.0, 2.8, 0.0],
        200: [0.9, 89.5, 9.1, 0.5, 0.0],
        500: [0.8, 93.8, 5.2, 0.2, 0.0],
    },
}
# Table 2: trace MSE ratios by horizon, for each T.
PUBLISHED_RATIOS = {
    50: {
        "mtv": [1.04, 0.99, 0.96, 0.96, 0.96, 0.98, 1.00, 1.02, 1.04, 1.05],
        "lc": [1.82, 1.32, 1.16, 1.11, 1.07, 1.03, 1.01, 1.01, 1.01, 1.01],
    },
    200: {
        "mtv": [0.92, 0.88, 0.86, 0.86, 0.87, 0.92, 0.96, 0.99, 1.00, 1.01],
        "lc": [4.15, 2.59, 2.08, 1.86, 1.70, 1.41, 1.24, 1.17, 1.14, 1.12],
    },
}
LENGTHS = (50, 100, 200, 500)
AR_ROOTS = (0.0, 0.5, 0.8, 1.0)
# The default first. The others were picked with Table 1 in view, so no verdict rests on them.
BOUNDARIES = (MTV.boundary, 2.0, 3.0, 3.5)
_BATCH, _BURN_IN = 10, 50


def simulate(random: np.random.Generator, length: int) -> Floats:
    """Equation (8), with parameters of our own.

    In a cosine basis over the series, the three smoothest directions are random walks and the
    other 27 (beta) are AR(1) with roots from 0.1 to 0.7, so alpha = -beta diag(1 - roots).
    """
    basis = np.cos(np.pi * np.outer(np.arange(SERIES) + 0.5, np.arange(SERIES)) / SERIES)
    beta = (basis / np.linalg.norm(basis, axis=0))[:, -RANK:]
    alpha = -beta * (1 - np.linspace(0.1, 0.7, RANK))
    mu = np.linspace(-1.5, -0.5, SERIES)
    path = mu + random.standard_normal((_BURN_IN + length, SERIES))
    transition = np.eye(SERIES) + alpha @ beta.T
    for t in range(1, len(path)):
        path[t] += transition @ path[t - 1]
    return path[_BURN_IN:].T


def _ranks(random: np.random.Generator, length: int) -> list[list[float]]:
    """For each boundary: the rank without and with the restriction, then the lone AR(1) tests."""
    components = principal_components(detrend(simulate(random, length))[0])[1]
    lone = random.standard_normal((_BURN_IN + length, len(AR_ROOTS)))
    for t in range(1, len(lone)):
        lone[t] += np.array(AR_ROOTS) * lone[t - 1]
    found: list[list[float]] = []
    for boundary in BOUNDARIES:
        trends = count_stochastic_trends(components, 0, boundary)
        restricted = trends or count_stochastic_trends(components, 1, boundary)
        rejected = [rejects_stationarity(series, boundary) for series in lone[_BURN_IN:].T]
        found.append([SERIES - trends, SERIES - restricted, *rejected])
    return found


def _errors(random: np.random.Generator, length: int) -> Floats:
    """Squared errors summed over the series: (arima, mtv, lc) x horizons."""
    # Scaled to pass for log rates, which changes no ratio.
    path = simulate(random, length + HORIZONS[-1]) / 100
    past = Surface(np.arange(SERIES), np.arange(length), np.exp(path[:, :length]))
    fits = [model.fit(past) for model in (ARIMA(drift="always"), MTV(), LeeCarter())]
    forecasts = np.array([fit.forecast(HORIZONS[-1], None).log_rates for fit in fits])
    return np.asarray(
        np.sum((forecasts - path[:, length:]) ** 2, axis=1)[:, np.array(HORIZONS) - 1]
    )


def _batch(replicate: Callable[..., Any], seed: int, length: int, first: int) -> dict[str, Any]:
    """Each replication has a seed of its own, so no result depends on how work is shared out."""
    randoms = (np.random.default_rng([seed, length, first + i]) for i in range(_BATCH))
    return {"values": np.array([replicate(random, length) for random in randoms], dtype=float)}


def _replicate(context: Context, replicate: Callable[..., Any], length: int, count: int) -> Floats:
    seed, firsts = context.manifest.seed, range(0, count, _BATCH)
    key = f"{STUDY.name} {replicate.__name__} {seed} {length}"
    jobs = (
        Job(partial(_batch, replicate, seed, length, first), f"{key} {first}") for first in firsts
    )
    title = f"{STUDY.name}: {replicate.__name__.lstrip('_')}, T = {length}"
    outcomes = list(context.runner.run(title, jobs, len(firsts)))
    finished = [outcome.values["values"] for outcome in outcomes if not outcome.error]
    if not finished:
        raise FitError(f"{title}: {outcomes[0].error}; run the command again")
    return np.concatenate(finished)


def compute(context: Context) -> Iterator[Row]:
    """`origin` holds T, the length of the sample."""
    for length in LENGTHS:
        every = _replicate(context, _ranks, length, 1000 if context.full else 200).swapaxes(0, 1)
        draws = every[0]
        for (table, published), ranks in zip(PUBLISHED_RANKS.items(), draws.T):
            template = Row(table=table, model="mtv", origin=length)
            yield from _percent(template.but(metric="rank_below_26"), ranks < RANKS[0])
            for rank, theirs in zip(RANKS, published[length]):
                yield from _percent(
                    template.but(metric=f"rank_{rank}", published=theirs), ranks == rank
                )
        for boundary, tried in zip(BOUNDARIES, every):
            template = Row(table="sensitivity", model=_with_boundary(boundary), origin=length)
            yield from _percent(template.but(metric=f"rank_{RANK}"), tried[:, 0] == RANK)
            for root, rejected in zip(AR_ROOTS, tried.T[2:]):
                yield from _percent(template.but(metric=f"rejected_ar_{root}"), rejected)
        yield Row(table="table-1a", origin=length, metric="replications", value=float(len(draws)))
    for length, ratios in PUBLISHED_RATIOS.items():
        arima, *others = _replicate(
            context, _errors, length, 1000 if context.full else 60
        ).swapaxes(0, 1)
        for (model, published_ratios), errors in zip(ratios.items(), others):
            ratio = errors.mean(axis=0) / arima.mean(axis=0)
            # The delta method for a ratio of means.
            spread = np.std(errors - ratio * arima, axis=0, ddof=1) / arima.mean(axis=0)
            for horizon, ours, sd, theirs in zip(HORIZONS, ratio, spread, published_ratios):
                row = Row(table="table-2", model=model, origin=length, horizon=horizon)
                yield row.but(metric="ratio", value=float(ours), published=theirs)
                yield row.but(metric="ratio_se", value=float(sd / math.sqrt(len(arima))))
        yield Row(table="table-2", origin=length, metric="replications", value=float(len(arima)))


def _with_boundary(boundary: float) -> str:
    return label(MTV(boundary=boundary))


def _percent(template: Row, happened: Floats) -> Iterator[Row]:
    share = float(np.mean(happened))
    error = math.sqrt(share * (1 - share) / happened.size)
    yield template.but(value=100 * share)
    yield template.but(metric=f"{template.metric}_se", value=100 * error, published=math.nan)


def present(results: Results) -> Section:
    def used(table: str) -> str:
        count = min(results.where(table=table, metric="replications").column("value"))
        return f"{count:,.0f} replications" + (
            " (--full runs the paper's 1,000)." if count < 1000 else "."
        )

    panels = []
    for length in PUBLISHED_RATIOS:
        ratios = results.where(table="table-2", origin=length, metric="ratio")
        lines = model_lines(ratios, "horizon")
        for model in ratios.distinct("model"):
            published = ratios.where(model=model).column("published")
            lines.append(Line(f"{model}, published", HORIZONS, published, model, "dotted"))
        panels.append(Panel(f"T = {length}", "Horizon", "Ratio to individual ARIMA", lines))
    return Section(
        STUDY.name,
        "MTV and Lee-Carter on a simulated cointegrated process",
        SOURCE,
        [_size_and_power(results)],
        [
            _rank_table(results, "table-1a", f"(a), no restriction. {used('table-1a')}"),
            _rank_table(results, "table-1b", f"(b), restricted to r ≤ 29. {used('table-1a')}"),
            _sensitivity_table(results),
            _ratio_table(results.where(table="table-2"), used("table-2")),
            Figure("table-2-chart", "Table 2 as a chart.", panels, 2),
        ],
        [
            "The paper omits α, β and μ, so the design is ours, fixed before any ratio was "
            "computed, and the tables can agree in pattern only. In a cosine basis over the 30 "
            "series the three smoothest directions are random walks; the other 27 are AR(1) with "
            "roots evenly spaced from 0.1 to 0.7. μ runs evenly from −1.5 to −0.5, and 50 periods "
            "are discarded first.",
            "The individual ARIMA models always have a drift, as the process does.",
            "Table 2 uses the unrestricted rank estimate; the paper does not say which it used. "
            "The KPSS test is at 5%. Its lag rule and boundary are our choices, made without "
            "sight of Kurozumi and Tanaka's paper.",
        ],
    )


def _size_and_power(results: Results) -> Finding:
    default = results.where(table="sensitivity", model="mtv")
    size, power = (
        default.where(metric=f"rejected_ar_{root}").column("value") for root in (0.5, 1.0)
    )
    return Finding(
        "finding",
        "Size and power of the rank test.",
        f"At a nominal 5% it rejects a stationary AR(1) with root 0.5 in {min(size):.0f}-"
        f"{max(size):.0f}% of samples, and a random walk in {power[0]:.0f}% at T = 50 and "
        f"{power[-1]:.0f}% at T = 500.",
    )


def _right_ranks(results: Results) -> Iterator[Case]:
    rows = results.where(table="table-1a", metric=f"rank_{RANK}").rows
    return cases.published(rows, origin="T =")


def _other_boundaries(results: Results) -> str:
    longest = results.where(origin=LENGTHS[-1])
    above = sum(longest.value(table="table-1a", metric=f"rank_{r}") for r in RANKS if r > RANK)
    best = max(
        longest.where(table="sensitivity", metric=f"rank_{RANK}").rows, key=lambda r: r.value
    )
    return (
        f"At T = {LENGTHS[-1]} our estimate is too high in {above:.0f}% of replications. In the "
        f"sensitivity table, {best.model} does best there, and is right in {best.value:.0f}%."
    )


def _ratios(results: Results, first: int, last: int, **wanted: Any) -> Results:
    rows = results.where(table="table-2", metric="ratio", **wanted).rows
    return Results(row for row in rows if first <= (row.horizon or 0) <= last)


def _ratio_cases(first: int, last: int, **wanted: Any) -> Callable[[Results], Iterator[Case]]:
    def by_model(results: Results) -> Iterator[Case]:
        ratios = _ratios(results, first, last, **wanted)
        for model in ratios.distinct("model"):
            yield from cases.values(ratios.where(model=model).rows, model, "T =")

    return by_model


def _with_errors(
    part: Results, lead: str, name: str, cells: list[dict[str, Any]], form: str
) -> list[TableRow]:
    rows = [part.one(**cell) for cell in cells]
    errors = [part.value(**{**cell, "metric": f"{cell['metric']}_se"}) for cell in cells]
    table_rows = beside_published([lead], name, rows, form, "ours")
    return [
        *table_rows,
        TableRow(["", "Monte Carlo s.e.", *(number(e, form) for e in errors)], "difference"),
    ]


def _rank_table(results: Results, name: str, panel: str) -> Table:
    cells = [{"metric": f"rank_{rank}"} for rank in ("below_26", *RANKS)]
    groups = [
        _with_errors(results.where(table=name, origin=length), str(length), "percent", cells, ".1f")
        for length in LENGTHS
    ]
    header = ["T", "Estimated rank", "< 26", *map(str, RANKS)]
    return Table(name, f"Table 1{panel}", header, groups, labels=2)


def _ratio_table(table: Results, replications: str) -> Table:
    cells = [{"metric": "ratio", "horizon": horizon} for horizon in HORIZONS]
    groups = [
        _with_errors(
            table.where(origin=t, model=model), str(t), f"ratio({model.upper()})", cells, ".2f"
        )
        for t, models in PUBLISHED_RATIOS.items()
        for model in models
    ]
    caption = f"Table 2. Trace MSE as a ratio to individual ARIMA. {replications}"
    return Table("table-2", caption, ["T", "Horizon", *map(str, HORIZONS)], groups, labels=2)


def _sensitivity_table(results: Results) -> Table:
    groups = []
    for length in LENGTHS:
        part = results.where(origin=length)
        theirs = part.one(table="table-1a", metric=f"rank_{RANK}").published
        rows = [TableRow([str(length), "published", number(theirs, ".1f"), *"––––"], "published")]
        for boundary in BOUNDARIES:
            tried = part.where(table="sensitivity", model=_with_boundary(boundary))
            metrics = [f"rank_{RANK}", *(f"rejected_ar_{root}" for root in AR_ROOTS)]
            cells = [
                f"{tried.value(metric=metric):.1f} ({tried.value(metric=f'{metric}_se'):.1f})"
                for metric in metrics
            ]
            name = f"{boundary:g}" + " (the default)" * (boundary == MTV.boundary)
            rows.append(TableRow(["", name, *cells]))
        groups.append(rows)
    tests = [f"{'Size' if root < 1 else 'Power'}, root {root:g}" for root in AR_ROOTS]
    return Table(
        "sensitivity",
        "Sensitivity, not a reproduction: Table 1(a) with other boundaries in the rank test.",
        ["T", "Boundary c", f"Rank {RANK} found", *tests],
        groups,
        labels=2,
        note="Percent of replications, with standard errors. The test caps its autoregression at "
        "1 − c/sqrt(T). The larger values of c were picked with the published table in view. Size "
        "and power are how often the 5% test rejects a lone AR(1) series as not stationary.",
    )


CLAIMS = [
    Claim(
        f"Table 1: the estimated rank converges on the true {RANK}.",
        "The share of replications that find it",
        Within(0.25, "the published"),
        _right_ranks,
        "sample lengths",
        remark=_other_boundaries,
    ),
    Claim(
        "Table 2: MTV beats Lee-Carter in the short and the medium term.",
        "MTV's trace MSE",
        Below(1, "Lee-Carter's"),
        lambda results: cases.against(_ratios(results, 1, 30), "mtv", "lc", origin="T ="),
        "sample lengths and horizons to 30",
    ),
    Claim(
        "Table 2: at T = 50 Lee-Carter is worse than individual ARIMA over those terms.",
        "The ratio of their errors",
        Above(1),
        _ratio_cases(1, 30, model="lc", origin=50),
        "horizons to 30",
    ),
    Claim(
        "Table 2: at T = 200 MTV is better than individual ARIMA over those terms.",
        "The ratio of their errors",
        Below(1),
        _ratio_cases(1, 30, model="mtv", origin=200),
        "horizons to 30",
    ),
    Claim(
        "Table 2: far ahead, both ratios approach one.",
        "The ratio at horizon 50",
        Within(0.15),
        _ratio_cases(50, 50),
        "sample lengths",
        apart="model",
    ),
]
STUDY = Study("mtv-monte-carlo", 90, compute, present, CLAIMS, countries=0)

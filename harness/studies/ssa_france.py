"""Mahmoudvand, Alehosseini and Zokaei (2013): recurrent SSA against HU in France."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from harness.data.surface import Surface
from harness.evaluation import hindsight, scores
from harness.evaluation.trials import Trial
from harness.report.outline import (
    Figure,
    Panel,
    Section,
    Table,
    beside_published,
    model_lines,
    our_row,
    series,
)
from harness.results.table import HINDSIGHT, HONEST, Results, Row, Selection
from harness.studies import cases, common
from harness.studies.claims import MOST, NEARLY_ALL, Below, Case, Claim, HUNumbers, Within
from harness.studies.protocol import Context, Study

AGES = (0, 25, 50, 75, 100)
# Table 2, at those ages.
PUBLISHED = {
    ("r-hu", HONEST, "mse"): [0.0120, 0.0032, 0.0019, 0.0165, 0.0026],
    ("ssa", HINDSIGHT, "mse"): [0.0049, 0.0011, 0.0009, 0.0014, 0.0004],
    ("ssa", HINDSIGHT, "ratio"): [0.4059, 0.3354, 0.4780, 0.0858, 0.1577],
}
ORIGIN, HORIZON = 1991, 10
FIRST_ORIGINS, ORIGINS = (1959, 1969, 1979, 1989), range(1959, 2001)
ALL_WINDOWS, SOME_WINDOWS, ORDERS = range(3, 47), (5, 10, 15, 20, 25, 30), range(1, 7)
YEARS_SHOWN = (1899, 1918, 1945, 1989, 2001)


def compute(context: Context) -> Iterator[Row]:
    france = context.population("FRATNP", "total", (1899, 2001), (0, 100))
    yield from common.observed_rows("figure-1a", france, ages=AGES)
    yield from common.observed_rows("figure-1b", france, years=YEARS_SHOWN)
    yield from _one_origin(context, france)
    yield from _rolling_origins(context, france)


def _one_origin(context: Context, france: Surface) -> Iterator[Row]:
    """Table 2 and Figures 4 and 5."""
    specs = [f"{hu}:order={order}" for hu in ("r-hu", "hu") for order in ORDERS]
    specs += [f"ssa:window={window}" if window != 10 else "ssa" for window in SOME_WINDOWS]
    plans = [context.plan(france, spec, [ORIGIN], HORIZON) for spec in specs]
    trials = context.run("ssa-france: from 1991", plans)
    grids = [
        hindsight.candidates(context.runner, "", france, [ORIGIN], HORIZON, [window], "recurrent")
        for window in ALL_WINDOWS
    ]
    by_window = [
        hindsight.choose(grid, france, [ORIGIN], f"ssa:window={window}", "age")
        for window, grid in zip(ALL_WINDOWS, grids)
    ]
    for trial in trials + by_window:
        yield from _mse_rows("figure-5", trial)
    shown = [trial for trial in trials if not trial.model.settings]
    shown.append(hindsight.choose(np.concatenate(grids), france, [ORIGIN], "ssa", "age"))
    table = Results(row for trial in shown for row in _mse_rows("table-2", trial))
    for row in table.rows:
        yield _with_published(row)
        if row.model == "ssa":
            hu = table.one(model="r-hu", age=row.age)
            ratio = hu.but(
                model=row.model, selection=row.selection, metric="ratio", value=row.value / hu.value
            )
            yield _with_published(ratio)
    floor = scores.mean(scores.noise_floor(france, [ORIGIN], HORIZON)[0], axis=1)
    for age in AGES:
        template = Row("", "table-2", "FRATNP", "total", origin=ORIGIN, metric="noise_floor")
        yield template.but(age=age, value=float(floor[age]))
        for trial in shown:
            for step, value in enumerate(trial.mean[0, age], 1):
                template = Row(table="figure-4", origin=ORIGIN, horizon=step, age=age)
                yield trial.row(template.but(metric="log_rate"), value)


def _mse_rows(table: str, trial: Trial) -> Iterator[Row]:
    mse = scores.mean(trial.errors[0] ** 2, axis=1)
    for age in AGES:
        yield trial.row(Row(table=table, origin=ORIGIN, age=age, metric="mse"), mse[age])


def _with_published(row: Row) -> Row:
    published = PUBLISHED.get((row.model, row.selection, row.metric))
    return row.but(published=published[AGES.index(row.age)] if published else math.nan)


def _rolling_origins(context: Context, france: Surface) -> Iterator[Row]:
    """Figures 2 and 3, averaged over origins as the paper's Table 1 shows."""
    plans = [context.plan(france, spec, ORIGINS, HORIZON) for spec in ("r-hu", "hu", "ssa")]
    honest = context.run("ssa-france: 42 origins", plans)
    grid = hindsight.candidates(
        context.runner, "ssa-france: hindsight", france, ORIGINS, HORIZON, SOME_WINDOWS, "recurrent"
    )
    for first in FIRST_ORIGINS:
        origins = ORIGINS[first - ORIGINS[0] :]
        best = hindsight.choose(grid[:, -len(origins) :], france, origins, "ssa", "age and horizon")
        yield from common.floor_rows("figure-2", france, origins, HORIZON)
        for trial in [*honest, best]:
            yield from common.mise_rows("figure-2", trial, first)
            mse = scores.mean(trial.errors[-len(origins) :] ** 2, axis=0)
            for age in AGES:
                for step, value in enumerate(mse[age], 1):
                    template = Row(
                        table="figure-3", origin=first, horizon=step, age=age, metric="mse"
                    )
                    yield trial.row(template, value, origins)


def present(results: Results) -> Section:
    return Section(
        STUDY.name,
        "SSA and Hyndman-Ullah in France",
        "Mahmoudvand, Alehosseini and Zokaei (2013), Feasibility of singular spectrum analysis in "
        "the field of forecasting mortality rate, Journal of Data Science 11, 851-866.",
        [],
        [_table_2(results.where(table="table-2")), *_figures(results)],
        [
            "The data are for both sexes together, at the single ages 0-100, in 1899-2001. Table "
            "2 and Figures 4 and 5 are fitted to 1899-1991. Figures 2 and 3 average each horizon "
            "over all origins from the first to 2000.",
            f"{common.HU_RECIPE} The paper gives no order; we keep four, as in the nine-country "
            "study, and Figure 5 shows the others.",
            "The paper's equation (9) picks window and rank by the error it then reports. For "
            "Table 2 we pick them for each age, over windows 3-46 and all ranks. For Figures 2 "
            "and 3 we pick "
            "for each age and horizon, over windows 5, 10, ... 30. " + common.HONEST_SSA,
            "The paper's worked example (1 to 6, window 3, rank 1) prints a forecast of 7.99 "
            "because it rounds the recurrence; unrounded, its formula gives 8.09.",
        ],
    )


def _published(model: str, selection: Selection) -> Callable[[Results], Iterator[Case]]:
    wanted = {"table": "table-2", "metric": "mse", "model": model, "selection": selection}
    return lambda results: cases.published(results.where(**wanted).rows)


def _sensitivities(results: Results) -> Iterator[Case]:
    rival = common.reference_hu(results)
    for age in AGES:
        errors = results.where(table="figure-5", age=age)
        hu = common.setting_line(errors, rival, "order", 4, HONEST)
        for selection in (HONEST, HINDSIGHT):
            ssa = common.setting_line(errors, "ssa", "window", 10, selection)
            ours, theirs = (float(np.std(np.log(line.y))) for line in (ssa, hu))
            group = f"{ssa.label} against {hu.label}"
            yield Case(f"age {age}", ours, theirs, group, selection, ("FRATNP",))


def _table_2(table: Results) -> Table:
    def across(model: str, selection: Selection, metric: str) -> list[Row]:
        return [table.one(model=model, selection=selection, metric=metric, age=age) for age in AGES]

    groups = [
        beside_published([], "HU", across("r-hu", HONEST, "mse"), ".4f"),
        beside_published([], "RSSA", across("ssa", HINDSIGHT, "mse"), ".4f"),
        beside_published([], "RSSA/HU", across("ssa", HINDSIGHT, "ratio"), ".4f", "ssa / r-hu"),
        [our_row([], across("", HONEST, "noise_floor"), ".4f", "noise floor")],
    ]
    groups[0].append(our_row([], across("hu", HONEST, "mse"), ".4f"))
    groups[1].append(our_row([], across("ssa", HONEST, "mse"), ".4f"))
    groups[2].append(our_row([], across("ssa", HONEST, "ratio"), ".4f", "ssa / r-hu"))
    return Table(
        "table-2",
        "Table 2. MSE over 1992-2001.",
        ["Age", *map(str, AGES)],
        groups,
        note=common.NOISE_FLOOR,
    )


def _figures(results: Results) -> list[Figure]:
    observed, profiles = results.where(table="figure-1a"), results.where(table="figure-1b")
    by_year = [series(str(year), profiles.where(origin=year), "age") for year in YEARS_SHOWN]
    data = [
        common.by_age_panel("By year", observed),
        Panel("By age", "Age", "Log death rate", by_year),
    ]
    mise = [
        common.mise_panel(f"Origins from {first}", results.where(table="figure-2", origin=first))
        for first in FIRST_ORIGINS
    ]
    by_age, paths, windows, orders = [], [], [], []
    for age in AGES:
        for first in FIRST_ORIGINS:
            lines = model_lines(results.where(table="figure-3", origin=first, age=age), "horizon")
            by_age.append(Panel(f"Age {age}, from {first}", "Horizon", "MSE", lines, log_y=True))
        recent = Results(observed.where(age=age).rows[-20:])
        lines = [series("observed", recent, "year")._replace(style="points")]
        lines += model_lines(results.where(table="figure-4", age=age), "year")
        paths.append(Panel(f"Age {age}", "Year", "Log death rate", lines))
        mse = results.where(table="figure-5", age=age)
        lines = [common.setting_line(mse, "ssa", "window", 10, how) for how in (HONEST, HINDSIGHT)]
        windows.append(Panel(f"Age {age}", "Window L", "MSE", lines, log_y=True))
        lines = [common.setting_line(mse, model, "order", 4, HONEST) for model in ("r-hu", "hu")]
        orders.append(Panel(f"Age {age}", "Components K", "MSE", lines, log_y=True))
    return [
        Figure("figure-1", "Figure 1. French log death rates, 1899-2001.", data, 2),
        Figure("figure-2", "Figure 2. MISE by horizon, for four sets of origins.", mise, 2),
        Figure("figure-3", "Figure 3. MSE by horizon at five ages.", by_age, 4),
        Figure("figure-4", "Figure 4. Forecasts for 1992-2001, and what happened.", paths),
        Figure("figure-5a", "Figure 5a. SSA's MSE over 1992-2001, by window.", windows),
        Figure("figure-5b", "Figure 5b. HU's MSE over 1992-2001, by order.", orders),
    ]


_PUBLISHED, _HU = Within(0.25, "the published"), Below(1, "HU's")
CLAIMS = [
    Claim(
        "Table 2: the HU errors.",
        "The MSE",
        _PUBLISHED,
        _published("r-hu", HONEST),
        "ages",
        hu=HUNumbers("Errors by age", "table-2"),
    ),
    Claim("Table 2: the SSA errors.", "The MSE", _PUBLISHED, _published("ssa", HINDSIGHT), "ages"),
    *common.decline_claims("figure-1a"),
    Claim(
        "Figure 2: SSA beats HU in every period and at every horizon.",
        "SSA's MISE",
        _HU,
        common.ssa_against_hu("figure-2"),
        "periods and horizons",
        remark=common.without_r,
    ),
    Claim(
        "Figure 3: it does so at almost every age too.",
        "SSA's MSE",
        _HU,
        common.ssa_against_hu("figure-3"),
        "ages, periods and horizons",
        NEARLY_ALL,
        remark=common.without_r,
    ),
    Claim(
        "Figure 4: SSA follows 1992-2001 more closely than HU.",
        "SSA's MSE",
        _HU,
        common.ssa_against_hu("table-2", metric="mse"),
        "ages",
        remark=common.without_r,
    ),
    Claim(
        "Figure 5: in most cases SSA is less sensitive to its window than HU is to its order.",
        "The standard deviation of SSA's log MSE over its windows",
        Below(1, "that of HU's over its orders"),
        _sensitivities,
        "ages",
        MOST,
        remark=common.without_r,
    ),
]
STUDY = Study("ssa-france", 60, compute, present, CLAIMS)

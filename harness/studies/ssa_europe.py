"""Mahmoudvand, Alehosseini and Rodrigues (2015): SSA against HU in nine European countries."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.evaluation import hindsight, scores
from harness.evaluation.trials import Trial
from harness.labels import ModelName
from harness.report.outline import (
    Figure,
    Panel,
    Section,
    Table,
    TableRow,
    beside_published,
    model_title,
    our_row,
)
from harness.results.table import FAILED, HINDSIGHT, HONEST, NO_DATA, OK, Results, Row, Selection
from harness.studies import cases, common, scoring
from harness.studies.claims import MOST, NEARLY_ALL, Below, Case, Claim, HUNumbers, Within
from harness.studies.countries import NAMES
from harness.studies.protocol import Context, Study

COUNTRIES = {code: NAMES[code] for code in "BEL DNK FIN FRATNP ITA NLD NOR SWE CHE".split()}
# Table 1: ISE for 2000 to 2009.
PUBLISHED = {
    "BEL": {
        "r-hu": [math.nan] * 10,
        "ssa": [0.65, 0.65, 0.38, 0.60, 0.51, 0.82, 1.44, 0.49, 0.38, 0.99],
        "ssa-vector": [0.90, 0.59, 0.37, 0.79, 0.39, 0.53, 1.00, 0.38, 0.52, 1.08],
    },
    "DNK": {
        "r-hu": [4.70, 1.68, 3.31, 2.92, 2.29, 5.48, 3.57, 7.80, 6.72, 6.96],
        "ssa": [0.28, 0.54, 0.28, 0.30, 0.38, 0.24, 0.45, 0.33, 3.20, 0.30],
        "ssa-vector": [0.30, 0.43, 0.39, 0.24, 0.45, 0.23, 0.39, 0.28, 3.33, 0.26],
    },
    "FIN": {
        "r-hu": [4.15, 4.95, 5.19, 4.55, 6.08, 5.60, 5.92, 6.17, 5.22, 8.27],
        "ssa": [0.21, 0.11, 0.20, 0.20, 0.44, 0.89, 0.15, 0.51, 0.41, 0.32],
        "ssa-vector": [0.25, 0.17, 0.21, 0.21, 0.28, 0.70, 0.19, 0.38, 0.43, 0.30],
    },
    "FRATNP": {
        "r-hu": [0.50, 0.74, 0.61, 0.93, 1.83, 1.61, 2.13, 2.44, 2.50, 2.15],
        "ssa": [0.17, 0.21, 0.22, 0.27, 0.17, 0.19, 0.34, 0.34, 0.27, 0.35],
        "ssa-vector": [0.26, 0.21, 0.23, 0.40, 0.14, 0.16, 0.28, 0.26, 0.21, 0.33],
    },
    "ITA": {
        "r-hu": [0.70, 1.09, 1.68, 1.35, 2.48, 2.49, 3.37, 2.93, 2.84, 3.39],
        "ssa": [0.16, 0.10, 0.13, 0.14, 0.21, 0.17, 0.27, 0.29, 0.19, 0.27],
        "ssa-vector": [0.16, 0.13, 0.12, 0.11, 0.14, 0.18, 0.17, 0.27, 0.15, 0.21],
    },
    "NLD": {
        "r-hu": [1.00, 0.73, 1.05, 1.10, 1.83, 2.44, 2.78, 3.41, 4.39, 3.94],
        "ssa": [0.24, 0.36, 0.23, 0.23, 0.15, 0.26, 0.22, 0.27, 0.30, 0.26],
        "ssa-vector": [0.23, 0.30, 0.10, 0.32, 0.14, 0.23, 0.19, 0.23, 0.29, 0.22],
    },
    "NOR": {
        "r-hu": [3.23, 5.76, 2.71, 2.52, 4.86, 5.07, 10.24, 12.55, 6.11, 8.51],
        "ssa": [0.21, 0.09, 0.58, 0.35, 0.16, 0.21, 0.43, 0.64, 0.20, 0.32],
        "ssa-vector": [0.27, 0.08, 0.35, 0.32, 0.17, 0.20, 0.34, 0.57, 0.24, 0.37],
    },
    "SWE": {
        "r-hu": [4.52, 3.17, 4.79, 2.82, 3.38, 4.17, 3.85, 4.37, 8.20, 6.07],
        "ssa": [0.30, 0.17, 0.16, 0.36, 0.23, 0.28, 0.32, 0.27, 0.43, 0.40],
        "ssa-vector": [0.29, 0.17, 0.26, 0.27, 0.18, 0.17, 0.19, 0.13, 0.43, 0.25],
    },
    "CHE": {
        "r-hu": [1.54, 6.46, 4.94, 3.33, 2.72, 4.05, 5.01, 4.19, 5.48, 5.46],
        "ssa": [0.23, 0.43, 0.52, 0.32, 0.45, 0.32, 0.37, 0.32, 0.29, 0.40],
        "ssa-vector": [0.31, 0.51, 0.46, 0.31, 0.40, 0.27, 0.40, 0.27, 0.29, 0.41],
    },
}
# The paper's rows, and the results of ours that answer to them.
PAPER_ROWS = {"HU": ("r-hu", HONEST), "RSSA": ("ssa", HINDSIGHT), "VSSA": ("ssa-vector", HINDSIGHT)}
ORIGIN, HORIZON = 1999, 10
WINDOWS, ORDERS = (5, 10, 15, 20, 30), range(1, 7)
AGES_SHOWN = (0, 25, 50, 75, 100)


def compute(context: Context) -> Iterator[Row]:
    for code, name in COUNTRIES.items():
        surface = context.find(code, "total", (1900, 2009), (0, 100), at_least=ORIGIN + 1)
        if surface is None:
            yield from _absent_rows(code)
            continue
        specs = [f"{hu}:order={order}" for hu in ("r-hu", "hu") for order in ORDERS]
        specs += ["ssa-vector", *(_spec("ssa", window) for window in WINDOWS)]
        plans = [context.plan(surface, spec, [ORIGIN], HORIZON) for spec in specs]
        trials = context.run(f"ssa-europe: {name}", plans) + _with_hindsight(context, surface)
        for trial in trials:
            errors = scores.ise(trial)[0]
            template = Row(table="figure-2", origin=ORIGIN, metric="mise")
            yield trial.row(template, float(scores.mean(errors)))
            if not trial.model.settings:
                template = trial.row(template.but(table="table-1", metric="ise"), math.nan)
                yield from _yearly_rows(template, errors, surface.years[-1])
        floor = scores.sum_over_ages(scores.noise_floor(surface, [ORIGIN], HORIZON))[0]
        template = Row("", "table-1", code, "total", origin=ORIGIN, metric="noise_floor")
        yield from _yearly_rows(template, floor, surface.years[-1])
        yield from common.observed_rows("figure-1", surface, AGES_SHOWN)


def _spec(model: str, window: int) -> str:
    return model if window == 10 else f"{model}:window={window}"


def _with_hindsight(context: Context, surface: Surface) -> list[Trial]:
    trials = []
    for model, method in common.SSA_METHODS.items():
        for window in WINDOWS:
            forecasts = hindsight.candidates(
                context.runner, "", surface, [ORIGIN], HORIZON, [window], method
            )
            spec = _spec(model, window)
            trials.append(hindsight.choose(forecasts, surface, [ORIGIN], spec, "age and horizon"))
    return trials


def _yearly_rows(template: Row, values: Floats, last_year: int) -> Iterator[Row]:
    """Ten years and their mean. A mean over fewer years is never set against the paper's."""
    published = [math.nan] * HORIZON
    if (template.model, template.selection) in PAPER_ROWS.values():
        published = PUBLISHED[template.population][template.model]
    lacking = template.but(status=NO_DATA, note=f"the data end in {last_year}; give --data")
    if template.status != OK:
        lacking = template
    for horizon, (value, theirs) in enumerate(zip(values.tolist(), published), 1):
        row = lacking if math.isnan(value) else template.but(value=value)
        yield row.but(horizon=horizon, published=theirs)
    whole = lacking if np.isnan(values).any() else template.but(value=float(values.mean()))
    yield whole.but(published=float(np.mean(published)))


def _absent_rows(code: str) -> Iterator[Row]:
    for model, selection in PAPER_ROWS.values():
        template = Row("", "table-1", code, "total", model, selection, ORIGIN, metric="ise")
        yield from _yearly_rows(template.failing(scoring.absent(code)), np.full(10, np.nan), 0)


def present(results: Results) -> Section:
    table = results.where(table="table-1")
    return Section(
        STUDY.name,
        "SSA and Hyndman-Ullah in nine European countries",
        "Mahmoudvand, Alehosseini and Rodrigues (2015), Forecasting mortality rate by singular "
        "spectrum analysis.",
        [],
        [_means(table.where(horizon=None)), _table_1(table), *_figures(results)],
        [
            "Both sexes together, at the single ages 0-100, are fitted to 1900-1999 and forecast "
            "for 2000-2009.",
            f"{common.HU_RECIPE} Both have four components unless a figure says otherwise.",
            "The paper's equation (3.7) picks the SSA rank that minimises the error it then "
            "reports. We read that as a choice for each age and each year, among ranks 1-9 at "
            "window 10. " + common.HONEST_SSA,
            "The paper does not list the windows and orders of its Figure 2; those shown are ours. "
            "Its claim is judged on every pair of the two, the poor orders included.",
        ],
    )


def _means_of(results: Results, model: str, selection: Selection = HONEST) -> list[Row]:
    return results.where(table="table-1", horizon=None, model=model, selection=selection).rows


def _hu_errors(results: Results) -> Iterator[Case]:
    in_r = _means_of(results, "r-hu")
    published = {row.population: row.published for row in in_r}
    native = [row.but(published=published[row.population]) for row in _means_of(results, "hu")]
    return cases.published(in_r if common.reference_hu(results) == "r-hu" else native)


def _belgium(results: Results) -> str:
    belgium = results.where(table="table-1", horizon=None, population="BEL")
    if belgium.one(model="r-hu").status is not FAILED:
        return common.without_r(results)
    native = "gives a forecast" if belgium.one(model="hu").status is OK else "fails too"
    return f"R fails on Belgium, as in the paper; the native hu {native}."


def _below_the_floor(results: Results) -> str:
    means = results.where(table="table-1", horizon=None, status=OK)
    below = [
        row.published < means.value(population=row.population, metric="noise_floor")
        for row in means.where(model="ssa", selection=HINDSIGHT).rows
    ]
    return f"The published error is below the noise floor in {sum(below)} of {len(below)}."


def _vector_against_recurrent(results: Results) -> Iterator[Case]:
    means = results.where(table="table-1", horizon=None)
    for selection in (HONEST, HINDSIGHT):
        yield from cases.against(means, "ssa-vector", "ssa", selection, selection)


def _windows_against_orders(results: Results) -> Iterator[Case]:
    """Every pair counts, so that neither side has its best picked on the test years."""
    rows = results.where(table="figure-2").rows
    windows = Results(row for row in rows if row.model_name.base == "ssa")
    rival = common.reference_hu(results)
    orders = Results(row for row in rows if row.model_name.base == rival)
    for selection in (HONEST, HINDSIGHT):
        ours = windows.where(selection=selection).rows
        group = f"{model_title(ours, 'ssa')} against {model_title(orders.rows, rival)}"
        for ssa in ours:
            for hu in orders.where(population=ssa.population).rows:
                name = f"{NAMES[ssa.population]}, {ssa.model} and {hu.model}"
                yield Case(name, ssa.value, hu.value, group, selection, (ssa.population,))


def _means(means: Results) -> Table:
    def across(**wanted: object) -> list[Row]:
        return [means.one(population=code, **wanted) for code in COUNTRIES]

    return Table(
        "table-1-means",
        "Table 1, in short. Mean ISE over 2000-2009.",
        ["", *COUNTRIES.values()],
        _groups(across, []),
        note="A dash is a country, or some of its ten years, that these data lack. "
        + common.NOISE_FLOOR,
    )


def _table_1(table: Results) -> Table:
    groups = []
    for code, name in COUNTRIES.items():

        def across(**wanted: object) -> list[Row]:
            return [table.one(population=code, horizon=h, **wanted) for h in [*range(1, 11), None]]

        rows = [row for group in _groups(across, [""]) for row in group]
        rows[0].cells[0] = name
        groups.append(rows)
    header = ["Country", "Model", *map(str, range(2000, 2010)), "Mean"]
    return Table(
        "table-1", "Table 1. ISE of the forecasts for each year.", header, groups, labels=2
    )


def _groups(across: Callable[..., list[Row]], lead: list[str]) -> list[list[TableRow]]:
    groups = []
    for name, (model, selection) in PAPER_ROWS.items():
        groups.append(beside_published(lead, name, across(model=model, selection=selection)))
        beside = across(model=ModelName(model).native, selection=HONEST)
        if any(row.model for row in beside):
            groups[-1].append(our_row(lead, beside))
    if any(row.metric for row in across(metric="noise_floor")):
        groups.append([our_row(lead, across(metric="noise_floor"), name="noise floor")])
    return groups


def _figures(results: Results) -> list[Figure]:
    data, windows, orders = [], [], []
    for code in results.where(table="figure-1").distinct("population"):
        name, mise = COUNTRIES[code], results.where(table="figure-2", population=code)
        data.append(common.by_age_panel(name, results.where(table="figure-1", population=code)))
        variants = [("ssa", HONEST), ("ssa", HINDSIGHT), ("ssa-vector", HINDSIGHT)]
        lines = [common.setting_line(mise, model, "window", 10, how) for model, how in variants]
        windows.append(Panel(name, "Window L", "MISE", lines, log_y=True))
        lines = [common.setting_line(mise, model, "order", 4, HONEST) for model in ("r-hu", "hu")]
        orders.append(Panel(name, "Components K", "MISE", lines))
    return [
        Figure("figure-1", "Figure 1. Log death rates at five ages.", data),
        Figure("figure-2a", "Figure 2a. SSA's MISE over the test years, by window.", windows),
        Figure("figure-2b", "Figure 2b. HU's MISE over the test years, by order.", orders),
    ]


CLAIMS = [
    Claim(
        "Table 1: the HU errors.",
        "The ten-year mean ISE",
        Within(0.1, "the published"),
        _hu_errors,
        "countries",
        remark=_belgium,
        hu=HUNumbers("Ten-year errors", "table-1-means"),
    ),
    Claim(
        "Table 1: the SSA errors.",
        "The ten-year mean ISE",
        Within(0.1, "the published"),
        lambda results: cases.published(_means_of(results, "ssa", HINDSIGHT)),
        "countries",
        remark=_below_the_floor,
    ),
    Claim(
        "Table 1: SSA is more accurate than HU.",
        "SSA's ten-year mean ISE",
        Below(1, "HU's"),
        common.ssa_against_hu("table-1", horizon=None),
        "countries",
        NEARLY_ALL,
        remark=common.without_r,
    ),
    Claim(
        "Vector SSA is slightly better than recurrent (the paper also says the reverse).",
        "Its ten-year mean ISE",
        Below(1, "recurrent SSA's"),
        _vector_against_recurrent,
        "countries",
        MOST,
    ),
    *common.decline_claims("figure-1", "countries"),
    Claim(
        "Figure 2: SSA beats HU at most windows and orders.",
        "SSA's MISE",
        Below(1, "HU's"),
        _windows_against_orders,
        "pairs of a window and an order in a country",
        MOST,
        remark=common.without_r,
    ),
]
STUDY = Study("ssa-europe", 50, compute, present, CLAIMS, len(COUNTRIES))

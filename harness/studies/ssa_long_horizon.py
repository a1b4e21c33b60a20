"""Zokaei and Alehosseini (2014, in Persian): SSA against the Lee-Carter family, 20 years ahead."""

from collections.abc import Iterator

from harness.evaluation import hindsight
from harness.report.outline import Figure, Section, Table, TableRow, our_row
from harness.results.table import Results, Row
from harness.studies import cases, common
from harness.studies.claims import MOST, NEARLY_ALL, Below, Case, Claim
from harness.studies.protocol import Context, Study

HORIZON, ORIGINS = 20, range(1959, 2001)
FIGURES = {1959: "figure-3", 1969: "figure-4", 1979: "figure-5"}
ORDER = ":order=3"
FAMILY = ("lc:adjust=deaths", "lee-miller", "lee-miller:since=none", "bms")
HORIZONS_SHOWN = (1, 2, 5, 10, 15, 20)


def compute(context: Context) -> Iterator[Row]:
    france = context.population("FRATNP", "total", (1899, 2001), (0, 100))
    yield from common.observed_rows("figure-2", france, ages=(0, 58, 100))
    specs = [f"r-hu{ORDER}", f"hu{ORDER}", *FAMILY, *common.SSA_METHODS]
    honest = context.run(STUDY.name, [context.plan(france, s, ORIGINS, HORIZON) for s in specs])
    grids = {
        model: hindsight.candidates(context.runner, "", france, ORIGINS, HORIZON, [10], method)
        for model, method in common.SSA_METHODS.items()
    }
    for first, figure in FIGURES.items():
        origins = ORIGINS[first - ORIGINS[0] :]
        with_hindsight = [
            hindsight.choose(grid[:, -len(origins) :], france, origins, model, "age and horizon")
            for model, grid in grids.items()
        ]
        for trial in honest + with_hindsight:
            yield from common.mise_rows(figure, trial, first)
        yield from common.floor_rows(figure, france, origins, HORIZON)


def present(results: Results) -> Section:
    mise = results.where(metric="mise")
    first = results.where(table="figure-3").rows
    family = Results(row for row in first if row.model not in common.SSA_METHODS)
    panels = []
    for origin, figure in FIGURES.items():
        shown = Results(row for row in results.where(table=figure).rows if row.model not in FAMILY)
        panels.append(common.mise_panel(f"Origins from {origin}", shown))
    data = common.by_age_panel("", results.where(table="figure-2"))
    return Section(
        STUDY.name,
        "SSA and the Lee-Carter family, twenty years ahead",
        "Zokaei and Alehosseini (2014), Comparison of singular spectrum analysis with methods of "
        "the Lee-Carter family in forecasting mortality (in Persian), "
        "doi:10.22056/ijir.2014.01.02.",
        [],
        [
            _table(mise),
            Figure(
                "figure-1",
                "Figure 1. HU and the Lee-Carter family.",
                [common.mise_panel("", family)],
                1,
            ),
            Figure("figure-2", "Figure 2. French log death rates at three ages.", [data], 1),
            Figure("figures-3-5", "Figures 3, 4 and 5. SSA and HU by horizon.", panels),
        ],
        [
            "The data are for France, with both sexes together at the single ages 0-100. They are "
            "fitted from 1899 to each origin up to 2000. The paper's text lets two of its "
            "comparisons run to 2009, but all three captions end in 2001; we follow the captions. "
            "It prints no numbers, so its claims are tested in words.",
            f"{common.HU_RECIPE} Both have the paper's three components. Lee-Carter is adjusted to "
            "total deaths, as its authors did. Lee-Miller is fitted from its own 1950 and from "
            "1899, the start that comes near the like figure of Hyndman and Ullah (2007).",
            "The paper picks the SSA rank for each age and horizon by the mean squared error over "
            "all origins, which is hindsight; we pick among ranks 1-9 at window 10. "
            + common.HONEST_SSA,
            "The paper's formula for the vector operator is misprinted; we use equation (3.3) of "
            "the nine-country paper.",
        ],
    )


def _ssa_against_hu(results: Results) -> Iterator[Case]:
    mise = results.where(metric="mise")
    for model in common.SSA_METHODS:
        yield from common.ssa_against(mise, common.reference_hu(mise, ORDER), model)


def _ssa_against_family(results: Results) -> Iterator[Case]:
    for rival in FAMILY:
        yield from common.ssa_against(results.where(metric="mise"), rival)


def _hu_against_family(results: Results) -> Iterator[Case]:
    first = results.where(metric="mise", origin=ORIGINS[0]).rows
    late = Results(row for row in first if (row.horizon or 0) > 7)
    for rival in FAMILY:
        yield from cases.against(late, common.reference_hu(late, ORDER), rival)


def _table(mise: Results) -> Table:
    groups = []
    for origin in FIGURES:
        part = mise.where(origin=origin)
        rows: list[TableRow] = []
        for model, selection in dict.fromkeys((row.model, row.selection) for row in part.rows):
            across = [part.one(model=model, selection=selection, horizon=h) for h in HORIZONS_SHOWN]
            rows.append(our_row(["" if rows else str(origin)], across))
        groups.append(rows)
    header = ["First origin", "Model", *(f"h = {horizon}" for horizon in HORIZONS_SHOWN)]
    return Table("mise", "MISE behind the figures, at six horizons.", header, groups, labels=2)


CLAIMS = [
    Claim(
        "Figures 3-5: SSA beats HU at nearly every horizon.",
        "SSA's MISE",
        Below(1, "HU's"),
        _ssa_against_hu,
        "periods and horizons",
        NEARLY_ALL,
        "SSA method",
        common.without_r,
    ),
    Claim(
        "In many cases SSA is more accurate than the members of the Lee-Carter family.",
        "Recurrent SSA's MISE",
        Below(1, "the rival's"),
        _ssa_against_family,
        "periods and horizons",
        MOST,
        "rival",
    ),
    Claim(
        "Figure 1: beyond seven years HU beats the Lee-Carter family.",
        "HU's MISE",
        Below(1, "the rival's"),
        _hu_against_family,
        "horizons from 8 to 20",
        apart="rival",
        remark=common.without_r,
    ),
]
STUDY = Study("ssa-long-horizon", 70, compute, present, CLAIMS)

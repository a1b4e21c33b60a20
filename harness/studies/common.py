"""Rows, panels, claims and sentences that the SSA studies share."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from harness.data.surface import Surface
from harness.evaluation import scores
from harness.evaluation.trials import Trial
from harness.report.outline import Line, Panel, model_lines, series
from harness.results.table import HINDSIGHT, HONEST, OK, Results, Row, Selection
from harness.studies import cases
from harness.studies.claims import Below, Case, Claim
from harness.timeseries.ssa import Method

SSA_METHODS: dict[str, Method] = {"ssa": "recurrent", "ssa-vector": "vector"}
HU_RECIPE = (
    "The paper does not say how Hyndman-Ullah (HU) was set up. r-hu runs R's demography package, "
    "with the default smoothing, robust components (fdm with method M) and ARIMA forecasts of the "
    "scores. We chose this because it comes near the published HU numbers. R's default, with "
    "classical components, is dragged far off by the war years. hu is the same model without R."
)
HONEST_SSA = (
    "Without the hindsight label, SSA has a window of 10, and chooses each age's rank by "
    "forecasting its last 15 training years."
)
NOISE_FLOOR = "No forecast that is made in advance can expect to score below the noise floor."


def observed_rows(
    table: str,
    surface: Surface,
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
) -> Iterator[Row]:
    """Observed log rates, with their year in `origin`."""
    template = Row(table=table, population=surface.name, sex=surface.sex, metric="log_rate")
    for (row, column), value in np.ndenumerate(surface.observed_log_rates):
        age, year = int(surface.ages[row]), int(surface.years[column])
        if (ages is None or age in ages) and (years is None or year in years):
            yield template.but(origin=year, age=age, value=round(float(value), 3))


def mise_rows(table: str, trial: Trial, first_origin: int) -> Iterator[Row]:
    """By horizon: each age's squared error averaged over the origins, then summed over ages."""
    origins = [origin for origin in trial.origins if origin >= first_origin]
    mise = np.nansum(scores.mean(trial.errors[-len(origins) :] ** 2, axis=0), axis=0)
    for horizon, value in enumerate(mise, 1):
        template = Row(table=table, origin=first_origin, horizon=horizon, metric="mise")
        yield trial.row(template, value, origins)


def floor_rows(table: str, surface: Surface, origins: Sequence[int], horizon: int) -> Iterator[Row]:
    floor = np.nansum(scores.mean(scores.noise_floor(surface, origins, horizon), axis=0), axis=0)
    template = Row(table=table, population=surface.name, sex=surface.sex, metric="noise_floor")
    for step, value in enumerate(floor, 1):
        yield template.but(origin=origins[0], horizon=step, value=float(value))


def by_age_panel(title: str, observed: Results) -> Panel:
    lines = [series(f"age {a}", observed.where(age=a), "year") for a in observed.distinct("age")]
    return Panel(title, "Year", "Log death rate", lines)


def mise_panel(title: str, results: Results) -> Panel:
    floor = series("noise floor", results.where(metric="noise_floor"), "horizon")
    lines = [*model_lines(results.where(metric="mise"), "horizon"), floor._replace(style="dotted")]
    return Panel(title, "Horizon (years)", "MISE", lines, log_y=True)


def setting_line(
    results: Results, model: str, setting: str, default: int, selection: Selection
) -> Line:
    """A model's result against one of its settings."""
    rows = [r for r in results.rows if (r.model_name.base, r.selection) == (model, selection)]
    values = [row.model_name.settings.get(setting, default) for row in rows]
    template = model_lines(Results(row.but(model=model) for row in rows), "origin")
    line = template[0] if template else Line("", [], [])
    return line._replace(x=[int(value) for value in values], y=[row.value for row in rows])


def reference_hu(results: Results, settings: str = "") -> str:
    """R's HU where it ran, else the native one."""
    ran = results.where(model=f"r-hu{settings}", status=OK).rows
    return f"r-hu{settings}" if ran else f"hu{settings}"


def without_r(results: Results) -> str:
    ran = any(row.model_name.through_r for row in results.where(status=OK).rows)
    return "" if ran else "R's results are missing, so the native hu is compared here instead."


def ssa_against(results: Results, rival: str, model: str = "ssa") -> Iterator[Case]:
    for selection in (HONEST, HINDSIGHT):
        yield from cases.against(results, model, rival, selection)


def ssa_against_hu(table: str, **wanted: object) -> Callable[[Results], Iterator[Case]]:
    def compared(results: Results) -> Iterator[Case]:
        return ssa_against(results.where(table=table, **wanted), reference_hu(results))

    return compared


def decline_claims(table: str, countries: str = "") -> list[Claim]:
    """What both SSA papers read from their Figure 1."""

    def changes(results: Results) -> Results:
        observed = results.where(table=table)
        firsts = {(row.population, row.age): row for row in observed.rows}
        return Results(
            row.but(value=_total_change(observed.where(population=code, age=age)), origin=None)
            for (code, age), row in firsts.items()
        )

    def infants(results: Results) -> Iterator[Case]:
        found = changes(results)
        rows = found.where(age=0).rows
        for case, row in zip(cases.values(rows), rows):
            others = [
                each.value for each in found.where(population=row.population).rows if each.age
            ]
            yield case._replace(reference=min(others))

    change = "The change in the log rate from the first ten years to the last ten"
    return [
        Claim(
            "Figure 1: mortality fell at all ages.",
            change,
            Below(0),
            lambda results: cases.values(changes(results).rows),
            "series shown",
        ),
        Claim(
            "Figure 1: it fell most steeply for infants.",
            f"{change}, at age 0,",
            Below(1, "that at any other age shown"),
            infants,
            countries,
        ),
    ]


def _total_change(observed: Results) -> float:
    values = np.array(observed.column("value"))
    return float(scores.mean(values[-10:]) - scores.mean(values[:10]))

"""Past projections of life expectancy, scored beside models that saw the same years."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.data.readers.official import Projected
from harness.data.sources import code_of
from harness.data.surface import Surface, names_of
from harness.data.year_weights import Weights
from harness.evaluation import scores
from harness.evaluation.backtest import distinct
from harness.evaluation.trials import Plan, Trial, joint_trials, run_trials
from harness.execution.runner import Runner
from harness.life.closure import Closure
from harness.life.lifetable import covers_old_age
from harness.models.base import Model, is_joint, label
from harness.results.official import LAGS, OFFICIAL, STRAIGHT_LINE, official_table
from harness.results.table import OK, Results, Row, provenance_of

# The line starts from the mean of the last few years, and gains so much a year at these ages.
# Those are about the gains of rich countries since 1980, so it was set knowing the era.
_LINE_YEARS, _LINE_GAINS = 3, ((0, 65, 105), (0.2, 0.14, 0.0))


class Case(NamedTuple):
    """A projection whose data are taken to end in `origin`: `lag` years before its revision."""

    projected: Projected
    origin: int
    lag: int | None


class Contest(NamedTuple):
    """The cases that a population's data can score."""

    surface: Surface
    cases: list[Case]


def contests(projections: Sequence[Projected], surfaces: Sequence[Surface]) -> list[Contest]:
    """One for each surface. A file that names no population or sex is of the only one there is."""
    is_one_population = len({each.name for each in surfaces}) == 1
    is_one_sex = len({each.sex for each in surfaces}) == 1
    found = []
    for surface in surfaces:
        names = [*map(code_of, names_of(surface)), *[""] * is_one_population]
        sexes = {surface.sex, ""} if is_one_sex or surface.sex == "total" else {surface.sex}
        own = (p for p in projections if code_of(p.population) in names and p.sex in sexes)
        found.append(Contest(surface, [case for each in own for case in _cases(each, surface)]))
    return found


def _cases(projected: Projected, surface: Surface) -> Iterator[Case]:
    has_age = projected.age in surface.ages and covers_old_age(surface.ages, surface.open_ended)
    known = set(surface.years[~np.isnan(surface.rates).all(axis=0)].tolist())
    if not has_age or surface.step > 1 or not known.issuperset(projected.years):
        return
    origins: dict[int | None, int]
    if projected.last_year is None:
        origins = {lag: (projected.revision or 0) - lag for lag in LAGS}
    else:
        origins = {None: projected.last_year}
    for lag, origin in origins.items():
        if origin < projected.years[0] and sum(year <= origin for year in known) >= _LINE_YEARS:
            yield Case(projected, origin, lag)


def official_rows(
    runner: Runner,
    contests: Sequence[Contest],
    models: Sequence[Model],
    closure: Closure = Closure(),
    year_weights: Weights | None = None,
) -> list[Row]:
    """Mean errors for each population, and over all. The projections themselves are not given."""
    scored = [each for each in contests if each.cases]
    rows = [row for each in scored for row in _rows_without_a_model(each, closure, year_weights)]
    for name, model in zip(distinct([label(each) for each in models]), models):
        for contest, trial in _trials(runner, contests, model, year_weights):
            rows += (row.but(model=name) for row in _rows_of(trial, contest.cases, closure))
    return [*rows, *_pooled(rows)]


def _trials(
    runner: Runner, contests: Sequence[Contest], model: Model, year_weights: Weights | None
) -> Iterator[tuple[Contest, Trial]]:
    def plan(surface: Surface, cases: Sequence[Case]) -> Plan:
        horizon = max(case.projected.years[-1] - case.origin for case in cases)
        origins = sorted({case.origin for case in cases})
        return Plan(surface, model, origins, horizon, year_weights=year_weights)

    title, cases = "beside the official projections", [c for each in contests for c in each.cases]
    if is_joint(model):  # it sees every population, scored or not
        plans = [plan(each.surface, cases) for each in contests]
        return zip(contests, joint_trials(runner, title, plans))
    scored = [each for each in contests if each.cases]
    groups = run_trials(runner, title, [[plan(*each)] for each in scored])
    return zip(scored, (trial for [trial] in groups))


def _rows_without_a_model(
    contest: Contest, closure: Closure, year_weights: Weights | None
) -> Iterator[Row]:
    surface, cases = contest
    ages = {case.projected.age for case in cases}
    actual = {age: scores.observed_expectancy(surface, closure, age) for age in ages}
    skipped = [year for year, weight in (year_weights or {}).items() if not weight]
    errors: dict[str, list[float]] = {OFFICIAL: [], STRAIGHT_LINE: []}
    for projected, origin, _ in cases:
        observed = actual[projected.age]
        outcome = float(observed[np.isin(surface.years, projected.years)].mean())
        seen = (surface.years <= origin) & ~np.isin(surface.years, skipped) & ~np.isnan(observed)
        errors[OFFICIAL].append(projected.value - outcome)
        errors[STRAIGHT_LINE].append(
            _line(surface.years[seen], observed[seen], projected) - outcome
        )
    for model, own in errors.items():
        for row, _ in _means(cases, own):
            yield row.but(population=surface.name, sex=surface.sex, model=model)


def _line(years: Floats, expectancies: Floats, projected: Projected) -> float:
    if not years.size:
        return math.nan
    years_ahead = fmean(projected.years) - years[-_LINE_YEARS:].mean()
    gain = np.interp(projected.age, *_LINE_GAINS) * years_ahead
    return float(expectancies[-_LINE_YEARS:].mean() + gain)


def _rows_of(trial: Trial, cases: Sequence[Case], closure: Closure) -> Iterator[Row]:
    ages = {case.projected.age for case in cases}
    yearly = {age: scores.life_expectancy_errors(trial, closure, age) for age in ages}
    errors = [
        float(yearly[p.age][trial.origins.index(origin), np.subtract(p.years, origin + 1)].mean())
        for p, origin, _ in cases
    ]
    return (trial.row(row, row.value, origins) for row, origins in _means(cases, errors))


def _means(cases: Sequence[Case], errors: Sequence[float]) -> Iterator[tuple[Row, list[int]]]:
    """For each lag and age, with the origins that they rest on."""
    for lag, age in dict.fromkeys((case.lag, case.projected.age) for case in cases):
        own = [i for i, case in enumerate(cases) if (case.lag, case.projected.age) == (lag, age)]
        values = {
            "life_expectancy_mae": fmean(abs(errors[i]) for i in own),
            "life_expectancy_me": fmean(errors[i] for i in own),
            "cases": float(len(own)),
        }
        for metric, value in values.items():
            row = Row(table=official_table(lag), age=age, metric=metric, value=value)
            yield row, [cases[i].origin for i in own]


def _pooled(rows: Sequence[Row]) -> Iterator[Row]:
    """Over all cases. A model that failed in one has no mean, which would be of other cases."""
    results = Results(rows)
    for table, model, age in dict.fromkeys((row.table, row.model, row.age) for row in rows):
        own = results.where(table=table, model=model, age=age)
        if any(row.status != OK for row in own.rows):
            continue
        template = Row(table=table, model=model, age=age, provenance=provenance_of(own.rows))
        template = template.but(in_sample=any(own.column("in_sample")))
        counts = own.where(metric="cases").column("value")
        yield template.but(metric="cases", value=sum(counts))
        for metric in ("life_expectancy_mae", "life_expectancy_me"):
            mean = np.average(own.where(metric=metric).column("value"), weights=counts)
            yield template.but(metric=metric, value=float(mean))

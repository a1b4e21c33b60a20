"""One population's tables: the forecast of one model, or the life tables of the observed years."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.data.shocks import jump_doubts
from harness.data.surface import Surface, weights_said
from harness.errors import FitError, InputError, OutOfReach, one_line
from harness.evaluation.fitting import Fitted, fitted
from harness.evaluation.wanted import Pricing, Wanted
from harness.life.closure import LAST_TRUSTED_AGE, Closure
from harness.life.lifetable import InfantRule
from harness.models import lifetimes, oldest
from harness.models.base import BuiltinModel, Model, doubts, label
from harness.models.cohorts import FOR_A_LIFETIME, Cohorts, first_age, runaway
from harness.models.forecast import LONGEST_HORIZON, Forecast
from harness.models.paths import BATCH, Paths
from harness.models.relative.model import RelativeFit
from harness.notes import Assumption, Doubt, cautions, runs

# Past this many years, a model may fail or run away for the horizon alone.
_LONG_HORIZON, _SHORT_HORIZON = 30, 10


class Projection(NamedTuple):
    """`forecast` is as it is shown. `followed` runs on to the end of any cohort's life."""

    surface: Surface
    fit: Any
    forecast: Forecast
    followed: Forecast
    tables: dict[str, pd.DataFrame]
    notes: list[str]


def project(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float | None, wanted: Wanted
) -> Iterator[Projection]:
    """Of one population, or of all that a joint model sees."""
    fits, notes = _far_enough(model, surfaces, horizon, level, wanted)
    for surface, (fit, followed) in zip(surfaces, fits):
        forecast = fit.forecast(horizon, level) if followed.years.size > horizon else followed
        said = [*filter(None, [weights_said(surface)]), *doubts(model, surface), *notes]
        if convergence := wanted.convergence:
            forecast, followed = (
                each.converging(**asdict(convergence)) for each in (forecast, followed)
            )
            said += [Assumption(convergence), *convergence.doubts()]
        made = Projection(surface, fit, forecast, followed, {}, said)
        yield _tabulated(model, made, wanted)


def _far_enough(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float | None, wanted: Wanted
) -> tuple[Fitted, list[str]]:
    """Cohorts are followed to the end; or, if the model cannot, to the data's last age."""
    surface, lives = surfaces[0], wanted.lives(surfaces[0])

    def reaching(age: float) -> int:
        years = max([0, *(min(last, age) - first for first, last in lives)])
        return min(horizon + int(years) // surface.step, LONGEST_HORIZON)

    def attempt(years: int) -> tuple[Fitted, list[str]]:
        return fitted(model, surfaces, years, level, wanted.closure)

    for years in dict.fromkeys([reaching(np.inf), reaching(surface.ages[-1])]):
        try:
            return attempt(years)
        except FitError as error:
            failure = error
    if years * surface.step <= _LONG_HORIZON:
        raise failure
    attempt(max(1, _SHORT_HORIZON // surface.step))  # any other cause is raised here
    cause = f"{label(model)} cannot forecast {surface} as far as {years * surface.step} years"
    raise OutOfReach(f"{cause}: its rates explode; {FOR_A_LIFETIME}")


def _tabulated(model: Model, made: Projection, wanted: Wanted) -> Projection:
    forecast, closure, notes = made.forecast, wanted.closure, made.notes
    rule, history = closure.rule, forecast.history
    notes += [*cautions([forecast.note]), *jump_doubts(history, forecast.rates[:, 0])]
    shown = forecast.closed(rule, closure.max_age)
    tables = {"rates": shown.to_frame()}
    if wanted.life_table:
        table = forecast.life_table(wanted.infant, close=rule, max_age=closure.max_age)
        tables["life table"] = table
    for kind in wanted.expectancies:
        source = made.followed if kind == "cohort" else forecast
        table = source.life_expectancy(wanted.age, kind, wanted.infant, wanted.seed, close=rule)
        tables[f"{kind} life expectancy"] = table.iloc[: forecast.years.size]
    if oldest.replaces(history, closure):
        notes.append(
            f"above age {LAST_TRUSTED_AGE} the rates are Kannisto's logistic, which closes the "
            "model's younger ages; --close constant keeps the model's own"
        )
    if lives := wanted.lives(history):
        tables |= _cohort_tables(made, wanted)
        rates = made.followed.closed(rule).rates
        for first, last in lives:
            notes += Cohorts(history, rates, first, rule, last).notes(forecast.years.size)
    elif history.step * forecast.years.size > _LONG_HORIZON:
        notes += runaway(shown.ages, shown.rates / shown.rates[:, :1])
    if wanted.life_table or "period" in wanted.expectancies or closure.adds_rows(history.ages):
        notes += closure.notes(history.ages, history.open_ended)
    if wanted.pricing:
        tables["annuity"] = _annuities(model, made, wanted, wanted.pricing)
        notes += [*wanted.pricing.annuity.notes(wanted.annuity_age(history)), *wanted.pricing.notes]
    if isinstance(made.fit, RelativeFit):  # first, since a CSV gets the last table
        tables = {"actual over expected": made.fit.actual_over_expected(), **tables}
    notes += oldest.absurd_rates(
        shown.ages,
        shown.rates,
        "use the default model, or stop before them with --ages and add --max-age 120",
    )
    return made._replace(forecast=shown, tables=tables, notes=list(dict.fromkeys(notes)))


def _cohort_tables(made: Projection, wanted: Wanted) -> dict[str, pd.DataFrame]:
    followed, tables = made.followed, {}
    last_born = made.forecast.years[-1] - first_age(followed.history, wanted.age)
    settings: Any = {"age": wanted.age, "infant": wanted.infant, "close": wanted.closure.rule}
    if wanted.cohort_table:
        table = followed.cohort_life_table(**settings)
        tables["cohort life table"] = table[table["cohort"] <= last_born]
    if wanted.generational:
        table = followed.generational_table(**settings)
        tables["q by birth year"] = _by_age(table[table["cohort"] <= last_born], "cohort", "qx")
        tables["q by year"] = _by_age(table, "year", "qx")
        tables["improvement"] = _by_age(table.dropna(), "year", "improvement")
    return tables


def _by_age(table: pd.DataFrame, across: str, values: str) -> pd.DataFrame:
    return table.pivot(index="age", columns=across, values=values).rename(columns=str).reset_index()


def _annuities(model: Model, made: Projection, wanted: Wanted, pricing: Pricing) -> pd.DataFrame:
    followed, (annuity, quantiles, paths, _) = made.followed, pricing
    drawn: int | Paths | None = paths
    if _draws_its_own(model, made.fit) and followed.level is not None:
        count = paths or lifetimes.enough_paths(lifetimes.tails(followed.level, quantiles).values())
        drawn = _own_paths(model, made.fit, followed, count, wanted.seed)
    settings: Any = {"quantiles": quantiles, "seed": wanted.seed, "close": wanted.closure.rule}
    age = wanted.annuity_age(followed.history)
    table = followed.annuity(age, **asdict(annuity), paths=drawn, **settings)
    return table.iloc[: made.forecast.years.size]


def sample_paths(model: Model, made: Projection, count: int, seed: int, observed: bool) -> Paths:
    """Those of the forecast, unless a user's fit has a `simulate` of its own."""
    if not _draws_its_own(model, made.fit):
        return made.forecast.simulate(count, seed, observed=observed)
    if observed:
        raise InputError(
            f"{label(model)} draws its own paths, so --observed cannot change them; drop it"
        )
    return _own_paths(model, made.fit, made.followed, count, seed)


def _draws_its_own(model: Model, fit: Any) -> bool:
    return not isinstance(model, BuiltinModel) and hasattr(fit, "simulate")


def _own_paths(model: Model, fit: Any, forecast: Forecast, count: int, seed: int) -> Paths:
    name, horizon = label(model), forecast.years.size
    try:
        rates = np.asarray(fit.simulate(horizon, count, seed), dtype=float)
    except Exception as error:  # a user's model may raise anything
        raise FitError(f"{name}: {type(error).__name__}: {one_line(error)}") from None
    if rates.shape != (shape := (count, forecast.ages.size, horizon)) or not np.all(rates >= 0):
        raise FitError(f"{name}: simulate() must return death rates, paths x ages x years {shape}")
    if forecast.assumption:
        rates = rates * (forecast.rates / fit.forecast(horizon, forecast.level).rates)
    return Paths(forecast.ages, forecast.years, count, lambda i: rates[i * BATCH :][:BATCH])


def observed_life_tables(
    surface: Surface, infant: InfantRule, closure: Closure
) -> tuple[pd.DataFrame, list[str]]:
    """The tables, and notes on them. A year without any data has none."""
    table = surface.life_table(infant, close=closure.rule, max_age=closure.max_age)
    notes = closure.notes(surface.ages, surface.open_ended)
    missing = np.isnan(surface.rates)
    empty = missing.all(axis=0)
    if empty.any():
        notes.append(Doubt(f"no table for {runs(surface.years[empty], surface.step)}: no data"))
    if count := missing[surface.ages <= LAST_TRUSTED_AGE][:, ~empty].sum():
        notes.append(Doubt(f"{count} missing rates up to age {LAST_TRUSTED_AGE} were interpolated"))
    return table[~table["year"].isin(surface.years[empty])], notes

"""One population's tables: the forecast of one model, or the life tables of the observed years."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from harness.data.surface import Surface, weights_said
from harness.errors import FitError, InputError, one_line
from harness.evaluation.fitting import fitted
from harness.life.closure import LAST_TRUSTED_AGE, Closure
from harness.life.lifetable import InfantRule
from harness.models import oldest
from harness.models.base import BuiltinModel, Model, doubts, label
from harness.models.forecast import Forecast, cohort_delays
from harness.models.paths import BATCH, Paths
from harness.models.relative.model import RelativeFit
from harness.notes import Doubt, cautions, runs


class Wanted(NamedTuple):
    life_table: bool
    life_expectancy: Literal["period", "cohort"] | None
    age: int | None
    infant: InfantRule
    seed: int
    closure: Closure


class Projection(NamedTuple):
    surface: Surface
    fit: Any
    forecast: Forecast
    tables: dict[str, pd.DataFrame]
    notes: list[str]


def project(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float, wanted: Wanted
) -> Iterator[Projection]:
    """Of one population, or of all that a joint model sees."""
    # Each cohort must be followed to the last age.
    lifetime = (
        cohort_delays(surfaces[0], wanted.age)[-1] if wanted.life_expectancy == "cohort" else 0
    )
    fits, notes = fitted(model, surfaces, horizon + int(lifetime), level, wanted.closure)
    for surface, (fit, followed) in zip(surfaces, fits):
        forecast = fit.forecast(horizon, level) if lifetime else followed
        said = [*filter(None, [weights_said(surface)]), *doubts(model, surface), *notes]
        yield _tabulated(fit, forecast, followed, wanted, said)


def _tabulated(
    fit: Any, forecast: Forecast, followed: Forecast, wanted: Wanted, notes: list[str]
) -> Projection:
    closure, rule, surface = wanted.closure, wanted.closure.rule, forecast.history
    notes += cautions([forecast.note])
    shown = forecast.closed(rule, closure.max_age)
    tables = {"rates": shown.to_frame()}
    if wanted.life_table:
        table = forecast.life_table(wanted.infant, close=rule, max_age=closure.max_age)
        tables["life table"] = table
    if kind := wanted.life_expectancy:
        tables[f"{kind} life expectancy"] = followed.life_expectancy(
            wanted.age, kind, wanted.infant, wanted.seed, close=rule
        )
    if oldest.replaces(surface, closure):
        notes.append(
            f"above age {LAST_TRUSTED_AGE} the rates are Kannisto's logistic, which closes the "
            "model's younger ages; --close constant keeps the model's own"
        )
    if len(tables) > 1 or closure.adds_rows(surface.ages):
        notes += closure.notes(surface.ages, surface.open_ended)
    if isinstance(fit, RelativeFit):  # first, since a CSV gets the last table
        tables = {"actual over expected": fit.actual_over_expected(), **tables}
    notes += oldest.absurd_rates(
        shown.ages,
        shown.rates,
        "use the default model, or stop before them with --ages and add --max-age 120",
    )
    return Projection(surface, fit, shown, tables, list(dict.fromkeys(notes)))


def sample_paths(model: Model, made: Projection, count: int, seed: int, observed: bool) -> Paths:
    """Those of the forecast, unless a user's fit has a `simulate` of its own."""
    surface, fit, forecast = made.surface, made.fit, made.forecast
    if isinstance(model, BuiltinModel) or not hasattr(fit, "simulate"):
        return forecast.simulate(count, seed, observed=observed)
    name, horizon = label(model), forecast.years.size
    if observed:
        raise InputError(f"{name} draws its own paths, so --observed cannot change them; drop it")
    try:
        rates = np.asarray(getattr(fit, "simulate")(horizon, count, seed), dtype=float)
    except Exception as error:  # a user's model may raise anything
        raise FitError(f"{name}: {type(error).__name__}: {one_line(error)}") from None
    if rates.shape != (shape := (count, surface.ages.size, horizon)) or not np.all(rates >= 0):
        raise FitError(f"{name}: simulate() must return death rates, paths x ages x years {shape}")
    return Paths(surface.ages, forecast.years, count, lambda i: rates[i * BATCH :][:BATCH])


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

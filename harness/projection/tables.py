"""One population's tables: the forecast of one model, or the life tables of the observed years."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.actuarial import tables as life_tables
from harness.actuarial.cohorts import runaway
from harness.actuarial.completion import closure_notes, is_widely_open, replaces_oldest
from harness.actuarial.future import Future
from harness.actuarial.measures import annuity_value, expectancy
from harness.actuarial.valuation import USUAL_PATHS, Answer, Question, answers
from harness.data.populations import label_of
from harness.data.surface import Surface, table_doubts, weights_said
from harness.errors import FitError, InputError
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE, Closure
from harness.life.lifetable import InfantRule
from harness.models import oldest
from harness.models.base import Model, doubts, is_joint, label, rate_interval_doubts
from harness.models.forecast import Forecast, future_of, jump_doubts_of
from harness.models.further import out_of_reach
from harness.models.many import FITTED_APART, SAME_SHOCKS, spouse_of
from harness.models.paths import BATCH, Paths
from harness.models.relative.model import Relative, RelativeFit
from harness.models.running import UsersFit
from harness.notes import Assumption, Borrowed, Doubt, cautions, runs
from harness.progress import when_slow
from harness.projection.fitting import Fitted, fitted
from harness.projection.wanted import Wanted

# Past this many years, a model may fail or run away for the horizon alone.
_LONG_HORIZON, _SHORT_HORIZON = 30, 10


class Projection(NamedTuple):
    """`forecast` is as it is shown: closed, and on any assumptions."""

    surface: Surface
    fit: Any
    forecast: Forecast
    tables: dict[str, pd.DataFrame]
    notes: list[str]


def project(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float | None, wanted: Wanted
) -> Iterator[Projection]:
    """Of one population; or of all that a joint model sees, or that are each other's spouses."""
    names = {each.name for each in surfaces}
    spouses = [e for e in wanted.pricing.spouses if e.name in names] if wanted.pricing else []
    fits, notes = _fitted(model, [*surfaces, *spouses], horizon, level, wanted.closure)
    assumed = {
        label_of(surface): _on_the_basis(forecast, wanted)
        for surface, (_, forecast) in zip([*surfaces, *spouses], fits)
    }
    for surface, (fit, own) in zip(surfaces, fits):
        lives = [forecast := assumed[label_of(surface)]]
        said = [*filter(None, [weights_said(surface)]), *doubts(model, surface), *notes]
        said += [*cautions([own.note]), *jump_doubts_of(own), *_assumptions(forecast, wanted)]
        if wanted.has_spouses:
            lives.append(assumed[spouse_of(label_of(surface), list(assumed))])
            if lives[1] is not forecast:
                said += _of_spouses(model, [each for each in spouses if each.name == surface.name])
        futures = [future_of(each, wanted.closure.rule) for each in lives]
        shown = forecast.closed(wanted.closure.rule, wanted.closure.max_age)
        made = {"rates": _rates(shown, futures[0], wanted), **_derived(futures, level, wanted)}
        tables = {name: answer.table for name, answer in made.items()}
        if isinstance(fit, RelativeFit):  # first, since a CSV gets the last table
            tables = {"actual over expected": fit.actual_over_expected(), **tables}
        said += [note for answer in made.values() for note in answer.notes]
        if level is not None:  # as a plain note, or every run would warn and hide the data's own
            said += map(str, rate_interval_doubts(fit))
        yield Projection(surface, fit, shown, tables, list(dict.fromkeys(said)))


def _fitted(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float | None, closure: Closure
) -> tuple[Fitted, list[str]]:
    step = surfaces[0].step
    try:
        return fitted(model, surfaces, horizon, level, closure)
    except FitError:
        if horizon * step <= _LONG_HORIZON:
            raise
    # A cause other than the horizon is raised here.
    fitted(model, surfaces, max(1, _SHORT_HORIZON // step), level, closure)
    raise out_of_reach(label(model), surfaces[0], horizon)


def _on_the_basis(forecast: Forecast, wanted: Wanted) -> Forecast:
    if wanted.convergence:
        forecast = forecast.converging(**asdict(wanted.convergence))
    if (rebasing := wanted.rebasing) and wanted.base_year is not None:
        table = rebasing.table(forecast.history.sex)
        forecast = forecast.rebased(table, wanted.base_year, rebasing.loading)
    return forecast


def _assumptions(forecast: Forecast, wanted: Wanted) -> list[str]:
    said: list[str] = [Assumption(forecast.assumption)] if forecast.assumption else []
    said += wanted.convergence.doubts() if wanted.convergence else ()
    said += wanted.rebasing.notes if wanted.rebasing else ()
    return [*said, *(wanted.pricing.notes if wanted.pricing else ())]


def _of_spouses(model: Model, added: Sequence[Surface]) -> list[str]:
    """Those that were `added` for a reversion have no tables to carry their notes."""
    said: list[str] = []
    if not is_joint(model):  # and a reference cannot have a joint model
        said.append(SAME_SHOCKS if isinstance(model, Relative) else FITTED_APART)
    for spouse in added:
        said += [note for note in spouse.notes if isinstance(note, Borrowed)]
        said += [Doubt(f"for the spouse, {doubt}") for doubt in doubts(model, spouse)]
    return said


def _rates(shown: Forecast, future: Future, wanted: Wanted) -> Answer:
    data, closure, notes = future.data, wanted.closure, list[str]()
    if replaces_oldest(data, closure.rule):
        notes.append(
            f"above age {LAST_TRUSTED_AGE} the rates are Kannisto's logistic, which closes the "
            "model's younger ages; --close constant keeps the model's own"
        )
    if closure.adds_rows(data.ages) or is_widely_open(data, closure.rule) or wanted.rebasing:
        completion = future.completed(oldest=closure.last_age(data.ages))
        notes += [*completion.modelled.notes, *completion.notes]
        if closure.adds_rows(data.ages) or is_widely_open(data, closure.rule):
            notes += closure_notes(completion.history, closure)
    if data.step * shown.years.size > _LONG_HORIZON:
        notes += runaway(shown.ages, shown.rates / shown.rates[:, :1])
    remedy = "use the default model, or stop before them with --ages and add --max-age 120"
    notes += oldest.absurd_rates(shown.ages, shown.rates, remedy)
    return Answer(shown.to_frame(), notes)


def _derived(futures: Sequence[Future], level: float | None, wanted: Wanted) -> dict[str, Answer]:
    future, made = futures[0], dict[str, Answer]()
    valued = _valued(futures, level, wanted)
    if wanted.life_table:
        made["life table"] = life_tables.period_table(future, wanted.infant, wanted.closure.max_age)
    made |= {name: answer for name, answer in valued.items() if name != "annuity"}
    if wanted.cohort_table:
        made["cohort life table"] = life_tables.cohort_table(future, wanted.age, wanted.infant)
    if wanted.generational:
        made |= _generational_grids(future, wanted)
    if wanted.improvements:
        scale = life_tables.improvement_scale(future, wanted.age, wanted.base_year)
        made["improvement scale"] = scale
    return made | valued


def _valued(futures: Sequence[Future], level: float | None, wanted: Wanted) -> dict[str, Answer]:
    """Every life expectancy and annuity, from one pass over the paths."""
    history, questions = futures[0].history, {}
    for kind in wanted.expectancies:
        measure = expectancy(wanted.ages or history.ages[0], kind, wanted.infant)
        questions[f"{kind} life expectancy"] = Question.of(measure, level, paths=USUAL_PATHS)
    if pricing := wanted.pricing:
        measure = annuity_value(wanted.annuity_ages(history), pricing.annuity, pricing.spouse_ages)
        questions["annuity"] = Question.of(measure, level, pricing.quantiles, pricing.paths)
    if not questions:
        return {}
    with when_slow() as progress:
        report = partial(progress, f"paths of {label_of(history)}")
        return dict(zip(questions, answers(futures, [*questions.values()], wanted.seed, report)))


def _generational_grids(future: Future, wanted: Wanted) -> dict[str, Answer]:
    """They run on until the last of the cohorts has died."""
    age = int(future.history.ages[0]) if wanted.age is None else wanted.age
    table, notes = life_tables.generational_table(future, age, wanted.infant, OLDEST_AGE - age)
    born = table[table["cohort"] <= future.years[-1] - age]
    return {
        "q by birth year": Answer(_by_age(born, "cohort", "qx"), notes),
        "q by year": Answer(_by_age(table, "year", "qx"), []),
        "improvement": Answer(_by_age(table.dropna(), "year", "improvement"), []),
    }


def _by_age(table: pd.DataFrame, across: str, values: str) -> pd.DataFrame:
    return table.pivot(index="age", columns=across, values=values).rename(columns=str).reset_index()


def sample_paths(made: Projection, count: int, seed: int, observed: bool) -> Paths:
    """Those of the forecast, unless a user's fit has a `simulate` of its own."""
    fit, forecast = made.fit, made.forecast
    if not (isinstance(fit, UsersFit) and fit.draws_its_own):
        return forecast.simulate(count, seed, observed=observed)
    if observed:
        cause = f"{label(fit.model)} draws its own paths, so --observed cannot change them"
        raise InputError(f"{cause}; drop it")
    horizon, ages = forecast.years.size, fit.known.ages
    rates = fit.paths(horizon, count, seed)
    if forecast.assumption:
        rates = rates * (forecast.rates[: ages.size] / fit.forecast(horizon, forecast.level).rates)
    return Paths(ages, forecast.years, count, lambda i: rates[i * BATCH :][:BATCH])


def observed_life_tables(
    surface: Surface, infant: InfantRule, closure: Closure
) -> tuple[pd.DataFrame, list[str]]:
    """The tables, and notes on them. A year without any data has none."""
    table = surface.life_table(infant, close=closure.rule, max_age=closure.max_age)
    notes = closure.notes(surface.ages, surface.open_ended)
    notes += table_doubts(surface, table["ex"][table["age"] == surface.ages[0]].to_numpy())
    missing = np.isnan(surface.rates)
    empty = missing.all(axis=0)
    if empty.any():
        notes.append(Doubt(f"no table for {runs(surface.years[empty], surface.step)}: no data"))
    if count := missing[surface.ages <= LAST_TRUSTED_AGE][:, ~empty].sum():
        notes.append(Doubt(f"{count} missing rates up to age {LAST_TRUSTED_AGE} were interpolated"))
    return table[~table["year"].isin(surface.years[empty])], notes

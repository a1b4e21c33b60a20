"""One population's tables: the forecast of one model, or the life tables of the observed years."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.actuarial import tables as life_tables
from harness.actuarial.cohorts import runaway
from harness.actuarial.completion import closure_notes, is_widely_open, replaces_oldest
from harness.actuarial.fertility import total_fertility_table
from harness.actuarial.future import Future
from harness.actuarial.measures import annuity_value, expectancy
from harness.actuarial.valuation import USUAL_PATHS, Answer, Question, answers
from harness.data.labelled import Label
from harness.data.populations import label_of
from harness.data.surface import Surface, table_doubts, weights_said
from harness.errors import FitError
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE, Closure, curve_name, other_rules
from harness.life.lifetable import InfantRule
from harness.models import oldest
from harness.models.base import (
    BuiltinFit,
    BuiltinModel,
    doubts,
    label,
    rate_interval_doubts,
    shares_shocks,
    tables_of,
)
from harness.models.ensemble.versions import version_notes
from harness.models.forecast import Forecast, closed_in, future_of, jump_doubts_of
from harness.models.further import out_of_reach
from harness.models.many import FITTED_APART, SAME_SHOCKS, spouse_of
from harness.notes import Borrowed, Doubt, Note, cautions, runs
from harness.progress import when_slow
from harness.projection.assumptions import Assumptions
from harness.projection.fitting import Fitted, fitted
from harness.projection.request import Request
from harness.threads import one_thread

# Past this many years, a model may fail or run away for the horizon alone.
_LONG_HORIZON, _SHORT_HORIZON = 30, 10


class Projection(NamedTuple):
    """`forecast` is as it is shown: closed, and on any assumptions."""

    surface: Surface
    fit: BuiltinFit
    forecast: Forecast
    tables: dict[str, pd.DataFrame]
    notes: list[str]


def project(request: Request, surfaces: Sequence[Surface]) -> list[Projection]:
    """Of one population; or of all that a joint model sees, or that are each other's spouses."""
    spouses = request.spouses_of(surfaces)
    with one_thread():  # so that the last digits are the same here as on a worker
        fits, notes = _fitted(request, [*surfaces, *spouses])
        assumed = {
            label_of(surface): request.assumptions.applied(forecast)
            for surface, (_, forecast) in zip([*surfaces, *spouses], fits)
        }
        return [
            _projection(request, surface, fit, own, assumed, notes)
            for surface, (fit, own) in zip(surfaces, fits)
        ]


def _projection(
    request: Request,
    surface: Surface,
    fit: BuiltinFit,
    own: Forecast,
    assumed: dict[Label, Forecast],
    notes: list[str],
) -> Projection:
    """`own` is the model's forecast, and `assumed` has everyone's on the assumptions."""
    model, pricing, closure = request.model, request.outputs.pricing, request.assumptions.closure
    lives = [forecast := assumed[label_of(surface)]]
    said = [*filter(None, [weights_said(surface)]), *doubts(model, surface), *notes]
    said += [*cautions([own.note]), *jump_doubts_of(own), *request.assumptions.notes(forecast)]
    said += [*version_notes([label(model)]), *(pricing.notes if pricing else ())]
    if request.outputs.has_spouses:
        lives.append(assumed[spouse_of(label_of(surface), list(assumed))])
        if lives[1] is not forecast:
            said += _of_spouses(model, request.spouses_of([surface]))
    futures = [future_of(each, closure.rule) for each in lives]
    shown = closed_in(forecast, futures[0], closure.max_age)
    made = {"rates": _rates(shown, futures[0], request.assumptions), **_derived(futures, request)}
    tables = tables_of(fit) | {name: answer.table for name, answer in made.items()}
    said += [note for answer in made.values() for note in answer.notes]
    if request.level is not None:  # as a fact, or every run would warn and hide the data's own
        said += map(Note, rate_interval_doubts(fit))
    return Projection(surface, fit, shown, tables, list(dict.fromkeys(said)))


def _fitted(request: Request, surfaces: Sequence[Surface]) -> tuple[Fitted, list[str]]:
    model, horizon, level, step = request.model, request.horizon, request.level, surfaces[0].step
    closure = request.assumptions.closure
    try:
        return fitted(model, surfaces, horizon, level, closure)
    except FitError:
        if horizon * step <= _LONG_HORIZON:
            raise
    # A cause other than the horizon is raised here.
    fitted(model, surfaces, max(1, _SHORT_HORIZON // step), level, closure)
    raise out_of_reach(label(model), surfaces[0], horizon)


def _of_spouses(model: BuiltinModel, added: Sequence[Surface]) -> list[str]:
    """Those that were `added` for a reversion have no tables to carry their notes."""
    said: list[str] = []
    if not model.joint:
        said.append(SAME_SHOCKS if shares_shocks(model) else FITTED_APART)
    for spouse in added:
        said += [note for note in spouse.notes if isinstance(note, Borrowed)]
        said += [Doubt(f"for the spouse, {doubt}") for doubt in doubts(model, spouse)]
    return said


def _rates(shown: Forecast, future: Future, assumptions: Assumptions) -> Answer:
    data, closure, notes = future.data, assumptions.closure, list[str]()
    if data.kind == "fertility":  # all that follows is of death rates
        return Answer(shown.to_frame(), notes)
    if replaces_oldest(data, closure.rule):
        notes.append(
            f"above age {LAST_TRUSTED_AGE} the rates follow {curve_name(closure.rule)} from the "
            "model's younger ages; " + other_rules(closure.rule, "keeps the model's own")
        )
    if closure.adds_rows(data.ages) or is_widely_open(data, closure.rule) or assumptions.rebasing:
        completion = future.completed(oldest=closure.last_age(data.ages))
        notes += [*completion.modelled.notes, *completion.notes]
        if closure.adds_rows(data.ages) or is_widely_open(data, closure.rule):
            notes += closure_notes(completion.history, closure)
    if data.step * shown.years.size > _LONG_HORIZON:
        notes += runaway(shown.ages, shown.rates / shown.rates[:, :1])
    remedy = "use the default model, or stop before them with --ages and add --max-age 120"
    notes += oldest.absurd_rates(shown.ages, shown.rates, remedy)
    return Answer(shown.to_frame(), notes)


def _derived(futures: Sequence[Future], request: Request) -> dict[str, Answer]:
    future, made = futures[0], dict[str, Answer]()
    outputs, infant = request.outputs, request.assumptions.infant
    valued = _valued(futures, request)
    if outputs.life_table:
        oldest_shown = request.assumptions.closure.max_age
        made["life table"] = life_tables.period_table(future, infant, oldest_shown)
    made |= {name: answer for name, answer in valued.items() if name != "annuity"}
    if outputs.cohort_table:
        made["cohort life table"] = life_tables.cohort_table(future, outputs.age, infant)
    if outputs.generational:
        made |= _generational_grids(future, outputs.age, infant)
    if outputs.improvements:
        scale = life_tables.improvement_scale(future, outputs.age, outputs.base_year)
        made["improvement scale"] = scale
    if outputs.total_fertility:
        totals = total_fertility_table(future, request.level, USUAL_PATHS, request.seed)
        made["total fertility"] = totals
    return made | valued


def _valued(futures: Sequence[Future], request: Request) -> dict[str, Answer]:
    """Every life expectancy and annuity, from one pass over the paths."""
    history, outputs, level, questions = futures[0].history, request.outputs, request.level, {}
    for kind in outputs.expectancies:
        measure = expectancy(outputs.ages or history.ages[0], kind, request.assumptions.infant)
        questions[f"{kind} life expectancy"] = Question.of(measure, level, paths=USUAL_PATHS)
    if pricing := outputs.pricing:
        measure = annuity_value(outputs.annuity_ages(history), pricing.annuity, pricing.spouse_ages)
        questions["annuity"] = Question.of(measure, level, pricing.quantiles, pricing.paths)
    if not questions:
        return {}
    with when_slow() as progress:
        report = partial(progress, f"paths of {label_of(history)}")
        return dict(zip(questions, answers(futures, [*questions.values()], request.seed, report)))


def _generational_grids(future: Future, age: int | None, infant: InfantRule) -> dict[str, Answer]:
    """They run on until the last of the cohorts has died."""
    age = int(future.history.ages[0]) if age is None else age
    table, notes = life_tables.generational_table(future, age, infant, OLDEST_AGE - age)
    born = table[table["cohort"] <= future.years[-1] - age]
    return {
        "q by birth year": Answer(_by_age(born, "cohort", "qx"), notes),
        "q by year": Answer(_by_age(table, "year", "qx"), []),
        "improvement": Answer(_by_age(table.dropna(), "year", "improvement"), []),
    }


def _by_age(table: pd.DataFrame, across: str, values: str) -> pd.DataFrame:
    return table.pivot(index="age", columns=across, values=values).rename(columns=str).reset_index()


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

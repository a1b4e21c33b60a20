"""Life tables and improvement scales of a completed forecast."""

from dataclasses import replace

import numpy as np

from harness import inputs
from harness.actuarial import checks
from harness.actuarial.base_table import FIRST_YEARS, check_base_year, rates_in
from harness.actuarial.cohorts import Cohorts, check_ages
from harness.actuarial.completion import Completion, closure_notes, end_of_groups
from harness.actuarial.future import Future
from harness.actuarial.measures import CohortExpectancy, PeriodExpectancy
from harness.actuarial.valuation import Answer, Question, answers
from harness.arrays import Floats, Ints
from harness.data.surface import long_frame
from harness.life import lifetable
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE, Closure
from harness.life.lifetable import InfantRule


def period_table(future: Future, infant: InfantRule, max_age: int | None) -> Answer:
    shown = future.history
    youngest = Question.of(PeriodExpectancy(shown.ages[:1], infant), None)
    [(_, notes)] = answers([future], [youngest], 0)
    completion = future.completed()
    closure = Closure(completion.rule, Closure(max_age=max_age).last_age(shown.ages))
    ages, rates = completion.rows_from(future.data, closure)
    rates = rates[:, np.searchsorted(completion.modelled.years, future.years)]
    rows = int(np.sum(ages <= closure.last_age(shown.ages)))
    columns = lifetable.first_rows(lifetable.life_table(rates, ages, shown.sex, infant), rows)
    return Answer(long_frame(future.years, ages[:rows], columns), notes)


def cohort_table(future: Future, age: int | None, infant: InfantRule) -> Answer:
    age = _first_age(future, age)
    measure = CohortExpectancy(np.array([age]), infant)
    [(expectancies, notes)] = answers([future], [Question.of(measure, None)], 0)
    completion, _ = future.followed(age, OLDEST_AGE - age)
    years = expectancies["year"].to_numpy()
    cohorts = Cohorts(completion, *measure.spans[0], years)
    columns = lifetable.life_table(cohorts.rates, cohorts.ages, future.history.sex, infant)
    columns["ex"] = lifetable.expectancies(cohorts.rates, cohorts.ages, future.history.sex, infant)
    frame = long_frame(years, cohorts.ages, columns)
    frame.insert(0, "cohort", frame["year"] - age)
    frame["year"] = frame["cohort"] + frame["age"]
    return Answer(frame, notes)


def generational_table(
    future: Future, age: int | None, infant: InfantRule, wait: int = 0
) -> Answer:
    """With `wait`, it runs on for so many more years, as far as the model does."""
    age, step = _first_age(future, age), future.history.step
    completion, _ = future.followed(age, max(wait, step - 1))
    end = min(future.years[-1] + wait, completion.modelled.years[-1]) + step
    years = np.arange(future.years[0], end)
    ages, qx = _probabilities(completion, age, years, infant)
    improvement = np.full_like(qx, np.nan)
    improvement[:, 1:] = 1 - qx[:, 1:] / qx[:, :-1]
    frame = long_frame(years, ages, {"qx": qx, "improvement": improvement})
    frame.insert(0, "cohort", frame["year"] - frame["age"])
    return Answer(frame, _notes(completion))


def improvement_scale(future: Future, age: int | None, base_year: int | None) -> Answer:
    """For each year after `base_year`, which is by default the last before the forecast."""
    first, end = int(future.years[0]), int(future.years[-1]) + future.history.step
    age = _first_age(future, age)
    base_year = first - 1 if base_year is None else base_year
    check_base_year(future.history, base_year, last=end - 2)
    unbased = replace(future, basis=future.basis._replace(base_table=None))
    wait = max(first + FIRST_YEARS - int(future.years[-1]), future.history.step - 1)
    completion, _ = unbased.followed(age, wait)
    years = np.arange(base_year, end)
    ages, qx = _probabilities(completion, age, years, "andreev-kingkade")
    frame = long_frame(years[1:], ages, {"improvement": 1 - qx[:, 1:] / qx[:, :-1]})
    return Answer(frame, _notes(completion))


def _first_age(future: Future, age: int | None) -> int:
    if age is None:
        return int(future.history.ages[0])
    return inputs.whole("age", age, 0, OLDEST_AGE - 1)


def _probabilities(
    completion: Completion, age: int, years: Ints, infant: InfantRule
) -> tuple[Ints, Floats]:
    history, ages = completion.history, np.arange(age, OLDEST_AGE + 1)
    check_ages(history, np.array([age]))
    lifetable.row_of_age(None, history.ages, history.open_ended)
    rates = rates_in(history, completion.centre, years)[ages - history.ages[0]]
    return ages, lifetable.life_table(rates, ages, history.sex, infant)["qx"]


def _notes(completion: Completion) -> list[str]:
    history, notes = completion.history, checks.of_completion(completion)
    if end_of_groups(history) <= LAST_TRUSTED_AGE + 1:
        notes += closure_notes(history, Closure(completion.rule, OLDEST_AGE))
    return notes

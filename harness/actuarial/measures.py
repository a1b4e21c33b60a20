"""Life expectancies and annuities, each a plain function of completed rates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from harness import inputs
from harness.actuarial.cohorts import Cohorts
from harness.actuarial.completion import Completion, closure_notes
from harness.actuarial.observation import as_tabulated, observe
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.life import lifetable
from harness.life.annuity import Annuity
from harness.life.closure import OLDEST_AGE, YEARS_OF_AGE, Closure
from harness.life.lifetable import InfantRule
from harness.seeds import Seed


class Span(NamedTuple):
    """The ages at which a life is first and last followed, a pair for each row of the answer."""

    entries: Ints
    last_ages: Ints


class Valuer(NamedTuple):
    """`underlying` takes a batch of errors for each life, and gives ages x years x paths.

    `observed`, for a value that can be observed, gives that and then the same with Poisson
    deaths among some exposures.
    `expectancies` are the ages x years of life that the values rest on, for checking.
    """

    underlying: Callable[[Sequence[Floats]], Floats]
    expectancies: Floats | None
    notes: list[str]
    observed: Callable[[Floats, Floats, Seed], tuple[Floats, Floats]] | None = None


class Measure(Protocol):
    column: ClassVar[str]
    title: ClassVar[str]
    of_cohorts: ClassVar[bool]

    @property
    def spans(self) -> list[Span]:
        """One for each life. They set the years and ages that the forecast must have."""

    def valuer(self, lives: Sequence[Completion], years: Ints, shown: Surface) -> Valuer:
        """For `years`. `shown` has the ages that the user sees."""


@dataclass(frozen=True, eq=False)
class PeriodExpectancy:
    column: ClassVar[str] = "life_expectancy"
    title: ClassVar[str] = "the period life expectancy"
    of_cohorts: ClassVar[bool] = False
    ages: Ints
    infant: InfantRule

    @property
    def spans(self) -> list[Span]:
        return [Span(self.ages, self.ages)]

    def valuer(self, lives: Sequence[Completion], years: Ints, shown: Surface) -> Valuer:
        completion = lives[0]
        history = completion.history
        for age in self.ages.tolist():
            lifetable.row_of_age(age, np.union1d(history.ages, shown.ages), history.open_ended)
        period = _Period(completion, self.ages, years, self.infant)
        notes = closure_notes(history, Closure(completion.rule))
        return Valuer(lambda errors: period.underlying(errors[0]), None, notes, period.observed)


class _Period:
    """The rows of a life table that some ages need, on the paths of a batch."""

    def __init__(
        self, completion: Completion, asked: Ints, years: Ints, infant: InfantRule
    ) -> None:
        history = completion.history
        self._completion, self._years, self._infant = completion, years, infant
        self._columns = np.searchsorted(completion.modelled.years, years)
        rows = np.searchsorted(completion.ages, asked, "right") - 1
        # The row before sets a group's slope, and the last ten ages an observed table's closure.
        closing = np.sum(history.ages <= history.ages[-1] - 2 * YEARS_OF_AGE)
        self._first = max(min(int(rows.min()), int(closing)) - 1, 0)
        self._ages, self._rows = completion.ages[self._first :], rows - self._first
        self._counted = history.ages.size - self._first

    def underlying(self, errors: Floats) -> Floats:
        split = self._completion.in_groups(errors, self._first, self._columns)
        return self._expectancies(self._pooled(split), split)

    def observed(self, errors: Floats, people: Floats, seed: Seed) -> tuple[Floats, Floats]:
        completion, counted = self._completion, self._counted
        split = completion.in_groups(errors, self._first, self._columns)
        rates = self._pooled(split)
        exposures = np.full(len(rates), np.nan)
        exposures[:counted] = people[self._first :]
        seen = observe(rates, exposures, self._years, seed)
        if exposures[counted - 1] > 0:
            centre, ages = completion.rates[self._first :, self._columns], self._ages[: len(rates)]
            seen = as_tabulated(seen, rates, centre, ages, counted, completion.rule)
        return self._expectancies(rates, split), self._expectancies(seen, split)

    def _pooled(self, split: Floats) -> Floats:
        return self._completion.pooled(split, self._first, self._columns)

    def _expectancies(self, rates: Floats, split: Floats) -> Floats:
        """Ages inside an open group are read from its `split`."""
        sex, count = self._completion.history.sex, len(rates)
        found = lifetable.expectancies(rates, self._ages[:count], sex, self._infant)
        if self._rows.max() >= count:
            inside = lifetable.expectancies(split[count:], self._ages[count:], sex)
            found = np.concatenate([found, inside])
        return np.asarray(found[self._rows])


@dataclass(frozen=True, eq=False)
class CohortExpectancy:
    column: ClassVar[str] = "life_expectancy"
    title: ClassVar[str] = "the cohort life expectancy"
    of_cohorts: ClassVar[bool] = True
    ages: Ints
    infant: InfantRule

    @property
    def spans(self) -> list[Span]:
        return [Span(self.ages, np.full_like(self.ages, OLDEST_AGE))]

    def valuer(self, lives: Sequence[Completion], years: Ints, shown: Surface) -> Valuer:
        cohorts = Cohorts(lives[0], *self.spans[0], years)

        def underlying(errors: Sequence[Floats]) -> Floats:
            rates = cohorts.on_paths(errors[0])
            found = lifetable.expectancies(rates, cohorts.ages, shown.sex, self.infant)
            return cohorts.at_entry(found)

        return Valuer(underlying, None, cohorts.notes())


@dataclass(frozen=True, eq=False)
class AnnuityValue:
    """With `spouse_ages`, the second life gets the annuity's reversion after the first's death."""

    column: ClassVar[str] = "annuity"
    title: ClassVar[str] = "the annuity"
    of_cohorts: ClassVar[bool] = True
    ages: Ints
    annuity: Annuity
    spouse_ages: Ints | None = None

    @property
    def spans(self) -> list[Span]:
        lives = [self.ages] if self.spouse_ages is None else [self.ages, self.spouse_ages]
        return [
            Span(ages, np.array([*map(self.annuity.last_age, ages.tolist())])) for ages in lives
        ]

    def valuer(self, lives: Sequence[Completion], years: Ints, shown: Surface) -> Valuer:
        followed = [Cohorts(life, *span, years) for life, span in zip(lives, self.spans)]

        def underlying(errors: Sequence[Floats]) -> Floats:
            alive = [each.survivors(each.on_paths(e)) for each, e in zip(followed, errors)]
            return np.array([self._value(followed, alive, row) for row in range(self.ages.size)])

        own, expectancies = followed[0], None
        if own.ages[-1] == OLDEST_AGE:
            expectancies = own.at_entry(lifetable.expectancies(own.rates, own.ages, shown.sex))
        notes = [note for each in followed for note in each.notes()]
        spouse_ages = None if self.spouse_ages is None else self.spouse_ages.tolist()
        return Valuer(
            underlying, expectancies, notes + self.annuity.notes(self.ages.tolist(), spouse_ages)
        )

    def _value(self, followed: Sequence[Cohorts], alive: Sequence[Floats], row: int) -> Floats:
        shares = []
        for cohorts, survivors in zip(followed, alive):
            count = cohorts.last_ages[row] - cohorts.entries[row] + 2
            own = cohorts.lives(survivors, row)[:count]
            shares.append(own / np.maximum(own[0], 1e-300))
        return self.annuity.value(*shares)


def expectancy(age: Any, kind: str, infant: InfantRule) -> Measure:
    inputs.choice("kind of life expectancy", kind, ("period", "cohort"))
    if kind == "cohort":
        return CohortExpectancy(checked_ages("age", age), infant)
    return PeriodExpectancy(checked_ages("age", age), infant)


def annuity_value(age: Any, annuity: Annuity, spouse_age: Any = None) -> Measure:
    ages = checked_ages("age", age)
    if not annuity.reversion:
        if spouse_age is not None:
            inputs.refuse("spouse's age", spouse_age, "it together with a reversion, such as 50")
        return AnnuityValue(ages, annuity)
    spouse_ages = ages if spouse_age is None else checked_ages("spouse's age", spouse_age)
    if spouse_ages.size not in (1, ages.size):
        inputs.refuse("spouse's age", spouse_age, f"one, or one for each of the {ages.size} ages")
    return AnnuityValue(ages, annuity, np.broadcast_to(spouse_ages, ages.shape))


def checked_ages(name: str, given: Any) -> Ints:
    ages = inputs.several(given)
    usable = all(inputs.is_whole(each) and 0 <= each <= OLDEST_AGE for each in ages)
    if not usable or not 0 < len(ages) <= OLDEST_AGE + 1:
        inputs.refuse(name, given, f"one or more whole numbers from 0 to {OLDEST_AGE}")
    return np.array(ages, dtype=int)

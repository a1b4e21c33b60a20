"""People followed through a forecast, a year of age for each year of time."""

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life import lifetable
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE, Closure, Rule, group_bounds, kannisto
from harness.life.single_years import single_ages, single_years
from harness.notes import Assumption, Doubt, runs

# Rates that are held past the forecast's end are mentioned if this share of a cohort meets them.
_NOTICED_SHARE = 0.01
_MOST_GROWTH = 2
FOR_A_LIFETIME = (
    "for a whole lifetime use ensemble, or in a large population lee-miller or lc-poisson"
)


class Cohorts:
    """Those who are aged exactly `age` at the start of each of `years`, up to `last_age`.

    `rates` are ages x cohorts. A cohort is kept if the forecast runs until it reaches the data's
    last age; past the forecast's end, its last rates hold.
    """

    def __init__(
        self,
        history: Surface,
        closed_rates: Floats,
        age: int | None,
        close: Rule,
        last_age: int = OLDEST_AGE,
    ) -> None:
        step, horizon = history.step, closed_rates.shape[1]
        self.age = first_age(history, age)
        self.ages = np.arange(self.age, last_age + 1)
        waits = np.arange(self.ages.size)
        in_data = int(np.clip(history.ages[-1] - self.age, 0, waits[-1]))
        if (count := horizon - in_data // step) < 1:
            raise InputError(
                f"a cohort aged {self.age} outlives this forecast; use a horizon of at least "
                f"{in_data // step + 1}, or {waits[-1] // step + 1} to follow it to {last_age}"
            )
        self.years: Ints = history.years[-1] + step * np.arange(1, count + 1)
        if close == "constant":  # the last rate holds for ever, in time as in age
            waits = np.minimum(waits, in_data)
        elapsed = waits[:, None] + step * np.arange(count)
        self._held = elapsed >= step * horizon
        elapsed = np.minimum(elapsed, step * horizon - 1)
        self._columns, self._history, self._close = elapsed // step, history, close
        grid = period_rates(history, closed_rates, close, last_age)
        rows = self.ages[:, None] - history.ages[0]
        self.rates: Floats = grid[rows, elapsed]
        self._at_first = grid[rows, 0]

    def on_paths(self, paths: Floats, centre: Floats, ages: Ints) -> Floats:
        """Ages x cohorts x paths. Each rate departs from `centre` as its age group's path does."""
        rows = np.searchsorted(ages, self.ages, "right")[:, None] - 1
        departures = paths[:, rows, self._columns] / centre[rows, self._columns]
        return np.asarray(np.moveaxis(departures * self.rates, 0, 2))

    def dying(self, rates: Floats) -> Floats:
        """The life table's `qx`, which is 1 only at the oldest age of all."""
        padded = np.concatenate([rates, rates[-1:]])
        ages = np.append(self.ages, self.ages[-1] + 1)
        qx = lifetable.life_table(np.maximum(padded, 1e-300), ages, self._history.sex)["qx"][:-1]
        qx[self.ages == OLDEST_AGE] = 1
        return qx

    def notes(self, count: int | None = None) -> list[str]:
        """What the first `count` cohorts rest on; by default all."""
        history, rates, held = self._history, self.rates[:, :count], self._held[:, :count][:, -1]
        found: list[str] = []
        if self.ages[-1] >= _end_of_groups(history):
            found += closure_notes(history, self._close)
        if np.any(np.diff(history.ages)[history.ages[1:] > self.age] > 1):
            found.append("age groups are split into single ages, keeping each group's survival")
        if held.any() and np.prod(1 - self.dying(rates)[~held, -1]) > _NOTICED_SHARE:
            cause = "assumed no improvement after the forecast's end, which some cohorts outlive"
            found.append(Assumption(f"{cause}; {held.sum()} more years would follow them all"))
        trusted = self.ages <= LAST_TRUSTED_AGE
        return [*found, *runaway(self.ages[trusted], (rates / self._at_first)[trusted])]


def runaway(ages: Ints, growth: Floats) -> list[Doubt]:
    """`growth` is of the rates since the forecast's first year, with a row for each of `ages`."""
    if not (rising := ages[growth.max(axis=1, initial=0) > _MOST_GROWTH]).size:
        return []
    cause = f"the forecast rates at ages {runs(rising)} more than double"
    return [Doubt(f"{cause}, which is more likely the model than the future; {FOR_A_LIFETIME}")]


def first_age(history: Surface, age: int | None) -> int:
    youngest = int(history.ages[0])
    if age is not None and not (inputs.is_whole(age) and youngest <= age < OLDEST_AGE):
        inputs.refuse("age", age, f"one from {youngest}, where the data start, to {OLDEST_AGE - 1}")
    return youngest if age is None else int(age)


def period_rates(history: Surface, closed_rates: Floats, close: Rule, last_age: int) -> Floats:
    """For single ages from the youngest, and single years."""
    ages, open_ended = history.ages, history.open_ended
    if last_age >= _end_of_groups(history):
        lifetable.row_of_age(None, ages, open_ended)
    closure = Closure(close, OLDEST_AGE)
    rates, every = closure.extend(closed_rates, ages, open_ended)
    if _is_widely_open(history, close):
        below = kannisto(closed_rates[:-1], ages).rates(every[ages.size - 1 :])
        rates[ages.size - 1 :] = rates[ages.size - 1 :, :1] * below / below[:, :1]
    return single_years(single_ages(rates, every, history.sex), history.step)


def closure_notes(history: Surface, close: Rule) -> list[str]:
    if _is_widely_open(history, close):
        kind = str if history.ages[-1] >= lifetable.YOUNGEST_LAST_AGE else Assumption
        return [
            kind(
                f"for cohorts the open age {history.ages[-1]}+ is split by Kannisto's logistic: it "
                "starts at its own rate, and then improves as the ages below imply"
            )
        ]
    matters = _end_of_groups(history) <= LAST_TRUSTED_AGE + 1
    return Closure(close, OLDEST_AGE).notes(history.ages, history.open_ended) if matters else []


def _is_widely_open(history: Surface, close: Rule) -> bool:
    """Such a group's own trend, run on for a lifetime, adds years to life expectancy."""
    wide = history.open_ended and history.ages[-1] < LAST_TRUSTED_AGE
    return bool(wide and close == "kannisto" and history.ages.size > 1)


def _end_of_groups(history: Surface) -> int:
    return int(history.ages[-1] if history.open_ended else group_bounds(history.ages)[-1])

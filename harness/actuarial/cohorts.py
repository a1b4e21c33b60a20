"""People followed through a completed forecast, a year of age for each year of time."""

import numpy as np

from harness import inputs
from harness.actuarial.completion import Completion, closure_notes, end_of_groups
from harness.actuarial.future import Future
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life import lifetable
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE, Closure
from harness.notes import Assumption, Doubt, runs

# Rates that are held past the forecast's end are mentioned if this share of a cohort meets them.
_NOTICED_SHARE = 0.01
_MOST_GROWTH = 2
FOR_A_LIFETIME = (
    "for a whole lifetime use ensemble, or in a large population lee-miller or lc-poisson"
)


class Cohorts:
    """Those who are exactly one of the `entries` years old at the start of one of `years`.

    Each is followed to its entry's `last_ages`. All who were born in one year share a diagonal, so
    many ages cost little more than one. `rates` are `ages` x diagonals.
    """

    def __init__(self, completion: Completion, entries: Ints, last_ages: Ints, years: Ints) -> None:
        history = completion.history
        check_ages(history, entries)
        if last_ages.max() >= end_of_groups(history):
            lifetable.row_of_age(None, history.ages, history.open_ended)
        self.completion, self.entries, self.last_ages = completion, entries, last_ages
        self.ages = np.arange(entries.min(), last_ages.max() + 1)
        first, end = completion.modelled.years[0], completion.modelled.years[-1] + history.step
        births = years - entries[:, None]
        # With the constant rule the last rate holds for ever, in time as in age.
        stops = np.maximum(
            entries, history.ages[-1] if completion.rule == "constant" else OLDEST_AGE
        )
        keys = np.stack([births.ravel(), np.repeat(stops, years.size)])
        (born, stop), diagonals = np.unique(keys, axis=1, return_inverse=True)
        self._diagonals = diagonals.reshape(births.shape)
        reached = born + np.minimum(self.ages[:, None], stop)
        self._held, self._years = reached >= end, np.clip(reached, first, end - 1)
        self.rates: Floats = completion.centre[
            self.ages[:, None] - history.ages[0], self._years - first
        ]

    def on_paths(self, errors: Floats) -> Floats:
        """`ages` x diagonals x paths."""
        return self.completion.at(errors, self.ages, self._years)

    def at_entry(self, values: Floats) -> Floats:
        """Entries x years, of `values` that are `ages` x diagonals."""
        return np.asarray(values[self.entries[:, None] - self.ages[0], self._diagonals])

    def lives(self, values: Floats, entry: int) -> Floats:
        """Of `values` that are `ages` x diagonals: the ages from that entry's on, x years."""
        return values[self.entries[entry] - self.ages[0] :, self._diagonals[entry]]

    def survivors(self, rates: Floats) -> Floats:
        """The share alive at each of `ages` and a year after the last. None outlives the oldest."""
        surviving = 1 - lifetable.single_probabilities(
            rates, self.ages, self.completion.history.sex
        )
        surviving[self.ages == OLDEST_AGE] = 0
        alive = np.ones((len(rates) + 1, *rates.shape[1:]))
        for age, share in enumerate(surviving):  # several times quicker than cumprod on this axis
            np.multiply(alive[age], share, out=alive[age + 1])
        return alive

    def notes(self) -> list[str]:
        history, youngest = self.completion.history, int(self.entries.argmin())
        found: list[str] = []
        if self.ages[-1] >= end_of_groups(history) <= LAST_TRUSTED_AGE + 1:
            found += closure_notes(history, Closure(self.completion.rule, OLDEST_AGE))
        if np.any(np.diff(history.ages)[history.ages[1:] > self.ages[0]] > 1):
            found.append("age groups are split into single ages, keeping each group's survival")
        held = self.lives(self._held, youngest)[: self.last_ages[youngest] - self.ages[0] + 1, -1]
        alive = self.lives(self.survivors(self.rates), youngest)[:, -1]
        if held.any() and alive[held.argmax()] > _NOTICED_SHARE:
            cause = "assumed no improvement after the forecast's end, which some cohorts outlive"
            found.append(Assumption(f"{cause}; {held.sum()} more years would follow them all"))
        at_first = self.completion.centre[self.ages - history.ages[0], :1]
        trusted = self.ages <= LAST_TRUSTED_AGE
        return [*found, *runaway(self.ages[trusted], (self.rates / at_first)[trusted])]


def years_followed(
    future: Future,
    completion: Completion,
    entries: Ints,
    last_ages: Ints,
    failure: Exception | None,
) -> tuple[Ints, list[str]]:
    """The years in which cohorts start that the forecast follows to the data's last age."""
    history, step = future.data, future.data.step
    in_data = int(np.max(np.clip(history.ages[-1] - entries, 0, last_ages - entries)))
    years = future.years[future.years + in_data < completion.modelled.years[-1] + step]
    if failure and years.size:
        return years, [Doubt(f"the cohorts after {years[-1]} are left out, since {failure}")]
    if years.size:
        return years, []
    raise failure or InputError(
        f"a cohort aged {entries.min()} outlives this forecast; use a horizon of at least "
        f"{in_data // step + 1}, or {np.max(last_ages - entries) // step + 1} to follow it to "
        f"{last_ages.max()}"
    )


def runaway(ages: Ints, growth: Floats) -> list[Doubt]:
    """`growth` is of the rates since the forecast's first year, with a row for each of `ages`."""
    if not (rising := ages[growth.max(axis=1, initial=0) > _MOST_GROWTH]).size:
        return []
    cause = f"the forecast rates at ages {runs(rising)} more than double"
    return [Doubt(f"{cause}, which is more likely the model than the future; {FOR_A_LIFETIME}")]


def check_ages(history: Surface, ages: Ints) -> None:
    youngest = int(history.ages[0])
    for age in ages[(ages < youngest) | (ages >= OLDEST_AGE)][:1].tolist():
        inputs.refuse("age", age, f"one from {youngest}, where the data start, to {OLDEST_AGE - 1}")

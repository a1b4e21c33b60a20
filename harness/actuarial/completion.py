"""A forecast completed to single ages, up to the last age of life.

Nothing else splits a forecast's age groups, closes its oldest ages or applies an assumption to it.
Every choice is made here once, from the point forecast, and a path is a departure from that centre.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.actuarial.base_table import BaseTable
from harness.actuarial.convergence import Convergence
from harness.actuarial.modelled import Modelled
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.life import lifetable
from harness.life.closure import (
    LAST_TRUSTED_AGE,
    OLDEST_AGE,
    YEARS_OF_AGE,
    Closure,
    Rule,
    curve_name,
    group_bounds,
    kannisto,
    other_rules,
    sound_rows,
    with_oldest_replaced,
)
from harness.life.single_years import single_ages, single_years
from harness.notes import Assumption

_LARGEST_DEPARTURE = 100.0
# The oldest ages depart less as their rates near 1, down to what is left at this rate.
_NEARLY_CERTAIN = 0.9


class Basis(NamedTuple):
    """What is assumed on top of a model. The long-term rate is counted from the year `start`."""

    closure: Closure = Closure()
    long_term: Convergence | None = None
    start: int = 0
    base_table: BaseTable | None = None

    def __str__(self) -> str:
        return "; ".join(str(each) for each in (self.long_term, self.base_table) if each)


@dataclass(frozen=True, eq=False)
class Completion:
    """`rates` has the model's closed age groups and then single ages, by the model's years.

    The first `own` of those `ages` depart as the model's rows do, and the rest as its last ones.
    """

    modelled: Modelled
    rule: Rule
    ages: Ints
    rates: Floats
    own: int
    # An open group's rate over the mean of its single ages: 1, unless no logistic is so high.
    open_share: Floats | None
    rebased: Floats | None = None
    notes: tuple[str, ...] = ()

    @property
    def history(self) -> Surface:
        return self.modelled.history

    @cached_property
    def in_single_ages(self) -> Floats:
        """From the youngest, by the model's years."""
        if self.rebased is not None:
            return _in_periods(self.rebased, self.history.step)
        return single_ages(self.rates, self.ages, self.history.sex)

    @cached_property
    def centre(self) -> Floats:
        """Single ages from the youngest, by single years from the first."""
        if self.rebased is not None:
            return self.rebased
        return single_years(self.in_single_ages, self.history.step)

    def at(self, errors: Floats, ages: Ints, years: Ints) -> Floats:
        """The rates on each path of a batch, at rising single `ages` and a row of `years` each."""
        elapsed = years - self.modelled.years[0]
        centre = self.centre[ages[:, None] - self.ages[0], elapsed]
        return self._on_paths(errors, ages, elapsed // self.history.step, centre)

    def in_groups(self, errors: Floats, first: int, columns: Ints) -> Floats:
        """Some `columns` of `rates` on each path of a batch, from the row `first`."""
        centre = self.rates[first:, columns]
        every = np.broadcast_to(columns, centre.shape)
        return self._on_paths(errors, self.ages[first:], every, centre)

    def _on_paths(self, errors: Floats, ages: Ints, columns: Ints, centre: Floats) -> Floats:
        rows = np.searchsorted(self.ages, ages, "right") - 1
        inside = int(np.sum(rows < self.own))
        logs = errors[np.minimum(rows, len(errors) - 1)[:, None], columns]
        if inside < rows.size:
            # As Kannisto's curve would move if it were raised or lowered.
            room = 1 - np.minimum(centre[inside:], _NEARLY_CERTAIN)
            first_room = 1 - np.minimum(self.rates[self.own, columns[inside:]], _NEARLY_CERTAIN)
            leading = errors[self._leading_rows].mean(axis=0)[columns[inside:]]
            np.multiply(leading, np.minimum(room / first_room, 1)[:, :, None], out=logs[inside:])
        np.clip(logs, -_LARGEST_DEPARTURE, _LARGEST_DEPARTURE, out=logs)
        rates: Floats = np.exp(logs, out=logs)
        rates *= centre[:, :, None]
        return rates

    @cached_property
    def _leading_rows(self) -> slice:
        """The model's rows that the ages past its own follow: those that set their level."""
        history = self.history
        if history.open_ended and not replaces_oldest(history, self.rule):
            return slice(self.own, self.own + 1)
        if self.rule == "constant":
            return slice(self.own - 1, self.own)
        ends = self.ages[1 : self.own + 1]
        return slice(int(np.sum(ends <= ends[-1] - YEARS_OF_AGE)), self.own)

    def pooled(self, rates: Floats, first: int = 0, columns: Ints | slice = slice(None)) -> Floats:
        """Rows like those of `rates`, from the row `first`, with any open group as one again."""
        if self.open_share is None:
            return rates
        last = self.history.ages.size - 1
        share = self.open_share[columns].reshape((-1,) + (1,) * (rates.ndim - 2))
        open_rate = share * _mean_rate(rates[last - first :], self.ages[last:], self.history.sex)
        return np.concatenate([rates[: last - first], open_rate[None]])

    def rows_from(self, data: Surface, closure: Closure) -> tuple[Ints, Floats]:
        """The ages and rates of a period life table that starts with the groups of the `data`.

        If the `closure` adds rows, single ages follow their closed groups.
        """
        if closure.adds_rows(data.ages):
            split = end_of_groups(data)
            kept, singles = self.ages < split, self.in_single_ages[split - self.ages[0] :]
            ages = np.append(self.ages[kept], split + np.arange(len(singles)))
            rates = np.concatenate([self.rates[kept], singles])
        else:
            rates = self.pooled(self.rates)
            ages = self.ages[: len(rates)]
        return ages[ages >= data.ages[0]], rates[ages >= data.ages[0]]


def complete(modelled: Modelled, basis: Basis) -> Completion:
    history, rule = modelled.history, basis.closure.rule
    rates, own = modelled.rates, history.ages.size - history.open_ended
    if replaces_oldest(history, rule):
        rates = _with_oldest_closed(history, rates, rule)
        own = int(np.sum(history.ages <= LAST_TRUSTED_AGE))
    split, ages = Closure(rule, OLDEST_AGE).extend(rates, history.ages, history.open_ended)
    last, open_share = history.ages.size - 1, None
    if history.open_ended:
        open_share = rates[-1] / _mean_rate(split[last:], ages[last:], history.sex)
        if is_widely_open(history, rule):  # only its first year is its own
            below = kannisto(rates[:-1], history.ages, rule).rates(ages[last:])
            split[last:], open_share[:] = split[last:, :1] * below / below[:, :1], open_share[0]
    if basis.long_term:
        split = basis.long_term.applied(split, ages, modelled.years - basis.start, history.step)
    made = Completion(modelled, rule, ages, split, own, open_share)
    return _on_base_table(made, basis.base_table) if basis.base_table else made


def _on_base_table(made: Completion, table: BaseTable) -> Completion:
    history = made.history
    rebased, notes = table.applied(history, made.centre)
    rates = lifetable.regrouped(_in_periods(rebased, history.step), made.ages, history.sex)
    open_share = None if made.open_share is None else np.ones_like(made.open_share)
    return replace(made, rates=rates, open_share=open_share, rebased=rebased, notes=tuple(notes))


def _with_oldest_closed(history: Surface, rates: Floats, rule: Rule) -> Floats:
    """An age that runs wild is left out of the curve from that year on, and not before it."""
    sound = np.minimum.accumulate(sound_rows(rates, history.ages))
    parts = np.split(rates, np.flatnonzero(np.diff(sound)) + 1, axis=1)
    return np.hstack(
        [with_oldest_replaced(p, history.ages, history.open_ended, rule) for p in parts]
    )


def _mean_rate(rates: Floats, ages: Ints, sex: str) -> Floats:
    """Of all who reach the first of `ages`."""
    return np.asarray(1 / lifetable.expectancies(rates, ages, sex)[0])


def _in_periods(rates: Floats, step: int) -> Floats:
    if step == 1:
        return rates
    return np.asarray(np.exp(np.log(rates).reshape(len(rates), -1, step).mean(axis=2)))


def replaces_oldest(history: Surface, rule: Rule) -> bool:
    """Above the last trusted age a few deaths carry a whole series."""
    return rule != "constant" and bool(history.ages[0] <= LAST_TRUSTED_AGE < history.ages[-1])


def is_widely_open(history: Surface, rule: Rule = "kannisto") -> bool:
    """Such a group's own trend, run on for a lifetime, adds years to life expectancy."""
    wide = history.open_ended and history.ages[-1] < LAST_TRUSTED_AGE
    return bool(wide and rule != "constant" and history.ages.size > 1)


def end_of_groups(history: Surface) -> int:
    """The first age that is in no closed group."""
    return int(history.ages[-1] if history.open_ended else group_bounds(history.ages)[-1])


def closure_notes(history: Surface, closure: Closure) -> list[str]:
    """What a table that runs past the closed groups takes for granted."""
    if history.ages[-1] > LAST_TRUSTED_AGE and np.isnan(history.rates[-1]).all():
        return []  # the ages are a reference's, and not where any data stop
    if not is_widely_open(history, closure.rule):
        return closure.notes(history.ages, history.open_ended)
    kind = str if history.ages[-1] >= lifetable.YOUNGEST_LAST_AGE else Assumption
    return [
        kind(
            f"the open age {history.ages[-1]}+ is split by {curve_name(closure.rule)}: it starts "
            "at its own rate, and then improves as the ages below imply; "
            + other_rules(closure.rule, "keeps its trend")
        )
    ]

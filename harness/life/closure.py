"""Death rates beyond the ages at which data can be trusted. Ages lie along the first axis.

Kannisto's law is that the logit of the rate is a straight line in age. The rule "kannisto-plain"
fits that line to the last ten ages. But the slope seen at 70-80 is too flat to extend, and a few
deaths make any slope noisy. So under the rule "kannisto" the line runs through the level of the
last five ages, and most of its slope is that which leads to the rate all populations near at 110.
"""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, NamedTuple, get_args

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.notes import Assumption

Rule = Literal["kannisto", "kannisto-plain", "constant"]
OLDEST_AGE = 120
# Above this age a few deaths carry a whole series.
LAST_TRUSTED_AGE = 100

# Chosen on the HMD's data for 11 populations (see docs/models/life-tables.md).
_MEETING_AGE, _MEETING_RATE = 110, 0.77
_OWN_SLOPE_WEIGHT = 0.25
_SLOPES = (0.05, 0.2)
_NUDGE = 1e-6
# The curve takes its level from so many last years of age, and its own slope from twice as many.
YEARS_OF_AGE = 5


class Curve(NamedTuple):
    """The logit of the rate is `level` at the exact `age`, and rises by `slope` a year."""

    age: Floats
    level: Floats
    slope: Floats

    def rates(self, ages: Floats) -> Floats:
        """In the year of age that starts at each of `ages`."""
        middles = _as_column(ages + 0.5, self.level.ndim + 1)
        return np.asarray(1 / (1 + np.exp(-self.level - self.slope * (middles - self.age))))

    def open_rate(self, age: int) -> Floats:
        """The central rate of everyone from `age` up: one over their life expectancy."""
        rates = self.rates(np.arange(age, max(age, OLDEST_AGE) + 1))
        surviving = np.cumprod((2 - rates) / (2 + rates), axis=0)
        reaching = np.concatenate([np.ones_like(rates[:1]), surviving[:-1]])
        years = reaching / (1 + rates / 2)
        years[-1] = reaching[-1] / rates[-1]
        return np.asarray(1 / years.sum(axis=0))

    def matching(self, age: int, open_rate: Floats) -> "Curve":
        """Raised or lowered until everyone from `age` up dies at `open_rate`."""
        curve, wanted = self, np.log(np.maximum(open_rate, 1e-300))
        nudges = _as_column(np.array([0, _NUDGE]), self.level.ndim + 1)
        for _ in range(50):  # Newton's method; a rate that no logistic reaches ends at a bound
            now, nudged = np.log(curve._replace(level=curve.level + nudges).open_rate(age))
            step = np.clip((wanted - now) * _NUDGE / np.maximum(nudged - now, 1e-300), -2, 2)
            level = np.clip(curve.level + step, self.level - 10, self.level + 10)
            curve, moved = curve._replace(level=level), np.abs(level - curve.level).max()
            if moved < 1e-9:
                break
        return curve


def kannisto(rates: Floats, bounds: Ints, rule: Rule = "kannisto") -> Curve:
    """The curve that continues `rates`. `bounds` are the groups' first ages and the last's end."""
    anchored = _anchored(rates, bounds)
    return _fitted(rates, bounds, anchored) if rule == "kannisto-plain" else anchored


def curve_name(rule: Rule) -> str:
    """As notes call it."""
    if rule == "kannisto-plain":
        return "Kannisto's logistic (fitted to the last ten ages)"
    return f"Kannisto's logistic (with most of its slope set by a fixed rate at {_MEETING_AGE})"


def other_rules(rule: Rule, constant: str) -> str:
    """What a note on the curve offers instead. `constant` says what that rule would do."""
    plain = "--close kannisto-plain fits the curve to the last ten ages alone, and "
    return f"{plain * (rule == 'kannisto')}--close constant {constant}"


def _fitted(rates: Floats, bounds: Ints, otherwise: Curve) -> Curve:
    """By least squares on the logits. It needs two rates between 0 and 1, which have one."""
    last = bounds[1:] > bounds[-1] - 2 * YEARS_OF_AGE
    last[-2:] = True
    middles = _as_column((bounds[:-1] + bounds[1:])[last] / 2, rates.ndim)
    usable = (rates[last] > 0) & (rates[last] < 1)
    logits, count = _logit(np.where(usable, rates[last], 0.5)), usable.sum(axis=0)
    age, level = (
        np.sum(usable * each, axis=0) / np.maximum(count, 1) for each in (middles, logits)
    )
    offsets = usable * (middles - age)
    slope = np.sum(offsets * logits, axis=0) / np.maximum(np.sum(offsets**2, axis=0), _NUDGE)
    fitted = Curve(age, level, np.clip(slope, *_SLOPES))
    return Curve(*(np.where(count > 1, own, other) for own, other in zip(fitted, otherwise)))


def _anchored(rates: Floats, bounds: Ints) -> Curve:
    ends = bounds[1:]
    last = ends > ends[-1] - YEARS_OF_AGE
    before = ~last & (ends > bounds[:-1][last][0] - YEARS_OF_AGE)
    age, level = _level(rates[last], bounds[:-1][last], ends[last])
    slope = (_logit(_MEETING_RATE) - level) / np.maximum(_MEETING_AGE - age, YEARS_OF_AGE)
    if before.any():
        earlier_age, earlier_level = _level(rates[before], bounds[:-1][before], ends[before])
        own_slope = np.clip((level - earlier_level) / (age - earlier_age), *_SLOPES)
        slope = slope + _OWN_SLOPE_WEIGHT * (own_slope - slope)
    return Curve(age, level, np.clip(slope, *_SLOPES))


def _level(rates: Floats, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
    """The mean age and the logit of the mean rate, each group weighted by the years lived in it."""
    rates = np.minimum(rates, 1)
    widths, middles = (_as_column(v, rates.ndim) for v in (ends - starts, (starts + ends) / 2))
    hazards = rates * widths
    lived = widths * np.exp(hazards / 2 - np.cumsum(hazards, axis=0))
    lived /= lived.sum(axis=0)
    # Deaths thin a group out, so its members are on average younger than its middle.
    ages = middles - np.minimum(hazards, 3) * widths / 12
    rate = np.clip(np.sum(lived * rates, axis=0), 1e-3, _MEETING_RATE)
    return np.asarray(np.sum(lived * ages, axis=0)), _logit(rate)


@dataclass(frozen=True)
class Closure:
    """How the oldest ages are closed, and the age to which tables are to run."""

    rule: Rule = "kannisto"
    max_age: int | None = None

    def __post_init__(self) -> None:
        inputs.choice("closing rule", self.rule, get_args(Rule))
        usable = isinstance(self.max_age, Integral) and 0 <= int(self.max_age) <= OLDEST_AGE
        if self.max_age is not None and not usable:
            inputs.refuse("max age", self.max_age, f"an age up to {OLDEST_AGE}")

    def adds_rows(self, ages: Ints) -> bool:
        return self.max_age is not None and bool(self.max_age > ages[-1])

    def last_age(self, ages: Ints) -> int:
        return max(self.max_age or 0, int(ages[-1]))

    def extend(self, rates: Floats, ages: Ints, open_ended: bool) -> tuple[Floats, Ints]:
        """Rates and ages whose last may be taken as open. An open age is split only on request."""
        if (open_ended or self.rule == "constant") and not self.adds_rows(ages):
            return rates, ages
        bounds = ages if open_ended else group_bounds(ages)
        added = np.arange(bounds[-1], OLDEST_AGE + 1)
        known = rates[: bounds.size - 1]
        if self.rule == "constant":
            tail = np.repeat(rates[-1:], added.size, axis=0)
        elif open_ended:
            below = (known, bounds) if len(known) else (rates, group_bounds(ages))
            start = kannisto(*below, self.rule)
            tail = start.matching(ages[-1], rates[-1]).rates(added)
        else:
            tail = kannisto(known, bounds, self.rule).rates(added)
        return np.concatenate([known, tail]), np.concatenate([bounds[:-1], added])

    def notes(self, ages: Ints, open_ended: bool) -> list[str]:
        """What closing a life table on these ages takes for granted."""
        end = group_bounds(ages)[-1]
        if open_ended and self.rule != "constant" and self.adds_rows(ages):
            split = f"keeps its rate, and is split by {curve_name(self.rule)}"
            return [f"the open age {ages[-1]}+ {split}; {other_rules(self.rule, 'repeats it')}"]
        if open_ended or end > OLDEST_AGE:
            return []
        kind = Assumption if end <= LAST_TRUSTED_AGE else str
        if self.rule == "constant":
            return [
                kind(
                    f"assumed that the last rate holds for ever from age {end}, which overstates "
                    "life expectancy; the default closure lets it rise"
                )
            ]
        return [
            kind(
                f"assumed {curve_name(self.rule)} from age {end}, where the data stop, to "
                f"{OLDEST_AGE}; {other_rules(self.rule, 'holds the last rate instead')}"
            )
        ]


def with_oldest_replaced(
    rates: Floats, ages: Ints, open_ended: bool, rule: Rule = "kannisto"
) -> Floats:
    """With the curve's rates in the groups that start above the last trusted age."""
    trusted = int(np.sum(ages <= LAST_TRUSTED_AGE))
    bounds = group_bounds(ages)
    sound = int(sound_rows(rates, ages).min())
    curve = kannisto(rates[:sound], bounds[: sound + 1], rule)
    oldest = curve.rates(group_middles(ages)[trusted:])
    if open_ended:
        oldest[-1] = curve.open_rate(ages[-1])
    return np.concatenate([rates[:trusted], oldest])


def sound_rows(rates: Floats, ages: Ints) -> Ints:
    """How many ages may set each column's curve. In a small population trouble starts early."""
    trusted = int(np.sum(ages <= LAST_TRUSTED_AGE))
    wild = (rates[:trusted].reshape(trusted, -1) > 1) & (ages[:trusted, None] > 85)
    return np.where(wild.any(axis=0), np.maximum(wild.argmax(axis=0), 1), trusted)


def group_bounds(ages: Ints) -> Ints:
    """`ages` and the end of the last group, which is taken to be as wide as the one before."""
    return np.concatenate([ages, 2 * ages[-1:] - ages[-2] if ages.size > 1 else ages + 1])


def group_middles(ages: Ints) -> Floats:
    """The mean of each group's single ages, with the last as wide as the one before."""
    return np.asarray((ages + group_bounds(ages)[1:] - 1) / 2)


def _logit(rate: Floats | float) -> Floats:
    return np.asarray(np.log(rate / (1 - rate)))


def _as_column(values: Floats, dimensions: int) -> Floats:
    return values.reshape((-1,) + (1,) * (dimensions - 1))

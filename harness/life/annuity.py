"""The present value of 1 a year for life."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from harness import inputs
from harness.arrays import Floats
from harness.life.closure import OLDEST_AGE
from harness.notes import Assumption, Doubt

Timing = Literal["due", "immediate"]
Interest = float | Mapping[float, float]
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
LOWEST_RATE, HIGHEST_RATE = -20, 100
# A rate in percent below this was more likely meant as a fraction.
LIKELY_FRACTION = 0.2


@dataclass(frozen=True)
class Annuity:
    """`interest` is yearly and effective, in percent: one rate, or spot rates by term in years."""

    interest: Interest
    timing: Timing = "due"
    frequency: int = 1
    defer: int = 0
    term: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "interest", _checked(self.interest))
        inputs.choice("timing", self.timing, get_args(Timing))
        if not inputs.is_whole(self.frequency) or self.frequency not in _FREQUENCIES:
            inputs.refuse("frequency", self.frequency, "1, 2, 4 or 12 payments a year")
        object.__setattr__(self, "defer", inputs.whole("defer", self.defer))
        if self.term is not None:
            object.__setattr__(self, "term", inputs.whole("term", self.term, 1))

    def last_age(self, age: int) -> int:
        """The last whose death rate matters to one who is now `age`."""
        if age + self.defer > OLDEST_AGE:
            inputs.refuse("defer", self.defer, f"the years to wait, at most {OLDEST_AGE - age}")
        return min(OLDEST_AGE, age + self.defer + (self.term or OLDEST_AGE + 1) - 1)

    def value(self, qx: Floats) -> Floats:
        """`qx` has single ages along its first axis. Deaths fall evenly through each year."""
        alive = np.concatenate([np.ones_like(qx[:1]), np.cumprod(1 - qx, axis=0)])
        payments = np.arange((len(qx) - self.defer) * self.frequency) + (self.timing == "immediate")
        times = self.defer + payments / self.frequency
        nearness = np.maximum(1 - np.abs(times - np.arange(len(alive))[:, None]), 0)
        return np.tensordot(nearness @ self._discounts(times) / self.frequency, alive, 1)

    def _discounts(self, times: Floats) -> Floats:
        """Forward rates are level between a curve's terms, and its last spot rate holds after."""
        curve = self.interest if isinstance(self.interest, Mapping) else {1.0: self.interest}
        terms, forces = np.array(list(curve)), np.log1p(np.array(list(curve.values())) / 100)
        within = np.interp(times, np.append(0, terms), np.append(0, terms * forces))
        return np.asarray(np.exp(-np.where(times > terms[-1], times * forces[-1], within)))

    def notes(self, age: int) -> list[str]:
        kind = "annuity-due" if self.timing == "due" else "immediate annuity"
        length = f"for at most {self.term} years" if self.term else "for life"
        if self.defer:
            length += f" from age {age + self.defer}"
        what = f"an {kind} of 1 a year at age {age}, paid {_FREQUENCIES[self.frequency]} {length}"
        if not isinstance(self.interest, Mapping):
            said = f"{what}, on cohort rates at {self.interest:g}% interest"
            return [said, *fraction_doubts("interest", self.interest)]
        found = [f"{what}, on cohort rates and the same yield curve in every year"]
        if (end := max(self.interest)) < self.last_age(age) - age:
            held = f"assumed that the yield curve's last rate, {self.interest[end]:g}%, holds"
            found.append(Assumption(f"{held} past {end:g} years; add terms to say otherwise"))
        return found


def fraction_doubts(name: str, percent: float) -> list[Doubt]:
    if not 0 < abs(percent) < LIKELY_FRACTION / 2:
        return []
    meant = f"{100 * percent:g}"
    return [Doubt(f"the {name} is in percent, so it is {percent:g}%; for {meant}% write {meant}")]


def _checked(interest: Any) -> Interest:
    if not isinstance(interest, Mapping):
        return _rate(interest)
    if not interest or not all(inputs.is_number(t) and 0 < t < math.inf for t in interest):
        inputs.refuse("yield curve", interest, "terms in years and rates, as in {1: 2.5, 30: 3.4}")
    return {float(term): _rate(interest[term]) for term in sorted(interest)}


def _rate(rate: Any) -> float:
    if not inputs.is_number(rate) or not LOWEST_RATE <= rate <= HIGHEST_RATE:
        inputs.refuse("interest", rate, f"a percentage from {LOWEST_RATE} to {HIGHEST_RATE}")
    return float(rate)

"""The present value of 1 a year for life."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from harness import inputs
from harness.arrays import Floats
from harness.life.closure import OLDEST_AGE
from harness.notes import Assumption, Doubt, runs

Timing = Literal["due", "immediate"]
Interest = float | Mapping[float, float]
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
LOWEST_RATE, HIGHEST_RATE = -20, 100
# A rate in percent below this was more likely meant as a fraction.
LIKELY_FRACTION = 0.2
_LARGEST_ESCALATION = 50


@dataclass(frozen=True)
class Annuity:
    """`interest` is yearly and effective, in percent: one rate, or spot rates by term in years.

    Payments rise by `escalation` percent on each anniversary of their start. A spouse gets
    `reversion` percent of any that fall due after the first life's death.
    """

    interest: Interest
    timing: Timing = "due"
    frequency: int = 1
    defer: int = 0
    term: int | None = None
    escalation: float = 0
    reversion: float = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "interest", _checked(self.interest))
        inputs.choice("timing", self.timing, get_args(Timing))
        if not inputs.is_whole(self.frequency) or self.frequency not in _FREQUENCIES:
            inputs.refuse("frequency", self.frequency, "1, 2, 4 or 12 payments a year")
        object.__setattr__(self, "defer", inputs.whole("defer", self.defer))
        if self.term is not None:
            object.__setattr__(self, "term", inputs.whole("term", self.term, 1))
        if not inputs.is_number(self.escalation) or abs(self.escalation) > _LARGEST_ESCALATION:
            inputs.refuse(
                "escalation", self.escalation, f"a percentage within ±{_LARGEST_ESCALATION}"
            )
        if not inputs.is_number(self.reversion) or not (
            self.reversion == 0 or 1 < self.reversion <= 100
        ):
            inputs.refuse("reversion", self.reversion, "a percentage up to 100, such as 50")

    def last_age(self, age: int) -> int:
        """The last whose death rate matters to one who is now `age`."""
        if age + self.defer > OLDEST_AGE:
            inputs.refuse("defer", self.defer, f"the years to wait, at most {OLDEST_AGE - age}")
        return min(OLDEST_AGE, age + self.defer + (self.term or OLDEST_AGE + 1) - 1)

    def value(self, alive: Floats, spouse: Floats | None = None) -> Floats:
        """Of the share alive 0, 1, ... years on, along the first axis, and a spouse's likewise."""
        value = self._while_alive(alive)
        if spouse is None:
            return value
        years = min(len(alive), len(spouse))
        nearness, worth = self._payments(years)
        together = np.tensordot(nearness * worth @ nearness.T, spouse[:years], 1)
        while_both_live = np.sum(alive[:years] * together, axis=0)
        while_widowed = self._while_alive(spouse) - while_both_live
        return np.asarray(value + self.reversion / 100 * while_widowed)

    def _while_alive(self, alive: Floats) -> Floats:
        nearness, worth = self._payments(len(alive))
        return np.tensordot(nearness @ worth, alive, 1)

    def _payments(self, years: int) -> tuple[Floats, Floats]:
        """How each of so many whole `years` bears on each payment, and what each is worth now.

        Deaths fall evenly through each year.
        """
        number = np.arange((years - 1 - self.defer) * self.frequency)
        times = self.defer + (number + (self.timing == "immediate")) / self.frequency
        amounts = (1 + self.escalation / 100) ** (number // self.frequency) / self.frequency
        nearness = np.maximum(1 - np.abs(times - np.arange(years)[:, None]), 0)
        return nearness, amounts * self._discounts(times)

    def _discounts(self, times: Floats) -> Floats:
        """Forward rates are level between a curve's terms, and its last spot rate holds after."""
        curve = self.interest if isinstance(self.interest, Mapping) else {1.0: self.interest}
        terms, forces = np.array(list(curve)), np.log1p(np.array(list(curve.values())) / 100)
        within = np.interp(times, np.append(0, terms), np.append(0, terms * forces))
        return np.asarray(np.exp(-np.where(times > terms[-1], times * forces[-1], within)))

    def notes(self, ages: Sequence[int], spouse_ages: Sequence[int] | None = None) -> list[str]:
        what, doubts = self._terms(ages, spouse_ages), fraction_doubts(
            "escalation", self.escalation
        )
        if not isinstance(self.interest, Mapping):
            said = f"{what}, on cohort rates at {self.interest:g}% interest"
            return [said, *fraction_doubts("interest", self.interest), *doubts]
        found = [f"{what}, on cohort rates and the same yield curve in every year", *doubts]
        youngest = min([*ages, *(spouse_ages or ())])
        if (end := max(self.interest)) < self.last_age(youngest) - youngest:
            held = f"assumed that the yield curve's last rate, {self.interest[end]:g}%, holds"
            found.append(Assumption(f"{held} past {end:g} years; add terms to say otherwise"))
        return found

    def _terms(self, ages: Sequence[int], spouse_ages: Sequence[int] | None) -> str:
        kind = "annuity-due" if self.timing == "due" else "immediate annuity"
        length = f"for at most {self.term} years" if self.term else "for life"
        if self.defer:
            length += (
                f" after {self.defer} years" if ages[1:] else f" from age {ages[0] + self.defer}"
            )
        paid = f"paid {_FREQUENCIES[self.frequency]} {length}"
        terms = [f"an {kind} of 1 a year at age {runs(sorted(ages))}", paid]
        if self.escalation:
            terms.append(f"rising by {self.escalation:g}% a year in payment")
        if spouse_ages:
            aged = runs(sorted(set(spouse_ages)))
            terms.append(f"with {self.reversion:g}% for a surviving spouse now aged {aged}")
        return ", ".join(terms)


def fraction_doubts(name: str, percent: float) -> list[Doubt]:
    if not 0 < abs(percent) < LIKELY_FRACTION / 2:
        return []
    meant = f"{100 * percent:g}"
    return [Doubt(f"the {name} is in percent, so it is {percent:g}%; for {meant}% write {meant}")]


def _checked(interest: Any) -> Interest:
    """A curve is a dict, or a Series with its terms as the index."""
    if not hasattr(interest, "items"):
        return _rate(interest)
    curve = dict(interest.items())
    are_terms = all(inputs.is_number(term) and 0 < term < math.inf for term in curve)
    if not curve or not are_terms or len(curve) < len(interest):
        wanted = "each term in years once, with its rate, as in {1: 2.5, 30: 3.4}"
        inputs.refuse("yield curve", interest, wanted)
    return {float(term): _rate(curve[term]) for term in sorted(curve)}


def _rate(rate: Any) -> float:
    if not inputs.is_number(rate) or not LOWEST_RATE <= rate <= HIGHEST_RATE:
        inputs.refuse("interest", rate, f"a percentage from {LOWEST_RATE} to {HIGHEST_RATE}")
    return float(rate)

"""What is asked of a forecast besides its rates."""

from typing import Literal, NamedTuple

from harness.data.surface import Surface
from harness.life.annuity import Annuity
from harness.life.closure import OLDEST_AGE, Closure
from harness.life.lifetable import InfantRule
from harness.models.cohorts import first_age
from harness.models.convergence import Convergence

PENSION_AGE = 65


class Pricing(NamedTuple):
    annuity: Annuity
    quantiles: tuple[float, ...] = ()
    paths: int | None = None
    notes: tuple[str, ...] = ()


class Wanted(NamedTuple):
    """`age` is by default the youngest, and for an annuity the pension age."""

    infant: InfantRule
    seed: int
    closure: Closure
    age: int | None = None
    life_table: bool = False
    expectancies: tuple[Literal["period", "cohort"], ...] = ()
    cohort_table: bool = False
    generational: bool = False
    pricing: Pricing | None = None
    convergence: Convergence | None = None

    def annuity_age(self, surface: Surface) -> int:
        return max(PENSION_AGE, int(surface.ages[0])) if self.age is None else self.age

    def lives(self, surface: Surface) -> list[tuple[int, int]]:
        """The first and the last age of each kind of cohort that must be followed."""
        spans = []
        if "cohort" in self.expectancies or self.cohort_table or self.generational:
            spans.append((first_age(surface, self.age), OLDEST_AGE))
        if self.pricing:
            age = first_age(surface, self.annuity_age(surface))
            spans.append((age, self.pricing.annuity.last_age(age)))
        return spans

"""What is asked of a forecast besides its rates."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from harness.actuarial.convergence import Convergence
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life.annuity import Annuity
from harness.life.closure import Closure
from harness.life.lifetable import InfantRule

PENSION_AGE = 65


class Pricing(NamedTuple):
    """`spouses` are populations that are forecast only for a reversion."""

    annuity: Annuity
    quantiles: tuple[float, ...] = ()
    paths: int | None = None
    notes: tuple[str, ...] = ()
    spouse_ages: tuple[int, ...] | None = None
    spouses: tuple[Surface, ...] = ()


class Rebasing(NamedTuple):
    """`tables` has q by age for each sex, as the file of that `name` gave it."""

    name: str
    tables: Mapping[str, Mapping[int, float]]
    loading: float = 100
    notes: tuple[str, ...] = ()

    def table(self, sex: str) -> Mapping[int, float]:
        """A file's only table serves if either it or the data name no sex."""
        if sex in self.tables:
            return self.tables[sex]
        if len(self.tables) == 1 and "total" in (sex, *self.tables):
            return next(iter(self.tables.values()))
        held = " and ".join(self.tables)
        raise InputError(
            f"{self.name}: has no {sex} table, only {held}; add one, or choose with --sex"
        )


class Wanted(NamedTuple):
    """`ages` are by default the youngest, and for an annuity the pension age."""

    infant: InfantRule
    seed: int
    closure: Closure
    ages: tuple[int, ...] = ()
    life_table: bool = False
    expectancies: tuple[Literal["period", "cohort"], ...] = ()
    cohort_table: bool = False
    generational: bool = False
    improvements: bool = False
    pricing: Pricing | None = None
    convergence: Convergence | None = None
    base_year: int | None = None
    rebasing: Rebasing | None = None

    @property
    def age(self) -> int | None:
        """Of a table that starts at one."""
        return self.ages[0] if self.ages else None

    @property
    def has_spouses(self) -> bool:
        return bool(self.pricing and self.pricing.annuity.reversion)

    def annuity_ages(self, surface: Surface) -> tuple[int, ...]:
        return self.ages or (max(PENSION_AGE, int(surface.ages[0])),)

"""What is asked of a projection: its model, the tables that are wanted, and what is assumed."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from harness.data.surface import Surface
from harness.errors import InputError
from harness.models.base import BuiltinModel
from harness.projection.assumptions import Assumptions
from harness.projection.pricing import Pricing

PENSION_AGE = 65
Kind = Literal["period", "cohort"]


@dataclass(frozen=True)
class Outputs:
    """The tables besides the rates. Without `ages` they are of the youngest, or the pension age.

    `asked` names those that were asked for outright; a workbook may bring others with them.
    """

    asked: tuple[str, ...] = ()
    ages: tuple[int, ...] = ()
    life_table: bool = False
    expectancies: tuple[Kind, ...] = ()
    cohort_table: bool = False
    generational: bool = False
    improvements: bool = False
    total_fertility: bool = False
    base_year: int | None = None
    pricing: Pricing | None = None

    @staticmethod
    def of(
        at: tuple[int, ...],
        *,
        life_expectancy: bool,
        life_table: bool,
        cohort: bool,
        improvements: bool,
        total_fertility: bool,
        base_year: int | None,
        pricing: Pricing | None,
        has_room: bool,
    ) -> "Outputs":
        """Where there is room for many tables, a cohort's brings those that go with it."""
        kind: Kind = "cohort" if cohort else "period"
        cohort_table = life_table and cohort
        if at[1:] and (cohort_table or improvements):
            raise InputError("a cohort's table and --improvements take one age; give one --at")
        # Ages and cohorts ask for life expectancy, unless they describe something else.
        life_expectancy |= bool(cohort or at) and not (cohort_table or pricing or improvements)
        asked = {
            f"{kind} life expectancy": life_expectancy,
            "cohort life table" if cohort else "life table": life_table,
            "improvement scale": improvements,
            "total fertility": total_fertility,
            "annuity": pricing is not None,
        }
        whole_set = cohort_table and has_room
        return Outputs(
            asked=tuple(name for name in asked if asked[name]),
            ages=at,
            life_table=life_table and not cohort or whole_set,
            expectancies=(kind,) if life_expectancy or whole_set else (),
            cohort_table=cohort_table,
            generational=whole_set,
            improvements=improvements,
            total_fertility=total_fertility,
            base_year=base_year,
            pricing=pricing,
        )

    @property
    def age(self) -> int | None:
        """Of a table that starts at one."""
        return self.ages[0] if self.ages else None

    @property
    def has_spouses(self) -> bool:
        return bool(self.pricing and self.pricing.annuity.reversion)

    def annuity_ages(self, surface: Surface) -> tuple[int, ...]:
        return self.ages or (max(PENSION_AGE, int(surface.ages[0])),)


@dataclass(frozen=True)
class Request:
    """`spouses` are populations that are forecast only for a reversion.

    Its `repr` is part of the key of stored tables, beside the model's and the data's own.
    """

    model: BuiltinModel = field(repr=False)
    horizon: int
    level: float | None
    seed: int
    outputs: Outputs
    assumptions: Assumptions
    spouses: tuple[Surface, ...] = field(default=(), repr=False)

    def asking(self, **outputs: Any) -> "Request":
        return replace(self, outputs=replace(self.outputs, **outputs))

    def spouses_of(self, surfaces: Iterable[Surface]) -> list[Surface]:
        names = {each.name for each in surfaces} if self.outputs.has_spouses else set()
        return [each for each in self.spouses if each.name in names]

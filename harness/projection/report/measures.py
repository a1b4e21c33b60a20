"""The life expectancies and the annuity that the report shows, and what their intervals are for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from harness.actuarial.valuation import OBSERVED, UNDERLYING
from harness.models.forecast import dynamics_of
from harness.projection.tables import Projection
from harness.results.table import number


class Kind(NamedTuple):
    column: str
    form: str
    unit: str
    meaning: str


_KINDS = {
    "period life expectancy": Kind(
        "life_expectancy",
        ".2f",
        "Years",
        "Period life expectancy takes one year's death rates, as if they never changed again.",
    ),
    "cohort life expectancy": Kind(
        "life_expectancy",
        ".2f",
        "Years",
        "Cohort life expectancy is how long those who reach the age in that year can expect to "
        "live, as the rates go on changing.",
    ),
    "annuity": Kind(
        "annuity",
        ".3f",
        "Value of 1 a year",
        "The annuity is the value of a pension of 1 a year to one who reaches the age in that "
        "year, on the same cohort's rates.",
    ),
}
_INTERVALS_ARE_FOR = {
    OBSERVED: "what will be observed, with the chance in each year's deaths",
    UNDERLYING: "the underlying rates, without the chance in who dies",
}


class Measure(NamedTuple):
    """`table` has a row a year. A cohort's may stop before the forecast does."""

    name: str
    kind: Kind
    table: pd.DataFrame

    @property
    def title(self) -> str:
        return f"{self.name.capitalize()} at {self.table['age'].iloc[0]}"

    @property
    def years(self) -> list[int]:
        return [int(year) for year in self.table["year"]]

    @property
    def values(self) -> list[float]:
        return [float(value) for value in self.table[self.kind.column]]

    def value(self, year: int, column: str = "") -> float:
        """NaN in a year that the table lacks."""
        by_year = self.table.set_index("year")[column or self.kind.column]
        return float(by_year.get(year, math.nan))

    def text(self, year: int, column: str = "") -> str:
        return number(self.value(year, column), self.kind.form)

    def with_limits(self, year: int) -> str:
        if math.isnan(self.value(year, "lower")):
            return self.text(year)
        return f"{self.text(year)} ({self.text(year, 'lower')} to {self.text(year, 'upper')})"


def measures_of(made: Projection) -> dict[str, Measure]:
    return {
        name: Measure(name, kind, made.tables[name])
        for name, kind in _KINDS.items()
        if name in made.tables
    }


def leaves_out_chance(made: Projection) -> bool:
    """Whether even the intervals of its rates are for the underlying ones."""
    return made.forecast.sd is not None and dynamics_of(made.forecast).underlying


def intervals_said(made: Projection) -> str:
    """Which of them are for what will be observed, and which for the underlying rates."""
    if made.forecast.sd is None:
        return "The model gives no intervals."
    targets = {"death rates": UNDERLYING if leaves_out_chance(made) else OBSERVED}
    for name, measure in measures_of(made).items():
        targets[name] = measure.table.attrs.get("interval", "")
    sentences = []
    for target, meaning in _INTERVALS_ARE_FOR.items():
        if names := [name for name in targets if targets[name] == target]:
            sentences.append(f"The intervals of the {in_a_sentence(names)} are for {meaning}.")
    return " ".join(sentences)


def in_a_sentence(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last

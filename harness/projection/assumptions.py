"""What a projection assumes on top of its model: a closure, a long-term rate and a base table."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any, get_args

from harness import inputs
from harness.actuarial.base_table import BaseTable
from harness.actuarial.convergence import USUAL_YEARS, Convergence
from harness.errors import InputError
from harness.life.closure import Closure
from harness.life.lifetable import InfantRule
from harness.models.forecast import Forecast
from harness.notes import Assumption


@dataclass(frozen=True)
class Rebasing:
    """`tables` has q by age for each sex, as the file of that `name` gave it."""

    name: str
    tables: Mapping[str, Mapping[int, float]]
    year: int
    loading: float = 100
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(given: Any, year: int | None, loading: float | None, for_both_sexes: bool) -> "Rebasing":
        """From a file, or from q by age in a dict or a Series."""
        from harness.data.readers.base_table import read_base_table

        path = None if hasattr(given, "items") else inputs.path("--base-table", given)
        place, name = (f"{path}: ", path.name) if path else ("", "the base table")
        if year is None:
            raise InputError(f"{place}a base table needs the year that it is for; add --base-year")
        tables, notes = read_base_table(path) if path else ({"total": dict(given.items())}, [])
        if for_both_sexes and list(tables) == ["total"]:
            remedy = "; if not, head its columns qx female and qx male" if path else ""
            notes.append(Assumption(f"assumed that {name} holds for both sexes{remedy}"))
        loading = 100 if loading is None else loading
        try:
            for table in tables.values():
                BaseTable.of(table, year, loading)  # refused now, not after the fit
        except InputError as error:
            raise InputError(f"{place}{error}") from None
        return Rebasing(name, tables, year, loading, tuple(notes))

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


def for_both_sexes(sexes: Collection[str], has_spouses: bool) -> bool:
    return len({each.lower() for each in sexes} - {"total"}) > (0 if has_spouses else 1)


def long_term(rate: float | None, years: int | None) -> Convergence | None:
    if rate is None and years is not None:
        raise InputError("--convergence is the time to a long-term rate; add --long-term-rate 1.5")
    return None if rate is None else Convergence(rate, USUAL_YEARS if years is None else years)


@dataclass(frozen=True)
class Assumptions:
    closure: Closure
    infant: InfantRule
    convergence: Convergence | None = None
    rebasing: Rebasing | None = None

    def __post_init__(self) -> None:
        inputs.choice("infant rule", self.infant, get_args(InfantRule))

    def applied(self, forecast: Forecast) -> Forecast:
        if self.convergence:
            forecast = forecast.converging(**asdict(self.convergence))
        if rebasing := self.rebasing:
            table = rebasing.table(forecast.history.sex)
            forecast = forecast.rebased(table, rebasing.year, rebasing.loading)
        return forecast

    def notes(self, forecast: Forecast) -> list[str]:
        """Of a forecast that they were `applied` to."""
        said: list[str] = [Assumption(forecast.assumption)] if forecast.assumption else []
        said += self.convergence.doubts() if self.convergence else ()
        return [*said, *(self.rebasing.notes if self.rebasing else ())]

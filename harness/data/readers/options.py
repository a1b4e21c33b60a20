"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from harness.data.surface import SEXES
from harness.errors import InputError, unknown

QUANTITIES = ("m", "q", "log-m", "log10-m", "deaths")
ROLES = ("year", "age", "sex", "deaths", "exposure", "population", "rate", "m", "q", "log-m")


@dataclass(frozen=True)
class Options:
    """`harness.load` explains each field."""

    sex: str | None = None
    country: str | None = None
    sheets: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    quantity: str | None = None
    per: float | None = None
    exposures: str | None = None
    population: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, choices in {
            "sex": SEXES,
            "quantity": QUANTITIES,
            "population": ("mid-year", "january"),
            "decimal": (".", ","),
        }.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(name, getattr(self, name), choices)
        for role in self.columns:
            if role not in ROLES:
                raise unknown("column role", role, ROLES)
        if self.per is not None and not self.per > 0:
            raise InputError(f"--per {self.per:g} is unusable; give 1, 1000, 100000 or the like")

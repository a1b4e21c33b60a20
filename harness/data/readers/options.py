"""What a user can say about a file that the file does not say itself."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from harness import inputs
from harness.data.readers.language.meanings import COUNTS
from harness.data.surface import SEXES
from harness.errors import InputError
from harness.life.closure import Closure, Rule

QUANTITIES = ("m", "q", "log-m", "log10-m", "survivors", "deaths", "fertility", "births")
AXES = ("year", "age", "sex")
ROLES = (*AXES, *COUNTS, "rate", "m", "q", "log-m", "survivors", "fertility", "births")
_CHOICES = {
    "sex": SEXES,
    "quantity": QUANTITIES,
    "population": ("mid-year", "january", "december"),
    "decimal": (".", ","),
    "exposure_type": ("central", "initial"),
    "q_span": ("one-year", "group"),
    "last_age": ("open", "closed"),
    "partial_years": ("drop", "keep"),
    "blanks": ("above", "total"),
}
Made = TypeVar("Made")


@dataclass(frozen=True)
class Options:
    """`harness.load` explains most fields.

    `part` is which to read of the populations that `by` tells apart. The readings of one source
    share a `memory`, so that it is parsed once.
    """

    sex: str | None = None
    country: str | None = None
    sheets: tuple[str | int, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    quantity: str | None = None
    per: float | None = None
    exposures: Any = None
    population: str | None = None
    decimal: str | None = None
    units: Mapping[str, float] = field(default_factory=dict)
    combine: Mapping[str, str] = field(default_factory=dict)
    exposure_type: str | None = None
    q_span: str | None = None
    last_age: str | None = None
    partial_years: str | None = None
    blanks: str | None = None
    close: Rule = "kannisto"
    year_weights: Mapping[int, float] = field(default_factory=dict)
    by: tuple[str, ...] = ()
    part: str = ""
    memory: dict[Hashable, Any] | None = None

    def __post_init__(self) -> None:
        Closure(self.close)
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                inputs.choice(name.replace("_", " "), getattr(self, name), choices)
        for kind, given, choices in (
            ("column role", self.columns, ROLES),
            ("count", self.units, (*COUNTS, "births")),
            ("way to combine populations", self.combine.values(), ("sum", "once")),
        ):
            for each in given:
                inputs.choice(kind, each, choices)
        for flag, size in [("--per", self.per), *(("--unit", s) for s in self.units.values())]:
            if size is not None and not (inputs.is_number(size) and 1e-30 < size < 1e30):
                inputs.refuse(flag, size, "1, 1000, 100000 or the like")

    def selections(self) -> dict[tuple[str, str], str]:
        """The options that must take effect, each with the words that it was given in."""
        given = {("column", role): f"--column {role}={to}" for role, to in self.columns.items()}
        for name, values in self.where.items():
            given["where", name] = f"--where {name}={values[0]}"
        for name in self.by:
            given["by", name] = f"--by {name}"
        for name, way in self.combine.items():
            given["combine", name] = f"--combine {name}={way}"
        for count, size in self.units.items():
            given["unit", count] = f"--unit {count}={size:g}"
        for name in ("country", "population", "exposure_type", "q_span"):
            if value := getattr(self, name):
                given[name, ""] = f"--{name.replace('_', '-')} {value}"
        return given


@dataclass
class Reading:
    """One read: its options, which of them took effect, and what there is to tell the user."""

    options: Options
    notes: list[str] = field(default_factory=list)
    used: set[tuple[str, str]] = field(default_factory=set)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def use(self, option: str, key: str = "") -> None:
        self.used.add((option, key))

    def once(self, key: Hashable, step: Callable[["Reading"], Made]) -> Made:
        """A step that is the same for every population. Each gets its notes, or its error."""
        memory = self.options.memory
        if memory is None:
            return step(self)
        if key not in memory:
            first = Reading(self.options)
            try:
                memory[key] = step(first), first
            except InputError as error:
                memory[key] = error, first
        made: Made = memory[key][0]
        if isinstance(made, InputError):
            raise made.with_traceback(None)
        for note in memory[key][1].notes:
            self.note(note)
        self.used |= memory[key][1].used
        return made

    def unused(self, *options: str) -> list[str]:
        """Of these options, or of all."""
        return [
            words
            for key, words in self.options.selections().items()
            if key not in self.used and (not options or key[0] in options)
        ]

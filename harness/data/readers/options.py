"""What a user can say about a file that the file does not say itself."""

import math
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from harness import inputs
from harness.data import year_weights as weighting
from harness.data.readers.language import spans
from harness.data.readers.language.meanings import COUNTS, SUMMED
from harness.data.readers.record import Guess, GuessName, Held, Record
from harness.data.readers.refusals import Pasted, pasted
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
    "blanks": ("above", "total", "unknown"),
}
_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,8})(?::([A-Z]{1,3})?([1-9]\d{0,8})?)?")
Made = TypeVar("Made")


class Window(NamedTuple):
    """The ages and years asked for. `pooled` says that the last age takes in all who are older."""

    ages: inputs.Span | None = None
    years: inputs.Span | None = None
    pooled: bool = False

    @staticmethod
    def of(ages: inputs.SpanLike, years: inputs.SpanLike) -> "Window":
        pooled = isinstance(ages, str) and ages.endswith("+")
        span = _span("--ages", str(ages).removesuffix("+") if pooled else ages)
        if span and pooled and (span.members or span.last == math.inf):
            inputs.refuse("--ages", ages, "the first age and the open one, as in 0-85+")
        return Window(span, _span("--years", years), pooled)


def _span(option: str, given: inputs.SpanLike) -> inputs.Span | None:
    return None if given is None else inputs.span_or_members(option, given)


class Range(NamedTuple):
    """A block of cells. Lines count from 1, and `columns` cuts a row."""

    first_line: int
    last_line: float
    columns: slice

    @staticmethod
    def of(text: Any) -> "Range":
        match = _RANGE.fullmatch(str(text).upper().replace("$", "").strip())
        if match:
            left, right = (_column_number(match[group] or "") for group in (1, 3))
            top, bottom = int(match[2]), int(match[4]) if match[4] else math.inf
            if top < bottom and left <= (right or left):
                return Range(top, bottom, slice(left - 1, right or None))
        inputs.refuse("--range", text, "the table's corners with its headings, such as B7:H120")


def _column_number(letters: str) -> int:
    return sum((ord(each) - ord("A") + 1) * 26**at for at, each in enumerate(letters[::-1]))


@dataclass(frozen=True)
class Options:
    """`harness.load` explains most fields.

    `part` is which to read of the populations that `by` tells apart. The readings of one source
    share a `memory`, so that it is parsed once. A reading that `is_narrow` passes over the rows
    outside the `window`, and those of another sex. What it decides goes into the `record`, and its
    tables must have a shape that it is `held` to.

    `typed_sex` is the user's own word, where `sex` may be that of a spouse or a reference. It
    overrules a file's name, and the sex that the name gives is then `overruled_sex`.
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
    label: Mapping[str, str] = field(default_factory=dict)
    range: str | None = None
    year: str | None = None
    close: Rule = "kannisto"
    force: bool = False
    typed_sex: str | None = None
    overruled_sex: str | None = None
    window: Window = Window()
    is_narrow: bool = False
    record: Record | None = None
    held: Held | None = None
    year_weights: Mapping[int, float] = field(default_factory=dict)
    by: tuple[str, ...] = ()
    part: str = ""
    memory: dict[Hashable, Any] | None = None

    def __post_init__(self) -> None:
        Closure(self.close)
        if self.range is not None:
            Range.of(self.range)
        if self.year is not None and not spans.year(self.year):
            inputs.refuse("--year", self.year, "a year such as 2019, or a period such as 2017-2019")
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                inputs.choice(name.replace("_", " "), getattr(self, name), choices)
        for kind, given, choices in (
            ("column role", self.columns, ROLES),
            ("count", self.units, SUMMED),
            ("way to combine populations", self.combine.values(), ("sum", "once")),
        ):
            for each in given:
                inputs.choice(kind, each, choices)
        for flag, size in [("--per", self.per), *(("--unit", s) for s in self.units.values())]:
            if size is not None and not (inputs.is_number(size) and 1e-30 < size < 1e30):
                inputs.refuse(flag, size, "1, 1000, 100000 or the like")

    def selections(self) -> dict[tuple[str, str], Pasted]:
        """The options that must take effect, each as it was given."""
        pairs: dict[str, Mapping[str, Any]] = {
            "column": self.columns,
            "where": {name: values[0] for name, values in self.where.items()},
            "combine": self.combine,
            "unit": {count: f"{size:g}" for count, size in self.units.items()},
            "label": self.label,
        }
        given = {
            (flag, key): pasted(f"--{flag}", f"{key}={value}")
            for flag, values in pairs.items()
            for key, value in values.items()
        }
        given |= {("by", name): pasted("--by", name) for name in self.by}
        for name in ("country", "population", "exposure_type", "q_span", "range", "year"):
            if value := getattr(self, name):
                given[name, ""] = pasted(f"--{name.replace('_', '-')}", value)
        return given


def typed_options(
    sheet: Any = (),
    columns: Any = None,
    where: Any = None,
    units: Any = None,
    combine: Any = None,
    label: Any = None,
    year: Any = None,
    skip_years: Any = None,
    year_weights: Any = None,
    **others: Any,
) -> Options:
    """From the keywords of `load`, as people type them."""
    return Options(
        sheets=_sheets(sheet),
        columns={role: str(name) for role, name in inputs.mapping("columns", columns).items()},
        where={name: _texts(values) for name, values in inputs.mapping("where", where).items()},
        units=inputs.mapping("units", units),
        combine=inputs.mapping("combine", combine),
        label={
            old.strip(): str(new).strip() for old, new in inputs.mapping("label", label).items()
        },
        year=None if year is None else inputs.text("--year", year),
        year_weights=weighting.together(skip_years, year_weights),
        **others,
    )


def only(sexes: tuple[str, ...]) -> str | None:
    return sexes[0] if len(sexes) == 1 else None


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, inputs.several(values)))


def _sheets(given: Any) -> tuple[str | int, ...]:
    sheets = [] if given is None else inputs.several(given)
    if not all(isinstance(each, str) or inputs.is_whole(each) for each in sheets):
        inputs.refuse("sheet", given, "a name, a position from 0, or a list of them")
    return tuple(each if isinstance(each, str) else int(each) for each in sheets)


@dataclass
class Reading:
    """One read: its options, which of them took effect, and what there is to tell the user.

    `opened` keeps the files for a second try, as a pipe can be read only once.
    """

    options: Options
    notes: list[str] = field(default_factory=list)
    used: set[tuple[str, str]] = field(default_factory=set)
    opened: dict[str, Any] = field(default_factory=dict)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def assume(self, name: GuessName, value: object, that: str, otherwise: str) -> None:
        """`otherwise` is the option that overrules the guess."""
        self.note(Guess.of(name, value, f"assumed that {that}; if not, use {otherwise}"))

    def use(self, option: str, key: str = "") -> None:
        self.used.add((option, key))

    def decide(self, keyword: str, value: Any, key: str = "") -> None:
        """As the keyword of `load` would say it; None if no value of it should be saved.

        What a title says is never saved, since an option would overrule it when it changes.
        """
        if self.options.record is not None:
            self.options.record.decided.setdefault((keyword, key), set()).add(value)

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

    def unused(self, *options: str) -> list[Pasted]:
        """Of these options, or of all."""
        return [
            words
            for key, words in self.options.selections().items()
            if key not in self.used and (not options or key[0] in options)
        ]

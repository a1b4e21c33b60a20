"""What a reading decided and what its tables looked like, to be saved and held to later."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from harness.data.readers.quoting import listed
from harness.data.readers.refusals import Pasted
from harness.notes import Assumption

# Saved readings store these names and their values, so neither may change. The manual lists them.
GuessName = Literal[
    "absent_rows", "age_group", "age_labels", "blank_above", "blank_total", "blank_unknown",
    "column", "combine", "decimal", "exposure_type", "infant_rates", "last_age", "open_rate",
    "partial_year", "per", "period_counts", "population", "q_span", "quantity", "sex_codes",
    "sum_over", "total_label", "unit", "year_from",
]  # fmt: skip


class Guess(Assumption):
    """A reader's assumption. It is known by its name and value, so its words are free to change."""

    name: GuessName
    value: str

    @staticmethod
    def of(name: GuessName, value: object, words: str) -> Guess:
        guess = Guess(words)
        guess.name, guess.value = name, str(value)
        return guess


class Shape(NamedTuple):
    """A table's layout, apart from its years, which are expected to grow."""

    columns: tuple[str, ...]
    first_age: str
    last_age: str
    age_count: int

    def unlike(self, earlier: Shape) -> str:
        """How it differs, in words."""
        if self.columns != earlier.columns:
            return f"it has the columns {listed(self.columns)}, and had {listed(earlier.columns)}"
        return f"it has {self._ages()}, and had {earlier._ages()}"

    def _ages(self) -> str:
        return f"{self.age_count} ages from {self.first_age} to {self.last_age}"


class Held(NamedTuple):
    """The `shapes` that a saved reading's tables must have, and the command that saves it anew."""

    shapes: tuple[Shape, ...]
    save_again: Pasted


@dataclass
class Record:
    """`decided` has every value that each option was taken to have, by its keyword and its key."""

    decided: dict[tuple[str, str], set[Any]] = field(default_factory=dict)
    shapes: list[Shape] = field(default_factory=list)

    def keywords(self) -> dict[str, Any]:
        """For `load`: those on which all the tables and populations agree."""
        found: dict[str, Any] = {}
        for (keyword, key), values in self.decided.items():
            if len(values) == 1 and None not in values:
                [value] = values
                found[keyword] = found.get(keyword, {}) | {key: value} if key else value
        return found

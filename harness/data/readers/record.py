"""What a reading decided and what its tables looked like, to be saved and held to later."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

SAVE_AGAIN = "check the data with `harness inspect DATA --save FILE`, which saves it anew"


class Shape(NamedTuple):
    """A table's layout, apart from its years, which are expected to grow."""

    columns: tuple[str, ...]
    ages: str

    def __str__(self) -> str:
        return f"the columns {', '.join(self.columns)} and the ages {self.ages}"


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


def apart_from_numbers(note: str) -> str:
    return re.sub(r"\d[\d,.]*", "#", note)

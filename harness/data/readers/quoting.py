"""A file's own words in a message, which must stay one short line whatever a cell holds."""

from collections.abc import Iterable

from harness import notes
from harness.errors import one_line

_LONGEST = 100


def shortened(text: object) -> str:
    line = one_line(text)
    return line if len(line) <= _LONGEST else f"{line[:_LONGEST]}..."


def quoted(text: str) -> str:
    return repr(text[:_LONGEST]) + "..." * (len(text) > _LONGEST)


def listed(names: Iterable[object], most: int = 40) -> str:
    return notes.listed(map(shortened, names), most)

"""What a reader, a model or a check has to say, and warning of it in Python."""

import contextlib
import contextvars
import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import ClassVar

from harness.errors import AssumptionWarning, DataWarning
from harness.keywords import in_keywords

_SAID_APART = 12
# A warning points past these, at the line that called into the package.
_NOT_THE_USERS = ("harness", "contextlib", "dataclasses", "functools")
_is_muted = contextvars.ContextVar("is_muted", default=False)


class Note(str):
    """A sentence about some data or a forecast. It is a string, with a `kind` besides.

    >>> notes = harness.project("usa", model="lc", years=(1970, 2019), long_term_rate=1).notes
    >>> {note.kind for note in notes if "converges" in note}
    {'assumption'}

    Attributes:
        kind: "fact" says what was read or done. "assumption" says what was taken for granted, and
            names the option that overrules it. "doubt" says what looks wrong.
    """

    kind: ClassVar[str] = "fact"


class Caution(Note):
    """A reason why a number may not be right."""

    category: type[Warning] = AssumptionWarning


class Assumption(Caution):
    """The data left something unsaid. The text names the option that overrules our reading."""

    kind = "assumption"


class Unlabelled(Assumption):
    """The data name no sex, and were given the one that was asked for."""


class Aligned(Assumption):
    """Populations were cut to the years and ages that they share."""


class Borrowed(Assumption):
    """A population stands in for one that the data lack."""


class Doubt(Caution):
    """The data can be used, but something in them looks wrong."""

    kind = "doubt"
    category = DataWarning


class FewDeaths(Doubt):
    """A model needs more deaths than the data have."""


class Shock(Doubt):
    """The last year is far above its trend."""


KINDS: dict[str, type[Note]] = {each.kind: each for each in (Note, Assumption, Doubt)}


def as_note(text: str) -> Note:
    """A plain string is a fact."""
    return text if isinstance(text, Note) else Note(text)


def reworded(note: str, text: str) -> Note:
    """Of the same kind."""
    return KINDS[as_note(note).kind](text)


def cautions(notes: Iterable[str]) -> list[Caution]:
    return [note for note in notes if isinstance(note, Caution)]


def facts(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, Caution)]


def warn(name: str, notes: Iterable[str]) -> None:
    for note in [] if _is_muted.get() else cautions(notes):
        message = f"{name}: {in_keywords(note)}" if name else in_keywords(note)
        warnings.warn(message, note.category, stacklevel=users_stacklevel())


def users_stacklevel() -> int:
    """For a call of `warnings.warn` by the function that calls this one."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    return level


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """For a caller that gathers the notes itself. It affects no other thread."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


class Digest:
    """Many populations' notes, with those that differ only in their numbers said once."""

    def __init__(self) -> None:
        self._alike: dict[str, dict[str, list[str]]] = {}

    def add(self, name: str, notes: Iterable[str]) -> list[str]:
        """Gives those that are new for this name."""
        new = []
        for note in notes:
            alike = self._alike.setdefault(re.sub(r"\d[\d,.\- ]*", "#", note), {})
            if note not in (own := alike.setdefault(name, [])):
                own.append(note)
                new.append(note)
        return new

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """Whom each is about, and the note, still of its own kind."""
        for alike in self._alike.values():
            said = [(name, note) for name, notes in alike.items() for note in notes]
            (first, note), *others = said
            if all(other == note for _, other in others):
                yield listed(alike, 3), note
            elif len(alike) <= _SAID_APART:
                yield from said
            else:
                likewise = listed((name for name in alike if name != first), 3)
                yield first, reworded(note, f"{note} (and likewise {likewise})")


def runs(numbers: Iterable[int], step: int = 1) -> str:
    """Rising years or ages in short: `1914-1918, 1940`."""
    spans: list[list[int]] = []
    for number in numbers:
        if spans and number - spans[-1][1] <= step:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return listed((f"{low}-{high}" if high > low else str(low) for low, high in spans), 6)


def listed(names: Iterable[object], most: int = 40) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more

"""What a reader or a check has to say. A plain string is a fact; the types here are warnings."""

import re
import warnings
from collections.abc import Iterable, Iterator

from harness.errors import AssumptionWarning, DataWarning

_SAID_APART = 12


class Caution(str):
    """A reason why a number may not be right."""

    category: type[Warning] = AssumptionWarning


class Assumption(Caution):
    """The data left something unsaid. The text names the option that overrules our reading."""


class Unlabelled(Assumption):
    """The data name no sex, and were given the one that was asked for."""


class Aligned(Assumption):
    """Populations were cut to the years and ages that they share."""


class Borrowed(Assumption):
    """A population stands in for one that the data lack."""


class Doubt(Caution):
    """The data can be used, but something in them looks wrong."""

    category = DataWarning


class FewDeaths(Doubt):
    """A model needs more deaths than the data have."""


class Shock(Doubt):
    """The last year is far above its trend."""


def cautions(notes: Iterable[str]) -> list[Caution]:
    return [note for note in notes if isinstance(note, Caution)]


def facts(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, Caution)]


def warn(name: str, notes: Iterable[str], stacklevel: int = 3) -> None:
    """By default each warning points at the caller of the function that calls this."""
    for note in cautions(notes):
        warnings.warn(f"{name}: {note}", note.category, stacklevel=stacklevel)


class Digest:
    """Many populations' notes, with those that differ only in their numbers said once."""

    def __init__(self) -> None:
        self._alike: dict[str, dict[str, str]] = {}

    def add(self, name: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._alike.setdefault(re.sub(r"\d[\d,.\- ]*", "#", note), {}).setdefault(name, note)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """Whom each is about, and the note, still of its own type."""
        for said in self._alike.values():
            (first, note), *others = said.items()
            if all(other == note for _, other in others):
                yield listed(said, 3), note
            elif len(said) <= _SAID_APART:
                yield from said.items()
            else:
                yield first, type(note)(f"{note} (and likewise {listed(dict(others), 3)})")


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

"""One guess at a header: what each column under it would hold."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from harness.data.readers.language import meanings, numbers, spans, vocabulary
from harness.data.readers.language.meanings import DERIVED, Meaning
from harness.data.readers.language.spans import Span
from harness.data.readers.language.vocabulary import plain
from harness.data.readers.options import Options

Parts = tuple[str, ...]
PARSERS: dict[str, Callable[[str], Span | None]] = {"year": spans.year, "age": spans.age}
_FINDERS = {"year": spans.year_in, "age": spans.age_in}
_PLAUSIBLE_YEARS = range(1700, 2151)


class Heading(NamedTuple):
    """A column of numbers. `parts` are its names without the year or age that they fix."""

    position: int
    name: str
    parts: Parts
    meaning: Meaning | None = None
    year: Span | None = None
    age: Span | None = None


class Layout(NamedTuple):
    """`axes` has the positions of the columns of years and ages, where those run down."""

    names: list[str]
    axes: dict[str, int]
    values: list[Heading]
    named_axes: int


def lay_out(header: list[Parts], sample: list[list[str]], options: Options) -> Layout | None:
    """`sample` has the first cells of each column. None if nothing gives the ages."""
    names = [" ".join(parts) for parts in header]
    ranked = {role: _axis(role, header, sample, options) for role in PARSERS}
    named = {role for role, (_, by_name) in ranked.items() if by_name}
    axes = {role: at for role, (at, _) in ranked.items() if at is not None}
    free = [at for at, parts in enumerate(header) if not is_axis(parts) and at not in axes.values()]
    for across, down in (("year", "age"), ("age", "year")):
        runs_down = across in named and _holds(across, sample[axes[across]])
        if runs_down or across == "year" and down not in axes:
            continue
        # A column of counts can pass for years or ages, but not under such a heading.
        if values := _across(across, header, sample, sorted({*free, axes.get(across, -1)} - {-1})):
            axes.pop(across, None)
            return Layout(names, axes, _interpreted(values), len(named))
    if "age" not in axes:
        return None
    # A column with no value at all in its first rows may still have some further down.
    numeric = [at for at in free if names[at] and _holds_numbers(sample[at])]
    values = [Heading(at, names[at], header[at]) for at in numeric]
    return Layout(names, axes, _interpreted(values), len(named))


def is_axis(parts: Sequence[str], role: str | None = None) -> bool:
    """Whether a column's lowest name is that of any axis, or its lowest or highest of this one."""
    if role is None:  # the highest may stand over all the columns of a wide table
        return any(map(meanings.axis, parts[-1:]))
    return role in map(meanings.axis, (*parts[:1], *parts[-1:]))


def is_called(parts: Sequence[str], name: str) -> bool:
    return plain(name) in {plain(each) for each in (*parts, " ".join(parts))} - {""}


def is_named(column: str, name: str) -> bool:
    """The corner of a wide table, `rows\\columns`, goes by its first half too."""
    return is_called([column, column.partition("\\")[0]], name)


def _axis(
    role: str, header: list[Parts], sample: list[list[str]], options: Options
) -> tuple[int | None, bool]:
    """The column of years or of ages, and whether it is called so."""
    for at, parts in enumerate(header):
        if is_called(parts, options.columns.get(role, "")):
            return at, True
    fits = [_holds(role, cells) for cells in sample]
    called = [
        at
        for at, parts in enumerate(header)
        if is_axis(parts, role) and (is_axis(parts) or not _FINDERS[role](parts[-1]))
        if fits[at] or is_axis(parts)
    ]
    # CDC WONDER follows each label column with a code column, in which "< 1 year" is "1".
    spelt = {at: vocabulary.words(header[at][-1]) for at in called}
    called.sort(key=lambda at: (not fits[at], "code" in spelt[at], spelt[at] != (role,)))
    if called and fits[called[0]]:
        return called[0], True
    others = [
        at for at, parts in enumerate(header) if fits[at] and _may_be(role, parts, sample[at])
    ]
    if others:
        return max(others, key=lambda at: _likeness(role, header[at], sample[at], at)), False
    return (called[0], True) if called else (None, False)


def _may_be(role: str, parts: Parts, cells: list[str]) -> bool:
    """Of a column that is not called year or age."""
    name = " ".join(parts)
    if role == "age" and not all(map(numbers.looks_numeric, filter(None, cells))):
        return True  # nothing else is written 1-4 or 85+
    if role == "year" and all(map(spans.part_of_year, filter(None, cells))) and is_axis(parts):
        return meanings.axis(parts[-1]) == "subperiod"  # nothing else is written 2017Q1
    if meanings.heading(parts) or is_axis(parts) or parts and spans.year_in(parts[-1]):
        return False
    found = {span for span in map(PARSERS[role], cells) if span}
    if role == "year":
        plausible = all(span.first in _PLAUSIBLE_YEARS for span in found)
        return plausible and spans.evenly_spaced(found) and not vocabulary.mentions(name, "cohort")
    return len(found) >= (1 if vocabulary.mentions(name, role) else 3) and spans.evenly_spaced(
        found
    )


def _likeness(role: str, parts: Parts, cells: list[str], position: int) -> tuple[int, ...]:
    """A row number can pass for an age, but it never repeats and stands first."""
    worded = not all(map(numbers.looks_numeric, filter(None, cells)))
    hinted = vocabulary.mentions(" ".join(parts), role)
    repeats = len(set(cells)) < len(cells)
    return hinted, worded, repeats, len(set(cells)), -position if hinted else position


def _holds(role: str, cells: list[str]) -> bool:
    counts = Counter(filter(None, cells))
    parsed = sum(count for text, count in counts.items() if PARSERS[role](text))
    aside = sum(count for text, count in counts.items() if is_set_aside(text))
    return parsed > 0 and 2 * parsed > counts.total() - aside


def is_set_aside(label: str) -> bool:
    """Of an age or a year that is rightly none."""
    return meanings.is_total(label) or meanings.is_unknown(label)


def _holds_numbers(cells: list[str]) -> bool:
    written = [cell for cell in cells[:50] if not numbers.is_missing(cell)]
    return not written or any(map(numbers.looks_numeric, written))


def _across(
    role: str, header: list[Parts], sample: list[list[str]], free: list[int]
) -> list[Heading]:
    """The columns of a wide table, if it has years or ages across the top."""
    values = []
    for at in free:
        parts = header[at]
        for level, part in reversed(list(enumerate(parts))):
            if (found := _FINDERS[role](part)) and _holds_numbers(sample[at]):
                rest = (*parts[:level], found[1], *parts[level + 1 :])
                own = tuple(each for each in rest if each and not meanings.axis(each))
                year, age = (found[0], None) if role == "year" else (None, found[0])
                values.append(Heading(at, " ".join(parts), own, None, year, age))
                break
    steps = {span for each in values if (span := each.year or each.age)}
    if role == "age" and (len(steps) < 3 or not spans.evenly_spaced(steps)):
        return []
    return values


def _interpreted(values: list[Heading]) -> list[Heading]:
    names = list(dict.fromkeys(each.parts for each in values))
    meaning_of = dict(zip(names, meanings.in_context(names)))
    interpreted = []
    for each in values:
        meaning = meaning_of[each.parts]
        interpreted.append(
            each._replace(meaning=meaning or Meaning() if is_wide(each) else meaning)
        )
    return interpreted


def is_wide(heading: Heading) -> bool:
    return bool(heading.year or heading.age)


def is_data(heading: Heading) -> bool:
    return heading.meaning is not None and heading.meaning.quantity != DERIVED

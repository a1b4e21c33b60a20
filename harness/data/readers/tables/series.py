"""Which of a table's numbers are which quantity: by the user's word, a heading, or a caption."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.data.readers.formats.columns import Labels
from harness.data.readers.language import meanings
from harness.data.readers.language.meanings import AT_RISK, DERIVED, Meaning
from harness.data.readers.language.vocabulary import mentions, without_code
from harness.data.readers.options import AXES, Reading
from harness.data.readers.quoting import listed, quoted
from harness.data.readers.refusals import pasted, range_of, refusal
from harness.data.readers.tables.headings import Heading, Parts, is_called
from harness.data.readers.tables.table import Table
from harness.errors import InputError

EXPECTANCY, YEARS_LIVED = "life expectancy", "years lived"
_MOST_MEASURES = 40


@dataclass(frozen=True, eq=False)
class Series:
    """The numbers of one quantity in one column: all its `rows`, or those of one measure.

    `own` is what is said of this series alone: its name, and the labels that all its rows share.
    """

    table: Table
    heading: Heading
    parts: Parts
    meaning: Meaning | None
    rows: Any
    groups: dict[str, Labels[str]]
    own: list[str]

    @property
    def quantity(self) -> str | None:
        return self.meaning.quantity if self.meaning else None

    @property
    def name(self) -> str:
        return " ".join(self.parts) or self.heading.name

    @property
    def captions(self) -> list[str]:
        return [*self.own, *self.table.captions]

    def as_quantity(self, quantity: str | None) -> "Series":
        return replace(self, meaning=(self.meaning or Meaning())._replace(quantity=quantity))


def find_series(table: Table, reading: Reading, roles: Iterable[str]) -> list[Series]:
    """`roles` are those that `--column` may give in this table."""
    found = _by_measure(table) or [
        _series(table, heading, heading.parts, heading.meaning, slice(None), table.groups)
        for heading in table.header.layout.values
    ]
    found = _of_country(found, reading)
    given = {role: reading.options.columns[role] for role in roles if role not in AXES}
    chosen = [each for role, name in given.items() for each in _chosen(found, role, name, reading)]
    replaced = {each.quantity in AT_RISK for each in chosen}
    known = [
        each
        for each in found
        if each.meaning and each.quantity != DERIVED and (each.quantity in AT_RISK) not in replaced
        if not any(_is_called(each, name) for name in given.values())
    ]
    data = [*chosen, *known] or _only_unknown(table, found)
    is_life_table = any(each.quantity in ("q", "survivors") for each in data)
    return [*data, *(_telling_of_the_open_age(found) if is_life_table else [])]


def _telling_of_the_open_age(found: list[Series]) -> Iterator[Series]:
    """Beside q, a life table's e, or its L or T with its l, give the rate of its last age."""
    # At the open age L and T are the same, so one of them is enough.
    lived = "T" if any(re.search(r"\bT[ (_]?x", each.name) for each in found) else "n?L"
    for each in found:
        if each.quantity != DERIVED:
            continue
        sex = meanings.sex_in(each.name)
        if mentions(each.name, "expectancy"):
            yield replace(each, meaning=Meaning(EXPECTANCY, sex))
        elif re.search(rf"\b{lived}[ (_]?x", each.name):
            yield replace(each, meaning=Meaning(YEARS_LIVED, sex))


def _series(
    table: Table,
    heading: Heading,
    parts: Parts,
    meaning: Meaning | None,
    rows: Any,
    groups: dict[str, Labels[str]],
) -> Series:
    """A column with one label for all these rows, such as a unit, describes them."""
    own = {name: labels[rows] for name, labels in groups.items()}
    constant = [name for name, each in own.items() if _is_constant(each)]
    said = " ".join(own[name].at(0) for name in constant)
    return Series(table, heading, parts, meaning, rows, own, [" ".join(parts), said])


def _is_constant(labels: Labels[str]) -> bool:
    codes = labels.codes
    return bool(codes.size and codes[0] == codes[-1] and codes.min() == codes.max())


def _by_measure(table: Table) -> list[Series]:
    """Where a column says, row by row, whether the value is deaths, exposure or a rate."""
    values = table.header.layout.values
    unnamed = [each for each in values if each.meaning and not each.meaning.quantity]
    if any(each.meaning and each.meaning.quantity not in (None, DERIVED) for each in values):
        return []
    for name, labels in table.groups.items():
        if not 1 < len(labels.names) <= _MOST_MEASURES:
            continue
        found = meanings.in_context([(without_code(label),) for label in labels.names])
        quantities = {each.quantity for each in found if each and each.quantity}
        enough = 1 if meanings.axis(name) == "measure" else 2
        if len(quantities) < enough or quantities == {DERIVED}:
            continue
        others = {other: each for other, each in table.groups.items() if other != name}
        series = []
        for code, (label, meaning) in enumerate(zip(labels.names, found)):
            rows = np.flatnonzero(labels.codes == code)
            for heading in unnamed or [each for each in values if not each.meaning][-1:]:
                sex = heading.meaning.sex if heading.meaning else None
                both = meaning and meaning._replace(sex=meaning.sex or sex)
                series.append(_series(table, heading, (label, *heading.parts), both, rows, others))
        return series
    return []


def _of_country(found: list[Series], reading: Reading) -> list[Series]:
    """Countries may stand side by side."""
    country = reading.options.country or ""
    own = [each for each in found if is_called(each.parts, country)]
    return [each.as_quantity(each.quantity) for each in own] or found


def _is_called(series: Series, name: str) -> bool:
    return is_called(series.parts, name) or is_called([series.heading.name], name)


def _chosen(found: list[Series], role: str, name: str, reading: Reading) -> list[Series]:
    called = [each for each in found if _is_called(each, name)]
    called = [each for each in called if each.name == name] or called  # lx is not Lx
    if called:
        reading.use("column", role)
    chosen = []
    for each in called:
        sex = each.meaning and each.meaning.sex or meanings.sex_in(each.name)
        chosen.append(replace(each, meaning=Meaning(role, sex)))
    return chosen


def _only_unknown(table: Table, found: list[Series]) -> list[Series]:
    """Numbers under a name that we do not know are the data if there are no others."""
    unknown = [each for each in found if not each.meaning]
    # Codes, such as a region's, are numbers too, but they repeat.
    if len(unknown) > 1:
        unknown = [each for each in unknown if not _is_code(table, each.heading.name)]
    if len(unknown) == 1:
        return [unknown[0].as_quantity(None)]
    example = pasted("--column", f"rate={_names(unknown or found)[0]}")
    cause = "cannot tell which column holds the data" if unknown else "holds no counts or rates"
    others = f", or deaths=NAME and exposure=NAME, from: {listed(_names(found))}"
    raise refusal(table.grid.at(table.header.line), cause, "name it, as in", example, others)


def _is_code(table: Table, name: str) -> bool:
    return name in table.groups and 50 * len(table.groups[name].names) <= table.lines.size


def named_by_captions(series: Series) -> Series:
    """What a heading leaves open, the title, the sheet's name or the file's name may say."""
    table = series.table
    measures = [
        each.at(0)
        for name, each in series.groups.items()
        if meanings.axis(name) in ("measure", "alternative") and _is_constant(each)
    ]
    *own, file_name = table.captions
    captions = [" ".join(measures), *own, series.own[1], file_name]
    said = [quantity for quantity in map(meanings.quantity_in, captions) if quantity]
    if series.quantity is None and said:
        return series.as_quantity(said[0])
    titled = meanings.quantity_in(own[0])
    if series.quantity == "rate" and titled in ("m", "q", "log-m", "log10-m"):
        return series.as_quantity(titled)  # "Rate" under the title "Probabilities of death"
    if series.quantity == "rate" and said[:1] == ["fertility"]:
        return series if mentions(series.name, "rate-symbol") else series.as_quantity("fertility")
    return series


def without_rivals(found: list[Series], reading: Reading) -> list[Series]:
    """Of series of one quantity that would fill the same cells, the one whose name fits best."""
    places: dict[Any, list[Series]] = {}
    for each in found:
        sex = each.meaning.sex if each.meaning else None
        # With a column of sexes, "Total deaths" does not mean both.
        sex = None if each.table.sex and sex == "total" else sex
        places.setdefault((each.table, sex, each.heading.year, each.heading.age), []).append(each)
    kept = []
    for rivals in places.values():
        if len(rivals) > 1:
            rivals = [each for each in rivals if _has_values(each)] or rivals[:1]
            rivals = [each for each in rivals if _is_exact(each)] or rivals
            rivals = [each for each in rivals if mentions(each.name, "unrounded")] or rivals
        best = rivals[0]
        if len(rivals) > 1:
            raise _ambiguous(rivals)
        if not _is_exact(best):
            role = best.quantity or "rate"
            that = f"{quoted(best.name)} holds the {meanings.in_words(role)}"
            reading.assume("column", f"{role}={best.name}", that, f"--column {role}=NAME")
        kept.append(best)
    return kept


def _has_values(series: Series) -> bool:
    return bool(series.table.values[series.heading.position][series.rows].filled().any())


def _is_exact(series: Series) -> bool:
    return series.meaning is None or series.meaning.exact


def _ambiguous(rivals: list[Series]) -> InputError:
    table, names = rivals[0].table, _names(rivals)
    place = table.grid.at(table.header.line)
    if len(names) > 1:
        cause, choices = "several columns could hold the data", f", from: {listed(names)}"
        choice = pasted("--column", f"{rivals[0].quantity or 'rate'}={names[0]}")
        return refusal(place, cause, "choose as with", choice, choices)
    cause, second = f"two columns are headed {quoted(rivals[0].heading.name)}", rivals[1].heading
    for name in table.groups:
        if meanings.axis(name) == "subperiod":
            return InputError(f"{place}: {cause}; give yearly data, not data by {name.lower()}")
    if table.grid.has_nulls or second.position < max(table.header.layout.axes.values(), default=0):
        return InputError(f"{place}: {cause}; rename or remove one")
    return refusal(place, cause, "read up to the second with", range_of(0, second.position - 1))


def _names(found: list[Series]) -> list[str]:
    return list(dict.fromkeys(each.name for each in found))

"""The records of one quantity as one number for each year and age: sexes and strata resolved."""

import math
import re
from collections import defaultdict

from harness.data.readers import labels, numbers
from harness.data.readers.labels import Span
from harness.data.readers.records import Record
from harness.errors import InputError

Cells = dict[tuple[Span, Span], float]
COUNTS = ("deaths", "exposure", "population")


def choose_sex(
    records: list[Record], wanted: str | None, notes: list[str]
) -> tuple[str, set[str | None]]:
    """The sex of the result, and the sexes of the records that make it up."""
    present = {record.sex for record in records}
    if wanted in present and wanted is not None:
        return wanted, {wanted}
    if wanted in (None, "total") and "total" in present:
        return "total", {"total"}
    if wanted in (None, "total") and {"female", "male"} <= present:
        return "total", {"female", "male"}
    if present == {None}:
        if wanted in ("female", "male"):
            notes.append(f"assumed that the data are {wanted}: the file names no sex")
        return wanted or "total", present
    named = sorted(sex for sex in present if sex)
    if wanted is None:
        return named[0], {named[0]}
    raise InputError(
        f"{records[0].table.grid.place}: has no {wanted} data; use --sex {' or '.join(named)}"
    )


def to_cells(records: list[Record], quantity: str | None, decimal: str, notes: list[str]) -> Cells:
    """Counts are summed over strata, except where a row already holds their total."""
    _refuse_rival_columns(records, quantity)
    groups: dict[tuple[Span, Span], list[tuple[Record, float]]] = defaultdict(list)
    signed = quantity in ("log-m", "log10-m")
    for record in records:
        groups[record.year, record.age].append((record, _number(record, decimal, signed)))
    names = records[0].table.strata_names
    totals = [_totals(groups, index, quantity, notes) for index in range(len(names))]
    # Every cause of death is exposed to the same population.
    shared = [i for i, name in enumerate(names) if re.search("cause|icd", labels.words(name))]
    sexes = {record.sex for record in records}
    cells: Cells = {}
    for key, group in groups.items():
        if len(group) > 1:
            _refuse_duplicates(group)
            group = _without_double_counting(group, totals, shared if quantity != "deaths" else [])
        if quantity not in COUNTS and (len(group) > 1 or len(sexes) > 1):
            option = "--sex female or male" if len(sexes) > 1 else f"--where '{names[0]}=VALUE'"
            raise InputError(
                f"{group[-1][0].place}: rates of several groups cannot be combined without deaths "
                f"and exposures; choose one with {option}"
            )
        whole = len(sexes) == 1 or len({record.sex for record, _ in group}) == len(sexes)
        cells[key] = math.fsum(value for _, value in group) if whole else math.nan
        if len(group) > 1 and quantity == "deaths":
            over = ["sex"] * (len(sexes) > 1) + [n for n in names if not n.endswith(" Code")]
            notes.append(f"deaths and exposures were summed over {', '.join(over)}")
    return cells


def _number(record: Record, decimal: str, signed: bool) -> float:
    value = numbers.parse(record.cell, decimal)
    if value is None:
        raise InputError(
            f"{record.place}: {record.cell!r} is not a number (with {decimal!r} as the decimal "
            "mark); correct it, leave it empty, or set --decimal"
        )
    if value < 0 and not signed:
        raise InputError(
            f"{record.place}: {record.cell} is negative (year {record.year}, age {record.age}); "
            "correct it, or use --quantity log-m if these are log rates"
        )
    return value


def _refuse_rival_columns(records: list[Record], quantity: str | None) -> None:
    table = records[0].table
    names = {record.column for record in records if record.table is table}
    columns = [each for each in table.header.values if each.name in names]
    if len({(each.sex, each.year, each.age) for each in columns}) < len(columns):
        if not (columns[0].year or columns[0].age):
            raise InputError(
                f"{table.grid.place}: several columns could hold the data; choose with --column "
                f"{quantity or 'rate'}=NAME from: {', '.join(each.name for each in columns)}"
            )


def _refuse_duplicates(group: list[tuple[Record, float]]) -> None:
    seen: dict[object, Record] = {}
    for record, _ in group:
        first = seen.setdefault((record.sex, record.strata), record)
        if first is not record:
            raise InputError(
                f"{record.place}: year {record.year}, age {record.age} is a duplicate of "
                f"{first.table.grid.at(first.line)}; remove one, or choose rows with --where"
            )


def _totals(
    groups: dict[tuple[Span, Span], list[tuple[Record, float]]],
    index: int,
    quantity: str | None,
    notes: list[str],
) -> set[str]:
    """The labels in one column of strata that stand for all the others."""
    sums: dict[str, float] = defaultdict(float)
    for group in groups.values():
        for record, value in group:
            sums[record.strata[index]] += 0.0 if math.isnan(value) else value
    named = {label for label in sums if not label or labels.is_total(label)}
    if named or len(sums) < 3 or quantity not in COUNTS:
        return named
    largest = max(sums, key=lambda label: sums[label])
    if math.isclose(2 * sums[largest], sum(sums.values()), rel_tol=1e-5):
        notes.append(f"assumed that {largest!r} is the total of the other groups, which it equals")
        return {largest}
    return set()


def _without_double_counting(
    group: list[tuple[Record, float]], totals: list[set[str]], shared: list[int]
) -> list[tuple[Record, float]]:
    for index, names in enumerate(totals):
        with_total = {record.sex for record, _ in group if record.strata[index] in names}
        group = [
            (record, value)
            for record, value in group
            if record.sex not in with_total or record.strata[index] in names
        ]
    distinct = {}
    for record, value in group:
        others = tuple(label for i, label in enumerate(record.strata) if i not in shared)
        distinct[record.sex, others] = record, value
    return list(distinct.values())

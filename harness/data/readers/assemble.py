"""Tables to a surface: deciding what the numbers are, and checking that they can be."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.lifetable import rates_from_probabilities
from harness.data.readers import axes, labels, numbers
from harness.data.readers.cells import Cells, choose_sex, to_cells
from harness.data.readers.labels import OPEN
from harness.data.readers.options import Options
from harness.data.readers.records import Record, Table
from harness.data.surface import Surface
from harness.errors import InputError

Found = dict[str | None, list[Record]]

_RATES = ("m", "rate", "q", "log-m", "log10-m", None)
_MEANING = {
    "q": "probabilities of death (q), converted to central rates",
    "log-m": "natural logs of central death rates",
    "log10-m": "base-10 logs of central death rates",
}
_OTHER_READINGS = "use --quantity m, q, log-m or deaths, and --per 1000 or 100000"


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Records hold no cycles, and scanning them again and again would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_cycle_collection()
def assemble(tables: list[Table], options: Options, name: str, source: str) -> Surface:
    place = tables[0].grid.place
    notes: list[str] = []
    found: Found = {}
    for table in tables:
        for quantity, records in table.records(options, notes).items():
            found.setdefault(quantity, []).extend(records)
    main, at_risk = _choose_quantities(place, found, options)
    sex = choose_sex(found[main], options.sex, notes)[0]
    grids = [_cells(found, main, sex, options, notes)]
    if at_risk:
        grids.append(_cells(found, at_risk, sex, options, notes))
    if main == "deaths" and all(map(_is_hmd, tables)) and at_risk == "exposure":
        _refuse_unequal_years(tables, grids)
    groups, years, (values, *exposures) = axes.align(place, grids, main == "deaths", notes)
    ages = np.array([group.first for group in groups])
    labelled: dict[str, Any] = dict(
        name=name, sex=sex, open_ended=groups[-1].last == OPEN, source=source
    )
    if main == "deaths":
        notes.insert(0, f"deaths and {at_risk}s")
        surface = Surface._from_counts(ages, np.array(years), values, exposures[0], **labelled)
    else:
        rates = _to_rates(found[main][0], main, values, ages, sex, options, notes)
        surface = Surface(ages, np.array(years), rates, next(iter(exposures), None), **labelled)
    _refuse_impossible_rates(place, surface, main)
    return surface._derive(notes=tuple(dict.fromkeys(notes)))


def _choose_quantities(place: str, found: Found, options: Options) -> tuple[str | None, str | None]:
    """What the rates come from, and what the exposures come from if anything."""
    if options.quantity and options.quantity not in found:
        # The user's word overrides a column's name.
        for named in (*_RATES, "deaths"):
            if named in found:
                found[options.quantity] = found.pop(named)
                break
    at_risk = next((each for each in ("exposure", "population") if each in found), None)
    if "deaths" in found and at_risk and options.quantity in (None, "deaths"):
        return "deaths", at_risk
    for quantity in [options.quantity] if options.quantity else _RATES:
        if quantity in found and quantity != "deaths":
            return quantity, at_risk
    if "deaths" in found:
        raise InputError(
            f"{place}: holds deaths but no exposures; name their file or sheet with --exposures, "
            "or their column with --column exposure=NAME"
        )
    if at_risk:
        raise InputError(
            f"{place}: holds {at_risk}s, which are not death rates; "
            "give the deaths as the data, and this with --exposures"
        )
    raise InputError(f"{place}: has a header but no rows of data; export it again")


def _cells(
    found: Found, quantity: str | None, sex: str, options: Options, notes: list[str]
) -> Cells:
    sexes = choose_sex(found[quantity], sex, notes)[1]
    records = [record for record in found[quantity] if record.sex in sexes]
    table = records[0].table
    neighbours = (each.cell for rest in found.values() for each in rest if each.table is table)
    decimal, doubtful = (
        (options.decimal, None)
        if options.decimal
        else numbers.decimal_mark((record.cell for record in records), neighbours)
    )
    if doubtful:
        notes.append(f"assumed that {doubtful} is {numbers.parse(doubtful, decimal):g} (--decimal)")
    cells = to_cells(records, quantity, decimal, notes)
    if all(map(math.isnan, cells.values())):
        raise InputError(
            f"{records[0].place}: empty, like all {sex} cells; check the file and --sex"
        )
    axes.refuse_truncation(table.grid.place, cells)
    if quantity in ("exposure", "population"):
        unit = max(map(labels.count_unit, [records[0].column, table.header.title]))
        if unit > 1:
            notes.append(f"{quantity}s are in thousands")
            cells = {key: value * unit for key, value in cells.items()}
    if quantity == "population" and _dated_january(records[0], options, notes):
        return axes.mid_year(cells)
    return axes.without_territorial_years(cells, notes)


def _dated_january(record: Record, options: Options, notes: list[str]) -> bool:
    said = labels.words(" ".join([record.column, *record.table.captions]))
    dated = options.population
    if not dated and ("population size" in said or "january" in said):
        dated = "january"  # the first is the HMD's title for its 1 January estimates
    elif not dated and ("mid year" in said or "WONDER" in record.table.footer):
        dated = "mid-year"
    if dated == "january":
        notes.append("exposures are the means of successive 1 January populations")
    elif dated:
        notes.append("mid-year populations stand for exposures")
    else:
        notes.append(
            "assumed that the populations are mid-year and so stand for exposures; "
            "if they are dated 1 January, use --population january"
        )
    return dated == "january"


def _to_rates(
    record: Record,
    quantity: str | None,
    values: Floats,
    ages: Ints,
    sex: str,
    options: Options,
    notes: list[str],
) -> Floats:
    table = record.table
    notes.insert(0, _MEANING.get(quantity or "", "central death rates (m)"))
    if quantity in ("rate", None) and not options.quantity and "WONDER" not in table.footer:
        notes.append(
            "assumed m, as nothing says whether the rates are m or q; else use --quantity q"
        )
    if quantity in ("log-m", "log10-m"):
        values = np.exp(np.minimum(values * (np.log(10) if quantity == "log10-m" else 1), 99))
    captions = [record.column, table.header.title, table.grid.sheet, table.footer]
    base = options.per or next(filter(None, map(labels.rate_base, captions)), 1.0)
    if base != 1 and (options.per or not str(record.cell).endswith("%")):
        notes.append(f"given per {base:,.0f}")
        values = values / base
    if quantity != "q":
        return values
    if np.any(values > 1):
        raise InputError(
            f"{table.grid.place}: probabilities of death above 1, at age "
            f"{ages[np.any(values > 1, axis=1)][0]}; {_OTHER_READINGS}"
        )
    rates = rates_from_probabilities(values, ages, sex)
    if ages.size > 1 and np.isnan(rates[-1]).all():
        notes.append("assumed that the open age dies at the rate of the age before it, as q is 1")
        rates[-1] = rates[-2]
    return rates


def _refuse_impossible_rates(place: str, surface: Surface, quantity: str | None) -> None:
    """Catches counts, percentages and rates per 1,000 that passed for rates."""
    if surface.unusable_cells == surface.rates.size:
        raise InputError(f"{place}: no {surface.sex} rate is above zero; check the file and --sex")
    # Several times the highest peacetime rates on record.
    ceiling = np.where(surface.ages == 0, 0.7, 0.15 * np.exp(0.06 * (surface.ages - 55).clip(0)))
    too_high = np.sum(surface.rates > ceiling[:, None], axis=1)
    impossible = 2 * too_high > np.sum(surface.rates > 0, axis=1)
    if impossible.mean() > 0.25:
        remedy = "check that the exposures are person-years, not thousands or shares"
        raise InputError(
            f"{place}: values like {np.nanmax(surface.rates[impossible][0]):g} at age "
            f"{surface.ages[impossible][0]} are too high for death rates per person; "
            + (remedy if quantity == "deaths" else _OTHER_READINGS)
        )


def _is_hmd(table: Table) -> bool:
    return table.header.names == ["Year", "Age", "Female", "Male", "Total"]


def _refuse_unequal_years(tables: list[Table], grids: list[Cells]) -> None:
    ends = [max(year for year, _ in cells) for cells in grids]
    if ends[0] != ends[1]:
        raise InputError(
            f"{tables[ends.index(min(ends))].grid.place}: ends in {min(ends)} but its partner runs "
            f"to {max(ends)}, so it is truncated or older; download both again"
        )

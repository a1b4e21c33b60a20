"""Series to a surface: choosing the quantities, and taking each through the same steps."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.data import edges, plausibility
from harness.data.readers.cells import (
    ages,
    blocks,
    exposures,
    facts,
    fertility,
    pairing,
    rates,
    strata,
    years,
)
from harness.data.readers.cells.blocks import Block
from harness.data.readers.cells.facts import Facts
from harness.data.readers.language.meanings import AT_RISK, COUNTED_EVENTS
from harness.data.readers.language.spans import OPEN
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted, shortened
from harness.data.readers.tables.series import Series, without_rivals
from harness.data.surface import Surface, derived, from_counts, weighted
from harness.errors import InputError
from harness.notes import Assumption, Doubt

_RATES = ("m", "rate", "q", "log-m", "log10-m", "survivors", None)
Found = dict[str | None, list[Series]]


class Aligned(NamedTuple):
    """`lengths` is how many years each column covers; `bare`, that the ages were plain numbers."""

    ages: Ints
    years: Ints
    lengths: Floats
    grids: list[Floats]
    open_ended: bool
    bare: bool


def assemble(series: list[Series], reading: Reading, name: str, source: str) -> Surface:
    found: Found = {}
    for each in series:
        found.setdefault(each.quantity, []).append(each)
    is_fertility = fertility.is_meant(found, reading.options.quantity)
    choose = _choose_fertility if is_fertility else _choose_quantities
    main, at_risk = choose(series[0].table.grid.place, found, reading)
    main, at_risk = without_rivals(main, reading), without_rivals(at_risk, reading)
    labels: dict[str, Any] = {"name": name, "source": source}
    if is_fertility:
        sex = "male" if reading.options.sex == "male" else "female"
    else:
        sex = facts.choose_sex(main, reading.options.sex, reading)[0]
    labels |= {"sex": sex, "kind": "fertility" if is_fertility else "mortality"}
    if main[0].quantity in COUNTED_EVENTS:
        surface = _from_counts(main, at_risk, labels, reading)
    else:
        surface = _from_rates(main, at_risk, labels, reading)
        if main[0].quantity == "m" and not reading.options.quantity and "q" in found:
            surface = _checked_against_q(surface, found["q"], labels, reading)
    if surface.unusable_cells == surface.rates.size:
        place = main[0].table.grid.place
        raise InputError(f"{place}: no {sex} rate is above zero; check the file and --sex")
    surface = weighted(derived(surface, notes=tuple(reading.notes)), reading.options.year_weights)
    surface = edges.trimmed(surface, reading.options.partial_years == "keep")
    return edges.with_last_age(surface, reading.options.last_age)


def _choose_quantities(
    place: str, found: Found, reading: Reading
) -> tuple[list[Series], list[Series]]:
    """What the rates come from, and what the exposures come from if anything."""
    wanted = reading.options.quantity
    at_risk = found.get("exposure") or found.get("population") or []
    if wanted and wanted not in found:  # the user's word overrides a column's name
        named = next((each for each in (*_RATES, "deaths") if each in found), wanted)
        found[wanted] = [each.as_quantity(wanted) for each in found.pop(named, [])]
    elif at_risk and list(found.keys() - set(AT_RISK)) == [None] and not reading.options.per:
        if _look_like_counts(found[None][0]):
            reading.note(Assumption("assumed that the unnamed counts are deaths (--quantity)"))
            found["deaths"] = [each.as_quantity("deaths") for each in found.pop(None)]
    if found.get("deaths") and at_risk and wanted in (None, "deaths"):
        return found["deaths"], at_risk
    for quantity in [wanted] if wanted else _RATES:
        if found.get(quantity) and quantity != "deaths":
            return found[quantity], at_risk
    if found.get("deaths"):
        raise InputError(
            f"{place}: holds deaths but no exposures; name their file or sheet with --exposures, "
            "or their column with --column exposure=NAME"
        )
    raise InputError(
        f"{place}: holds {at_risk[0].quantity}s, which are not death rates; give the deaths as the "
        "data and this with --exposures, or name their column with --column deaths=NAME"
    )


def _choose_fertility(
    place: str, found: Found, reading: Reading
) -> tuple[list[Series], list[Series]]:
    """`--quantity fertility` names the kind, and so takes births too."""
    at_risk = found.get("exposure") or found.get("population") or []
    births = found.get("births")
    if reading.options.quantity == "births" and not births:
        counts = found.get(None) or found.get("deaths") or []
        births = [each.as_quantity("births") for each in counts]
    if births and at_risk:
        return births, at_risk
    given = next((found[each] for each in ("fertility", *_RATES) if each in found), None)
    if given and reading.options.quantity != "births":
        return [each.as_quantity("fertility") for each in given], at_risk
    raise InputError(
        f"{place}: fertility needs rates, or births with the women at risk; name the women's file "
        "with --exposures, or the columns with --column fertility=NAME, births=NAME, exposure=NAME"
    )


def _sexes_to_read(
    main: list[Series], at_risk: list[Series], labels: dict[str, Any]
) -> list[str | None]:
    sex = labels["sex"]
    if labels["kind"] == "fertility":
        return fertility.sexes_to_read(main, at_risk, sex)
    if at_risk:
        _refuse_unlike_sexes(main, at_risk, sex)
    return [sex, sex]


def _look_like_counts(series: Series) -> bool:
    """Some are above any rate, and rates per 1,000 would say so."""
    column = series.table.values[series.heading.position][series.rows]
    texts = (column.at(row) for row in range(min(column.texts.codes.size, 400)))
    return any(text[:2].isdecimal() and len(text) > 1 for text in texts)


def _gathered(found: list[Series], sex: str | None, reading: Reading) -> Facts:
    gathered = facts.gather(found, facts.choose_sex(found, sex, reading)[1], reading)
    if np.isnan(gathered.values).all():
        raise InputError(
            f"{gathered.place}, column {quoted(found[0].heading.name)}: empty, like all "
            f"{sex or 'its'} cells; check the file and --sex"
        )
    strata.note_hidden_rows(gathered, reading)
    return gathered


def _from_counts(
    main: list[Series], at_risk: list[Series], labels: dict[str, Any], reading: Reading
) -> Surface:
    reading.notes.insert(0, f"{main[0].quantity} and {at_risk[0].quantity}s")
    if reading.options.per:
        reading.note(Doubt("--per is for rates, and these are counts; use --unit, or --quantity m"))
    sexes = _sexes_to_read(main, at_risk, labels)
    people = _gathered(at_risk, sexes[1], reading)
    deaths, people = strata.addable(_gathered(main, sexes[0], reading), people, reading)
    assert deaths
    deaths, people = pairing.matched(deaths, people, reading)
    for each, sex in zip((deaths, people), sexes):
        _refuse_sex_of_a_sum(each, sex or "total")
    strata.note_sums(deaths, people, reading)
    aligned = _aligned(deaths, people, reading)
    died, exposed = aligned.grids
    died, exposed = exposures.in_persons(
        died, exposed, aligned.ages, aligned.lengths, (main[0], at_risk[0]), reading
    )
    if people.entrants:
        reading.note(
            "exposures are the mean of two triangles' entrants, less a quarter of the deaths"
        )
        exposed = np.maximum(exposed - np.nan_to_num(died) / 4, 0)
    exposed = exposures.central(died, exposed, at_risk[0], reading)
    return from_counts(
        aligned.ages, aligned.years, died, exposed, open_ended=aligned.open_ended, **labels
    )


def _from_rates(
    main: list[Series], at_risk: list[Series], labels: dict[str, Any], reading: Reading
) -> Surface:
    quantity, sexes = main[0].quantity, _sexes_to_read(main, at_risk, labels)
    reading.notes.insert(0, rates.DESCRIPTIONS.get(quantity or "", "central death rates (m)"))
    given, people = strata.single_rates(_gathered(main, sexes[0], reading)), None
    if at_risk:
        people = strata.addable(None, _gathered(at_risk, sexes[1], reading), reading)[1]
    aligned = _aligned(given, people, reading)
    values = rates.per_person(aligned.grids[0], main[0], reading)
    if quantity == "fertility":
        values = fertility.per_woman(values, aligned.ages, reading)
    exposed = aligned.grids[1] * (exposures.unit_of(at_risk[0], reading) or 1) if at_risk else None
    surface = Surface(aligned.ages, aligned.years, values, exposed, **labels)
    surface = replace(surface, open_ended=aligned.open_ended)
    if quantity == "survivors":
        surface = rates.from_survivors(surface, given.place)
    if quantity in ("q", "survivors"):
        surface = rates.from_probabilities(surface, main[0], aligned.bare, reading)
    return surface


def _checked_against_q(
    surface: Surface, series: list[Series], labels: dict[str, Any], reading: Reading
) -> Surface:
    """Beside q, an M(x) may be a commutation column; and a last q of 1 shows an open age."""
    trial = Reading(reading.options)
    try:
        other = _from_rates(without_rivals(series, trial), [], labels, trial)
    except InputError:
        return surface
    if other.rates.shape != surface.rates.shape:
        return surface
    gaps = np.abs(surface.observed_log_rates - other.observed_log_rates)
    if np.sum(gaps > np.log(2)) <= np.sum(gaps <= np.log(2)):
        return derived(surface, open_ended=surface.open_ended or other.open_ended)
    if plausibility.refusal(other):
        return surface
    reading.notes[:] = [
        *trial.notes,
        "the column that could be m disagrees with q, and was not used",
    ]
    return other


def _aligned(main: Facts, people: Facts | None, reading: Reading) -> Aligned:
    found: list[Block] = [blocks.summed(each, reading) for each in filter(None, [main, people])]
    bare = ages.are_bare(found[0].ages)
    if people and main.quantity == "deaths":
        _refuse_unequal_years(main, people, found)
    found = [ages.tidied(each, reading) for each in found]
    if main.quantity in fertility.QUANTITIES:
        found = fertility.with_closed_ends(found, reading)
    found = ages.on_one_ladder(found, main.quantity in COUNTED_EVENTS, reading)
    found[0] = years.on_new_territory(found[0], reading)
    if people:
        found[1] = exposures.dated(found[1], people.origin.names[0], people.entrants, reading)
    groups = found[0].ages
    starts = np.array([group.first for group in groups])
    return Aligned(starts, *years.on_one_run(found, reading), groups[-1].last == OPEN, bare)


def _refuse_unlike_sexes(main: list[Series], at_risk: list[Series], sex: str) -> None:
    if sex != "total" and len(facts.sexes_in(main)) > 1 and facts.sexes_in(at_risk) == {None}:
        raise InputError(
            f"{at_risk[0].table.grid.place}: the deaths are by sex and the {at_risk[0].quantity}s "
            f"are not; give those of {sex}s, with the word in their heading or file name"
        )


def _refuse_sex_of_a_sum(counts: Facts, sex: str) -> None:
    """A column of two or three labels that we cannot read may be the sexes."""
    for name, labels in counts.groups.items():
        if sex != "total" and counts.sex.present() == [None] and len(labels.present()) > 1:
            raise InputError(
                f"{counts.place}: no column is known to hold the sex, so --sex {sex} would label a "
                f"sum over {quoted(name)}; use --column sex=NAME, or "
                f"--where '{shortened(name)}=VALUE'"
            )


def _refuse_unequal_years(deaths: Facts, people: Facts, found: list[Block]) -> None:
    """The HMD's two files always end together."""
    names = [each.origin.names[0].table.header.layout.names for each in (deaths, people)]
    ends = [each.years[-1] for each in found]
    from_hmd = names == [["Year", "Age", "Female", "Male", "Total"]] * 2
    if from_hmd and people.quantity == "exposure" and ends[0] != ends[1]:
        raise InputError(
            f"{found[ends.index(min(ends))].place}: ends in {min(ends)} but its partner runs "
            f"to {max(ends)}, so it is truncated or older; download both again"
        )

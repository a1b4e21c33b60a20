"""Series to a surface: taking deaths, exposures and rates through the same steps."""

import contextlib
import datetime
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
    infants,
    pairing,
    quantities,
    rates,
    strata,
    totals,
    years,
)
from harness.data.readers.cells.blocks import Block
from harness.data.readers.cells.facts import Facts
from harness.data.readers.cells.quantities import Found
from harness.data.readers.language.meanings import COUNTED_EVENTS, SUMMED
from harness.data.readers.language.spans import OPEN
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import ROLES, Options, Reading
from harness.data.readers.quoting import quoted
from harness.data.readers.refusals import pasted, refusal, where
from harness.data.readers.tables.series import EXPECTANCY, YEARS_LIVED, Series, without_rivals
from harness.data.surface import Surface, derived, from_counts, weighted
from harness.errors import InputError
from harness.notes import Doubt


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
    open_age: Found = {each: found.pop(each) for each in (EXPECTANCY, YEARS_LIVED) if each in found}
    is_fertility = fertility.is_meant(found, reading.options.quantity)
    choose = quantities.of_fertility if is_fertility else quantities.of_mortality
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
        surface = _from_rates(main, at_risk, labels, reading, found | open_age)
        if main[0].quantity == "m" and not reading.options.quantity and "q" in found:
            surface = _checked_against_q(surface, found["q"], labels, reading)
    if surface.unusable_cells == surface.rates.size:
        raise _empty(main[0].table.grid.place, f"no {sex} rate is above zero", main, sex)
    _note_row_numbers(surface, main[0], reading)
    surface = weighted(derived(surface, notes=tuple(reading.notes)), reading.options.year_weights)
    surface = edges.trimmed(surface, reading.options.partial_years == "keep")
    surface = edges.with_last_age(_marked(surface, main), reading.options.last_age)
    _record(surface, main, at_risk, reading)
    return surface


def _record(surface: Surface, main: list[Series], at_risk: list[Series], reading: Reading) -> None:
    quantity = main[0].quantity
    reading.decide("quantity", "m" if quantity in (None, "rate") else quantity)
    if surface.kind == "mortality":
        reading.decide("last_age", "open" if surface.open_ended else "closed")
    for found in filter(None, [main, at_risk]):
        role = found[0].quantity or "rate"
        is_one_column = len({each.name for each in found}) == 1 and bool(found[0].parts)
        if is_one_column and role in ROLES:
            reading.decide("columns", found[0].name, role)


def _note_row_numbers(surface: Surface, series: Series, reading: Reading) -> None:
    """pandas writes its rows' numbers from 0 under no heading, but those have no infants."""
    layout = series.table.header.layout
    if "age" in layout.axes and not layout.names[layout.axes["age"]]:
        first, *later = np.nansum(surface.rates[:2], axis=1)
        if surface.ages[:2].tolist() == [0, 1] and first < 1.5 * later[0]:
            note = "the ages have no heading, and age 0 has no more deaths than age 1"
            reading.note(Doubt(f"{note}; if they only number the rows, add a column of ages"))


def _marked(surface: Surface, main: list[Series]) -> Surface:
    """With its projected years: those called so, and those that end after this one."""
    said = [year for each in main if (year := each.table.projected_from)]
    years = surface.years
    # Single years that are read every fifth year have ended, though the next is still to come.
    spans = main[0].table.year.present() if main[0].table.year else [main[0].heading.year]
    length = surface.step if any(span and span.width > 1 for span in spans) else 1
    projected = years[years + length - 1 >= min([*said, datetime.date.today().year + 1])]
    if not projected.size:
        around = {"title": main[0].table.captions[0], "footer": main[0].table.footer}
        speaking = [part for part, text in around.items() if mentions(text, "projected")]
        if said or not speaking:
            return surface
        remedy = "choose the observed years with --years"
        doubt = Doubt(f"the {speaking[0]} speaks of projections; {remedy}")
        return derived(surface, notes=(*surface.notes, doubt))
    note = f"the years from {projected[0]} are projected"
    return derived(surface, projected_from=int(projected[0]), notes=(*surface.notes, note))


def _sexes_to_read(
    main: list[Series], at_risk: list[Series], labels: dict[str, Any]
) -> list[str | None]:
    sex = labels["sex"]
    if labels["kind"] == "fertility":
        return fertility.sexes_to_read(main, at_risk, sex)
    if at_risk:
        _refuse_unlike_sexes(main, at_risk, sex)
    return [sex, sex]


def _gathered(
    found: list[Series], sex: str | None, reading: Reading, by_sex: bool = False
) -> Facts:
    """`by_sex` sums the sexes even where some rows claim to be their total."""
    sexes = facts.choose_sex(found, sex, reading)[1]
    if by_sex and facts.sexes_in(found) >= totals.SEXES:
        sexes = totals.SEXES
    gathered = facts.gather(found, sexes, reading)
    if np.isnan(gathered.values).all():
        place = f"{gathered.place}, column {quoted(gathered.origin.names[0].heading.name)}"
        raise _empty(place, "empty" + f" for the sex {sex!r}" * bool(sex), found, sex)
    strata.note_hidden_rows(gathered, reading)
    if gathered.quantity in SUMMED:
        totals.note_all_ages(gathered, reading)
    return gathered


def _empty(place: str, cause: str, found: list[Series], sex: str | None) -> InputError:
    for other in sorted(filter(None, facts.sexes_in(found) - {sex})):
        return refusal(place, cause, "check the file, or try", pasted("--sex", other))
    return InputError(f"{place}: {cause}; check the file")


def _from_counts(
    main: list[Series], at_risk: list[Series], labels: dict[str, Any], reading: Reading
) -> Surface:
    reading.notes.insert(0, f"{main[0].quantity} and {at_risk[0].quantity}s")
    if reading.options.per:
        reading.note(Doubt("--per is for rates, and these are counts; use --unit, or --quantity m"))
    sexes = _sexes_to_read(main, at_risk, labels)
    is_checked = sexes[0] in (None, "total") and reading.options.blanks != "total"
    by_sex = is_checked and any(totals.is_short_of_the_sexes(e, reading) for e in (main, at_risk))
    people = _gathered(at_risk, sexes[1], reading, by_sex and sexes[1] == "total")
    events = _gathered(main, sexes[0], reading, by_sex)
    deaths, people = strata.addable(*pairing.of_one_group(events, people, reading), reading)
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
        note = "exposures are the mean of those who enter the two Lexis triangles"
        reading.note(f"{note}, less a quarter of the deaths")
        exposed = np.maximum(exposed - np.nan_to_num(died) / 4, 0)
    exposed = exposures.central(died, exposed, at_risk[0], reading)
    return from_counts(
        aligned.ages, aligned.years, died, exposed, open_ended=aligned.open_ended, **labels
    )


def _from_rates(
    main: list[Series],
    at_risk: list[Series],
    labels: dict[str, Any],
    reading: Reading,
    beside: Found,
) -> Surface:
    quantity, sexes = main[0].quantity, _sexes_to_read(main, at_risk, labels)
    reading.notes.insert(0, rates.DESCRIPTIONS.get(quantity or "", "central death rates (m)"))
    given, people = _gathered(main, sexes[0], reading), None
    if at_risk:
        given, people = pairing.of_one_group(given, _gathered(at_risk, sexes[1], reading), reading)
        people = strata.addable(None, people, reading)[1]
    given = strata.single_rates(given, reading)
    if sexes[0] == "total" and main[0].table.has_blank_sex and not reading.options.blanks:
        reading.assume("blank_total", "sex", "a blank sex stands for both", "--blanks unknown")
    given = replace(given, values=rates.per_person(given.values, main[0], reading))
    aligned = _aligned(given, people, reading)
    values = aligned.grids[0]
    if quantity == "fertility":
        values = fertility.per_woman(values, aligned.ages, reading)
    exposed = aligned.grids[1] * (exposures.unit_of(at_risk[0], reading) or 1) if at_risk else None
    surface = Surface(aligned.ages, aligned.years, values, exposed, **labels)
    surface = replace(surface, open_ended=aligned.open_ended)
    if quantity == "survivors":
        surface = rates.from_survivors(surface, given.place)
    if quantity in ("q", "survivors"):
        expectancy = _last_expectancy(beside, surface, reading.options)
        surface = rates.from_probabilities(surface, main[0], aligned.bare, expectancy, reading)
    return surface


def _last_expectancy(found: Found, surface: Surface, options: Options) -> Floats | None:
    """In each year, as the life table itself gives it for its last age."""

    def last(quantity: str) -> Floats:
        trial = Reading(replace(options, record=None))
        given = _gathered(without_rivals(found[quantity], trial), surface.sex, trial)
        aligned = _aligned(strata.single_rates(given, trial), None, trial)
        is_alike = aligned.ages[-1] == surface.ages[-1] and np.array_equal(
            aligned.years, surface.years
        )
        return np.asarray(aligned.grids[0][-1] if is_alike else np.nan * surface.years)

    with contextlib.suppress(InputError), np.errstate(divide="ignore", invalid="ignore"):
        if EXPECTANCY in found:
            return last(EXPECTANCY)
        if YEARS_LIVED in found and "survivors" in found:
            # A few survivors, rounded to whole ones, give no ratio.
            alive = last("survivors")
            return np.where((alive >= 20) | (alive % 1 > 0), last(YEARS_LIVED) / alive, np.nan)
    return None


def _checked_against_q(
    surface: Surface, series: list[Series], labels: dict[str, Any], reading: Reading
) -> Surface:
    """Beside q, an M(x) may be a commutation column; and a last q of 1 shows an open age."""
    trial = Reading(replace(reading.options, record=None))
    try:
        other = _from_rates(without_rivals(series, trial), [], labels, trial, {})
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
        "the column headed as death rates (m) disagrees with q, so q was used",
    ]
    return other


def _aligned(main: Facts, people: Facts | None, reading: Reading) -> Aligned:
    found: list[Block] = [blocks.summed(each, reading) for each in filter(None, [main, people])]
    held = [each.quantity for each in filter(None, [main, people])]
    found = [infants.with_whole_first_year(*each, reading) for each in zip(found, held)]
    bare = ages.are_bare(found[0].ages)
    if people and main.quantity == "deaths":
        _refuse_unequal_years(main, people, found)
    found = [ages.tidied(*each, main.quantity, reading) for each in zip(found, held)]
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
    by_sex = len(facts.sexes_in(main)) > 1 or main[0].table.had_other_sexes
    if sex != "total" and by_sex and facts.sexes_in(at_risk) == {None}:
        raise refusal(
            at_risk[0].table.grid.place,
            f"the deaths are by sex and the {at_risk[0].quantity}s are not",
            f"give those of {sex}s, with the word in their heading or file name, or use",
            pasted("--sex", "total"),
        )


def _refuse_sex_of_a_sum(counts: Facts, sex: str) -> None:
    """A column of two or three labels that we cannot read may be the sexes."""
    for name, labels in counts.groups.items():
        if sex != "total" and counts.sex.present() == [None] and len(labels.present()) > 1:
            raise refusal(
                counts.place,
                f"no column is known to hold the sex, and it may be {quoted(name)}",
                "choose as with",
                where(name, labels.present()),
                ", or name the sexes' column with --column sex=NAME",
            )


def _refuse_unequal_years(deaths: Facts, people: Facts, found: list[Block]) -> None:
    """The HMD's two files always end together."""
    names = [each.origin.names[0].table.header.layout.names for each in (deaths, people)]
    ends = [each.years[-1] for each in found]
    from_hmd = names == [["Year", "Age", "Female", "Male", "Total"]] * 2
    if from_hmd and people.quantity == "exposure" and ends[0] != ends[1]:
        raise refusal(
            found[ends.index(min(ends))].place,
            f"ends in {min(ends)} but its partner runs to {max(ends)}, so it is truncated or older",
            "download both again, or use",
            pasted("--years", f"{found[0].years[0].first}-{min(ends).last}"),
        )

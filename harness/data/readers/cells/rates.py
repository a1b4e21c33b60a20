"""Central death rates from whatever stands for them: logs, rates per 1,000, q or survivors."""

from dataclasses import replace

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.data import plausibility
from harness.data.readers.cells.facts import SMALLEST
from harness.data.readers.language import meanings
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import Reading
from harness.data.readers.record import Guess
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables.series import Series
from harness.data.repair import fill_gaps
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life.closure import curve_name, kannisto, other_rules
from harness.life.lifetable import rates_from_probabilities

_FEW_FAULTS = 0.1
DESCRIPTIONS = {
    "fertility": "age-specific fertility rates",
    "q": "probabilities of death (q), converted to central rates",
    "survivors": "survivors (lx), converted to central rates",
    "log-m": "natural logs of central death rates",
    "log10-m": "base-10 logs of central death rates",
}


def per_person(values: Floats, series: Series, reading: Reading) -> Floats:
    quantity, options, table = series.quantity, reading.options, series.table
    if quantity == "survivors":
        return values
    if quantity in ("rate", None) and not options.quantity and not mentions(series.name, "m"):
        if "WONDER" not in table.footer:
            note = "assumed m (central death rates), as nothing says whether they are m or q"
            note += "; for probabilities of death, use --quantity q"
            reading.note(Guess.of("quantity", "m", note))
    if quantity in ("log-m", "log10-m"):
        values = np.exp(np.minimum(values * (np.log(10) if quantity == "log10-m" else 1), 99))
        values[values < SMALLEST] = 0
    captions = [*series.own, *table.captions[:2], table.footer]
    base = options.per or next(filter(None, map(meanings.rate_base, captions)), 1.0)
    in_percent = any(
        text.endswith("%") for text in table.values[series.heading.position].texts.names
    )
    if base == 1 or in_percent and not options.per:
        return values
    reading.note(f"given per {base:,.0f}")
    return values / base


def from_survivors(surface: Surface, place: str) -> Surface:
    """As probabilities of death, held in `rates`. Nothing is known of a closed last age."""
    alive = np.where(surface.rates > 0, surface.rates, np.nan)
    with np.errstate(over="ignore"):  # so great a rise is refused below
        dying = 1 - surface.rates[1:] / alive[:-1]
    if surface.ages.size < 2:
        raise InputError(f"{place}: survivors at one age give no rate; add the next age")
    if np.any(dying < 0):
        age = surface.ages[np.any(dying < 0, axis=1).argmax() + 1]
        raise _out_of_range(
            place, f"survivors must fall with age, but rise at {age}", surface.ages, age, dying < 0
        )
    whole = replace(surface, rates=np.vstack([dying, alive[-1] / alive[-1]]))
    return whole if surface.open_ended else whole.select(ages=(0, surface.ages[-2]))


def from_probabilities(
    surface: Surface, series: Series, bare: bool, expectancy: Floats | None, reading: Reading
) -> Surface:
    """`surface.rates` hold q. `bare` says that the file's ages are plain numbers.

    `expectancy` is the table's own at its last age, if it gives that.
    """
    q, ages = surface.rates, surface.ages
    if np.any(q > 1):
        age, place = ages[np.any(q > 1, axis=1)][0], series.table.grid.place
        cause = f"probabilities of death above 1, at age {age}"
        per = next((each for each in (1000, 100_000) if np.nanmax(q) <= each), None)
        raise _out_of_range(place, cause, ages, age, q > 1, per)
    rates, everyone = rates_from_probabilities(q, ages, surface.sex), q[-1] == 1
    # A last q below 1 is not that of an open group, whatever its label.
    is_open = bool(everyone.any()) and not np.any(q[-1] < 1)
    are_spaced = bool(np.any(np.diff(ages) > 1))
    are_for_one_year = are_spaced and _are_for_one_year(rates, ages, series, bare, reading)
    if are_spaced and series.quantity == "q":
        reading.decide("q_span", "one-year" if are_for_one_year else "group")
    if are_for_one_year:
        rates, is_open = q / (1 - q / 2), is_open or surface.open_ended
        if ages[0] == 0:
            rates[0] = rates_from_probabilities(q[:1], ages[:1], surface.sex)[0]
        if bare and not surface.open_ended:
            return _at_every_age(replace(surface, rates=rates), reading)
    is_known = expectancy is not None and np.all(expectancy[q[-1] > 0] > 0)
    if expectancy is not None and is_known and (is_open or surface.open_ended):
        if reading.options.close != "constant":
            reading.note(f"the rate at {ages[-1]}+ is 1 over the table's own life expectancy there")
            rates[-1] = 1 / np.where(expectancy > 0, expectancy, np.nan)
            return replace(surface, rates=rates, open_ended=True)
    if ages.size > 1 and everyone.any():
        rates[-1, everyone] = _open_rate(rates, ages, reading)[everyone]
    return replace(surface, rates=rates, open_ended=is_open)


def _out_of_range(
    place: str, cause: str, ages: Ints, age: int, faulty: Mask, per: int | None = None
) -> InputError:
    """A few faults at old ages are the data's own. Many show another unit or quantity."""
    if faulty.mean() < _FEW_FAULTS and age > ages[:2].max():
        younger = pasted("--ages", f"{ages[0]}-{age - 1}")
        return refusal(place, cause, "take the younger ages with", younger)
    example = pasted("--per", per) if per else pasted("--quantity", "m")
    others = ", or --quantity deaths"
    return refusal(place, cause, "say what the values are, as with", example, others)


def _are_for_one_year(
    as_groups: Floats, ages: Ints, series: Series, bare: bool, reading: Reading
) -> bool:
    """Actuaries print one-year q at every fifth age; demographers, q for the five years."""
    reading.use("q_span")
    if reading.options.q_span or series.quantity == "survivors":
        return reading.options.q_span == "one-year" and series.quantity != "survivors"
    too_low = plausibility.below_any_record(as_groups, ages)
    if too_low or mentions(series.name, "one-year"):
        cause = "for whole groups they would be lower than any on record"
        cause = cause if too_low else "their heading says"
        that = f"these are one-year probabilities of death, as {cause}"
        reading.assume("q_span", "one-year", that, "--q-span group")
        return True
    if bare and ages[:3].tolist() != [0, 1, 5] and not mentions(series.name, "group-q"):
        reading.assume("q_span", "group", "each q is for the whole age group", "--q-span one-year")
    return False


def _at_every_age(surface: Surface, reading: Reading) -> Surface:
    """Taken for their groups' rates, those at the groups' first ages would be a fifth too low."""
    reading.note("the ages between those given are interpolated in the logs of the rates")
    ages = np.arange(surface.ages[0], surface.ages[-1] + 1)
    logs = [np.interp(ages, surface.ages, year) for year in surface.observed_log_rates.T]
    rates = np.exp(np.column_stack(logs))
    rates[surface.ages - ages[0]] = surface.rates
    return replace(surface, ages=ages, rates=rates, exposures=None)


def _open_rate(rates: Floats, ages: Ints, reading: Reading) -> Floats:
    """A last q of 1 says only that everyone dies in the end."""
    if reading.options.close == "constant":
        note = "assumed that the open age dies at the rate of the age before it, as q is 1"
        reading.note(Guess.of("open_rate", "closure", f"{note}; the default closure lets it rise"))
        return np.asarray(rates[-2])
    rule = reading.options.close
    note = f"the rate at {ages[-1]}+ is from {curve_name(rule)}, as q is 1"
    note += f"; {other_rules(rule, 'takes the rate before it')}"
    guess = Guess.of("open_rate", "closure", f"assumed that {note}")
    reading.note(guess if ages[-1] < 100 else note)
    known = np.nan_to_num(fill_gaps(rates[:-1], ages[:-1]))
    return kannisto(known, ages, rule).open_rate(ages[-1])

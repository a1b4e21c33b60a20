"""Counts as deaths and person-years: their units, and what kind of population is at risk."""

import re

import numpy as np

from harness.arrays import Floats, Ints
from harness.data import plausibility
from harness.data.readers.cells import years
from harness.data.readers.cells.blocks import Block
from harness.data.readers.language import meanings
from harness.data.readers.language.meanings import AT_RISK, COUNTED_EVENTS
from harness.data.readers.language.spans import MID_YEAR
from harness.data.readers.language.vocabulary import mentions, words
from harness.data.readers.options import Reading
from harness.data.readers.tables.series import Series
from harness.data.readers.tables.table import PART_OF_YEAR
from harness.life.fertility import total_fertility

_LOWEST_FERTILITY = 0.6
_DATES = {"january": "1 January", "december": "31 December"}
_DAYS = {"01 01": "january", "1 1": "january", "12 31": "december", "31 12": "december"}
_DAYS |= dict.fromkeys(["mid year", "07 01", "06 30", "30 06"], MID_YEAR)


def dated(block: Block, series: Series, are_entrants: bool, reading: Reading) -> Block:
    """Populations at the turn of the year become the mean of two."""
    date = reading.options.population
    reading.use("population")
    if not date and (series.quantity == "exposure" or are_entrants or is_initial(series, reading)):
        return years.on_new_territory(block, reading)
    date = date or _date_said(series)
    reading.decide("population", None if date else MID_YEAR)
    if date in _DATES:
        reading.note(f"exposures are the means of successive {_DATES[date]} populations")
        return years.mid_year(block, date)
    if date:
        reading.note("mid-year populations stand for exposures")
    else:
        that = "the populations are mid-year and so stand for exposures"
        reading.assume("population", MID_YEAR, that, "--population january or december")
    return years.on_new_territory(block, reading)


def _date_said(series: Series) -> str | None:
    days = series.groups.get(PART_OF_YEAR)
    if days and len(days.names) == 1 and not mentions(series.name, "mid-year", *_DATES):
        headings = series.table.header.layout.values
        # A date on a row that has the year's deaths too stands for the whole year.
        if not any(each.meaning and each.meaning.quantity in COUNTED_EVENTS for each in headings):
            return _DAYS.get(" ".join(words(days.names[0])))
        if days.names[0] == MID_YEAR:
            return MID_YEAR
    *own, file_name = series.captions
    # A footer has dates of every kind, so only its word for mid-year counts.
    for caption in (*own, MID_YEAR * mentions(series.table.footer, MID_YEAR), file_name):
        # The HMD's title ends with the day on which the file was made.
        caption = caption.partition("Last modified")[0]
        for date in (MID_YEAR, "december", "january"):
            if mentions(caption, date):
                return date
    return None


def is_initial(series: Series, reading: Reading) -> bool:
    if reading.options.exposure_type:
        return reading.options.exposure_type == "initial"
    others = [*series.captions[1:], *series.table.footer.splitlines()]
    for caption in [series.name, *(each for each in others if mentions(each, *AT_RISK))]:
        if mentions(caption, "central", "initial"):
            return not mentions(caption, "central")
    return False


def central(deaths: Floats, exposures: Floats, series: Series, reading: Reading) -> Floats:
    """An initial exposure counts those who die for the whole year."""
    reading.use("exposure_type")
    if not is_initial(series, reading):
        return exposures
    reading.decide("exposure_type", "initial")
    note = "the exposures are initial, so half the deaths were taken off to make them central"
    if reading.options.exposure_type:
        reading.note(note)
    else:
        reading.assume("exposure_type", "initial", note, "--exposure-type central")
    return np.asarray(np.maximum(exposures - np.nan_to_num(deaths) / 2, 0))


def unit_of(series: Series, reading: Reading) -> float | None:
    """From the user, the series' own name, or a caption that is about it. None if unsaid."""
    at_risk = series.quantity in AT_RISK
    for role in AT_RISK if at_risk else (str(series.quantity),):
        if role in reading.options.units:
            reading.use("unit", role)
            return reading.options.units[role]
    for name, labels in series.groups.items():  # SDMX gives a power of ten
        if name.upper().startswith("UNIT_MULT") and len(powers := labels.present()) == 1:
            if power := re.match(r"\d\b", powers[0]):
                return float(10 ** int(power[0]))
    # A title over both kinds of count is usually about the larger.
    table = series.table
    shared = any(
        each.meaning and each.meaning.quantity in AT_RISK for each in table.header.layout.values
    )
    captions = series.own if not at_risk and shared else [*series.captions, table.footer[:100]]
    return next(filter(None, map(meanings.count_unit, captions)), None)


def in_persons(
    deaths: Floats,
    exposures: Floats,
    ages: Ints,
    lengths: Floats,
    series: tuple[Series, Series],
    reading: Reading,
) -> tuple[Floats, Floats]:
    """Applies the units. Where they are open to two readings, the level of mortality decides."""

    events = series[0].quantity

    def too_low(deaths: Floats, exposures: Floats) -> bool:
        rates = deaths / np.where(exposures > 0, exposures, np.nan)
        if events == "births":
            return bool(total_fertility(np.nan_to_num(rates), ages).max() < _LOWEST_FERTILITY)
        return plausibility.below_any_record(rates, ages)

    of_deaths, of_people = (unit_of(each, reading) for each in series)
    exposures = exposures * (of_people or 1)
    given = set(reading.options.units)
    if of_deaths is None and of_people and not given & set(AT_RISK):
        if too_low(deaths * 30, exposures) and not too_low(deaths * of_people, exposures):
            of_deaths = of_people
            that = f"the {events} too are in units of {of_people:,.0f}"
            reading.assume("unit", f"{events}={of_people:.0f}", that, f"--unit {events}=1")
    deaths = deaths * (of_deaths or 1)
    for each, unit in zip(series, (of_deaths, of_people)):
        if unit not in (None, 1):
            reading.note(f"{each.quantity} in units of {unit:,.0f}")
    if series[1].quantity == "population" and lengths.max() > 1 and not given & set(AT_RISK):
        if too_low(deaths, exposures * lengths):
            that = f"the {events} are yearly averages, or the populations are sums over the years"
            reading.assume("period_counts", "yearly", that, f"--unit population={lengths.max():g}")
        else:
            that = "each population was at risk for its whole period"
            reading.assume("period_counts", "whole", that, "--unit population=1")
            exposures = exposures * lengths
    return deaths, exposures

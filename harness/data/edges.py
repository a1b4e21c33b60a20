"""The edges of a surface: empty years and ages, years only partly counted, an unmarked open age."""

import math

import numpy as np

from harness.arrays import Mask
from harness.data import plausibility
from harness.data.readers.options import Window
from harness.data.readers.record import Guess
from harness.data.surface import Surface, cut, derived
from harness.inputs import Span
from harness.life.closure import LAST_TRUSTED_AGE, group_bounds
from harness.notes import Doubt, runs

# How many times lower than all the years next to it a whole year can be. In the HMD the most is
# 1.14 since 1950, and 1.32 before. A year that follows a pandemic, or precedes a war, can be more.
_PERHAPS_PARTIAL, _PARTIAL, _PARTIAL_LONG_AGO, _SURELY_PARTIAL = 1.1, 1.17, 1.35, 1.6
_NEIGHBOURS = 7
_SURE_OF_A_DEATH = 30
# An open age holds at least this many times the people, or the risk, that a closed one would.
_MORE_PEOPLE, _MORE_RISK = 1.35, 1.2


def trimmed(surface: Surface, keep_partial: bool = False) -> Surface:
    """Without the first and last years and ages that have no data, each named in a note."""
    surface = without_empty_edges(surface)
    if keep_partial or surface.step > 1:
        return surface
    for edge in (-1, 0):
        surface = _without_partial_year(surface, edge)
    return surface


def within(window: Window, surface: Surface, oldest: float = math.inf) -> Surface:
    """If no ages were chosen, it stops at `oldest`."""
    ages = window.ages or Span(last=max(oldest, surface.ages[0]))
    if window.pooled:
        surface = surface.pool(int(ages.last))
    chosen = surface.select(window.years, ages)
    return without_empty_edges(chosen) if window.years or window.ages else chosen


def without_empty_edges(surface: Surface) -> Surface:
    """A model would fill them with their neighbours' rates, and then fit what it had filled."""
    known, notes = ~np.isnan(surface.rates), list(surface.notes)
    has_deaths = (surface.rates > 0).any(axis=0)
    if not has_deaths.any() or has_deaths.all() and known.all():
        return surface
    # A spreadsheet fills the years to come with zeros; a tiny population earns them.
    if surface.deaths is None or np.nansum(surface.deaths, axis=0).max() > _SURE_OF_A_DEATH:
        known &= has_deaths
    ages = _inside(np.asarray(known.any(axis=1)))
    judged = known[ages & (surface.ages <= max(LAST_TRUSTED_AGE, surface.ages[ages][0]))]
    counts = judged.sum(axis=0)
    years = _inside((2 * counts > np.median(counts[counts > 0])) | (surface.weights == 0))
    ages = _inside(np.asarray(known[:, years].any(axis=1)))
    if not years.all():
        dropped = runs(surface.years[~years], surface.step)
        notes.append(Doubt(f"dropped the years {dropped}: no rates, or too few of them"))
    if not ages.all():
        kind = Doubt if surface.ages[~ages][0] <= LAST_TRUSTED_AGE else str
        widest = int(np.diff(group_bounds(surface.ages)).max())
        notes.append(kind(f"dropped the ages {runs(surface.ages[~ages], widest)}: no rates"))
    kept_years, kept_ages = surface.years[years], surface.ages[ages]
    surface = cut(surface, (kept_years[0], kept_years[-1]), (kept_ages[0], kept_ages[-1]))
    return derived(surface, notes=tuple(notes))


def _inside(filled: Mask) -> Mask:
    """From the first that is filled to the last."""
    return np.asarray((np.cumsum(filled) > 0) & (np.cumsum(filled[::-1])[::-1] > 0))


def _without_partial_year(surface: Surface, edge: int) -> Surface:
    """Deaths of some months over the population of a year give rates too low at every age."""
    columns = list(range(surface.years.size))[:: 1 if edge == 0 else -1]
    skipped = surface.weights == 0
    others = [column for column in columns[1:] if not skipped[column]][:_NEIGHBOURS]
    if len(others) < 2 or skipped[edge]:
        return surface
    compared = columns[:1] * len(others), others
    ratio, error = max(plausibility.relative_levels(surface, *compared))
    if ratio < 1 / _PERHAPS_PARTIAL:  # one wrong cell may be why
        ratio, error = max(
            plausibility.relative_levels(plausibility.without_spikes(surface), *compared)
        )
    if ratio > 1 or not plausibility.differs(ratio, error, _PERHAPS_PARTIAL):
        return surface
    year = surface.years[edge]
    finding = f"{surface.kind} in {year} is at most {ratio:.0%} of that in the years next to it"
    bound = _PARTIAL if year > 1950 and len(others) > 2 else _PARTIAL_LONG_AGO
    if not plausibility.differs(ratio, error, bound if edge else _SURELY_PARTIAL):
        doubt = Doubt(f"{finding}; if it is a partial year, leave it out with --years")
        return derived(surface, notes=(*surface.notes, doubt)) if edge else surface
    said = f"dropped {year} as a partial year: {finding}; --partial-years keep would keep it"
    note = Guess.of("partial_year", year, said)
    kept = surface.years[sorted(columns[1:])]
    return derived(cut(surface, (kept[0], kept[-1])), notes=(*surface.notes, note))


def with_last_age(surface: Surface, said: str | None) -> Surface:
    """A last age written 85 is often 85+. It then stands out from the ages before it."""
    if said:
        return derived(surface, open_ended=said == "open")
    if surface.open_ended or surface.ages.size < 4 or not _stands_out(surface):
        return surface
    words = f"assumed that the last age is {surface.ages[-1]}+; if not, use --last-age closed"
    note = Guess.of("last_age", "open", words)
    return derived(surface, open_ended=True, notes=(*surface.notes, note))


def _stands_out(surface: Surface) -> bool:
    ages = surface.ages
    widths = np.diff(ages[-4:])
    if ages[-1] < 60 or len(set(widths)) > 1:
        return False
    if surface.exposures is not None and surface.deaths is not None:
        # Each older group has fewer people by a growing share, and deaths are past their peak.
        people = np.nansum(surface.exposures[-3:], axis=1)
        if people.all():
            expected = people[1] * min(1, people[1] / people[0])
            return bool(people[2] > _MORE_PEOPLE * expected and people[2] > expected + 20)
    rates = np.nansum(surface.rates[-3:], axis=1)
    if not rates.all() or ages[-1] > LAST_TRUSTED_AGE:
        return False
    usual_rise = max(rates[1] / rates[0], np.exp(0.1 * widths[0]))
    return bool(rates[2] > _MORE_RISK * usual_rise * rates[1])

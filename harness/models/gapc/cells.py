"""Which cells of a surface a model is fitted to."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.models.gapc.links import Link
from harness.models.gapc.terms import Cells, Terms, cohort_powers

# An age's own slope would run off to infinity if its deaths all lay at one end of the years.
_FEWEST_YEARS_FOR_B = 3


class Layout(NamedTuple):
    """`cells` hold the `ages`, `years` and `cohorts` of the surface that can be estimated."""

    cells: Cells
    ages: Mask
    years: Mask
    cohorts: Mask


def centred_ages(surface: Surface) -> Floats:
    """The middles of the age groups, less their mean."""
    widths = np.diff(surface.ages)
    middles = surface.ages + np.append(widths, widths[-1]) / 2
    return np.asarray(middles - middles.mean())


def cohort_places(ages: int, years: int) -> Ints:
    """Each cell's cohort, counted from the oldest."""
    return np.arange(years) + np.arange(ages)[::-1, None]


def counts(surface: Surface) -> tuple[Floats, Floats]:
    """Deaths as the file had them, without the last bit's error of rate times exposure."""
    deaths, person_years = known_counts(surface)
    if surface.year_weights:  # scaling both scales a year's log-likelihood
        deaths, person_years = deaths * surface.weights, person_years * surface.weights
    return deaths.round(8), person_years


def lay_out(surface: Surface, terms: Terms, link: Link, clip: int) -> Layout:
    """An age, year or cohort without deaths has its maximum at minus infinity, so it is left out.

    That changes neither the likelihood nor any other estimate.
    """
    deaths, person_years = counts(surface)
    places = cohort_places(*deaths.shape)
    count = places[0, -1] + 1
    used = (person_years > 0) & (places >= clip) & (places < count - clip)
    while True:
        telling = used & (deaths > 0)
        ages = telling.sum(axis=1) >= (_FEWEST_YEARS_FOR_B if terms.estimates_b else terms.static)
        years = telling.sum(axis=0) >= max(1, len(terms.shapes))
        cohorts = np.bincount(places[telling], minlength=count) > 0
        kept = used & ages[:, None] & years & (cohorts[places] if terms.cohort_free_of else True)
        if np.array_equal(kept, used):
            break
        used = kept
    cohorts &= bool(terms.cohort_free_of)
    ranks = np.where(cohorts, np.cumsum(cohorts) - 1, cohorts.sum())
    exposures = link.exposures(deaths, person_years)
    grids = (deaths * used, exposures * used, ranks[places])
    deaths, exposures, ranks = (grid[ages][:, years] for grid in grids)
    centred, times = centred_ages(surface), surface.years.astype(float)
    births = times[0] - centred[-1] + surface.step * np.flatnonzero(cohorts)
    cells = Cells(
        deaths,
        exposures,
        link,
        centred[ages],
        times[years],
        births,
        ranks,
        cohort_powers(terms, births, births),
    )
    return Layout(cells, ages, years, cohorts)

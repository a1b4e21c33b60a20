"""Small populations with Poisson deaths at a nation's rates, and coarser views of a surface."""

import numpy as np

import harness

SWEDEN = harness.load("sweden", "male").select(years=(1970, 2019))


def scheme(lives, ratio=1.0, years=(2012, 2019), nation=SWEDEN, seed=0, ages=(50, 95)):
    whole = nation.select(years, ages)
    exposures = whole.exposures / whole.exposures.sum(axis=0) * lives
    deaths = np.random.default_rng(seed).poisson(exposures * whole.rates * ratio)
    return harness.Surface(whole.ages, whole.years, deaths / exposures, exposures, sex=whole.sex)


def grouped(surface, starts):
    rows = np.searchsorted(surface.ages, starts)
    deaths, people = (
        np.add.reduceat(np.nan_to_num(g), rows) for g in (surface.deaths, surface.exposures)
    )
    labels = {"sex": surface.sex, "open_ended": surface.open_ended}
    return harness.Surface(starts, surface.years, deaths / people, people, **labels)


def in_periods(surface, step=5):
    deaths, people = (
        grid.reshape(len(grid), -1, step).sum(axis=2)
        for grid in (surface.deaths, surface.exposures)
    )
    labels = {"sex": surface.sex, "open_ended": surface.open_ended}
    return harness.Surface(surface.ages, surface.years[::step], deaths / people, people, **labels)

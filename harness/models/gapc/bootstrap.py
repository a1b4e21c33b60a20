"""The semiparametric bootstrap of Brouhns, Denuit and Van Keilegom (2005)."""

from collections.abc import Iterator

import numpy as np

from harness.arrays import Floats, Mask
from harness.models.gapc.engine import Optimum, maximise
from harness.models.gapc.newton import System
from harness.models.gapc.terms import Cells, Parameters, Terms, constrained

# A forecast holds every refit's rates at once.
MOST_REFITS = 10_000
_AT_ONCE, _MOST_SHARED_STEPS = 25, 12
# These steps converge only linearly, so they must come nearer than Newton's own.
_LAST_GAIN = 1e-7


def refits(terms: Terms, cells: Cells, fit: Optimum, count: int, seed: int) -> Iterator[Parameters]:
    """Those that converge. Resampled deaths hardly change the likelihood's curvature, so the
    original fit's serves them all; a refit that this does not settle takes its own steps.
    """
    if not count:
        return
    random, start = np.random.default_rng(seed), fit.parameters
    residuals = cells.deaths - fit.moments.expected
    shared = System(start, terms, cells, residuals, fit.moments.variance, terms.estimates_b)
    for first in range(0, count, _AT_ONCE):
        deaths = np.array([_resampled(random, cells) for _ in range(min(_AT_ONCE, count - first))])
        reached, settled = _with_shared_curvature(shared, start, cells, deaths)
        for index, own in enumerate(deaths):
            if settled[index]:
                yield constrained(Parameters(*(each[index] for each in reached)), terms, cells)
            elif (found := maximise(terms, cells._replace(deaths=own), start)).converged:
                yield found.parameters


def _with_shared_curvature(
    shared: System, start: Parameters, cells: Cells, deaths: Floats
) -> tuple[Parameters, Mask]:
    at = Parameters(*(np.repeat(each[None], len(deaths), axis=0) for each in start))
    gains = np.full(len(deaths), np.inf)
    for _ in range(_MOST_SHARED_STEPS):
        residuals = deaths - cells.link.expected(at.predictor(cells), cells.exposures)
        found = shared.steps_nearby(at, cells, residuals)
        if found is None or found[1].max() > gains.max():
            break
        at, gains = at.moved(found[0]), found[1]
        if gains.max() < _LAST_GAIN:
            break
    return at, gains < _LAST_GAIN


def _resampled(random: np.random.Generator, cells: Cells) -> Floats:
    """An age, year or cohort that would be left without deaths, and so without an estimate, keeps
    its own.
    """
    deaths = cells.link.resample(random, cells.deaths, cells.exposures)
    if deaths.all():
        return deaths
    emptied = ~deaths.any(axis=1, keepdims=True) | ~deaths.any(axis=0)
    if cells.births.size:
        emptied |= (np.bincount(cells.cohorts.ravel(), deaths.ravel()) == 0)[cells.cohorts]
    return np.where(emptied, cells.deaths, deaths)

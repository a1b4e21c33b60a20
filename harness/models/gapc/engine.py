"""Maximum likelihood for any model of the family. Nothing here is random."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.models.gapc.links import Moments
from harness.models.gapc.newton import Step, System
from harness.models.gapc.terms import Cells, Parameters, Terms, constrained

# A step that promises less log-likelihood than this is the last, and leaves next to none.
_LAST_GAIN = 1e-5
_LAST_MOVE, _POLISHING_MOVE, _EXACT = 1e-3, 1e-5, 1e-5
_ROUNDING_OF_DEATHS = 1e-6
_MOST_STEPS, _MOST_HALVINGS = 150, 30
# A cohort effect that spans this much has run off along the ridge, and forecasts nonsense.
_RUN_OFF = 30
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-8, 1e-5, 1e6


class Optimum(NamedTuple):
    parameters: Parameters
    moments: Moments
    converged: bool = False


def maximise(terms: Terms, cells: Cells, start: Parameters | None = None) -> Optimum:
    """From `start`, such as the fit to nearly the same deaths; else from the cells' own rates."""
    if not terms.estimates_b:
        found = _maximise_with_b_fixed(terms, cells, start or _least_squares(terms, cells))
    elif _never_change(cells):  # b is then undetermined, and steps in it would follow rounding
        found = _at(_static(cells), cells, converged=True)
    elif start:
        found = _maximise_from(terms, cells, start)
    elif not terms.cohort_free_of:
        found = _maximise_from(terms, cells, _first_component(cells))
        if _may_have_a_rival(found, cells):
            rival = _maximise_from(terms, cells, _first_component(cells, _leading_shape(cells)))
            found = max(found, rival, key=_merit)
    else:
        maxima = [_maximise_from(terms, cells, each) for each in _cohort_starts(terms, cells)]
        found = _polished(max(maxima, key=_merit), terms, cells)
    parameters = constrained(found.parameters, terms, cells)
    ran_off = terms.estimates_b and np.ptp(parameters.g) > _RUN_OFF
    return Optimum(parameters, found.moments, found.converged and not ran_off)


def _never_change(cells: Cells) -> bool:
    rates = cells.deaths.sum(axis=1) / cells.exposures.sum(axis=1)
    departure = np.abs(cells.deaths - rates[:, None] * cells.exposures).max()
    return bool(departure < _ROUNDING_OF_DEATHS)


def _static(cells: Cells) -> Parameters:
    # Counts this large leave nothing of the constant that keeps a crude predictor finite.
    totals = (1e12 * each.sum(axis=1) for each in (cells.deaths, cells.exposures))
    ages, years = cells.deaths.shape
    a, g = cells.link.crude(*totals), np.zeros(cells.births.size + 1)
    return Parameters(a, np.ones((ages, 1)), np.zeros((1, years)), g)


def _merit(found: Optimum) -> float:
    return found.moments.fit + 1e-3 * found.converged


def _may_have_a_rival(found: Optimum, cells: Cells) -> bool:
    """Without a trend that dominates, each component of the rates is a maximum of its own."""
    (_, b, k, _), variance = found.parameters, found.moments.variance
    explained = b[:, 0] ** 2 @ variance @ (k[0] - k.mean()) ** 2
    return bool(
        explained < 2 * np.sum((cells.deaths - found.moments.expected) ** 2 / (variance + 1))
    )


def _leading_shape(cells: Cells) -> Floats:
    crude = cells.link.crude(cells.deaths, cells.exposures)
    weights = (cells.deaths + 0.1) * (cells.exposures > 0)
    centred = crude - np.average(crude, axis=1, weights=weights)[:, None]
    leading = np.linalg.svd(centred * np.sqrt(weights), full_matrices=False)[0][:, 0]
    return np.asarray(leading * np.sqrt(weights.sum() / weights.sum(axis=1)))


def _at(parameters: Parameters, cells: Cells, converged: bool = False) -> Optimum:
    moments = cells.link.moments(parameters.predictor(cells), cells.deaths, cells.exposures)
    return Optimum(parameters, moments, converged)


def _system(here: Optimum, terms: Terms, cells: Cells, with_b: bool) -> System:
    residuals = cells.deaths - here.moments.expected
    return System(here.parameters, terms, cells, residuals, here.moments.variance, with_b)


def _maximise_with_b_fixed(
    terms: Terms, cells: Cells, start: Parameters, last_gain: float = _LAST_GAIN
) -> Optimum:
    """The likelihood is then concave, so Newton steps need only be halved when they overshoot."""
    here = _at(start, cells)
    for _ in range(_MOST_STEPS):
        step = _system(here, terms, cells, with_b=False).step()
        if step is None:
            break
        if step.gain < last_gain:
            return _last(here, step, cells)
        tried = (here.parameters.moved(step.change, 0.5**i) for i in range(_MOST_HALVINGS))
        reached = (_at(each, cells) for each in tried)
        higher = next((each for each in reached if each.moments.fit > here.moments.fit), None)
        if higher is None:
            break
        here = higher
    return here


def _maximise_from(terms: Terms, cells: Cells, start: Parameters) -> Optimum:
    """Newton steps in all parameters, with the move in b damped as far as is needed."""
    here, damping = _at(start, cells), 0.0
    if cells.births.size and np.allclose(here.moments.expected, cells.deaths, rtol=_EXACT):
        return _maximise_with_b_fixed(terms, cells, start)  # nothing is left to tell b by
    for _ in range(_MOST_STEPS):
        system = _system(here, terms, cells, with_b=True)
        step = system.step(damping)
        if step and step.gain < _LAST_GAIN:
            undamped = system.step() if damping else step
            if undamped and undamped.gain < _LAST_GAIN and _settled(undamped):
                return _last(here, undamped, cells)
        while not (step and (higher := _improved(here, step, terms, cells))):
            damping = 10 * damping or _FIRST_DAMPING
            if damping > _MOST_DAMPING:
                return here
            step = system.step(damping)
        here, damping = higher, damping / 10 if damping > _LEAST_DAMPING else 0.0
    return here


def _polished(found: Optimum, terms: Terms, cells: Cells) -> Optimum:
    """Where a search along the ridge stops depends on the machine, in the seventh decimal."""
    step = _system(found, terms, cells, with_b=True).step() if found.converged else None
    if step and np.abs(step.change.g).max() < _POLISHING_MOVE:
        return _last(found, step, cells)
    return found


def _settled(step: Step) -> bool:
    """On a level ridge a step gains nothing, and still moves the forecast."""
    return bool(np.abs(step.change.g).max() < _LAST_MOVE)


def _improved(here: Optimum, step: Step, terms: Terms, cells: Cells) -> Optimum | None:
    """Renshaw-Haberman's ridge curves away from any straight step. Refitting at the new b
    returns to it, and is what lets that model converge in tens of steps and not thousands.
    """
    there = _at(here.parameters.moved(step.change), cells)
    if not there.moments.fit > here.moments.fit + step.gain / 2:
        refit = _least_squares(terms, cells, there.parameters)
        there = _maximise_with_b_fixed(terms, cells, refit, last_gain=max(step.gain, 1.0))
    return there._replace(converged=False) if there.moments.fit > here.moments.fit else None


def _last(here: Optimum, step: Step, cells: Cells) -> Optimum:
    there = _at(here.parameters.moved(step.change), cells, converged=True)
    return (
        there
        if there.moments.fit > here.moments.fit - _LAST_GAIN
        else here._replace(converged=True)
    )


def _least_squares(terms: Terms, cells: Cells, near: Parameters | None = None) -> Parameters:
    """The fit to the crude predictors, weighted by deaths, at the b of `near` or of the terms."""
    ages, years = cells.deaths.shape
    if near is None:
        b = np.column_stack([shape(cells.ages) for shape in terms.shapes])
    else:
        b = near.b
    zero = Parameters(
        np.zeros(ages), b, np.zeros((b.shape[1], years)), np.zeros(cells.births.size + 1)
    )
    crude = cells.link.crude(cells.deaths, cells.exposures)
    weights = (cells.deaths + 0.1) * (cells.exposures > 0)
    step = System(zero, terms, cells, weights * crude, weights, with_b=False).step()
    return zero.moved(step.change) if step else zero


def _first_component(cells: Cells, shape: Floats | None = None) -> Parameters:
    """Lee-Carter by a few sweeps of weighted least squares."""
    crude = cells.link.crude(cells.deaths, cells.exposures)
    weights = (cells.deaths + 0.1) * (cells.exposures > 0)
    weighted, by_age = weights * crude, weights.sum(axis=1)
    a, b = weighted.sum(axis=1) / by_age, np.ones(len(crude)) if shape is None else shape
    for _ in range(2):
        k = (b @ weighted - (a * b) @ weights) / (b**2 @ weights)
        # The small term keeps b at one where there is no trend to tell it by.
        b = (weighted @ k - a * (weights @ k) + 1e-6) / (weights @ k**2 + 1e-6)
        a = (weighted.sum(axis=1) - b * (weights @ k)) / by_age
    return Parameters(a, b[:, None], k[None], np.zeros(cells.births.size + 1))


def _cohort_starts(terms: Terms, cells: Cells) -> list[Parameters]:
    """A level b leaves the trend free to lie in k or in g, and has a maximum on either side."""
    usual = _first_component(cells)
    mirrored = usual._replace(b=2 * usual.b.mean() - usual.b)
    return [_least_squares(terms, cells, each) for each in (usual, mirrored)]

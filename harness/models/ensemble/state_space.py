"""A state-space model of the whole age curve of mortality.

    log rate = level + cohort effect + this year's shock + Poisson noise

The level moves by an expected trend, and by a long-run and a transient departure from it, all
smooth in age. Cohort effects move up one age each year and fade.

The constants were chosen by their forecasts of 1971-1999; docs/evidence/ensemble.md says how.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack

from harness.arrays import Floats
from harness.seeds import Seed
from harness.timeseries.covariance import matern, principal_root

# Each pair is a standard deviation of log rates, and its length scale in years of age.
_FIRST_LEVEL, _FIRST_DETAIL = (0.7, 60.0), (0.2, 12.0)
_LOCAL_CHANGE = (0.012, 4.0)
_TRANSIENT_TREND = (0.007, 20.0)
_COHORT_CHANGE = (0.018, 6.0)
_SHOCK = (0.01, 80.0)
_BROAD_LENGTH_SCALE = 80.0
_TRANSIENT_AUTOCORRELATION, _COHORT_AUTOCORRELATION = 0.85, 0.98
# The long-run trend changes each year by this share of its prior standard deviation.
_TREND_CHANGE = 0.07
# Standard deviations at one age alone: of the first level, at the end ages and at the others; and
# of a cohort's yearly change. Past the oldest end age there are too few deaths to stand apart.
_END_AGE_SD, _INNER_AGE_SD, _ONE_COHORT_SD, _OLDEST_END_AGE = 0.3, 0.01, 0.002, 105
# The first cohort effects are as large as this many years' changes.
_FIRST_COHORT_YEARS = 20
# Cohort effects set in along a logistic curve in age, with this middle and this scale.
_ADULTHOOD, _ADULTHOOD_SCALE = 20, 5
# The rates of the young change by up to this share more, which wears off on this scale of age.
_YOUNG_VOLATILITY, _YOUTH = 0.6, 22
# The curve bends most in childhood, so distances are measured in age + this * log(1 + age).
_CHILDHOOD_STRETCH = 8
# Trends matter less and less among the very old: ages, and the share that is left at each.
_OLD_AGE_TAPER = ((85, 115), (1.0, 0.3))
# A great shock has this many times the variance of a yearly one, and detail on this length scale.
_GREAT_SHOCK_VARIANCE, _GREAT_SHOCK_LENGTH_SCALE = 4, 15.0
# Paths leave out this share of the variance of a year's change. It lies in the finest wiggles
# across ages, which no life table feels, and would take two thirds of the random numbers.
_LEFT_OUT = 0.03


class Prior(NamedTuple):
    """How far the long-run trend may be from the expected one, and over how many years of age.

    `broad_change` is the standard deviation of the level's yearly change at all ages together.
    """

    trend_sd: float
    length_scale: float
    broad_change: float = 0.016
    cohorts: bool = True
    transient_trend: bool = True


class StateSpaceModel:
    """The state has four blocks: level, cohort effect, long-run trend and transient trend."""

    def __init__(self, ages: Floats, step: int, prior: Prior) -> None:
        """`ages` are the middles of the age groups, and `step` the years between columns."""
        self._ages, self.step, self._prior = ages, step, prior
        self._volatility = 1 + _YOUNG_VOLATILITY * np.exp(-((ages / _YOUTH) ** 2))
        tapered = self._volatility * old_age_taper(ages)
        trend = _shapes(self._kernel(prior.trend_sd, prior.length_scale, tapered))
        transient = _shapes(self._kernel(*_TRANSIENT_TREND, tapered)) * prior.transient_trend
        self._slopes = step * np.hstack([trend, transient])
        self.shock = self._kernel(*_SHOCK)
        detail = self._kernel(_SHOCK[0], _GREAT_SHOCK_LENGTH_SCALE, self._volatility)
        self.great_shock = _GREAT_SHOCK_VARIANCE * self.shock + detail
        # Cohorts can be followed only through single ages in single years.
        self._has_cohorts = prior.cohorts and step == 1 and bool(np.all(np.diff(ages) == 1))
        sizes = [ages.size, ages.size * self._has_cohorts, trend.shape[1], transient.shape[1]]
        edges = np.cumsum([0, *sizes]).tolist()
        self.level, self._cohort, self._trend, self._transient = map(slice, edges, edges[1:])
        self.first_covariance, self._change = self._covariances(*sizes[2:])

    def _covariances(self, trends: int, transients: int) -> tuple[Floats, Floats]:
        """Of the first state, and of each step's change in the state."""
        ages, step, volatility = self._ages, self.step, self._volatility
        # Infants stand apart from their neighbours, and so may a wide open age group.
        is_end = np.isin(ages, ages[[0, -1]]) & (ages < _OLDEST_END_AGE)
        level = self._kernel(*_FIRST_LEVEL) + self._kernel(*_FIRST_DETAIL, volatility)
        level += np.diag(np.where(is_end, _END_AGE_SD, _INNER_AGE_SD) ** 2)
        level_change = self._kernel(self._prior.broad_change, _BROAD_LENGTH_SCALE, volatility)
        level_change += self._kernel(*_LOCAL_CHANGE, volatility)
        cohort_change = np.zeros((0, 0))
        if self._has_cohorts:
            adult = 1 / (1 + np.exp((_ADULTHOOD - ages) / _ADULTHOOD_SCALE))
            cohort_change = self._kernel(*_COHORT_CHANGE, adult)
            cohort_change += np.diag((_ONE_COHORT_SD * adult) ** 2)
        trend, transient = np.eye(trends), np.eye(transients)
        transient_change = (1 - _TRANSIENT_AUTOCORRELATION ** (2 * step)) * transient
        trend_change = step * _TREND_CHANGE**2 * trend
        return (
            block_diag(level, _FIRST_COHORT_YEARS * cohort_change, trend, transient),
            block_diag(step * level_change, cohort_change, trend_change, transient_change),
        )

    def _kernel(self, sd: float, length_scale: float, profile: Floats | float = 1.0) -> Floats:
        """Matern 5/2 covariance, with childhood stretched."""
        stretched = self._ages + _CHILDHOOD_STRETCH * np.log1p(self._ages)
        sds = np.broadcast_to(sd * profile, self._ages.shape)
        return matern(stretched, stretched, np.outer(sds, sds), length_scale)

    def error_covariances(self, covariance: Floats, horizon: int) -> Floats:
        """Horizon x ages x ages, with the yearly shock but without the Poisson noise."""
        covariance, errors = covariance.copy(), []
        for _ in range(horizon):
            covariance = self.spread(covariance)
            errors.append(self.curve(self.curve(covariance).T) + self.shock)
        return np.array(errors)

    def simulator(self, covariance: Floats, horizon: int) -> Callable[[Seed, int], Floats]:
        """Draws the errors that `error_covariances` describes, as ages x horizon x paths."""
        first, shock = _pivoted_root(covariance), _pivoted_root(self.shock)
        blocks = [each for each in (self.level, self._cohort) if each.start < each.stop]
        changes = [_shapes(self._change[each, each], _LEFT_OUT) for each in blocks]
        slopes = slice(self._trend.start, None)
        slope_sd = np.sqrt(self._change.diagonal()[slopes, None])

        def draw(seed: Seed, count: int) -> Floats:
            random = seed.random()

            def normal(root: Floats) -> Floats:
                return np.asarray(root @ random.standard_normal((root.shape[1], count)))

            states, curves = normal(first), np.empty((horizon, self._ages.size, count))
            for curve in curves:
                self._transition(states)
                for block, change in zip(blocks, changes):
                    states[block] += normal(change)
                states[slopes] += slope_sd * random.standard_normal((len(slope_sd), count))
                np.add(self.curve(states), normal(shock), out=curve)
            return curves.swapaxes(0, 1)

        return draw

    def curve(self, states: Floats) -> Floats:
        """The log rates that each column stands for. It may be a view of `states`."""
        level = states[self.level]
        return np.asarray(level + states[self._cohort] if self._has_cohorts else level)

    def advance(self, states: Floats, expected_trends: Floats) -> None:
        """Moves each column on by one step, in place."""
        self._transition(states)
        states[self.level] += self.step * expected_trends

    def spread(self, covariance: Floats) -> Floats:
        """The state's covariance one step on. It overwrites the one that is given."""
        self._transition(covariance)
        covariance = covariance.T.copy()
        self._transition(covariance)
        covariance += self._change
        return covariance

    def _transition(self, states: Floats) -> None:
        states[self.level] += self._slopes @ states[self._trend.start :]
        states[self._transient] *= _TRANSIENT_AUTOCORRELATION**self.step
        if self._has_cohorts:
            cohorts = states[self._cohort]
            cohorts[1:] = _COHORT_AUTOCORRELATION * cohorts[:-1]
            cohorts[0] = 0.0


@lru_cache(maxsize=4)
def state_space_model(ages: tuple[float, ...], step: int, prior: Prior) -> StateSpaceModel:
    """Origins and regions with the same ages share one, which nothing changes."""
    return StateSpaceModel(np.array(ages), step, prior)


def old_age_taper(ages: Floats) -> Floats:
    return np.asarray(np.interp(ages, *_OLD_AGE_TAPER))


def _shapes(covariance: Floats, left_out: float | None = None) -> Floats:
    rising = np.sqrt(np.arange(1, len(covariance) + 1))
    return np.ascontiguousarray(principal_root(covariance, rising, left_out))


def _pivoted_root(covariance: Floats) -> Floats:
    """A root, to a thousandth of each variance, and without an eigenvector's chance sign."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    # Ties between pivots go to the first, whatever the rounding.
    first_first = 1 - 1e-6 * np.arange(sd.size) / sd.size
    scale = first_first / sd
    factor, pivots, rank, _ = lapack.dpstrf(covariance * np.outer(scale, scale), 1e-3, lower=True)
    return np.asarray(np.tril(factor)[np.argsort(pivots), :rank] / scale[:, None])

"""A state-space model of the whole age curve of mortality, and its Kalman filter.

    log rate = level + cohort effect + this year's shock + Poisson noise

The level moves by a long-run trend and by a transient one, both smooth in age. Cohort
effects move up one age each year and fade. One pass gives the forecast from every origin.

The constants were chosen by their forecasts of 1971-1999; docs/ensemble.md says how.
"""

from collections.abc import Callable
from dataclasses import dataclass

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
# The expected decline is the child's to the first age, the adult's between the next two, then none.
_DECLINE_AGES = (5, 25, 75, 105)
# Trends matter less and less among the very old: ages, and the share that is left at each.
_OLD_AGE_TAPER = ((85, 115), (1.0, 0.3))
# No count is exact to better than a few parts in a thousand.
_COUNTING_ERROR = 0.003
# A great shock has this many times the variance of a yearly one, and detail on this length scale.
_GREAT_SHOCK_VARIANCE, _GREAT_SHOCK_LENGTH_SCALE = 4, 15.0
# The first guess is infants' mortality, a constant and a logistic, scaled to some years' deaths.
_INFANT_RATE, _INFANT_DECAY, _BACKGROUND_RATE = 0.02, 3, 5e-4
_INVERSE_PLATEAU, _LOGIT_AT_BIRTH, _GOMPERTZ_SLOPE, _FIRST_YEARS = 1.2, -9.7, 0.095, 3
# A year whose rates are up by this many standard deviations, all ages at once, is a shock.
_SHOCK_LIMIT = 2.0
# Below about this many deaths a log rate is too rough to linearise the likelihood at.
_TRUSTED_DEATHS = 10.0
# Paths leave out this share of the variance of a year's change. It lies in the finest wiggles
# across ages, which no life table feels, and would take two thirds of the random numbers.
_LEFT_OUT = 0.03


@dataclass(frozen=True)
class Prior:
    """What is believed about the trend before any data are seen.

    Mortality falls by `child_decline` and `adult_decline` a year, with a standard deviation `sd`
    and a `length_scale` in years of age. `broad_change` is the sd of a yearly change at all ages.
    """

    child_decline: float
    adult_decline: float
    sd: float
    length_scale: float
    broad_change: float = 0.016
    cohorts: bool = True
    transient_trend: bool = True
    shock_guard: bool = True


class StateSpaceModel:
    """The state has four blocks: level, cohort effect, long-run trend and transient trend."""

    def __init__(self, ages: Floats, step: int, prior: Prior) -> None:
        """`ages` are the middles of the age groups, and `step` the years between columns."""
        self._ages, self._step, self._prior = ages, step, prior
        self._volatility = 1 + _YOUNG_VOLATILITY * np.exp(-((ages / _YOUTH) ** 2))
        tapered = self._volatility * old_age_taper(ages)
        self._trend_basis = principal_root(self._kernel(prior.sd, prior.length_scale, tapered))
        self._transient_basis = (
            principal_root(self._kernel(*_TRANSIENT_TREND, tapered)) * prior.transient_trend
        )
        declines = [prior.child_decline, prior.adult_decline, prior.adult_decline, 0]
        self._expected_trend = -np.interp(ages, _DECLINE_AGES, declines)
        self._shock = self._kernel(*_SHOCK)
        detail = self._kernel(_SHOCK[0], _GREAT_SHOCK_LENGTH_SCALE, self._volatility)
        self._great_shock = _GREAT_SHOCK_VARIANCE * self._shock + detail
        # Cohorts can be followed only through single ages in single years.
        cohorts = prior.cohorts and step == 1 and bool(np.all(np.diff(ages) == 1))
        bases = (self._trend_basis, self._transient_basis)
        self._slopes = step * np.hstack(bases)
        edges = np.cumsum([0, ages.size, ages.size * cohorts, *(each.shape[1] for each in bases)])
        self._level, self._cohort, self._trend, self._transient = map(slice, edges, edges[1:])
        self._first_covariance, self._change = self._covariances(cohorts)

    def _covariances(self, cohorts: bool) -> tuple[Floats, Floats]:
        """Of the first state, and of each step's change in the state."""
        ages, step, volatility = self._ages, self._step, self._volatility
        # Infants stand apart from their neighbours, and so may a wide open age group.
        is_end = np.isin(ages, ages[[0, -1]]) & (ages < _OLDEST_END_AGE)
        level = self._kernel(*_FIRST_LEVEL) + self._kernel(*_FIRST_DETAIL, volatility)
        level += np.diag(np.where(is_end, _END_AGE_SD, _INNER_AGE_SD) ** 2)
        level_change = self._kernel(self._prior.broad_change, _BROAD_LENGTH_SCALE, volatility)
        level_change += self._kernel(*_LOCAL_CHANGE, volatility)
        cohort_change = np.zeros((0, 0))
        if cohorts:
            adult = 1 / (1 + np.exp((_ADULTHOOD - ages) / _ADULTHOOD_SCALE))
            cohort_change = self._kernel(*_COHORT_CHANGE, adult)
            cohort_change += np.diag((_ONE_COHORT_SD * adult) ** 2)
        trend, transient = np.eye(self._trend_basis.shape[1]), np.eye(
            self._transient_basis.shape[1]
        )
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

    def run(self, deaths: Floats, exposures: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The state after each year (a column each), and the covariance of the last.

        Each year's likelihood is raised to its weight. Cells with no exposure carry none.
        """
        state, covariance = np.zeros(len(self._first_covariance)), self._first_covariance
        state[self._level] = _first_guess(self._ages, deaths, exposures)
        states = []
        for year, counts in enumerate(zip(deaths.T, exposures.T, weights)):
            if year:
                state, covariance = self._advance(state[:, None])[:, 0], self._spread(covariance)
            if weights[year]:
                state, covariance = self._update(state, covariance, *counts)
            states.append(state)
        return np.column_stack(states), covariance

    def forecasts(self, states: Floats, horizon: int) -> Floats:
        """Origins x ages x horizon."""
        curves = []
        for _ in range(horizon):
            states = self._advance(states)
            curves.append(self.curve(states))
        return np.array(curves).T

    def error_covariances(self, covariance: Floats, horizon: int) -> Floats:
        """Horizon x ages x ages, with the yearly shock but without the Poisson noise."""
        errors = []
        for _ in range(horizon):
            covariance = self._spread(covariance)
            errors.append(self.curve(self.curve(covariance).T) + self._shock)
        return np.array(errors)

    def simulator(self, covariance: Floats, horizon: int) -> Callable[[Seed, int], Floats]:
        """Draws the errors that `error_covariances` describes, as ages x horizon x paths."""
        first, shock = _pivoted_root(covariance), _pivoted_root(self._shock)
        blocks = [each for each in (self._level, self._cohort) if each.start < each.stop]
        changes = [_main_shapes(self._change[each, each]) for each in blocks]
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
        cohort = states[self._cohort]
        return np.asarray(states[self._level] + cohort if len(cohort) else states[self._level])

    def _transition(self, states: Floats) -> Floats:
        """Moves each column on by one step, in place."""
        states[self._level] += self._slopes @ states[self._trend.start :]
        states[self._transient] *= _TRANSIENT_AUTOCORRELATION**self._step
        states[self._cohort][1:] = _COHORT_AUTOCORRELATION * states[self._cohort][:-1]
        states[self._cohort][:1] = 0.0
        return states

    def _advance(self, states: Floats) -> Floats:
        moved = self._transition(states.copy())
        moved[self._level] += self._step * self._expected_trend[:, None]
        return moved

    def _spread(self, covariance: Floats) -> Floats:
        spread = self._transition(self._transition(covariance.copy()).T.copy())
        spread += self._change
        return spread

    def _update(
        self, state: Floats, covariance: Floats, deaths: Floats, exposures: Floats, power: float
    ) -> tuple[Floats, Floats]:
        """The Poisson likelihood, linearised between the predicted and the observed rate."""
        expected = np.maximum(exposures * np.exp(self.curve(state)), 1e-9)
        shift = np.log((deaths + _TRUSTED_DEATHS) / (expected + _TRUSTED_DEATHS))
        weight = expected * np.exp(shift)
        innovation = shift + deaths / weight - 1
        linked = self.curve(covariance)
        noise = self._shock + np.diag(1 / weight + _COUNTING_ERROR**2)
        spread = self.curve(linked.T)
        whiten, rise = _inverse_root(spread + noise), 0.0
        if self._prior.shock_guard:
            all_ages = whiten.sum(axis=1)
            rise = all_ages @ whiten @ innovation / np.linalg.norm(all_ages) / _SHOCK_LIMIT
        if rise > 1 or power < 1:
            noise += (max(rise, 1) ** 2 - 1) * self._great_shock
            whiten = _inverse_root(spread + noise / power)
        gain = whiten @ linked
        return state + whiten @ innovation @ gain, covariance - gain.T @ gain


def old_age_taper(ages: Floats) -> Floats:
    return np.asarray(np.interp(ages, *_OLD_AGE_TAPER))


def _inverse_root(covariance: Floats) -> Floats:
    """Multiplying by this is several times quicker than solving with the Cholesky factor."""
    upper, failed = lapack.dpotrf(covariance.T, clean=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return np.asarray(lapack.dtrtri(upper, overwrite_c=True)[0].T)


def _first_guess(ages: Floats, deaths: Floats, exposures: Floats) -> Floats:
    """A generic curve of log rates, raised or lowered to give the first years' total deaths."""
    senescent = 1 / (_INVERSE_PLATEAU + np.exp(-_LOGIT_AT_BIRTH - _GOMPERTZ_SLOPE * ages))
    generic = _INFANT_RATE * np.exp(-_INFANT_DECAY * ages) + _BACKGROUND_RATE + senescent
    first = np.flatnonzero(deaths.any(axis=0))[:_FIRST_YEARS]
    return np.asarray(
        np.log(generic * deaths[:, first].sum() / np.sum(generic @ exposures[:, first]))
    )


def _main_shapes(covariance: Floats) -> Floats:
    rising = np.sqrt(np.arange(1, len(covariance) + 1))
    return np.ascontiguousarray(principal_root(covariance, rising, _LEFT_OUT))


def _pivoted_root(covariance: Floats) -> Floats:
    """A root, to a thousandth of each variance, and without an eigenvector's chance sign."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    # Ties between pivots go to the first, whatever the rounding.
    first_first = 1 - 1e-6 * np.arange(sd.size) / sd.size
    scale = first_first / sd
    factor, pivots, rank, _ = lapack.dpstrf(covariance * np.outer(scale, scale), 1e-3, lower=True)
    return np.asarray(np.tril(factor)[np.argsort(pivots), :rank] / scale[:, None])

"""Scores of log-rate forecasts. Arrays are origins x ages x horizon; NaN cells are left out."""

import math
from collections.abc import Sequence

import numpy as np

from harness.arrays import Floats
from harness.data.dispersion import as_deaths
from harness.data.surface import Surface, complete_rates
from harness.evaluation.trials import Trial, held_out
from harness.life import lifetable
from harness.life.closure import Closure
from harness.models.forecast import log_interval


def mean(values: Floats, axis: int | tuple[int, ...] | None = None) -> Floats:
    """Of the values that are not NaN; NaN, without a warning, where there are none."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan))


def sum_over_ages(values: Floats) -> Floats:
    return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))


def ise(trial: Trial) -> Floats:
    """Integrated squared error, origins x horizon."""
    return sum_over_ages(trial.errors**2)


def noise_floor(surface: Surface, origins: Sequence[int], horizon: int) -> Floats:
    """1 / deaths in each cell: the squared error that Poisson noise gives a perfect forecast."""
    surface = as_deaths(surface)
    deaths = np.full_like(surface.rates, np.nan) if surface.deaths is None else surface.deaths
    return held_out(surface, origins, horizon, 1 / np.where(deaths > 0, deaths, np.nan))


def deviance(trial: Trial) -> Floats:
    """Poisson deviance of each cell, even one without a death; about 1 for the underlying rate."""
    from scipy.special import xlogy

    surface, (_, _, horizon) = as_deaths(trial.surface), trial.mean.shape
    if surface.exposures is None:
        return np.full_like(trial.mean, np.nan)
    at_risk = np.where(surface.exposures > 0, surface.exposures, np.nan)
    exposures = held_out(surface, trial.origins, horizon, at_risk)
    rates = held_out(surface, trial.origins, horizon, surface.rates)
    forecast = np.exp(trial.mean)
    return np.asarray(2 * exposures * (xlogy(rates, rates / forecast) - rates + forecast))


def covered(trial: Trial, level: float) -> Floats:
    """1 where the interval holds the observed rate, else 0."""
    return held(_width_and_miss(trial, level)[1])


def held(missed_by: Floats) -> Floats:
    return np.where(np.isnan(missed_by), np.nan, missed_by == 0)


def interval_score(trial: Trial, level: float) -> Floats:
    """Width plus a penalty for each miss (Gneiting and Raftery, 2007). Lower is better."""
    return penalised(*_width_and_miss(trial, level), level)


def penalised(width: Floats, missed_by: Floats, level: float) -> Floats:
    return np.asarray(width + 2 / (1 - level / 100) * missed_by)


def crps(trial: Trial) -> Floats:
    """The continuous ranked probability score of a normal forecast of the observed log rate.

    It is in the units of the log rate, and is the absolute error where `sd` is zero.
    """
    from scipy.special import ndtr

    sd = np.maximum(trial.sd, 1e-12)
    z = (trial.errors + (0 if trial.shift is None else trial.shift)) / sd
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    return np.asarray(sd * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / math.sqrt(math.pi)))


def _width_and_miss(trial: Trial, level: float) -> tuple[Floats, Floats]:
    lower, upper = log_interval(trial.mean, trial.sd, trial.shift, level)
    return _against(lower, upper, trial.observed)


def _against(lower: Floats, upper: Floats, observed: Floats) -> tuple[Floats, Floats]:
    return upper - lower, np.maximum(np.maximum(lower - observed, observed - upper), 0)


def life_expectancy_errors(trial: Trial, closure: Closure, age: int | None = None) -> Floats:
    """At `age` or the youngest, in years: origins x horizon. NaN without a life table."""
    surface, (_, _, horizon) = trial.surface, trial.mean.shape
    if not lifetable.covers_old_age(surface.ages, surface.open_ended):
        return np.full((len(trial.origins), horizon), np.nan)

    forecast = _expectancy(np.exp(trial.mean).transpose(1, 0, 2), surface, closure, age)
    return np.asarray(forecast - _held_out_expectancy(trial, closure, age))


def expectancy_width_and_miss(
    trial: Trial, closure: Closure, age: int | None = None
) -> tuple[Floats, Floats]:
    """Of the trial's own intervals for life expectancy, in years."""
    assert trial.expectancy_limits is not None
    lower, upper = trial.expectancy_limits.swapaxes(0, 1)
    if np.isnan(lower).all():
        return lower, upper
    return _against(lower, upper, _held_out_expectancy(trial, closure, age))


def expectancy_covered(trial: Trial, closure: Closure, age: int | None = None) -> Floats:
    """1 where the trial's own interval holds the observed life expectancy, else 0."""
    return held(expectancy_width_and_miss(trial, closure, age)[1])


def observed_expectancy(surface: Surface, closure: Closure, age: int | None = None) -> Floats:
    """For each year; NaN where it has no data."""
    actual = _expectancy(complete_rates(surface), surface, closure, age)
    return np.where(np.isnan(surface.rates).all(axis=0), np.nan, actual)


def _held_out_expectancy(trial: Trial, closure: Closure, age: int | None) -> Floats:
    actual = observed_expectancy(trial.surface, closure, age)
    return held_out(trial.surface, trial.origins, trial.mean.shape[2], actual[None])[:, 0]


def _expectancy(rates: Floats, surface: Surface, closure: Closure, age: int | None) -> Floats:
    extended, ages = closure.extend(rates, surface.ages, surface.open_ended)
    first = lifetable.row_of_age(age, surface.ages, surface.open_ended)
    return lifetable.life_expectancy(extended[first:], ages[first:], surface.sex)


def diebold_mariano(differences: Floats, overlap: int) -> float:
    """Two-sided p-value that losses differ, with the correction of Harvey et al. (1997).

    `overlap` is how many successive forecasts share a test year: the horizon, for yearly origins.
    NaN where there are too few forecasts to tell.
    """
    from scipy.special import stdtr

    count = differences.size
    if count < max(4, 2 * overlap):
        return math.nan
    centred = differences - differences.mean()
    lags = np.arange(overlap)
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in lags]) / count
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:  # Bartlett's weights cannot give a negative variance
        variance = 2 * covariances @ (1 - lags / overlap) - covariances[0]
    if variance <= 0:
        return float(not differences.any())
    correction = (count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count
    statistic = differences.mean() * math.sqrt(correction * count / variance)
    return float(2 * stdtr(count - 1, -abs(statistic)))

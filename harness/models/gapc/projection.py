"""Continuing the indexes and the cohort effect, with StMoMo's choices of process."""

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harness.arrays import Floats
from harness.models.dynamics import responses
from harness.seeds import Seed
from harness.timeseries.random_walk import random_walk

if TYPE_CHECKING:
    from harness.timeseries.arima import Arima

CohortProcess = Literal["ar1-differences", "ar2"]
_ORDERS = {"ar1-differences": (1, 1, 0, True), "ar2": (2, 0, 0, True)}
FEWEST_COHORTS = 8


class Effects(NamedTuple):
    """For every age, year and cohort of a surface. `k` and `g` are NaN where not estimated."""

    a: Floats
    b: Floats
    k: Floats
    g: Floats


class Projection:
    """A multivariate random walk with drift for k, and an ARIMA for g. Neither allows for the
    error of its own parameters.
    """

    def __init__(self, effects: Effects, process: CohortProcess, horizon: int) -> None:
        self._b, ages = effects.b, len(effects.b)
        walk = random_walk(effects.k)
        self.covariance, self._steps = walk.covariance, walk.steps(horizon)
        self.k = walk.forecast(horizon)[0]
        self.predictor = effects.a[:, None] + effects.b @ self.k
        by_age = np.sum(effects.b @ self.covariance * effects.b, axis=1)
        self.variance = np.outer(by_age, self._steps)
        self._impulses = np.zeros(0)
        if effects.g.size:
            g, variance, self._impulses = _continued(effects.g, process, horizon)
            self.predictor = self.predictor + _by_cell(g, ages, horizon)
            self.variance += _by_cell(variance, ages, horizon)

    def draw(self, seed: Seed, count: int) -> Floats:
        """Predictors, ages x years x paths."""
        ages, horizon = self.predictor.shape
        values, vectors = np.linalg.eigh(self.covariance)
        # The symmetric root, since the signs of eigenvectors differ between machines.
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        steps = seed.child(0).random().standard_normal((self._steps[-1], len(root), count))
        paths = (self._b @ root @ steps.cumsum(axis=0)[-horizon:]).swapaxes(0, 1)
        paths += self.predictor[:, :, None]
        if unknown := self._impulses.size:
            shocks = seed.child(1).random().standard_normal((unknown, count))
            errors = np.zeros((max(unknown, ages + horizon - 1), count))
            errors[-unknown:] = responses(self._impulses).T @ shocks
            paths += np.moveaxis(_by_cell(errors.T, ages, horizon), 0, 2)
        return np.asarray(paths)


def tempered(k: Floats, weights: Floats) -> Floats:
    """An index with each year drawn towards the walk's line through those of full weight.

    A year has a k of its own, which its weight in the likelihood alone would leave as it is.
    """
    firm = np.flatnonzero((weights == 1) & ~np.isnan(k))
    if firm.size < 2:
        return k
    times = np.arange(k.size)
    line = random_walk(np.where(weights == 1, k, np.nan)).drift * times
    expected = line + np.interp(times, firm, (k - line)[firm])
    return np.where(weights == 1, k, weights * k + (1 - weights) * expected)


def cohort_model(g: Floats, process: CohortProcess) -> "Arima":
    # Imported here so that models without cohorts start without numba.
    from harness.timeseries import arima

    known = np.flatnonzero(~np.isnan(g))
    return arima.polished(arima.fit(g[known[0] : known[-1] + 1], arima.Order(*_ORDERS[process])))


def _continued(g: Floats, process: CohortProcess, horizon: int) -> tuple[Floats, Floats, Floats]:
    """Each cohort's effect and its variance, to the last that is forecast; and the impulses."""
    known, model = np.flatnonzero(~np.isnan(g)), cohort_model(g, process)
    unknown = g.size - 1 - known[-1] + horizon
    means, variances = model.forecast(unknown)
    past = np.interp(np.arange(known[-1] + 1), known, g[known])
    return np.append(past, means), np.append(0 * past, variances), model.impulses(unknown)


def _by_cell(by_cohort: Floats, ages: int, horizon: int) -> Floats:
    """The last cohorts along the last axis, as ages x years ahead."""
    latest = by_cohort[..., -(ages + horizon - 1) :]
    return np.asarray(sliding_window_view(latest, horizon, axis=-1)[..., ::-1, :])

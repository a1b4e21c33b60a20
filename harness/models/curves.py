"""Smooth curves as principal components whose scores are forecast: the heart of Hyndman-Ullah."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.models.dynamics import RECENT_YEARS, Dynamics, Source, linear, residual_process
from harness.timeseries import arfima, ets, holt
from harness.timeseries.arima import Arima
from harness.timeseries.arima_search import exhaustive, stepwise
from harness.timeseries.components import Components
from harness.timeseries.stationarity import differences_needed

ScoreModel = Arima | ets.Ets | arfima.Arfima
# The default in the manual of demography's forecast.fdmpr.
ARFIMA_YEARS = 100
# The highest p + q of a full search, in the manual of forecast's auto.arima.
_MOST_TERMS = 5


class Ahead(NamedTuple):
    """Forecast curves, with the `variance` of their error, of which `factors` are the scores'.

    `sources(together)` gives the scores' errors and the residuals. With `together`, the scores'
    shocks go with those of any other curves of the same years as they did in the past.
    """

    mean: Floats
    variance: Floats
    factors: Floats
    sources: Callable[[bool], tuple[Source, Source]]

    def dynamics(self, sd: Floats, noise: Floats, together: bool = False) -> Dynamics:
        return linear(sd, noise, *self.sources(together))


@dataclass(frozen=True, eq=False)
class Curves:
    """`smoothed` (ages x years) is nearly `centre` + `components` @ `scores`.T.

    Years without data are NaN in `smoothed` and `scores`, and have no `weights`.
    """

    smoothed: Floats
    centre: Floats
    components: Floats
    scores: Floats
    weights: Floats
    models: list[ScoreModel]

    @property
    def score_models(self) -> list[str]:
        """The model chosen for each component's scores, by name."""
        return [str(model.order) for model in self.models]

    def mean(self, horizon: int) -> Floats:
        means = np.array([model.forecast(horizon)[0] for model in self.models])
        return np.asarray(self.centre[:, None] + self.components @ means)

    def ahead(self, horizon: int, roughness: Floats) -> Ahead:
        """`roughness` is what smoothing took out of the curves."""
        moments = np.array([model.forecast(horizon) for model in self.models])
        factors = self.components.T[:, :, None] * np.sqrt(moments[:, None, 1])
        left = self.smoothed - self.centre[:, None] - self.components @ self.scores.T
        errors = np.full(self.scores.T.shape, np.nan)
        for row, model in zip(errors, self.models):
            residuals = model.residuals()
            row[-residuals.size :] = residuals
        # The paper's sum: the centre's error, the scores' errors and the model's residuals...
        constant = self.average(roughness**2) / len(self.scores) + self.average(left**2)
        variance = constant + np.sum(factors**2, axis=0)
        # ...scaled so that one step ahead it matches the one-step errors in the sample.
        one_step = self.average((left + self.components @ errors) ** 2)
        scale = one_step / np.maximum(variance[:, :1], 1e-30)
        mean = self.centre[:, None] + self.components @ moments[:, 0]
        sources = partial(self._sources, np.sqrt(scale), moments[:, 1], left, errors)
        return Ahead(mean, scale * variance, factors * np.sqrt(scale), sources)

    def _sources(
        self, scale: Floats, variances: Floats, left: Floats, errors: Floats, together: bool
    ) -> tuple[Source, Source]:
        horizon = variances.shape[1]
        impulses = np.array([model.impulses(horizon) for model in self.models])
        past = _uncorrelated(errors) if together else None
        size = (self.average(left**2) + 1e-30) * np.ones(horizon)
        return Source(impulses, variances, self.components * scale, past), residual_process(
            left, size
        )

    def average(self, squares: Floats) -> Floats:
        """Over the years that the fit used, by their weights."""
        weights = self.weights * ~np.isnan(squares)
        totals = np.sum(weights * np.nan_to_num(squares), axis=1, keepdims=True)
        return np.asarray(totals / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))


def fit_curves(smoothed: Floats, decompose: Callable[[Floats], Components], method: str) -> Curves:
    known = ~np.isnan(smoothed[0])
    found = decompose(smoothed[:, known])
    scores = np.full((known.size, found.scores.shape[1]), np.nan)
    weights = np.zeros(known.size)
    scores[known], weights[known] = found.scores, found.weights
    models = forecast_scores(scores, weights, method)
    return Curves(smoothed, found.centre, found.basis, scores, weights, models)


def forecast_scores(scores: Floats, weights: Floats, method: str) -> list[ScoreModel]:
    """A model for each column. As in R, ETS alone does not take outlying years as missing."""
    if method == "arfima":
        return [arfima.fit(series[-ARFIMA_YEARS:]) for series in scores.T]
    if method in ("ets", "damped"):
        forms = [ets.DAMPED] if method == "damped" else ets.FORMS
        return [ets.fit(series, forms) for series in scores.T]
    fits: dict[str, Callable[[Floats], Arima]] = {
        "arima": stepwise,
        "arima-full": _full_search,
        "holt": holt.fit,
    }
    return [fits[method](series) for series in np.where(weights[:, None] > 0, scores, np.nan).T]


def _full_search(series: Floats) -> Arima:
    d = differences_needed(series)
    return exhaustive(series, d, "aic", _MOST_TERMS, None if d < 2 else False, _MOST_TERMS)


def _uncorrelated(errors: Floats) -> Floats:
    """The nearest rows that are, as the variances take the scores' errors to be."""
    recent = np.nan_to_num(errors[:, -RECENT_YEARS:])
    centred = recent - recent.mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(left @ right)

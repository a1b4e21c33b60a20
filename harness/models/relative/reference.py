"""A reference population, fitted once however many lean on it."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface, complete_rates, extent
from harness.life.closure import LAST_TRUSTED_AGE, with_oldest_replaced
from harness.models.base import BuiltinModel, Model
from harness.models.ensemble.model import Ensemble
from harness.models.forecast import Forecast
from harness.models.running import fit_of, require_forecast

_MOST_KEPT, _USUAL_YEARS = 128, 5
# A cell without a death is still given half of one.
_FEWEST_DEATHS = 0.5
_kept: dict[tuple[Any, ...], "Reference"] = {}


class Reference:
    """`surface` runs to `last_year`, by way of the forecast if the data stop sooner.

    `rates` has no gaps and no zeros, and `noise` is the variance of their logs.
    """

    def __init__(self, model: Model, observed: Surface, last_year: int) -> None:
        self._model = replace(model, target="underlying") if isinstance(model, Ensemble) else model
        self._observed, self._fit = observed, fit_of(self._model, observed)
        self._gap = (last_year - int(observed.years[-1])) // observed.step
        self._forecasts: dict[int, Forecast] = {}
        rates, exposures = complete_rates(observed), observed.exposures
        noise = np.zeros_like(rates)
        rates = np.where(rates > 0, rates, np.exp(observed.log_rates))
        if exposures is not None and observed.deaths is not None:
            least = _FEWEST_DEATHS / np.where(exposures > 0, exposures, np.nan)
            rates = np.where(observed.rates == 0, np.fmin(least, rates), rates)
            noise = 1 / np.fmax(observed.deaths, _FEWEST_DEATHS)
        if observed.ages[0] <= LAST_TRUSTED_AGE < observed.ages[-1]:
            rates = with_oldest_replaced(rates, observed.ages, observed.open_ended)
        self.usual_rates: Floats = rates[:, -_USUAL_YEARS:].mean(axis=1)
        self.rates, self.noise, self.surface = rates, noise, observed
        if self._gap:
            self._bridge()

    def _bridge(self) -> None:
        between, observed = self._forecast(self._gap), self._observed
        self.rates = np.hstack([self.rates, between.rates])
        self.noise = np.hstack([self.noise, np.zeros_like(between.rates)])
        exposures = observed.exposures
        if exposures is not None:
            exposures = np.pad(exposures, ((0, 0), (0, self._gap)), "edge")
        years = np.append(observed.years, between.years)
        self.surface = replace(
            observed, years=years, rates=self.rates, exposures=exposures, year_weights={}
        )

    def ahead(self, horizon: int) -> Forecast:
        """In the years after `surface`."""
        if horizon not in self._forecasts:
            self._forecasts[horizon] = self._forecast(self._gap + horizon).after(self.surface)
        return self._forecasts[horizon]

    def _forecast(self, horizon: int) -> Forecast:
        made = self._fit.forecast(horizon, 95)
        return require_forecast(made, self._model, self._observed, horizon).closed()


def prepared(model: Model, observed: Surface, last_year: int) -> Reference:
    if not isinstance(model, BuiltinModel):  # a user's may change between calls
        return Reference(model, observed, last_year)
    grids = (observed.ages, observed.rates, observed.exposures, observed.weights)
    digest = hashlib.sha256(b"".join(each.tobytes() for each in grids if each is not None))
    key = (model, observed.name, extent(observed), digest.digest(), last_year)
    if (found := _kept.get(key)) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        found = _kept[key] = Reference(model, observed, last_year)
    return found

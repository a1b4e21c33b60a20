"""A reference population, fitted once however many borrow strength from it."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from harness.actuarial.completion import end_of_groups
from harness.arrays import Floats, Ints
from harness.data.surface import Surface, complete_rates, extent
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE, with_oldest_replaced
from harness.models.base import BuiltinModel, with_target
from harness.models.forecast import Forecast, future_of
from harness.models.gapc.base import youngest_age

Ages = tuple[int, int | None]
_MOST_KEPT, _USUAL_YEARS = 128, 5
# A cell without a death is still given half of one.
_FEWEST_DEATHS = 0.5
_kept: dict[tuple[Any, ...], "Reference"] = {}


class Reference:
    """`surface` runs to `last_year`, by way of the forecast if the data stop sooner.

    `rates` has no gaps and no zeros, and `noise` is the variance of their logs. The model sees
    only those `ages` of the `whole` that the small population has, until others are asked for.
    """

    def __init__(self, model: BuiltinModel, whole: Surface, ages: Ages, last_year: int) -> None:
        observed, self._whole, self._wider = whole.select(ages=ages), whole, dict[Ages, Any]()
        self._model, self.target = with_target(model, "underlying")
        self._observed, self._fit = observed, self._model.fit(observed)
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
        made: Forecast = self._fit.forecast(horizon, 95)
        return made.closed()

    @property
    def youngest_age(self) -> int:
        """The first that the reference has, and that its model suits."""
        ages = self._whole.ages
        return int(min(ages[ages >= youngest_age(self._model)], default=ages[-1]))

    @property
    def end_of_ages(self) -> int:
        return OLDEST_AGE + 1 if self._whole.open_ended else end_of_groups(self._whole)

    def at_other_ages(self, ages: Ints, horizon: int) -> tuple[Floats, Floats | None]:
        """The rates and their underlying sd at single `ages` below, or above, those of `ahead`."""
        first, last = self._observed.ages[[0, -1]].tolist()
        span = (
            (self.youngest_age, last) if ages[0] <= first else (first, max(last, LAST_TRUSTED_AGE))
        )
        if span not in self._wider:
            self._wider[span] = self._model.fit(self._whole.select(ages=span))
        made = self._wider[span].forecast(self._gap + horizon, 95)
        rates = future_of(made, "kannisto").completed().in_single_ages
        rows, sd = np.searchsorted(made.ages, ages, "right") - 1, made.risk_sd
        return rates[ages - made.ages[0], -horizon:], None if sd is None else sd[rows, -horizon:]


def prepared(model: BuiltinModel, observed: Surface, ages: Ages, last_year: int) -> Reference:
    # A user's model may change between calls. It is wrapped anew for each, and so is never found.
    grids = (observed.ages, observed.rates, observed.exposures, observed.weights)
    digest = hashlib.sha256(b"".join(each.tobytes() for each in grids if each is not None))
    key = (
        model,
        observed.name,
        extent(observed),
        digest.digest(),
        observed.dispersion,
        ages,
        last_year,
    )
    if (found := _kept.get(key)) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        found = _kept[key] = Reference(model, observed, ages, last_year)
    return found

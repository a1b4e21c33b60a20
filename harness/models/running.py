"""Running any model, a user's included, and checking what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.data.populations import Populations
from harness.data.surface import Surface, known_years
from harness.errors import FitError
from harness.models.base import BuiltinModel, Model, label, past_the_gap
from harness.models.forecast import Forecast
from harness.models.many import Forecasts


@dataclass(frozen=True)
class _UsersFit:
    model: Model
    fit: Any
    known: Surface
    given: Surface

    def forecast(self, horizon: int, level: float | None = 95) -> Forecast:
        return past_the_gap(self._checked, self.known, self.given, horizon, level)

    def _checked(self, horizon: int, level: float | None) -> Forecast:
        return require_forecast(self.fit.forecast(horizon, level), self.model, self.known, horizon)

    def __getattr__(self, name: str) -> Any:
        if name != "simulate":
            raise AttributeError(name)
        own, gap = self.fit.simulate, int(np.sum(self.given.years > self.known.years[-1]))
        return lambda horizon, *rest: np.asarray(own(gap + horizon, *rest))[..., gap:]


def fit_of(model: Model, surface: Surface) -> Any:
    """A user's model is kept from skipped last years as a built-in one is."""
    if isinstance(model, BuiltinModel) or (known := known_years(surface)) is surface:
        return model.fit(surface)
    return _UsersFit(model, model.fit(known), known, surface)


def joint_forecasts(
    model: Any, surfaces: Sequence[Surface], horizon: int, level: float | None
) -> Forecasts:
    """Of a joint model, for all of `surfaces` or for none."""
    made: Forecasts = model.fit(Populations(surfaces)).forecast(horizon, level)
    for error in made.failures.values():
        raise error
    return made


def checked_forecast(model: Model, surface: Surface, horizon: int, level: float | None) -> Forecast:
    return require_forecast(
        fit_of(model, surface).forecast(horizon, level), model, surface, horizon
    )


def require_forecast(forecast: Any, model: Model, surface: Surface, horizon: int) -> Forecast:
    if not isinstance(forecast, Forecast) or forecast.log_rates.shape != (
        surface.ages.size,
        horizon,
    ):
        raise FitError(
            f"{label(model)}: forecast() must return a harness.Forecast "
            f"of {surface.ages.size} ages x {horizon} years"
        )
    return forecast

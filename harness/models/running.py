"""Running any model, a user's included, and checking what it returns."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.actuarial.modelled import Extent, Modelled
from harness.arrays import Floats
from harness.data.populations import Populations
from harness.data.surface import Surface, known_years
from harness.errors import FitError, HarnessError, one_line
from harness.models.base import BuiltinModel, Model, label, past_the_gap
from harness.models.forecast import Forecast, continued, modelled_by
from harness.models.further import Forecaster, reaching
from harness.models.many import Forecasts
from harness.models.paths import BATCH


@dataclass(frozen=True)
class UsersFit:
    """A user's fit to the years `known`, with what a built-in one has besides."""

    model: Model
    fit: Any
    known: Surface
    given: Surface

    def forecast(self, horizon: int, level: float | None = 95) -> Forecast:
        return past_the_gap(self._continued, self.known, self.given, horizon, level)

    @property
    def draws_its_own(self) -> bool:
        return hasattr(self.fit, "simulate")

    def paths(self, horizon: int, count: int, seed: int) -> Floats:
        """The fit's own: paths x ages x the years after those `given`."""
        gap = int(np.sum(self.given.years > self.known.years[-1]))
        return self._simulated(gap + horizon, count, seed)[..., gap:]

    def _checked(self, horizon: int, level: float | None) -> Forecast:
        with as_fit_error(self.model):
            made = self.fit.forecast(horizon, level)
        return require_forecast(made, self.model, self.known, horizon)

    def _continued(self, horizon: int, level: float | None) -> Forecast:
        return continued(self._checked(horizon, level), self._modelled)

    def _modelled(self, own: Forecast, extent: Extent) -> Modelled:
        def refitted(young: Surface) -> Forecaster:
            with as_fit_error(self.model):
                return UsersFit(self.model, self.model.fit(young), young, young)._checked

        made = reaching(own, extent.last_year, label(self.model), self._checked, refitted)
        if not self.draws_its_own or made.ages.size < own.ages.size:
            return modelled_by(made)

        def batches(count: int, seed: int) -> list[Floats]:
            rates = self._simulated(made.years.size, count, seed)
            return np.split(rates, range(BATCH, count, BATCH))

        return modelled_by(made).on_paths(made.ages, made.years, made.rates, batches)

    def _simulated(self, horizon: int, count: int, seed: int) -> Floats:
        with as_fit_error(self.model):
            rates = np.asarray(self.fit.simulate(horizon, count, seed), dtype=float)
        shape = (count, self.known.ages.size, horizon)
        if rates.shape != shape or not np.all(rates >= 0):
            wanted = f"death rates, paths x ages x years {shape}"
            raise FitError(f"{label(self.model)}: simulate() must return {wanted}")
        return rates


def fit_of(model: Model, surface: Surface) -> Any:
    if isinstance(model, BuiltinModel):
        return model.fit(surface)
    known = known_years(surface)
    return UsersFit(model, model.fit(known), known, surface)


@contextlib.contextmanager
def as_fit_error(model: Model) -> Iterator[None]:
    """A user's model may raise anything."""
    try:
        yield
    except HarnessError:
        raise
    except Exception as error:
        raise FitError(f"{label(model)}: {type(error).__name__}: {one_line(error)}") from None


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

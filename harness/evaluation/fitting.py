"""Fitting for a projection, where the oldest ages may not fail the whole forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.errors import FitError, HarnessError, one_line
from harness.life.closure import LAST_TRUSTED_AGE, Closure
from harness.models import oldest
from harness.models.base import Model, is_joint, label
from harness.models.forecast import Forecast
from harness.models.running import fit_of, require_forecast

Fitted = list[tuple[Any, Forecast]]


def fitted(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float | None, closure: Closure
) -> tuple[Fitted, list[str]]:
    """Each one's fit and forecast, and notes. The closure will replace any ages left out."""
    try:
        return _attempt(model, surfaces, horizon, level), []
    except FitError:
        if not oldest.replaces(surfaces[0], closure):
            raise
    young = [each.select(ages=(0, LAST_TRUSTED_AGE)) for each in surfaces]
    fits = [
        (_OfTheYoung(fit, surface), _padded(forecast, surface))
        for (fit, forecast), surface in zip(_attempt(model, young, horizon, level), surfaces)
    ]
    return fits, [f"{label(model)} failed with all ages, and was fitted up to {LAST_TRUSTED_AGE}"]


def _attempt(model: Any, surfaces: Sequence[Surface], horizon: int, level: float | None) -> Fitted:
    try:
        apart = (fit_of(model, surface) for surface in surfaces)
        fits = list(model.fit(Populations(surfaces))) if is_joint(model) else apart
        return [
            (fit, require_forecast(fit.forecast(horizon, level), model, surface, horizon))
            for fit, surface in zip(fits, surfaces)
        ]
    except HarnessError:
        raise
    except Exception as error:  # a user's model may raise anything
        raise FitError(f"{label(model)}: {type(error).__name__}: {one_line(error)}") from None


@dataclass(frozen=True)
class _OfTheYoung:
    fit: Any
    surface: Surface

    def forecast(self, horizon: int, level: float | None) -> Forecast:
        return _padded(self.fit.forecast(horizon, level), self.surface)


def _padded(young: Forecast, surface: Surface) -> Forecast:
    rows = np.minimum(np.arange(surface.ages.size), young.ages.size - 1)
    grids = {name: getattr(young, name) for name in ("log_rates", "sd", "factors", "shift")}
    padded = {name: grid[..., rows, :] for name, grid in grids.items() if grid is not None}
    history = surface.select(years=(young.history.years[0], young.history.years[-1]))
    return replace(young, history=history, **padded)

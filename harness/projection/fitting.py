"""Fitting for a projection, where the oldest ages may not fail the whole forecast."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from harness.actuarial.completion import replaces_oldest
from harness.actuarial.modelled import Extent, Modelled
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.errors import FitError
from harness.life.closure import LAST_TRUSTED_AGE, Closure
from harness.models.base import BuiltinFit, BuiltinModel, label
from harness.models.forecast import Forecast, continued, future_of
from harness.models.oldest import Grids

Fitted = list[tuple[BuiltinFit, Forecast]]


def fitted(
    model: BuiltinModel,
    surfaces: Sequence[Surface],
    horizon: int,
    level: float | None,
    closure: Closure,
) -> tuple[Fitted, list[str]]:
    """Each one's fit and forecast, and notes. The closure will replace any ages left out."""
    try:
        return _attempt(model, surfaces, horizon, level), []
    except FitError:
        if not replaces_oldest(surfaces[0], closure.rule):
            raise
    young = [each.select(ages=(0, LAST_TRUSTED_AGE)) for each in surfaces]
    fits = [
        (fit, _padded(forecast, surface))
        for (fit, forecast), surface in zip(_attempt(model, young, horizon, level), surfaces)
    ]
    return fits, [f"{label(model)} failed with all ages, and was fitted up to {LAST_TRUSTED_AGE}"]


def _attempt(model: Any, surfaces: Sequence[Surface], horizon: int, level: float | None) -> Fitted:
    fits = model.fit(Populations(surfaces)) if model.joint else map(model.fit, surfaces)
    return [(fit, fit.forecast(horizon, level)) for fit in fits]


def _padded(young: Forecast, surface: Surface) -> Forecast:
    """With the last age's numbers in the rows that the closure will replace."""
    rows = np.minimum(np.arange(surface.ages.size), young.ages.size - 1)
    grids = Grids(young.log_rates, young.sd, young.factors, young.shift).part(rows)
    history = surface.select(years=(young.history.years[0], young.history.years[-1]))
    further = future_of(young, "kannisto").modelled
    return continued(replace(young, history=history, **grids._asdict()), partial(_widened, further))


def _widened(further: Callable[[Extent], Modelled], own: Forecast, extent: Extent) -> Modelled:
    return further(extent)

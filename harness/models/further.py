"""Running a model on, for questions that reach past the years of its forecast."""

import contextlib
from collections.abc import Callable

from harness.actuarial.cohorts import FOR_A_LIFETIME
from harness.data.surface import Surface
from harness.errors import FitError, OutOfReach
from harness.life.closure import LAST_TRUSTED_AGE
from harness.models.forecast import LONGEST_HORIZON, Forecast

Forecaster = Callable[[int, float | None], Forecast]


def reaching(
    own: Forecast,
    last_year: int,
    name: str,
    forecast: Forecaster,
    refitted: Callable[[Surface], Forecaster] | None = None,
) -> Forecast:
    """`own` if that is long enough. The oldest ages, which will be replaced, may not stop it."""
    history = own.history
    horizon = min(-((int(history.years[-1]) - last_year) // history.step), LONGEST_HORIZON)
    if horizon <= own.years.size:
        return own
    with contextlib.suppress(FitError):
        return forecast(horizon, own.level)
    if refitted and history.ages[0] <= LAST_TRUSTED_AGE < history.ages[-1]:
        with contextlib.suppress(FitError):
            return refitted(history.select(ages=(0, LAST_TRUSTED_AGE)))(horizon, own.level)
    raise out_of_reach(name, history, horizon)


def out_of_reach(name: str, surface: Surface, horizon: int) -> OutOfReach:
    cause = f"{name} cannot forecast {surface} as far as {horizon * surface.step} years"
    return OutOfReach(f"{cause}: its rates explode; {FOR_A_LIFETIME}")

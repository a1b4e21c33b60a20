"""From a forecast of the underlying rate to one of the ensemble's target."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from harness.arrays import Floats
from harness.data.counts import latest_exposures
from harness.data.noise import observation_error
from harness.data.surface import Surface
from harness.models.dynamics import Dynamics
from harness.models.forecast import Forecast
from harness.seeds import Seed

Target = Literal["risk", "observed", "underlying"]
_NOTABLE_RATIO, _AGES_AVERAGED = 1.25, 9
_FEW_DEATHS = (
    "so few deaths are expected at some ages that the rates there are those of a year with a "
    "death, over 25% above the underlying rates, which the default target gives"
)


def aimed(
    forecast: Forecast, errors: Callable[[], Dynamics] | None, target: Target, counted: Surface
) -> Forecast:
    """`errors` are those of the `forecast`. `counted` has the exposures."""
    exposures = _smoothed(latest_exposures(counted), counted)[:, None]
    shift, noise = observation_error(forecast.log_rates, exposures)
    if target == "underlying":
        shift, noise = np.zeros((2,) + shift.shape)
    offset, note = np.zeros_like(shift), forecast.note
    if target == "observed":
        note = _FEW_DEATHS if shift.max() > np.log(_NOTABLE_RATIO) else note
        offset, shift = shift, offset
    if forecast.sd is None or errors is None:
        return replace(forecast, log_rates=forecast.log_rates + offset, note=note)
    sd = np.sqrt(forecast.sd**2 + noise)
    dynamics = partial(_with_noise, errors, sd, offset, target == "underlying")
    changes = {"log_rates": forecast.log_rates + offset, "sd": sd, "shift": shift}
    return replace(forecast, note=note, _dynamics=dynamics, **changes)


def _with_noise(
    errors: Callable[[], Dynamics], sd: Floats, offset: Floats, underlying: bool
) -> Dynamics:
    of_underlying = errors()

    def less_the_offset(seed: Seed, count: int) -> Floats:
        return np.asarray(of_underlying.draw(seed, count) - offset[:, :, None])

    noise = np.zeros_like(sd) if underlying else 1 - (of_underlying.sd / sd) ** 2
    return Dynamics(less_the_offset if offset.any() else of_underlying.draw, sd, noise, underlying)


def _smoothed(exposures: Floats, surface: Surface) -> Floats:
    """Over neighbouring single ages: future cohorts will not repeat the sizes of today's."""
    if np.any(np.diff(surface.ages) > 1):
        return exposures
    padded = np.pad(np.log(exposures), _AGES_AVERAGED // 2, "edge")
    logs = np.convolve(padded, np.full(_AGES_AVERAGED, 1 / _AGES_AVERAGED), "valid")
    smoothed: Floats = np.exp(logs)
    return smoothed

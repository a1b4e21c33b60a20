"""What models backed by R share: running live or from a recording, and saying which."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.repair import fill_gaps
from harness.data.surface import Surface, derived
from harness.errors import FitError, InputError, NoDataError, RefusedByR, one_line
from harness.labels import ModelName, Provenance
from harness.models import recordings, registry
from harness.models.base import BuiltinFit, BuiltinModel, fitting, label
from harness.models.dynamics import Dynamics, random_walks
from harness.models.forecast import Forecast, dynamics_of
from rbridge import installation


@dataclass(frozen=True)
class RModel(BuiltinModel):
    """With `r="auto"` a recording is used where there is one, and live R elsewhere."""

    r: Literal["auto", "live", "recorded"] = field(default="auto", kw_only=True)

    @abstractmethod
    def run_in_r(self, surface: Surface, horizon: int) -> dict[str, Any]:
        """Fit and forecast in R: at least `mean` and `sd` of the log rates."""

    @fitting
    def fit(self, surface: Surface) -> "RFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, which is when R runs, and `summary`.
        """
        return RFit(self, surface)

    def _identity(self, window: Surface, horizon: int) -> str | None:
        """What comes from a recording is not stored again."""
        is_recorded = self.r == "recorded" or self.recording(window, horizon)
        return None if is_recorded else super()._identity(window, horizon)

    def native(self) -> BuiltinModel:
        """The native model with the same settings."""
        native = registry.builtin_class(ModelName(self.name).native)
        shared = [each.name for each in fields(native) if hasattr(self, each.name)]
        made: BuiltinModel = native(**{name: getattr(self, name) for name in shared})
        return made

    def recording(self, surface: Surface, horizon: int) -> recordings.Recording | None:
        """The recording that would serve in place of live R, if any."""
        return None if self.r == "live" else recordings.find(self, surface, horizon)


@dataclass(frozen=True, eq=False, repr=False)
class RFit(BuiltinFit):
    """R keeps nothing between calls, so the fitting happens with each forecast."""

    model: RModel

    def _facts(self) -> dict[str, str]:
        return {"Fitted": f"by R with each forecast (r={self.model.r})"}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        if recording := self.model.recording(self.surface, horizon):
            source, mean, sd = Provenance.RECORDED_R, recording.mean, recording.sd
            if recording.error:
                raise RefusedByR(source, recording.error)
        else:
            found = self._run_live(horizon)
            source, mean, sd = Provenance.LIVE_R, found["mean"], found["sd"]
        labels: dict[str, Any] = {"note": str(source), "provenance": source}
        return Forecast(
            self.surface, mean, sd, level, **labels, _dynamics=partial(self._dynamics, sd)
        )

    def _dynamics(self, sd: Floats) -> Dynamics:
        """R hands over no dynamics, so errors move as the native model's do, at their own size."""
        try:
            native = self.model.native().fit(self.surface).forecast(sd.shape[1])
        except FitError:
            return random_walks(self.surface.log_rates, sd, None)
        return errors_like(native)

    def _run_live(self, horizon: int) -> dict[str, Any]:
        if self.model.r == "recorded":
            raise NoDataError(f"no recording for these data; {installation.GET_R} and use --r live")
        return run_live(partial(self.model.run_in_r, bridged(self.surface), horizon))


def bridged(surface: Surface) -> Surface:
    """R cannot take an empty year, so skipped ones are interpolated from those around them."""
    if not (skipped := surface.weights == 0).any():
        return surface
    rates, exposures = (
        np.where(skipped, np.exp(surface.log_rates), surface.rates),
        surface.exposures,
    )
    if exposures is not None:
        exposures = np.where(skipped, fill_gaps(exposures, surface.ages), exposures)
    return derived(surface, rates=rates, exposures=exposures, year_weights={})


def errors_like(native: Forecast) -> Dynamics:
    """The paths of its underlying rates, as the whole of the error."""
    size = native.risk_sd
    assert size is not None
    return Dynamics(dynamics_of(native).draw, size, np.zeros_like(size))


def run_live(
    work: Callable[[], dict[str, Any]], without_r: str = "no recording for these data, and"
) -> dict[str, Any]:
    """With R's conditions as our own errors. `without_r` opens the message if R is missing."""
    try:
        return work()
    except rbridge.RUnavailableError as error:
        raise NoDataError(f"{without_r} {error}") from None
    except (rbridge.RTimeoutError, rbridge.RDiedError) as error:
        raise FitError(f"{Provenance.LIVE_R}: {one_line(error)}") from None
    except rbridge.RError as error:
        raise RefusedByR(Provenance.LIVE_R, one_line(error)) from None


def require_single_ages(model: BuiltinModel, surface: Surface) -> None:
    if np.any(np.diff(surface.ages) != 1) or surface.step != 1:
        raise InputError(
            f"{label(model)} needs single ages and years, and {surface.name} has groups; "
            f"use {ModelName(model.name).native}"
        )

"""The product-ratio method as R's demography package computes it."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

import rbridge
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.labels import Provenance
from harness.models.base import BuiltinFit
from harness.models.dynamics import Dynamics
from harness.models.forecast import Forecast
from harness.models.joint.coherent import Coherent, CoherentSettings
from harness.models.lee_carter import years_since
from harness.models.r.base import bridged, errors_like, require_single_ages, run_live
from harness.models.r.hu import smooth_in_r
from rbridge import installation


@dataclass(frozen=True)
class RCoherent(CoherentSettings):
    """demography's `coherentfdm`, with the settings of `coherent`. It needs live R.

    Its intervals are twice as wide as its own product and ratio warrant.
    """

    name: ClassVar[str] = "r-coherent"
    r: Literal["auto", "live", "recorded"] = field(default="auto", kw_only=True)

    def _check(self, surface: Surface) -> None:
        super()._check(surface)
        require_single_ages(self, surface)

    def _fit_together(self, surfaces: list[Surface]) -> list["RCoherentFit"]:
        group = _Group(self, surfaces)
        return [RCoherentFit(self, each, group, member) for member, each in enumerate(surfaces)]


class _Group:
    """R is asked once for all the populations."""

    def __init__(self, model: RCoherent, surfaces: list[Surface]) -> None:
        self._model, self._surfaces = model, surfaces
        self._answers: dict[int, dict[str, Any]] = {}

    def answer(self, horizon: int) -> dict[str, Any]:
        if self._model.r == "recorded":
            raise NoDataError(f"no recording for these data; {installation.GET_R} and use --r live")
        if horizon not in self._answers:
            self._answers[horizon] = run_live(
                partial(run_in_r, self._model, self._surfaces, horizon)
            )
        return self._answers[horizon]

    def errors(self, member: int, horizon: int) -> Dynamics:
        model = self._model
        native = Coherent(model.order, model.ratio_order, model.decay, model.since)
        return errors_like(native.fit(Populations(self._surfaces))[member].forecast(horizon))


@dataclass(frozen=True, eq=False, repr=False)
class RCoherentFit(BuiltinFit):
    """One population's part. R keeps nothing between calls, so it fits with each forecast."""

    _group: _Group
    _member: int

    def _facts(self) -> dict[str, str]:
        return {"Fitted": "by live R with each forecast"}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        found = self._group.answer(horizon)
        mean, sd = (found[name][:, :, self._member] for name in ("mean", "sd"))
        labels: dict[str, Any] = {"note": str(Provenance.LIVE_R), "provenance": Provenance.LIVE_R}
        dynamics = partial(self._group.errors, self._member, horizon)
        return Forecast(self.surface, mean, sd, level, **labels, _dynamics=dynamics)


def run_in_r(model: CoherentSettings, surfaces: list[Surface], horizon: int) -> dict[str, Any]:
    """In the arguments and the answer, populations lie along the last axis."""
    used = [years_since(bridged(each), model.since) for each in surfaces]
    rates, variance = (np.dstack(grids) for grids in zip(*map(smooth_in_r, used)))
    return rbridge.call(
        "coherent_forecast",
        rates=rates,
        variance=variance,
        exposures=np.moveaxis(np.array([each.exposures for each in used]), 0, 2),
        ages=used[0].ages,
        years=used[0].years,
        orders=[model.order, model.ratio_order],
        decay=model.decay or 0,
        horizon=horizon,
    )

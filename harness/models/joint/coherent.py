"""Hyndman, Booth and Yasmeen (2013): a model of what populations share, and one of each ratio."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import FitError
from harness.models.base import BuiltinFit, JointModel, label
from harness.models.curves import Ahead, Curves, fit_curves
from harness.models.dynamics import Dynamics, combined, poisson_noise
from harness.models.forecast import Forecast
from harness.models.hu import HU, smooth_surface
from harness.models.lee_carter import years_since
from harness.models.parameters import by_age, by_year
from harness.models.settings import Within
from harness.timeseries import components


@dataclass(frozen=True)
class CoherentSettings(JointModel):
    """The settings that the native model and R's have in common."""

    order: Annotated[int, Within(1)] = 6
    ratio_order: Annotated[int, Within(1)] = 6
    decay: Annotated[float, Within(0, 1)] | None = 0.05
    since: int | None = None

    def _check(self, surface: Surface) -> None:
        self._require_suited_to(
            HU(order=max(self.order, self.ratio_order), since=self.since), surface
        )


@dataclass(frozen=True)
class Coherent(CoherentSettings):
    """The product-ratio method: populations share a trend, and their ratios stay bounded.

    The geometric mean of the smoothed rates is forecast as in `HU`, with ARIMA scores. So is each
    population's ratio to it, with stationary ARFIMA scores. Hyndman, Booth and Yasmeen (2013),
    Coherent mortality forecasting, Demography 50.

    >>> sexes = harness.load_many("japan", sex="female,male").select((1980, 2019), (55, 89))
    >>> forecasts = harness.Coherent().fit(sexes).forecast(10)
    >>> forecasts["male"].rates.shape
    (35, 10)

    Args:
        order: The number of components of the product.
        ratio_order: That of each ratio.
        decay: The share of its weight that a year loses with each later year; None for equal ones.
        since: Years before this one are left out.
    """

    name: ClassVar[str] = "coherent"

    def _fit_together(self, surfaces: list[Surface]) -> list["CoherentFit"]:
        used = [years_since(surface, self.since) for surface in surfaces]
        return fit_smoothed(self, used, np.array([smooth_surface(each) for each in used]))


@dataclass(frozen=True, eq=False, repr=False)
class CoherentFit(BuiltinFit):
    """One population's part of the joint fit. Its log rates are the sum of the two.

    Attributes:
        product: The model of the mean log rates: `centre`, `components`, `scores`, `score_models`.
        ratio: That of this population's departure from them.
    """

    product: Curves
    ratio: Curves
    _roughness: tuple[Floats, Floats]

    def _parameters(self) -> dict[str, Any]:
        ages, years = self.surface.ages, self.surface.years
        return {
            "mu_p": by_age(ages, self.product.centre),
            "phi": by_age(ages, self.product.components),
            "beta": by_year(years, self.product.scores),
            "mu_r": by_age(ages, self.ratio.centre),
            "psi": by_age(ages, self.ratio.components),
            "gamma": by_year(years, self.ratio.scores),
        }

    def _facts(self) -> dict[str, str]:
        parts = {"Product": self.product, "Ratio": self.ratio}
        return {f"{name} scores": "; ".join(each.score_models) for name, each in parts.items()}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        if level is None:
            mean = self.product.mean(horizon) + self.ratio.mean(horizon)
            return Forecast(self.surface, mean, None, level)
        product = self.product.ahead(horizon, self._roughness[0])
        ratio = self.ratio.ahead(horizon, self._roughness[1])
        mean = product.mean + ratio.mean
        sd = np.sqrt(product.variance + ratio.variance + poisson_noise(self.surface, mean))
        dynamics = partial(self._dynamics, sd, product, ratio)
        return Forecast(self.surface, mean, sd, level, _dynamics=dynamics)

    def _dynamics(self, sd: Floats, product: Ahead, ratio: Ahead) -> Dynamics:
        parts = []
        for each in (product, ratio):
            size = np.sqrt(each.variance)
            parts.append(each.dynamics(size, np.zeros_like(sd), together=each is ratio))
        return combined(sd, *parts)


def product_and_ratios(log_rates: Floats) -> tuple[Floats, Floats]:
    """Of populations x ages x years, on the log scale."""
    product = log_rates.mean(axis=0)
    return product, log_rates - product


def fit_smoothed(
    model: CoherentSettings, surfaces: list[Surface], smoothed: Floats
) -> list[CoherentFit]:
    product, ratios = product_and_ratios(smoothed)
    if np.sum(~np.isnan(product[0])) < max(8, model.order + 2, model.ratio_order + 2):
        raise FitError(
            f"{label(model)}: too few years have deaths in every population; leave out the "
            "smallest, or try ensemble:coherent=true"
        )
    errors = np.array([each.observed_log_rates for each in surfaces]) - smoothed
    shared_error, own_errors = product_and_ratios(errors)
    shared = fit_curves(product, _decomposer(model, surfaces[0], model.order), "arima")
    fits = []
    for member, surface in enumerate(surfaces):
        own = fit_curves(ratios[member], _decomposer(model, surface, model.ratio_order), "arfima")
        roughness = (shared_error, own_errors[member])
        fits.append(CoherentFit(model, surface, shared, own, roughness))
    return fits


def _decomposer(
    model: CoherentSettings, surface: Surface, order: int
) -> Callable[[Floats], components.Components]:
    if model.decay is not None:
        return partial(components.weighted, order=order, decay=model.decay)
    single_ages = bool(np.all(np.diff(surface.ages) == 1))
    return partial(components.classical, order=order, evenly_spaced=single_ages)

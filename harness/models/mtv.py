"""The multivariate time series variance component (MTV) method."""

from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import InputError
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.dynamics import Dynamics, Source, implied_noise, linear
from harness.models.forecast import Forecast
from harness.models.parameters import by_age, by_year
from harness.models.settings import MaxOrder, Within
from harness.models.summary import tally
from harness.timeseries.arima import Arima, Order
from harness.timeseries.arima_search import exhaustive
from harness.timeseries.stationarity import count_stochastic_trends, detrend


@dataclass(frozen=True)
class MTV(BuiltinModel):
    """ARIMA forecasts of all principal components of the detrended log rates.

    The multivariate time series variance component method: equation (7) of Yamamoto, Chigira and
    Yamamoto, Evaluation of statistical methods for forecasting mortality.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.MTV().fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)

    Args:
        rank: The cointegration rank, which is how many components are stationary. With None it is
            estimated by sequential KPSS tests.
        criterion: "bic" or "aicc", which chooses each component's order.
        max_order: The highest p, and the highest q, that is tried.
        boundary: The c in the rank test's cap of 1 - c/sqrt(T) on the autoregression. A larger one
            finds more random walks, and takes more persistent stationary series for them.
    """

    name: ClassVar[str] = "mtv"
    rank: int | None = None
    criterion: Literal["bic", "aicc"] = "bic"
    max_order: MaxOrder = 2
    boundary: Annotated[float, Within(0)] = field(default=1.0, kw_only=True)

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 8)
        if self.rank is not None and self.rank > surface.ages.size:
            raise InputError(
                f"mtv: rank {self.rank} exceeds the {surface.ages.size} ages of {surface.name}; "
                f"choose a rank from 0 to {surface.ages.size}"
            )

    @fitting
    def fit(self, surface: Surface) -> "MTVFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary`, `rank`, `basis` and `orders`.
        """
        detrended, intercepts, slopes = detrend(surface.log_rates)
        basis, components = principal_components(detrended)
        ages = surface.ages.size
        if self.rank is None:
            trends = count_stochastic_trends(components, boundary=self.boundary)
        else:
            trends = ages - self.rank
        models = [
            exhaustive(component, int(i < trends), self.criterion, self.max_order, constant=False)
            for i, component in enumerate(components)
        ]
        cautious = list(models)
        if self.rank is None and trends < len(models):
            # The test has little power, so the component that passed it may yet be a random walk.
            doubted = components[trends]
            cautious[trends] = exhaustive(
                doubted, 1, self.criterion, self.max_order, constant=False
            )
        return MTVFit(self, surface, ages - trends, basis, intercepts, slopes, models, cautious)


@dataclass(frozen=True, eq=False, repr=False)
class MTVFit(BuiltinFit):
    """A trend for each age, and a model for each component of what the trends leave.

    Attributes:
        rank: The cointegration rank that was given or estimated.
        basis: Ages x components, the largest first.
    """

    rank: int
    basis: Floats
    _intercepts: Floats
    _slopes: Floats
    _components: list[Arima]
    _for_intervals: list[Arima]

    @property
    def orders(self) -> list[Order]:
        """Each component's `(p, d, q, constant)`."""
        return [component.order for component in self._components]

    def _parameters(self) -> dict[str, Any]:
        ages, years = self.surface.ages, self.surface.years
        components = self.basis.T @ detrend(self.surface.log_rates)[0]
        return {
            "intercept": by_age(ages, self._intercepts),
            "slope": by_age(ages, self._slopes),
            "basis": by_age(ages, self.basis),
            "components": by_year(years, components.T),
        }

    def _facts(self) -> dict[str, str]:
        rank = f"{self.rank} of {self.surface.ages.size}"
        return {"Cointegration rank": rank, "Orders": tally(self.orders, "components")}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        size = self.surface.years.size
        steps = np.arange(1, horizon + 1)
        means, variances = np.zeros((2, len(self._components), horizon))
        for i, (component, cautious) in enumerate(zip(self._components, self._for_intervals)):
            means[i], variances[i] = component.forecast(horizon)
            if cautious is not component:
                variances[i] = cautious.forecast(horizon)[1]
            variances[i] *= 1 + _trend_error(cautious.order.d, size, steps)
        trend = self._intercepts[:, None] + self._slopes[:, None] * (size + steps)
        factors = self.basis.T[:, :, None] * np.sqrt(variances)[:, None, :]
        sd = np.sqrt(np.sum(factors**2, axis=0))
        mean = trend + self.basis @ means
        dynamics = partial(self._dynamics, mean, sd, variances)
        return Forecast(self.surface, mean, sd, level, factors, _dynamics=dynamics)

    def _dynamics(self, mean: Floats, sd: Floats, variances: Floats) -> Dynamics:
        impulses = np.array([each.impulses(sd.shape[1]) for each in self._for_intervals])
        impulses = impulses.reshape(variances.shape)
        wandering = np.array([each.order.d > 0 for each in self._for_intervals], dtype=bool)
        # The noise of observing a rate lies in the stationary components.
        parts = [part for part in (wandering, ~wandering) if part.any()] or [wandering]
        sources = [Source(impulses[part], variances[part], self.basis[:, part]) for part in parts]
        return linear(sd, implied_noise(self.surface, mean, sd), *sources)


def principal_components(detrended: Floats) -> tuple[Floats, Floats]:
    """The basis and the component series, largest first.

    Where ages outnumber years the surplus components are identically zero, and are left out.
    """
    basis, sizes, directions = np.linalg.svd(detrended, full_matrices=False)
    kept = sizes > 1e-10 * max(sizes[0], 1.0)
    return basis[:, kept], sizes[kept, None] * directions[kept]


def _trend_error(d: int, size: int, steps: Floats) -> Floats:
    """The variance that estimating the line adds, as a share of a component's own.

    Exact for a random walk (d = 1) and for white noise (d = 0).
    """
    if d:
        return 1.2 * steps / size
    return 1 / size + 12 * (steps + (size - 1) / 2) ** 2 / (size**3 - size)

"""The individual-ARIMA baseline of the MTV paper."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.dynamics import Dynamics, Source, implied_noise, linear
from harness.models.forecast import Forecast
from harness.models.parameters import by_age
from harness.models.settings import MaxOrder
from harness.models.summary import tally
from harness.timeseries.arima import Arima, Order
from harness.timeseries.arima_search import exhaustive


@dataclass(frozen=True)
class ARIMA(BuiltinModel):
    """ARIMA(p, 1, q) for each age, chosen by an information criterion.

    The baseline of Yamamoto, Chigira and Yamamoto; see `MTV`. Fits are by exact likelihood.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.ARIMA().fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)

    Args:
        criterion: "bic" or "aicc".
        max_order: The highest p, and the highest q, that is tried.
        drift: "always", or "auto", where the criterion decides, as in R's auto.arima.
    """

    name: ClassVar[str] = "arima"
    criterion: Literal["bic", "aicc"] = "bic"
    max_order: MaxOrder = 2
    drift: Literal["auto", "always"] = "auto"

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 5)

    @fitting
    def fit(self, surface: Surface) -> "ARIMAFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary` and each age's `orders`.
        """
        constant = True if self.drift == "always" else None
        ages = [
            exhaustive(series, 1, self.criterion, self.max_order, constant)
            for series in surface.log_rates
        ]
        return ARIMAFit(self, surface, ages)


@dataclass(frozen=True, eq=False, repr=False)
class ARIMAFit(BuiltinFit):
    """One model for each age."""

    _ages: list[Arima]

    @property
    def orders(self) -> list[Order]:
        """Each age's `(p, d, q, constant)`."""
        return [age.order for age in self._ages]

    def _parameters(self) -> dict[str, Any]:
        columns = {
            "p": [each.order.p for each in self._ages],
            "q": [each.order.q for each in self._ages],
            "drift": [each.mean for each in self._ages],
            "sigma": [each.impulses(1)[0] for each in self._ages],
        }
        return {name: by_age(self.surface.ages, np.array(each)) for name, each in columns.items()}

    def _facts(self) -> dict[str, str]:
        return {"Orders": tally(self.orders, "ages")}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        moments = np.array([age.forecast(horizon, uncertain_mean=True) for age in self._ages])
        mean, sd = moments[:, 0], np.sqrt(moments[:, 1])
        return Forecast(self.surface, mean, sd, level, _dynamics=partial(self._dynamics, mean, sd))

    def _dynamics(self, mean: Floats, sd: Floats) -> Dynamics:
        impulses = np.array([age.impulses(sd.shape[1]) for age in self._ages])
        shocks = np.array([age.residuals()[1:] for age in self._ages])
        return linear(
            sd, implied_noise(self.surface, mean, sd), Source(impulses, sd**2, past=shocks)
        )

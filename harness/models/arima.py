"""The individual-ARIMA baseline of the MTV paper."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from harness.data.surface import Surface
from harness.models.base import BuiltinFit, BuiltinModel
from harness.models.forecast import Forecast
from harness.timeseries.arima import Arima
from harness.timeseries.arima_search import exhaustive


@dataclass(frozen=True)
class ARIMA(BuiltinModel):
    """ARIMA(p, 1, q) for each age, chosen by an information criterion.

    With `drift="auto"` the criterion also decides whether there is a drift, as in R's auto.arima.
    """

    name: ClassVar[str] = "arima"
    criterion: Literal["bic", "aicc"] = "bic"
    max_order: int = 2
    drift: Literal["auto", "always"] = "auto"

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 5)

    def fit(self, surface: Surface) -> "ARIMAFit":
        self._check(surface)
        constant = True if self.drift == "always" else None
        ages = [
            exhaustive(series, 1, self.criterion, self.max_order, constant)
            for series in surface.log_rates
        ]
        return ARIMAFit(self, surface, ages)


@dataclass(frozen=True, eq=False, repr=False)
class ARIMAFit(BuiltinFit):
    _ages: list[Arima]

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        moments = np.array([age.forecast(horizon, uncertain_mean=True) for age in self._ages])
        return Forecast(self.surface, moments[:, 0], np.sqrt(moments[:, 1]), level)

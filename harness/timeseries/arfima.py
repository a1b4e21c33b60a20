"""Stationary long-memory models: an ARMA of a fractionally differenced series.

d is estimated by the likelihood of Haslett and Raftery (1989), first beside an AR(2), and again
beside the ARMA order that the stepwise search then picks. Of the models met on the way, the one
with the lowest AICc is kept.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from harness.arrays import Floats
from harness.timeseries.arima import Arima, Order, Sample, fit_from
from harness.timeseries.arima_search import admissible, stepwise

_MOST_D, _D_TOLERANCE = 0.4999, 1e-3
_AR2 = Order(2, 0, 0, False)


@dataclass(frozen=True)
class Arfima:
    """`arma` is the model of the series less its `mean`, differenced `d` times."""

    mean: float
    d: float
    arma: Arima

    @property
    def order(self) -> str:
        return f"ARFIMA({self.arma.order.p},{self.d:.2f},{self.arma.order.q})"

    def aicc(self) -> float:
        """Given zeros before the series, so that models with different d compare."""
        return self.arma.criterion("aicc")

    def forecast(self, horizon: int) -> tuple[Floats, Floats]:
        continued = np.append(self.arma.sample.series, self.arma.forecast(horizon)[0])
        means = self.mean + differenced(continued, -self.d)[-horizon:]
        return means, np.cumsum(self.impulses(horizon) ** 2)

    def impulses(self, horizon: int) -> Floats:
        """The effect of a typical shock 0, 1, ... steps later."""
        return differenced(self.arma.impulses(horizon), -self.d)

    def residuals(self) -> Floats:
        return self.arma.residuals()


def fit(series: Floats) -> Arfima:
    """Gaps are bridged by straight lines."""
    known = np.flatnonzero(~np.isnan(series))
    filled = np.interp(np.arange(series.size), known, series[known])
    centred = filled - filled.mean()
    first = memory(centred, _AR2, np.zeros(2))
    picked = _searched(centred, first)
    d = memory(centred, picked.order, picked.free)
    found = [(d, _refitted(centred, d, picked.order, picked.free)), (first, picked)]
    # The search sets aside roots near the unit circle, and a little more d may move one inside.
    more = np.arange(first, _MOST_D, 0.05).tolist()
    clear = (each for each in more if admissible(_refitted(centred, each, _AR2, np.zeros(2))))
    found += [(each, _searched(centred, each)) for each in {d, next(clear, d)} - {first}]
    return min((Arfima(float(filled.mean()), *each) for each in found), key=Arfima.aicc)


def _searched(series: Floats, d: float) -> Arima:
    return stepwise(differenced(series, d), d=0, with_constant=False)


def _refitted(series: Floats, d: float, order: Order, start: Floats) -> Arima:
    return fit_from(Sample(differenced(series, d), 0), order, start[None])


def differenced(series: Floats, d: float) -> Floats:
    """(1 - B)^d, with zeros before the series. A negative d undoes it."""
    lags = np.arange(1, series.size)
    weights = np.append(1, np.cumprod((lags - 1 - d) / lags))
    return np.asarray(np.convolve(series, weights)[: series.size])


def memory(series: Floats, order: Order, start: Floats) -> float:
    """The d of a series with zero mean, beside an ARMA that is refitted from `start`."""

    def cost(d: float) -> float:
        surprises, log_determinant = _innovations(series, d)
        likelihood = fit_from(Sample(surprises, 0), order, start[None]).log_likelihood
        return log_determinant / 2 - likelihood

    options = {"xatol": _D_TOLERANCE}
    found = minimize_scalar(cost, bounds=(0, _MOST_D), method="bounded", options=options)
    return 0.0 if cost(0) <= found.fun else float(found.x)


def _innovations(series: Floats, d: float) -> tuple[Floats, float]:
    """Standardised one-step errors under fractional noise, and the log of their variances' product.

    The predictor has the closed form of Hosking (1981).
    """
    lags = np.arange(1, series.size)
    first = math.exp(gammaln(1 - 2 * d) - 2 * gammaln(1 - d))
    variances = first * np.append(1, np.cumprod(1 - (d / (lags - d)) ** 2))
    scales = np.append(1, np.cumprod((lags - d) / lags))
    errors = differenced(series * scales, d) / scales
    return errors / np.sqrt(variances), float(np.log(variances).sum())

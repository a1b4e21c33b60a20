"""The models that R picked for a set of series, refitted here to be compared with our picks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.timeseries import arima, ets
from harness.timeseries.arima import Arima, Criterion, Order
from harness.validation.parity.check import HORIZON

# Criteria that are nearer than this are the same but for the optimisers' tolerances.
SAME_CRITERION = 0.02


class Rivals(NamedTuple):
    """Our pick and R's for one series, both on our likelihood."""

    ours: Arima | ets.Ets
    theirs: Arima | ets.Ets

    def excess(self, criterion: Criterion = "aicc") -> float:
        """How much worse ours is. Likelihoods of different differences do not compare."""
        if isinstance(self.ours, ets.Ets) and isinstance(self.theirs, ets.Ets):
            return self.ours.aicc - self.theirs.aicc
        assert isinstance(self.ours, Arima) and isinstance(self.theirs, Arima)
        if self.ours.order.d != self.theirs.order.d:
            return np.inf
        return self.ours.criterion(criterion) - self.theirs.criterion(criterion)

    def differ(self) -> bool:
        return self.ours.order != self.theirs.order or abs(self.excess()) > 5 * SAME_CRITERION

    def __str__(self) -> str:
        return f"{self.ours.order} for R's {self.theirs.order}, AICc {self.excess():+.1f}"


def orders_in(picks: Floats) -> list[Order]:
    """From the columns that `pick_of` gives in R."""
    return [Order(int(p), int(d), int(q), bool(constant)) for p, d, q, constant in picks.T]


def fit_in_r(series: Sequence[Floats] | Floats, orders: Sequence[Order]) -> dict[str, Any]:
    """R's start is only nearly diffuse, so it gets each series from where our likelihood starts."""
    trimmed = np.array(series)
    for values, order in zip(trimmed, orders):
        values[: arima.Sample(values, order.d).first] = np.nan
    return rbridge.call("arima_fits", series=trimmed, orders=orders, horizon=HORIZON)


def refit_arima(series: Floats, order: Order, coefficients: Floats) -> Arima:
    """Our optimum nearest to R's AR and MA `coefficients`; our best if R has none."""
    if np.isnan(coefficients[: order.p + order.q]).any():
        return arima.fit(series, order)
    partials = _partial_autocorrelations(coefficients[: order.p]).clip(-0.9999, 0.9999)
    start = np.append(np.arctanh(partials), coefficients[order.p : order.p + order.q])
    return arima.fit_from(arima.Sample(series, order.d), order, start[None])


def rerun_ets(series: Floats, pick: Floats, sign: float = 1) -> ets.Ets:
    """Our filter with R's form, parameters and initial states."""
    trend, damped, alpha, beta, phi, level, slope = np.nan_to_num(pick).tolist()
    form = ets.FORMS[int(trend + damped)]
    return ets.run(series, form, alpha, beta, phi if damped else trend, sign * level, sign * slope)


def _partial_autocorrelations(ar: Floats) -> Floats:
    """The Durbin-Levinson recursion, backwards."""
    partials = np.zeros(ar.size)
    for lag in reversed(range(ar.size)):
        partials[lag] = last = ar[lag]
        ar = (ar[:lag] + last * ar[:lag][::-1]) / max(1 - last**2, 1e-12)
    return partials

"""ARIMA(p, d, q) by exact maximum likelihood, for one given order."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.errors import InputError
from harness.timeseries import kalman
from harness.timeseries.arima_likelihood import maximise, profile

Criterion = Literal["bic", "aicc", "aic"]

# Stands in for the variance of a series that the model fits exactly.
_NO_VARIANCE = 1e-30
_POLISHING_STEP = 1e-4


class Order(NamedTuple):
    """`constant` is the mean of the differenced series: a level for d = 0, a drift for d = 1."""

    p: int
    d: int
    q: int
    constant: bool

    def __str__(self) -> str:
        return f"ARIMA({self.p},{self.d},{self.q})" + (" with constant" if self.constant else "")


class Sample:
    """A series, with NaN for gaps, made ready for fitting with d differences."""

    def __init__(self, series: Floats, d: int) -> None:
        if d not in (0, 1, 2):
            raise InputError(f"ARIMA takes 0, 1 or 2 differences, not {d}")
        self.series = np.array(series, dtype=float)
        self.d = d
        known = ~np.isnan(self.series)
        self.gaps = not known.all()
        # The likelihood is conditional on the first d values in a row.
        self.first = 0
        while not known[self.first : self.first + d].all():
            self.first += 1
        self.size = int(known[self.first :].sum()) - d
        self.values = self.series[self.first :] if self.gaps else np.diff(self.series, d)

    def problem(self, order: Order) -> tuple[Floats, int, int, int, bool, bool]:
        return self.values, self.d * self.gaps, order.p, order.q, order.constant, self.gaps


@dataclass(frozen=True)
class Arima:
    """A fitted model. `variance` is the maximum-likelihood innovation variance."""

    sample: Sample
    order: Order
    free: Floats
    mean: float
    variance: float
    log_likelihood: float

    @property
    def ar(self) -> Floats:
        return self._model()[kalman.AR, : self.order.p]

    @property
    def ma(self) -> Floats:
        return self.free[self.order.p :]

    @property
    def estimated(self) -> int:
        """How many coefficients were estimated, the variance aside."""
        return self.order.p + self.order.q + self.order.constant

    def criterion(self, name: Criterion) -> float:
        size, count = self.sample.size, self.estimated + 1
        if name == "bic":
            return count * math.log(size) - 2 * self.log_likelihood
        if name == "aic":
            return 2 * count - 2 * self.log_likelihood
        return 2 * count * size / (size - count - 1) - 2 * self.log_likelihood

    def forecast(self, horizon: int, uncertain_mean: bool = False) -> tuple[Floats, Floats]:
        """Means and variances, the latter corrected for the degrees of freedom as R's are.

        `uncertain_mean` adds the error of the estimated level or drift, which R leaves out.
        """
        means, variances, per_unit_mean = self.predict(horizon)
        ahead = variances[-horizon:]
        if uncertain_mean and self.order.constant:
            information = (per_unit_mean**2 / variances)[:-horizon][~np.isnan(self.sample.series)]
            ahead = ahead + per_unit_mean[-horizon:] ** 2 / np.nansum(information)
        return means[-horizon:], self._unbiased_variance() * ahead

    def impulses(self, horizon: int) -> Floats:
        """The effect of a typical shock 0, 1, ... steps later."""
        ar, effects = self.ar.tolist(), [1.0, *self.ma.tolist(), *[0.0] * horizon][:horizon]
        for step in range(1, horizon):
            effects[step] += sum(
                each * effects[step - lag] for lag, each in enumerate(ar[:step], 1)
            )
        impulses = np.array(effects)
        for _ in range(self.order.d):
            impulses = impulses.cumsum()
        return np.asarray(impulses * math.sqrt(self._unbiased_variance()))

    def _unbiased_variance(self) -> float:
        return self.variance * self.sample.size / (self.sample.size - self.estimated)

    def residuals(self) -> Floats:
        """One-step errors, scaled to the innovation variance; NaN where there is none."""
        means, variances, _ = self.predict(0)
        scaled: Floats = (self.sample.series - means) / np.sqrt(variances)
        return scaled

    def _model(self) -> Floats:
        model = kalman.workspace(self.order.p, self.order.q)
        kalman.prepare(self.free, self.order.p, self.order.q, model)
        return model

    def predict(self, horizon: int) -> tuple[Floats, Floats, Floats]:
        """For the sample and past it: means, unit variances, and the effect of a unit mean."""
        p, d, q, _ = self.order
        padded = np.append(self.sample.series[self.sample.first :], np.full(horizon, np.nan))
        predictions = kalman.predict(padded, d, p, q, self._model())
        means, variances, per_unit_mean = np.hstack(
            [np.full((3, self.sample.first), np.nan), predictions]
        )
        return means + self.mean * per_unit_mean, variances, per_unit_mean


def fit(series: Floats, order: Order) -> Arima:
    """The highest optimum found from white noise and from nearly cancelling roots."""
    sample = Sample(series, order.d)
    needed = values_needed(order)
    if sample.size < needed:
        raise InputError(f"{order} needs {needed + order.d} values; use more or a lower order")
    return fit_from(sample, order, _spread_starts(order.p, order.q))


def fit_from(sample: Sample, order: Order, starts: Floats) -> Arima:
    return _fitted(sample, order, *maximise(starts, sample.problem(order)))


def at(sample: Sample, order: Order, free: Floats) -> Arima:
    """With these AR and MA terms, and the mean and variance that suit them best."""
    workspace = kalman.workspace(order.p, order.q)
    return _fitted(sample, order, free, *profile(free, sample.problem(order), workspace))


def _fitted(
    sample: Sample, order: Order, free: Floats, value: float, mean: float, variance: float
) -> Arima:
    if not variance > _NO_VARIANCE or not math.isfinite(value):
        value, variance = math.log(_NO_VARIANCE), _NO_VARIANCE
    return Arima(sample, order, free, mean, variance, _log_likelihood(value, sample))


def polished(model: Arima) -> Arima:
    """After one Newton step, which settles the last digits where a root is near the unit circle."""
    problem, workspace = model.sample.problem(model.order), kalman.workspace(
        model.order.p, model.order.q
    )
    steps = _POLISHING_STEP * np.eye(model.free.size)

    def gradient(at: Floats) -> Floats:
        rises = [
            profile(at + s, problem, workspace)[0] - profile(at - s, problem, workspace)[0]
            for s in steps
        ]
        return np.array(rises) / (2 * _POLISHING_STEP)

    slope = gradient(model.free)
    curvature = np.array([gradient(model.free + step) - slope for step in steps]) / _POLISHING_STEP
    if not np.isfinite(curvature).all() or not np.linalg.det(curvature) > 0:
        return model
    moved = fit_from(
        model.sample, model.order, (model.free - np.linalg.solve(curvature, slope))[None]
    )
    return max(model, moved, key=lambda each: each.log_likelihood)


def values_needed(order: Order) -> int:
    return order.p + order.q + order.constant + 3


def estimate_covariance(model: Arima) -> Floats:
    """Of (AR..., MA..., mean if any, variance), from the curvature of the log-likelihood."""
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    p, _, q, constant = model.order

    def unpack(point: Floats) -> Arima:
        mean = point[p + q] if constant else 0.0
        return Arima(model.sample, model.order, point[: p + q].copy(), mean, point[-1], math.nan)

    def cost(point: Floats) -> float:
        means, variances, _ = unpack(point).predict(0)
        terms = np.log(point[-1] * variances)
        terms += (model.sample.series - means) ** 2 / (point[-1] * variances)
        return float(np.nansum(terms) / 2)

    def reported(point: Floats) -> Floats:
        return np.concatenate([unpack(point).ar, point[p:]])

    optimum = np.concatenate([model.free, [model.mean] * constant, [model.variance]])
    jacobian = approx_fprime(optimum, reported, centered=True).reshape(optimum.size, -1)
    return np.asarray(jacobian @ np.linalg.inv(approx_hess3(optimum, cost)) @ jacobian.T)


def _log_likelihood(value: float, sample: Sample) -> float:
    return -0.5 * sample.size * (value + 1 + math.log(2 * math.pi))


@lru_cache
def _spread_starts(p: int, q: int) -> Floats:
    """Mixed models have rival optima where an AR root nearly cancels an MA root."""
    starts = [np.zeros(p + q)]
    for root in (0.9, 0.5, -0.5, -0.9) if q else ():
        starts.append(np.zeros(p + q))
        starts[-1][p] = -root
        if p:
            starts[-1][0] = np.arctanh(root)
    for cosine in np.cos(np.linspace(0.3, np.pi - 0.3, 6)) if min(p, q) >= 2 else ():
        starts.append(np.zeros(p + q))
        starts[-1][:2] = np.arctanh([1.8 * cosine / 1.81, -0.81])
        starts[-1][p : p + 2] = -1.8 * cosine, 0.81
    return np.array(starts)

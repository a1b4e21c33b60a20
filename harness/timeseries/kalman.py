"""Compiled Kalman filters for ARIMA models with unit innovation variance.

The ARMA state is Harvey's: the series is its first element, and each step multiplies that by
`ar`, shifts the rest up, and adds the innovation times `ma`. Both are padded with zeros past the
state's size, and `ma[0]` is 1. A model lives in the rows of one array, so that evaluating a
likelihood allocates nothing.
"""

import numpy as np

from harness.arrays import Floats
from harness.timeseries.jit import compiled

AR, MA, COVARIANCE = 0, 1, 2
_AR_AUTOCOVARIANCE, _AUTOCOVARIANCE, _PSI, _GAIN, _CHANGE, _STATE, _CONSTANT = range(3, 10)


@compiled
def workspace(p: int, q: int) -> Floats:
    return np.zeros((10, p + q + 4))


@compiled
def prepare(free: Floats, p: int, q: int, model: Floats) -> None:
    """Fill `model` from free parameters: p partial autocorrelations through tanh, then q MA terms.

    Row COVARIANCE becomes the first row of the stationary covariance of the state. The partial
    autocorrelations give the autocovariances by Durbin-Levinson, with no system to solve.
    """
    variance = 1.0
    model[_AR_AUTOCOVARIANCE, 0] = 1.0
    for k in range(p):
        partial = np.tanh(free[k])
        correlation = partial * variance
        for j in range(k):
            correlation += model[AR, j] * model[_AR_AUTOCOVARIANCE, k - j]
        model[_AR_AUTOCOVARIANCE, k + 1] = correlation
        for j in range((k + 1) // 2):
            near, far = model[AR, j], model[AR, k - 1 - j]
            model[AR, j], model[AR, k - 1 - j] = near - partial * far, far - partial * near
        model[AR, k] = partial
        variance *= 1.0 - partial * partial
    for k in range(p + 1, p + q + 1):
        correlation = 0.0
        for j in range(p):
            correlation += model[AR, j] * model[_AR_AUTOCOVARIANCE, k - 1 - j]
        model[_AR_AUTOCOVARIANCE, k] = correlation
    model[MA, 0] = 1.0
    for j in range(q):
        model[MA, j + 1] = free[p + j]
    for k in range(1, p + 1):
        total = 0.0
        for i in range(q + 1):
            for j in range(q + 1):
                total += model[MA, i] * model[MA, j] * model[_AR_AUTOCOVARIANCE, abs(k + i - j)]
        model[_AUTOCOVARIANCE, k] = total / variance
    for k in range(q + 1):
        psi = model[MA, k]
        for j in range(min(k, p)):
            psi += model[AR, j] * model[_PSI, k - 1 - j]
        model[_PSI, k] = psi
    for j in range(max(p, q + 1)):
        total = 0.0
        for k in range(j, p):
            total += model[AR, k] * model[_AUTOCOVARIANCE, k - j + 1]
        for k in range(j, q + 1):
            total += model[MA, k] * model[_PSI, k - j]
        model[COVARIANCE, j] = total


@compiled
def sums_complete(series: Floats, size: int, model: Floats) -> tuple[float, float, float, float]:
    """For a stationary series with no gaps: y'V^-1 y, y'V^-1 1, 1'V^-1 1 and log det V.

    The covariance changes by rank one at each step, so the Chandrasekhar recursions carry a
    vector instead of a matrix.
    """
    if size <= 3:
        return _sums_in_registers(series, model)
    variance = model[COVARIANCE, 0]
    for i in range(size + 1):
        model[_GAIN, i] = model[AR, i] * variance + model[COVARIANCE, i + 1]
        model[_CHANGE, i] = model[_GAIN, i]
        model[_STATE, i] = model[_CONSTANT, i] = 0.0
    squares = cross = ones = 0.0
    determinant = 1.0
    for value in series:
        level, level_of_one, change = model[_STATE, 0], model[_CONSTANT, 0], model[_CHANGE, 0]
        precision = 1.0 / variance
        error, error_of_one = value - level, 1.0 - level_of_one
        squares += error * error * precision
        cross += error * error_of_one * precision
        ones += error_of_one * error_of_one * precision
        determinant *= variance
        for i in range(size):
            ar, gain = model[AR, i], model[_GAIN, i] * precision
            model[_STATE, i] = ar * level + model[_STATE, i + 1] + gain * error
            model[_CONSTANT, i] = ar * level_of_one + model[_CONSTANT, i + 1] + gain * error_of_one
            moved = ar * change + model[_CHANGE, i + 1]
            model[_CHANGE, i] = moved - change * gain
            model[_GAIN, i] -= change * precision * moved
        variance -= change * change * precision
    return squares, cross, ones, np.log(determinant)


@compiled
def _sums_in_registers(series: Floats, model: Floats) -> tuple[float, float, float, float]:
    """`sums_complete` unrolled for three states, which covers p, q <= 2 at a third of the time."""
    ar0, ar1, ar2 = model[AR, 0], model[AR, 1], model[AR, 2]
    variance = model[COVARIANCE, 0]
    gain0 = change0 = ar0 * variance + model[COVARIANCE, 1]
    gain1 = change1 = ar1 * variance + model[COVARIANCE, 2]
    gain2 = change2 = ar2 * variance
    state0 = state1 = state2 = one0 = one1 = one2 = 0.0
    squares = cross = ones = 0.0
    determinant = 1.0
    settled = 0
    # Once the change is lost in rounding the gains stay as they are, and the second loop will do.
    while settled < series.size and abs(change0) + abs(change1) + abs(change2) > 1e-8:
        value, precision = series[settled], 1.0 / variance
        settled += 1
        error, error_of_one = value - state0, 1.0 - one0
        scaled, scaled_one, ratio = error * precision, error_of_one * precision, change0 * precision
        squares += error * scaled
        cross += error * scaled_one
        ones += error_of_one * scaled_one
        determinant *= variance
        variance -= change0 * ratio
        state0, state1, state2 = (
            ar0 * state0 + state1 + gain0 * scaled,
            ar1 * state0 + state2 + gain1 * scaled,
            ar2 * state0 + gain2 * scaled,
        )
        one0, one1, one2 = (
            ar0 * one0 + one1 + gain0 * scaled_one,
            ar1 * one0 + one2 + gain1 * scaled_one,
            ar2 * one0 + gain2 * scaled_one,
        )
        moved0, moved1, moved2 = ar0 * change0 + change1, ar1 * change0 + change2, ar2 * change0
        change0, gain0 = moved0 - ratio * gain0, gain0 - ratio * moved0
        change1, gain1 = moved1 - ratio * gain1, gain1 - ratio * moved1
        change2, gain2 = moved2 - ratio * gain2, gain2 - ratio * moved2
    precision = 1.0 / variance
    gain0, gain1, gain2 = gain0 * precision, gain1 * precision, gain2 * precision
    ar0, ar1, ar2 = ar0 - gain0, ar1 - gain1, ar2 - gain2
    for value in series[settled:]:
        error, error_of_one = value - state0, 1.0 - one0
        squares += error * error * precision
        cross += error * error_of_one * precision
        ones += error_of_one * error_of_one * precision
        determinant *= variance
        state0, state1, state2 = (
            ar0 * state0 + (state1 + gain0 * value),
            ar1 * state0 + (state2 + gain1 * value),
            ar2 * state0 + gain2 * value,
        )
        one0, one1, one2 = (
            ar0 * one0 + (one1 + gain0),
            ar1 * one0 + (one2 + gain1),
            ar2 * one0 + gain2,
        )
    return squares, cross, ones, np.log(determinant)


@compiled
def predict(series: Floats, d: int, p: int, q: int, model: Floats) -> Floats:
    """One-step predictions of a series with gaps, given its first d values.

    Rows: the prediction, its variance, and what a unit mean of the differenced series adds to the
    prediction. Gaps at the end therefore receive forecasts. The differences are multiplied into
    the AR polynomial, which shifts the state's mean at the start but not its covariance.
    """
    size = max(p + d, q + 1)
    ar, state = _integrated(series, d, size, model)
    ma, covariance = model[MA], _stationary_covariance(size, model)
    trend_state, first = np.zeros(size + 1), np.zeros(size + 1)
    out = np.zeros((3, series.size))
    for t in range(min(d, series.size)):
        out[0, t] = out[1, t] = out[2, t] = np.nan
    for t in range(d, series.size):
        steps = t - d + 1
        trend = 1.0 if d == 0 else steps if d == 1 else steps * (steps + 1) / 2
        for i in range(size):
            first[i] = covariance[0, i]
        level, trend_level, variance = state[0], trend_state[0], first[0]
        out[0, t], out[1, t], out[2, t] = level, variance, trend - trend_level
        if np.isnan(series[t]):
            for i in range(size):
                state[i] = ar[i] * level + state[i + 1]
                trend_state[i] = ar[i] * trend_level + trend_state[i + 1]
                for j in range(i, size):
                    carried = ar[i] * (ar[j] * variance + first[j + 1]) + ar[j] * first[i + 1]
                    covariance[i, j] = covariance[i + 1, j + 1] + ma[i] * ma[j] + carried
        else:
            for i in range(size):
                gain = first[i + 1] / variance
                state[i] = ar[i] * series[t] + state[i + 1] + gain * (series[t] - level)
                trend_state[i] = ar[i] * trend + trend_state[i + 1] + gain * (trend - trend_level)
                for j in range(i, size):
                    learned = gain * first[j + 1]
                    covariance[i, j] = covariance[i + 1, j + 1] + ma[i] * ma[j] - learned
    return out


@compiled
def _integrated(series: Floats, d: int, size: int, model: Floats) -> tuple[Floats, Floats]:
    """The AR terms of the undifferenced series, and the state that its first d values imply."""
    polynomial, state = np.zeros(size + 2), np.zeros(size + 1)
    polynomial[0] = 1.0
    for i in range(size + 1):
        polynomial[i + 1] = -model[AR, i]
    for i in range(size if d else 0):
        if d == 1:
            state[i] = series[0] * polynomial[i]
        else:
            earlier = polynomial[i - 1] if i else 0.0
            state[i] = (2 * series[1] - series[0]) * polynomial[i] - series[1] * earlier
    for _ in range(d):
        for i in range(size, 0, -1):
            polynomial[i] -= polynomial[i - 1]
    for i in range(size + 1):  # array expressions are slow to compile
        polynomial[i] = -polynomial[i + 1]
    return polynomial, state


@compiled
def _stationary_covariance(size: int, model: Floats) -> Floats:
    """The upper triangle, from the first row that `prepare` found."""
    ar, ma, first = model[AR], model[MA], model[COVARIANCE]
    covariance = np.zeros((size + 1, size + 1))
    for i in range(size - 1, -1, -1):
        for j in range(size - 1, i - 1, -1):
            carried = ar[i] * (ar[j] * first[0] + first[j + 1]) + ar[j] * first[i + 1]
            covariance[i, j] = covariance[i + 1, j + 1] + ma[i] * ma[j] + carried
    return covariance

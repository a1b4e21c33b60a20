"""The exact Gaussian ARIMA likelihood and its compiled maximisation.

The mean and the innovation variance have closed forms given the other parameters, so the search
is over p + q numbers only. MA terms are left free: a non-invertible model has the likelihood and
forecasts of its invertible equivalent, and an optimum on the unit circle is then an ordinary one.
"""

import numpy as np

from harness.arrays import Floats
from harness.timeseries.jit import compiled
from harness.timeseries.kalman import predict, prepare, sums_complete, workspace

_DIFFERENCE_STEP = 1e-7
_GRADIENT_TOLERANCE = 1e-4
_LONGEST_STEP = 0.5
_MOST_ITERATIONS = 100

# series, d, p, q, constant, gaps. A series without gaps comes differenced, with d = 0.
Problem = tuple[Floats, int, int, int, bool, bool]


@compiled
def profile(free: Floats, problem: Problem, model: Floats) -> tuple[float, float, float]:
    """(-2 log-likelihood / n less its constant, the best mean, the best variance)."""
    series, d, p, q, constant, gaps = problem
    prepare(free, p, q, model)
    if gaps:
        predictions = predict(series, d, p, q, model)
        squares = cross = ones = 0.0
        count, determinant = 0, 1.0
        for t in range(d, series.size):
            if not np.isnan(series[t]):
                error, variance = series[t] - predictions[0, t], predictions[1, t]
                squares += error * error / variance
                cross += error * predictions[2, t] / variance
                ones += predictions[2, t] ** 2 / variance
                determinant *= variance
                count += 1
        log_determinant = np.log(determinant)
    else:
        squares, cross, ones, log_determinant = sums_complete(series, max(p, q + 1), model)
        count = series.size
    mean = cross / ones if constant else 0.0
    variance = (squares - mean * cross) / count
    value = np.log(variance) + log_determinant / count
    return (value if np.isfinite(value) else np.inf), mean, variance


@compiled
def maximise(starts: Floats, problem: Problem) -> tuple[Floats, float, float, float]:
    """The best of the optima reached from each row of `starts`: its parameters, then `profile`."""
    model = workspace(problem[2], problem[3])
    best, lowest = np.zeros(starts.shape[1]), np.inf
    for start in starts:
        free = start.copy()
        value = _descend(free, problem, model)
        if value < lowest:
            best, lowest = free, value
    value, mean, variance = profile(best, problem, model)
    return best, value, mean, variance


@compiled
def _descend(free: Floats, problem: Problem, model: Floats) -> float:
    """BFGS with backtracking, moving `free` in place."""
    count = free.size
    inverse = np.zeros((count, count))
    for i in range(count):
        inverse[i, i] = 0.5  # the curvature at white noise is 2
    slope, turn, step = np.zeros(count), np.zeros(count), np.zeros(count)
    trial, bent = np.zeros(count), np.zeros(count)
    value: float = profile(free, problem, model)[0]
    for _ in range(_MOST_ITERATIONS):
        steepest = 0.0
        for i in range(count):
            here = free[i]
            free[i] = here + _DIFFERENCE_STEP
            derivative = (profile(free, problem, model)[0] - value) / _DIFFERENCE_STEP
            free[i] = here
            turn[i], slope[i] = derivative - slope[i], derivative
            steepest = max(steepest, abs(derivative))
        if not _GRADIENT_TOLERANCE < steepest < np.inf:
            break
        _update_inverse(inverse, step, turn, bent)
        descent = longest = 0.0
        for i in range(count):
            step[i] = 0.0
            for j in range(count):
                step[i] -= inverse[i, j] * slope[j]
            descent += step[i] * slope[i]
            longest = max(longest, abs(step[i]))
        scale = min(1.0, _LONGEST_STEP / longest)
        while True:
            for i in range(count):
                trial[i] = free[i] + scale * step[i]
            lower = profile(trial, problem, model)[0]
            if lower <= value + 1e-4 * scale * descent:
                break
            scale *= 0.3
            if not scale * longest > 1e-8:
                return value
        for i in range(count):
            step[i], free[i] = trial[i] - free[i], trial[i]
        value, gained = lower, value - lower
        if gained < 1e-9:
            break
    return value


@compiled
def _update_inverse(inverse: Floats, step: Floats, turn: Floats, bent: Floats) -> None:
    """The BFGS update, skipped where the last step met no upward curvature."""
    curvature = weight = 0.0
    for i in range(step.size):
        bent[i] = 0.0
        for j in range(step.size):
            bent[i] += inverse[i, j] * turn[j]
        curvature += step[i] * turn[i]
        weight += bent[i] * turn[i]
    if curvature <= 1e-14:
        return
    for i in range(step.size):
        for j in range(step.size):
            outer = (1.0 + weight / curvature) * step[i] * step[j]
            inverse[i, j] += (outer - bent[i] * step[j] - step[i] * bent[j]) / curvature

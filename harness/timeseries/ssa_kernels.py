"""The compiled inner loops of singular spectrum analysis."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.timeseries.jit import compiled

# Below this, 1 - v^2 is mostly rounding error and the recurrence that divides by it means nothing.
NEAR_VERTICAL = 1e-6


@compiled
def lag_products(series: Floats, window: int) -> Floats:
    """Z Z', where a column of Z is a lagged vector's first value followed by its differences."""
    count, length = series.shape
    columns = length - window + 1
    products = np.empty((count, window, window))
    steps = np.empty(length - 1)
    for s in range(count):
        for t in range(length - 1):
            steps[t] = series[s, t + 1] - series[s, t]
        out = products[s]
        out[0, 0] = _dot(series[s], series[s], columns)
        for lag in range(window - 1):
            later = steps[lag:]
            out[0, lag + 1] = out[lag + 1, 0] = _dot(series[s], later, columns)
            total = _dot(steps, later, columns)
            out[1, lag + 1] = out[lag + 1, 1] = total
            # Down a diagonal, each sum gains one term and loses one.
            for i in range(1, window - 1 - lag):
                last = columns + i - 1
                total += steps[last] * later[last] - steps[i - 1] * later[i - 1]
                out[i + 1, i + lag + 1] = out[i + lag + 1, i + 1] = total
    return products


@compiled
def continue_series(
    series: Floats, vectors: Floats, ranks: Ints, horizon: int, vector_method: bool
) -> Floats:
    count, length = series.shape
    window = vectors.shape[2]
    forecasts = np.full((count, ranks.shape[1], horizon), np.nan)
    # Only the last lagged vectors reach the values that a forecast starts from.
    used = 1 if vector_method else min(window - 1, length - window + 1)
    coordinates = np.empty((used, window))
    for s in range(count):
        basis = vectors[s]
        for back in range(used):
            lagged = series[s, length - window - back :]
            for i in range(ranks[s].max()):
                coordinates[back, i] = _dot(basis[i], lagged, window)
        for r in range(ranks.shape[1]):
            rank = ranks[s, r]
            slack = 1.0
            for i in range(rank):
                slack -= basis[i, window - 1] ** 2
            if slack < NEAR_VERTICAL:
                continue
            if vector_method:
                _vector(basis, rank, slack, coordinates[0], forecasts[s, r])
            else:
                _recurrent(basis, rank, slack, coordinates, forecasts[s, r])
    return forecasts


@compiled
def _recurrent(basis: Floats, rank: int, slack: float, coordinates: Floats, out: Floats) -> None:
    lags = basis.shape[1] - 1
    recurrence = np.zeros(lags)
    path = np.zeros(lags + out.size)
    for i in range(rank):
        for j in range(lags):
            recurrence[j] += basis[i, lags] / slack * basis[i, j]
        for back in range(len(coordinates)):
            for j in range(lags - back):
                path[j] += coordinates[back, i] * basis[i, j + back + 1]
    for j in range(lags):
        path[j] /= min(lags - j, len(coordinates))
    for h in range(out.size):
        value = 0.0
        for j in range(lags):
            value += recurrence[j] * path[h + j]
        path[lags + h] = out[h] = value


@compiled
def _vector(basis: Floats, rank: int, slack: float, last: Floats, out: Floats) -> None:
    """Operator (3.3) maps the subspace to itself, so it is iterated on `rank` coordinates."""
    window = basis.shape[1]
    shift = np.empty((rank, rank))
    for j in range(rank):
        through_end = 0.0
        for i in range(rank):
            shift[i, j] = _dot(basis[i], basis[j, 1:], window - 1)
            through_end += basis[i, window - 1] * shift[i, j] / slack
        for i in range(rank):
            shift[i, j] += basis[i, window - 1] * through_end
    path = np.zeros((rank, out.size + window))
    for i in range(rank):
        path[i, 0] = last[i]
    for step in range(1, path.shape[1]):
        for j in range(rank):
            for i in range(rank):
                path[i, step] += shift[i, j] * path[j, step - 1]
    for h in range(out.size):
        total = 0.0
        for i in range(rank):
            for j in range(window):
                total += basis[i, j] * path[i, h + window - j]
        out[h] = total / window


@compiled
def _dot(left: Floats, right: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += left[i] * right[i]
    return total

"""Concave median smoothing by quadratic splines (He and Ng, 1999), for a curve with one hump."""

from functools import lru_cache

import numpy as np

from harness.arrays import Floats

# The default in the manual of R's cobs.
_MOST_KNOTS = 20
# Several curves can have the same absolute error. The highest points count this much more, so
# that the same curve is chosen on every machine.
_TIE_BREAK = 1e-3


def smooth(x: Floats, curves: Floats, at: Floats | None = None) -> Floats:
    """For each column of log rates, the concave spline with the least absolute error.

    It is given `at` other points if there are any, and otherwise at `x`.
    """
    points = tuple(x.tolist())
    coefficients = np.column_stack([_fit(points, tuple(each)) for each in curves.T.tolist()])
    return np.asarray(_basis(x if at is None else at, _knots(x)) @ coefficients)


def _knots(x: Floats) -> Floats:
    """Evenly spread among the points, and few enough for those to fix the curve."""
    positions = np.linspace(0, x.size - 1, min(_MOST_KNOTS, x.size - 1))
    return np.asarray(x[np.floor(positions + 1e-9).astype(int)])


def _basis(x: Floats, knots: Floats) -> Floats:
    """A line, and for each gap between knots a curve that bends downwards there alone."""
    past = np.maximum(np.subtract.outer(x, knots), 0) ** 2
    return np.column_stack([np.ones_like(x), x - knots[0], np.diff(past, axis=1) / 2])


@lru_cache(maxsize=4096)  # a backtest smooths the same years from each origin
def _fit(points: tuple[float, ...], curve: tuple[float, ...]) -> Floats:
    """A linear programme in the coefficients, and the errors above and below the curve."""
    from scipy.optimize import linprog

    x, values = np.array(points), np.array(curve)
    basis, errors = _basis(x, _knots(x)), np.eye(x.size)
    weights = 1 + _TIE_BREAK * np.exp(values - values.max())
    costs = np.concatenate([np.zeros(basis.shape[1]), weights, weights])
    bounds = [(None, None)] * 2 + [(0, None)] * (costs.size - 2)
    solution = linprog(costs, A_eq=np.hstack([basis, errors, -errors]), b_eq=values, bounds=bounds)
    return np.asarray(solution.x[: basis.shape[1]])

"""Weighted penalised regression splines, one curve a column.

The basis is the thin plate regression spline of Wood (2003), the penalty is chosen by generalised
cross-validation, and monotonicity is imposed by quadratic programming as in Wood (1994).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Mask

LOG_PENALTIES = np.linspace(-22.0, 12.0, 69)
FEWEST_POINTS = 4
# A curve that rises from each point to the next may still dip between them, so its slope is
# checked at this many places.
_SLOPE_CHECKS = 400
_INTEGRATION_POINTS = 1000


class _Spline(NamedTuple):
    """The basis at each point, its slopes where the curve must rise, and its roughness penalty."""

    basis: Floats
    slopes: Floats
    penalty: Floats


class Smoothed(NamedTuple):
    """The curves, and the cross-validation score of each."""

    curves: Floats
    scores: Floats


def smooth(x: Floats, curves: Floats, weights: Floats, size: int, rising: Mask) -> Floats:
    """Fit at most `size` basis functions to each curve. It never falls over the `rising` points.

    Those are the last ones. Points with no weight or no value are left out and predicted. A curve
    with fewer than FEWEST_POINTS others comes back as NaN.
    """
    return scored(x, curves, weights, size, rising).curves


def scored(
    x: Floats,
    curves: Floats,
    weights: Floats,
    size: int,
    rising: Mask,
    log_penalties: Floats = LOG_PENALTIES,
) -> Smoothed:
    """`smooth`, with the best penalty in the range of `log_penalties`, which may be one."""
    usable = (weights > 0) & np.isfinite(curves)
    smoothed, scores = np.full(curves.shape, np.nan), np.full(curves.shape[1], np.nan)
    alike: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(usable.sum(axis=0) >= FEWEST_POINTS).tolist():
        alike.setdefault(usable[:, column].tobytes(), []).append(column)
    for columns in alike.values():
        used = usable[:, columns[0]]
        spline = _thin_plate(
            tuple(x), tuple(used), min(size, int(used.sum()) - 1), int(rising.sum())
        )
        cells = np.ix_(used, np.array(columns))
        fitted, scores[columns] = _fit(
            spline, used, curves[cells].T, weights[cells].T, log_penalties
        )
        smoothed[:, columns] = fitted.T
    return Smoothed(smoothed, scores)


@lru_cache(maxsize=256)
def _thin_plate(x: tuple[float, ...], used: tuple[bool, ...], size: int, rising: int) -> _Spline:
    """It is orthonormal at the `used` points, and must rise over the last `rising` points."""
    points = (np.array(x) - x[0]) / (x[-1] - x[0])
    knots = points[list(used)]
    radial = np.abs(np.subtract.outer(points, knots)) ** 3
    values, vectors = np.linalg.eigh(radial[list(used)])
    largest = np.argsort(-np.abs(values))[:size]
    values, vectors = values[largest], vectors[:, largest]
    line = np.column_stack([np.ones_like(points), points])
    # The radial part must be orthogonal to straight lines, which go unpenalised.
    free = np.linalg.qr(vectors.T @ line[list(used)], mode="complete")[0][:, 2:]
    raw = np.hstack([line, radial @ vectors @ free])
    penalty = np.zeros((size, size))
    penalty[2:, 2:] = free.T @ (values[:, None] * free)
    to_raw = np.linalg.inv(np.linalg.qr(raw[list(used)], mode="r"))
    checked = np.linspace(points[-rising], 1, _SLOPE_CHECKS if rising > 1 else 0)
    offsets = np.subtract.outer(checked, knots)
    bends = 3 * offsets * np.abs(offsets) @ (vectors @ free)
    slopes = np.column_stack([np.zeros_like(checked), np.ones_like(checked), bends])
    return _Spline(raw @ to_raw, slopes @ to_raw, to_raw.T @ penalty @ to_raw)


def _fit(
    spline: _Spline, used: Mask, values: Floats, weights: Floats, log_penalties: Floats
) -> tuple[Floats, Floats]:
    """One curve a row. In the Demmler-Reinsch basis each penalty only shrinks coordinates."""
    weights = weights / weights.mean(axis=1, keepdims=True)
    design = spline.basis[used]
    whiten = np.linalg.inv(np.linalg.cholesky((design.T * weights[:, None, :]) @ design))
    roughness, rotation = np.linalg.eigh(whiten @ spline.penalty @ whiten.transpose(0, 2, 1))
    roughness[:, :2] = 0.0
    modes = whiten.transpose(0, 2, 1) @ rotation
    coordinates = np.einsum("cb,cbk->ck", (weights * values) @ design, modes)
    unpenalised = np.einsum("cbk,ck->cb", modes, coordinates) @ design.T
    residual_squares = np.sum(weights * (values - unpenalised) ** 2, axis=1)
    shrinkage, scores = _best_shrinkage(
        roughness, coordinates, residual_squares, len(design), log_penalties
    )
    coefficients = np.einsum("cbk,ck->cb", modes, shrinkage * coordinates)
    for row in np.flatnonzero(np.any(coefficients @ spline.slopes.T < 0, axis=1)):
        moves = modes[row] * np.sqrt(shrinkage[row])
        coefficients[row] = _nearest_rising(coefficients[row], moves, spline.slopes)
    return coefficients @ spline.basis.T, scores


def _best_shrinkage(
    roughness: Floats,
    coordinates: Floats,
    residual_squares: Floats,
    count: int,
    log_penalties: Floats,
) -> tuple[Floats, Floats]:
    """Minimises the GCV score on a grid of penalties, then on finer grids about the best."""
    grid = np.broadcast_to(log_penalties, (len(residual_squares), log_penalties.size))
    rows = np.arange(len(residual_squares))
    for _ in range(5):
        shrinkage = 1 / (1 + np.exp(grid)[:, :, None] * roughness[:, None, :])
        lost = ((1 - shrinkage) ** 2 @ coordinates[:, :, None] ** 2)[:, :, 0]
        scores = (residual_squares[:, None] + lost) / (count - shrinkage.sum(axis=2)) ** 2
        best = scores.argmin(axis=1)
        grid = grid[rows, best, None] + np.ptp(grid[0, :2]) * np.linspace(-1, 1, 9)
    return shrinkage[rows, best], scores[rows, best]


def _nearest_rising(coefficients: Floats, moves: Floats, slopes: Floats) -> Floats:
    """The least move that leaves no slope negative; each column of `moves` costs the same.

    This least-distance problem is a non-negative least squares one (Lawson and Hanson, 1974).
    """
    from scipy.optimize import nnls

    system = np.vstack([(slopes @ moves).T, -slopes @ coefficients])
    system /= np.linalg.norm(system, axis=0)
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=100 * len(slopes))[0] - target
    nearest: Floats = coefficients - moves @ residual[:-1] / residual[-1]
    return nearest


def interpolation_matrix(x: Floats, grid: Floats) -> Floats:
    """Takes values at `x` to their interpolating cubic spline on `grid`.

    At each end the third derivative is that of the cubic through the last four points (Forsythe,
    Malcolm and Moler, 1977).
    """
    count, gaps, values = x.size, np.diff(x), np.eye(x.size)
    first = np.diff(values, axis=0) / gaps[:, None]
    second = np.diff(first, axis=0) / (x[2:] - x[:-2])[:, None]
    third = np.diff(second, axis=0) / (x[3:] - x[:-3])[:, None]
    system = np.zeros((count, count))
    for i in range(1, count - 1):
        system[i, i - 1 : i + 2] = gaps[i - 1], 2 * (gaps[i - 1] + gaps[i]), gaps[i]
    system[0, :2] = np.array([-1, 1]) / gaps[0]
    system[-1, -2:] = np.array([-1, 1]) / gaps[-1]
    curvature = np.linalg.solve(
        system, 6 * np.vstack([third[0], np.diff(first, axis=0), third[-1]])
    )
    piece = np.clip(np.searchsorted(x, grid) - 1, 0, count - 2)
    after = ((grid - x[piece]) / gaps[piece])[:, None]
    before = 1 - after
    bend = (before**3 - before) * curvature[piece] + (after**3 - after) * curvature[piece + 1]
    line = before * values[piece] + after * values[piece + 1]
    return np.asarray(line + bend * gaps[piece, None] ** 2 / 6)


def integrated_squares(curves: Floats) -> Floats:
    """The integral of each column's square, as a natural cubic spline through points a unit apart.

    This is how R's demography integrates errors. It is NaN where a point is.
    """
    return np.asarray(np.sum(curves * (_products(len(curves)) @ curves), axis=0))


@lru_cache(maxsize=8)
def _products(count: int) -> Floats:
    """The integral of the product of the splines through any two unit vectors."""
    from scipy.interpolate import CubicSpline

    grid = np.linspace(0, count - 1, _INTEGRATION_POINTS)
    splines = CubicSpline(np.arange(count), np.eye(count), bc_type="natural")(grid)
    return np.asarray(splines.T @ splines * (count - 1) / grid.size)

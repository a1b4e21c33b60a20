"""Principal components of a set of curves, one curve a column."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.timeseries.splines import interpolation_matrix

_OUTLIER_LAMBDA = 3.0


def leading_direction(matrix: Floats) -> Floats:
    """The first left singular vector.

    Power iteration finds it in a few steps when one component dominates, as it does in mortality;
    otherwise the full decomposition does.
    """
    direction: Floats = matrix[:, -1] - matrix[:, 0]
    for _ in range(40):
        moved = matrix.dot(direction.dot(matrix))
        strength = math.sqrt(moved.dot(moved))
        if strength == 0:
            break
        moved /= strength
        change: Floats = moved - direction
        if change.dot(change) < 1e-28:
            if strength > np.vdot(matrix, matrix) / 2:  # no other component can be larger
                return np.asarray(moved)
            break
        direction = moved
    return np.asarray(np.linalg.svd(matrix, full_matrices=False)[0][:, 0])


@dataclass(frozen=True)
class Components:
    """curves = centre + basis @ scores.T, nearly. `weights` say how much each curve counted."""

    centre: Floats
    basis: Floats
    scores: Floats
    weights: Floats


def classical(curves: Floats, order: int, evenly_spaced: bool = True) -> Components:
    """Functional principal components about the mean curve."""
    weights = np.ones(curves.shape[1])
    return _functional(curves, curves.mean(axis=1), weights, order, evenly_spaced)


def robust(curves: Floats, order: int, evenly_spaced: bool = True) -> Components:
    """The two-step method of Hyndman and Ullah (2007).

    Projection pursuit about the L1-median gives a first fit. Curves whose integrated squared
    error exceeds s + 3 sqrt(s), where s is the median error, get no weight in the second.
    """
    centre, _, errors = _pursue(curves, order)
    typical = np.median(errors)
    weights = (errors <= typical + _OUTLIER_LAMBDA * np.sqrt(typical)).astype(float)
    return _functional(curves, centre, weights, order, evenly_spaced)


def pursuit(curves: Floats, order: int, evenly_spaced: bool = True) -> Components:
    """The first step of `robust` alone, which sets no curve aside."""
    centre, directions, _ = _pursue(curves, order)
    return _along(directions, curves, centre, np.ones(curves.shape[1]), evenly_spaced)


def weighted(curves: Floats, order: int, decay: float) -> Components:
    """Hyndman and Shang (2009): weights fall geometrically from the last curve backwards."""
    weights = (1 - decay) ** np.arange(curves.shape[1])[::-1]
    centre = curves @ weights / weights.sum()
    centred = curves - centre[:, None]
    basis = np.linalg.svd(centred * weights, full_matrices=False)[0][:, :order]
    return _with_zero_mean_scores(centre, basis, centred.T @ basis, weights)


class _Grid(NamedTuple):
    """Curves are treated as cubic splines, integrated on a fine grid."""

    spline: Floats  # points to grid
    linear: Floats  # points to grid, by straight lines
    back: Floats  # grid to points
    metric: Floats  # |metric @ curve|^2 is the integral of the curve's square
    spacing: float


@lru_cache(maxsize=8)
def _grid(size: int) -> _Grid:
    points = np.arange(float(size))
    grid = np.linspace(0, size - 1, max(500, 2 * size))
    spline = interpolation_matrix(points, grid)
    linear = np.maximum(0, 1 - np.abs(np.subtract.outer(grid, points)))
    back = np.maximum(0, 1 - np.abs(np.subtract.outer(points, grid)) / grid[1])
    return _Grid(spline, linear, back, np.linalg.qr(spline, mode="r") * np.sqrt(grid[1]), grid[1])


def _functional(
    curves: Floats, centre: Floats, weights: Floats, order: int, evenly_spaced: bool
) -> Components:
    kept = _grid(len(curves)).metric @ (curves - centre[:, None])[:, weights > 0]
    directions = np.linalg.eigh(kept @ kept.T)[1][:, ::-1][:, :order]
    return _along(directions, curves, centre, weights, evenly_spaced)


def _along(
    directions: Floats, curves: Floats, centre: Floats, weights: Floats, evenly_spaced: bool
) -> Components:
    """`directions` are orthonormal in the grid's metric."""
    grid = _grid(len(curves))
    centred = curves - centre[:, None]
    basis = grid.back @ (grid.spline @ np.linalg.solve(grid.metric, directions))
    basis = basis / np.maximum(np.linalg.norm(basis, axis=0), 1e-300)
    if evenly_spaced:
        scores = centred.T @ (grid.spline.T @ (grid.linear @ basis)) * grid.spacing
    else:  # a few wide groups make the integral too coarse
        scores = np.linalg.lstsq(basis, centred, rcond=None)[0].T
    return _with_zero_mean_scores(grid.back @ (grid.spline @ centre), basis, scores, weights)


def _with_zero_mean_scores(
    centre: Floats, basis: Floats, scores: Floats, weights: Floats
) -> Components:
    signs = np.where(basis.sum(axis=0) < 0, -1.0, 1.0)
    means = scores.mean(axis=0)
    return Components(centre + basis @ means, basis * signs, (scores - means) * signs, weights)


def _l1_median_shares(points: Floats) -> Floats:
    """The L1-median as a weighted mean of the columns, by Weiszfeld's iteration."""
    shares = np.full(points.shape[1], 1 / points.shape[1])
    for _ in range(200):
        distances = np.linalg.norm(points - (points @ shares)[:, None], axis=0)
        nearness = 1 / np.maximum(distances, 1e-12)
        shares, previous = nearness / nearness.sum(), shares
        if np.abs(shares - previous).max() < 1e-10:
            break
    return shares


def _pursue(curves: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """The L1-median, `order` robust directions (Hubert et al., 2002) and each curve's error.

    Each direction is the one through a curve along which the curves are most spread.
    """
    whitened = _grid(len(curves)).metric @ curves
    shares = _l1_median_shares(whitened)
    points, found = whitened - (whitened @ shares)[:, None], []
    for _ in range(order):
        directions = points / np.maximum(np.linalg.norm(points, axis=0), 1e-9)
        found.append(best := directions[:, _most_spread(directions.T @ points)])
        points = points - np.outer(best, best @ points)
    return curves @ shares, np.column_stack(found), np.sum(points**2, axis=0)


def _most_spread(projections: Floats) -> int:
    """The row with the largest first quartile of pairwise distances."""
    size = projections.shape[1]
    ordered = np.sort(projections, axis=1)
    # It lies between two of the distances, which are taken in their ranks from 0.
    rank, fraction = divmod((size * (size - 1) // 2 - 1) / 4, 1)
    below = int(rank)
    lower, upper = np.triu_indices(size, 1)
    best, spread = 0, -1.0
    for row in np.argsort(ordered[:, size // 4] - ordered[:, -1 - size // 4]):
        values = ordered[row]
        # Counting the pairs within the best spread so far rules out most rows cheaply.
        near = np.searchsorted(values, values + spread, "right").sum() - size * (size + 1) // 2
        if near <= below + 1:
            distances = np.partition(values[upper] - values[lower], [below, below + 1])
            quartile = distances[below] + fraction * (distances[below + 1] - distances[below])
            if quartile > spread:
                best, spread = int(row), quartile
    return best

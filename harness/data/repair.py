"""Filling the cells that have no log rate."""

import numpy as np

from harness.arrays import Floats, Ints


def fill_gaps(log_rates: Floats, ages: Ints) -> Floats:
    """Interpolate each age linearly along time; gaps at either end take the nearest value.

    An age with no value in any year is then interpolated from its neighbours in the same way.
    """
    filled = log_rates.copy()
    _interpolate_rows(filled, np.arange(filled.shape[1]))
    _interpolate_rows(filled.T, ages)
    return filled


def _interpolate_rows(grid: Floats, positions: Ints) -> None:
    gaps = np.isnan(grid)
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        gap = gaps[row]
        grid[row, gap] = np.interp(positions[gap], positions[~gap], grid[row, ~gap])

"""The noise that chance alone puts into an observed log rate."""

from functools import lru_cache

import numpy as np

from harness.arrays import Floats

_TABULATED_FROM, _TABULATED_UP_TO = 1e-3, 200.0


def log_count_moments(expected: Floats) -> tuple[Floats, Floats]:
    """Bias and variance of log(deaths / expected) for Poisson deaths, given at least one.

    They approach -1 / (2 expected) and 1 / expected, which are far off below ten deaths.
    """
    variance = 1 / np.maximum(expected, _TABULATED_UP_TO)
    bias, small = -variance / 2, expected < _TABULATED_UP_TO
    grid, table = _table()
    places = (np.log(np.maximum(expected[small], _TABULATED_FROM)) - grid[0]) / (grid[1] - grid[0])
    below = np.minimum(places.astype(int), grid.size - 2)  # the grid is even, so needs no search
    for moment, tabulated in zip((bias, variance), table):
        moment[small] = tabulated[below] + (places - below) * np.diff(tabulated)[below]
    return bias, variance


def observation_error(risk: Floats, exposures: Floats) -> tuple[Floats, Floats]:
    """How far an observed log rate sits from the true one, and its variance.

    The shift is tapered off among the very old, where a death among a handful of people would
    otherwise call for rates above one.
    """
    bias, variance = log_count_moments(exposures * np.exp(np.minimum(risk, 5)))
    shift = bias * exposures / (exposures + 20)
    return shift, variance + (bias - shift) ** 2


@lru_cache
def _table() -> tuple[Floats, tuple[Floats, Floats]]:
    grid = np.linspace(np.log(_TABULATED_FROM), np.log(_TABULATED_UP_TO), 400)
    log_counts = np.log(np.arange(1, 400))
    chances = np.exp(np.outer(grid, np.exp(log_counts)) - np.cumsum(log_counts))
    chances /= chances.sum(axis=1, keepdims=True)
    mean = chances @ log_counts
    return grid, (mean - grid, chances @ log_counts**2 - mean**2)

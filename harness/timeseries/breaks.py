"""Where a series' linear trend breaks, by the method of Bai and Perron (2003)."""

import numpy as np

from harness.arrays import Floats

# The default in the manual of R's strucchange, as a percentage of the series.
_SHORTEST_SEGMENT = 15
# A segment has an intercept, a slope, and its break or the variance.
_PARAMETERS = 3


def trend_breaks(series: Floats) -> list[int]:
    """The first position of each segment but the first. BIC chooses how many there are."""
    size = series.size
    shortest = max(_SHORTEST_SEGMENT * size // 100, _PARAMETERS)
    if size < 2 * shortest:
        return []
    costs = _segment_squares(series, shortest)
    # The least squared error of the values before each position, and the breaks that give it.
    squares = costs[0]
    breaks: list[list[int]] = [[] for _ in squares]
    candidates = [(squares[-1], breaks[-1])]
    for _ in range(max(-(-size // shortest) - 2, 1)):
        totals = squares[:, None] + costs
        squares = totals.min(axis=0)
        breaks = [[*breaks[last], last] for last in totals.argmin(axis=0).tolist()]
        candidates.append((squares[-1], breaks[-1]))
    rounding = 1e-12 * float(np.sum((series - series.mean()) ** 2)) + 1e-300

    def bic(candidate: tuple[float, list[int]]) -> float:
        error, found = candidate
        return float(size * np.log(max(error, rounding)) + _PARAMETERS * len(found) * np.log(size))

    return min(candidates, key=bic)[1]


def _segment_squares(series: Floats, shortest: int) -> Floats:
    """The squared error of a line through `series[row:column]`; infinite if that is too short."""
    time, values = np.arange(series.size), series - series.mean()

    def sums(terms: Floats) -> Floats:
        running = np.append(0, np.cumsum(terms))
        return np.asarray(running - running[:, None])

    lengths = sums(np.ones(series.size))
    count = np.maximum(lengths, shortest)
    total = sums(values)
    covariation = sums(time * values) - sums(time * 1.0) * total / count
    explained = covariation**2 / ((count**3 - count) / 12)
    return np.where(lengths < shortest, np.inf, sums(values**2) - total**2 / count - explained)

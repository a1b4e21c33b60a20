"""The random walk with drift, for one series or for one a row."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints


class RandomWalk(NamedTuple):
    """Arrays keep the series' last axis, which has length one in `last` and `drift`.

    Attributes:
        last: The last known value.
        drift: The mean change in a step.
        innovations: What the drift leaves of each change, scaled to one step.
        span: The steps from the first known value to the last.
        lag: The steps from there to the end of the series.
    """

    last: Floats
    drift: Floats
    innovations: Floats
    span: int
    lag: int
    with_drift: bool

    @property
    def variance(self) -> Floats:
        """Of one step."""
        squares: Floats = (self.innovations**2).sum(axis=-1, keepdims=True)
        return squares / self._degrees_of_freedom

    @property
    def covariance(self) -> Floats:
        """Of one step, between the rows."""
        return np.asarray(self.innovations @ self.innovations.T / self._degrees_of_freedom)

    @property
    def _degrees_of_freedom(self) -> int:
        return max(int(self.innovations.shape[-1]) - self.with_drift, 1)

    def steps(self, horizon: int) -> Ints:
        """From the last known value to each that is forecast."""
        return np.arange(self.lag + 1, self.lag + horizon + 1)

    def forecast(self, horizon: int) -> tuple[Floats, Floats]:
        """Means and variances; the latter include the error of the drift."""
        steps = self.steps(horizon)
        growth = steps + self.with_drift * steps**2 / self.span
        return self.last + self.drift * steps, self.variance * growth


def random_walk(series: Floats, with_drift: bool = True) -> RandomWalk:
    """Fit along the last axis. NaN marks a gap, which all rows must share."""
    first_row = series if series.ndim == 1 else series[0]
    known = np.flatnonzero(~np.isnan(first_row))
    has_gaps = known.size < first_row.size
    values = series[..., known] if has_gaps else series
    span, lag = int(known[-1] - known[0]), int(first_row.size - 1 - known[-1])
    drift = (values[..., -1:] - values[..., :1]) * (with_drift / span)
    changes = values[..., 1:] - values[..., :-1]
    if has_gaps:
        gaps = np.diff(known)
        innovations = (changes - drift * gaps) / np.sqrt(gaps)
    else:
        innovations = changes - drift
    return RandomWalk(values[..., -1:], drift, innovations, span, lag, with_drift)

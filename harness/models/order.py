"""How many components forecast best, as in Hyndman and Ullah (2007) and R's `isfe`."""

from collections.abc import Callable

import numpy as np

from harness.arrays import Floats
from harness.models.curves import Curves
from harness.timeseries.splines import integrated_squares

MOST_COMPONENTS = 6
# The shortest fit is the paper's, where the years allow. The latest origins are the most telling.
_SHORTEST_FIT, _HORIZON, _MOST_ORIGINS = 20, 10, 50


def errors_by_order(smoothed: Floats, fit: Callable[[Floats], Curves], fewest_years: int) -> Floats:
    """For one component, two, and so on to as many as `fit` gives from `fewest_years` with data."""
    known = np.flatnonzero(~np.isnan(smoothed[0]))
    shortest = known[max(fewest_years, min(_SHORTEST_FIT, known.size // 2)) - 1] + 1
    horizon = min(_HORIZON, (smoothed.shape[1] - shortest + 1) // 2)
    lengths = range(shortest, smoothed.shape[1] - horizon + 1)[-_MOST_ORIGINS:]
    return np.asarray(forecast_errors(smoothed, fit, lengths, horizon).mean(axis=1))


def forecast_errors(
    smoothed: Floats, fit: Callable[[Floats], Curves], lengths: range, horizon: int
) -> Floats:
    """The mean integrated squared error, as orders x horizons, of fits to the first years."""
    errors = []
    for length in lengths:
        fitted = fit(smoothed[:, :length])
        gaps = fitted.centre[:, None] - smoothed[:, length : length + horizon]
        by_order = []
        for component, model in zip(fitted.components.T, fitted.models):
            gaps = gaps + np.outer(component, model.forecast(horizon)[0])
            by_order.append(integrated_squares(gaps))
        errors.append(by_order)
    return np.asarray(np.nan_to_num(errors).mean(axis=0))

"""The random walk's estimates, against values worked by hand."""

import numpy as np
from numpy.testing import assert_allclose

from harness.timeseries.random_walk import random_walk


def test_the_variance_of_a_forecast_includes_the_error_of_the_drift():
    means, variances = random_walk(np.array([0.0, 1, 4])).forecast(2)
    assert_allclose(means, [6, 8])
    assert_allclose(variances, [2 * (1 + 1 / 2), 2 * (2 + 4 / 2)])


def test_gaps_count_as_time_that_passed():
    walk = random_walk(np.array([[np.nan, 0, 4, np.nan, 6, np.nan]]))
    assert_allclose([walk.drift.item(), walk.variance.item()], [2, 4 + 4 / 2])
    assert_allclose(walk.forecast(1)[0], [[10]])

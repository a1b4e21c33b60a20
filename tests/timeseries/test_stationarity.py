import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import kpss

from harness.timeseries import stationarity


@pytest.mark.filterwarnings("ignore")
def test_the_plain_statistic_is_that_of_statsmodels():
    series = np.random.default_rng(0).normal(size=100).cumsum()
    assert stationarity.kpss_level(series) == pytest.approx(kpss(series, "c", nlags=2)[0])


@pytest.mark.parametrize("ar", [[0.5], [-0.4], [0.5, 0.2]])
def test_the_bias_term_matches_the_exact_expectation(ar):
    size = 600
    psi = lfilter([1], [1, *(-np.array(ar))], np.eye(1, 2 * size)[0])
    autocovariance = np.array([psi[k:] @ psi[: psi.size - k] for k in range(size)])
    covariance = autocovariance[np.abs(np.subtract.outer(np.arange(size), np.arange(size)))]
    sums = np.cumsum(stationarity.detrend(np.eye(size))[0], axis=0)
    exact = np.trace(sums @ covariance @ sums.T) / size**2 - 1 / 15 / (1 - sum(ar)) ** 2
    assert stationarity.numerator_bias(np.array(ar), 1, size) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("root, low, high", [(0.0, 0.02, 0.09), (0.5, 0.02, 0.09), (1.0, 0.6, 1.0)])
def test_size_and_power(root, low, high):
    series = lfilter([1], [1, -root], np.random.default_rng(1).normal(size=(400, 200)))
    assert low < np.mean([stationarity.rejects_stationarity(row) for row in series]) < high

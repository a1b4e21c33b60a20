import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

import harness
from harness import InputError
from harness.timeseries import arima, ets
from harness.timeseries.arima import Order
from harness.timeseries.arima_search import exhaustive, stepwise


def simulate(ar, ma, size, seed):
    shocks = np.random.default_rng(seed).normal(size=size + 100)
    return lfilter([1, *ma], [1, *(-np.array(ar))], shocks)[100:]


def joint_normal(model, size):
    """Mean and covariance of all values after the first d, given those, as dense matrices."""
    d, series = model.order.d, model.sample.series
    psi = lfilter([1, *model.ma], [1, *(-model.ar)], np.eye(1, 20000)[0])
    covariance = model.variance * toeplitz([psi[k:] @ psi[: psi.size - k] for k in range(size - d)])
    summing = np.linalg.matrix_power(np.tril(np.ones((size - d, size - d))), d)
    start = np.polyval(np.polyfit(range(d), series[:d], d - 1), np.arange(d, size)) if d else 0
    return start + summing.sum(axis=1) * model.mean, summing @ covariance @ summing.T


@pytest.mark.parametrize("gaps", [[], [7, 8, 20], [59]])
@pytest.mark.parametrize(
    "order",
    [
        (0, 1, 0, True),
        (1, 0, 1, True),
        (2, 1, 2, True),
        (1, 2, 0, True),
        (4, 1, 0, False),
        (1, 0, 3, False),
    ],
)
def test_likelihood_and_forecasts_are_those_of_the_joint_normal(order, gaps):
    order = Order(*order)
    series = simulate([0.5], [0.3], 60, seed=1) + 0.2
    for _ in range(order.d):
        series = series.cumsum()
    series[gaps] = np.nan
    model = arima.fit(series, order)
    mean, covariance = joint_normal(model, 65)
    values = np.append(series, [np.nan] * 5)[order.d :]
    known = ~np.isnan(values)
    among_known = covariance[np.ix_(known, known)]
    density = multivariate_normal(mean[known], among_known, allow_singular=True).logpdf(
        values[known]
    )
    assert model.log_likelihood == pytest.approx(density, abs=1e-5)
    weights = np.linalg.solve(among_known, covariance[known, -5:]).T
    forecast, variance = model.forecast(5)
    assert_allclose(forecast, mean[-5:] + weights @ (values - mean)[known], atol=1e-5)
    conditional = np.diag(covariance[-5:, -5:] - weights @ covariance[known, -5:])
    assert_allclose(
        variance, conditional * known.sum() / (known.sum() - model.estimated), rtol=1e-5
    )


def test_a_random_walk_with_drift_has_its_closed_form():
    series = np.random.default_rng(2).normal(-0.5, 1, 40).cumsum()
    steps, changes = np.arange(1, 4), np.diff(series)
    mean, variance = arima.fit(series, Order(0, 1, 0, True)).forecast(3, uncertain_mean=True)
    assert_allclose(mean, series[-1] + steps * changes.mean())
    assert_allclose(variance, changes.var(ddof=1) * (steps + steps**2 / 39))


def test_standard_errors_approach_the_asymptotic_ones():
    model = arima.fit(simulate([0.6], [], 3000, seed=3), Order(1, 0, 0, True))
    expected = np.array([np.sqrt(1 - 0.6**2), 1 / (1 - 0.6), np.sqrt(2)]) / np.sqrt(3000)
    assert_allclose(np.sqrt(np.diag(arima.estimate_covariance(model))), expected, rtol=0.07)


@pytest.mark.parametrize("ar, ma", [([], []), ([0.7], []), ([], [-0.6]), ([0.5, -0.5], [])])
def test_bic_finds_the_true_order(ar, ma):
    found = [exhaustive((simulate(ar, ma, 400, seed) + 1).cumsum(), 1).order for seed in range(10)]
    assert found.count(Order(len(ar), 1, len(ma), True)) >= 8


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_stepwise_search_finds_the_differences(d):
    series = simulate([], [], 200, seed=4)
    for _ in range(d):
        series = series.cumsum()
    assert stepwise(series).order.d == d


def test_an_exact_line_and_leading_gaps_are_handled():
    series = np.array([np.nan, np.nan, *np.arange(10.0)])
    assert_allclose(exhaustive(series, 1).forecast(2)[0], [10, 11])


def test_too_few_values_are_named():
    with pytest.raises(InputError, match="needs 9 values"):
        arima.fit(np.arange(6.0), Order(2, 1, 2, True))


def test_exponential_smoothing_recovers_its_own_process():
    # ETS(A,N,N) with alpha 0.4 is an ARIMA(0,1,1) with an MA term of -0.6.
    model = ets.fit(simulate([], [-0.6], 3000, seed=5).cumsum())
    assert model.order == "ETS(A,N,N)" and model.alpha == pytest.approx(0.4, abs=0.04)
    assert_allclose(model.forecast(3)[1], 1 + 0.16 * np.arange(3), rtol=0.08)


def test_exponential_smoothing_continues_a_trend_over_gaps():
    series = 0.5 * np.arange(50) + np.random.default_rng(6).normal(0, 0.01, 50)
    series[[10, 48, 49]] = np.nan
    assert_allclose(ets.fit(series).forecast(2)[0], [25, 25.5], atol=0.03)


def test_an_optimum_on_the_unit_circle_does_not_hide_a_higher_one_inside():
    """R's auto.arima picks this model too. From white noise the search ends at a unit MA root."""
    men = harness.load("finland", "male").select((1967, None), (0, 100)).log_rates[::3]
    picks = [exhaustive(series - series[0], 1) for series in men]
    [rescued] = [each for each in picks if abs(each.criterion("bic") + 36.8) < 0.01]
    assert rescued.order == (0, 1, 1, True) and rescued.ma == pytest.approx(-0.837, abs=1e-3)

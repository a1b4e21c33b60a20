"""The settings that follow the papers' software, and the choice of Hyndman-Ullah's order."""

import itertools

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose

import harness
from harness.timeseries import arima, ets, holt, splines
from harness.timeseries.breaks import trend_breaks


def test_breaks_are_found_where_they_were_put_and_nowhere_else():
    noise, time = np.random.default_rng(0).normal(0, 0.1, 100), np.arange(100)
    assert trend_breaks(time / 3 + noise) == trend_breaks(time / 3) == []
    assert trend_breaks(time / 3 + 2 * (time >= 30) - (time >= 70) * time / 9 + noise) == [30, 70]


@pytest.mark.parametrize(
    "country, sex, years, first",  # as chosen by demography's bms(breakmethod = "bai")
    [("france", "male", (1816, 1980), 1946), ("usa", "female", (1950, 2009), 1990)],
)
def test_bms_starts_after_the_break_that_r_finds(country, sex, years, first):
    surface = harness.load(country, sex).select(years, (0, 89))
    assert harness.BMS(breaks="bai").fit(surface).surface.years[0] == first


@pytest.mark.parametrize("count", [3, 6, 21])
def test_without_a_break_that_leaves_enough_years_bms_takes_all(count):
    surface = harness.load("uk", "male").select((1960, 1959 + count), (0, 89))
    assert harness.BMS(min_period=21, breaks="bai").fit(surface).surface.years.size == count


def test_holts_arima_form_forecasts_as_its_recursion_does():
    """After so many years, where the recursion started no longer matters."""
    series = np.random.default_rng(0).normal(-0.2, 1, 400).cumsum()
    recursion = ets.run(series, ets.DAMPED, 0.3, 0.3 * 0.2, 0.95, 0, 0).forecast(10)[0]
    # The recursion damps the slope before it adds it, so its beta is the form's over phi.
    form = holt.with_parameters(arima.Sample(series, 1), np.array([0.3, 0.2 * 0.95, 0.95]))
    assert_allclose(form.forecast(10)[0], recursion, atol=1e-8)


def test_holts_fit_beats_every_corner_of_its_bounds():
    series = np.random.default_rng(1).normal(-0.2, 1, 40).cumsum()
    best, sample = holt.fit(series).log_likelihood, arima.Sample(series, 1)
    for corner in itertools.product((0.01, 0.3), (0.01, 0.2), (0.9, 0.99)):
        assert holt.with_parameters(sample, np.array(corner)).log_likelihood <= best + 1e-9


def test_the_integral_of_a_squared_line():
    assert_allclose(splines.integrated_squares(np.arange(11.0)[:, None]), 1000 / 3, rtol=1e-3)


def test_the_chosen_order_takes_in_every_component_that_can_be_forecast():
    """A line and a parabola, each with an age pattern of its own."""
    random, time = np.random.default_rng(0), np.arange(45)
    scores = np.array([time / 10, (time / 15 - 1) ** 2])
    patterns = np.linalg.qr(random.normal(size=(12, 2)))[0]
    surface = support.from_logs(patterns @ scores + random.normal(-4, 0.01, (12, 45)))
    surface = harness.Surface(surface.ages, surface.years, surface.rates, np.full((12, 45), 1e7))
    fit = harness.HU("classical", "auto", smooth=False).fit(surface.skip(int(surface.years[30])))
    assert fit.scores.shape[1] >= 2 and "chosen by forecast error" in fit.summary()


def test_choosing_the_order_needs_years_to_test_on():
    surface = support.population(years=range(2000, 2010))
    assert harness.HU(order="auto").fit(surface).forecast(2).log_rates.shape[1] == 2
    with pytest.raises(harness.InputError, match="needs 10 years"):
        harness.HU(order="auto").fit(surface.select((2001, None)))

import numpy as np
import pandas as pd
import pytest
import support
from numpy.testing import assert_allclose
from scipy.stats import poisson

import harness
from harness.data.counts import with_implied_exposures
from harness.data.noise import log_count_moments
from harness.life import lifetable


def test_repair_uses_only_the_years_selected():
    surface = harness.Surface([0], range(2000, 2005), [[0.1, 0, 0.4, np.nan, 0.9]])
    assert_allclose(np.exp(surface.log_rates), [[0.1, 0.2, 0.4, 0.6, 0.9]])
    window = surface.select(years=(2000, 2003))
    assert_allclose(np.exp(window.log_rates), [[0.1, 0.2, 0.4, 0.4]])
    assert window.rates.base is None and window.unusable_cells == 2


def test_an_age_without_any_death_is_filled_from_its_neighbours():
    surface = harness.Surface([0, 1, 2], [2000, 2001], [[0.1, 0.1], [0, 0], [0.4, 0.4]])
    assert_allclose(np.exp(surface.log_rates[1]), 0.2)


def test_pooling_sums_deaths_and_exposures():
    rates, exposures = [[0.1], [0.1], [0.5], [np.nan]], [[9], [30], [10], [0]]
    surface = harness.Surface([0, 1, 2, 3], [2000], rates, exposures, open_ended=True)
    pooled = surface.pool(1)
    assert pooled.rates[1, 0] == pytest.approx(8 / 40) and pooled.open_ended
    assert pooled.checksum != surface.checksum == surface.select(ages=(0, 1)).checksum


@pytest.mark.parametrize(
    "ages, years, rates",
    [
        ([0], [1, 2], [[1]]),
        ([0], [1], [[-1]]),
        ([1, 0], [1], [[1], [1]]),
        ([0], [1, 2, 4], [[1, 1, 1]]),
    ],
)
def test_a_malformed_surface_is_refused(ages, years, rates):
    with pytest.raises(harness.InputError):
        harness.Surface(ages, years, rates)


@pytest.mark.parametrize("ages", [np.arange(20, 111), np.arange(20, 101, 5)])
def test_a_constant_hazard_gives_one_over_the_rate(ages):
    assert_allclose(lifetable.life_table(np.full(ages.size, 0.04), ages, "total")["ex"], 25)


def test_an_abridged_table_agrees_with_the_single_ages_it_was_made_from():
    single = harness.load("france", "female").select(years=(1900, 2006), ages=(0, 100))
    table = lifetable.life_table(single.rates, single.ages, "female")
    starts = np.array([0, 1, *range(5, 101, 5)])
    rates = np.add.reduceat(table["dx"], starts) / np.add.reduceat(table["Lx"], starts)
    assert_allclose(lifetable.life_expectancy(rates, starts, "female"), table["ex"][0], atol=0.08)


@pytest.mark.parametrize("ages", [np.arange(0, 101), np.array([0, 1, *range(5, 96, 5)])])
def test_probabilities_convert_back_to_their_rates(ages):
    rates = np.exp(support.log_risk(ages, np.arange(3)))
    probabilities = lifetable.life_table(rates, ages, "male")["qx"]
    back = lifetable.rates_from_probabilities(probabilities, ages, "male")
    # The open age has no rate to give, which touches the slope in the groups next to it.
    assert_allclose(back[:-3], rates[:-3], rtol=1e-4)


def test_life_expectancy_is_within_a_week_of_the_hmds(real_data):
    path = real_data / "samples" / "USA_bltper_1x1.txt"
    theirs = pd.read_csv(path, skiprows=2, sep=r"\s+").query("Age == '0'")["ex"]
    assert_allclose(harness.load(path).life_expectancy()["life_expectancy"], theirs, atol=0.02)


def test_working_ages_alone_give_no_life_table():
    with pytest.raises(harness.InputError, match="include older ages"):
        support.population(ages=range(30, 60)).life_expectancy()


@pytest.mark.parametrize("expected", [0.1, 2.0, 30.0, 900.0])
def test_log_count_moments_match_the_poisson_distribution(expected):
    deaths = np.arange(1, 2000)
    chances = poisson.pmf(deaths, expected) / poisson.sf(0, expected)
    logs = np.log(deaths / expected)
    exact = chances @ logs, chances @ logs**2 - (chances @ logs) ** 2
    bias, variance = np.ravel(log_count_moments(np.array([expected])))
    assert bias == pytest.approx(exact[0], abs=1e-4) and variance == pytest.approx(exact[1], 5e-3)


def test_exposures_are_implied_by_the_noise_in_the_rates():
    whole = support.population()
    implied = with_implied_exposures(harness.Surface(whole.ages, whole.years, whole.rates))
    assert np.median(implied.exposures / whole.exposures) == pytest.approx(1, abs=0.15)

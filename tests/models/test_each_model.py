"""What is particular to each model."""

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose

import harness
from harness.models.base import label


def test_lee_carter_recovers_an_exact_surface():
    a, b, k = np.array([-5, -4, -2.0]), np.array([0.5, 0.3, 0.2]), np.array([3, 2, -1, -4.0])
    fit = harness.LeeCarter().fit(support.from_logs(a[:, None] + np.outer(b, k)))
    for ours, truth in ((fit.a, a), (fit.b, b), (fit.k, k)):
        assert_allclose(ours, truth, atol=1e-12)
    assert_allclose(fit.forecast(3).log_rates[:, -1], a + b * (-4 - 7))


def test_each_adjustment_meets_its_own_condition():
    france = harness.load("france").select((1930, 2000), (0, 100))

    def fitted(adjust):
        fit = harness.LeeCarter(adjust).fit(france)
        return fit.b, harness.Surface(
            france.ages,
            france.years,
            np.exp(fit.a[:, None] + np.outer(fit.b, fit.k)),
            france.exposures,
        )

    assert_allclose(fitted("deaths")[1].deaths.sum(axis=0), france.deaths.sum(axis=0))
    b, poisson = fitted("poisson")
    assert_allclose(b @ poisson.deaths, b @ france.deaths)
    expectancies = [
        each.life_expectancy(infant="coale-demeny", close="constant")
        for each in (fitted("e0")[1], france)
    ]
    assert_allclose(*expectancies)


def test_bms_starts_where_the_index_turns_straight():
    ages, years, _, exposures = support.counts(ages=range(50, 90), years=range(1950, 2010))
    risk = support.log_risk(ages, np.maximum(years, 1980), decline=0.03)
    deaths = np.random.default_rng(0).poisson(exposures * np.exp(risk))
    assert (
        1979
        <= harness.BMS()
        .fit(harness.Surface(ages, years, deaths / exposures, exposures))
        .surface.years[0]
    )


def test_mtv_without_arma_terms_has_a_closed_form_even_with_more_ages_than_years():
    logs = -5 + np.random.default_rng(1).normal(-0.02, 0.05, (40, 12)).cumsum(axis=1)
    slopes, intercepts = np.polyfit(np.arange(12), logs.T, 1)
    all_stationary, all_walks = (
        harness.MTV(rank, max_order=0).fit(support.from_logs(logs)).forecast(3) for rank in (40, 0)
    )
    assert_allclose(all_stationary.log_rates, intercepts[:, None] + np.outer(slopes, [12, 13, 14]))
    assert_allclose(all_walks.log_rates, logs[:, -1:] + np.outer(slopes, [1, 2, 3]))


def test_mtv_finds_one_common_trend():
    random = np.random.default_rng(2)
    worlds = (
        -5 + random.normal(0, 0.02, 600).cumsum() + random.normal(0, 0.02, (4, 600))
        for _ in range(20)
    )
    assert [harness.MTV(max_order=0).fit(support.from_logs(w)).rank for w in worlds].count(3) >= 15


def test_an_explosive_ssa_rank_is_an_error_not_a_number():
    france = harness.load("france").select((1900, 1999), (0, 100))
    with pytest.raises(harness.FitError, match="is unstable.*lower the rank"):
        harness.SSA(window=10, rank=9).fit(france).forecast(10)


def test_the_bootstrap_follows_its_seed():
    surface = support.population(ages=range(60, 70))
    first, again, other = (harness.SSA(seed=seed).fit(surface).forecast(3).sd for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_hu_finds_the_wars_and_rises_at_old_ages():
    fit = harness.HU().fit(harness.load("france").select((1900, 1999), (0, 100)))
    assert fit.outlying_years.tolist() == [1914, 1915, 1916, 1917, 1918, 1940, 1943, 1944, 1945]
    assert np.diff(fit.smoothed[65:], axis=0).min() > -1e-9
    assert len(fit.plot().axes) == 10


@pytest.mark.parametrize("decline", [0.0, 0.04])
def test_the_ensemble_learns_a_trend_far_from_the_typical_one(decline):
    surface = support.population(decline=decline)
    truth = support.log_risk(surface.ages, np.arange(50), decline)[:, -1]

    def error(without):
        forecast = harness.Ensemble(without=without).fit(surface).forecast(10, None)
        return np.abs(forecast.log_rates[20:90, -1] - truth[20:90]).mean()

    assert error("nothing") < 0.06 and error("nothing") < error("weights")


def test_the_ensemble_shrugs_off_a_shock_in_the_last_year():
    calm = harness.load("usa").select((1950, 1999), (30, 100))
    shocked = harness.Surface(
        calm.ages, calm.years, calm.rates * np.where(calm.years == 1999, 1.17, 1), calm.exposures
    )

    def moved(without):
        before, after = (
            harness.Ensemble(without=without).fit(s).forecast(10, None) for s in (calm, shocked)
        )
        return np.mean(after.log_rates - before.log_rates)

    assert moved("nothing") < 0.03 and moved("shock_guard") > 0.1


@pytest.mark.parametrize("name", ["iceland", "russia", "usa"])
def test_the_ensemble_stays_plausible_for_fifty_years(name):
    surface = harness.load(name, "male").select(ages=(0, 100))
    logs = harness.Ensemble().fit(surface).forecast(50, None).log_rates
    roughness = [np.abs(np.diff(each[25:96, -1], 2)).mean() for each in (logs, surface.log_rates)]
    assert roughness[0] < min(0.03, roughness[1])
    assert -3 < (logs[:, -1] - logs[:, 0]).min() and (logs[:, -1] - logs[:, 0]).max() < 0.5


def test_the_ensemble_gives_the_true_risk_of_a_tiny_population():
    surface = support.population(people=1500)
    truth = support.log_risk(surface.ages, np.arange(41))[5:30, -1]
    default = harness.Ensemble().fit(surface).forecast(1)
    risk = harness.Ensemble("underlying").fit(surface).forecast(1)
    with pytest.warns(harness.DataWarning, match="too few deaths"):
        observed = harness.Ensemble("observed").fit(surface).forecast(1)
    assert abs(np.mean(default.log_rates[5:30, 0] - truth)) < 0.25
    assert np.mean(observed.log_rates[5:30, 0] - truth) > 0.5 and "underlying" in observed.note
    assert np.array_equal(default.rates, risk.rates)
    (lower, upper), (observed_lower, observed_upper) = default.interval(), observed.interval()
    assert_allclose(upper, observed_upper)
    assert_allclose(lower[70:90], observed_lower[70:90])
    assert np.all((lower < default.rates) & (lower <= observed_lower * (1 + 1e-12)))


def test_the_ensemble_forecasts_the_deaths_that_icelandic_children_had():
    children = slice(1, 16)
    iceland = harness.load("iceland", "female").select(ages=(0, 100))
    later = iceland.select(years=(2000, 2019))

    def over_actual(target):
        fit = harness.Ensemble(target).fit(iceland.select(years=(1950, 1999)))
        expected = fit.forecast(20, None).rates * later.exposures
        return expected[children].sum() / later.deaths[children].sum()

    assert 0.7 < over_actual("risk") < 1.4 and over_actual("observed") > 2


def test_cohort_life_expectancy_follows_the_diagonal():
    history = harness.Surface([98, 99, 100], [1999, 2000], np.full((3, 2), 0.4), open_ended=True)
    rates = np.array([[0.4, 9, 9], [9, 0.4, 9], [9, 9, 0.4]])
    forecast = harness.Forecast(history, np.log(rates))
    assert_allclose(forecast.life_expectancy(kind="cohort")["life_expectancy"], [2.5])
    with pytest.raises(harness.InputError, match="horizon of at least 3"):
        harness.Forecast(history, np.log(rates[:, :2])).life_expectancy(kind="cohort")


def test_notebooks_show_names_as_text():
    surface = harness.Surface([0], [2000, 2001], [[0.1, 0.1]], name="<b>")
    for shown in (surface, harness.Naive().fit(surface).forecast(1)):
        assert "&lt;b&gt;" in shown._repr_html_() and "0.10000" in shown._repr_html_()


@pytest.mark.parametrize(
    "spec",
    [
        "lc",
        "ssa:window=12:rank=2",
        "hu:variant=weighted:order=6",
        "r-hu:order=3",
        "lee-miller:adjust=none:since=none",
    ],
)
def test_a_label_names_the_model_it_came_from(spec):
    assert label(harness.model(spec, seed=3, r="live")) == spec


def test_a_year_whose_life_expectancy_no_k_can_reach_gets_the_nearest():
    """Russia's b has both signs, so its life expectancy peaks at one k: -15.05 in R's lca."""
    fit = harness.LeeCarter("e0").fit(harness.load("russia").select(ages=(0, 100)))
    assert_allclose(fit.k[np.isin(fit.surface.years, [1964, 1987, 2014])], -15.05, atol=0.01)

"""Features that were each right alone and wrong together, with their right values."""

import dataclasses
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import support
from numpy.testing import assert_allclose, assert_array_equal
from schemes import grouped, in_periods, scheme

import harness
from harness.data import dispersion
from harness.evaluation.trials import in_sample_origins
from harness.models.registry import NATIVE

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
UK = harness.load("uk", "male")
MODERN = UK.select(years=(1960, 2019))
PENSIONERS = MODERN.select((1980, None), (60, 89))


def members(lives, ages=(55, 95), years=(2010, 2019)):
    return scheme(lives, 0.75, years, UK, ages=ages)


def first(table):
    """The estimate and its limits."""
    return table.iloc[0, 2:5].to_numpy(dtype=float)


def frame(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


def test_a_period_interval_is_that_of_the_life_tables_of_poisson_deaths():
    iceland = harness.load("iceland", "male").select((1960, 2019), (0, 89))
    forecast = harness.Ensemble().fit(iceland).forecast(1)
    made = forecast.life_expectancy(paths=1000)
    rates = forecast.simulate(1000, observed=True).rates[:, :, 0].T
    observed = harness.Surface(iceland.ages, range(1000), rates, sex="male").life_expectancy()
    limits = np.percentile(observed["life_expectancy"], [2.5, 97.5])
    assert_allclose(first(made)[1:], limits, atol=0.01)
    assert_allclose(first(made)[1:] - first(made)[0], [-0.8, 0.8], atol=0.2)
    assert made.attrs["interval"] == "observed"


def test_rates_alone_get_the_chance_that_their_roughness_implies():
    counted = harness.load("norway", "male").select((1980, 2019), (50, 95))
    alone = dataclasses.replace(counted, exposures=None)
    widths = [
        np.diff(first(model.fit(data).forecast(1).life_expectancy(65, paths=500))[1:])
        for model, data in [
            (harness.Ensemble(), counted),
            (harness.Ensemble(), alone),
            (harness.Ensemble("underlying"), alone),
        ]
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.1) and widths[2] < 0.9 * widths[1]


def test_the_output_says_what_each_interval_is_for(run):
    common = "forecast uk --ages 60-89 --years 2000-2019 --horizon 1 --at 65".split()
    assert "period life expectancy is for the value that will be observed" in run(*common).err
    assert "cohort life expectancy is for the underlying" in run(*common, "--cohort").err
    ran = run(*common, "--model", "ensemble:target=underlying")
    assert "period life expectancy is for the underlying" in ran.err


@pytest.mark.parametrize("long_term, years", [(None, [1.0, 2.7]), (1.5, [0.6, 2.0])])
def test_an_open_age_of_85_lasts_eighty_years_much_as_single_ages_do(long_term, years):
    """The observed table is 0.2 years higher with the open group to begin with."""

    def at_the_end(data):
        forecast = harness.Ensemble().fit(data.select(ages=(50, None))).forecast(80)
        forecast = forecast.converging(long_term) if long_term else forecast
        return first(forecast.life_expectancy(65, paths=400).tail(1))

    gaps = np.abs(at_the_end(MODERN.pool(85)) - at_the_end(MODERN))
    assert gaps[0] < years[0] and gaps[1:].max() < years[1]


@pytest.mark.parametrize("spec", [*NATIVE, "lc-poisson:bootstrap=5"])
def test_a_longer_path_extends_a_shorter_one(spec):
    fit = harness.model(spec).fit(PENSIONERS)
    short, long = (fit.simulate(years, 5, observed=True).rates for years in (3, 12))
    assert_allclose(short, long[:, :, :3], rtol=1e-9)


@pytest.mark.parametrize("spec", ["li-lee", "coherent", "ensemble:coherent=true"])
def test_a_joint_models_sexes_move_together_at_any_two_horizons(spec):
    both = harness.load_many("uk", sex=["female", "male"]).select((1980, 2019), (60, 89))
    female, male = harness.model(spec).fit(both)

    def correlation(*horizons):
        paths = [fit.simulate(years, 300).rates for fit, years in zip((female, male), horizons)]
        return np.corrcoef([np.log(each[:, :, 19]).mean(axis=1) for each in paths])[0, 1]

    assert correlation(20, 23) == pytest.approx(correlation(20, 20)) and correlation(20, 23) > 0.2


def test_a_short_forecast_values_a_lifetime_as_the_command_does(run):
    options = (
        "--sex male --years 1980-2019 --ages 60-89 --model lc --long-term-rate 1 --skip-years 2019"
    )
    ran = run("forecast", "uk", *options.split(), "--annuity", "--interest", 3, "--paths", 100)
    forecast = harness.LeeCarter().fit(PENSIONERS.skip(2019)).forecast(10).converging(1).closed()
    for each in (forecast, pickle.loads(pickle.dumps(forecast))):
        assert_allclose(each.annuity(65, 3, paths=100), frame(ran), rtol=1e-9)


def test_after_keeps_the_way_to_further_years_and_new_rates_lose_it():
    forecast = harness.LeeCarter().fit(PENSIONERS.select((None, 2017))).forecast(5).converging(2)
    later = forecast.after(PENSIONERS).annuity(65, 3, paths=100)
    assert_allclose(later, forecast.annuity(65, 3, paths=100)[2:], rtol=1e-9)
    assert len(dataclasses.replace(forecast, level=80).annuity(65, 3, paths=1)) == 5
    with pytest.raises(harness.InputError, match="outlives this forecast"):
        dataclasses.replace(forecast, log_rates=forecast.log_rates + 0.1).annuity(65, 3)


def test_an_age_that_runs_wild_late_leaves_the_earlier_closure_alone():
    ages = np.arange(60, 111)
    rates = np.exp(support.log_risk(ages, np.arange(20), 0))
    rates[ages == 95] *= np.exp(0.1 * np.arange(20))
    history = harness.Surface(ages, [2000], rates[:, :1], open_ended=True)
    short, long = (harness.Forecast(history, np.log(rates[:, :n])).closed() for n in (5, 20))
    assert_allclose(short.rates, long.rates[:, :5])


def test_pooling_never_makes_a_closed_last_age_open(run):
    for last, age in ((70, 65), (89, 85), (89, 89)):
        with pytest.raises(harness.InputError, match=f"the ages end at {last}"):
            MODERN.select(ages=(0, last)).pool(age)
    PENSIONERS.to_frame().to_csv("closed.csv", index=False)
    run("forecast", "closed.csv", "--ages", "60-85+").refused("would lack everyone older")
    nearly_all = MODERN.select(ages=(0, 100)).pool(85).life_expectancy(65)
    assert_allclose(nearly_all, MODERN.pool(85).life_expectancy(65), atol=0.05)


@pytest.mark.parametrize("model", ["ensemble", "lc", "cbd"])
@pytest.mark.parametrize(
    "ages, age", [((55, 80), 65), ((55, 75), 65), ((55, 95), 45), ((70, 74), 60)]
)
def test_the_ages_beyond_a_schemes_follow_its_reference(model, ages, age):
    def cohort(data):
        forecast = harness.Relative(UK, model).fit(data).forecast(1)
        assert forecast.ages.tolist() == data.ages.tolist()
        return first(forecast.life_expectancy(age, "cohort", paths=300))

    whole = members(1e6, (40, 100))
    (estimate, lower, upper), known = cohort(whole.select(ages=ages)), cohort(whole)
    assert estimate == pytest.approx(known[0], abs=0.7 if model == "cbd" else 0.45)
    assert upper - lower > 0.9 * (known[2] - known[1])


def test_rows_past_a_young_scheme_come_from_its_reference_or_are_refused():
    young = members(1e6, (55, 70))
    added = harness.Relative(UK).fit(young).forecast(1).closed(max_age=90).rates[-10:, 0]
    assert_allclose(added, 0.8 * UK.select(2019, (81, 90)).rates[:, 0], rtol=0.15)
    with pytest.raises(harness.InputError, match="needs ages up to 80"):
        harness.Ensemble().fit(young).forecast(1).closed(max_age=90)


def test_what_a_reference_lacks_or_its_model_cannot_give_is_refused():
    for reference, model, youngest in ((UK.select(ages=(50, None)), "lc", 50), (UK, "cbd", 40)):
        forecast = harness.Relative(reference, model).fit(members(1e4)).forecast(1)
        with pytest.raises(harness.InputError, match=f"one from {youngest}"):
            forecast.annuity(30, 3)


def test_a_reference_is_fitted_to_its_last_fifty_years_unless_told(run):
    members(2e4).to_frame().assign(sex="male").to_csv("scheme.csv", index=False)
    common = "forecast scheme.csv --sex male --model lc --horizon 1 --reference uk".split()
    usual, recent, whole = (
        frame(run(*common, *more))["rate"]
        for more in ([], ["--reference-years", "1970-"], ["--reference-years", "1922-"])
    )
    assert usual.tolist() == recent.tolist() != whole.tolist()
    assert harness.Relative(UK, "lee-miller").as_of(members(1)).reference.years[0] == UK.years[0]
    run(*common, "--reference-years", "lately").refused("--reference-years 'lately'")
    run("forecast", "uk", "--reference-years", "1970-").refused("add --reference")


@pytest.mark.parametrize("years", [(2010, 2019), 2019])
def test_amounts_of_pension_tell_as_much_as_their_lives(years):
    lives = members(5000, years=years)
    amounts = dataclasses.replace(lives, exposures=lives.exposures * 10_000)
    fits = [harness.Relative(UK).fit(each) for each in (lives, amounts)]
    with pytest.warns(harness.DataWarning, match="as amounts of pension do"):
        values = [first(fit.forecast(1).annuity(65, 3, paths=300)) for fit in fits]
    assert_allclose(*values, atol=0.15)
    assert_allclose(*(fit.actual_over_expected()["ratio"] for fit in fits))
    assert fits[1].actual_over_expected()["actual"].sum() == pytest.approx(amounts.deaths.sum())
    as_lives = harness.Relative(UK).fit(dataclasses.replace(amounts, dispersion=1))
    assert np.all(as_lives.forecast(1).sd < 0.3 * fits[1].forecast(1).sd)


def test_amounts_are_scored_as_their_lives_are():
    lives = members(2e4, years=(2000, 2019))
    amounts = dataclasses.replace(lives, exposures=lives.exposures * 10_000)
    tables = [harness.backtest(each, "ensemble", 1, 2018) for each in (lives, amounts)]
    deviances = [each.query("metric == 'deviance'")["value"].iloc[0] for each in tables]
    assert deviances[1] == pytest.approx(deviances[0], rel=0.25)


def test_unequal_pensions_have_the_dispersion_of_a_compound_poisson():
    lives, random = members(2e4), np.random.default_rng(0)
    paid = np.vectorize(lambda n: random.exponential(5000, round(n)).sum())(lives.deaths)
    exposures = 5000 * lives.exposures
    amounts = harness.Surface(lives.ages, lives.years, paid / exposures, exposures)
    assert dispersion.estimate(amounts) == pytest.approx(2 * 5000, rel=0.25)


@pytest.mark.parametrize("name", ["russia", "germany", "usa", "japan", "iceland"])
def test_a_nations_deaths_are_not_taken_for_amounts(name):
    whole = harness.load(name)
    for data in (whole, whole.select(ages=(55, 89)), grouped(whole, range(0, 90, 5))):
        for end in data.years[9::5]:
            assert dispersion.estimate(data.select((end - 9, end))) == 1


def test_a_dispersion_can_be_given(run):
    common = "forecast iceland --years 1990- --ages 70-80 --horizon 1".split()
    plain, wide = (frame(run(*common, *more)) for more in ([], ["--dispersion", 3]))
    assert np.all(wide["upper"] / wide["lower"] > 1.2 * plain["upper"] / plain["lower"])


def test_a_life_expectancy_beyond_belief_is_warned_of():
    periods = in_periods(grouped(MODERN.select(ages=(55, None)), range(55, 101, 5)))
    with pytest.warns(harness.DataWarning, match="is implausible; try the ensemble"):
        harness.APC().fit(periods).forecast(16).life_expectancy(65, paths=400)
    with warnings.catch_warnings():
        warnings.simplefilter("error", harness.DataWarning)
        harness.Ensemble().fit(periods).forecast(16).life_expectancy(65, paths=400)


def test_an_open_group_with_too_few_deaths_is_warned_of(run):
    small = grouped(dataclasses.replace(members(1500), open_ended=True), range(55, 96, 5))
    with pytest.warns(harness.DataWarning, match=r"open age 95\+ has too few deaths"):
        harness.Ensemble().fit(small).forecast(1).life_table()
    with pytest.warns(harness.DataWarning, match=r"open age 95\+ has too few deaths"):
        small.life_expectancy()
    small.to_frame().replace({"age": {95: "95+"}}).to_csv("small.csv", index=False)
    assert "too few deaths to bear" in run("lifetable", "small.csv").err
    assert "too few deaths to bear" not in run("lifetable", "small.csv", "--ages", "55-85+").err


def test_a_quantile_that_too_few_paths_bear_is_warned_of():
    forecast = harness.LeeCarter().fit(PENSIONERS).forecast(1)
    with pytest.warns(harness.DataWarning, match="99.5% quantile to place it; use paths=2000"):
        forecast.annuity(80, 3, quantiles=99.5, paths=500)


def test_an_estimate_outside_its_interval_is_warned_of():
    forecast = harness.LeeCarter().fit(PENSIONERS).forecast(60)
    others = harness.Naive().fit(dataclasses.replace(PENSIONERS, rates=3 * PENSIONERS.rates))
    with pytest.warns(harness.DataWarning, match="lies outside its own interval"):
        forecast.annuity(65, 3, paths=others.simulate(60, 400))


def test_a_life_table_of_a_skipped_year_is_warned_of():
    with pytest.warns(harness.DataWarning, match="2010-2011, which are skipped or empty"):
        MODERN.skip((2010, 2011)).life_table()


def test_paths_of_ones_own_must_be_this_forecasts():
    fit = harness.LeeCarter().fit(PENSIONERS)
    forecast = fit.forecast(60)
    own = forecast.annuity(65, 3, paths=forecast.simulate(150, 4))
    assert_allclose(own[:4], forecast.annuity(65, 3, paths=150, seed=4)[:4], rtol=1e-9)
    others = [
        MODERN.select((1980, None), (61, 90)),
        PENSIONERS.select((None, 2018)),
        dataclasses.replace(PENSIONERS, sex="female"),
    ]
    for other in others:
        with pytest.raises(harness.InputError, match=r"those of GBR_NP \(male\) at ages 60-89"):
            forecast.annuity(65, 3, paths=harness.LeeCarter().fit(other).simulate(60, 10))


def test_the_in_sample_label_survives_a_new_name_and_a_reference():
    renamed = [harness.Populations({"mine": UK})[0], dataclasses.replace(UK, name="mine")]
    for surface in renamed:
        assert in_sample_origins(harness.Ensemble(), surface, [1990, 2005]) == {1990}
    assert in_sample_origins(harness.Relative(UK), members(100), [1990, 2005]) == {1990}
    assert not in_sample_origins(harness.Relative(UK, "lc"), members(100), [1990])


def test_fractional_ages_are_refused():
    with pytest.raises(harness.InputError, match="whole, unlike 62.5"):
        harness.Surface([62.5, 67.5], [2000], [[0.01], [0.02]])
    assert_array_equal(harness.Surface([64.99999999], [2000.5], [[0.01]]).ages, [65])


def test_a_skipped_year_takes_its_whole_period_and_says_so():
    assert "2015-2019 skipped" in repr(in_periods(PENSIONERS).skip(2017))


def test_a_long_simulation_shows_its_progress(monkeypatch, capsys):
    forecast = harness.LeeCarter().fit(PENSIONERS).forecast(1)
    forecast.life_expectancy(paths=300)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("harness.progress._SECONDS_OF_PATIENCE", 0)
    forecast.life_expectancy(paths=300)
    assert "paths of GBR_NP (male): 100 of 300, about" in capsys.readouterr().err


def test_more_paths_than_anyone_can_wait_for_are_refused(run):
    run("forecast", "uk", "--paths", 10**20, "--out", "p.npz").refused("from 1 to 1,000,000")
    forecast = harness.LeeCarter().fit(PENSIONERS).forecast(100)
    with pytest.raises(harness.InputError, match="or fewer ages or years"):
        forecast.life_expectancy(range(60, 90), paths=10**6)
    with pytest.raises(harness.InputError, match="batches"):
        forecast.simulate(10**6).to_frame()

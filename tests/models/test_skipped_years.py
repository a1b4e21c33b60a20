"""Skipped years keep their place in time, and nothing in them moves a forecast."""

import io

import numpy as np
import pandas as pd
import pytest
import support

import harness
from harness.data.bundled import read_stmomo_males
from harness.data.shocks import recent_shocks
from harness.models.registry import NATIVE

MEN = read_stmomo_males().select((1970, 2009), (60, 89))
SKIPPED = [(2008, 2009), (2006, 2007), (1970, 1971), (1990, 1990)]


def struck(surface, years, factor=1.25):
    scale = np.where((surface.years >= years[0]) & (surface.years <= years[1]), factor, 1)
    grids = (surface.rates * scale, surface.exposures / scale**2)
    return harness.Surface(surface.ages, surface.years, *grids, surface.name, surface.sex)


def assert_same(first, second):
    assert first.years[0] == 2010
    assert np.array_equal(first.log_rates, second.log_rates) and np.array_equal(first.sd, second.sd)
    assert np.array_equal(first.simulate(2).rates, second.simulate(2).rates)


@pytest.mark.parametrize("years", SKIPPED)
@pytest.mark.parametrize("spec", [*NATIVE, "hu:variant=weighted", "lc:adjust=deaths"])
def test_nothing_in_a_skipped_year_moves_the_forecast(spec, years):
    model = harness.model(spec)
    usual, wild = (model.fit(s.skip(years)).forecast(3) for s in (MEN, struck(MEN, years, 9)))
    assert_same(usual, wild)
    assert np.abs(usual.log_rates - model.fit(MEN).forecast(3).log_rates).mean() < 0.1


@pytest.mark.r("StMoMo")
@pytest.mark.parametrize("years", SKIPPED[:2])
@pytest.mark.parametrize("spec", ["r-lc", "r-ssa", "r-hu:order=2", "r-lc-poisson", "r-cbd"])
def test_nor_through_r(spec, years):
    short = read_stmomo_males().select((1990, 2009), (50, 69))  # R cannot smooth old ages alone
    fits = (harness.model(spec).fit(s.skip(years)) for s in (short, struck(short, years, 9)))
    assert_same(*(fit.forecast(2) for fit in fits))


@pytest.mark.parametrize("years", SKIPPED[:2])
@pytest.mark.parametrize("spec", ["coherent", "li-lee", "ensemble:coherent=true"])
def test_nor_in_a_joint_model(spec, years):
    usual = support.sexes(ages=range(60, 85))
    wild = harness.Populations(struck(each, years, 9) for each in usual)
    made = (harness.model(spec).fit(each.skip(years)).forecast(3) for each in (usual, wild))
    for first, second in zip(*made):
        assert_same(first, second)


@pytest.mark.parametrize("years", SKIPPED[:2])
def test_nor_by_way_of_a_reference(years):
    scheme = support.population(ages=range(60, 90), years=range(2002, 2010), people=2e3)
    fits = (
        harness.Relative(struck(MEN, years, factor)).fit(struck(scheme, years, factor).skip(years))
        for factor in (1, 9)
    )
    assert_same(*(fit.forecast(3) for fit in fits))


@pytest.mark.parametrize("years", SKIPPED)
@pytest.mark.parametrize("spec", ["drift", "lc", "lee-miller", "lc-poisson", "ssa", "arima"])
def test_time_runs_on_through_skipped_years(spec, years):
    logs = support.log_risk(MEN.ages, np.arange(43), decline=0.02)
    line = harness.Surface(MEN.ages, MEN.years, np.exp(logs[:, :40]), MEN.exposures)
    forecast = harness.model(spec).fit(line.skip(years)).forecast(3)
    assert np.abs(forecast.log_rates - logs[:, 40:]).max() < 1e-3


def test_skipping_the_last_years_is_forecasting_further_and_no_surer():
    skipping = harness.Ensemble().fit(MEN.skip((2008, 2009))).forecast(3)
    further = harness.Ensemble().fit(MEN.select((None, 2007))).forecast(5)
    assert np.allclose(skipping.log_rates, further.log_rates[:, 2:])
    assert np.allclose(skipping.sd, further.sd[:, 2:])


@pytest.mark.parametrize("spec", ["ensemble:without=shock_guard", "lc-poisson", "cbd"])
def test_a_weight_lies_between_keeping_a_year_and_skipping_it(spec):
    shocked = struck(MEN, (2009, 2009))
    levels = [
        harness.model(spec).fit(shocked.weigh({2009: weight})).forecast(1).log_rates.mean()
        for weight in (0, 0.01, 0.25, 0.99, 1)
    ]
    assert np.all(np.diff(levels) > 0) and levels[-1] - levels[0] > 0.1
    assert levels[1] - levels[0] < 0.03 and levels[-1] - levels[-2] < 0.01


def test_a_backtest_skips_in_training_and_still_scores_those_years():
    shocked = struck(MEN, (2005, 2005), np.e)
    results = harness.backtest(shocked, "drift", 1, [2004, 2005], skip_years=2005)
    errors = results.query("table == 'by-origin'")["value"].tolist()
    assert errors[0] > 25 and errors[1] < 0.2


@pytest.mark.parametrize("name, years", [("usa", [2020]), ("russia", []), ("japan", [])])
def test_shocks_are_told_from_ordinary_years(name, years):
    surface = harness.load(name)
    assert list(recent_shocks(surface.select((None, 2020)))) == years
    assert not any(recent_shocks(surface.select((None, last))) for last in range(2004, 2014))


@pytest.mark.parametrize("model", ["lee-miller", "support:Troubled"])
def test_the_command_warns_of_a_shock_and_its_remedy_works(run, model):
    struck(MEN, (2008, 2009)).to_frame().to_csv("data.csv", index=False)
    common = ("forecast", "data.csv", "--model", model, "--horizon", 1)
    assert "jumps off from 2009" in (warned := run(*common).err)
    assert "--skip-years 2008-2009" in warned
    ran = run(*common, "--skip-years", "2008-2009")
    assert "jumps off" not in ran.err and "2008-2009 skipped" in ran.err
    assert "; 0 zero or missing cells" in ran.err
    made = pd.read_csv(io.StringIO(ran.out))
    assert set(made["year"]) == {2010}
    assert np.mean(made["rate"] / MEN.rates[:, -1]) == pytest.approx(1, abs=0.05)


def test_a_forecast_that_misses_the_present_says_so_and_its_remedy_works(run):
    common = ("forecast", "sweden", "--model", "hu", "--horizon", 1)
    assert "above the mortality of 2022, so the model misses" in run(*common).err
    assert "misses" not in run(*common, "--years", "1980-").err
    for factor, side in ((1.5, "50% above"), (0.5, "50% below")):
        with pytest.warns(harness.DataWarning, match=f"starts {side} the mortality of 2009"):
            harness.Forecast(MEN, np.log(factor * MEN.rates[:, -1:])).life_expectancy()


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("--skip-years 2020-2021", ["none of the years 2020-2021", "1816-2006"]),
        ("--skip-years covid", ["names no years"]),
        ("--years 2000- --skip-years 2000-2006", ["every year is skipped"]),
        ("--year-weight 2005", ["gives no weight"]),
        ("--year-weight 2005=2", ["--year-weight"]),
        ("--year-weight 2005=0.5 --model lc", ["no likelihood", "--skip-years"]),
    ],
)
def test_bad_years(run, arguments, words):
    run("forecast", "france", *arguments.split()).refused(*words)

"""Cohorts and annuities against closed forms."""

import numpy as np
import pandas as pd
import pytest
import support
from schemes import scheme

import harness
from harness.models.registry import NATIVE

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
AGES = np.arange(50, 121)


def makeham_survival(age, years):
    """The Illustrative Life Table of Bowers and others, Actuarial Mathematics (1997)."""
    c = 10**0.04
    return np.exp(-0.0007 * years - 0.00005 * c**age * (c**years - 1) / np.log(c))


def forecast_of(rates, ages=AGES, step=1, sd=None, **labels):
    history = harness.Surface(ages, [2000 - step, 2000], rates[:, [0, 0]], **labels)
    return harness.Forecast(history, np.log(rates), sd)


def from_q(q, horizon=75):
    return forecast_of(np.repeat((q / (1 - q / 2))[:, None], horizon, axis=1))


MAKEHAM = from_q(1 - makeham_survival(AGES, 1))


def value(age=65, interest=6, forecast=MAKEHAM, **terms):
    return forecast.annuity(age, interest, close="constant", **terms)["annuity"][0]


def endowment(years, interest=6):
    return makeham_survival(65, years) / (1 + interest / 100) ** years


def test_makehams_annuity_due():
    assert value() == pytest.approx(9.89693, abs=1e-5)
    assert MAKEHAM.annuity(65, 6)["annuity"][0] == pytest.approx(9.89693, abs=2e-4)


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
def test_payments_within_the_year(frequency):
    nominal, discount = (frequency * abs(1.06 ** (sign / frequency) - 1) for sign in (1, -1))
    alpha, beta = 0.06**2 / 1.06 / nominal / discount, (0.06 - nominal) / nominal / discount
    due = value(frequency=frequency)
    assert due == pytest.approx(alpha * value() - beta, abs=1e-10)
    assert value(frequency=frequency, timing="immediate") == pytest.approx(due - 1 / frequency)


@pytest.mark.parametrize("terms", [{}, {"timing": "immediate"}, {"frequency": 12}])
def test_deferred_and_temporary_make_up_the_whole(terms):
    deferred = value(defer=10, **terms)
    assert deferred == pytest.approx(endowment(10) * value(75, **terms))
    assert value(term=10, **terms) + deferred == pytest.approx(value(**terms))
    assert value(defer=3, term=7, **terms) == pytest.approx(value(defer=3, **terms) - deferred)


def test_a_yield_curve():
    curve = {term: 1 + 0.05 * term for term in range(1, 57)}
    assert value(interest=curve) == pytest.approx(1 + sum(map(endowment, curve, curve.values())))
    assert value(interest={7.5: 6}, frequency=12) == pytest.approx(value(frequency=12))
    between = (1.02**-1 * 1.04**-3) ** 0.5 * makeham_survival(65, 2)
    assert value(interest={3: 4, 1: 2}, defer=2, term=1) == pytest.approx(between)


def test_without_interest_it_is_the_life_expectancy():
    rates = np.exp(support.log_risk(AGES, np.arange(75)))
    forecast = forecast_of(rates)
    expectancy = forecast.life_expectancy(65, "cohort")["life_expectancy"]
    assert np.allclose(forecast.annuity(65, 0)["annuity"], expectancy + 0.5, atol=1e-4)


def hazard(age, time):
    return 3e-5 * np.exp(0.097 * np.minimum(age, 103) - 0.02 * time)


@pytest.mark.parametrize("width, step, last", [(1, 1, 110), (5, 1, 105), (1, 5, 110), (5, 5, 105)])
def test_cohorts_in_groups_and_periods_against_the_integral(width, step, last):
    def central(age, time):
        exact = age + (np.arange(100) + 0.5) * width / 100
        force = hazard(exact, time + step / 2)
        return np.average(force, weights=np.exp(-np.cumsum(force) * width / 100))

    ages = np.arange(50, last + 1, width)
    rates = np.array([[central(age, time) for time in range(0, 70, step)] for age in ages])
    times = np.linspace(0, 55, 5501)
    alive = np.exp(-np.cumsum(hazard(67 + times[1:] - 0.005, times[1:] - 0.005)) * 0.01)
    made = forecast_of(rates, ages, step).life_expectancy(67, "cohort", close="constant")
    assert made["life_expectancy"][0] == pytest.approx(0.01 * (0.5 + alive.sum()), abs=0.02)


def test_an_open_age_of_85_gives_nearly_the_cohorts_of_single_ages():
    whole = harness.load("japan", "female").select((1970, 2019))
    full, pooled = (
        harness.Ensemble().fit(each).forecast(56, None).life_expectancy(65, "cohort")
        for each in (whole.pool(100), whole.pool(85))
    )
    # An open group is younger than a life table's, so even the observed table is too high with it.
    observed = [
        whole.pool(age).life_expectancy(65)["life_expectancy"].iloc[-1] for age in (100, 85)
    ]
    gap = pooled["life_expectancy"][0] - full["life_expectancy"][0]
    assert gap == pytest.approx(observed[1] - observed[0], abs=0.2)


def test_the_tables_agree_with_each_other():
    forecast = harness.LeeMiller().fit(harness.load("usa").select((None, 2019))).forecast(58)
    life = forecast.cohort_life_table(65).query("cohort == 1957").set_index("age")
    grid = forecast.generational_table(65)
    assert life["year"][65] == 2022 and life.index[-1] == 120
    assert np.allclose(life["qx"], grid.query("cohort == 1957")["qx"])
    assert life["ex"][65] == forecast.life_expectancy(65, "cohort")["life_expectancy"][2]
    at_70 = grid.query("age == 70")
    assert at_70["qx"].iloc[-1] == pytest.approx(
        at_70["qx"].iloc[0] * (1 - at_70["improvement"]).prod()
    )
    assert at_70["qx"].tolist() == forecast.life_table().query("age == 70")["qx"].tolist()


def test_quantiles_are_those_of_the_paths():
    """One year's rate decides a two-payment annuity, and its log is normal."""
    forecast = forecast_of(np.full((71, 2), 0.1), sd=0.2)
    made = forecast.annuity(65, 0, term=2, quantiles=[0.5, 99.5]).iloc[0]
    rates = 0.1 * np.exp(0.2 * np.array([2.5758, 1.96, -1.96, -2.5758]))
    columns = ["quantile_0.5", "lower", "upper", "quantile_99.5"]
    assert made[columns].tolist() == pytest.approx(2 - rates / (1 + rates / 2), abs=2e-3)


def test_an_annuitys_interval_covers_a_known_truth():
    random, covered = np.random.default_rng(0), []
    for _ in range(80):
        logs = support.log_risk(AGES[15:41], np.zeros(1)) + random.normal(-0.015, 0.02, 66).cumsum()
        past = harness.Surface(AGES[15:41], range(1961, 2001), np.exp(logs[:, :40]))
        made = harness.LeeCarter().fit(past).forecast(26, 80).annuity(65, 3, term=26, paths=300)
        truth = value(65, 3, harness.Forecast(past, logs[:, 40:]), term=26)
        covered.append(made["lower"][0] < truth < made["upper"][0])
    assert np.mean(covered) == pytest.approx(0.8, abs=0.1)


def test_a_short_forecast_of_ones_own_says_what_it_cannot_follow():
    def own(horizon):
        return forecast_of(np.full((26, horizon), 0.05), np.arange(60, 86), sd=0.1)

    with pytest.raises(harness.InputError, match="at least 21, or 56"):
        own(10).annuity(65, 3)
    with pytest.warns(harness.AssumptionWarning, match="no improvement after"):
        own(21).annuity(65, 3, paths=1)
    assert len(own(10).annuity(65, 3, term=10, paths=1)) == 1


def test_improvement_converges_to_the_assumption_and_tapers():
    forecast = forecast_of(np.exp(support.log_risk(AGES, np.arange(40), 0.03)), sd=0.1)
    made = forecast.converging(1.5, 20)
    fall = 100 * (1 - made.rates[:, 1:] / made.rates[:, :-1])
    assert np.array_equal(made.rates[:, 0], forecast.rates[:, 0])
    assert fall[0, 0] == pytest.approx(2.92, abs=0.01) and np.all(np.diff(fall[0, :19]) < 0)
    for age, rate in {50: 1.5, 85: 1.5, 100: 0.6, 110: 0, 120: 0}.items():
        assert np.allclose(fall[age - 50, 18:], rate)
    assert "assumed that improvement converges to 1.5%" in repr(made)
    assert np.allclose(
        made.simulate(2).rates / made.rates, forecast.simulate(2).rates / forecast.rates
    )


@pytest.mark.parametrize("spec", NATIVE)
def test_every_model_serves_a_lifetime_or_says_which_can(run, spec):
    data = ("uk", "--sex", "male", "--ages", "55-89", "--years", "1960-2019", "--horizon", 1)
    ran = run("forecast", *data, "--model", spec, "--annuity", "--interest", 3, "--paths", 100)
    if ran.code:
        assert "ssa" in spec
        ran.refused("for a whole lifetime use ensemble")
    else:
        annuity, lower, upper = map(float, ran.out.splitlines()[1].split(",")[2:])
        assert 14 < annuity < 16.5 and lower < annuity < upper


def test_rates_that_run_away_are_doubted():
    rising = forecast_of(np.exp(support.log_risk(AGES, np.arange(75), -0.03)))
    with pytest.warns(harness.DataWarning, match="more than double"):
        rising.annuity(65, 3)


def test_escalation_is_interest_at_the_net_rate():
    net = 100 * (1.06 / 1.02 - 1)
    assert value(escalation=2) == pytest.approx(value(interest=net))
    assert value(escalation=2, timing="immediate") == pytest.approx(
        value(interest=net, timing="immediate") / 1.02
    )
    assert value(escalation=2, defer=10) == pytest.approx(endowment(10) * value(75, net))


def test_monthly_payments_rise_once_a_year():
    years = [value(frequency=12, defer=year, term=1) * 1.02**year for year in range(20)]
    assert value(frequency=12, escalation=2, term=20) == pytest.approx(sum(years))


def test_makehams_joint_life_annuity():
    """The Illustrative Life Table has 7.8552 for two lives of 65."""
    assert value(reversion=100) == pytest.approx(2 * value() - 7.8552, abs=1e-4)
    both = sum(endowment(years) * makeham_survival(62, years) for years in range(56))
    assert value(reversion=50, spouse_age=62) == pytest.approx(value() + (value(62) - both) / 2)


def test_a_monthly_deferred_and_rising_reversion_is_the_sum_of_its_payments():
    times = 3 + np.arange(1, 121) / 12
    alive, spouse = (
        np.interp(times, np.arange(20), makeham_survival(age, np.arange(20))) for age in (65, 80)
    )
    amounts = 1.02 ** (np.arange(120) // 12) / 12
    expected = np.sum(amounts * 1.06**-times * (alive + 0.6 * spouse * (1 - alive)))
    terms = {"frequency": 12, "timing": "immediate", "defer": 3, "term": 10, "escalation": 2}
    assert value(reversion=60, spouse_age=80, **terms) == pytest.approx(expected)


def test_a_spouse_is_of_the_other_sex_and_on_the_same_paths(run):
    both = harness.load_many("uk", sex=["female", "male"]).select((1980, 2019), (60, 89))
    forecasts = harness.LiLee().fit(both).forecast(1)
    terms = {"reversion": 100, "spouse_age": 62, "paths": 300}
    made = forecasts.annuity(119, 3, **terms).set_index("sex").iloc[:, 3:]
    widows = forecasts["female"].annuity(62, 3, paths=300).iloc[0, 2:]
    assert np.allclose(made.loc["male"], widows, atol=0.01)
    command = (
        "forecast uk --years 1980-2019 --ages 60-89 --model li-lee --horizon 1 --annuity --at 119"
    )
    command += " --interest 3 --reversion 100 --spouse-age 62 --paths 300 --sex"
    for sexes in ("male", "female,male"):
        last = run(*command.split(), sexes).out.splitlines()[-1].split(",")[-3:]
        assert np.allclose(np.array(last, dtype=float), made.loc["male"], rtol=1e-9)


def test_spouses_that_were_fitted_apart_or_are_missing_are_spoken_of(run):
    support.sexes(ages=range(60, 90)).to_frame().to_csv("both.csv", index=False)
    pd.read_csv("both.csv").query("sex == 'male'").to_csv("men.csv", index=False)
    options = "--sex male --model lc --annuity --interest 3 --reversion 50 --paths 1".split()
    assert "since they were fitted apart" in run("forecast", "both.csv", *options).err
    run("forecast", "men.csv", *options).refused("--reversion needs the spouse's rates")


def test_a_scheme_of_men_takes_its_widows_from_the_reference(run):
    scheme(5000).to_frame().assign(sex="male").to_csv("men.csv", index=False)
    common = "--horizon 1 --annuity --interest 3 --paths 1 --sex".split()
    reversion = "--reference sweden --at 119 --reversion 100 --spouse-age 62".split()
    ran = run("forecast", "men.csv", *common, "male", *reversion)
    nation = run("forecast", "sweden", "--years", "-2019", "--at", 62, *common, "female")
    ours, theirs = (float(each.out.splitlines()[1].split(",")[2]) for each in (ran, nation))
    assert ours == pytest.approx(theirs, abs=0.1) and "dies as the females of SWE do" in ran.err
    assert "where the data stop" not in ran.err

"""A small population that leans on a large one."""

import numpy as np
import pytest
from schemes import SWEDEN, grouped, scheme

import harness
from harness.evaluation.trials import Plan, run_trials
from harness.execution.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")


def test_the_ratio_is_believed_as_far_as_the_deaths_warrant():
    def found(lives):
        fits = (harness.Relative(SWEDEN).fit(scheme(lives, 0.6, seed=seed)) for seed in range(20))
        return np.exp(np.mean([np.log(fit.ratio[25]) for fit in fits]))

    assert found(2) > 0.9 > found(50) > 0.66 and found(1e6) == pytest.approx(0.6, rel=0.02)


def test_actual_over_expected_is_the_actuarys_sum():
    small = scheme(20_000, 0.8)
    fit = harness.Relative(SWEDEN).fit(small)
    expected = small.exposures * SWEDEN.select((2012, 2019), (50, 95)).rates
    table = fit.actual_over_expected()
    assert table["expected"].to_numpy() == pytest.approx(expected.sum(axis=1))
    assert f"expected deaths {small.deaths.sum() / expected.sum():.3f}" in fit.forecast(1).note


def test_one_year_is_enough_and_the_forecast_is_the_references_times_the_ratio():
    forecast = harness.Relative(SWEDEN).fit(scheme(1e7, 1.2, 2019)).forecast(10)
    nation = harness.Ensemble().fit(SWEDEN.select(ages=(50, 95))).forecast(10)
    assert np.abs(forecast.rates / nation.rates / 1.2 - 1).mean() < 0.015


@pytest.mark.parametrize("coarse", ["small", "reference", "both"])
def test_a_nation_in_other_age_groups_has_a_ratio_of_one(coarse):
    small = SWEDEN.select((2010, 2019), (40, None))
    small = small.pool(100) if coarse == "reference" else grouped(small, range(40, 91, 10))
    reference = SWEDEN if coarse == "small" else grouped(SWEDEN, [0, 1, *range(5, 86, 5)])
    fit = harness.Relative(reference).fit(small)
    table = fit.actual_over_expected()
    # A coarse reference's open age is split as if its people were a stationary population.
    allowed = 0.01 if coarse == "small" else 0.03
    assert table["actual"].sum() / table["expected"].sum() == pytest.approx(1, abs=allowed)
    assert np.abs(np.log(fit.ratio)).max() < 5 * allowed
    last = small.observed_log_rates[:, -3:].mean(axis=1)
    assert np.abs(fit.forecast(1).log_rates[:, 0] - last).mean() < 0.08


def test_the_references_later_years_are_never_seen():
    rates = SWEDEN.rates * np.where(SWEDEN.years > 2015, 3, 1)
    changed = harness.Surface(
        SWEDEN.ages, SWEDEN.years, rates, SWEDEN.exposures, sex="male", open_ended=True
    )
    small = scheme(20_000)
    plans = [Plan(small, harness.Relative(each), [2015], 4, 95) for each in (SWEDEN, changed)]
    [(first, second)] = run_trials(Runner(), "", [plans])
    direct = harness.Relative(changed).fit(small.select(years=(None, 2015))).forecast(4)
    assert np.array_equal(first.mean, second.mean) and np.allclose(first.mean[0], direct.log_rates)


def test_a_reference_that_ends_sooner_is_forecast_and_said_to_be():
    model, small = harness.Relative(SWEDEN.select(years=(None, 2016))), scheme(20_000)
    with pytest.warns(harness.DataWarning, match="ends in 2016"):
        forecast = model.fit(small).forecast(2)
    assert forecast.years[0] == 2020 and forecast.simulate(3).rates.shape == (3, 46, 2)
    assert (
        np.abs(forecast.log_rates - harness.Relative(SWEDEN).fit(small).forecast(2).log_rates).max()
        < 0.1
    )


@pytest.mark.parametrize(
    "reference, words",
    [
        (SWEDEN.select(ages=(60, None)), "lacks ages"),
        (SWEDEN.select(years=(None, 1990)), "other years"),
        (harness.Populations({"a": SWEDEN, "b": SWEDEN}), "one population for each sex"),
        ("sweden", "a Surface"),
    ],
)
def test_a_reference_that_does_not_suit_is_refused(reference, words):
    with pytest.raises(harness.InputError, match=words):
        harness.Relative(reference).fit(scheme(1000))


def test_a_ratio_that_no_people_have_is_warned_of():
    with pytest.warns(harness.DataWarning, match="same units"):
        harness.Relative(SWEDEN).fit(scheme(1e5, 0.1)).forecast(1)


@pytest.mark.parametrize("model", ["ensemble:target=underlying", "lc"])
def test_intervals_carry_both_doubts_and_paths_match_them(model):
    small, large = (harness.Relative(SWEDEN, model).fit(scheme(n)).forecast(10) for n in (500, 1e7))
    nation = harness.model(model).fit(SWEDEN.select(ages=(50, 95))).forecast(10)
    assert np.all(small.sd[30] > large.sd[30]) and large.sd[30, -1] > nation.sd[30, -1]
    drawn = np.log(large.simulate(2000).rates).std(axis=0)
    assert drawn == pytest.approx(large.risk_sd, rel=0.1)


def test_leaning_on_another_country_beats_the_ensemble_alone():
    names = ["norway", "sweden", "denmark", "finland", "germany", "uk"]
    errors, covered = np.zeros(2), []
    for seed, (own, other) in enumerate(list(zip(names, names[1:] + names[:1])) * 4):
        sex, origin = ("female", "male")[seed // 6 % 2], (1999, 2009)[seed // 12]
        nation = harness.load(own, sex)
        small = scheme(20_000, 1, (origin - 7, origin), nation, seed)
        truth = nation.select((origin + 1, origin + 10), (50, 95))
        leaning = harness.Relative(harness.load(other, sex), "ensemble:target=underlying")
        forecasts = [each.fit(small).forecast(10, 80) for each in (leaning, harness.Ensemble())]
        errors += [np.mean((each.log_rates - truth.log_rates) ** 2) for each in forecasts]
        lower, upper = forecasts[0].interval()
        covered.append(np.mean((lower < truth.rates) & (truth.rates < upper)))
    assert errors[0] / errors[1] < 0.9 and np.mean(covered) == pytest.approx(0.8, abs=0.1)

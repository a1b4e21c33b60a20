"""What must hold for every joint model."""

import numpy as np
import pytest
import support
from scipy.signal import lfilter

import harness
from harness.evaluation.trials import Plan, joint_trials
from harness.execution.runner import Runner
from harness.timeseries import arfima

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
every_model = pytest.mark.parametrize("spec", ["coherent", "li-lee", "ensemble:coherent=true"])


def sexes(name, ages=(0, 100)):
    return harness.load_many(name, sex=["female", "male"]).select((1950, 2006), ages)


@every_model
@pytest.mark.parametrize("name", ["sweden", "japan", "usa"])
def test_a_century_on_the_gap_has_settled_and_men_do_not_outlive_women(spec, name):
    female, male = harness.model(spec).fit(sexes(name)).forecast(100, None)
    gap = (male.log_rates - female.log_rates)[18:]
    assert gap[:, -1].min() > 0 and np.abs(gap[:, -1] - gap[:, -11]).max() < 0.03


def test_fitted_apart_the_same_sexes_drift_apart():
    female, male = harness.LeeCarter().fit(sexes("japan")).forecast(100, None)
    gap = male.log_rates - female.log_rates
    assert np.abs(gap[:, -1] - gap[:, -11]).max() > 0.1


@every_model
def test_no_population_sees_any_others_test_years(spec):
    def tripled(surface):
        rates = surface.rates * np.where(surface.years > 1999, 3, 1)
        return harness.Surface(
            surface.ages, surface.years, rates, surface.exposures, sex=surface.sex
        )

    def trials(surfaces):
        plans = [Plan(each, harness.model(spec), [1999], 10, 95) for each in surfaces]
        return list(joint_trials(Runner(), "", plans))

    both = support.sexes(ages=range(60, 90))
    for first, second in zip(trials(both), trials(map(tripled, both))):
        assert not first.failures and not np.allclose(first.observed, second.observed)
        assert np.array_equal(first.mean, second.mean) and np.array_equal(first.sd, second.sd)


@every_model
def test_a_backtest_cuts_all_at_the_same_origins(spec):
    female, male = support.sexes(ages=range(60, 90))
    with pytest.warns(harness.AssumptionWarning, match="only what all the populations have"):
        results = harness.backtest([female, male.select(years=(1972, 2005))], [spec, "naive"], 8)
    origins = results.dropna(subset="origin").groupby(["sex", "model"])["origin"].agg(frozenset)
    assert len(origins) == 4 and len(set(origins)) == 1 and set(results["status"]) == {"ok"}


@every_model
def test_paths_move_together_and_match_the_intervals(spec):
    forecasts = harness.model(spec).fit(sexes("sweden")).forecast(60)
    female, male = (np.log(each.rates[:, 70]) for each in forecasts.simulate(1000))
    assert np.corrcoef(female[:, -1], male[:, -1])[0, 1] > 0.6
    gap = (male - female).std(axis=0)
    assert gap[-1] < 1.25 * gap[30] and gap[-1] < male[:, -1].std()
    assert male.std(axis=0)[[5, 59]] == pytest.approx(
        forecasts["male"].risk_sd[70, [5, 59]], rel=0.12
    )


@every_model
def test_poisson_deaths_are_each_populations_own(spec):
    female = support.population(ages=range(30, 60), people=3e4)
    twins = harness.Populations(
        {"a": female, "b": support.population(ages=range(30, 60), people=3e4, seed=1)}
    )
    fits = harness.model(spec).fit(twins)
    risks, observed = (fits.simulate(1, 1000, observed=each) for each in (False, True))
    first, second = (
        seen.rates[:, 0, 0] - risk.rates[:, 0, 0] for seen, risk in zip(observed, risks)
    )
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.12


def test_paths_of_populations_fitted_apart_are_independent():
    female, male = harness.LeeCarter().fit(support.sexes()).simulate(10, 1000)
    assert abs(np.corrcoef(female.rates[:, 70, -1], male.rates[:, 70, -1])[0, 1]) < 0.12


def test_the_coherent_ensemble_is_no_less_accurate(real_data):
    ratios = []
    for code in ("DNK", "FIN", "ITA", "JPN", "NLD", "SWE", "USA"):
        both = harness.load_many(real_data / "hmd", sex="female,male", country=code)
        observed = np.array([s.observed_log_rates for s in both.select((2000, 2009), (0, 100))])
        errors = []
        for coherent in (True, False):
            fits = harness.Ensemble(coherent=coherent).fit(both.select((1950, 1999), (0, 100)))
            means = np.array([each.log_rates for each in fits.forecast(10, None)])
            errors.append(np.nansum((means - observed) ** 2))
        ratios.append(errors[0] / errors[1])
    assert np.exp(np.log(ratios).mean()) <= 1


def test_a_population_is_picked_by_numpys_text_too():
    assert support.sexes()[tuple(np.array(["TST", "male"]))].sex == "male"


def test_an_ordinary_model_is_mapped_and_one_failure_leaves_the_rest():
    female, male = support.sexes()
    with pytest.warns(harness.DataWarning, match="TST .male.: left out"):
        fits = harness.Drift().fit(harness.Populations([female, male.select(years=2009)]))
    [forecast] = forecasts = fits.forecast(3)
    assert np.array_equal(forecast.rates, harness.Drift().fit(female).forecast(3).rates)
    assert list(forecasts.failures) == [("TST", "male")]


def test_arfima_finds_a_known_memory():
    random = np.random.default_rng(0)
    noise = random.standard_normal(3000)
    order = arfima.Order(1, 0, 0, False)
    series = arfima.differenced(lfilter([1], [1, -0.3], noise), -0.25)
    assert arfima.memory(series - series.mean(), order, np.zeros(1)) == pytest.approx(
        0.25, abs=0.06
    )


@pytest.mark.r
def test_the_r_counterpart_gives_nearly_the_same():
    both = sexes("france", (40, 70)).select(years=(1975, None))
    ours, theirs = (
        harness.model(name).fit(both).forecast(5) for name in ("coherent", "r-coherent")
    )
    for native, through_r in zip(ours, theirs):
        assert through_r.provenance is harness.Provenance.LIVE_R
        assert np.abs(native.log_rates - through_r.log_rates).mean() < 0.01
    assert theirs.simulate(2)["male"].rates.shape == (2, 31, 5)

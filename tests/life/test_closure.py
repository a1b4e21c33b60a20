"""The oldest ages: life tables that stop early, and forecasts above 100."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import support
from layouts import ABRIDGED, SINGLE, cautions, life_tables, read, truth, write
from numpy.testing import assert_allclose

import harness
from harness.models.registry import NATIVE

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
TARGETS = {89: 0.2, 84: 0.5, 80: 1.0}


def e0(surface, **options):
    return surface.life_expectancy(**options)["life_expectancy"].to_numpy()


def frame(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


@pytest.mark.parametrize("name", ["germany", "uk", "russia", "japan", "usa", "france"])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_life_expectancy_survives_cutting_the_ages_short(name, sex):
    whole = harness.load(name, sex).select(years=(2000, 2019))
    for last, target in TARGETS.items():
        assert_allclose(e0(whole.select(ages=(0, last))), e0(whole), atol=target)
    assert np.all(e0(whole.select(ages=(0, 80)), close="constant") > e0(whole) + 0.15)


def test_the_constant_rule_gives_the_last_rate_for_ever():
    surface = harness.Surface(np.arange(60, 81), [2000], np.full((21, 1), 0.04))
    for max_age in (None, 120):
        assert_allclose(surface.life_table(close="constant", max_age=max_age)["ex"], 25)


def test_the_closure_is_announced():
    with pytest.warns(harness.AssumptionWarning, match="Kannisto's logistic .* from age 81"):
        truth(SINGLE).select(ages=(0, 80)).life_expectancy()


@pytest.mark.parametrize(
    "surface",
    [truth(SINGLE).select(ages=(0, 84)), truth(SINGLE), truth(), truth().select(ages=(0, 80))],
    ids=["closed", "open", "open groups", "closed groups"],
)
def test_a_table_keeps_its_rows_unless_asked_and_adds_up_either_way(surface):
    surface = surface.select(years=(2016, 2016))
    short, long = surface.life_table(), surface.life_table(max_age=120)
    assert short.age.tolist() == surface.ages.tolist() and long.age.iloc[-1] == 120
    assert_allclose(long.ex[: len(short)], short.ex, atol=0.02)
    added = long.mx[len(short) :].to_numpy()
    assert_allclose(np.diff(np.log(added / (1 - added)), 2), 0, atol=1e-9)
    for table in (short, long):
        assert table.qx.iloc[-1] == 1 and table.dx.sum() == pytest.approx(1e5)
        assert_allclose(table.dx / table.Lx, table.mx)
        assert_allclose(table.Lx[::-1].cumsum()[::-1], table.Tx)


def test_a_last_q_of_one_is_closed_too():
    table = life_tables(ABRIDGED, "female")[["year", "age", "qx"]]
    surface = read(table, sex="female")
    assert "Kannisto" in cautions(surface)
    assert_allclose(e0(surface), e0(truth(sex="female")), atol=0.2)
    held = read(table, sex="female", close="constant")
    assert_allclose(held.rates[-1], held.rates[-2])


def test_forecasts_and_their_cohorts_are_closed_as_the_data_are(run):
    common = "forecast sweden --model drift --years 1980-2019 --horizon 2".split()
    for asked in (["--life-expectancy"], ["--at", 80], ["--at", 65, "--cohort"]):
        whole, cut = (frame(run(*common, *asked, "--ages", ages)) for ages in ("0-110", "0-80"))
        assert_allclose(cut.life_expectancy, whole.life_expectancy, atol=0.5)
        assert (cut.lower < cut.life_expectancy).all() and (cut.life_expectancy < cut.upper).all()
    old_rule = run(*common, "--life-expectancy", "--ages", "0-80", "--close", "constant")
    assert frame(old_rule).life_expectancy.min() > 92 and "warning: " in old_rule.err
    longer = frame(run(*common, "--ages", "0-80", "--max-age", 110))
    assert longer.age.tolist() == 2 * list(range(111)) and longer.notna().all(axis=None)


@pytest.mark.parametrize("model", NATIVE)
def test_no_model_gives_an_absurd_rate_above_100(run, model):
    ages = ["--ages", "60-110+"] * (model == "m7")  # given children, it warns and is far off
    ran = run("forecast", "russia", "--sex", "male", "--model", model, "--horizon", 20, *ages)
    oldest = frame(ran).query("age > 100")
    assert "Kannisto" in ran.err and len(oldest) == 200
    assert oldest.rate.between(0.1, 1).all() and oldest.upper.max() < 1.1
    assert (oldest.groupby("year").rate.diff().dropna() > 0).all()


def test_the_models_own_rates_stay_available(run):
    raw = harness.MSSA().fit(harness.load("russia", "male")).forecast(20)
    with pytest.warns(harness.DataWarning, match="absurd"):
        assert raw.to_frame().rate.max() > 10
    assert np.array_equal(raw.closed().log_rates[:101], raw.log_rates[:101])
    ran = run(*"forecast russia --sex male --model mssa --horizon 20 --close constant".split())
    assert_allclose(frame(ran).rate, raw.rates.T.ravel(), rtol=1e-8)
    assert "absurd" in ran.err


@dataclass(frozen=True)
class Explodes:
    def fit(self, surface):
        rates = surface.rates * np.where(surface.ages > 105, 1e60, 1)[:, None]
        return harness.Naive().fit(harness.Surface(surface.ages, surface.years, rates))


def test_an_explosion_above_100_does_not_fail_the_forecast(run, monkeypatch):
    monkeypatch.setattr(support, "Explodes", Explodes, raising=False)
    ran = run("forecast", "usa", "--model", "support:Explodes", "--horizon", 1)
    assert "fitted up to 100" in ran.err and len(frame(ran)) == 111 and frame(ran).rate.max() < 1


def test_lifetable_gives_the_observed_years_even_of_one(run):
    table = frame(run("lifetable", write("one.csv", SINGLE[SINGLE.year == 2016]), "--sex", "male"))
    assert list(table) == "year age mx qx ax lx dx Lx Tx ex".split()
    assert_allclose(table.ex, life_tables(SINGLE, "male").query("year == 2016").ex, rtol=1e-8)
    gappy = run("lifetable", write("gap.csv", SINGLE[SINGLE.year != 2013]), "--max-age", 110)
    assert frame(gappy).groupby("year").size().to_dict() == dict.fromkeys(
        [2011, 2012, 2014, 2015, 2016], 111
    )
    assert "no table for 2013" in gappy.err
    run("lifetable", "one.csv", "--max-age", 130).refused("up to 120")
    run("lifetable", "one.csv", "--out", "one.csv").refused("overwrite the data")


@pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
@pytest.mark.parametrize("slope", [0.07, 0.15])
def test_the_plain_closure_continues_an_exact_logistic_and_the_usual_one_does_not(slope):
    ages = np.arange(60, 121)
    exact = 1 / (1 + np.exp(2.5 - slope * (ages + 0.5 - 80)))
    rates = np.outer(exact[:25], np.ones(3))
    rates[20, 1] = 0  # a cell without a death has no logit, and is left out
    surface = harness.Surface(ages[:25], [2000, 2001, 2002], rates)
    plain, usual = (
        surface.life_table(close=rule, max_age=110).query("age > 84 and age < 110")["mx"]
        for rule in ("kannisto-plain", "kannisto")
    )
    assert np.allclose(plain, np.tile(exact[25:50], 3))
    assert not np.allclose(usual, plain, rtol=0.05)
    forecast = harness.Naive().fit(surface).forecast(2).closed("kannisto-plain", 110)
    assert np.allclose(forecast.rates[25:50, 0], exact[25:50])


@pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
@pytest.mark.parametrize("ages, most", [("55-89", 0.1), ("55-85+", 0.4), ("55-", 0.005)])
def test_the_plain_closure_serves_cohorts_and_a_tiny_population(ages, most):
    def expectancies(data, close):
        asked = {"ages": ages, "horizon": 1, "at": 65, "cohort": True, "close": close}
        return harness.project(data, **asked).tables["cohort_life_expectancy"].iloc[0, 2:]

    iceland = harness.load("iceland", sex="male").select((1990, 2019))
    plain, usual = (expectancies(iceland, close) for close in ("kannisto-plain", "kannisto"))
    assert 0 < abs(plain - usual).max() < most

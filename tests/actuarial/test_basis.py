"""Improvement scales and base tables, against closed forms and through the command."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from numpy.testing import assert_allclose
from schemes import grouped, in_periods, scheme

import harness
from harness.data.readers.base_table import read_base_table

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
AGES = np.arange(60, 121)
TABLE = dict(zip(AGES.tolist(), np.minimum(0.006 * 1.1 ** (AGES - 60), 0.6).tolist()))
DATA = "forecast uk --sex male --years 1990-2019 --ages 60-95 --model lc".split()


def frame(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


def improving(fall_before=0.02, fall_after=0.02, misfit=1.0):
    """Low rates, at which q and m are nearly one, to 2019 and for 70 years after."""
    level = 1e-4 * 1.05 ** (AGES[:, None] - 60)
    past = level * (1 - fall_before) ** np.arange(-19, 1)
    history = harness.Surface(AGES, range(2000, 2020), past, np.full_like(past, 1e11))
    return harness.Forecast(history, np.log(misfit * level * (1 - fall_after) ** np.arange(1, 71)))


@pytest.mark.parametrize("year", [1990, 2010, 2019, 2020, 2030])
@pytest.mark.parametrize("misfit", [1.0, 1.2])
def test_a_base_table_falls_by_the_forecasts_improvement_and_not_by_its_misfit(year, misfit):
    made = improving(misfit=misfit).closed("constant").rebased(TABLE, year, 95)
    table = made.generational_table(close="constant").query("age <= 90")
    expected = 0.95 * table["age"].map(TABLE) * 0.98 ** (table["year"] - year)
    assert_allclose(table["qx"], expected, rtol=1e-3)
    assert f"95% of the base table in {year}" in repr(made)


def test_the_years_before_the_forecast_improve_as_the_data_did():
    made = improving(fall_before=0.03, fall_after=0.01).rebased(TABLE, 2009)
    q = made.generational_table(close="constant").query("age == 70 and year == 2020")["qx"]
    assert q.item() == pytest.approx(TABLE[70] * 0.97**9 * 0.99**2, rel=2e-3)


@pytest.mark.parametrize(
    "view", [lambda data: data, lambda data: in_periods(grouped(data.pool(85), range(60, 86, 5)))]
)
def test_a_forecasts_own_table_changes_nothing(view):
    data = view(harness.load("uk", "male").select((1980, 2019), (60, None)))
    forecast = harness.Ensemble().fit(data).forecast(3).converging(1.5)
    table = forecast.generational_table().query("year == 2022").set_index("age")["qx"]
    rebased = forecast.rebased(table, 2022)
    for ask in (
        lambda f: f.annuity(65, 3, paths=100),
        lambda f: f.life_expectancy(65, "cohort", paths=100),
    ):
        assert_allclose(ask(rebased), ask(forecast), rtol=1e-4)
    assert_allclose(rebased.closed().rates, forecast.closed().rates, rtol=0.01)


def test_the_scale_takes_the_base_table_to_the_cohort_table_and_the_annuity(run):
    pd.DataFrame({"age": AGES, "qx": TABLE.values()}).to_csv("base.csv", index=False)
    common = [*DATA, "--long-term-rate", 1.25, "--base-year", 2012]
    scale = frame(run(*common, "--improvements", "--horizon", 56))
    assert list(scale) == ["year", "age", "improvement"] and scale["year"].min() == 2013
    kept = (1 - scale.pivot(index="age", columns="year", values="improvement")).cumprod(axis=1)
    q = np.array([0.9 * TABLE[age] * kept.loc[age, 1955 + age] for age in range(65, 120)])
    based = [*common, "--base-table", "base.csv", "--loading", 90, "--horizon", 1, "--at", 65]
    assert_allclose(frame(run(*based, "--life-table", "--cohort"))["qx"][:-1], q, rtol=1e-7)
    ran = run(*based, "--annuity", "--interest", 3, "--paths", 400)
    annuity, lower, upper = frame(ran).iloc[0, 2:]
    assert annuity == pytest.approx(1 + np.cumprod((1 - q) / 1.03).sum(), rel=1e-7)
    assert annuity - 1.5 < lower < annuity - 0.1 and annuity + 0.1 < upper < annuity + 1.5
    assert "assumed 90% of the base table in 2012" in ran.err


def test_a_tiny_scheme_takes_no_improvement_from_the_chance_in_its_deaths():
    nation = harness.load("uk", "male")
    values = [
        harness.Relative(nation).fit(scheme(300, nation=nation, seed=seed)).forecast(1)
        .rebased(TABLE, 2013).generational_table(70)["qx"][0]
        for seed in range(5)
    ]  # fmt: skip
    assert_allclose(values, TABLE[70] * 0.99**7, rtol=0.06)


def test_a_table_that_ends_early_or_is_far_off_is_warned_of():
    forecast = harness.Drift().fit(support.population(ages=range(60, 101))).forecast(1)
    with pytest.warns(harness.AssumptionWarning, match="lacks the ages 91-120"):
        forecast.rebased({age: q for age, q in TABLE.items() if age <= 90}, 2009)
    with pytest.warns(harness.DataWarning, match="times the population's mortality"):
        forecast.rebased({age: q / 100 for age, q in TABLE.items()}, 2009)


@pytest.mark.parametrize(
    "text, tables",
    [
        ("age,qx\n65,0.01\n66,0.02\n", {"total": [0.01, 0.02]}),
        ("A table\n\nAge x;q(x)\n65;0,01\n66+;0,02\nSource: ours\n", {"total": [0.01, 0.02]}),
        ("x,mx,qx,lx\n65,0.3,1%,100\n66,0.3,2%,99\n", {"total": [0.01, 0.02]}),
        ("age,mx\n65,0.5\n66,2\n", {"total": [0.4, 1]}),
        ("age,M,F\n65,0.03,0.01\n66,0.04,0.02\n", {"male": [0.03, 0.04], "female": [0.01, 0.02]}),
        (
            "age,qx_female,qx_male\n65,0.01,0.03\n66,0.02,\n",
            {"female": [0.01, 0.02], "male": [0.03]},
        ),
        ("sex,age,qx\nMen,65,0.03\nWomen,65,0.01\n", {"male": [0.03], "female": [0.01]}),
    ],
)
def test_the_layouts_of_a_base_table(text, tables):
    Path("base.csv").write_text(text)
    read, _ = read_base_table(Path("base.csv"))
    assert {sex: list(table.values()) for sex, table in read.items()} == tables
    assert all(min(table) == 65 for table in read.values())


@pytest.mark.parametrize(
    "text, words",
    [
        ("age,qx\n65,11.2\n", "line 2: '11.2' is no probability"),
        ("age,qx\n65-69,0.05\n", "'65-69' is no single age"),
        ("age,qx\n65,0.01\n70,0.02\n", "has the ages 65, 70; give every single age"),
        ("year,age,qx\n2010,65,0.01\n2011,65,0.02\n", "the age 65 has two values"),
        ("age,lx\n65,1000\n", "holds no table of q by age"),
        ("age,qx female\n65,0.01\n", "has no male table, only female"),
        ("age,qx\n30,0.01\n", "none of the ages of"),
    ],
)
def test_a_base_table_that_cannot_be_used_is_refused(run, text, words):
    Path("base.csv").write_text(text)
    run(*DATA, "--base-table", "base.csv", "--base-year", 2015).refused(words)


def test_one_table_for_two_sexes_is_warned_of(run):
    pd.DataFrame({"age": AGES, "qx": TABLE.values()}).to_csv("base.csv", index=False)
    based = [*DATA, "--base-table", "base.csv", "--base-year", 2015, "--horizon", 1]
    widows = ["--annuity", "--interest", 3, "--reversion", 50, "--paths", 1]
    said = [
        "holds for both sexes" in run(*based, *more).err
        for more in ([], widows, ["--sex", "female"])
    ]
    assert said == [False, True, True]


def test_options_that_lack_their_partners_are_refused(run):
    Path("base.csv").write_text("age,qx\n65,0.01\n")
    based = [*DATA, "--base-table", "base.csv"]
    run(*based).refused("add --base-year")
    run(*based, "--base-year", 15).refused("base year 15", "within 1919-2119")
    run(*based, "--base-year", 2015, "--loading", 0.95).refused("such as 95")
    run(*based, "--base-year", 2015, "--out", "base.csv").refused("overwrite")
    run(*DATA, "--loading", 95).refused("add --base-table")
    run(*DATA, "--improvements", "--life-table").refused("a CSV holds one table")
    run(*DATA, "--annuity", "--interest", 3, "--spouse-age", 62).refused("add --reversion")
    run(*DATA, "--annuity", "--interest", 3, "--reversion", 0.5).refused("such as 50")
    run(*DATA, "--escalation", 2).refused("add --annuity")

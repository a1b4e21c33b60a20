"""Forecasts of fertility, their total, and what cannot be asked of them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import harness

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
AGES, YEARS, STEP = np.arange(15, 50, 5), np.arange(1950, 2010), 0.03
HUMP = np.array([0.02, 0.08, 0.12, 0.09, 0.04, 0.01, 0.001])


def wandering(women=None):
    """All ages move together, as one random walk."""
    walk = np.cumsum(np.random.default_rng(0).normal(0, STEP, YEARS.size))
    rates, exposures = HUMP[:, None] * np.exp(walk), None
    if women:
        exposures = np.full(rates.shape, women)
        rates = np.random.default_rng(1).poisson(rates * women) / women
    return harness.Surface(AGES, YEARS, rates, exposures, sex="female", kind="fertility")


@pytest.fixture
def births():
    table = wandering(women=50_000).to_frame().drop(columns="rate")
    table.assign(age=[f"{age}-{age + 4}" for age in table["age"]]).to_csv("births.csv", index=False)
    return "births.csv"


def test_the_total_and_its_interval_are_those_of_the_closed_form():
    surface = wandering()
    table = harness.Naive().fit(surface).forecast(9, 80).total_fertility(paths=4000)
    last = 5 * surface.rates[:, -1].sum()
    step = np.sqrt(np.mean(np.diff(surface.log_rates[0]) ** 2))
    spread = norm.ppf(0.9) * step * np.sqrt(np.arange(1, 10))
    assert np.allclose(table["total_fertility"], last)
    assert np.allclose(np.log(table["upper"] / table["lower"]), 2 * spread, rtol=0.1)


def test_the_command_takes_fertilitys_own_default_and_warns_of_its_intervals(run, births):
    ran = run("forecast", births, "--total-fertility", "--horizon", 3, "--skip-years", 2009)
    table = pd.read_csv(io.StringIO(ran.out))
    assert table.columns.tolist() == ["year", "total_fertility", "lower", "upper"]
    assert table["year"].tolist() == [2010, 2011, 2012] and "naive: " in ran.err
    assert table.eval("lower < total_fertility < upper").all() and "too narrow" in ran.err
    assert "death" not in ran.err


@pytest.mark.parametrize("model", ["hu:order=2", "lc", "ssa", "drift"])
def test_each_model_forecasts_many_populations_of_fertility(model):
    both = harness.Populations({"small": wandering(2000), "large": wandering(10**6)})
    totals = harness.project(both, model=model, horizon=2, total_fertility=True)
    table, last = totals.tables["total_fertility"], wandering().total_fertility().iloc[-1, 1]
    misses = (table["total_fertility"] / last - 1).abs().groupby(table["population"]).max()
    assert totals.ok and misses["large"] < 0.03 and misses["small"] < 0.12
    widths = (table["upper"] - table["lower"]).groupby(table["population"]).first()
    assert widths["small"] > widths["large"]


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--model ensemble", "model of mortality"),
        ("--life-expectancy", "no life table"),
        ("--annuity --interest 3", "no life table"),
        ("--long-term-rate 1", "no life table"),
        ("--max-age 60", "no life table"),
        ("--report out", "no --report"),
        ("--total-fertility --ages 25-", "needs the ages 20-39"),
    ],
)
def test_what_belongs_to_mortality_is_refused(run, births, flags, words):
    run("forecast", births, *flags.split()).refused(words)


def test_mortality_has_no_total_fertility(run):
    run("forecast", "japan", "--model", "naive", "--total-fertility").refused("no total fertility")


def test_a_comparison_leaves_out_the_models_and_the_words_of_mortality(run, births):
    ran = run("compare", births, "--horizon", 2)
    assert ran.code == 0 and "left out: ensemble" in ran.err and "naive" in ran.out
    said = ran.out + Path("harness-report/report.md").read_text()
    assert "without a birth" in said and "death" not in said and "xpectancy" not in said

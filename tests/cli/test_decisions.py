"""Annuities, cohort tables and long-term rates, as a user asks for them."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import support

import harness

DATA = ("forecast", "usa", "--years", "1980-2019", "--ages", "60-100", "--horizon", 3)
COMMON = (*DATA, "--model", "lc")
FORECAST = harness.LeeCarter().fit(harness.load("usa").select((1980, 2019), (60, 100))).forecast(58)
CURVE = {1: 2.5, 2: 2.75, 10: 3.125, 60: 3.5}


def frame(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


def test_an_annuity_is_the_librarys(run):
    terms = "--timing immediate --frequency 12 --defer 2 --quantile 99.5 --paths 200"
    ran = run(*COMMON, "--annuity", "--at", 65, "--interest", "3%", *terms.split())
    expected = FORECAST.annuity(
        65, 3, timing="immediate", frequency=12, defer=2, quantiles=99.5, paths=200
    )
    pd.testing.assert_frame_equal(frame(ran), expected[:3])
    assert ran.out.startswith("year,age,annuity,lower,upper,quantile_99.5\n")
    assert "paid monthly for life from age 67" in ran.err


@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n1,2.5\n2,2.75\n10,3.125\n60,3.5\n",
        "1,2.5\n2,2.75\n10,3.125\n60,3.5",
        "Laufzeit;Zins\r\n1;2,5\r\n2;2,75\r\n10;3,125\r\n60;3,5\r\n",
        "Spot curve\n\nTenor\tYield\n12M\t2.5%\n2Y\t2.75%\n10Y\t3.125%\n60Y\t3.5%\n\nA note\n",
        "months,spot\n0,2\n12,2.5\n24,2.75\n120,3.125\n720,3.5\n",
        "Spot rate (%),Term\n2.5,1\n2.75,2\n3.125,10\n3.5,60\n",
        "id,term_years,forward,spot\n1,1,9,2.5\n2,2,9,2.75\n3,10,9,3.125\n4,60,9,3.5\n",
        "1 year,2.5%\n2 years,2.75%\n10 years,3.125%\n60 years,3.5%\n",
        "maturity,rate\n60,0.035\n10,0.03125\n2,0.0275\n1,0.025\n",
    ],
)
def test_a_yield_curve_in_any_usual_layout(run, text):
    Path("curve.csv").write_text(text)
    ran = run(*COMMON, "--annuity", "--yield-curve", "curve.csv", "--paths", 1)
    assert np.allclose(frame(ran)["annuity"], FORECAST.annuity(65, CURVE, paths=1)["annuity"][:3])
    assert ("has fractions" in ran.err) == ("0.035" in text)


def test_a_short_curve_in_a_workbook_says_how_it_goes_on(run):
    pd.DataFrame({"term": [1, 10], "rate": [2, 3]}).to_excel("curve.xlsx", index=False)
    ran = run(*COMMON, "--annuity", "--yield-curve", "curve.xlsx", "--paths", 1)
    assert ran.code == 0 and "last rate, 3%, holds past 10 years" in ran.err


@pytest.mark.parametrize(
    "text, words",
    [
        ("term,rate\n1,2\n2,high\n", ["line 3", "'high' is no rate"]),
        ("term,rate\n1,2\n2,\n", ["line 3", "two columns"]),
        ("year,rate\n2025,2\n2026,3\n", ["line 2", "'2025' is no term"]),
        ("term,rate\n1,2\n1,3\n", ["line 3", "two rates"]),
        ("term,EUR,USD\n1,2,3\n2,2,3\n", ["line 2", "3 values"]),
        ("term,forward\n1,2\n2,3\n", ["no spot rates"]),
        ("term,discount\n1,0.97\n2,0.94\n", ["no spot rates"]),
        ("term,rate\n1,250\n2,275\n", ["line 2", "'250'"]),
        ("2.15,1\n2.31,2\n3.05,10\n", ["rates seem to come first"]),
        ("term,rate\n", ["no terms with rates"]),
        ("nothing here\n", ["no terms with rates"]),
    ],
)
def test_a_bad_yield_curve(run, text, words):
    Path("curve.csv").write_text(text)
    run(*COMMON, "--annuity", "--yield-curve", "curve.csv").refused("curve.csv", *words)


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("--annuity", ["needs interest"]),
        ("--interest 3", ["add --annuity"]),
        ("--defer 0", ["--defer", "add --annuity"]),
        ("--annuity --interest nan", ["interest"]),
        ("--annuity --interest 3 --at 40", ["from 60"]),
        ("--annuity --interest 3 --defer 70", ["at most 55"]),
        ("--annuity --interest 3 --term 0", ["at least 1"]),
        ("--annuity --interest 3 --frequency 5", ["1, 2, 4 or 12"]),
        ("--annuity --interest 3 --quantile 0.995", ["in percent, as 99.5"]),
        ("--annuity --interest 3 --yield-curve c.csv", ["give one"]),
        ("--annuity --yield-curve missing.csv", ["missing.csv"]),
        ("--annuity --interest 3 --life-table", ["one table"]),
        ("--convergence 10", ["add --long-term-rate"]),
        ("--long-term-rate 150", ["long-term rate 150"]),
        ("--paths 5 --report out", ["by itself"]),
    ],
)
def test_bad_requests(run, arguments, words):
    run(*COMMON, *arguments.split()).refused(*words)


@pytest.mark.parametrize("option", ["--annuity --paths 1 --interest", "--long-term-rate"])
def test_a_fraction_for_a_percentage_is_doubted(run, option):
    assert "for 1.5% write 1.5" in run(*COMMON, *option.split(), 0.015).err


def test_cohort_life_tables(run):
    tables = frame(run(*COMMON, "--life-table", "--cohort", "--at", 65))
    expected = FORECAST.cohort_life_table(65).query("cohort <= 1957")
    pd.testing.assert_frame_equal(tables, expected)
    expectancies = frame(run(*COMMON, "--cohort", "--at", 65))["life_expectancy"]
    assert np.allclose(tables.query("age == 65")["ex"], expectancies)


def test_an_actuary_can_price_from_the_workbook_as_it_is(run):
    asked = ("--life-table", "--cohort", "--annuity", "--interest", 3, "--long-term-rate", 1.5)
    assert run(*COMMON, *asked, "--out", "basis.xlsx").code == 0
    sheets = pd.read_excel("basis.xlsx", sheet_name=None)
    by_birth, by_year, improvement = (
        sheets[name].set_index("age") for name in ("q by birth year", "q by year", "improvement")
    )
    alive = np.cumprod(1 - by_birth[1955].loc[65:].to_numpy())
    due = 1 + np.sum(alive / 1.03 ** np.arange(1, 57))
    assert due == pytest.approx(sheets["annuity"]["annuity"][0])
    assert by_birth[1955].loc[:64].isna().all() and by_birth.columns[[0, -1]].tolist() == [
        1900,
        1962,
    ]
    assert np.allclose(by_year[2020] * (1 - improvement).prod(axis=1), by_year.iloc[:, -1])
    assert improvement[2050][65] == pytest.approx(0.015, abs=1e-4)
    book = openpyxl.load_workbook("basis.xlsx")
    assert book["q by birth year"].freeze_panes == "B2"
    assert any("assumed that improvement" in text for _, text in book["about"].values)


def test_many_populations_on_workers_get_the_same_workbook(run):
    asked = (*COMMON, "--life-table", "--cohort", "--at", 90, "--annuity", "--interest", 2)
    run(*asked, "--sex", "female,male", "--jobs", 2, "--out", "both.xlsx")
    run(*asked, "--sex", "male", "--out", "men.xlsx")
    both, men = (pd.read_excel(name, sheet_name=None) for name in ("both.xlsx", "men.xlsx"))
    for name in ("q by birth year", "annuity"):
        own = both[name].query("sex == 'male'").iloc[:, 2:].reset_index(drop=True)
        pd.testing.assert_frame_equal(own, men[name])


def test_a_long_term_rate_reaches_the_paths_of_a_users_own_model(run):
    Path("steady.py").write_text(
        "import numpy as np, harness\n"
        "class Model:\n"
        "    def fit(self, surface):\n"
        "        self.forecast = harness.Naive().fit(surface).forecast\n"
        "        return self\n"
        "    def simulate(self, horizon, paths, seed):\n"
        "        return np.repeat(self.forecast(horizon).rates[None], paths, axis=0)\n"
    )
    own = (*DATA, "--model", "steady:Model", "--long-term-rate", 2, "--convergence", 0)
    rates = frame(run(*own, "--paths", 1)).query("age == 70")["rate"]
    assert np.allclose(rates.pct_change()[1:], -0.02)
    annuities = frame(run(*own, "--annuity", "--interest", 3, "--paths", 5))
    assert np.allclose(annuities["lower"], annuities["annuity"])


def test_a_temporary_annuity_needs_no_old_ages(run):
    support.population(ages=range(30, 65)).to_frame().to_csv("staff.csv", index=False)
    ran = run("forecast", "staff.csv", "--annuity", "--at", 55, "--term", 10, "--interest", 0)
    assert frame(ran)["annuity"].between(9.7, 9.9).all() and "Kannisto" not in ran.err
    run("forecast", "staff.csv", "--annuity", "--interest", 0).refused("ages up to 80")

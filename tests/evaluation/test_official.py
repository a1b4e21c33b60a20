"""Past projections beside the models. The projections here are made up."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import harness

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
MEN, WOMEN = (harness.load("sweden", x).select((1985, 2015), (60, 100)) for x in ("male", "female"))
OBSERVED = MEN.life_expectancy(65).set_index("year")["life_expectancy"]
COMMAND = "compare sweden --sex male --years 1985-2015 --ages 60-100 --origins 2014 --models naive"


def scores(text, data=MEN, **options):
    Path("past.csv").write_text(text)
    options = {"models": ["naive"], "origins": 2014, "official": "past.csv"} | options
    results = harness.compare(data, **options).tables["results"]
    return results[results["table"].str.startswith("official")]


def pooled(results, metric="life_expectancy_me"):
    rows = results[(results["population"] == "") & (results["metric"] == metric)]
    return rows.set_index(["table", "model"])["value"]


def test_each_error_is_that_worked_by_hand_under_each_assumption():
    errors = pooled(scores("revision,period,e65\n2008,2010-2015,18\n"))
    outcome = OBSERVED.loc[2011:2014].mean()
    for lag in (2, 3, 4):
        own, origin = errors[f"official-lag-{lag}"], 2008 - lag
        line = OBSERVED.loc[origin - 2 : origin].mean() + 0.14 * (2012.5 - (origin - 1))
        assert own["official projection"] == pytest.approx(18 - outcome)
        assert own["naive"] == pytest.approx(OBSERVED[origin] - outcome)
        assert own["straight line"] == pytest.approx(line - outcome)


def test_a_stated_last_year_is_the_only_assumption_and_cases_count_alike():
    rows = [f"Sweden;M;2005;{y};65;{OBSERVED[y] + by}" for y, by in ((2008, 1), (2010, -0.5))]
    text = "\n".join(["Country;Sex;Last year;Year;Age;Life expectancy", *rows]).replace(".", ",")
    exact = WOMEN.life_expectancy(65)["life_expectancy"].iloc[-1]
    text += f"\nSWE;F;2005;2015;65;{exact}\nSWE;F;2005;2030;65;25\nNOR;F;2005;2010;65;20\n"
    results = scores(text, [MEN, WOMEN], models=["naive", "li-lee"])
    assert set(results["table"]) == {"official"}
    assert set(pooled(results, "cases")) == {3} and len(pooled(results)) == 4
    assert pooled(results, "life_expectancy_mae")["official"]["official projection"] == (
        pytest.approx(0.5)
    )


def test_no_forecast_sees_a_year_after_its_origin():
    between = (MEN.years > 2005) & (MEN.years < 2010)
    changed = dataclasses.replace(MEN, rates=MEN.rates * np.where(between, 1.03, 1))
    text = "last_year,period,e65\n2005,2010-2014,18\n"
    usual, other = (pooled(scores(text, data, models=["ensemble"])) for data in (MEN, changed))
    assert usual.equals(other)


def test_a_skipped_year_is_kept_from_the_line_too():
    errors = pooled(scores("last_year,year,e65\n2005,2010,18\n", skip_years=2005))["official"]
    line = OBSERVED.loc[2002:2004].mean() + 0.14 * 7
    assert errors["straight line"] == pytest.approx(line - OBSERVED[2010])


def test_the_command_prints_the_errors_and_says_what_it_assumed(run):
    Path("past.csv").write_text("revision,period,e65\n2008,2010-2015,18.123\n")
    ran = run(*COMMAND.split(), "--official", "past.csv", "--out", "out")
    assert ran.code == 0 and "July to July" in ran.err
    assert ran.out.count("official projection ") == ran.out.count("straight line") == 3
    assert "Beside the official projections" in Path("out/report.md").read_text()
    assert "18.123" not in Path("out/results.csv").read_text()


@pytest.mark.parametrize(
    "text, words",
    [
        ("year,e65\n2010,18", ["past.csv", "revision or last_year"]),
        ("revision,year,e65\n2005,soon,18", ["line 2", "'soon' is no year"]),
        ("revision,year,e65\n,2010,18", ["line 2", "no revision"]),
        ("revision,year,e65\n2005,2010,180", ["line 2", "no life expectancy"]),
        ("revision,year,sex,e65\n2005,2010,,18", ["line 2", "names no sex"]),
        ("revision,year,e65\n2005,2010,18\n2005,2010,19", ["line 3", "second value"]),
        ("revision,year,e0\n2005,2010,80", ["none of its projections", "SWE"]),
        ("revision,year,e65\n2005,2030,20", ["none of its projections"]),
    ],
)
def test_a_file_that_cannot_be_scored_is_refused(run, text, words):
    Path("past.csv").write_text(f"{text}\n")
    run(*COMMAND.split(), "--official", "past.csv").refused(*words)


def test_the_study_says_what_it_lacks():
    results = harness.reproduce("official").tables["results"]
    assert list(results["status"]) == ["no-data"] and "un-wpp.csv" in results["note"][0]


def test_the_study_on_the_united_nations_projections(real_data):
    results = harness.reproduce("official", data=real_data / "hmd").tables["results"]
    errors = pooled(results[results["age"] == 0], "life_expectancy_mae")["official-lag-2"]
    assert errors["ensemble"] < errors["official projection"] == pytest.approx(0.43, abs=0.01)

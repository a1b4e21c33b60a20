"""After reading: edges are trimmed, and the result must be able to be human mortality."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from layouts import ABRIDGED, SINGLE, assert_same, both_sexes, cautions, pooled, read, truth, write

import harness
from harness.data import edges, plausibility
from harness.data.bundled import CODES

TOTAL = both_sexes(ABRIDGED)
RATES = TOTAL[["year", "age"]].assign(mx=TOTAL.deaths / TOTAL.exposure)


def scaled(factor, rows=None, frame=TOTAL, column="deaths"):
    chosen = True if rows is None else frame.eval(rows)
    return frame.assign(**{column: frame[column] * np.where(chosen, factor, 1)})


def reversed_ages(frame):
    return frame.assign(age=frame.age.map(dict(zip(frame.age[:19], frame.age[18::-1]))))


IMPOSSIBLE = {
    "per 1,000": (scaled(1000, frame=RATES, column="mx"), "too high"),
    "population in thousands": (scaled(0.001, column="exposure"), "too high"),
    "deaths in thousands": (scaled(0.001), "too low"),
    "rates divided twice": (scaled(0.01, frame=RATES, column="mx"), "too low"),
    "one cause only": (scaled(0.1), "life expectancy"),
    "the same rate at every age": (
        TOTAL.assign(deaths=TOTAL.exposure / 50),
        "with each year of age",
    ),
    "ages upside down": (reversed_ages(RATES), "with each year of age"),
    "a change of unit": (scaled(0.01, "year == 2013"), "2013"),
    "mostly missing": (scaled(np.nan, "2011 < year < 2016"), "cells are missing"),
}
DOUBTFUL = {
    "a shock": (scaled(1.8, "year == 2013"), "far from the year before in 2013-2014"),
    "a slipped point": (scaled(10, "year == 2013 and age == '60-64'"), "age 60 in 2013"),
    "one age's population": (scaled(0.2, "age == '70-74'", column="exposure"), "rates at age"),
    "a third of the deaths": (scaled(0.28), "life expectancy"),
    "a missing year": (scaled(np.nan, "year == 2013"), "cells are missing"),
    "eleven months": (scaled(11 / 12, "year == 2016"), "if it is a partial year"),
}


def test_sound_data_raise_no_doubt():
    for frame in (TOTAL, RATES, SINGLE):
        assert not cautions(read(frame))


@pytest.mark.parametrize("fault", IMPOSSIBLE)
def test_what_cannot_be_is_refused_unless_forced(run, fault):
    frame, words = IMPOSSIBLE[fault]
    command = ["forecast", write("data.csv", frame), "--model", "naive", "--decimal", "."]
    run(*command).refused("data.csv", words, "--force")
    forced = run(*command, "--force")
    assert forced.code == 0
    assert any(line.startswith("warning: ") and words in line for line in forced.err.splitlines())
    inspected = run("inspect", "data.csv", "--decimal", ".")
    assert inspected.code == 1 and "failed: " in inspected.out


@pytest.mark.parametrize("fault", DOUBTFUL)
def test_what_is_doubtful_warns(fault):
    frame, words = DOUBTFUL[fault]
    with pytest.warns(harness.DataWarning) as caught:
        harness.load(frame)
    assert any(words in str(each.message) for each in caught)


def test_only_the_years_asked_for_are_checked(run):
    write("data.csv", IMPOSSIBLE["a change of unit"][0])
    ran = run("forecast", "data.csv", "--model", "naive", "--years", "2014-")
    assert ran.code == 0 and "warning" not in ran.err


def test_cohorts_are_known_by_their_shape():
    frame = support.population(years=range(1900, 1940)).to_frame()
    frame.loc[frame.year + frame.age > 2020, "rate"] = np.nan
    with pytest.raises(harness.InputError, match="cohort"):
        read(frame[["year", "age", "rate"]])


def windows(surface):
    """Whole, and cut so that each year is once the last and once the first."""
    yield surface
    for start in range(surface.years[0], surface.years[-1] - 3):
        window = surface.select(years=(start, start + 7))
        if np.any(window.rates > 0):
            yield window


def assert_never_refused(surface):
    for window in windows(surface):
        kept = edges.without_empty_edges(window)
        if np.isnan(kept.rates[0]).mean() <= 0.5:  # Belgium has no data for 1914-18
            assert not plausibility.refusal(kept), window
    assert edges.trimmed(surface).years.tolist() == surface.years.tolist()
    assert not plausibility.refusal(harness.Surface(surface.ages, surface.years, surface.rates))


@pytest.mark.parametrize("name", CODES)
def test_no_bundled_population_is_refused_in_war_or_famine(name):
    assert_never_refused(harness.load(name, "male"))


@pytest.mark.parametrize("folder", ["hmd", "hard", "recent"])
def test_no_hmd_population_is_refused(real_data, folder):
    for path in sorted((real_data / folder).iterdir()):
        for sex in ("female", "male"):
            assert_never_refused(read(None, path, sex=sex))


@pytest.mark.parametrize("seed", range(8))
def test_chance_in_a_tiny_population_is_no_fault(seed):
    ages = range(0, 101) if seed % 2 else range(60, 96)
    frame = support.population(ages=ages, years=range(2000, 2010), people=5 * 2**seed, seed=seed)
    surface = read(frame.to_frame().drop(columns="rate"))
    assert surface.years.size == 10
    assert all("the population is small" in line for line in cautions(surface).splitlines())


@pytest.mark.parametrize("mark", ["", ":", "NA", "0"])
def test_empty_years_and_ages_at_the_edge_are_dropped_and_named(mark):
    frame = RATES.astype({"mx": object})
    frame.loc[frame.year.isin([2011, 2015, 2016]), "mx"] = mark
    frame.loc[frame.age == "85+", "mx"] = ""
    surface = read(frame)
    assert_same(surface, truth().select((2012, 2014), (0, 80)), exposures=False)
    assert "years 2011, 2015-2016" in cautions(surface) and "ages 85" in cautions(surface)


def test_a_window_that_ends_in_a_gap_is_trimmed_too(run):
    write("data.csv", DOUBTFUL["a missing year"][0])
    ran = run("forecast", "data.csv", "--model", "naive", "--years", "-2013")
    assert "dropped the years 2013" in ran.err and ran.out.splitlines()[1].startswith("2013,")


@pytest.mark.parametrize(
    "frame",
    [
        scaled(0.5, "year == 2016"),
        scaled(10 / 12, "year == 2016", RATES, "mx"),
        scaled(0.95, "year == 2016").replace({"year": {2016: "2016 (provisional and partial)"}}),
    ],
    ids=["counts", "rates", "said"],
)
def test_a_partial_last_year_is_dropped_unless_kept(frame):
    surface = read(frame)
    assert_same(surface, truth().select(years=(2011, 2015)), exposures=False)
    assert "--partial-years keep" in cautions(surface)
    assert read(frame, partial_years="keep").years[-1] == 2016


def test_the_year_after_a_shock_is_no_partial_year():
    assert read(scaled(1.6, "year in (2014, 2015)")).years[-1] == 2016


@pytest.mark.parametrize("last", [80, 90, 100])
@pytest.mark.parametrize("counts", [True, False])
def test_an_open_age_written_as_a_plain_number_is_recognised(last, counts):
    ages = list(range(last + 1))
    open_ended, closed = both_sexes(pooled(ages, ages)), both_sexes(
        pooled([*ages, last + 1], [*ages, 999])
    )
    for frame, is_open in ((open_ended, counts or last < 100), (closed[closed.age <= last], False)):
        if not counts:
            frame = frame[["year", "age"]].assign(mx=frame.deaths / frame.exposure)
        assert read(frame).open_ended == is_open
        assert read(frame, last_age="open").open_ended
        assert not read(frame, last_age="closed").open_ended


def test_too_few_deaths_for_the_model_is_said_everywhere(run):
    tiny = support.population(people=400, years=range(1995, 2010))
    with pytest.warns(harness.DataWarning, match="too few deaths for lc"):
        harness.LeeCarter().fit(tiny).forecast(1)
    with pytest.warns(harness.DataWarning, match="too few deaths for naive;"):
        harness.backtest(tiny, ["naive", "ensemble"], 1, [2008])
    write("tiny.csv", tiny.to_frame())
    assert (
        "warning: tiny: too few deaths for lc" in run("forecast", "tiny.csv", "--model", "lc").err
    )
    assert "few deaths" not in run("forecast", "tiny.csv", "--horizon", 1).err


def test_warnings_reach_reports_and_workbooks(run):
    write("data.csv", DOUBTFUL["a shock"][0].rename(columns={"exposure": "population"}))
    run("compare", "data.csv", "--models", "naive", "--horizon", 1)
    [entry] = json.loads(Path("harness-report/manifest.json").read_text())["data"].values()
    assert len(entry["warnings"]) == 2
    for name in ("report.html", "report.md", "report.tex"):
        text = Path("harness-report", name).read_text()
        assert "far from the year before" in text and "populations are mid-year" in text
    run("forecast", "data.csv", "--model", "naive", "--out", "f.xlsx")
    about = pd.read_excel("f.xlsx", "about", header=None)
    assert (about[0] == "warning").sum() == 2


def test_inspect_says_what_it_understood_and_shows_it(run):
    write("data.csv", scaled(np.nan, "year == 2013 and age == '5-9'"))
    ran = run("inspect", "data.csv")
    assert ran.code == 0 and not Path("harness-report").exists()
    for said in ("0 to 85+, in 19 groups", "2011-2016", "deaths and exposures", "passed: Level"):
        assert said in ran.out
    assert run("inspect", "data.csv", "--out", "out").code == 0
    assert Path("out/report.html").read_text().count("<img") == 2
    assert "empty or zero: 1 cell<" in Path("out/figures/data-rates.svg").read_text()
    assert "empty or zero: 2 cells" in Path("out/figures/data-improvement.svg").read_text()
    assert run("inspect", "data.csv", "--years", 2016, "--ages", 0, "--out", "one").code == 0

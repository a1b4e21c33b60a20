"""What must be true of any table, whatever its layout."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from layouts import (
    ABRIDGED,
    SINGLE,
    YEARS,
    assert_same,
    both_sexes,
    cautions,
    life_tables,
    pooled,
    read,
    truth,
    wide,
    write,
)
from numpy.testing import assert_allclose

import harness

TOTAL, BY_AGE = both_sexes(ABRIDGED), both_sexes(SINGLE)
RATES = TOTAL[["year", "age"]].assign(mx=TOTAL.deaths / TOTAL.exposure)
STARTS = TOTAL.assign(age=TOTAL.age.str.extract(r"(\d+)")[0].astype(int))


def table(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


def expectancy(surface):
    return surface.life_expectancy().life_expectancy


def test_infancy_is_not_stretched_over_absent_ages():
    surface = read(TOTAL[~STARTS.age.between(1, 15)])
    assert "no rows for age 1-19" in cautions(surface)
    assert_allclose(expectancy(surface), expectancy(truth()), atol=0.3)


def test_bare_ages_are_not_stretched_in_silence():
    assert "no rows for age 50-54" in cautions(read(STARTS[STARTS.age != 50]))
    assert "age 0 stands for the ages 0-19" in cautions(read(STARTS[~STARTS.age.between(1, 15)]))


def test_hidden_deaths_are_noticed_when_the_population_is_in_another_file():
    parts = [
        TOTAL.assign(county="A", deaths=TOTAL.deaths + 10),
        TOTAL.assign(county="B", exposure=TOTAL.exposure // 20),
    ]
    both = pd.concat([parts[0], parts[1].assign(deaths=TOTAL.deaths // 200)])
    deaths, people = both.drop(columns="exposure"), both.drop(columns="deaths")
    assert "hidden" in cautions(read(deaths[deaths.deaths >= 10], exposures=people))
    assert "hidden" not in cautions(read(deaths[deaths.deaths > 0], exposures=people))


def test_the_deaths_of_one_region_are_not_over_the_people_of_all():
    deaths, people = TOTAL.drop(columns="exposure"), TOTAL.drop(columns="deaths")
    both = pd.concat([people.assign(Region="A"), people.assign(Region="B", exposure=1000)])
    assert_same(read(deaths.assign(region="a"), exposures=both), truth())
    both = pd.concat([deaths.assign(region="A"), deaths.assign(region="B")])
    assert_same(read(both, exposures=people.assign(region="A")), truth())
    editions = deaths.assign(edition=np.where(deaths.year < 2016, "first", "next"))
    assert_same(read(editions, exposures=people.assign(edition="first")), truth())
    other = read(deaths.assign(region="A"), exposures=people.assign(region="B"))
    assert "deaths are for A, and the exposures for B" in cautions(other)


def test_a_blank_label_over_rates_is_not_the_total_in_silence():
    frame = pd.concat(RATES.assign(region=each) for each in ("A", "B", "")).sort_index(
        kind="stable"
    )
    assert "a blank region stands for the total" in cautions(read(frame))
    assert not cautions(read(frame, blanks="total"))


def test_ages_by_year_of_birth():
    halved = BY_AGE.assign(exposure=BY_AGE.exposure / np.where(BY_AGE.age == "0", 2, 1))
    assert "year of birth" in cautions(read(halved)) and not cautions(read(BY_AGE))


LATER = datetime.date.today().year - YEARS[3]
PROJECTED = {
    "still to come": (RATES.assign(year=RATES.year + LATER), YEARS[4] + LATER),
    "by a column": (RATES.assign(status=np.where(RATES.year > 2014, "Projected", "Final")), 2015),
    "by its label": (RATES.assign(year=RATES.year.replace({2016: "2016 (projected)"})), 2016),
    "by the title": ("2013-based projections\n" + RATES.to_csv(index=False), 2014),
    "by a span": ("Observed 2011-2014, projected 2015-2016\n" + RATES.to_csv(index=False), 2015),
}


@pytest.mark.parametrize("content, first", PROJECTED.values(), ids=PROJECTED)
def test_projected_years_are_kept_and_marked_but_fitted_only_if_asked_for(run, content, first):
    surface = read(content)
    last = surface.years[-1]
    assert (surface.projected_from, surface.years.size) == (first, 6)
    assert table(run("lifetable", "data.csv")).year.max() == last
    forecast = ["forecast", "data.csv", "--model=naive", "--horizon=1"]
    for years, start in ([], first), (["--years=2000-"], first), ([f"--years=0-{last}"], last + 1):
        ran = run(*forecast, *years)
        assert (table(ran).year[0], "are projected and not" in ran.err) == (start, start == first)
    with pytest.warns(harness.AssumptionWarning, match="are projected and not"):
        assert harness.Naive().fit(surface).forecast(1).years[0] == first
    assert harness.Naive().fit(surface.select((None, last))).forecast(1).years[0] == last + 1
    assert harness.backtest(surface, "naive", 1)["origin"].max() == first - 2


@pytest.mark.parametrize("around", ["Projections\n{}", "{}\nNote: the last two are projected.\n"])
def test_a_title_or_a_footer_that_does_not_say_which_years_are_projected(around):
    assert "speaks of projections" in cautions(read(around.format(RATES.to_csv(index=False))))


@pytest.mark.parametrize("column", ["deaths", "exposure"])
@pytest.mark.parametrize("factor", [0, 1e-4, 0.01, 0.1, 10, 100, 1e4])
def test_one_wrong_cell_is_named_however_wrong(column, factor):
    cell = (BY_AGE.age == "65") & (BY_AGE.year == 2016)
    frame = BY_AGE.assign(**{column: BY_AGE[column] * np.where(cell, factor, 1)})
    said = cautions(read(frame, force=True))
    if (column, factor) != ("exposure", 0):  # that cell is simply missing
        assert "age 65 in 2016" in said
    assert "year before" not in said


def test_a_tables_own_open_age_beats_our_closure_and_an_option_beats_it():
    frame = pooled(list(range(81)))
    tables, expected = life_tables(frame, "total"), truth(frame).rates[-1]
    for columns in (["qx", "ex"], ["qx", "lx", "Lx"], ["lx", "Lx", "Tx"]):
        given = tables[["year", "age", *columns]]
        assert_allclose(read(given).rates[-1], expected)
        assert np.all(read(given, close="constant").rates[-1] < expected / 1.5)


def spoilt(frame, column, value, rows):
    return frame.assign(**{column: frame[column].astype(object).mask(frame.eval(rows), value)})


@pytest.mark.parametrize(
    "frame, options",
    [
        (spoilt(ABRIDGED, "deaths", "oops", "year == 2011"), {"years": "2012-"}),
        (spoilt(ABRIDGED, "deaths", -1, "age == '0'"), {"ages": "1-"}),
        (spoilt(ABRIDGED, "age", "9q", "year == 2011 and age == '5-9'"), {"years": "2012-"}),
        (spoilt(ABRIDGED, "age", "9q", "sex == 'male' and age == '5-9'"), {}),
        (spoilt(ABRIDGED, "sex", "n.e.c.", "sex == 'male'"), {}),
        (pd.concat([ABRIDGED[:3], ABRIDGED]), {"years": "2012-"}),
    ],
)
def test_what_was_not_asked_for_stops_nothing(frame, options):
    path = write("data.csv", frame)
    with pytest.raises(harness.InputError):
        read(None)
    made = harness.project(path, model="naive", horizon=1, sex="female", **options)
    assert_allclose(made.tables["rates"].rate[-5:], truth(sex="female").rates[-5:, -1])


def test_census_years_have_life_tables_though_no_model_can_fit_them(run):
    years = dict(zip(YEARS, [1960, 1971, 1981, 1991, 2001, 2011]))
    write("data.csv", RATES.assign(year=RATES.year.map(years)))
    assert table(run("lifetable", "data.csv")).year.unique().tolist() == list(years.values())
    run("forecast", "data.csv").refused("missing")


def test_a_legend_is_no_sign_of_suppression():
    assert not cautions(read(TOTAL.to_csv(index=False) + "\nSymbols:\nS: Suppressed\n"))


def test_a_wide_row_with_a_field_too_few(run):
    lines = wide(RATES, "mx", ["age"]).to_csv().splitlines()
    lines[9] = lines[9].rpartition(",")[0]
    with pytest.raises(harness.InputError, match="line 10: has 6 of 7 fields"):
        read("\n".join(lines), quantity="m")
    lines[9] += ","
    assert np.isnan(read("\n".join(lines), quantity="m").rates).sum() == 1


def test_what_is_unknown_is_called_so():
    assert "is unknown" in cautions(read(TOTAL.assign(sex="Not stated")))
    rest = TOTAL.assign(region="Unknown, total", exposure=2 * TOTAL.exposure)
    assert_allclose(read(pd.concat([TOTAL.assign(region="A"), rest])).deaths, 2 * truth().deaths)
    women = ABRIDGED[ABRIDGED.sex == "female"]
    with pytest.raises(harness.InputError, match="use --sex female"):
        read(pd.concat([women, TOTAL.assign(sex="", deaths=1, exposure=9)]))

"""Rows that share a year and an age: each way of splitting a population adds up to it again."""

import numpy as np
import pandas as pd
import pytest
from layouts import ABRIDGED, SINGLE, assert_same, both_sexes, cautions, read, truth, write
from numpy.testing import assert_allclose

import harness

TOTAL = both_sexes(ABRIDGED)


def split(column, names, deaths, exposures, frame=TOTAL):
    parts = [
        frame.assign(**{column: name}, deaths=frame.deaths * d, exposure=frame.exposure * e)
        for name, d, e in zip(names, deaths, exposures)
    ]
    return pd.concat(parts, ignore_index=True)


REGIONS = split("region", ["North", "South"], (0.6, 0.4), (0.25, 0.75))


@pytest.mark.parametrize("name", ["region", "Zone", "Kommun", "smoker"])
@pytest.mark.parametrize("labels", [["North", "South"], [1, 2], ["All Saints", "Bree"]])
def test_groups_with_their_own_people_are_summed_with_a_warning(name, labels):
    frame = split(name, labels, (0.3, 0.7), (0.25, 0.75))
    with pytest.warns(harness.AssumptionWarning, match=f"summed over {name}"):
        assert_same(harness.load(frame), truth())


@pytest.mark.parametrize(
    "name, labels",
    [
        ("cause", ["Cancer", "Heart", "All other causes"]),
        ("Injury Intent", ["Accident", "Undetermined", "Non-injury"]),
        ("Ort des Todes", ["Klinik", "Heim", "Wohnung"]),
        ("chapter", [1, 2, 3]),
    ],
)
def test_a_population_that_repeats_is_counted_once_whatever_the_column_is_called(name, labels):
    frame = split(name, labels, (0.2, 0.1, 0.7), (1, 1, 1))
    surface = read(frame)
    assert_same(surface, truth())
    assert "counted once" in cautions(surface)
    summed = read(frame, combine={name: "sum"}, force=True)
    assert_allclose(summed.exposures, 3 * surface.exposures)


def test_regions_by_causes_by_sex():
    regions = split("region", ["North", "South"], (0.6, 0.4), (0.25, 0.75), ABRIDGED)
    frame = split("cause", ["A", "B"], (0.3, 0.7), (1, 1), regions)
    assert_same(read(frame), truth())
    assert_same(
        read(frame.iloc[:, ::-1].sample(frac=1, random_state=0), sex="male"), truth(sex="male")
    )


@pytest.mark.parametrize("total", ["Total", "All races", "Insgesamt", "", "Testland"])
def test_a_total_stands_in_place_of_its_parts(total):
    assert_same(read(split("race", ["A", "B", total], (0.6, 0.4, 1), (0.25, 0.75, 1))), truth())
    assert_same(read(split("cause", ["A", "B", total], (0.6, 0.4, 1), (1, 1, 1))), truth())


def test_totals_at_several_levels():
    frame = split("race", ["A", "B", "All"], (0.6, 0.4, 1), (0.25, 0.75, 1))
    frame = split("region", ["N", "S", "All"], (0.1, 0.9, 1), (0.3, 0.7, 1), frame)
    assert_same(read(frame), truth())
    assert_same(read(frame[(frame.race != "All") | (frame.region != "All")]), truth())


def test_a_region_that_happens_to_have_half_the_deaths_is_no_total():
    assert_same(read(split("region", "ABC", (0.5, 0.3, 0.2), (0.2, 0.45, 0.35))), truth())


def test_rates_are_never_averaged():
    rates = split("race", ["A", "B", "Total"], (0.6, 0.4, 1), (0.25, 0.75, 1))
    rates = rates.assign(mx=rates.deaths / rates.exposure).drop(columns=["deaths", "exposure"])
    assert_same(read(rates), truth(), exposures=False)
    with pytest.raises(harness.InputError, match="--where race=A, from: A, B"):
        read(rates[rates.race != "Total"])


def test_versions_of_the_same_counts_are_not_summed():
    with pytest.raises(harness.InputError, match="--where source="):
        read(split("source", ["registry", "survey"], (1, 0.98), (1, 1)))
    twice = pd.concat([TOTAL.assign(note=""), TOTAL.tail(3).assign(note="revised")])
    with pytest.raises(harness.InputError, match="line 116.*duplicate of data.csv, line 113"):
        read(twice)


QUARTERS = split("quarter", [1, 2, 3, 4], (0.3, 0.2, 0.2, 0.3), (0.997, 0.999, 1.001, 1.003))


def test_quarterly_populations_are_averaged_and_quarterly_person_years_summed():
    people = QUARTERS.rename(columns={"exposure": "population"})
    assert_same(read(people), truth())
    assert_same(read(QUARTERS.assign(exposure=QUARTERS.exposure / 4)), truth())
    dated = people.assign(year=people.year.astype(str) + "-Q" + people.quarter.astype(str))
    assert_same(read(dated.drop(columns="quarter")), truth())


def test_a_year_that_lacks_a_quarter_is_dropped():
    frame = QUARTERS.rename(columns={"exposure": "population"}).query("year < 2016 or quarter < 4")
    surface = read(frame)
    assert_same(surface, truth().select(years=(2011, 2015)))
    assert "dropped 2016" in cautions(surface)
    assert read(frame, partial_years="keep").years[-1] == 2016


@pytest.mark.parametrize("column", ["triangle", "cohort", "half", "born_in"])
def test_lexis_triangles_give_the_hazard_that_made_them(column):
    """Cohorts die at a constant hazard in each age, and their birthdays are spread evenly."""
    rows = []
    for year in range(2000, 2004):
        reaching = 1e5
        for age in range(80, 100):
            hazard = 0.05 * 1.11 ** (age - 80)
            in_january = reaching * -np.expm1(-hazard) / hazard
            older = reaching * np.exp(-hazard)
            rows.append((year, age, 1, year - age, reaching, reaching - in_january, hazard))
            rows.append((year, age, 2, year - age - 1, in_january, in_january - older, hazard))
            reaching = older
    names = ["year", "age", "triangle", "cohort", "population", "deaths", "hazard"]
    frame = pd.DataFrame(rows, columns=names)
    frame = frame.assign(half=frame.triangle.map({1: "L", 2: "U"}), born_in=frame.cohort)
    surface = read(frame[["year", "age", column, "population", "deaths"]])
    assert_allclose(surface.rates[:, 0], frame.hazard[:40:2], rtol=0.01)
    # Person-years, unlike people, belong to one triangle each.
    years_lived = frame.assign(exposure=frame.deaths / frame.hazard)
    surface = read(years_lived[["year", "age", column, "exposure", "deaths"]])
    assert_allclose(surface.rates[:, 0], frame.hazard[:40:2])


@pytest.mark.parametrize("label, share", [("Not stated", 0.1), ("Okänd", 0.1), ("Mixed", 0.01)])
def test_deaths_in_a_group_with_no_population_still_count(label, share):
    frame = split("origin", ["A", "B", label], (0.5, 0.5 - share, share), (0.25, 0.75, np.nan))
    assert_same(read(frame), truth())
    write("people.csv", frame.dropna().drop(columns="deaths"))
    assert_same(read(frame.drop(columns="exposure"), exposures="people.csv"), truth())


def test_a_region_with_no_population_is_left_out_with_its_deaths():
    frame = split("region", "ABC", (0.6, 0.4, 0.5), (0.25, 0.75, np.nan))
    surface = read(frame)
    assert_same(surface, truth())
    assert "deaths of C were left out" in cautions(surface)


def test_one_missing_population_costs_its_own_row_only():
    frame = REGIONS.copy()
    frame.loc[10, "exposure"] = np.nan
    assert read(frame).rates[10, 0] == pytest.approx(truth().rates[10, 0] * 0.4 / 0.75)


def test_populations_of_regions_that_have_no_deaths_warn():
    write("people.csv", split("region", ["North", "South", "East"], (0, 0, 0), (0.25, 0.75, 0.1)))
    surface = read(REGIONS.drop(columns="exposure"), exposures="people.csv")
    assert "East: a population but no deaths" in cautions(surface)


def test_hidden_and_suppressed_rows_warn():
    assert "hidden or suppressed" in cautions(read(REGIONS.drop(index=[2, 3])))
    footer = "\n---\nRows with suppressed deaths are hidden.\n"
    assert "suppressed" in cautions(read(TOTAL.to_csv(index=False) + footer))
    assert not cautions(read(TOTAL.to_csv(index=False) + "\nShow Suppressed: False\n"))


def test_a_suppressed_count_voids_a_sum_only_where_it_could_matter():
    frame = split("cause", ["rare", "usual"], (0, 0.1), (0.1, 0.1)).astype({"deaths": object})
    frame.loc[frame.cause == "rare", "deaths"] = "Suppressed"
    surface, many = read(frame, force=True), truth().deaths >= 1800
    assert "suppressed" in cautions(surface) and 0 < many.mean() < 1
    assert_allclose(surface.rates, np.where(many, truth().rates, np.nan))


def test_many_deaths_of_unknown_age_warn():
    unknown = pd.DataFrame({"year": TOTAL.year.unique(), "age": "Unknown", "deaths": 20000})
    assert "of unknown age" in cautions(read(pd.concat([TOTAL, unknown])))


@pytest.mark.parametrize("absence", ["-", None])
def test_a_dash_or_a_missing_row_among_few_deaths_is_none(absence):
    frame = both_sexes(SINGLE)
    frame = frame.assign(deaths=frame.deaths // 100, exposure=frame.exposure / 100)
    write("people.csv", frame.drop(columns="deaths"))
    deaths = frame.drop(columns="exposure").astype({"deaths": object})
    deaths = deaths.assign(deaths=deaths.deaths.where(deaths.deaths != 0, absence)).dropna()
    surface = read(deaths, exposures="people.csv")
    assert (frame.deaths == 0).sum() > 20 and "assumed no deaths" in cautions(surface)
    assert_allclose(surface.deaths.T.ravel(), frame.deaths)


def test_deaths_and_populations_in_different_age_groups():
    write("people.csv", SINGLE.drop(columns="deaths"))
    assert_same(read(ABRIDGED.drop(columns="exposure"), exposures="people.csv"), truth())
    changing = pd.concat([ABRIDGED[ABRIDGED.year < 2014], SINGLE[SINGLE.year >= 2014]])
    assert_same(read(changing), truth())

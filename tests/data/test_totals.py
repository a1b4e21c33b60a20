"""A total is at least the sum of its parts."""

import numpy as np
import pandas as pd
import pytest
from layouts import ABRIDGED, GROUPS, assert_same, both_sexes, cautions, read, truth, wide, write

import harness

TOTAL = both_sexes(ABRIDGED)
COUNTS = ["deaths", "exposure"]


def summed(frame, column, label, rows=slice(None)):
    others = [name for name in frame if name not in (column, *COUNTS)]
    return frame[rows].groupby(others, as_index=False)[COUNTS].sum().assign(**{column: label})


def regions(**shares):
    counts = TOTAL[COUNTS]
    frames = (TOTAL.assign(region=n.strip("_"), **(counts * s)) for n, s in shares.items())
    return pd.concat(frames).sort_index(kind="stable")


REGIONS = regions(a=0.2, b=0.35, c=0.45)
OLD = TOTAL.age.isin(GROUPS[-3:])
# The parts, their totals, and what a warning calls those.
KINDS = {
    "sexes": (ABRIDGED, summed(ABRIDGED, "sex", "Both"), "for both sexes"),
    "regions": (REGIONS, summed(REGIONS, "region", "All regions"), "for every region"),
    "all ages": (ABRIDGED, summed(ABRIDGED, "age", "All ages"), "at all ages"),
    "an age group": (TOTAL, summed(TOTAL, "age", "75+", OLD), "at ages 75+"),
}


@pytest.mark.parametrize("parts, totals, words", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("column", COUNTS)
def test_one_total_below_its_parts_is_named(parts, totals, words, column):
    assert not cautions(read(pd.concat([totals, parts])))
    faulty = totals.index == totals[totals.year == 2013].deaths.idxmax()
    totals = totals.assign(**{column: totals[column] * np.where(faulty, 0.8, 1)})
    said = cautions(read(pd.concat([totals, parts])))
    assert f"{words} is {totals[column][faulty].sum():,.0f}, less than" in said


@pytest.mark.parametrize("parts, totals, _", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("unit, scale", [(3, 300), (5, 300), (10, 100), (100, 10), (1000, 1)])
def test_rounding_and_suppression_are_no_faults(parts, totals, _, unit, scale):
    frame = pd.concat([totals, parts], ignore_index=True)
    frame[COUNTS] = (frame[COUNTS] / scale / unit).round() * unit
    hidden = np.random.default_rng(0).random(len(frame)) < 0.03
    for deaths in (frame.deaths, frame.deaths.astype(object).mask(hidden, "Suppressed")):
        said = cautions(read(frame.assign(deaths=deaths), force=True))
        assert "in its parts" not in said and "overlap" not in said


@pytest.mark.parametrize("ages", ["down", "across"])
def test_all_ages_in_a_wide_table(ages):
    write("people.csv", TOTAL.drop(columns="deaths"))
    table = wide(TOTAL, "deaths", ["age"])
    table.loc["Total"] = table.sum()
    for lost, is_named in ((0, False), (9000, True)):
        table.loc["Total", 2014] -= lost
        text = (table if ages == "down" else table.T).to_csv()
        surface = read(text, "deaths.csv", exposures="people.csv")
        assert_same(surface, truth())
        assert ("deaths at all ages" in cautions(surface)) == is_named


def test_all_ages_of_rates_and_of_other_populations_are_not_held_against_one():
    frame = pd.concat([summed(REGIONS, "age", "Total"), REGIONS], ignore_index=True)
    frame = frame.assign(code=frame.age.str.upper() + "Y")
    rates = frame.eval("mx = 1000 * deaths / exposure").drop(columns=COUNTS)
    assert not cautions(read(rates, per=1000, where={"region": "a"}))
    frame.loc[frame.eval("age == 'Total' and region == 'b'"), "deaths"] /= 2
    many = harness.load_many(write("data.csv", frame), by="region")
    assert ["at all ages" in cautions(each) for each in many] == [False, True, False]


def test_an_age_group_with_fewer_than_one_of_its_ages():
    assert "ages 0-4 is" in cautions(read(TOTAL.replace({"1-4": "0-4"})))


def test_groups_that_hold_more_than_their_total_throughout():
    surface = read(regions(a=0.6, b=0.7, Total=1))
    assert_same(surface, truth())
    assert "hold 1.30 times the deaths of 'Total'" in cautions(surface)
    assert "taken for one more group" in cautions(read(regions(a=0.2, b=0.7, Total=0.1)))
    assert not cautions(read(regions(a=0.1, b=0.3, ab=0.4, c=0.6, cc=0.6, Total=1)))


def test_causes_share_the_population_of_their_total():
    shares = {"All causes": 1, "a": 0.1, "b": 0.2, "c": 0.15, "d": 0.25, "e": 0.3}
    frame = pd.concat(TOTAL.assign(cause=c, deaths=TOTAL.deaths * s) for c, s in shares.items())
    assert not cautions(read(frame))


@pytest.mark.parametrize("label", ["", "Total"])
def test_a_few_of_unknown_sex_are_not_the_total(label):
    few = TOTAL.assign(sex=label, deaths=1, exposure=100)
    surface = read(pd.concat([ABRIDGED, few]))
    assert_same(surface, truth())
    assert "unknown" in cautions(surface)
    assert not cautions(read(pd.concat([ABRIDGED, TOTAL.assign(sex=label)])))


def test_a_blank_stratum_that_is_the_largest_but_no_total_is_unknown():
    surface = read(regions(a=0.25, b=0.35, _=0.4))
    assert_same(surface, truth())
    assert "blank region is unknown" in cautions(surface)


def test_the_parts_stand_in_for_a_total_of_deaths_that_is_missing():
    frame = regions(a=0.4, b=0.6, Total=1)
    is_lost = frame.eval("region == 'Total' and age == '85+'")
    assert_same(read(frame.assign(deaths=frame.deaths.mask(is_lost))), truth())

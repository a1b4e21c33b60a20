"""Fertility is a kind of its own: how it is read and checked, and what cannot be asked of it."""

import numpy as np
import pandas as pd
import pytest
from layouts import cautions, read, write
from numpy.testing import assert_allclose

import harness
from harness.data.surface import identity
from harness.life.fertility import total_fertility

AGES, YEARS = np.arange(12, 56), np.arange(2010, 2016)
TOTALS = np.linspace(2, 1.75, YEARS.size)
HUMP = np.exp(-(((AGES - 30) / 8) ** 2))
RATES = np.outer(HUMP / HUMP.sum(), TOTALS)
TRUTH = harness.Surface(
    AGES, YEARS, RATES, np.full(RATES.shape, 5e4), sex="female", kind="fertility"
)
LONG = TRUTH.to_frame()
GROUPS = ["<20", "20-24", "25-29", "30-34", "35-39", "40-44"]
PER_THOUSAND = [26.6, 135.9, 169.0, 142.5, 101.9, 43.6, 4.3]


def hfd(title, heading, column):
    ages = LONG.age.astype(str).replace({"12": "12-", "55": "55+"})
    rows = (f"{y}  {a:>4}  {v:.12f}" for y, a, v in zip(LONG.year, ages, LONG[column]))
    return "\n".join([title, "Last modified: 01/01/2020", f"Year  Age  {heading}", *rows, ""])


def assert_is_the_truth(surface):
    assert (surface.kind, surface.sex, surface.open_ended) == ("fertility", "female", False)
    assert surface.ages.tolist() == AGES.tolist()
    assert_allclose(surface.total_fertility().total_fertility, TOTALS, rtol=1e-8)


def test_the_human_fertility_database():
    rates = read(hfd("Arcadia, Period fertility rates by year and age", "ASFR", "rate"))
    write("XexposRR.txt", hfd("Arcadia, Female population exposure", "Exposure", "exposure"))
    counts = read(hfd("Arcadia, Live births by age of mother", "Total", "births"), "XbirthsRR.txt")
    for surface in (rates, counts):
        assert_is_the_truth(surface)
        assert not cautions(surface)
    assert_allclose(counts.exposures, 5e4)


@pytest.mark.parametrize(
    "heading, factor, options",
    [
        ("asfr", 1, {}),
        ("Fertility rate", 1000, {}),
        ("Births per 1,000 women", 1000, {}),
        ("Taux de fécondité", 1e4, {"per": 1e4}),
        ("rate", 1, {"quantity": "fertility"}),
        ("f", 1, {"columns": {"fertility": "f"}}),
    ],
)
def test_long_tables_of_rates(heading, factor, options):
    frame = LONG[["year", "age"]].assign(**{heading: LONG.rate * factor})
    assert_is_the_truth(read(frame.rename(columns={"age": "Age of mother"}), **options))


def test_births_of_both_sexes_are_over_the_women_of_a_whole_population():
    births = pd.concat(LONG.assign(sex=sex, births=LONG.births / 2) for sex in ("boys", "girls"))
    people = pd.DataFrame(
        [(y, a, s, n) for y in YEARS for a in range(90) for s, n in (("F", 5e4), ("M", 7e4))],
        columns=["year", "age", "sex", "population"],
    )
    assert_is_the_truth(read(births[["year", "age", "sex", "births"]], exposures=people))
    assert_is_the_truth(read(LONG.drop(columns="rate").rename(columns={"exposure": "Women"})))


@pytest.mark.parametrize("last", ["45+", ">44", "45-49"])
def test_the_end_groups_are_as_wide_as_their_neighbours(last):
    surface = read(pd.DataFrame({"year": 1921, "age": [*GROUPS, last], "asfr": PER_THOUSAND}))
    assert surface.ages.tolist() == list(range(15, 50, 5))
    assert surface.total_fertility().total_fertility[0] == pytest.approx(3.119)


def test_a_table_of_both_is_mortality_unless_asked():
    both = LONG.drop(columns="rate").assign(deaths=5 * np.exp(0.08 * (LONG.age - 12)))
    assert read(both).kind == "mortality"
    assert_is_the_truth(read(both, quantity="fertility"))


@pytest.mark.parametrize(
    "column, values, cause",
    [
        ("rate", LONG.rate, "quantity.*fertility"),
        ("asfr", LONG.rate * 100, "total fertility rate is 188"),
        ("asfr", LONG.rate / 100, "total fertility rate is 0.01"),
        ("asfr", LONG.age / 1000, "highest at age 55"),
    ],
)
def test_what_cannot_be_is_refused(column, values, cause):
    with pytest.raises(harness.InputError, match=cause):
        read(LONG[["year", "age"]].assign(**{column: values}))


def test_the_kind_lasts_and_tells_surfaces_apart():
    several = harness.Populations({"a": TRUTH, "b": TRUTH})
    for made in (TRUTH.select(ages=(15, 49)), TRUTH.skip(2012), several.totals()[0]):
        assert made.kind == "fertility"
    deaths = harness.Surface(AGES, YEARS, RATES, TRUTH.exposures, sex="female")
    assert identity(deaths) != identity(TRUTH)
    assert_allclose(several.total_fertility().total_fertility, np.tile(TOTALS, 2))
    assert TRUTH.skip(2012).total_fertility().total_fertility.isna().sum() == 1
    with pytest.raises(harness.InputError, match="mortality rates have no total fertility"):
        deaths.total_fertility()
    with pytest.raises(harness.InputError, match="one kind"):
        harness.Populations({"a": TRUTH, "b": deaths}).totals()


def test_the_total_weighs_each_group_by_its_width():
    paths = np.ones((4, 2, 3))
    assert total_fertility(paths, np.array([15, 18, 20, 25])).tolist() == [[15] * 3] * 2


@pytest.mark.parametrize("ask", [TRUTH.life_table, TRUTH.life_expectancy, lambda: TRUTH.pool(45)])
def test_it_has_no_life_table(ask):
    with pytest.raises(harness.InputError, match="fertility rates have no"):
        ask()


def test_the_commands(run):
    write("f.csv", LONG)
    shown = run("inspect", "f.csv").out
    assert "2.00 in 2010, 1.75 in 2015" in shown and "Births" in shown
    assert "eath" not in shown and "xpectancy" not in shown
    run("lifetable", "f.csv").refused("fertility rates have no life table")

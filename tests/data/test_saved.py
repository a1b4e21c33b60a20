"""`inspect --save`: a file that stands for the data, guesses nothing, and notices a change."""

import shutil
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
import support
from layouts import (
    ABRIDGED,
    SINGLE,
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
from harness.data.readers.record import Guess, GuessName
from harness.data.surface import identity

TOTAL = both_sexes(ABRIDGED)
RATES = TOTAL[["year", "age"]].assign(rate=TOTAL.deaths / TOTAL.exposure)
PEOPLE = ABRIDGED.rename(columns={"exposure": "population"})
REGIONS = pd.concat(
    PEOPLE.assign(region=n, population=PEOPLE.population + len(n)) for n in ("a", "bb")
)
# Written by the first release to have the format. Never change these files.
FORMAT_1 = Path(__file__).with_name("saved_format_1")
GUESSED = {
    "mid-year": (PEOPLE, 'population = "mid-year"'),
    "m or q": (RATES, 'quantity = "m"'),
    "wide": (wide(RATES, "rate", ["age"]).to_csv(), 'quantity = "m"'),
    "open age": (both_sexes(SINGLE).replace({"100+": "100"}), "last_age"),
    "coded sexes": (ABRIDGED.replace({"male": 1, "female": 2}), '"sex:2" = "female"'),
    "causes": (pd.concat(TOTAL.assign(cause=each) for each in "AB"), 'cause = "once"'),
    "a sum": (REGIONS, 'sum_over = "region (2)"'),
}
ONE_YEAR = RATES[RATES.year == 2016].drop(columns="year")
Q = life_tables(ABRIDGED, "total")[["year", "age", "qx"]]
STARTS = TOTAL.assign(age=TOTAL.age.str.extract(r"(\d+)")[0].astype(int))
ADULTS = STARTS[STARTS.age.between(20, 80)]
EVERYONE = TOTAL.rename(columns={"exposure": "population"})
PERIODS = EVERYONE.assign(year=[f"{5 * y - 8100}-{5 * y - 8096}" for y in TOTAL.year])
INFANTS = RATES[RATES.age == "0"]


def regions(**shares):
    counts = TOTAL[["deaths", "exposure"]]
    frames = (TOTAL.assign(region=name.strip("_"), **(counts * s)) for name, s in shares.items())
    return pd.concat(frames).sort_index(kind="stable")


# Stored readings hold these names and values.
STORED = [
    ("absent_rows", "zero", TOTAL.assign(deaths=TOTAL.deaths // 100 + 1).drop(index=22)),
    ("age_group", "0-19", STARTS[~STARTS.age.between(1, 15)]),
    ("age_labels", "middles", ADULTS.assign(age=ADULTS.age + 2)),
    ("age_labels", "whole", ADULTS.assign(age=[f"({a - 1}, {a + 4}]" for a in ADULTS.age])),
    ("blank_above", "sex", ABRIDGED.assign(sex=ABRIDGED.sex.mask(ABRIDGED.sex.duplicated()))),
    ("blank_total", "sex", pd.concat([RATES.assign(sex=s) for s in ("", "F")])),
    ("blank_unknown", "region", regions(a=0.25, b=0.35, _=0.4)),
    ("column", "year=t_ref", TOTAL.rename(columns={"year": "t_ref"})),
    ("column", "deaths=our deaths", TOTAL.rename(columns={"deaths": "our deaths"})),
    ("combine", "region=once", regions(a=1, b=1)),
    ("decimal", ".", TOTAL.assign(exposure=[f"{each:,}" for each in TOTAL.exposure // 9])),
    ("exposure_type", "initial", TOTAL.rename(columns={"exposure": "initial exposure"})),
    (
        "infant_rates",
        "per-birth",
        pd.concat([INFANTS.assign(age="0-27 days"), RATES.replace({"0": "28-364 days"})]),
    ),
    ("last_age", "open", both_sexes(pooled(range(81))).replace({"80+": "80"})),
    ("open_rate", "closure", Q),
    ("partial_year", "marked", TOTAL.replace({"year": {2016: "2016 (partial)"}})),
    ("partial_year", "2016", TOTAL.assign(deaths=TOTAL.deaths // (1 + (TOTAL.year == 2016)))),
    ("per", "1000", ADULTS[ADULTS.age < 45][["year", "age"]].assign(asfr=80)),
    ("period_counts", "yearly", PERIODS.assign(deaths=TOTAL.deaths // 2)),
    ("period_counts", "whole", PERIODS.assign(deaths=TOTAL.deaths * 5)),
    ("population", "mid-year", EVERYONE),
    ("q_span", "group", Q.assign(age=STARTS.age)[STARTS.age >= 20]),
    ("quantity", "m", RATES),
    ("quantity", "deaths", TOTAL.rename(columns={"deaths": "value"})),
    ("sex_codes", "sex", ABRIDGED.replace({"male": 1, "female": 2})),
    ("sum_over", "region (2)", regions(a=0.25, b=0.75)),
    ("total_label", "region=c", regions(a=0.25, b=0.75, c=1)),
    (
        "unit",
        "deaths=1000",
        "In thousands\n" + (TOTAL.set_index(["year", "age"]) / 1000).to_csv(float_format="%.4f"),
    ),
    ("year_from", "title", "Rates in 2016\n" + ONE_YEAR.to_csv(index=False)),
    ("year_from", "none", ONE_YEAR),
]


@pytest.mark.parametrize("name, value, content", STORED, ids=[each[0] for each in STORED])
def test_a_guess_keeps_its_name_and_value(name, value, content):
    notes = read(content, force=True).notes
    assert (name, value) in [(each.name, each.value) for each in notes if isinstance(each, Guess)]


def test_every_guess_has_a_name_that_is_tested_and_in_the_manual():
    names = set(get_args(GuessName))
    manual = (support.ROOT / "docs/reference/formats.md").read_text(encoding="utf-8")
    assert names == {name for name, _, _ in STORED}
    assert not [name for name in names if f"| `{name}` |" not in manual]
    data = support.ROOT / "harness/data"
    for path in [data / "edges.py", *data.glob("readers/*/*.py"), data / "readers/files.py"]:
        assert "Assumption" not in path.read_text(encoding="utf-8"), path


@pytest.mark.parametrize("content, written", GUESSED.values(), ids=GUESSED)
def test_each_guess_is_written_down_and_is_no_guess_thereafter(run, content, written):
    before = read(content)
    assert run("inspect", "data.csv", "--save", "reading.toml").code == 0
    assert written in Path("reading.toml").read_text()
    after = read(None, "reading.toml")
    assert identity(after) == identity(before) and not cautions(after)


def test_a_file_of_format_1_goes_on_meaning_the_same():
    deaths, people = (pd.read_csv(FORMAT_1 / f"{name}.csv") for name in ("deaths", "people"))
    men = deaths.merge(people).query("sex == 1 and year >= 2012").replace({"T85": "75-84"})
    sums = men.groupby(["age", "year"]).sum(numeric_only=True)
    surface = read(None, FORMAT_1 / "reading.toml")
    assert str(surface) == "deaths (male, ages 55-75+, years 2012-2013)" and not cautions(surface)
    assert_allclose(surface.rates.ravel(), sums.D / sums.population / 1000)
    assert read(None, FORMAT_1 / "reading.toml", sex="female").sex == "female"


def test_what_a_title_says_changes_with_it(run):
    rates = RATES.rename(columns={"rate": "value"}).set_index(["year", "age"])
    write("data.csv", "Death rates per 1,000\n" + (1000 * rates).to_csv())
    run("inspect", "data.csv", "--save=reading.toml")
    assert "given per 1,000" in Path("reading.toml").read_text()
    write("data.csv", "Probabilities of death\n" + Q.to_csv(index=False).replace("qx", "value"))
    run("lifetable", "reading.toml").refused("call for a guess")
    write("data.csv", "Death rates per 100,000\n" + (100_000 * rates).to_csv())
    assert_same(read(None, "reading.toml"), truth(), exposures=False)


def test_another_group_is_not_summed_unseen(run):
    run("inspect", write("data.csv", regions(a=0.2, b=0.3, c=0.4)), "--save=reading.toml")
    write("data.csv", regions(a=0.2, b=0.3, c=0.4, a_and_b=0.5))
    run("lifetable", "reading.toml").refused("summed over region")


def test_it_moves_with_its_data_and_serves_any_command(run):
    Path("here").mkdir()
    write("here/d.csv", REGIONS.drop(columns="population"))
    write("here/p.csv", REGIONS.drop(columns="deaths"))
    options = ["--exposures=here/p.csv", "--by=region,sex", "--ages=50-", "--years=2012-2015"]
    run("inspect", "here/d.csv", *options, "--save=here/reading.toml")
    commands = [["lifetable"], ["forecast", "--model=drift", "--horizon=1"]]
    expected = [run(*each, "here/d.csv", *options).out for each in commands]
    shutil.move("here", "there")
    assert all(expected) and [run(*c, "there/reading.toml").out for c in commands] == expected
    assert "2016" in run("lifetable", "there/reading.toml", "--years=2016").out
    assert len(harness.load_many("there/reading.toml")) == 4
    with pytest.raises(harness.InputError, match="several populations"):
        harness.load("there/reading.toml")
    run("lifetable", "there/reading.toml", "--out=there/p.csv").refused("overwrite")


@pytest.mark.parametrize(
    "changed, cause",
    [
        (PEOPLE.rename(columns={"population": "population (000s)"}), "layout has changed"),
        (PEOPLE.assign(unit="x"), "layout has changed"),
        (PEOPLE[PEOPLE.age != "85+"], "18 ages from 0 to 80-84"),
        (PEOPLE.assign(sex=PEOPLE.sex.map({"male": 1, "female": 2})), "call for a guess"),
    ],
)
def test_a_new_year_is_taken_and_any_other_change_is_refused(run, changed, cause):
    run("inspect", write("data.csv", PEOPLE[PEOPLE.year < 2016]), "--save=reading.toml")
    write("data.csv", PEOPLE)
    assert_same(read(None, "reading.toml"), truth())
    write("data.csv", changed)
    run("lifetable", "reading.toml").refused(cause, "inspect reading.toml --save reading.toml")


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("format = 1", "format = 2", "knows format 1"),
        ("format = 1", "", "no saved reading"),
        ("sum_over", "sum_ovr", "did you mean 'sum_over'"),
        ("age_count = 4", "", "age_count"),
        ("quantity", "quantiti", "did you mean 'quantity'"),
        ('"mid-year"', "5", "population"),
        ('data = "deaths.csv"', "data = [1]", "data"),
        ("[read]", "[read", "TOML"),
    ],
)
def test_a_mistake_in_it_is_named(run, old, new, cause):
    text = (FORMAT_1 / "reading.toml").read_text()
    run("inspect", write("r.toml", text.replace(old, new))).refused("r.toml", cause)


def test_what_cannot_be_saved():
    with pytest.raises(harness.InputError, match="write the data to a file"):
        harness.inspect(TOTAL, save="reading.toml")
    with pytest.raises(harness.InputError, match="reading.toml"):
        harness.inspect(write("data.csv", TOTAL), save="data.csv")

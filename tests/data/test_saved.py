"""`inspect --save`: a file that stands for the data, guesses nothing, and notices a change."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from layouts import ABRIDGED, SINGLE, assert_same, both_sexes, cautions, read, truth, wide, write

import harness
from harness.data.surface import identity

TOTAL = both_sexes(ABRIDGED)
RATES = TOTAL[["year", "age"]].assign(rate=TOTAL.deaths / TOTAL.exposure)
PEOPLE = ABRIDGED.rename(columns={"exposure": "population"})
REGIONS = pd.concat(
    PEOPLE.assign(region=n, population=PEOPLE.population + len(n)) for n in ("a", "bb")
)
FORMAT_1 = """
format = 1
data = "data.csv"
assumed = ["assumed that the counts are to be summed over region (a, bb); or choose one, as with --where region=a, or each with --by"]

[choose]
sex = "male"
ages = "0-80+"
years = "2012-"

[read]
columns = {year = "year", age = "age", deaths = "deaths", population = "population"}
label = {"T85" = "85+"}
quantity = "deaths"
population = "mid-year"

[[layout]]
columns = ["year", "age", "sex", "deaths", "population", "region"]
ages = "19 from 0 to 85+"
"""  # noqa: E501
GUESSED = {
    "mid-year": (PEOPLE, 'population = "mid-year"'),
    "m or q": (RATES, 'quantity = "m"'),
    "wide": (wide(RATES, "rate", ["age"]).to_csv(), 'quantity = "m"'),
    "open age": (both_sexes(SINGLE).replace({"100+": "100"}), "last_age"),
    "coded sexes": (ABRIDGED.replace({"male": 1, "female": 2}), '"sex:2" = "female"'),
    "causes": (pd.concat(TOTAL.assign(cause=each) for each in "AB"), 'cause = "once"'),
    "a sum": (REGIONS, "summed over region"),
}


@pytest.mark.parametrize("content, written", GUESSED.values(), ids=GUESSED)
def test_each_guess_is_written_down_and_is_no_guess_thereafter(run, content, written):
    before = read(content)
    assert run("inspect", "data.csv", "--save", "reading.toml").code == 0
    assert written in Path("reading.toml").read_text()
    after = read(None, "reading.toml")
    assert identity(after) == identity(before) and not cautions(after)


def test_a_file_of_format_1_goes_on_meaning_the_same():
    write("data.csv", REGIONS.replace({"85+": "T85"}))
    surface = read(FORMAT_1, "reading.toml")
    assert_same(surface, truth(sex="male").pool(80).select((2012, None)), 1e-4, exposures=False)
    assert read(None, "reading.toml", sex="female").sex == "female"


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
        (PEOPLE[PEOPLE.age != "85+"], "18 from 0 to 80-84"),
        (PEOPLE.assign(sex=PEOPLE.sex.map({"male": 1, "female": 2})), "call for a guess"),
    ],
)
def test_a_new_year_is_taken_and_any_other_change_is_refused(run, changed, cause):
    run("inspect", write("data.csv", PEOPLE[PEOPLE.year < 2016]), "--save=reading.toml")
    write("data.csv", PEOPLE)
    assert_same(read(None, "reading.toml"), truth())
    write("data.csv", changed)
    run("lifetable", "reading.toml").refused(cause)


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("format = 1", "format = 2", "format = 1"),
        ("quantity", "quantiti", "did you mean 'quantity'"),
        ('"mid-year"', "5", "population"),
        ('data = "data.csv"', "data = [1]", "data"),
        ("[read]", "[read", "TOML"),
    ],
)
def test_a_mistake_in_it_is_named(run, old, new, cause):
    run("inspect", write("r.toml", FORMAT_1.replace(old, new))).refused("r.toml", cause)


def test_what_cannot_be_saved():
    with pytest.raises(harness.InputError, match="write the data to a file"):
        harness.inspect(TOTAL, save="reading.toml")
    with pytest.raises(harness.InputError, match="reading.toml"):
        harness.inspect(write("data.csv", TOTAL), save="data.csv")

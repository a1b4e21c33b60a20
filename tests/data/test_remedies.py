"""`--label`, `--range` and `--year` reach any table, and a refusal prints the option to use."""

import re
import shlex

import pandas as pd
import pytest
from layouts import ABRIDGED, SINGLE, assert_same, both_sexes, read, truth, wide, write

import harness

TOTAL = both_sexes(ABRIDGED)
RATES = TOTAL[["year", "age"]].assign(mx=TOTAL.deaths / TOTAL.exposure)
ACROSS = wide(RATES, "mx", ["age"]).reset_index()
ONE_YEAR = RATES[RATES.year == 2016].drop(columns="year")


def with_cell(frame, row, column, value):
    frame = frame.astype({column: object}).reset_index(drop=True)
    frame.loc[row, column] = value
    return frame


def side_by_side():
    rates = both_sexes(SINGLE).query("year == 2016").eval("mx = deaths / exposure")
    left, right = (rates[["age", "mx"]][rows].reset_index(drop=True) for rows in PARTS)
    return pd.concat([left, pd.Series(dtype=float, name=""), right], axis=1)


PARTS = slice(18, None), slice(18)
REFUSED = {
    "an age": TOTAL.assign(age=TOTAL.age.replace({"25-29": "T25-29"})),
    "an age in years": TOTAL.assign(age=TOTAL.age.replace({"25-29": "25 29 years"})),
    "a year": with_cell(TOTAL, 30, "year", "2O12"),
    "a sex": pd.concat([ABRIDGED, TOTAL.assign(sex="won't say", deaths=0)]),
    "a heading": ACROSS.rename(columns={2013: "2O13"}),
    "stray text": with_cell(TOTAL, 30, "deaths", "see note"),
    "a code for missing": with_cell(TOTAL, 30, "deaths", -99),
    "a huge number": with_cell(TOTAL, 30, "deaths", 1e99),
    "per 1,000": RATES.assign(mx=RATES.mx * 1000),
    "per 100,000": RATES.assign(mx=RATES.mx * 1e5),
    "q per 1,000": RATES.assign(mx=RATES.mx * 1000).rename(columns={"mx": "qx"}),
    "one q above 1": with_cell(RATES.rename(columns={"mx": "qx"}), 18, "qx", 1.4),
    "rates of two groups": pd.concat(RATES.assign(**{"Home town": town}) for town in "AB"),
    "two countries": pd.concat(TOTAL.assign(country=name) for name in ("Côte d'Ivoire", "Mali")),
    "two versions": pd.concat(TOTAL.assign(source=name) for name in ("old", "new")),
    "two columns": RATES.assign(**{"central rate": RATES.mx}),
    "unknown columns": RATES.rename(columns={"mx": "raw"}).assign(smooth=RATES.mx),
    "unknown beside exposures": RATES.rename(columns={"mx": "raw"}).assign(exposure=1e5),
    "a cut file": TOTAL[:-3],
    "a stray year": pd.concat([TOTAL[:19].assign(year=1911), TOTAL]),
    "no year": ONE_YEAR,
    "a wide gap": TOTAL[~TOTAL.age.str.match("[1-4]|5-")],
    "only projections": RATES.assign(year=RATES.year + 100),
    "a short row": re.sub(r"(\n40-44),[^,]*", r"\1", ACROSS.to_csv(index=False)),
    "tables side by side": "Rates in 2016\n" + side_by_side().to_csv(index=False),
}


@pytest.mark.parametrize("content", REFUSED.values(), ids=REFUSED)
def test_the_first_option_that_a_refusal_prints_gets_past_it(run, content):
    command = ["forecast", write("data.csv", content), "--model=naive", "--horizon=1"]
    refusal = run(*command)
    refusal.refused()
    remedy = refusal.err.splitlines()[-1].partition("; ")[2]
    option = re.search(r"--force|--[a-z-]+ (?:'[^']*'|\"'\"|[^\s,;)'])+", remedy)[0]
    ran = run(*command, *shlex.split(option), *["--year=2016"] * ("--range" in option))
    is_one_year = "naive needs 2 years" in ran.err  # and so it was read
    assert ran.code == 0 or is_one_year, (option, ran.err)


@pytest.mark.parametrize("name", ["data.csv", "data.xlsx"])
def test_labels_in_cells_and_headings_as_words_and_as_codes(name):
    codes = {age: code for code, age in enumerate(ABRIDGED.age.unique(), 1)}
    frame = ABRIDGED.assign(
        age=ABRIDGED.age.map(codes), sex=ABRIDGED.sex.map({"female": 1, "male": 2})
    ).rename(columns={"deaths": "Zgn"})
    frame.to_excel(name, index=False) if name.endswith("xlsx") else write(name, frame)
    label = {f"age:{code}": age for age, code in codes.items()}
    label |= {"1": "female", "2": "male", "Zgn": "deaths"}
    assert_same(read(None, name, label=label, sex="female"), truth(sex="female"))


def test_a_label_may_hold_an_equals_sign_and_must_be_found(run):
    write("data.csv", TOTAL.assign(age=TOTAL.age.replace({"85+": "a=b"})))
    assert "0 to 85+" in run("inspect", "data.csv", "--label", "a=b=85+").out
    run("inspect", "data.csv", "--label=a=b=85+", "--label=zz=5").refused("--label zz=5")


def test_a_code_that_several_columns_have_needs_its_column():
    frame = SINGLE.assign(sex=SINGLE.sex.map({"female": "9", "male": "M"}))
    with pytest.raises(harness.InputError, match="several columns have the label '9'"):
        read(frame, label={"9": "unknown"})
    assert_same(read(frame, label={"sex:9": "unknown"}), truth(SINGLE, "male"))


@pytest.mark.parametrize("name", ["data.csv", "data.xlsx"])
def test_a_range_far_down_and_beside_other_tables(name):
    other = pd.concat([ABRIDGED] * 3).assign(deaths=1)
    with pd.ExcelWriter("data.xlsx") as book:
        other.to_excel(book, index=False)
        TOTAL.to_excel(book, index=False, startrow=500, startcol=6)
        other.to_excel(book, index=False, startrow=615, startcol=6)
    pd.read_excel("data.xlsx", header=None).to_csv("data.csv", header=False, index=False)
    assert_same(read(None, name, range="G501:J615"), truth())


def test_columns_by_position_where_there_are_no_headings():
    columns = {"year": "#1", "age": "#2", "deaths": "#3", "exposure": "#4"}
    assert_same(read(TOTAL.to_csv(index=False, header=False), columns=columns), truth())


@pytest.mark.parametrize(
    "option, cause",
    [
        ("--range=7B", "B7:H120"),
        ("--range=C9:A1", "B7:H120"),
        ("--year=x", "2019"),
        ("--year=2019", "drop"),
    ],
)
def test_an_option_that_cannot_apply(run, option, cause):
    run("inspect", write("data.csv", TOTAL), option).refused(cause)

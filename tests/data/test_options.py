"""`--label`, `--range` and `--year` reach any table."""

import pandas as pd
import pytest
from layouts import ABRIDGED, SINGLE, assert_same, both_sexes, read, truth, wide, write

import harness

TOTAL = both_sexes(ABRIDGED)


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


@pytest.mark.parametrize("across, down", [("age", "year"), ("year", "age")])
def test_codes_across_the_top(across, down):
    names = TOTAL[across].unique()
    table = wide(TOTAL.eval("mx = deaths / exposure"), "mx", [down], across)[names]
    label = {str(code): str(name) for code, name in enumerate(names, 1)}
    content = "Death rates\n" + table.set_axis(list(label), axis=1).to_csv()
    assert_same(read(content, label=label), truth(), exposures=False)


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

"""A file that has lost something says so, and a complete one is not doubted."""

import numpy as np
import pandas as pd
import pytest
from layouts import ABRIDGED, GROUPS, SINGLE, assert_same, both_sexes, cautions, read, truth, wide

import harness

TOTAL = both_sexes(ABRIDGED)
RATES = TOTAL.assign(rate=TOTAL.deaths / TOTAL.exposure)
BY_YEAR = "mx\n" + wide(RATES, "rate", ["age"]).to_csv(float_format="%.6f")
SIZES = [("Large", 1), ("Small", 50)]
REGIONS = pd.concat(
    TOTAL.assign(region=name, deaths=TOTAL.deaths // n, exposure=TOTAL.exposure // n)
    for name, n in SIZES
)[["region", *TOTAL]]
TEXTS = {
    "counts": TOTAL.to_csv(index=False),
    "deaths last": TOTAL[["year", "age", "exposure", "deaths"]].to_csv(),
    "by sex": ABRIDGED.to_csv(index=False),
    "a small region last": REGIONS.sort_values(["year"], kind="stable").to_csv(index=False),
    "tidy": TOTAL.melt(["year", "age"], var_name="measure").to_csv(index=False),
    "fixed decimals": TOTAL.astype({"exposure": float}).to_csv(
        index=False, sep=";", decimal=",", float_format="%.2f"
    ),
    "spaces": RATES[["year", "age", "rate"]].to_csv(index=False, sep=" ", float_format="%.6f"),
    "years across": BY_YEAR,
    "ages across": "mx\n" + wide(RATES, "rate", ["year"], "age")[GROUPS].round(6).to_csv(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_a_complete_file_needs_no_last_line_end(form):
    assert read(TEXTS[form].rstrip()).notes == read(TEXTS[form]).notes


def test_a_small_region_is_not_compared_with_a_large_one():
    text = REGIONS.iloc[[*range(len(TOTAL)), -1]].to_csv(index=False)
    assert "line end" not in cautions(read(text.rstrip(), where={"region": "Large"}))


@pytest.mark.parametrize("digits", ["%.4g", "%.6g", "%r"])
def test_nor_does_one_whose_numbers_vary_in_length(digits):
    for people in np.random.default_rng(0).uniform(0.5, 2, 10):
        frame = both_sexes(SINGLE)
        rates = [digits % rate for rate in (frame.deaths / frame.exposure / people).tolist()]
        text = frame[["year", "age"]].assign(mx=rates).to_csv(index=False)
        assert "line end" not in cautions(read(text.rstrip()))


@pytest.mark.parametrize("lost", [1, 2, 3])
@pytest.mark.parametrize("form", [form for form in TEXTS if form != "ages across"])
def test_a_cut_inside_the_last_number_warns(form, lost):
    text = TEXTS[form].rstrip()
    line = text.count("\n") + 1
    surface = read(text[:-lost], force=True)
    assert f"data.csv, line {line}: the file stops at" in cautions(surface)


def test_a_cut_just_before_the_last_number_warns():
    text = TEXTS["counts"].rstrip().rstrip("0123456789")
    assert "the file stops at ''" in cautions(read(text))


@pytest.mark.parametrize("junk", ["junk", "x", "n/a", "????", ""])
@pytest.mark.parametrize("year, column", [("2011", 2), ("2016", 7)])
def test_a_year_at_the_edge_is_not_lost_without_a_word(junk, year, column):
    surface = read(BY_YEAR.replace(f",{year}", f",{junk}", 1))
    assert int(year) not in surface.years
    assert f"line 2: column {column} was left out, as its heading {junk!r}" in cautions(surface)


@pytest.mark.parametrize("name", ["Change", "Total", "Source"])
def test_another_kind_of_column_may_follow_the_years(name):
    table = wide(RATES, "rate", ["age"])
    others = {"Change": table[2016] - table[2011], "Total": table.mean(axis=1), "Source": "A"}
    surface = read("mx\n" + table.assign(**{name: others[name]}).to_csv())
    assert_same(surface, truth(), exposures=False)
    assert not cautions(surface)


@pytest.mark.parametrize("ending", ["", "\n"])
def test_the_last_cell_may_hold_a_line_break(ending):
    notes = [""] * (len(TOTAL) - 1) + ["revised\nin May"]
    assert_same(read(TOTAL.assign(note=notes).to_csv(index=False).rstrip() + ending), truth())


@pytest.mark.parametrize(
    "title, footer",
    [(b"", "Source: santé".encode("cp1252")), ("Décès\n".encode(), "Source: é".encode()[:-1])],
)
def test_the_last_byte_may_be_no_utf8(title, footer):
    header = "année,âge".encode() if title else b"year,age"
    content = title + TEXTS["counts"].encode().replace(b"year,age", header) + footer
    assert read(content).notes == read(TEXTS["counts"]).notes


def test_an_open_quote_is_named_by_its_line():
    for rows in (1, 100):  # the second runs past the longest field that `csv` allows
        text = (TEXTS["counts"] * rows).replace("\n2012,0,", '\n2012,"0,', 1)
        with pytest.raises(harness.InputError, match="line 21: a quote is never closed"):
            read(text)


@pytest.mark.parametrize("cell", ["x" * 5000, "9" * 5000, "two\nlines"], ids=["x", "9", "break"])
@pytest.mark.parametrize("column", ["year", "age", "sex", "deaths", "country"])
def test_an_error_is_one_short_line_whatever_a_cell_holds(column, cell):
    frame = ABRIDGED.assign(country="A").astype(str)
    frame.loc[7, column] = cell
    with pytest.raises(harness.InputError) as raised:
        read(frame)
    message = str(raised.value)
    assert cell[:3] in message and len(message) < 350 and "\n" not in message


@pytest.mark.parametrize(
    "column, value", [("rate", 1e308), ("rate", 1e-310), ("deaths", 1e308), ("exposure", 1e-310)]
)
def test_a_number_that_would_overflow_is_named(column, value):
    frame = RATES[["year", "age", "rate"]] if column == "rate" else TOTAL
    with pytest.raises(harness.InputError, match=f"line 2, column '{column}'.*no count or rate"):
        read(frame.assign(**{column: value}), force=True)


def test_logs_and_survivors_cannot_overflow_either():
    labels, one_cell = TOTAL[["year", "age"]], TOTAL.index == 50
    logs = np.log(RATES.rate).mask(one_cell, -720)
    assert read(labels.assign(log_mx=logs)).rates.T.ravel()[50] == 0
    survivors = (1e5 - TOTAL.index.to_series()).mask(one_cell, 1e-320)
    with pytest.raises(harness.InputError, match="survivors must fall"):
        read(labels.assign(lx=survivors))

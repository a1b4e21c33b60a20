"""No label or number depends on what a library would infer from its text."""

import decimal
import io
import random

import numpy as np
import pandas as pd
import pytest
from layouts import ABRIDGED, assert_same, both_sexes, cautions, read, truth, write

import harness
from harness.data.readers.formats import delimited, fields, quick_fields

TOTAL = both_sexes(ABRIDGED)


@pytest.fixture(params=["row by row", "in blocks"])
def either_way(request, monkeypatch):
    """With a `read_csv` that infers types whatever it is told, much as pandas 3.1 does."""
    read_csv = pd.read_csv

    def inferring(*arguments, dtype=None, **options):
        return read_csv(*arguments, **options)

    monkeypatch.setattr(pd, "read_csv", inferring)
    if request.param == "in blocks":
        monkeypatch.setattr(delimited, "_BYTES_AT_ONCE", 2000)
        monkeypatch.setattr(delimited, "_ENDING_BYTES", 100)


@pytest.mark.parametrize("options", [{}, {"decimal": "."}])
@pytest.mark.parametrize(
    "codes",
    [
        ["02010", "02020"],
        ["11", "12", "13", "14", "2010", "02010"],  # the zero comes long after the first rows
        ["11", "12", "13", "14", "1e5", "100000", "+11"],
        ["1.1", "1.10", "1.2"],
        ["TRUE", "FALSE", "true"],
        ["NA", "null", "inf", "Infinity"],
        ["2020-01-02", "2020-1-2"],
        ["12345678901234567", "12345678901234568"],
    ],
    ids="/".join,
)
def test_codes_stay_as_they_were_written(either_way, codes, options):
    counties = [TOTAL.assign(county=code, deaths=TOTAL.deaths + n) for n, code in enumerate(codes)]
    found = harness.load_many(write("all.csv", pd.concat(counties)), by="county", **options)
    assert [name for name, _ in found.labels] == codes
    for n, code in enumerate(codes):
        np.testing.assert_allclose(found[code].deaths, truth().deaths + n)


def test_a_whole_code_may_be_written_as_a_float(either_way):
    frame = pd.concat(TOTAL.assign(county=code) for code in (1001.0, 1003.0))
    assert_same(read(frame, where={"county": 1001}), truth())


def test_where_prefers_the_label_as_written_to_the_same_number(either_way):
    codes = {"1.10": 1, "1.1": 2, "0.50": 3}
    frame = pd.concat(TOTAL.assign(code=code, deaths=TOTAL.deaths * n) for code, n in codes.items())
    for wanted, n in {"1.10": 1, "1.1": 2, 0.5: 3}.items():
        surface = read(frame, where={"code": wanted}, force=True)
        np.testing.assert_allclose(surface.deaths, n * truth().deaths)


def test_the_first_rows_fix_the_decimal_mark_for_the_last(either_way):
    """By themselves, 7 and 2.125 would be read as counts with a thousands point."""
    frame = TOTAL.assign(deaths=["0.5", "1.25", *["7"] * (len(TOTAL) - 4), "NA", "2.125"])
    assert read(frame, force=True).deaths[-1, -1] == pytest.approx(2.125)


def test_a_point_among_whole_numbers_is_announced(either_way):
    frame = TOTAL.assign(deaths=TOTAL.deaths.map("{:,}".format).str.replace(",", "."))
    surface = read(frame)
    assert_same(surface, truth())
    assert "--decimal" in cautions(surface)


@pytest.mark.parametrize("cell", ["TRUE", "Infinity", "1e999", "0x10", "1_0", "12\x003", "9" * 310])
@pytest.mark.parametrize("column", ["deaths", "exposure"])
def test_what_only_a_parser_would_take_for_a_number_is_refused(either_way, column, cell):
    frame = TOTAL.assign(exposure=TOTAL.exposure + 0.5).astype(str)
    frame.loc[105, column] = "here"
    with pytest.raises(harness.InputError, match=f"line 107, column '{column}'.*not a number"):
        read(frame.to_csv(index=False).replace("here", cell))


def test_a_late_long_decimal_is_read_to_the_last_bit(either_way):
    years = [TOTAL.assign(year=TOTAL.year + 6 * n) for n in range(6)]
    frame = pd.concat(years, ignore_index=True)
    exposures = frame.exposure + 0.5
    exposures.iloc[500:] += np.random.default_rng(0).uniform(size=len(frame) - 500)
    surface = read(frame.assign(exposure=exposures), force=True)
    assert surface.exposures.T.ravel().tolist() == exposures.tolist()


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_both_ways_of_cutting_lines_give_the_same_fields(separator):
    cells = ["", "", "1", " 02", "é", "a b", "123456789", "123456788 ", '"a,b"', '""', ' "c"']
    odd = ['5"', '"a""b"', '"a"b', '"two\nlines"', '\t"a,b"']
    chance, compared = random.Random(0), 0
    for _ in range(300):
        choices = cells * 8 + chance.choice([[], odd])
        lines = [separator.join(chance.choices(choices, k=chance.randrange(6))) for _ in range(9)]
        block = "\n".join([*lines, ""]).encode()
        if cut := quick_fields.by_column(block, separator, 3):
            numbers, columns, _ = cut
            quick = [
                (line + 1, [column.texts[column.codes[row]] for column in columns])
                for row, line in enumerate(numbers)
            ]
            assert written(quick) == written(fields.by_row("", io.BytesIO(block), separator))
            compared += 1
    assert compared > 150


def written(rows):
    """The filled cells, by line and position."""
    cells = {(line, at): text.strip() for line, row in rows for at, text in enumerate(row)}
    return {place: text for place, text in cells.items() if text}


@pytest.mark.parametrize("cell", [True, [1], 10**310], ids=["true", "list", "310 digits"])
def test_a_frames_odd_cell_is_not_taken_for_a_number(cell):
    deaths = [1, cell, *TOTAL.deaths[2:]]
    frame = TOTAL.assign(deaths=pd.Series(deaths, dtype=object))
    with pytest.raises(harness.InputError, match="row 2, column 'deaths'.*not a number"):
        harness.load(frame)


def test_a_frames_decimals_and_long_codes_are_exact():
    deaths = TOTAL.deaths.map(lambda count: decimal.Decimal(f"{count / 1000:.3f}"))
    surface = read(None, TOTAL.assign(deaths=deaths), units={"deaths": 1000})
    assert_same(surface, truth())
    assert not cautions(surface)
    codes = [2**53, 2**53 + 1]
    found = harness.load_many(pd.concat(TOTAL.assign(scheme=n) for n in codes), by="scheme")
    assert [name for name, _ in found.labels] == list(map(str, codes))


def test_statas_yearly_dates_are_years_and_not_the_first_of_january():
    frame = TOTAL.rename(columns={"exposure": "population"})
    frame["year"] = pd.to_datetime(frame.year.astype(str))
    frame.to_stata("data.dta", write_index=False, convert_dates={"year": "ty"})
    assert_same(read(None, "data.dta"), truth())


def test_statas_daily_dates_stay_dates():
    """The day that Stata stores as 1965 is in 1965."""
    frame = TOTAL.assign(year=pd.to_datetime((TOTAL.year - 50).astype(str) + "-05-19"))
    frame.to_stata("data.dta", write_index=False, convert_dates={"year": "td"})
    assert read(None, "data.dta").years.tolist() == list(range(1961, 1967))

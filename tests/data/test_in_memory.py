"""Frames and arrays: labels, masks and nulls are honoured, and the checks are a file's."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from layouts import ABRIDGED, SINGLE, YEARS, assert_same, both_sexes, cautions, read, truth
from numpy.testing import assert_allclose, assert_equal

import harness

TOTAL, TRUTH = both_sexes(ABRIDGED), truth()
BY_AGE = both_sexes(SINGLE).assign(age=lambda frame: frame.age.str.rstrip("+").astype(int))
RATES = pd.DataFrame(TRUTH.rates, TRUTH.ages, TRUTH.years)


def load(source, **options):
    return read(None, source, **options)


def surface(rates, years=YEARS, exposures=None):
    return harness.Surface(TRUTH.ages, years, rates, exposures, open_ended=True)


def test_a_null_is_unknown_and_never_the_total_or_the_label_above():
    few = TOTAL.assign(sex=None, deaths=1, exposure=100)
    frame = pd.concat([ABRIDGED, few]).sort_values(["year", "age"], kind="stable")
    assert_same(load(frame), TRUTH)
    assert_same(load(frame, sex="male"), truth(sex="male"))
    regions = pd.concat(
        [TOTAL.assign(region="A"), TOTAL.assign(region=None, exposure=0.5 * TOTAL.exposure)]
    )
    assert_allclose(load(regions).exposures, 1.5 * TRUTH.exposures)
    assert "region (A, unknown)" in cautions(load(regions))


def test_the_numbers_that_pandas_gives_rows_are_no_ages():
    rates = truth(SINGLE).rates
    for frame in (pd.DataFrame(rates[18:], columns=YEARS), pd.DataFrame(rates[18:].T, YEARS)):
        with pytest.raises(harness.InputError, match="are no ages"):
            load(frame, quantity="m")
    named = pd.DataFrame(rates, columns=YEARS).rename_axis("age")
    assert_allclose(load(named, quantity="m").rates, rates)


@pytest.mark.parametrize("heading", ["mid-year population", "population"])
@pytest.mark.parametrize("day", ["01-01", "12-31"])
def test_a_date_beside_the_deaths_stands_for_its_year(heading, day):
    frame = TOTAL.assign(year=pd.to_datetime(TOTAL.year.astype(str) + f"-{day}"))
    assert_same(load(frame.rename(columns={"exposure": heading})), TRUTH)


@pytest.mark.parametrize("frequency, count", [("Q", 4), ("M", 12)])
def test_equal_person_years_in_each_part_of_the_year_are_summed(frequency, count):
    counts = TOTAL[["deaths", "exposure"]] / count
    first = pd.PeriodIndex(TOTAL.year.astype(str) + "-01", freq=frequency)
    assert_same(
        load(pd.concat(TOTAL.assign(year=first + n, **counts) for n in range(count))), TRUTH
    )


@pytest.mark.parametrize(
    "bins, right",
    [
        ([*TRUTH.ages, 120], False),
        ([*TRUTH.ages - 1, 120], True),
        ([*TRUTH.ages - 1, np.inf], True),
    ],
)
def test_the_bins_of_pandas(bins, right):
    groups = pd.cut(BY_AGE.age, bins, right=right)
    sums = BY_AGE.groupby(["year", groups], observed=True)[["deaths", "exposure"]].sum()
    assert_same(load(sums), TRUTH)


@pytest.mark.parametrize("name", ["pivot.csv", "pivot.xlsx"])
@pytest.mark.parametrize("index, columns", [(["age"], ["sex", "year"]), (["sex", "age"], ["year"])])
def test_a_saved_pivot_table(name, index, columns):
    table = ABRIDGED.pivot_table(["deaths", "exposure"], index, columns)
    (table.to_csv if name.endswith("csv") else table.to_excel)(name)
    assert_same(load(name, sex="male"), truth(sex="male"))


def test_a_series():
    indexed = TOTAL.set_index(["age", "year"])
    assert_same(load(indexed.deaths, exposures=indexed.exposure), TRUTH)
    assert harness.inspect((indexed.deaths / indexed.exposure), quantity="m").ok


def test_xarray():
    pytest.importorskip("xarray")
    dataset = ABRIDGED.set_index(["sex", "year", "age"]).to_xarray()
    assert_same(load(dataset), TRUTH)
    rates = (1000 * dataset.deaths / dataset.exposure).sel(sex="male").rename("mx")
    rates.attrs["units"] = "per 1000"
    assert_same(load(rates), truth(sex="male"), exposures=False)
    assert_allclose(surface(rates / 1000).rates, truth(sex="male").rates)
    with pytest.raises(harness.InputError, match="'age' has no coordinates"):
        load(rates.drop_vars("age"))


@pytest.mark.parametrize(
    "library, make", [("polars", "DataFrame"), ("polars", "LazyFrame"), ("pyarrow", "table")]
)
def test_other_frames(library, make):
    pytest.importorskip(library)
    columns = pd.concat([ABRIDGED, TOTAL.assign(sex=None, deaths=1, exposure=9)]).to_dict("list")
    columns["sex"] = [each if isinstance(each, str) else None for each in columns["sex"]]
    frame = getattr(importlib.import_module(library), make)(columns)
    assert_same(load(frame), TRUTH)
    assert len(harness.load_many(frame, by="sex")) == 2


def test_a_partitioned_parquet_folder_and_one_of_its_parts():
    arrow = pytest.importorskip("pyarrow")
    ABRIDGED.to_parquet("whole", partition_cols=["sex", "year"])
    assert_same(load("whole"), TRUTH)
    assert_same(load("whole/sex=male"), truth(sex="male"))
    part = load(next(Path("whole/sex=male/year=2016").iterdir()))
    assert_same(part, truth(sex="male").select(2016))
    for year, rows in ABRIDGED.groupby("year"):
        Path("years", str(year)).mkdir(parents=True)
        rows.drop(columns="year").to_parquet(f"years/{year}/part-0.pq")
    assert_same(load("years"), TRUTH)
    years = arrow.array(TOTAL.year).cast(arrow.decimal128(22, 2)).to_pylist()
    TOTAL.assign(year=years).to_parquet("decimal.parquet")
    assert_same(load("decimal.parquet"), TRUTH)


def test_masked_and_null_cells_are_missing():
    hidden = TRUTH.deaths < np.sort(TRUTH.deaths.ravel())[4]
    expected = np.where(hidden, np.nan, TRUTH.rates)
    masked = np.ma.array(TRUTH.deaths, mask=hidden) / TRUTH.exposures
    nullable = pd.DataFrame(expected).astype("Float64")
    for given in (masked, list(masked), nullable, nullable.to_numpy().tolist()):
        assert_allclose(surface(given).rates, expected)


def test_a_labelled_table_is_aligned_by_its_labels():
    worded = RATES.set_axis(TOTAL.age[:19], axis=0).rename(columns=str)
    for given in (RATES.T, RATES[::-1], RATES.T[::-1], worded.sort_index(), RATES.to_numpy()):
        assert_equal(surface(given).rates, TRUTH.rates)
    with pytest.raises(harness.InputError, match="other ages or years"):
        surface(RATES.rename(columns=lambda year: year + 1))


def test_years_as_dates():
    dates = pd.to_datetime([f"{year}-07-01" for year in YEARS])
    in_years = dates.values.astype("datetime64[Y]")
    for given in (
        in_years,
        list(in_years),
        dates,
        pd.Series(dates),
        dates.to_period("M"),
        dates.date,
    ):
        assert surface(RATES.to_numpy(), given).years.tolist() == YEARS


def test_a_surface_is_checked_once_when_a_user_makes_it(recwarn):
    with pytest.warns(harness.DataWarning, match="too high"):
        wrong = surface(TRUTH.rates * 1000)
    assert "too high" in cautions(wrong) and not cautions(surface(TRUTH.rates))
    recwarn.clear()
    wrong.select((2012, 2015)).skip(2013)
    assert not recwarn


def test_merged_cells_that_pandas_read_as_nulls_are_filled_only_if_asked():
    ABRIDGED.set_index(["sex", "year", "age"]).to_excel("merged.xlsx")
    with pytest.raises(harness.InputError, match="--blanks above"):
        load(pd.read_excel("merged.xlsx"))
    assert_same(load(pd.read_excel("merged.xlsx"), blanks="above"), TRUTH)


def test_the_rows_numbers_in_a_saved_frame_are_doubted():
    rates = pd.DataFrame(truth(SINGLE).rates, columns=YEARS)
    assert "number the rows" in cautions(read(rates[18:].reset_index(drop=True).to_csv()))
    assert "number the rows" not in cautions(read(rates.to_csv()))

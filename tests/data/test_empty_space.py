"""Empty space costs nothing and changes nothing, and a limit is checked before it is paid for."""

import gzip
import io
import tracemalloc

import openpyxl
import pandas as pd
import pytest
from layouts import ABRIDGED, assert_same, both_sexes, read, truth, wide

import harness
from harness.data.readers import limits
from harness.data.readers.formats import delimited

TOTAL = both_sexes(ABRIDGED)
CSV = TOTAL.to_csv(index=False)
RATES = wide(TOTAL.assign(rate=TOTAL.deaths / TOTAL.exposure), "rate", ["age"]).reset_index()


def with_line_ending(number, ending):
    lines = CSV.splitlines()
    lines[number] += ending
    return "\n".join(lines) + "\n"


def read_cheaply(content, name="data.csv"):
    """A column for each empty field, or a cell for each empty row, would take far more."""
    tracemalloc.start()
    try:
        surface = read(content, name)
        assert tracemalloc.get_traced_memory()[1] < 8e6
    finally:
        tracemalloc.stop()
    return surface


SPACIOUS = {
    "empty lines below": CSV + "\n" * 100_000,
    "empty rows below": CSV + ",,,\n" * 500,
    "quoted empty rows below": CSV + '"","","",""\n' * 500,
    "empty rows above": ",,,\n" * 3000 + CSV,
    "empty lines between": CSV.replace("\n", "\n" * 500),
    "commas after the header": with_line_ending(0, "," * 20_000),
    "commas after a line": with_line_ending(50, "," * 20_000),
    "commas after every line": CSV.replace("\n", "," * 2000 + "\n"),
    "a stray beside the header": with_line_ending(0, "," * 20_000 + "2017"),
    "a stray beside a line": with_line_ending(50, "," * 20_000 + "7"),
    "a stray below": CSV + "\n" * 5000 + "," * 20_000 + "x\n",
    "a stray number below": CSV + "\n" * 5000 + ",,7,\n",
    "padding": CSV + "\0" * 5000,
}


@pytest.mark.parametrize("ending_bytes", [100, 2**16])
@pytest.mark.parametrize("form", SPACIOUS)
def test_in_text(monkeypatch, form, ending_bytes):
    monkeypatch.setattr(delimited, "_ENDING_BYTES", ending_bytes)
    monkeypatch.setattr(delimited, "_BYTES_AT_ONCE", 2**16)
    plain, surface = read(CSV), read_cheaply(SPACIOUS[form])
    assert_same(surface, truth())
    assert surface.notes == plain.notes


def workbook(frame, strays=(), **place):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="openpyxl") as book:
        frame.to_excel(book, sheet_name="mx", index=False, **place)
        for cell, value in strays:
            book.sheets["mx"][cell] = value
    return stream.getvalue()


@pytest.mark.parametrize("frame", [TOTAL, RATES], ids=["long", "wide"])
@pytest.mark.parametrize(
    "stray", [("XFD1", 2017), ("XFD9", "x"), ("XFD3100", 7), ("A3100", 5), ("C3100", 7)], ids=str
)
def test_in_a_workbook(frame, stray):
    plain = read(workbook(frame), "a.xlsx")
    surface = read_cheaply(workbook(frame, [stray]), "a.xlsx")
    assert_same(surface, truth(), exposures=frame is TOTAL)
    assert surface.notes == plain.notes


def test_in_a_frame():
    spaced = TOTAL.set_axis(range(500, 500 + 20 * len(TOTAL), 20)).reindex(range(4000))
    assert_same(harness.load(spaced), truth())
    spaced.loc[520, "deaths"] = -1
    with pytest.raises(harness.InputError, match="row 521,"):
        harness.load(spaced)


def test_the_last_cell_of_a_sheet():
    assert_same(read(workbook(TOTAL, [("XFD1048576", "x")]), "a.xlsx"), truth())


def test_a_table_far_from_the_corner_is_no_stray():
    content = workbook(TOTAL, [("A1", "Table 1")], startrow=900, startcol=70)
    assert_same(read(content, "a.xlsx"), truth())


def test_a_value_after_many_empty_ones_is_no_stray():
    years = range(1900, 2000)
    rows = [f"{age}," + ",".join(["0.01"] * len(years)) for age in range(40, 60)]
    rows[5] = "45" + "," * len(years) + "0.02"
    surface = read("\n".join([f"age,{','.join(map(str, years))}", *rows, ""]), force=True)
    assert surface.rates[5, -1] == 0.02


def test_empty_cells_do_not_count_against_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 600)
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 600)
    assert_same(read(CSV.replace("\n", "," * 100 + "\n,,,\n")), truth())
    assert_same(read(workbook(TOTAL, [("XFD9", "x")]), "a.xlsx"), truth())


def never(*arguments, **options):
    pytest.fail("the data were read before their size was checked")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_unpacking_stops_once_there_are_too_many_cells(monkeypatch, encoding):
    monkeypatch.setattr(limits, "TABLE_CELLS", 5000)
    monkeypatch.setattr(limits, "CHUNK_BYTES", 4096)
    packed = gzip.compress((CSV * 500).encode(encoding))
    with pytest.raises(harness.InputError, match="limit of 5,000 cells"):
        read(packed[:-20], "a.csv.gz")  # had it gone on, it would have met the cut


@pytest.mark.parametrize("version", [114, 117, 118, 119])
@pytest.mark.parametrize("byteorder", ["little", "big"])
def test_stata_is_measured_by_its_header(monkeypatch, version, byteorder):
    TOTAL.to_stata("a.dta", write_index=False, version=version, byteorder=byteorder)
    monkeypatch.setattr(limits, "TABLE_CELLS", TOTAL.size)
    assert_same(read(None, "a.dta"), truth())
    monkeypatch.setattr(limits, "TABLE_CELLS", TOTAL.size - 1)
    monkeypatch.setattr(pd, "read_stata", never)
    with pytest.raises(harness.InputError, match="a.dta: .* limit of 455 cells"):
        read(None, "a.dta")


def test_parquet_is_measured_by_its_metadata(monkeypatch):
    pytest.importorskip("pyarrow")
    TOTAL.to_parquet("a.parquet", index=False)
    monkeypatch.setattr(limits, "TABLE_CELLS", TOTAL.size - 1)
    monkeypatch.setattr(pd, "read_parquet", never)
    with pytest.raises(harness.InputError, match="a.parquet: .* limit of 455 cells"):
        read(None, "a.parquet")


def test_a_workbook_is_measured_before_it_is_opened(monkeypatch):
    content = workbook(TOTAL)
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", TOTAL.size)
    monkeypatch.setattr(openpyxl, "load_workbook", never)
    with pytest.raises(harness.InputError, match="a.xlsx: .* limit of 456 cells"):
        read(content, "a.xlsx")


def test_a_row_that_no_sheet_can_have_is_not_counted_up_to(monkeypatch):
    monkeypatch.setattr("harness.data.readers.formats.workbooks._LAST_ROW", 1000)
    with pytest.raises(harness.InputError, match="a row beyond 1,000"):
        read(workbook(TOTAL, [("A2000", "x")]), "a.xlsx")

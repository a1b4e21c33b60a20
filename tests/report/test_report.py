import html
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import support

from harness import InputError
from harness.files import write_atomically

NAMES = ["=1+1", "<b>", "a_b & 5%", "$x^2$ [é] {東} | #1 \\relax"]


def as_file(name):
    support.population(ages=range(70, 90)).to_frame().to_csv(f"{name}.csv", index=False)
    return f"{name}.csv"


@pytest.fixture
def report(run):
    assert run("compare", *map(as_file, NAMES), "--models", "lc,naive", "--out", "out").code == 0
    return Path("out")


def test_names_stay_text_in_html_markdown_and_csv(report):
    page = (report / "report.html").read_text()
    assert "<b>" not in page and all(name in html.unescape(page) for name in NAMES)
    assert "&lt;b&gt;" in (report / "report.md").read_text()
    assert "'=1+1" in set(pd.read_csv(report / "results.csv")["population"])
    assert 'src="http' not in page and 'src="data:image/svg' in page and "<script" not in page


def test_the_latex_compiles_with_any_names(report):
    assert r"a\_b \& 5\%" in (report / "tables/compare-by-population.tex").read_text()
    support.compile_latex(report)


@pytest.mark.filterwarnings("ignore::harness.errors.MachineWarning")
@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_excel_and_charts(run, name):
    assert (
        run("forecast", as_file(name), "--model", "lc", "--out", "f.xlsx", "--plot", "f.svg").code
        == 0
    )
    cell = openpyxl.load_workbook("f.xlsx")["about"]["B1"]
    assert (cell.value, cell.data_type) == (name, "s")


def test_a_write_that_fails_changes_nothing():
    Path("first").write_text("earlier")
    Path("second").mkdir()
    with pytest.raises(InputError, match="second"):
        write_atomically({Path("first"): b"new", Path("second"): b"new"})
    assert Path("first").read_text() == "earlier" and sorted(os.listdir()) == ["first", "second"]

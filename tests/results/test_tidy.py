"""reports/tidy.py words a committed report afresh from its stored results."""

import runpy
from pathlib import Path

import pytest
import support

from harness.labels import Provenance
from harness.results.table import FAILED, Row, from_csv, to_csv

TOOL = runpy.run_path(str(support.ROOT / "reports/tidy.py"))


@pytest.mark.parametrize(
    "row",
    [
        Row(note="to lc"),
        Row(provenance=Provenance.LIVE_R | Provenance.RECORDED_R, in_sample=True, note="to lc"),
        Row(provenance=Provenance.RECORDED_R, status=FAILED, note="R refused"),
        Row(provenance=Provenance.LIVE_R),
    ],
)
def test_a_stored_row_gets_its_labels_back(row):
    row = row.but(value=1.0, published=2.0)
    [stored] = from_csv(Path("results.csv"), to_csv([row]))
    assert TOOL["with_labels"](stored) == row


def test_a_tidied_folder_says_the_same_and_is_still_a_baseline(run):
    command = "compare japan --models ensemble,naive,lc --origins 1990-1999 --out".split()
    assert run(*command, "whole").code == run(*command, "kept").code == 0
    TOOL["tidy"](Path("kept"))
    files = {path.name for path in Path("kept").rglob("*") if path.is_file()}
    assert files == {"report.md", "results.csv.xz", "manifest.json", "compare-errors.svg"}
    report = Path("kept/report.md").read_text()
    assert "ensemble (in-sample)" in report and report == Path("whole/report.md").read_text()
    assert run("regress", "kept", "whole").code == 0

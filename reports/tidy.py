"""Cuts report folders down to what git keeps, and words each afresh from its stored results.

Nothing is fitted. So run it after making a report, and after changing what reports say.
"""

import argparse
import lzma
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.labels import Provenance
from harness.report.comparison import comparison_outline
from harness.report.folder import write_report
from harness.report.outline import Outline
from harness.results.manifest import read_folder
from harness.results.table import IN_SAMPLE_NOTE, Row
from harness.studies.reproduce import choose_studies, lay_out
from harness.validation.parity_outline import parity_outline

REPORTS = Path(__file__).resolve().parent
_KEPT = ("report.md", "results.csv", "results.csv.xz", "manifest.json", "figures/*.svg")
# CI compares with its results, which stay plain so that a commit shows what moved in them.
_BASELINE, _KEPT_OF_BASELINE = "bundled", ("results.csv", "manifest.json")
_MOST_PLAIN_BYTES = 100_000
_LIVE_AND_RECORDED = Provenance.LIVE_R | Provenance.RECORDED_R


def with_labels(row: Row) -> Row:
    """As it was before its labels were written at the start of its note."""
    for provenance in (_LIVE_AND_RECORDED, Provenance.LIVE_R, Provenance.RECORDED_R):
        if row.note.startswith(str(provenance)):
            row = row.but(provenance=provenance, note=_after(str(provenance), row.note))
    if row.note.startswith(IN_SAMPLE_NOTE):
        row = row.but(in_sample=True, note=_after(IN_SAMPLE_NOTE, row.note))
    return row


def _after(label: str, note: str) -> str:
    return note.removeprefix(label).lstrip(":; ")


def _reproduction(rows: list[Row], manifest: dict[str, Any]) -> Outline:
    return lay_out(choose_studies(manifest["settings"]["studies"]), rows, manifest)


_OUTLINES: dict[str, Callable[[list[Row], dict[str, Any]], Outline]] = {
    "compare": comparison_outline,
    "reproduce": _reproduction,
    "validate": parity_outline,
}


def tidy(folder: Path) -> None:
    if folder.name == _BASELINE:
        _keep_only(folder, _KEPT_OF_BASELINE)
        return
    if any(folder.glob("results.csv*")):
        _word_afresh(folder)
    results = folder / "results.csv"
    if results.exists() and results.stat().st_size > _MOST_PLAIN_BYTES:
        _compress(results)
    _keep_only(folder, _KEPT)


def _word_afresh(folder: Path) -> None:
    manifest, rows = read_folder(folder)
    if outline := _OUTLINES.get(manifest["command"]):
        for figure in folder.glob("figures/*"):  # the report may no longer show it
            figure.unlink()
        write_report(outline(list(map(with_labels, rows)), manifest), folder)


def _compress(path: Path) -> None:
    path.with_name(f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))
    path.unlink()


def _keep_only(folder: Path, kept: tuple[str, ...]) -> None:
    for path in sorted(folder.rglob("*"), reverse=True):
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
        elif path.is_file() and not any(map(path.match, kept)):
            path.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="folders in reports/; by default, all")
    every = sorted(path.parent.name for path in REPORTS.glob("*/manifest.json"))
    for name in parser.parse_args().names or every:
        if name not in every:
            parser.error(f"no report is named {name}; choose from: {', '.join(every)}")
        tidy(REPORTS / name)


if __name__ == "__main__":
    main()

"""What stands behind a `Result`: a projection, or the outline of a report."""

import math
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from harness.data.journal import Journal
from harness.data.surface import Surface
from harness.errors import FitError, HarnessError, InputError
from harness.models.ensemble.versions import version_notes
from harness.projection import output
from harness.projection.run import Run
from harness.report import export
from harness.report.folder import report_folder, save_report
from harness.report.outline import Outline, Table
from harness.report.rds import rds
from harness.results.table import FAILED, to_csv, to_frame

# Any other table is named as its sheet is, with underscores.
_TABLE_NAMES = {
    "period life expectancy": "life_expectancy",
    "improvement scale": "improvements",
    "improvement": "improvement_by_year",
}
Failures = dict[tuple[str, ...], HarnessError]


class Contents:
    """This one holds nothing, as after a run that wrote its tables as they came.

    `outline` is that of the report which was written, if any was.
    """

    def __init__(self, title: str, outline: Outline | None = None) -> None:
        self.title, self.outline = title, outline

    def tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def glance(self) -> pd.DataFrame | None:
        """The one table to show first."""
        return None

    def failed_fits(self) -> Failures:
        return {}

    def paths(self) -> Any:
        return None

    def plot(self, ages: Any, ax: Any) -> Any:
        self._refuse()

    def write(self, path: Path) -> None:
        self._refuse()

    def report(self, folder: Any) -> None:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError("this result was written to out= and not kept; call again without out=")


class Projected(Contents):
    def __init__(self, run: Run, outline: Outline | None = None) -> None:
        super().__init__(f"forecast by {run.model_name}", outline)
        self._run = run

    def tables(self) -> dict[str, pd.DataFrame]:
        sheets = self._run.tables().items()
        return {_TABLE_NAMES.get(name, name.replace(" ", "_")): frame for name, frame in sheets}

    def glance(self) -> pd.DataFrame:
        return self._run.tables()[("rates", *self._run.request.outputs.asked)[-1]]

    def paths(self) -> Any:
        return self._run.paths()

    def plot(self, ages: Any, ax: Any) -> Any:
        return self._run.plot(ages, ax)

    def write(self, path: Path) -> None:
        self._run.write(path)

    def report(self, folder: Any) -> None:
        if checked := report_folder("folder", folder, self._run.inputs):
            self._run.report(checked)


class Outlined(Contents):
    """Given a `folder`, the report is written there at once, and its table is not kept.

    `read` are the files that it was made from, and `headline` is shown in place of the findings.
    """

    outline: Outline

    def __init__(
        self,
        outline: Outline,
        journal: Journal,
        folder: Path | None,
        read: list[Any] | None = None,
        headline: Any = None,
    ) -> None:
        super().__init__(outline.title, outline)
        self._journal, self._read, self._headline = journal, read or [], headline
        self._is_kept = folder is None
        for note in version_notes(outline.manifest["model_versions"]):
            journal.remark(note)
        if folder is not None:
            save_report(outline, folder, journal)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"results": to_frame(self.outline.rows)} if self._is_kept else {}

    def glance(self) -> pd.DataFrame:
        if isinstance(table := self._headline, Table):
            rows = [[*row.cells, row.span] for group in table.groups for row in group]
            width = len(table.header)
            return pd.DataFrame([(row + [""] * width)[:width] for row in rows], None, table.header)
        found = [each for section in self.outline.sections for each in section.findings]
        said = [(each.full_verdict, f"{each.claim} {each.evidence}".strip()) for each in found]
        return pd.DataFrame(said, columns=["verdict", "finding"])

    def failed_fits(self) -> Failures:
        found: Failures = {}
        for row in self.outline.rows:
            if row.status is FAILED and math.isnan(row.value) and row.model and row.population:
                key = (row.population, row.sex, str(row.model))
                found.setdefault(key, FitError(row.full_note))
        return found

    def plot(self, ages: Any, ax: Any) -> Any:
        raise InputError("only a projection has one chart; report(folder) draws this one's figures")

    def write(self, path: Path) -> None:
        if not self._is_kept:
            self._refuse()
        export.check_table_target(path, 1, self._read)
        if export.is_excel(path):
            about = export.about({"call": self._journal.request}, self._journal.notes())
            output.write(export.workbook(self.tables(), about), path, {})
        elif export.is_rds(path):
            output.write(self._for_r(), path, {})
        else:
            output.write(to_csv(self.outline.rows), path, {})

    def _for_r(self) -> bytes:
        return rds(self.tables()["results"])

    def report(self, folder: Any) -> None:
        if checked := report_folder("folder", folder, self._read):
            save_report(self.outline, checked, self._journal)


class Inspected(Outlined):
    """To R it gives the data that were read."""

    def __init__(self, surfaces: list[Surface], *outlined: Any) -> None:
        super().__init__(*outlined)
        self._surfaces = surfaces

    def _for_r(self) -> bytes:
        return output.data_for_r(self._surfaces, self._journal)

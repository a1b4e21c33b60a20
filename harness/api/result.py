"""What every command's function returns."""

from __future__ import annotations

import html
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

from harness import inputs
from harness.api.contents import Contents, Failures
from harness.api.public import in_python, with_keywords
from harness.data.journal import Journal
from harness.keywords import in_keywords
from harness.notes import Note, cautions, reworded

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from harness.data.labelled import Labelled
    from harness.models.paths import Paths
    from harness.report.outline import Outline

_ROWS_SHOWN, _WARNINGS_SHOWN = 12, 5


class Result:
    """What `project`, `inspect`, `compare`, `validate`, `reproduce` and `regress` return.

    If the function was given `out`, its tables went there and are not kept here.

    >>> result = harness.project("sweden", sex="female", model="lc", at=65)
    >>> result.ok, list(result.tables)
    (True, ['rates', 'life_expectancy'])
    >>> result.write("sweden.xlsx")

    Attributes:
        notes: What was read, assumed and doubted, each as a `Note`.
        ok: Whether the command would exit with 0: every check passed, and no population failed.
    """

    _contents: Contents

    def __init__(self, journal: Journal, contents: Contents, passed: bool = True) -> None:
        self.notes: list[Note] = [reworded(each, in_keywords(each)) for each in journal.notes()]
        self.ok = passed and not journal.failures
        self._journal, self._contents, self._left_out = journal, contents, dict(journal.failures)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Data frames by name, with the columns of the command's CSV.

        A projection has `rates`, and any of `life_expectancy`, `cohort_life_expectancy`,
        `life_table`, `cohort_life_table`, `improvements`, `total_fertility` and `annuity` that were
        asked for. The others have `results`, with one number a row.
        """
        with in_python(self._journal):
            return self._contents.tables()

    @cached_property
    def failures(self) -> Failures:
        """The error of each `(population, sex)` left out, and each `(population, sex, model)`."""
        found: dict[Any, Any] = {**self._left_out, **self._contents.failed_fits()}
        return {key: with_keywords(error) for key, error in found.items()}

    @cached_property
    def paths(self) -> Paths | Labelled[Paths] | None:
        """A projection's sample paths, 1,000 unless `paths` said otherwise. Others have None.

        They are drawn as they are read. Those of many populations are picked by name.
        """
        with in_python(self._journal):
            drawn: Paths | Labelled[Paths] | None = self._contents.paths()
        return drawn

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the file at `path` as the command's `--out` would.

        A `.csv` holds the one table that was asked for, and an `.xlsx` workbook all of them. If
        `paths` were asked for, an `.npz` holds those. An `.rds` file is for R: a `demogdata` of a
        projection or of inspected data, and otherwise the table `results`.

        Returns:
            None.
        """
        with in_python(self._journal):
            self._contents.write(inputs.path("path", path))

    def report(self, folder: str | os.PathLike[str]) -> None:
        """Write the report into `folder`, as HTML, Markdown and LaTeX, with its results.

        A projection's report runs a backtest and other models, which the forecast did not.

        Returns:
            None.
        """
        with in_python(self._journal):
            self._contents.report(inputs.path("folder", folder))

    def plot(self, ages: list[int] | None = None, *, ax: Any = None) -> Figure:
        """A projection's fan chart, with `ages` and `ax` as in `Forecast.plot`.

        Returns:
            A matplotlib figure.
        """
        with in_python(self._journal):
            figure: Figure = self._contents.plot(ages, ax)
        return figure

    def _headline(self) -> str:
        return f"{self._contents.title}: {'ok' if self.ok else 'not ok'}"

    def _glance(self) -> pd.DataFrame | None:
        with in_python(self._journal):
            return self._contents.glance()

    def _warnings(self) -> list[str]:
        said = [f"warning: {note}" for note in cautions(self.notes)]
        more = len(said) - _WARNINGS_SHOWN
        return said[:_WARNINGS_SHOWN] + [f"and {more:,} more in notes"] * (more > 0)

    def __repr__(self) -> str:
        lines = [f"<Result of {self._headline()}>"]
        if (table := self._glance()) is not None:
            lines.append(table.to_string(index=False, max_rows=_ROWS_SHOWN))
        return "\n".join(lines + self._warnings())

    def _repr_html_(self) -> str:
        parts = [f"<p>{html.escape(self._headline())}</p>"]
        if (table := self._glance()) is not None:
            parts.append(table.to_html(index=False, max_rows=_ROWS_SHOWN))
        return "".join(parts + [f"<p>{html.escape(each)}</p>" for each in self._warnings()])


def outline_of(result: Result) -> Outline:
    """For the command line to print from."""
    outline = result._contents.outline
    assert outline is not None
    return outline

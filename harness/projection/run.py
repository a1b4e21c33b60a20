"""One request, put to the populations that were loaded: their tables, paths, chart and report."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from harness.data.labelled import Label, Labelled
from harness.data.loading import Loading
from harness.data.populations import label_of
from harness.errors import InputError
from harness.execution.running import Running
from harness.files import refuse_overwriting
from harness.models.base import label, paths_of, shares_shocks
from harness.models.many import own_seed
from harness.models.paths import Paths
from harness.notes import facts
from harness.projection import batch, output
from harness.projection.batch import Tables
from harness.projection.output import Out
from harness.projection.pricing import Pricing
from harness.projection.request import Outputs, Request
from harness.projection.tables import Projection
from harness.report import export, path_files
from harness.report.outline import Outline

_USUAL_PATHS = 1000


@dataclass(frozen=True)
class Sampling:
    """`count` is None unless paths were asked for."""

    count: int | None
    observed: bool

    def check(self, fills_a_file: bool) -> None:
        """`fills_a_file` if a table or a report is to be written by the same run."""
        if self.observed and not self.count:
            raise InputError(
                "--observed is for sample paths; add --paths N, and ask for no annuity"
            )
        if self.count and fills_a_file:
            raise InputError("--paths fills the output by itself; ask for the rest in another run")

    def go_to(self, path: Path | None, outputs: Outputs) -> bool:
        """Whether a file there gets the paths, and not the tables."""
        return bool(self.count) and (path_files.is_npz(path) or not outputs.asked)

    def check_target(self, path: Path | None, outputs: Outputs, read: list[Any]) -> None:
        if self.go_to(path, outputs):
            path_files.check_target(path)
            refuse_overwriting(filter(None, [path]), read)
        else:
            export.check_table_target(path, len(outputs.asked), read)


@dataclass(eq=False)
class Run:
    """A report has the annuity of `pricing`, even if the `request` asks for none.

    `inputs` are the files that it reads.
    """

    request: Request
    loading: Loading
    running: Running
    sampling: Sampling
    pricing: Pricing
    inputs: list[Any]

    def __post_init__(self) -> None:
        self._journal = self.loading.journal
        self._projections: list[Projection] | None = None
        self._tables: list[Tables] | None = None

    def write(self, out: Out, plot: Path | None = None) -> None:
        """Populations that are not held already are read, fitted, written and let go in turn."""
        path, outputs = output.path_of(out), self.request.outputs
        self.sampling.check_target(path, outputs, self.inputs)
        charts = self.charts(plot)
        if self.sampling.go_to(path, outputs):
            output.write(self._path_content(path), out, charts)
            return
        if export.is_rds(path):
            surfaces = self.loading.hold()
            with self._made() as made:
                for_r = output.forecast_for_r(made, surfaces, self.request, self._journal)
            output.write(for_r, out, charts)
            return
        with self._made() as made:
            content = output.table_content(made, outputs.asked, self._about(), self._journal, out)
            output.write(content, out, charts)

    def tables(self) -> dict[str, Any]:
        """By the names of their sheets. They are kept, and so are the data."""
        if self._tables is None:
            self.loading.hold()
            with self._made() as made:
                self._tables = list(made)
        return output.joined(self._tables, self._journal)

    @contextlib.contextmanager
    def _made(self) -> Iterator[Iterable[Tables]]:
        journal = self._journal
        if self._tables is not None:
            yield self._tables
        elif self._projections is not None or not journal.is_many:
            yield map(Tables.of, self._held_projections())
        else:
            with journal.progress() as progress, self.running.runner(progress) as runner:
                made = batch.forecast_tables(runner, self.request, self.loading, journal.count)
                yield batch.noted(made, journal)

    def _held_projections(self) -> list[Projection]:
        if self._projections is None:
            self.loading.hold()
            self._projections = list(self._each_projection())
        return self._projections

    def _each_projection(self) -> Iterator[Projection]:
        """In this process, since the fits themselves are needed."""
        if self._projections is not None:
            yield from self._projections
            return
        for made in self._journal.succeeding(batch.projections(self.request, self.loading)):
            name, _, notes = Tables.of(made)
            if not self._journal.is_many:
                headline = f"{self.model_name}: {repr(made.forecast)[1:-1]}"
                self._journal.announce(name, headline, facts(filter(None, [made.forecast.note])))
            self._journal.note(name, notes)
            yield made

    def _about(self) -> dict[str, str]:
        if self._journal.is_many:
            return {"model": self.model_name}
        [made] = self._held_projections()
        forecast = repr(made.forecast)[1:-1]
        return {"population": made.surface.name, "model": self.model_name, "forecast": forecast}

    @property
    def model_name(self) -> str:
        return str(label(self.request.model))

    def paths(self) -> Paths | Labelled[Paths]:
        drawn = Labelled(dict(self._each_ones_paths()), self._journal.failures)
        return drawn if self._journal.is_many else drawn[0]

    def _each_ones_paths(self) -> Iterator[tuple[Label, Paths]]:
        count, model = self.sampling.count or _USUAL_PATHS, self.request.model
        same_seed = shares_shocks(model) or not self._journal.is_many
        for made in self._each_projection():
            name = label_of(made.surface)
            seed = own_seed(self.request.seed, name, same_seed)
            yield name, paths_of(made.fit, made.forecast, count, seed, self.sampling.observed)

    def _path_content(self, path: Path | None) -> output.Content:
        if self._journal.is_many:
            return partial(path_files.write_many, self._each_ones_paths(), path)
        [(_, paths)] = self._each_ones_paths()
        return partial(path_files.write, paths, path)

    def plot(self, ages: list[int] | None = None, ax: Any = None) -> Any:
        from harness.report.plots import fan_chart

        return fan_chart([each.forecast for each in self._held_projections()], ages, ax)

    def charts(self, plot: Path | None) -> dict[Path, bytes]:
        return {plot: export.chart(self.plot(), plot)} if plot else {}

    def report(self, folder: Path, plot: Path | None = None) -> Outline:
        """Writes it, and gives its outline."""
        from harness.projection.report.writing import write_report

        return write_report(self.request, self.pricing, self.loading, self.running, folder, plot)

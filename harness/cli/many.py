"""Writing what many populations give, as it comes."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from harness.cli import asking, console, options
from harness.cli.loading import Loading
from harness.data.labelled import Label
from harness.data.many import Failure
from harness.models.base import is_joint, label
from harness.models.many import own_seed
from harness.models.paths import Paths
from harness.models.relative.model import Relative
from harness.projection import batch
from harness.projection.batch import Request, Tables
from harness.projection.tables import Projection, sample_paths
from harness.report import export, path_files


def forecast(loading: Loading, request: Request, out: Path | None, given: dict[str, Any]) -> None:
    about, plot = {"model": str(label(request.model))}, given["plot"]
    if not (asking.gives_paths(given) or plot):
        with options.open_runner(given) as runner:
            made = batch.forecast_tables(runner, request, loading, loading.count)
            return write_tables(loading, made, about, out, {})
    projections: Iterable[Projection] = loading.succeeding(batch.projections(request, loading))
    charts = {}
    if plot:
        from harness.report.plots import fan_chart

        projections = list(projections)
        charts[plot] = export.chart(fan_chart([each.forecast for each in projections], None), plot)
    if not asking.gives_paths(given):
        return write_tables(loading, map(Tables.of, projections), about, out, charts)
    drawn = _paths(loading, projections, request, given)
    console.write(partial(path_files.write_many, drawn, out), out, charts)


def _paths(
    loading: Loading, projections: Iterable[Projection], request: Request, given: dict[str, Any]
) -> Iterator[tuple[Label, Paths]]:
    model = request.model
    for made in projections:
        name, _, notes = Tables.of(made)
        loading.note(name, notes)
        seed = own_seed(given["seed"], name, is_joint(model) or isinstance(model, Relative))
        yield name, sample_paths(made, given["paths"], seed, given["observed"])


def write_tables(
    loading: Loading,
    made: Iterable[Tables | Failure],
    about: dict[str, str],
    out: Path | None,
    others: dict[Path, bytes],
) -> None:
    def noted() -> Iterator[Tables]:
        for each in loading.succeeding(made):
            loading.note(each.label, each.notes)
            yield each

    if not export.is_excel(out):
        last = ((name, list(tables.values())[-1]) for name, tables, _ in noted())
        return console.write(partial(export.write_long_csv, last), out, others)
    console.write(workbook(loading, noted(), about), out, others)


def workbook(loading: Loading, made: Iterable[Tables], about: dict[str, str]) -> bytes:
    """Its last sheet has what `loading` has noted by the time all are made."""
    sheets = export.stacked((name, tables) for name, tables, _ in made)
    notes = [type(note)(f"{names}: {note}") for names, note in loading.digest]
    failed = [("failed", str(each)) for each in loading.failed]
    return export.workbook(sheets, [*export.about(about, notes, sheets), *failed])

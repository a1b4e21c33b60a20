"""The `forecast` command."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from harness.cli import asking, console, options
from harness.cli.data import data_options


@click.command()
@click.argument("data")
@click.option(
    "--model", default="ensemble", help="A name with optional settings, such as ssa:window=10."
)
@options.horizon
@options.level
@options.table_options
@asking.table_options
@asking.annuity_options
@click.option("--plot", type=options.PATH, help="Also draw a fan chart: a .png, .svg or .pdf file.")
@click.option(
    "--report",
    type=options.PATH,
    metavar="DIR",
    callback=options.writable,
    help="Write a report to hand on, with a backtest, other models and a workbook.",
)
@options.reference
@options.year_options
@options.model_options
@options.runner_options
@data_options
def forecast(data: str, horizon: int, level: float, out: Path | None, **given: Any) -> int:
    """Forecast death rates, life expectancy or annuities, with intervals.

    DATA is a bundled name, a fetched code, a file or an HMD country folder. An Excel workbook gets
    the rates and a sheet for each other table asked for. Many populations give one long table.
    """
    from harness.cli.loading import Loading
    from harness.models import registry
    from harness.models.forecast import check_request
    from harness.models.relative.model import Relative
    from harness.projection.batch import Request
    from harness.report import export

    check_request(horizon, level)
    wanted = asking.wanted(given, out)
    export.check_other_targets(out, given["plot"], options.inputs([data], given))
    options.protect_inputs(given["report"], [data], given)
    model = registry.model(given["model"], r=given["r"], seed=given["seed"])
    loading = Loading.of_one(data, given, weights=options.year_weights(given))
    if wanted.pricing and wanted.has_spouses:
        wanted = wanted._replace(pricing=wanted.pricing._replace(spouses=loading.spouses()))
    if reference := loading.reference():
        model = Relative(reference, model, reference_years=given["reference_years"])
    request = Request(model, horizon, level, wanted)
    if given["report"]:
        from harness.cli import reporting

        reporting.write(loading, request, given)
        if out is None:
            return loading.finish()
        given["plot"] = None  # the report has drawn it
    if not given["annuity"]:
        request = request._replace(wanted=wanted._replace(pricing=None))
    if loading.is_many:
        from harness.cli import many

        many.forecast(loading, request, out, given)
    else:
        _forecast_one(loading, request, out, given)
    return loading.finish()


def _forecast_one(loading: Any, request: Any, out: Path | None, given: dict[str, Any]) -> None:
    from harness.data.populations import label_of
    from harness.models.base import label
    from harness.projection.tables import project, sample_paths
    from harness.report import export, path_files
    from harness.threads import one_thread

    [surface], model, plot = loading.surfaces(), request.model, given["plot"]
    with one_thread():  # as for one of many, to the last digit
        [made] = project(model, [surface], *request[1:])
    about = {
        "population": surface.name,
        "model": label(model),
        "forecast": repr(made.forecast)[1:-1],
    }
    console.say(f"{label(model)}: {about['forecast']}")
    loading.note(label_of(surface), made.notes)
    charts = {plot: export.chart(made.forecast.plot(), plot)} if plot else {}
    if asking.gives_paths(given):
        paths = sample_paths(made, given["paths"], given["seed"], given["observed"])
        console.write(partial(path_files.write, paths, out), out, charts)
    else:
        said = export.about(about, [*surface.notes, *made.notes], made.tables)
        console.write(export.table_file(made.tables, said, out), out, charts)


COMMANDS = (forecast,)

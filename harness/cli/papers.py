"""`reproduce`, `validate`, `regress`, `bench` and `record`: the commands that prove and check."""

from pathlib import Path
from typing import Any

import click

from harness.cli import console, options
from harness.cli.data import data_options
from harness.progress import progress

_data = click.option(
    "--data",
    type=options.PATH,
    help="A folder of countries from the Human Mortality Database, or its bulk zip. [default: "
    "the downloads, and then the bundled data]",
)
_junit = click.option(
    "--junit", type=options.PATH, metavar="FILE", help="Write the checks as JUnit XML too."
)


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@_data
@click.option(
    "--full", is_flag=True, help="Run the slow parts too, such as a paper's 1,000 replications."
)
@options.out_option("harness-report")
@options.model_options
@options.runner_options
def reproduce(studies: tuple[str, ...], **options: Any) -> None:
    """Recompute the papers' tables and figures, beside the published ones.

    With no STUDY, all are run. Naming an unknown one lists them.
    """
    from harness.api.reproduce import reproduce
    from harness.api.result import outline_of
    from harness.cli.journal import call

    outline = outline_of(call(reproduce, list(studies), **options))
    if len(outline.sections) == 1:
        console.print_findings(*outline.sections)
        click.echo()
    assert outline.overview
    headline: Any = outline.overview.exhibits[0]
    console.print_table(headline)


@click.command(cls=options.GroupedCommand)
@click.argument("data", nargs=-1)
@options.joined(
    "--models",
    help="Check some of ssa, mssa, lc, bms, arima, mtv, hu, lc-poisson, apc, rh, cbd, m6, m7, "
    "plat, drift, annuity, coherent and li-lee. With --against, name any models. [default: all]",
)
@options.out_option(None)
@_junit
@options.group(
    "One model against another",
    click.option(
        "--against", metavar="MODEL", help="Hold each of --models to this model, such as mine.R."
    ),
    click.option(
        "--tolerance",
        type=options.NumberRange(0),
        default=1e-4,
        help="The largest difference in a log rate that passes.",
    ),
    options.horizon,
    options.model_options,
)
@data_options
@options.runner_options
def validate(data: tuple[str, ...], **options: Any) -> int:
    """Compare native results with live R, or any models with another; exit 1 on a breach.

    \b
      harness validate sweden --models lc,hu
      harness validate sweden --models port:Mine --against mine.R --out report

    DATA defaults to france. Without --ages and --years it uses ages to 100 and the last 110 years.
    """
    from harness.api.result import outline_of
    from harness.api.validate import validate
    from harness.cli.journal import call

    result = call(validate, data or "france", **options)
    _print_checks(outline_of(result))
    return int(not result.ok)


@click.command()
@click.argument("old", type=options.PATH)
@click.argument("new", type=options.PATH)
@click.option(
    "--tolerance",
    type=options.NumberRange(0),
    default=1e-4,
    help="A result has moved if its relative change is larger than this.",
)
@options.out_option(None)
@_junit
def regress(old: Path, new: Path, **options: Any) -> int:
    """List what moved between two result folders; exit 1 if anything did."""
    from harness.api.regress import regress
    from harness.api.result import outline_of
    from harness.cli.journal import call
    from harness.report.regression import in_short

    result = call(regress, old, new, **options)
    click.echo("\n".join(in_short(outline_of(result))))
    return int(not result.ok)


@click.command()
@click.argument("work", nargs=-1)
@click.option(
    "--repeats", type=click.IntRange(1, 1000), default=5, help="How many times each side is timed."
)
@options.out_option(None)
def bench(work: tuple[str, ...], repeats: int, out: Path | None) -> int:
    """Time native code against live R; exit 1 if their answers disagree.

    WORK is any of ssa, arima, hu, coherent, lc, lc-poisson, m7, rh, rh-warm, bootstrap and
    simulate, or read, which races pandas on a county file; by default all, and the start-up times.
    regions, which forecasts 6,000 populations, runs only when it is named.
    """
    from harness.report.folder import report_folder, write_report
    from harness.results.table import FAILED
    from harness.validation.bench import bench

    folder = report_folder("--out", out)
    with progress() as report:
        outline = bench(work, repeats, report)
        if folder:
            write_report(outline, folder, report)
            console.say(f"report: {folder / 'report.html'}")
    _print_checks(outline)
    return int(any(row.status is FAILED for row in outline.rows))


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@_data
@click.option(
    "--out",
    type=options.PATH,
    help="Write the recordings into this folder. [default: HARNESS_RECORDINGS, or your own "
    "data folder]",
)
@options.runner_options
def record(studies: tuple[str, ...], data: Path | None, out: Path | None, **running: Any) -> None:
    """Record live R's results, for runs that have no R."""
    from harness.api.common import require_live_r
    from harness.execution.running import Running
    from harness.files import require_writable
    from harness.models import recordings
    from harness.studies.record import record

    folder = out or recordings.users_folder()
    require_writable(folder)
    require_live_r()
    running["store"] = running["store"] or True
    with progress() as report, Running(**running).runner(report) as runner:
        paths = record(studies, runner, data, folder)
    click.echo("\n".join(map(str, paths)))
    if folder.resolve() not in (recordings.users_folder().resolve(), recordings.FOLDER.resolve()):
        console.say(f"note: to use these, set HARNESS_RECORDINGS to {folder.resolve()}")


def _print_checks(outline: Any) -> None:
    from harness.report.outline import Table

    for exhibit in outline.sections[0].exhibits:
        if isinstance(exhibit, Table):
            console.print_table(exhibit)
    console.print_findings(outline.sections[0])


COMMANDS = (reproduce, validate, regress, bench, record)

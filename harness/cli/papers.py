"""`reproduce`, `validate`, `regress`, `bench` and `record`: the commands that prove and check."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from harness.cli import console, options
from harness.cli.data import data_options
from harness.errors import InputError
from harness.progress import progress

_CHANGES_PRINTED = 10
_VALIDATED_YEARS = 110
_data = click.option(
    "--data",
    type=options.PATH,
    help="A folder of HMD countries, or the bulk zip. [default: downloads, then bundled]",
)


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@_data
@click.option("--full", is_flag=True, help="The paper's 1,000 replications, and the slow rows.")
@options.out_option("harness-report")
@options.model_options
@options.runner_options
def reproduce(
    studies: tuple[str, ...], data: Path | None, full: bool, out: Path, **given: Any
) -> None:
    """Recompute the papers' tables and figures, beside the published ones.

    With no STUDY, all are run. Naming an unknown one lists them.
    """
    from harness.studies.reproduce import reproduce

    if given["r"] == "live":
        options.require_live_r()
    with options.open_runner(given) as runner:
        outline = reproduce(studies, runner, data, given["r"], full, given["seed"])
    console.save_report(outline, out)
    if len(outline.sections) == 1:
        console.print_findings(outline)
        click.echo()
    assert outline.overview
    headline: Any = outline.overview.exhibits[0]
    console.print_table(headline)


@click.command()
@click.argument("data", nargs=-1)
@click.option(
    "--models",
    multiple=True,
    callback=options.comma_list,
    help="Some of ssa, mssa, lc, bms, arima, mtv, hu, lc-poisson, apc, rh, cbd, m6, m7, plat, "
    "coherent, li-lee. [default: all]",
)
@options.out_option(None)
@options.runner_options
@data_options
def validate(data: tuple[str, ...], out: Path | None, **given: Any) -> int:
    """Compare native results with live R; exit 1 on a breach.

    DATA defaults to france. Without --ages and --years it uses ages to 100 and the last 110 years.
    """
    from harness.cli.loading import Loading
    from harness.evaluation.backtest import with_distinct_names
    from harness.validation.validate import ALL_FAMILIES, JOINT_FAMILIES, validate

    options.protect_inputs(out, data, given)
    families = list(dict.fromkeys(given["models"] or ALL_FAMILIES))
    loading = Loading(data or ["france"], given, oldest=100)
    surfaces = with_distinct_names(loading.surfaces())
    groups = (
        _groups(data or ["france"], given, surfaces) if JOINT_FAMILIES.keys() & families else []
    )
    if not given["years"]:
        surfaces = [
            s.select(years=(s.years[-1] - _VALIDATED_YEARS + 1, s.years[-1])) for s in surfaces
        ]
    options.require_live_r()
    with options.open_runner(given) as runner:
        outline = validate(runner, surfaces, groups, families)
    return _conclude(outline, out) | loading.finish()


def _groups(data: Sequence[str], given: dict[str, Any], surfaces: list[Any]) -> list[list[Any]]:
    """For joint models: each population's sexes if the data have them, and else all as one."""
    from harness.cli.loading import Loading

    sexes = surfaces
    if not given["sex"] and not given["by"]:
        with contextlib.suppress(InputError):
            sexes = Loading(data, given | {"sex": ["female", "male"]}, 100, check=False).hold()
    groups: dict[str, dict[str, Any]] = {}
    for each in sexes:
        groups.setdefault(each.name, {})[each.sex] = each
    return [list(group.values()) for group in groups.values() if len(group) > 1] or [surfaces]


@click.command()
@click.argument("old", type=options.PATH)
@click.argument("new", type=options.PATH)
@click.option(
    "--tolerance",
    type=options.NumberRange(0),
    default=1e-4,
    help="Relative change that counts as a move.",
)
@options.out_option(None)
def regress(old: Path, new: Path, tolerance: float, out: Path | None) -> int:
    """List what moved between two result folders; exit 1 if anything did."""
    from harness.report.outline import counted
    from harness.report.regression import regression_outline
    from harness.results.regress import regress

    if out and out.resolve() in (old.resolve(), new.resolve()):
        raise InputError(f"{out}: --out would overwrite a folder being compared; choose another")
    found = regress(old, new, tolerance)
    console.save_report(regression_outline(found), out)
    click.echo(found.headline())
    for change in found.changes[:_CHANGES_PRINTED]:
        where, before, after, size = change.cells()
        click.echo(
            f"  {change.kind}: {where}: {before or 'absent'} -> {after or 'absent'} {size}".rstrip()
        )
    if found.causes:
        click.echo(f"The manifests differ in {counted(len(found.causes), 'place')}:")
    for what, before, after in found.causes[:_CHANGES_PRINTED]:
        click.echo(f"  {what}: {before} -> {after}")
    return int(bool(found.changes))


@click.command()
@click.argument("work", nargs=-1)
@click.option("--repeats", type=click.IntRange(1, 1000), default=5, help="Timed runs on each side.")
@options.out_option(None)
def bench(work: tuple[str, ...], repeats: int, out: Path | None) -> int:
    """Time native code against live R; exit 1 if their answers disagree.

    WORK is any of ssa, arima, hu, coherent, lc, lc-poisson, m7, rh, rh-warm, bootstrap and
    simulate, or read, which races pandas on a county file; by default all, and the start-up times.
    regions, which forecasts 6,000 populations, runs only when it is named.
    """
    from harness.validation.bench import bench

    with progress() as report:
        outline = bench(work, repeats, report)
    return _conclude(outline, out)


@click.command()
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@_data
@click.option(
    "--out", type=options.PATH, help="[default: HARNESS_RECORDINGS, or your own data folder]"
)
@options.runner_options
def record(studies: tuple[str, ...], data: Path | None, out: Path | None, **given: Any) -> None:
    """Record live R's results, for runs that have no R."""
    from harness.models import recordings
    from harness.studies.record import record

    folder = out or recordings.users_folder()
    options.writable(None, None, folder)
    options.require_live_r()
    with options.open_runner(given) as runner:
        paths = record(studies, runner, data, folder)
    click.echo("\n".join(map(str, paths)))
    if folder.resolve() not in (recordings.users_folder().resolve(), recordings.FOLDER.resolve()):
        console.say(f"note: to use these, set HARNESS_RECORDINGS to {folder.resolve()}")


def _conclude(outline: Any, out: Path | None) -> int:
    from harness.results.table import FAILED

    console.save_report(outline, out)
    for table in outline.sections[0].exhibits:
        console.print_table(table)
    console.print_findings(outline)
    return int(any(row.status is FAILED for row in outline.rows))


COMMANDS = (reproduce, validate, regress, bench, record)

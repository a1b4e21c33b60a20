"""`compare` and `models`: choosing a model for a user's own data."""

from typing import Any

import click

from harness.cli import console, options
from harness.cli.data import data_options
from harness.evaluation import USUAL_MODELS


@click.command(cls=options.GroupedCommand)
@click.argument("data", nargs=-1, required=True)
@options.joined(
    "--models",
    help="The models to compare, with commas between them. The word all means every one that "
    f"needs no R. [default: {', '.join(USUAL_MODELS)}]",
)
@options.horizon
@options.joined(
    "--origins",
    help="The last years that the models are fitted to, such as 1980-1996 or 1999,2009. "
    "[default: the latest ten]",
)
@options.level
@click.option(
    "--at",
    type=int,
    metavar="AGE",
    help="Score life expectancy at this age. [default: the youngest]",
)
@click.option(
    "--baseline", help="Give each model's error as a ratio to this one's. [default: the best]"
)
@click.option(
    "--official",
    metavar="FILE",
    help="Score the past projections of life expectancy in this file beside the models.",
)
@options.out_option("harness-report")
@options.model_options
@options.reference
@options.year_options
@data_options
@options.runner_options
def compare(data: tuple[str, ...], **options: Any) -> int:
    """Find which model to trust, by a rolling-origin backtest.

    \b
    Examples:
      harness compare sweden japan --horizon 10
      harness compare deaths.csv --models ensemble,hu,lc --origins 1999,2009
      harness compare sweden --sex female,male --official projections.csv

    Each DATA is a bundled name, a fetched code, a file, or a folder or zip of HMD countries. Ages
    above 100 are left out unless --ages includes them. The default models are fitted from 1950,
    unless --years says otherwise. With --reference, each model is run both alone and borrowing
    strength from it.
    """
    from harness.api.compare import compare
    from harness.api.result import outline_of
    from harness.cli.journal import call
    from harness.report.outline import Table

    result = call(compare, data, **options)
    summary, *official = outline_of(result).sections
    if isinstance(ranking := summary.exhibits[0], Table):
        console.print_table(ranking)
    console.print_findings(summary)
    for table in (each for section in official for each in section.exhibits):
        if isinstance(table, Table):
            console.print_table(table)
    return int(not result.ok)


@click.command()
def models() -> None:
    """List the models and their settings."""
    from harness.models import registry

    for name in registry.BUILTIN:
        summary, settings = registry.describe(name)
        click.echo(f"{name:13} {summary}")
        for setting in settings:
            click.echo(f"{'':15} {setting}")
    click.echo(
        "\nGive settings as ssa:window=10:rank=2, and your own model as package.module:Class "
        "or FILE.R."
    )


COMMANDS = (compare, models)

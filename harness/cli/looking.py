"""`inspect` and `lifetable`: the commands that look at data without forecasting them."""

from typing import Any

import click

from harness.cli import console, options
from harness.cli.data import data_options


@click.command(cls=options.GroupedCommand)
@click.argument("data")
@options.out_option(None)
@click.option(
    "--save",
    metavar="FILE.toml",
    help="Save every decision of the reading in this file, which then serves as DATA in any "
    "command.",
)
@data_options
def inspect(data: str, **options: Any) -> int:
    """Show what was understood of DATA, and check it; exit 1 if it cannot be mortality.

    With --out it writes a report with heat maps of the rates and of their improvement.
    """
    from harness.api.inspect import inspect
    from harness.api.result import outline_of
    from harness.cli.journal import call
    from harness.report.characters import in_characters
    from harness.report.outline import HeatMap, Table

    result, has_report = call(inspect, data, **options), options["out"] is not None
    for section in outline_of(result).sections:
        for exhibit in section.exhibits:
            if isinstance(exhibit, Table):
                (console.print_table if any(exhibit.header) else console.print_facts)(exhibit)
            elif not has_report and isinstance(exhibit, HeatMap) and not exhibit.diverging:
                click.echo(f"{in_characters(exhibit)}\n")
        console.print_findings(section)
    if not has_report:
        console.say("for the pictures in full, add --out DIR")
    return int(not result.ok)


@click.command(cls=options.GroupedCommand)
@click.argument("data")
@options.table_file
@options.life_table_options
@data_options
def lifetable(data: str, out: Any, **options: Any) -> int:
    """Give the period life table of each observed year."""
    from harness.api.inspect import lifetable
    from harness.cli.journal import call
    from harness.cli.streams import TableOutput

    return int(not call(lifetable, data, out=out or TableOutput(), **options).ok)


COMMANDS = (inspect, lifetable)

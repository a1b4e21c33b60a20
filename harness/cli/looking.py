"""`inspect` and `lifetable`: the commands that look at data without forecasting them."""

from pathlib import Path
from typing import Any

import click

from harness.cli import console, data, options


@click.command()
@click.argument("source", metavar="DATA")
@options.out_option(None)
@data.data_options
def inspect(source: str, out: Path | None, **given: Any) -> int:
    """Show what was understood of DATA, and check it; exit 1 if it cannot be mortality.

    With --out it writes a report with heat maps of the rates and of their improvement.
    """
    from harness.cli.loading import Loading
    from harness.data.populations import label_of
    from harness.inspection.outline import inspection_outline
    from harness.notes import cautions
    from harness.report.characters import in_characters
    from harness.report.outline import HeatMap, Table

    options.protect_inputs(out, [source], given)
    loading = Loading.of_one(source, given, check=False)
    surfaces = loading.surfaces()
    outline = inspection_outline(surfaces)
    console.save_report(outline, out)
    for position, section in enumerate(outline.sections):
        for exhibit in section.exhibits:
            if isinstance(exhibit, Table):
                (console.print_table if any(exhibit.header) else console.print_facts)(exhibit)
            elif out is None and isinstance(exhibit, HeatMap) and not exhibit.diverging:
                click.echo(f"{in_characters(exhibit)}\n")
        console.print_findings(outline, position)
    for surface in surfaces:
        loading.note(label_of(surface), cautions(surface.notes))
    if out is None:
        console.say("for the pictures in full, add --out DIR")
    verdicts = [each.verdict for section in outline.sections for each in section.findings]
    return loading.finish() or int("failed" in verdicts and not given["force"])


@click.command()
@click.argument("source", metavar="DATA")
@options.table_options
@data.data_options
def lifetable(source: str, out: Path | None, **given: Any) -> int:
    """Give the period life table of each observed year."""
    from harness.cli import many
    from harness.cli.loading import Loading
    from harness.life.closure import Closure
    from harness.projection.batch import life_tables
    from harness.report import export

    export.check_table_target(out, 1)
    export.check_other_targets(out, None, [source, given["exposures"]])
    closure = Closure(given["close"], given["max_age"])
    loading = Loading.of_one(source, given)
    if loading.is_many:
        made = life_tables(loading, given["infant"], closure)
        many.write_tables(loading, made, {"data": source}, out, {})
        return loading.finish()
    [surface] = loading.hold()
    [(name, tables, notes)] = loading.succeeding(life_tables([surface], given["infant"], closure))
    loading.note(name, notes)
    about = export.about(
        {"population": surface.name, "data": str(surface)}, [*surface.notes, *notes]
    )
    console.write(export.table_file(tables, about, out), out, {})
    return 0


COMMANDS = (inspect, lifetable)

"""What the commands print. Notes go to standard error."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from harness.report.outline import Section, Table


def say(message: str) -> None:
    click.echo(message, err=True)


def print_table(table: Table) -> None:
    """Headings are wrapped to their columns."""
    from harness.report.outline import TableRow

    rows = [row for group in table.groups for row in group]
    widths = [
        max(len(text) for text in [*title.split(), *(r.cells[i] for r in rows if r.cells[i:]), " "])
        for i, title in enumerate(table.header)
    ]
    wrapped = [textwrap.wrap(title, width) for title, width in zip(table.header, widths)]
    depth = max(map(len, wrapped))
    header = zip(*([""] * (depth - len(words)) + words for words in wrapped))
    click.echo(table.caption)
    for row in [TableRow(list(line)) for line in header] + rows:
        cells = [
            cell.ljust(width) if i < table.labels else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row.cells, widths))
        ]
        click.echo("  ".join([*cells, row.span]).rstrip())
    click.echo()


def print_facts(table: Table) -> None:
    """A table of names and what is said of each."""
    rows = [row for group in table.groups for row in group]
    width = max(len(row.cells[0]) for row in rows)
    click.echo("".join(f"{row.cells[0]:{width}}  {row.span}\n" for row in rows))


def print_findings(*sections: Section) -> None:
    for finding in (each for section in sections for each in section.findings):
        lead = "" if finding.verdict == "finding" else f"{finding.full_verdict}: "
        rule = f"Rule: {finding.rule}" if finding.rule else ""
        click.echo(lead + " ".join(filter(None, [finding.claim, rule, finding.evidence])))

"""What the commands print. Notes go to standard error."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click

from harness.cli.streams import TableOutput
from harness.errors import one_line
from harness.progress import progress

if TYPE_CHECKING:
    from harness.data.surface import Surface
    from harness.report.outline import Outline, Table


def say(message: str) -> None:
    click.echo(message, err=True)


def say_what_was_read(surface: Surface) -> None:
    from harness.notes import facts

    held = "; ".join(facts(surface.notes) or [surface.source])
    unusable = surface.unusable_cells - surface.rates[:, surface.weights == 0].size
    say(one_line(f"{surface}: {held}; {unusable} zero or missing cells to repair"))


def say_warnings(name: str, notes: Iterable[str]) -> None:
    from harness.notes import cautions

    for note in cautions(notes):
        say(one_line(f"warning: {name}: {note}"))


def write(
    content: bytes | Callable[[IO[bytes]], None], out: Path | None, others: dict[Path, bytes]
) -> None:
    """To `out` or to standard output, once the `others` can be written too."""
    from harness.files import write_atomically

    files: dict[Path, Any] = {out: content} if out else {}
    write_atomically(others | files)
    if out:
        return
    output: Any = TableOutput()
    if isinstance(content, bytes):
        output.write(content)
    else:
        content(output)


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


def print_findings(outline: Outline, section: int = 0) -> None:
    for finding in outline.sections[section].findings:
        lead = "" if finding.verdict == "finding" else f"{finding.full_verdict}: "
        rule = f"Rule: {finding.rule}" if finding.rule else ""
        click.echo(lead + " ".join(filter(None, [finding.claim, rule, finding.evidence])))


def save_report(
    outline: Outline, folder: Path | None, attached: dict[str, bytes] | None = None
) -> None:
    if folder is not None:
        from harness.report.folder import write_report

        with progress() as report:
            write_report(outline, folder, report, attached)
        say(f"report: {folder / 'report.html'}")

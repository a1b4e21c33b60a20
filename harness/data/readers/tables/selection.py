"""Keeping the rows that `--where` and `--country` ask for."""

from collections.abc import Iterable, Sequence

import numpy as np

from harness.data.readers.formats.columns import Column
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, numbers
from harness.data.readers.language.vocabulary import plain
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed, quoted, shortened
from harness.data.readers.refusals import pasted, refusal, where
from harness.data.readers.tables.captions import captions_of, names_in
from harness.data.readers.tables.header import Header
from harness.data.readers.tables.headings import is_called, is_named
from harness.data.readers.tables.rows import Rows
from harness.errors import InputError


def select_where(grid: Grid, rows: Rows, reading: Reading) -> None:
    for key, wanted in reading.options.where.items():
        for position, name in enumerate(rows.names):
            if is_named(name, key):
                _keep(grid, rows, position, wanted)
                reading.use("where", key)
                break


def select_country(
    grid: Grid, header: Header, rows: Rows, labelling: list[int], reading: Reading
) -> None:
    """`--country` is looked for among the labels, then in the headings and the captions."""
    country = reading.options.country or ""
    called = [at for at in labelling if meanings.axis(rows.names[at]) == "country"]
    if not country:
        return _refuse_several_countries(grid, rows, called, reading)
    holding = [at for at in [*called, *labelling] if _holds(rows.columns[at], country)]
    if holding or called:
        _keep(grid, rows, [*holding, *called][0], [country])
    in_heading = any(is_called(each.parts, country) for each in header.layout.values)
    if holding or in_heading or any(names_in(text, country) for text in captions_of(grid, header)):
        reading.use("country")


def _holds(column: Column, value: str) -> bool:
    return column.could_label() and any(_is(label, value) for label in column.labels().present())


def _refuse_several_countries(grid: Grid, rows: Rows, called: list[int], reading: Reading) -> None:
    summed = [key for key, wanted in reading.options.where.items() if len(wanted) > 1]
    meant = [*summed, *reading.options.by]
    if not called or any(is_named(rows.names[at], key) for at in called for key in meant):
        return
    choices = {at: rows.columns[at].labels().present() for at in called}
    # A name is a better thing to be asked for than a code.
    position = max(choices, key=lambda at: (len(choices[at]), len("".join(choices[at]))))
    if len(choices[position]) > 1:
        raise _choose(grid, rows.names[position], "holds several countries", choices[position])


def _keep(grid: Grid, rows: Rows, position: int, wanted: Iterable[str]) -> None:
    labels = rows.columns[position].labels().compact()
    kept = np.zeros(rows.lines.size, bool)
    for value in wanted:
        matching = labels.where(lambda label: _is(label, value))
        if not matching.any():
            matching = labels.where(lambda label: _is_same_number(label, value))
        if not matching.any():
            raise _choose(grid, rows.names[position], f"has no {quoted(value)}", labels.names)
        kept |= matching
    rows.keep(kept)


def _is(label: str, value: str) -> bool:
    """Eurostat writes `SE:Sweden`, and a code may have lost its leading zeros."""
    if label.isdecimal() and value.isdecimal():
        return label.lstrip("0") == value.lstrip("0")
    return plain(value) in map(plain, [label, *label.split(":", 1)])


def _is_same_number(label: str, value: str) -> bool:
    """0.5 finds 0.50, where no label is written 0.5."""
    number = numbers.parse(value, ".")
    return number is not None and number == numbers.parse(label.replace(",", "."), ".")


def _choose(grid: Grid, name: str, cause: str, choices: Sequence[str]) -> InputError:
    name = shortened(name.partition("\\")[0])
    country = " or --country" * (meanings.axis(name) == "country")
    more = f"{country}, from: {listed(choices)}; or take each with {pasted('--by', name)}"
    cause = f"column {name!r} {cause}"
    return refusal(grid.place, cause, "choose as with", where(name, choices), more)

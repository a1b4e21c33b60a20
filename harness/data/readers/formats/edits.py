"""A grid as the user says that it should be read: cut to a range, relabelled, its columns numbered.

These come before any guess, so they reach a table whatever its layout.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from harness.data.readers.formats.columns import Column, text_of
from harness.data.readers.formats.grids import Body, Grid, Row, head_of
from harness.data.readers.formats.margins import HEAD_ROWS
from harness.data.readers.language import meanings, numbers, spans
from harness.data.readers.language.numbers import Cell
from harness.data.readers.language.vocabulary import plain
from harness.data.readers.options import AXES, Options, Range
from harness.data.readers.quoting import quoted
from harness.data.readers.refusals import pasted, refusal

_POSITION = re.compile(r"#([1-9]\d{0,3})")
# A row of data may hold two codes by chance.
_FEWEST_HEADINGS = 3
# What a column's labels become: each in one spelling, to its key in `--label`.
Rules = dict[str, str]


def in_range(grid: Grid, text: str) -> Grid:
    """Nothing outside it counts, not even a title."""
    block = Range.of(text)
    whole = grid.below(block.first_line - 1, ())
    columns = whole.columns[block.columns]
    written = np.any([np.zeros(whole.lines.size, bool), *(each.filled() for each in columns)], 0)
    inside = written & (whole.lines <= block.last_line)
    columns, lines = [each[inside] for each in columns], whole.lines[inside]

    def below(line: int, _: Collection[int]) -> Body:
        return Body([each[lines > line] for each in columns], lines[lines > line])

    first = enumerate(lines[:HEAD_ROWS].tolist())
    head = head_of((line, [each.at(row) for each in columns]) for row, line in first)
    return replace(grid, head=head, below=below)


def numbered(grid: Grid, options: Options) -> Grid:
    """With `--column age=#1` the headings, if there are any, give way to #1, #2 and so on."""
    matches = {role: _POSITION.fullmatch(name) for role, name in options.columns.items()}
    given = {role: int(match[1]) - 1 for role, match in matches.items() if match}
    if not given or any(options.columns[r] in row.cells for r in given for row in grid.head):
        return grid

    def is_data(row: Row) -> bool:
        cells = {role: text_of(row.cells[at]) for role, at in given.items() if at < len(row.cells)}
        readers: dict[str, Callable[[str], object]] = {
            "year": spans.year,
            "age": spans.age,
            "sex": bool,
        }
        fitting = (readers.get(role, numbers.looks_numeric)(text) for role, text in cells.items())
        return len(cells) == len(given) and all(fitting)

    if (first := next(filter(is_data, grid.head), None)) is None:
        return grid
    rows = [row for row in grid.head if row.line >= first.line]
    names: list[Cell] = [f"#{at + 1}" for at in range(max(len(row.cells) for row in rows))]
    return replace(grid, head=[Row(first.line - 1, names), *rows])


def relabelled(grid: Grid, options: Options) -> Grid:
    if not options.label:
        return grid
    grid, found = _with_coded_headings(grid, options.label)
    others = {old: new for old, new in options.label.items() if old not in found}
    anywhere, by_column = _rules(grid, replace(options, label=others))

    def meant(text: str, rules: Rules, used: set[str]) -> str:
        if (key := rules.get(_spelling(text))) is None:
            return text
        used.add(key)
        return options.label[key]

    def below(line: int, labelling: Collection[int]) -> Body:
        body = grid.below(line, {*labelling, *by_column})
        columns, used = [], []
        for at, column in enumerate(body.columns):
            used.append(own := set[str]())
            rules = anywhere | by_column.get(at, {})
            if at in by_column and np.isin(column.number_cells(), _numbers(rules)).any():
                column = Column(column.labels())
            texts = column.texts.compact().map(lambda text: meant(text, rules, own))
            columns.append(Column(texts, column.numbers))
        _refuse_several_columns(grid, columns, used, options.label)
        return body._replace(columns=columns, relabelled=found.union(*used))

    def cell_meant(at: int, cell: Cell) -> Cell:
        text = meant(text_of(cell), anywhere | by_column.get(at, {}), found)
        return cell if text == text_of(cell) else text

    head = [Row(line, [cell_meant(*each) for each in enumerate(row)]) for line, row in grid.head]
    return replace(grid, head=head, below=below, sheet=meant(grid.sheet, anywhere, found))


def _spelling(label: str) -> str:
    """Among decimals, 60 is written 60.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", plain(label))


def _with_coded_headings(grid: Grid, label: Mapping[str, str]) -> tuple[Grid, set[str]]:
    """Numbers that are said to be ages or years are headings if one row has them all."""
    codes = {
        _spelling(old): old
        for old, new in label.items()
        if numbers.looks_numeric(old) and (spans.age(new) or spans.year(new))
    }
    for at, (line, cells) in enumerate(grid.head if len(codes) >= _FEWEST_HEADINGS else []):
        spelt = [_spelling(text_of(cell)) for cell in cells]
        if codes.keys() <= set(spelt):
            row = Row(line, [label[codes[s]] if s in codes else c for s, c in zip(spelt, cells)])
            head = [*grid.head[:at], row, *grid.head[at + 1 :]]
            return replace(grid, head=head), set(codes.values())
        if len(cells) - cells.count("") >= len(codes) and any(map(numbers.looks_numeric, cells)):
            break  # the data have begun
    return grid, set()


def _rules(grid: Grid, options: Options) -> tuple[Rules, dict[int, Rules]]:
    """A word is replaced anywhere. A number could be an age or a count, so it needs its column."""
    anywhere: Rules = {}
    by_column: dict[int, Rules] = {}
    for key, new in options.label.items():
        name, colon, old = key.partition(":")
        is_whole_cell = any(key in row.cells for row in grid.head)
        columns = [] if is_whole_cell or not colon else _called(grid, name)
        if not columns:
            old = key
            if not numbers.looks_numeric(old) and old:
                anywhere[_spelling(old)] = key
                continue
            columns = _columns_for(new, grid, options)
        for at in columns:
            by_column.setdefault(at, {})[_spelling(old)] = key
    return anywhere, by_column


def _called(grid: Grid, name: str) -> list[int]:
    wanted = plain(name)
    for row in grid.head if wanted else []:
        if found := [at for at, cell in enumerate(row.cells) if plain(text_of(cell)) == wanted]:
            return found
    return []


def _columns_for(new: str, grid: Grid, options: Options) -> list[int]:
    """Those whose headings suit what the number is said to mean."""
    roles = {
        at: role
        for row in grid.head
        for at, cell in enumerate(row.cells)
        if isinstance(cell, str) and (role := meanings.axis(cell))
    }
    for role in AXES:
        roles |= dict.fromkeys(_called(grid, options.columns.get(role, "")), role)
    every = range(max((len(row.cells) for row in grid.head), default=0))
    if (
        numbers.is_missing(new)
        or numbers.looks_numeric(new)
        and not spans.age(new)
        and not spans.year(new)
    ):
        return [at for at in every if at not in roles]
    if meanings.sexes_of([new])[new] in ("female", "male"):
        return [at for at in roles if roles[at] == "sex"] or [a for a in every if a not in roles]
    for role, parse in (("year", spans.year), ("age", spans.age)):
        if parse(new):
            return [at for at in roles if roles[at] == role] or [0]
    return list(roles)


def _numbers(rules: Rules) -> list[float]:
    return [value for old in rules if (value := numbers.parse(old, ".")) is not None]


def _refuse_several_columns(
    grid: Grid, columns: list[Column], used: list[set[str]], label: Mapping[str, str]
) -> None:
    for key, new in label.items():
        holding = [at for at, own in enumerate(used) if key in own]
        if numbers.looks_numeric(key) and not numbers.is_missing(new) and len(holding) > 1:
            # A code is likeliest to be meant where there are fewest labels.
            at = min(holding, key=lambda at: len(columns[at].labels().names))
            name = next(row.cells[at] for row in grid.head if len(row.cells) > holding[-1])
            cause = f"several columns have the label {quoted(key)}"
            example = pasted("--label", f"{text_of(name)}:{key}={new}")
            raise refusal(grid.place, cause, "name one, as in", example)

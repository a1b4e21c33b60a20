"""Finding the table in a grid: its header row, and what each column holds."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from harness.data.readers import labels, numbers
from harness.data.readers.grids import Grid, text_of
from harness.data.readers.labels import Span
from harness.data.readers.options import Options
from harness.errors import InputError

_ROWS_SEARCHED = 200


class ValueColumn(NamedTuple):
    """A column of numbers, with whatever its name fixes for all of them."""

    position: int
    name: str
    quantity: str | None = None
    sex: str | None = None
    year: Span | None = None
    age: Span | None = None


@dataclass(frozen=True)
class Header:
    """`axes` gives the positions of the columns of years, ages, sexes and so on."""

    title: str
    names: list[str]
    first_row: int
    axes: dict[str, int]
    values: list[ValueColumn]


def find_header(grid: Grid, options: Options) -> Header | None:
    """Long tables name a year and an age column; wide ones have years or ages across the top."""
    for row in range(min(len(grid.rows) - 1, _ROWS_SEARCHED)):
        names, first_row = _names(grid, row)
        axes = _axes(names, options)
        if "year" in axes and "age" in axes:
            values = _long_columns(grid, names, first_row, axes, options)
        else:
            values = _wide_columns(grid, names, first_row, axes)
        if values:
            above = (text_of(cell) for _, cells in grid.rows[:row] for cell in cells)
            wide = values[0].year or values[0].age
            corner = names[: values[0].position] if wide else []
            return Header(" ".join([*above, *corner]), names, first_row, axes, values)
    return None


def position(place: str, names: list[str], name: str) -> int:
    for index, candidate in enumerate(names):
        if labels.plain(candidate) == labels.plain(name) and name:
            return index
    raise InputError(f"{place}: no column {name!r}; choose from: {', '.join(filter(None, names))}")


def _names(grid: Grid, row: int) -> tuple[list[str], int]:
    """The names in a row, joined with a second header row if there is one, and where data start."""
    names = [text_of(cell).lstrip("# ") for cell in grid.rows[row][1]]
    below = [text_of(cell) for cell in grid.rows[row + 1][1]]
    if len(below) > 2 and not any(map(numbers.looks_numeric, below)) and below[:2] == ["", ""]:
        return _stacked(names, below), row + 2
    known = [name for name in names if labels.column(name)]
    if row and len(set(known)) < len(known):
        upper = [text_of(cell) for cell in grid.rows[row - 1][1]]
        if sum(map(bool, upper)) > 1:
            return _stacked(upper, names), row + 1
    widths = {len(cells) for _, cells in grid.rows[row + 1 : row + 20]}
    if grid.separator and widths == {len(names) + 1} and below[-1]:
        return ["", *names], row + 1  # R writes no name above its row names
    return names, row + 1


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    names, merged = [], ""
    for index in range(max(len(upper), len(lower))):
        top, bottom = ("".join(row[index : index + 1]) for row in (upper, lower))
        merged = top or merged
        names.append(bottom if labels.axis(bottom) else f"{merged} {bottom}" if bottom else top)
    return names


def _axes(names: list[str], options: Options) -> dict[str, int]:
    axes: dict[str, int] = {}
    # CDC WONDER follows each label column with a code column, in which "< 1 year" is "1".
    by_preference = sorted(enumerate(names), key=lambda pair: _preference(pair[1]))
    for index, name in by_preference:
        if role := labels.axis(name):
            axes.setdefault(role, index)
    for role in ("year", "age", "sex"):
        for index, name in enumerate(names):
            if name and labels.plain(name) == labels.plain(options.columns.get(role, "")):
                axes = {key: at for key, at in axes.items() if at != index} | {role: index}
    return axes


def _preference(name: str) -> int:
    text = labels.words(name)
    return 0 if text in ("year", "age") else 2 if text == "x" or text.endswith("code") else 1


def _long_columns(
    grid: Grid, names: list[str], first_row: int, axes: dict[str, int], options: Options
) -> list[ValueColumn]:
    free = [i for i, name in enumerate(names) if i not in axes.values() and not labels.axis(name)]
    sample = [cells for _, cells in grid.rows[first_row : first_row + _ROWS_SEARCHED]]
    numeric = [i for i in free if any(numbers.looks_numeric(c[i]) for c in sample if len(c) > i)]
    chosen = {role: position(grid.place, names, name) for role, name in options.columns.items()}
    columns = [
        ValueColumn(index, names[index], role, labels.sex_in(names[index]))
        for role, index in chosen.items()
        if role not in ("year", "age", "sex")
    ]
    named = {column.quantity for column in columns}
    if named - {"exposure", "population"}:
        named |= {"m", "q", "rate", "log-m", "log10-m", "deaths", None}
    if named & {"exposure", "population"}:
        named |= {"exposure", "population"}
    spelt = {labels.words(name) for name in names}
    life_table = bool(spelt & {"lx", "tx", "l x"})
    for index in free:
        meaning = labels.column(names[index])
        word = labels.words(names[index]).replace(" ", "")
        if word == "m" and "f" in spelt:
            meaning = None, "male"
        # In a life table dx is not observed deaths, and ex is life expectancy.
        if word in ("dx", "ex", "e", "n") and (life_table or not spelt & {"deaths", "dx", "d"}):
            continue
        is_text = index not in numeric and any(c[index] for c in sample if len(c) > index)
        if meaning and meaning[0] not in named and not (is_text and meaning[0] == "population"):
            columns.append(ValueColumn(index, names[index], *meaning))
    unnamed = [i for i in numeric if names[i]]
    if not columns and len(unnamed) == 1 and not life_table:
        return [ValueColumn(unnamed[0], names[unnamed[0]])]
    if not columns and unnamed:
        raise InputError(
            f"{grid.at(grid.rows[first_row - 1][0])}: cannot tell which column holds the data; use "
            f"--column rate=NAME, or deaths=NAME and exposure=NAME, from: "
            + ", ".join(names[i] for i in unnamed)
        )
    return columns


def _wide_columns(
    grid: Grid, names: list[str], first_row: int, axes: dict[str, int]
) -> list[ValueColumn]:
    for across, parse, down, parse_down in (
        ("year", labels.year, "age", labels.age),
        ("age", labels.age, "year", labels.year),
    ):
        spans = {i: span for i, name in enumerate(names) if (span := parse(name))}
        starts = [span.first for span in spans.values()]
        steps = Counter(later - earlier for earlier, later in zip(starts, starts[1:]))
        if len(set(starts)) < 3 or 2 * len(spans) < sum(map(bool, names[min(spans) :])):
            continue
        if 3 * steps.most_common(1)[0][1] < len(starts) - 1:
            continue
        sample = [cells for _, cells in grid.rows[first_row : first_row + 10]]
        for index in [axes[down]] if down in axes else range(min(spans) - 1, -1, -1):
            found = sum(bool(parse_down(text_of(c[index]))) for c in sample if len(c) > index)
            if 2 * found > len(sample):
                _refuse_stray_names(grid, names, first_row, spans, across)
                axes.pop(across, None)
                axes[down] = index
                return [
                    ValueColumn(i, names[i], year=span)
                    if across == "year"
                    else ValueColumn(i, names[i], age=span)
                    for i, span in spans.items()
                ]
    return []


def _refuse_stray_names(
    grid: Grid, names: list[str], first_row: int, spans: dict[int, Span], across: str
) -> None:
    for index in range(min(spans), min(len(names), max(spans) + 2)):
        name = names[index]
        suspect = index < max(spans) or name[:1].isdigit()
        if name and suspect and index not in spans and not labels.is_total(name):
            raise InputError(
                f"{grid.at(grid.rows[first_row - 1][0])}: the heading {name!r} is no {across}; "
                "correct it or remove its column"
            )

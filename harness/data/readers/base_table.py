"""A file of the probabilities of dying at single ages, for each sex or for all alike."""

import re
from pathlib import Path
from typing import NamedTuple

from harness.data.readers.formats.archives import on_disk
from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.detect import read_grids
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import numbers
from harness.data.readers.language.meanings import sexes_of
from harness.data.surface import SEXES
from harness.errors import InputError
from harness.inputs import shown
from harness.notes import Assumption

_AGE = re.compile(r"(\d{1,3})(?:[.,]0+)? ?\+?")
_NAMES_AGE = re.compile(r"(\w+ )?age( \(?x\)?)?|x|alter|âge|edad", re.IGNORECASE)
# What a heading may call its values, in the order of our choice.
_PROBABILITY, _CENTRAL, _UNSAID = (
    re.compile(words, re.IGNORECASE)
    for words in (
        r"\bq( ?\(?x\)?)?(?!\w)|(death )?probabilit\w*( of \w+)?",
        r"\bm ?\(?x\)?(?!\w)|central( \w+)? rates?",
        r"(death |mortality )?rates?|mortality|$",
    )
)
_WANTED = "give the columns age and qx, with a column sex or a qx for each sex if they differ"
Tables = dict[str, dict[int, float]]


class _Layout(NamedTuple):
    """The data follow the line `above`. `values` has the sex that each column's heading names."""

    above: int
    age: int
    sex: int | None
    values: dict[int, str]
    quantity: re.Pattern[str]


def read_base_table(path: Path) -> tuple[Tables, list[str]]:
    """q by age for each sex, or for the total if none is named; and what was assumed."""
    layouts = [(grid, _layout(grid)) for grid in read_grids(on_disk(path), None)]
    found = [(grid, layout) for grid, layout in layouts if layout]
    if len(found) > 1:
        raise InputError(f"{path}: holds several sheets with a table; in one, {_WANTED}")
    if not found or not (tables := _tables(*found[0])):
        raise InputError(f"{path}: holds no table of q by age; {_WANTED}")
    if found[0][1].quantity is not _UNSAID:
        return tables, []
    cause = f"assumed that {path.name} has probabilities of dying"
    return tables, [Assumption(f"{cause}; head its values qx, or mx if they are central rates")]


def _layout(grid: Grid) -> _Layout | None:
    for line, cells in grid.head:
        names = [text_of(cell).replace("_", " ").strip() for cell in cells]
        ages = [i for i, name in enumerate(names) if _NAMES_AGE.fullmatch(name)]
        sex = next((i for i, name in enumerate(names) if name.lower() in ("sex", "gender")), None)
        for quantity in (_PROBABILITY, _CENTRAL, _UNSAID) if len(ages) == 1 else ():
            values = _values(names, quantity, (ages[0], sex))
            if values and len(set(values.values())) == len(values):
                return _Layout(line, ages[0], sex, values, quantity)
    return None


def _values(
    names: list[str], quantity: re.Pattern[str], taken: tuple[int | None, ...]
) -> dict[int, str]:
    """The columns whose heading names the `quantity`, a sex or both, and nothing else."""
    rest = {
        column: quantity.sub("", name).strip(" ()")
        for column, name in enumerate(names)
        if name and column not in taken and quantity.search(name)
    }
    sexes = sexes_of(rest.values())
    named = {column: sexes[text] for column, text in rest.items()}
    if list(rest.values()) == ["m"]:  # alone it may be the central rate, or males
        return {}
    return {column: sex for column, sex in named.items() if sex and sex in SEXES}


def _tables(grid: Grid, layout: _Layout) -> Tables:
    tables: Tables = {}
    body = grid.below(layout.above, ())
    rows = [[column.at(row) for column in body.columns] for row in range(body.lines.size)]
    sexes = sexes_of([] if layout.sex is None else {cells[layout.sex] for cells in rows})
    for line, cells in zip(body.lines.tolist(), rows):
        place = grid.at(line)
        for column, named in layout.values.items():
            if column >= len(cells) or not cells[column]:  # past a table's end, or a footnote
                continue
            if not (age := _AGE.fullmatch(cells[layout.age])):
                raise InputError(f"{place}: {shown(cells[layout.age])} is no single age; {_WANTED}")
            sex = named if layout.sex is None else cells[layout.sex] and sexes[cells[layout.sex]]
            if not sex or sex not in SEXES:
                raise InputError(f"{place}: names no sex; write female, male or total in each row")
            q = _probability(cells[column], layout.quantity is _CENTRAL, place)
            if tables.setdefault(sex, {}).setdefault(int(age[1]), q) != q:
                raise InputError(f"{place}: the age {age[1]} has two values; give one year's table")
    return tables


def _probability(text: str, is_central: bool, place: str) -> float:
    bare = text.removesuffix("%").strip()
    value = numbers.parse(bare, "," if "," in bare else ".")
    if value is not None and bare != text:
        value /= 100
    if value is None or not 0 < value <= 1 + is_central:
        raise InputError(f"{place}: {shown(text)} is no probability; give a fraction above 0")
    return value / (1 + value / 2) if is_central else value

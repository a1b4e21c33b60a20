"""A file of life expectancies that somebody projected in the past."""

import re
from collections.abc import Iterator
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

_HEADINGS = {
    "revision": "revision|published",
    "last_year": "last year|origin|base year",
    "population": "population|country|region",
    "sex": "sex|gender",
    "period": "period|year",
    "age": "age",
    "life_expectancy": "life expectancy|ex",
}
_DATES = ("revision", "last_year")
_AT_AN_AGE = re.compile(r"e ?\(?(\d{1,3})\)?")
_PERIOD = re.compile(r"(\d{4})(?:\.0)?(?: ?[-–] ?(\d{4}))?")
_WHOLE = re.compile(r"(\d{1,4})(?:\.0)?")
_MISSING = ("", "na", "nan", ".", "..", "...", "-")
_LONGEST_LIFE = 130
_WANTED = "give the columns revision or last_year, year or period, and e0, e65 or the like"
_MID_YEAR = Assumption(
    "assumed that an official period such as 2010-2015 runs from July to July, as the UN's do, "
    "and scored it on 2011-2014; write five calendar years as 2010-2014"
)


class Projected(NamedTuple):
    """The mean life expectancy at `age` over `years`. A `population` or a `sex` may be unsaid.

    It has the `last_year` of the data behind it, or the year of its `revision`, or both.
    """

    population: str
    sex: str
    revision: int | None
    last_year: int | None
    years: range
    age: int
    value: float


class _Layout(NamedTuple):
    """The data follow the line `above`. `ages` has the age of each column such as e65."""

    above: int
    columns: dict[str, int]
    ages: dict[int, int]


def read_official(path: Path) -> tuple[list[Projected], list[str]]:
    """The projections, and what was assumed."""
    layouts = [(grid, _layout(grid)) for grid in read_grids(on_disk(path), None)]
    found: dict[tuple[object, ...], Projected] = {}
    notes: list[str] = []
    for grid, layout in layouts:
        for place, cells, values in _rows(grid, layout) if layout else ():
            years, is_mid_year = _years(cells["period"], place)
            notes = [_MID_YEAR] if is_mid_year else notes
            revision, last_year = (_year(cells.get(name, ""), place) for name in _DATES)
            if revision is None and last_year is None:
                raise InputError(f"{place}: names no revision and no last year; give one")
            for age, value in values.items():
                key = (cells.get("population", ""), cells["sex"], revision, last_year, years, age)
                if found.setdefault(key, Projected(*key, value)).value != value:
                    raise InputError(f"{place}: has a second value; give one variant of each")
    if not found:
        raise InputError(f"{path}: holds no projected life expectancies; {_WANTED}")
    return list(found.values()), notes


def _layout(grid: Grid) -> _Layout | None:
    for line, cells in grid.head:
        names = [text_of(cell).replace("_", " ").strip().lower() for cell in cells]
        columns = {
            meaning: column
            for meaning, words in _HEADINGS.items()
            for column, name in enumerate(names)
            if re.fullmatch(words, name)
        }
        matches = enumerate(map(_AT_AN_AGE.fullmatch, names))
        ages = {column: int(match[1]) for column, match in matches if match}
        has_values = ages or "life_expectancy" in columns
        if has_values and "period" in columns and not columns.keys().isdisjoint(_DATES):
            return _Layout(line, columns, ages)
    return None


def _rows(grid: Grid, layout: _Layout) -> Iterator[tuple[str, dict[str, str], dict[int, float]]]:
    """The place, the labels and the values by age of each row that has any."""
    labels = [column for name, column in layout.columns.items() if name != "life_expectancy"]
    body = grid.below(layout.above, labels)
    for row, line in enumerate(body.lines.tolist()):
        place, texts = grid.at(line), dict(enumerate(column.at(row) for column in body.columns))
        cells = {name: texts.get(column, "") for name, column in layout.columns.items()}
        by_age = {age: texts.get(column, "") for column, age in layout.ages.items()}
        if cells.get("life_expectancy"):
            by_age[_whole(cells.get("age", "0"), "age", place)] = cells["life_expectancy"]
        given = {age: text for age, text in by_age.items() if text.lower() not in _MISSING}
        if given:
            cells["sex"] = _sex(cells["sex"], place) if "sex" in cells else ""
            yield place, cells, {age: _expectancy(text, place) for age, text in given.items()}


def _years(text: str, place: str) -> tuple[range, bool]:
    """And whether the period was taken to begin and end in mid-year."""
    match = _PERIOD.fullmatch(text)
    if not match or (match[2] or match[1]) < match[1]:
        raise InputError(f"{place}: {shown(text)} is no year or period; write 2015 or 2015-2019")
    first, last = int(match[1]), int(match[2] or match[1])
    is_mid_year = last - first == 5
    return range(first + is_mid_year, last + 1 - is_mid_year), is_mid_year


def _year(text: str, place: str) -> int | None:
    return _whole(text, "year", place) if text else None


def _whole(text: str, noun: str, place: str) -> int:
    if not (match := _WHOLE.fullmatch(text)):
        raise InputError(f"{place}: {shown(text)} is no {noun}; write it as a whole number")
    return int(match[1])


def _sex(text: str, place: str) -> str:
    if not text or (sex := sexes_of([text])[text]) not in SEXES:
        raise InputError(f"{place}: names no sex; write female, male or total in each row")
    return str(sex)


def _expectancy(text: str, place: str) -> float:
    value = numbers.parse(text, "," if "," in text else ".")
    if value is None or not 0 < value < _LONGEST_LIFE:
        raise InputError(f"{place}: {shown(text)} is no life expectancy; give it in years")
    return value

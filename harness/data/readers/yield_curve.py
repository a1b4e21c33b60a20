"""A file of terms and spot rates."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from harness.data.readers.formats.archives import on_disk
from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.detect import read_grids
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import numbers
from harness.data.readers.quoting import quoted, shortened
from harness.errors import InputError
from harness.life.annuity import HIGHEST_RATE, LIKELY_FRACTION, LOWEST_RATE
from harness.notes import Assumption

_TERM = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(m|mo|months?)|y|yrs?|years?)?", re.IGNORECASE)
_NOT_SPOT = re.compile(r"\b(forward|fwd|discount(?!.?rate)|df|price|par)(\b|_)", re.IGNORECASE)
_NAMES_TERM = re.compile(r"\b(term|tenor|maturity|duration|years?|months?|t)\b", re.IGNORECASE)
_NAMES_RATE = re.compile(r"rate|spot|yield|zero|interest|%", re.IGNORECASE)
_LONGEST_TERM = 200
_WANTED = "give two columns: the term in years, and the spot rate in percent"


class _Layout(NamedTuple):
    """The data follow the line `above`. `columns` are the term's and the rate's, if named."""

    above: int
    term_name: str
    rate_name: str
    columns: tuple[int, int] | None = None


def read_yield_curve(path: Path) -> tuple[dict[float, float], list[str]]:
    """Spot rates in percent by term in years, and what was assumed."""
    layouts = [(grid, _named(grid) or _in_order(grid)) for grid in read_grids(on_disk(path), None)]
    tables = [(grid, layout) for grid, layout in layouts if layout]
    if len(tables) > 1:
        raise InputError(f"{path}: holds several sheets with a curve; in one table, {_WANTED}")
    if not tables or not (rows := _rows(*tables[0])):
        raise InputError(f"{path}: holds no terms with rates; {_WANTED}")
    [(grid, (_, term_name, rate_name, named))], signed = tables, False
    if _NOT_SPOT.search(rate_name):
        raise InputError(f"{grid.place}: {quoted(rate_name)} names no spot rates; {_WANTED}")
    curve: dict[float, float] = {}
    for line, term_text, rate_text in rows:
        term = _term(term_text, in_months="month" in term_name.lower())
        text = rate_text.removesuffix("%").strip()
        rate = numbers.parse(text, "," if "," in text else ".")
        if not term <= _LONGEST_TERM:
            raise InputError(f"{grid.at(line)}: {quoted(term_text)} is no term; {_WANTED}")
        if rate is None or not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise InputError(f"{grid.at(line)}: {quoted(rate_text)} is no rate; {_WANTED}")
        if term and curve.setdefault(term, rate) != rate:
            raise InputError(
                f"{grid.at(line)}: the term {shortened(term_text)} has two rates; give one curve"
            )
        signed |= text != rate_text
    if not named and _looks_swapped(curve):
        raise InputError(f"{grid.place}: the rates seem to come first; head the columns rate,term")
    largest = max([0, *(abs(rate) for rate in curve.values())])
    if signed or not 0 < largest < LIKELY_FRACTION:
        return curve, []
    if re.search("%|per.?cent", rate_name, re.IGNORECASE):
        return curve, []
    note = f"assumed that {path.name} has fractions, 0.03 for 3%; if not, put % in its heading"
    return {term: 100 * rate for term, rate in curve.items()}, [Assumption(note)]


def _named(grid: Grid) -> _Layout | None:
    """By a heading for the term and one for the rate, in any order and among any others."""
    for line, cells in grid.head:
        names = [text_of(cell).replace("_", " ") for cell in cells]
        rates = [i for i, name in enumerate(names) if _NAMES_RATE.search(name)]
        terms = [i for i, name in enumerate(names) if _NAMES_TERM.search(name) and i not in rates]
        rates = [i for i in rates if not _NOT_SPOT.search(names[i])] or rates
        if len(terms) == len(rates) == 1 and not _TERM.fullmatch(names[terms[0]]):
            return _Layout(line, names[terms[0]], names[rates[0]], (terms[0], rates[0]))
    return None


def _in_order(grid: Grid) -> _Layout | None:
    """From the first line that starts with a term."""
    names = [""]
    for line, cells in grid.head:
        texts = [text_of(cell) for cell in cells if cell != ""]
        if len(texts) > 1 and _TERM.fullmatch(texts[0]):
            return _Layout(line - 1, names[0], " ".join(names[1:]))
        names = texts
    return None


def _rows(grid: Grid, layout: _Layout) -> list[tuple[int, str, str]]:
    """A line of text below the table is a footnote."""
    body, rows = grid.below(layout.above, ()), []
    for row, line in enumerate(body.lines.tolist()):
        cells = [column.at(row) for column in body.columns]
        if layout.columns:
            cells = [cells[i] for i in layout.columns if i < len(cells)]
        if len(cells := [text for text in cells if text]) == 2:
            rows.append((line, cells[0], cells[1]))
        elif cells and (len(cells) > 2 or _TERM.fullmatch(cells[0])):
            held = f"{len(cells)} values" if len(cells) > 1 else f"only {quoted(cells[0])}"
            raise InputError(f"{grid.at(line)}: has {held}; {_WANTED}")
    return rows


def _looks_swapped(curve: dict[float, float]) -> bool:
    """Whole and distinct rates, at terms that are not even whole months."""
    rates = list(curve.values())
    are_terms = len(set(rates)) == len(rates) and all(rate.is_integer() for rate in rates)
    return are_terms and any(abs(12 * term - round(12 * term)) > 0.01 for term in curve)


def _term(text: str, in_months: bool) -> float:
    if not (match := _TERM.fullmatch(text)):
        return math.nan
    return float(match[1].replace(",", ".")) / (12 if match[2] or in_months else 1)

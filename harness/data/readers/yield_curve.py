"""A file of terms and spot rates."""

import math
import re
from pathlib import Path

from harness.data.readers.formats.archives import on_disk
from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.detect import read_grids
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import numbers
from harness.errors import InputError
from harness.life.annuity import HIGHEST_RATE, LIKELY_FRACTION, LOWEST_RATE
from harness.notes import Assumption

_TERM = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:(m|mo|months?)|y|yrs?|years?)?", re.IGNORECASE)
_NOT_SPOT = re.compile(r"\b(forward|fwd|discount(?!.?rate)|df|price|par)(\b|_)", re.IGNORECASE)
_LONGEST_TERM = 200
_WANTED = "give two columns: the term in years, and the spot rate in percent"


def read_yield_curve(path: Path) -> tuple[dict[float, float], list[str]]:
    """Spot rates in percent by term in years, and what was assumed."""
    grids = [grid for grid in read_grids(on_disk(path), None) if _first_line(grid)]
    if len(grids) != 1:
        found = "several sheets with a curve" if grids else "no terms with rates"
        raise InputError(f"{path}: holds {found}; in one table, {_WANTED}")
    [grid], signed = grids, False
    curve: dict[float, float] = {}
    term_name, rate_name = _headings(grid)
    for line, term_text, rate_text in _rows(grid):
        term = _term(term_text, in_months="month" in term_name.lower())
        text = rate_text.removesuffix("%").strip()
        rate = numbers.parse(text, "," if "," in text else ".")
        if not term <= _LONGEST_TERM:
            raise InputError(f"{grid.at(line)}: {term_text!r} is no term; {_WANTED}")
        if rate is None or not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise InputError(f"{grid.at(line)}: {rate_text!r} is no rate; {_WANTED}")
        if term and curve.setdefault(term, rate) != rate:
            raise InputError(f"{grid.at(line)}: the term {term_text} has two rates; give one curve")
        signed |= text != rate_text
    largest = max([0, *(abs(rate) for rate in curve.values())])
    if signed or not 0 < largest < LIKELY_FRACTION:
        return curve, []
    if re.search("%|per.?cent", rate_name, re.IGNORECASE):
        return curve, []
    note = f"assumed that {path.name} has fractions, 0.03 for 3%; if not, put % in its heading"
    return {term: 100 * rate for term, rate in curve.items()}, [Assumption(note)]


def _filled(cells: list[numbers.Cell]) -> list[str]:
    return [text_of(cell) for cell in cells if cell != ""]


def _first_line(grid: Grid) -> int | None:
    for line, cells in grid.head:
        if len(texts := _filled(cells)) > 1 and _TERM.fullmatch(texts[0]):
            return line
    return None


def _headings(grid: Grid) -> tuple[str, str]:
    first = _first_line(grid) or 0
    above = [_filled(cells) for line, cells in grid.head if line < first]
    names = above[-1] if above and len(above[-1]) > 1 else ["", ""]
    term_name, rate_name = " ".join(names[:-1]), names[-1]
    if _NOT_SPOT.search(" ".join(names)):
        raise InputError(f"{grid.place}: {' '.join(names)!r} names no spot rates; {_WANTED}")
    return term_name, rate_name


def _rows(grid: Grid) -> list[tuple[int, str, str]]:
    """A line of text below the table is a footnote."""
    body, rows = grid.below((_first_line(grid) or 0) - 1), []
    for row, line in enumerate(body.lines.tolist()):
        cells = [text for column in body.columns if (text := column.at(row))]
        if len(cells) == 2:
            rows.append((line, cells[0], cells[1]))
        elif cells and (len(cells) > 2 or _TERM.fullmatch(cells[0])):
            raise InputError(f"{grid.at(line)}: has {len(cells)} values; {_WANTED}")
    return rows


def _term(text: str, in_months: bool) -> float:
    if not (match := _TERM.fullmatch(text)):
        return math.nan
    return float(match[1].replace(",", ".")) / (12 if match[2] or in_months else 1)

"""Numbers as people write them: decimal commas, thousands marks, and marks for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float

_MISSING = {
    *("", ".", "..", "...", "-", "--", "–", "—", ":", "*", "x", "[x]", "[z]", "[c]", "inf"),
    *("na", "n/a", "n.a.", "nan", "<na>", "null", "none", "#n/a", "#div/0!", "missing"),
    *("suppressed", "unreliable", "not applicable", "not available"),
}
_PADDING = str.maketrans("−", "-", " '’")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}]\d{{2,3}})*[{thousands}]\d{{3}})"
    return re.compile(rf"[+-]?(?=[{decimal}]?\d){whole}([{decimal}]\d*)?([eE][+-]?\d+)?%?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def looks_numeric(cell: Cell) -> bool:
    if isinstance(cell, float):
        return True
    return any(pattern.fullmatch(_tidied(cell)) for pattern in _NUMBER.values())


def decimal_mark(own: Iterable[Cell], neighbours: Iterable[Cell]) -> tuple[str, str | None]:
    """The decimal mark of the `own` cells, and an example like `1.234` if that is an assumption."""
    shown, doubtful, whole_numbers = _evidence(own)
    if shown or not doubtful:
        return shown or ".", None
    nearby, _, whole_nearby = _evidence(neighbours)
    counts = whole_numbers or whole_nearby and not nearby
    # 987 beside 1.234 reads as counts. Failing that the other columns decide, or English usage.
    mark = ("," if "." in doubtful else ".") if counts else nearby or "."
    return mark, None if mark == nearby else doubtful


def _evidence(cells: Iterable[Cell]) -> tuple[str | None, str | None, bool]:
    """The mark that most cells need, a cell that could go either way, and if any is below 1000."""
    votes = {".": 0, ",": 0}
    doubtful, whole_numbers = None, False
    for text in (_tidied(cell) for cell in cells if isinstance(cell, str)):
        if _EITHER.fullmatch(text):
            doubtful = text
        elif text.isdecimal():
            whole_numbers = whole_numbers or 0 < int(text[:9]) < 1000
        else:
            for mark, pattern in _NUMBER.items():
                votes[mark] += bool(pattern.fullmatch(text))
            if max(votes.values()) > 100:
                break
    shown = None if votes["."] == votes[","] else max(votes, key=lambda mark: votes[mark])
    return shown, doubtful, whole_numbers


def _tidied(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_PADDING)


def parse(cell: Cell, decimal: str) -> float | None:
    """NaN for a missing value, None for text that is no number."""
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else math.nan
    if cell.replace(decimal, "", 1).isdecimal() and len(cell) < 300:  # the usual case, quickly
        return float(cell.replace(",", "."))
    if cell.lower() in _MISSING:
        return math.nan
    text = _tidied(cell.removesuffix("(Unreliable)"))
    if not _NUMBER[decimal].fullmatch(text):
        return None
    text = text.replace("," if decimal == "." else ".", "").replace(",", ".")
    value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    return value if math.isfinite(value) else None

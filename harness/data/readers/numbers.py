"""Numbers as people write them: decimal commas, thousands marks, and marks for a missing value."""

import math
import re
from collections.abc import Iterable

Cell = str | float

_MISSING = {
    *("", ".", "..", "...", "-", "--", "–", "—", ":", "*", "x", "[x]", "[z]", "[c]", "inf"),
    *("na", "n/a", "n.a.", "nan", "<na>", "null", "none", "#n/a", "#div/0!", "missing"),
    *("suppressed", "unreliable", "not applicable", "not available"),
}
_PADDING = str.maketrans("−", "-", " '’\u00a0\u2009\u202f")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}]\d{{2,3}})*[{thousands}]\d{{3}})"
    return re.compile(rf"[+-]?(?=[{decimal}]?\d){whole}([{decimal}]\d*)?([eE][+-]?\d+)?%?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def looks_numeric(cell: Cell) -> bool:
    if isinstance(cell, float):
        return True
    return any(pattern.fullmatch(cell.translate(_PADDING)) for pattern in _NUMBER.values())


def decimal_mark(cells: Iterable[Cell]) -> tuple[str, str | None]:
    """The decimal mark, and an example like `1.234` if nothing but such numbers decided it."""
    votes = {".": 0, ",": 0}
    doubtful, whole_numbers = None, False
    for cell in cells:
        if isinstance(cell, float):
            continue
        text = cell.translate(_PADDING)
        if _EITHER.fullmatch(text):
            doubtful = text
        elif text.isdigit():
            whole_numbers = whole_numbers or 0 < int(text[:9]) < 1000
        else:
            for mark, pattern in _NUMBER.items():
                votes[mark] += bool(pattern.fullmatch(text))
            if max(votes.values()) > 100:
                break
    if doubtful is None or votes["."] != votes[","]:
        return ("," if votes[","] > votes["."] else "."), None
    # 987 beside 1.234 reads as counts; a table of nothing but 1.234 follows English usage.
    return ("," if whole_numbers and "." in doubtful else "."), doubtful


def parse(cell: Cell, decimal: str) -> float | None:
    """NaN for a missing value, None for text that is no number."""
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else math.nan
    if cell.replace(decimal, "", 1).isdecimal() and len(cell) < 300:  # the usual case, quickly
        return float(cell.replace(",", "."))
    if cell.lower() in _MISSING:
        return math.nan
    text = cell.removesuffix("(Unreliable)").translate(_PADDING)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    text = text.replace("," if decimal == "." else ".", "").replace(",", ".")
    value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    return value if math.isfinite(value) else None

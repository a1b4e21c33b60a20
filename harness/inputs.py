"""Taking the values that people type into Python, or saying what is wanted in their place."""

import itertools
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from harness.arrays import Floats
from harness.errors import InputError, one_line, unknown

# Far more than anyone means, but a range can be longer than memory, and a generator endless.
_MOST_LISTED = 1_000_000
_RANGE = re.compile(r"(\d{1,18})?\s*[-–]\s*(\d{1,18})?")
_FORMS = "a whole number, FIRST-LAST as in 60-69, or a list as in 0,65"


class Span(NamedTuple):
    """Both ends are included; an open one is infinite. `members` is set if they were listed."""

    first: float = -math.inf
    last: float = math.inf
    members: frozenset[int] | None = None


SpanLike = Iterable[float | None] | Span | int | str | None


def refuse(name: str, value: Any, wanted: str) -> NoReturn:
    raise InputError(f"{name} {shown(value)} is unusable; give {wanted}")


def shown(value: Any) -> str:
    if _is_beyond_floats(value):
        return "(a number of over 300 digits)"
    text = f"{float(value):g}" if is_number(value) else one_line(repr(value))
    return text if len(text) <= 60 else f"({type(value).__name__})"


def is_number(value: Any) -> bool:
    if not isinstance(value, Real) or isinstance(value, bool) or _is_beyond_floats(value):
        return False
    return not math.isnan(value)


def _is_beyond_floats(value: Any) -> bool:
    return isinstance(value, Integral) and abs(int(value)) > sys.float_info.max


def is_whole(value: Any) -> bool:
    return is_number(value) and float(value).is_integer()


def whole(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    if not is_whole(value) or not least <= value <= most:
        refuse(name, value, whole_number(least, most))
    return int(value)


def whole_number(least: float, most: float) -> str:
    """How one is asked for."""
    if most == math.inf:
        return f"a whole number of at least {least}"
    return f"a whole number from {least} to {most:,}"


def positive(name: str, value: Any) -> float:
    if not is_number(value) or value <= 0:
        refuse(name, value, "a number above zero")
    return float(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) and not is_whole(value):
        refuse(name, value, "a name")
    return str(value)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        refuse(name, value, "True or False")
    return bool(value)


def path(name: str, value: Any) -> Path:
    if not isinstance(value, (str, os.PathLike)):
        refuse(name, value, "a path")
    return Path(os.path.expanduser(value))


def percentage(value: Any) -> Any:
    """Text such as "3%" as its number. Anything else is left for its user to check."""
    try:
        return float(value.removesuffix("%")) if isinstance(value, str) else value
    except ValueError:
        return value


def percentages(value: Any) -> list[Any]:
    return [percentage(each) for each in comma_list(value)]


def names(name: str, value: Any) -> tuple[str, ...]:
    return tuple(text(name, each) for each in comma_list(value))


def comma_list(value: Any) -> list[Any]:
    """One thing or several, or text with commas between them. Empty for None."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [] if value is None else several(value)


def mapping(name: str, value: Any) -> dict[str, Any]:
    """Empty for None."""
    if value is not None and not isinstance(value, Mapping):
        refuse(name, value, "a dict")
    return {str(key): each for key, each in (value or {}).items()}


def choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, one_line(value), choices)


def several(value: Any) -> list[Any]:
    """One thing stands for a list of it."""
    many = isinstance(value, Iterable) and not isinstance(value, (str, bytes, type))
    if not many or getattr(value, "shape", None) == ():
        return [value]
    listed = list(itertools.islice(value, _MOST_LISTED + 1))
    if len(listed) > _MOST_LISTED:
        refuse("the list", value, f"{_MOST_LISTED:,} values at most")
    return listed


def wholes(name: str, value: Any) -> list[int]:
    values = several(value)
    if not values or not all(map(is_whole, values)):
        refuse(name, value, "one or more whole numbers")
    return [int(each) for each in values]


def array(name: str, value: Any) -> Floats:
    """A copy, as floats."""
    try:
        return np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        refuse(name, value, "an array of numbers")


def span(name: str, value: Any) -> Span:
    """From `(1980, 2000)`, `(1980, None)`, `range(1980, 2001)`, `1980`, `"1980-2000"` or None."""
    if value is None or isinstance(value, Span):
        return value or Span()
    ends = several(value)
    if isinstance(value, str) and (match := _RANGE.fullmatch(value)):
        ends = [end and int(end) for end in match.groups()]
    elif isinstance(value, range) or len(ends) != 2:
        if ends and all(map(is_whole, ends)):
            return Span(min(ends), max(ends), frozenset(map(int, ends)))
    if len(ends) != 2 or not all(end is None or is_number(end) for end in ends):
        refuse(name, value, "(first, last), either of which may be None, a range, or one number")
    first, last = ends
    return Span(-math.inf if first is None else first, math.inf if last is None else last)


def span_or_members(name: str, value: Any) -> Span:
    """A tuple is a span and a list its members, unlike in `span`. Text is as in a command."""
    if isinstance(value, tuple) or isinstance(value, str) and _RANGE.fullmatch(value.strip()):
        return _ends(name, value)
    listed = members(name, value)
    if not listed:
        refuse(name, value, _FORMS)
    return Span(min(listed), max(listed), frozenset(listed))


def members(name: str, value: Any) -> tuple[int, ...]:
    """Every number in `(60, 69)`, `[0, 65]`, a `range` or "0,60-69", in order. Empty for None."""
    listed: list[int] = []
    parts: list[Any] = [value] if isinstance(value, tuple) and value else comma_list(value)
    for part in parts:
        if is_whole(part) or isinstance(part, str) and re.fullmatch("[0-9]{1,18}", part):
            listed.append(int(part))
            continue
        first, last, _ = _ends(name, part)
        if not (is_whole(first) and is_whole(last) and last - first < _MOST_LISTED):
            refuse(name, part, "the first and the last as whole numbers")
        listed += range(int(first), int(last) + 1)
    return tuple(listed)


def _ends(name: str, value: Any) -> Span:
    is_pair = isinstance(value, tuple) and len(value) == 2
    if not (is_pair or isinstance(value, str) and _RANGE.fullmatch(value.strip())):
        refuse(name, value, _FORMS)
    found = span(name, value if is_pair else value.strip())
    if found.first > found.last:
        raise InputError(f"{name} {shown(value)} runs backwards; give the first and then the last")
    return found

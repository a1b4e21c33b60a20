"""What a model's settings may be, read from their annotations.

A setting is a whole number, a float, a boolean, a range of `Years`, a word from a `Literal`, None,
or a union of these. `Annotated[int, Within(1)]` bounds a number.
"""

import dataclasses
import math
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np

from harness import inputs
from harness.errors import InputError, unknown

Years = tuple[int, int]
# Marks a setting that recordings were made without. At its default it is no part of their keys.
ADDED = {"added": True}
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class Within(NamedTuple):
    """A whole number may equal either; a float lies strictly between the two."""

    low: float = 0
    high: float = math.inf


# Of an exhaustive ARIMA search, whose time grows faster than the cube of it.
MaxOrder = Annotated[int, Within(0, 10)]


class _Kind(NamedTuple):
    """One alternative of an annotation. A word of a `Literal` is a kind of its own."""

    type: Any
    bounds: Within = Within()

    def take(self, value: Any) -> Any:
        """The value in its one spelling. Raises ValueError if it is not of this kind."""
        word = value.lower() if isinstance(value, str) else ""
        low, high = self.bounds
        if isinstance(self.type, str) and word and value == self.type:
            return self.type
        if self.type is NoneType and (value is None or word == "none"):
            return None
        if self.type is bool and (isinstance(value, (bool, np.bool_)) or word in _TRUTHS):
            return _TRUTHS[word] if word else bool(value)
        if self.type is int and inputs.is_whole(value) and low <= value <= high:
            return int(value)
        if self.type is float and inputs.is_number(value) and low < value < high:
            return float(value)
        if self.type == Years:
            return _years(value)
        raise ValueError

    def wanted(self) -> str:
        low, high = self.bounds
        if self.type is int:
            return inputs.whole_number(low, high)
        if self.type is float:
            return f"a number above {low}" + f" and below {high}" * (high < math.inf)
        names = {bool: "true or false", Years: "years such as 2020-2021", NoneType: "none"}
        return names.get(self.type, str(self.type))


@lru_cache
def annotations(model_class: Any) -> dict[str, Any]:
    hints = get_type_hints(model_class, include_extras=True)
    return {each.name: hints[each.name] for each in dataclasses.fields(model_class) if each.init}


def checked(model: str, setting: str, value: Any, annotation: Any) -> Any:
    kinds = _kinds(annotation)
    for kind in kinds:
        try:
            return kind.take(value)
        except ValueError:
            continue
    if get_origin(annotation) is Literal:
        raise unknown(f"{model} {setting}", value, get_args(annotation))
    wanted = ", or ".join(kind.wanted() for kind in kinds)
    raise InputError(f"{model}: {setting} cannot be {inputs.shown(value)}; give {wanted}")


def from_text(text: str, annotation: Any) -> Any:
    """For a user's own class: `false` or `2020-2021` as what it means, where text is not wanted."""
    if any(kind.type in (str, Any) for kind in _kinds(annotation)):
        return text
    try:
        return checked("", "", text, annotation)
    except InputError:
        return text


def spelt(value: Any) -> str:
    """As it is typed in a model's name."""
    if isinstance(value, tuple):
        return "-".join(map(str, value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def choices(annotation: Any, default: Any) -> list[str]:
    """For a listing, the default first."""
    patterns = {int: ["N"], float: ["X"], bool: ["true", "false"], Years: ["FIRST-LAST"]}
    others = (patterns.get(kind.type) or [kind.wanted()] for kind in _kinds(annotation))
    return list(dict.fromkeys([spelt(default), *(word for words in others for word in words)]))


def _kinds(annotation: Any) -> list[_Kind]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return [kind for part in parts for kind in _kinds(part)]
    if origin is Literal:
        return [_Kind(word) for word in parts]
    if origin is Annotated:
        return [_Kind(parts[0], *(part for part in parts if isinstance(part, Within)))]
    return [_Kind(annotation)]


def _years(value: Any) -> Years:
    first, last, members = inputs.span("years", value)
    unbroken = members is None or len(members) == last - first + 1
    if not (inputs.is_whole(first) and inputs.is_whole(last) and first <= last and unbroken):
        raise ValueError
    return int(first), int(last)

"""Ages and years as people write them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from harness.data.readers.language import vocabulary
from harness.data.readers.language.vocabulary import plain, without_code

OPEN = 999
PARTIAL, MIDDLE, MID_YEAR = "partial", "middle", "mid-year"
DAYS_A_YEAR = 365
_OLDEST = 150
_USUAL_STEPS = (0, 1, 2, 4, 5, 10)


class Span(NamedTuple):
    """An age group or a period, both ends included.

    A year's `mark` is the HMD's territorial + or -, or PARTIAL if it is said to be incomplete. An
    age's is MIDDLE if it was written with a half, or the days of a part of the first year.
    """

    first: int
    last: int
    mark: str = ""

    def __str__(self) -> str:
        if self.last == OPEN:
            return "the open age" if self == THE_REST else f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def width(self) -> int:
        return self.last - self.first + 1

    def holds(self, other: "Span") -> bool:
        return self.first <= other.first and other.last <= self.last


# Eurostat's "open-ended age class": everyone older than the year's other ages.
THE_REST = Span(OPEN, OPEN)
# That of a standard table, which belongs to none.
NO_YEAR = Span(0, 0)

_SIGNS = {
    "age-up-to": "-<",
    "age-under": "<",
    "age-through": "-",
    "age-over": "+",
    "age-open": "open",
    "age-infant": "0",
    "age-word": "",
    "age-joiner": "&",
}
_YEAR = r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)(?!\d)"
_DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": DAYS_A_YEAR / 12, "years": 365.0}
_NEWBORN = {
    "early neonatal": "0-6 days",
    "late neonatal": "7-27 days",
    "neonatal": "0-27 days",
    "post neonatal": "28-364 days",
    "postneonatal": "28-364 days",
}
# As R's cut, or pandas', writes them.
_INTERVAL = re.compile(r"([(\[])(-?\d{1,3}(?:\.\d+)?), ?(\d+|inf)(?:\.0)?([)\]])")
_PERIOD = re.compile(rf"{_YEAR}(?: ?(?:-|/|to) ?{_YEAR})?")
_PART_OF_YEAR = re.compile(r"([12]\d{3})[ -]?((?:[mqwk]|mm|kw) ?\d\d?)")
_DATE = re.compile(r"([12]\d{3})[-/](\d\d?[-/]\d\d?)(?:[ t].*)?|(\d\d?[-/.]\d\d?)[-/.]([12]\d{3})")


@lru_cache(maxsize=4096)
def age(label: str) -> Span | None:
    text = plain(without_code(label))
    if text in ("birth", "at birth"):
        return Span(0, 0)
    if match := _INTERVAL.fullmatch(text):
        first = math.floor(float(match[2])) + (match[1] == "(")
        end = "+" if match[3] == "inf" else f"-{'<' * (match[4] == ')')}{match[3]}"
        text = f"{max(first, 0)}{end}"
    if match := re.fullmatch(r"(\d{1,2}|1[0-2]\d)[.,]50*", text):
        return Span(int(match[1]), int(match[1]), MIDDLE)
    if infant := _in_days(text):
        return infant
    text = re.sub(r"[.,]0+$|\*+$|(?<=\w) ?\(\w\)$|^[a-z][\w-]*:", "", text)
    text = re.sub(r"(?<=\d)_(?=\d)", "-", text)
    text = re.sub(r"(?<=\d)\.$", "+", text)  # R's name for the column 110+
    text = re.sub(r"(?<=[a-z\d])-(?=[a-z]{2})|(?<=[a-z])-", " ", text)
    text = re.sub(r"^age(?=lt|ge)", "", text)
    tokens = re.findall(r"[^\W\d_]+|\d+(?:[.,]\d+)?|>=|[-+<>&]", text)
    parts = vocabulary.phrases(tokens, list(_SIGNS))
    return _from_signs(" ".join(_SIGNS[sign] if sign else word for word, sign in parts))


def _in_days(text: str) -> Span | None:
    """Such as `7-27 days`, `under 1 month`, `28 days to under 1 year` or `12-23 months`."""
    text = _NEWBORN.get(text.replace("-", " "), text)
    if not vocabulary.mentions(text, "hours", "days", "weeks", "months"):
        return None
    tokens = re.findall(r"[^\W\d_]+|\d+|[-+<>]", text)
    parts = vocabulary.phrases(tokens, [*_DAYS_IN, *_SIGNS])
    units = [_DAYS_IN[sign] for _, sign in parts if sign in _DAYS_IN]
    signs = " ".join(_SIGNS.get(sign, "") if sign else word for word, sign in parts)
    form = r"(?:(\d{1,3}) ?(?=-|$)|(?=<))(?:-? ?(<)? ?(\d{1,3}))?"
    if not units or not (match := re.fullmatch(form, " ".join(signs.split()))):
        return None
    start = round(int(match[1] or 0) * units[0])
    end = round((int(match[3] or match[1]) + (not match[2])) * units[-1])
    if 0 < start < units[-1] == DAYS_A_YEAR and match[3] == "1":  # 28 days to 1 year
        end = DAYS_A_YEAR
    if start % DAYS_A_YEAR == end % DAYS_A_YEAR == 0 < end - start:
        return Span(start // DAYS_A_YEAR, end // DAYS_A_YEAR - 1)
    return Span(0, 0, f"{start:03}-{end:03}") if start < end <= DAYS_A_YEAR + 1 else None


def days_of(age: Span) -> tuple[int, int] | None:
    """The first day of a part of the first year, and the day after its last."""
    start, dash, end = age.mark.partition("-")
    return (int(start), int(end)) if dash else None


def _from_signs(signs: str) -> Span | None:
    """From numbers and the signs that stand for words: `1 -< 5`."""
    text = " ".join(signs.split())
    if text == "open":
        return THE_REST
    if match := re.fullmatch(r"(\d{1,3})(?: (-|-<|- <) (\d{1,3}))?", text):
        first, last = int(match[1]), int(match[3] or match[1]) - ("<" in text)
    elif match := re.fullmatch(r"< (\d{1,2})", text):
        first, last = 0, int(match[1]) - 1
    elif match := re.fullmatch(r"(\d{1,3})(?: &)?(?: [-+])+|(?:>=|>|\+) (\d{2,3})", text):
        first = int(match[1] or match[2])
        return Span(first, OPEN) if first <= _OLDEST else None
    else:
        return None
    return Span(first, last) if first <= last <= _OLDEST else None


@lru_cache(maxsize=4096)
def year(label: str) -> Span | None:
    text = plain(without_code(label)).strip("'")
    text = re.sub(r"^(year|yr|[xy])[ _.]?|[.,]0{1,2}$| ?[(\[].*[)\]]$|\*+$|jj00$", "", text)
    text = re.sub(r"^(\d)[,. '](\d{3})$", r"\1\2", text)
    if re.fullmatch(r"[12]\.\d{1,3}0*e\+?0?3", text):
        text = f"{float(text):.0f}"
    mark = PARTIAL if vocabulary.mentions(label, "partial") else ""
    if match := re.fullmatch(r"([12]\d{3})(?:([+-])|:\1| ?[pr]| [a-z ]{3,})?", text):
        prose = text[-1].isalpha() and len(text) > 6 and not mark and "provis" not in text
        prose = prose and not vocabulary.is_one(text[5:], "projected")
        return None if prose else Span(int(match[1]), int(match[1]), match[2] or mark)
    if match := re.fullmatch(r"([12]\d{3}) ?(?:-|to|[/_:]) ?([12]\d{3}|\d\d)", text):
        first, last = int(match[1]), int(match[2])
        if last < 100:  # 2015/16, but not the month 2015-03
            last = first + (last - first) % 100
        return Span(first, last, mark) if 0 <= last - first <= 25 else None
    if dated := _dated(text):
        return Span(dated[0], dated[0])
    return None


def part_of_year(label: str) -> str:
    """The quarter, month, week or day that a label names besides its year."""
    dated = _dated(plain(label))
    return dated[1] if dated else ""


def _dated(text: str) -> tuple[int, str] | None:
    if match := _PART_OF_YEAR.fullmatch(text):
        return int(match[1]), match[2]
    if match := re.fullmatch(r"(1[6-9]\d\d|2[01]\d\d)[.,](5|50\d*|49\d+)", text):
        return int(match[1]), MID_YEAR  # 1 July is 0.496 of the way
    if match := _DATE.fullmatch(text):
        return int(match[1] or match[4]), match[2] or match[3]
    return None


def year_in(text: str) -> tuple[Span, str] | None:
    """The one year or period that a text names, and the rest of the text."""
    if whole := year(text):
        return whole, part_of_year(text)
    text = re.sub("[\u2010-\u2015]", "-", text)
    found = {(int(first), int(last or first)) for first, last in _PERIOD.findall(text)}
    if len(found) != 1:
        return None
    mark = PARTIAL if vocabulary.mentions(text, "partial") else ""
    rest = re.sub(r"\[(YR)?\]|\(\)", "", _PERIOD.sub("", text))
    return Span(*found.pop(), mark), rest.strip(" _.,-")


def age_in(text: str) -> tuple[Span, str] | None:
    """The age in a heading such as `q65` or `Males 1-4`, and the rest of the heading."""
    if whole := age(text):
        return whole, ""
    ending = re.fullmatch(r"([^\W\d_]+(?: [^\W\d_]+)*)[ _.]*([<\d].*)()", text)
    match = re.fullmatch(r"(?i)(.*)\bage: (\S+)(.*)", text) or ending
    span = age(match[2]) if match else None
    return (span, match[1] + match[3]) if match and span else None


def evenly_spaced(spans: Iterable[Span]) -> bool:
    """Whether labels could be the steps of an axis, as counts and rates could not."""
    ordered = sorted(set(spans))
    regular = [
        later.first - earlier.first in _USUAL_STEPS or later.first - earlier.last in (0, 1)
        for earlier, later in zip(ordered, ordered[1:])
    ]
    return sum(regular) >= 0.7 * len(regular)

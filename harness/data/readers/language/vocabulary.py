"""Looking words up in words.csv, whatever their case, accents and punctuation.

A meaning that ends in `-code` or `-symbol` holds in a cell or a heading, never in a title.
"""

import csv
import html
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

Words = tuple[str, ...]
_LONGEST_PHRASE = 4


class Tagged(NamedTuple):
    """The meanings found in a text, in order, and the words that had none of them."""

    meanings: list[str]
    rest: list[str]


def plain(text: str) -> str:
    """Lower case, without accents or HTML entities, with one kind of dash and single spaces."""
    if not text.isascii() or "&" in text:
        text = re.sub("[\u2010-\u2015\u2212]", "-", html.unescape(text)).replace("≥", ">=")
        decomposed = unicodedata.normalize("NFKD", text.replace("‰", " per 1000 "))
        text = "".join(each for each in decomposed if not unicodedata.combining(each))
    return " ".join(text.split()).casefold()


@lru_cache(maxsize=8192)
def words(text: str) -> Words:
    """Split at punctuation, camelCase and digits. `q(x)` and `q_x` are `qx`."""
    split = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("%", " percent ")
    joined = re.sub(r"\b(n?[a-z]) ?[(_] ?x\b", r"\1x", plain(split))
    joined = re.sub(r"\bpromil[a-z]*", "per 1000", joined)
    return tuple(re.findall(r"[^\W\d_]+|\d+", joined))


def without_code(text: str) -> str:
    """SDMX writes a code and its label in one cell: `Y_GE85: 85 years or over`."""
    return re.sub(r"^[A-Z\d_][A-Z\d_.+-]*:\s+(?=\S)", "", text)


def is_one(text: str, *meanings: str) -> bool:
    """Whether the whole text is a word or phrase with one of these meanings."""
    return any(words(text) in _table()[meaning] for meaning in meanings)


def mentions(text: str, *meanings: str) -> bool:
    could = not _first_words(meanings).isdisjoint(words(text))  # as a rule it cannot
    return could and bool(tag(words(text), meanings).meanings)


def tag(text: Sequence[str], meanings: Sequence[str]) -> Tagged:
    """Longer phrases win, and then earlier meanings."""
    tagged = Tagged([], [])
    for phrase, meaning in phrases(text, meanings):
        if meaning:
            tagged.meanings.append(meaning)
        else:
            tagged.rest.append(phrase)
    return tagged


def phrases(text: Sequence[str], meanings: Sequence[str]) -> list[tuple[str, str | None]]:
    """The text in order, as phrases with their meanings and as words that have none."""
    known, first_words = _phrases(tuple(meanings)), _first_words(tuple(meanings))
    found: list[tuple[str, str | None]] = []
    start = 0
    while start < len(text):
        if text[start] not in first_words:
            found.append((text[start], None))
            start += 1
            continue
        longest_first = range(min(len(text), start + _LONGEST_PHRASE), start, -1)
        end = next((end for end in longest_first if tuple(text[start:end]) in known), start + 1)
        found.append((" ".join(text[start:end]), known.get(tuple(text[start:end]))))
        start = end
    return found


@lru_cache
def _phrases(meanings: tuple[str, ...]) -> dict[Words, str]:
    return {phrase: meaning for meaning in reversed(meanings) for phrase in _table()[meaning]}


@lru_cache
def _first_words(meanings: tuple[str, ...]) -> set[str]:
    return {phrase[0] for phrase in _phrases(meanings) if phrase}


@lru_cache
def _table() -> dict[str, set[Words]]:
    table: dict[str, set[Words]] = {}
    with Path(__file__).with_name("words.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            table.setdefault(row["meaning"], set()).update(map(words, row["words"].split("|")))
    return table

"""What headings, titles and labels say: sexes, totals, axes, quantities and units."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from harness.data.readers.language import spans
from harness.data.readers.language.vocabulary import (
    Words,
    is_one,
    mentions,
    plain,
    tag,
    without_code,
    words,
)

UNKNOWN = "unknown"
DERIVED = "derived"
AT_RISK = ("exposure", "population")
COUNTS = ("deaths", *AT_RISK)
COUNTED_EVENTS = ("deaths", "births")
SUMMED = (*COUNTED_EVENTS, *AT_RISK)

_SEXES = {"female": "female", "male": "male", "both": "total"}
_SEX_CODES = {f"{meaning}-code": sex for meaning, sex in _SEXES.items()}
_AXES = (
    "cohort", "open-flag", "subperiod", "triangle", "age", "sex", "year", "country", "flag",
    "alternative", "measure",
)  # fmt: skip
# In order of precedence: "France, Total Population, Death rates" holds rates.
_QUANTITIES = (
    "log10", "log", "q", "m", "fertility", "rate", "survivors", "exposure", "deaths", "births",
    "population",
)  # fmt: skip
_SYMBOLS = tuple(f"{name}-symbol" for name in ("m", "rate", "survivors", *COUNTS))
_FILLERS = ("value", "filler", "mid-year", "january", "december")
_IN_WORDS = {
    "m": "central death rates",
    "q": "probabilities of death",
    "rate": "death rates",
    "log-m": "logs of death rates",
    "log10-m": "logs of death rates",
    "fertility": "fertility rates",
    "exposure": "exposures",
    "population": "populations",
}
_UNITS = {"thousands": 1e3, "millions": 1e6}


class Meaning(NamedTuple):
    """What a heading says of its numbers. DERIVED ones, such as life expectancies, are no data.

    It is `exact` if every word was understood, and `symbolic` if a life table could mean
    something else by it.
    """

    quantity: str | None = None
    sex: str | None = None
    exact: bool = True
    symbolic: bool = False


def in_words(quantity: str | None) -> str:
    """As a plural, for messages."""
    return _IN_WORDS.get(quantity or "", quantity or "values")


def is_total(label: str) -> bool:
    """Also of "All causes" and "North, total", but not of "All other" or "Unknown, total"."""
    text = words(label)
    if is_one(label, "total", "total-code") or not text:
        return bool(text)
    if not mentions(label, "total") or mentions(label, "other"):
        return False
    return mentions(label, "including") or not mentions(label, "unknown")


def is_unknown(label: str) -> bool:
    meanings, rest = tag(words(without_code(label)), ("unknown", "age-word", "sex"))
    return "unknown" in meanings and not rest


def sexes_of(labels: Collection[str]) -> dict[str, str | None]:
    """Each label of one column as a sex, or UNKNOWN; None if it is neither.

    A blank stands for both, as in subtotal rows.
    """
    spanish = {"h", "m"} <= {plain(label) for label in labels}  # hombres and mujeres
    return {label: "female" if spanish and plain(label) == "m" else _sex(label) for label in labels}


def _sex(label: str) -> str | None:
    label = without_code(label)
    if label in ("", "-"):
        return "total"
    if is_unknown(label) or is_one(label, "other-sex"):
        return UNKNOWN
    meanings, rest = tag(words(label), (*_SEXES, *_SEX_CODES, "sex", "age-joiner", "total"))
    found = {(_SEXES | _SEX_CODES)[each] for each in meanings if each in _SEXES | _SEX_CODES}
    if rest and not (set(meanings) & set(_SEXES) and all(map(str.isdigit, rest))):  # "1 Males"
        return "total" if is_total(label) and not found - {"total"} else None
    return _one_sex(found) or ("total" if "total" in meanings else None)


def sex_in(title: str) -> str | None:
    """Female or male if a title or a file name names just one; total if it names both."""
    if table := re.search(r"([fmb])ltper", title):
        return _sex(table[1])
    found = {_SEXES[meaning] for meaning in tag(words(title), tuple(_SEXES)).meanings}
    if re.search(r"\bmän\b", title.lower()):  # without its accent it is the Isle of Man
        found.add("male")
    return _one_sex(found)


def _one_sex(found: set[str]) -> str | None:
    named = found - {"total"}
    if len(named) == 1:
        return named.pop()
    return "total" if found else None


@lru_cache(maxsize=4096)
def axis(name: str) -> str | None:
    """What a column of this name labels its rows with: year, age, sex, country and so on."""
    name = name.partition("\\")[0]  # the corner of a wide table: rows\columns
    if (label := without_code(name)) != name:
        return axis(name.partition(":")[0]) or axis(label)
    meanings, rest = tag(words(name), (*_AXES, "axis-filler"))
    if any(not word.isdigit() for word in rest) or rest and (spans.age(name) or spans.year(name)):
        return None
    return next((role for role in _AXES if role in meanings), None)


def heading(parts: Sequence[str]) -> Meaning | None:
    """Of a column's names from the top of its header down; None if they say nothing we know."""
    whole = _meaning(" ".join(parts))
    if whole and (whole.exact or whole.quantity == DERIVED):
        return whole
    understood = [part for part in parts if (found := _meaning(part)) and found.exact]
    if whole and whole.quantity or not understood:
        return whole
    partly = _meaning(" ".join(understood))
    return partly and partly._replace(exact=False)


def in_context(names: Sequence[Sequence[str]]) -> list[Meaning | None]:
    """The meanings of a table's headings, each corrected by the others."""
    texts = [" ".join(parts) for parts in names]
    lettered = _sexes_by_letter({words(text) for text in texts})
    found = [lettered.get(words(text)) or heading(parts) for text, parts in zip(texts, names)]
    if {each.quantity for each in found if each} & set(COUNTS) == {"deaths"} and not any(
        each.sex in ("female", "male") for each in found if each
    ):  # beside deaths, "Persons" is no sex and "Number of lives" no column of a life table
        found = [
            Meaning("population") if is_one(text, "headcount") else meaning
            for text, meaning in zip(texts, found)
        ]
    quantities = {each.quantity for each in found if each}
    if quantities & {"births", "fertility"} and Meaning(None, "male") not in found:
        women = Meaning("population", "female")
        found = [women if words(t) == ("women",) else each for t, each in zip(texts, found)]
    life_table = "survivors" in quantities or any(words(text)[-1:] == ("tx",) for text in texts)
    rates_alone = "deaths" not in quantities and bool(quantities & {"m", "q", "rate"})
    small = {letter for text in texts for letter in re.findall(r"\b([lm])[ (_]?x", text)}

    def is_derived(text: str, meaning: Meaning) -> bool:
        if meaning.quantity in ("survivors", "m"):  # Lx beside lx, and Mx beside mx, are others
            return any(each.lower() in small for each in re.findall(r"\b([LM])[ (_]?x", text))
        if meaning.quantity not in COUNTS:
            return False
        # In a life table dx is not observed deaths, ex is life expectancy, and n is a width.
        if life_table:
            return meaning.symbolic or not meaning.exact
        return rates_alone and words(text) in (("e",), ("ex",), ("n",), ("p",))

    return [
        Meaning(DERIVED) if meaning and is_derived(text, meaning) else meaning
        for text, meaning in zip(texts, found)
    ]


def _sexes_by_letter(names: set[Words]) -> dict[Words, Meaning]:
    """The m of `rate_m` is a sex only beside the f of `rate_f`."""
    families: dict[tuple[Words, Words], list[str]] = {}
    for name in names:
        for at, word in enumerate(name):
            if is_one(word, *_SEX_CODES):
                families.setdefault((name[:at], name[at + 1 :]), []).append(word)
    found = {}
    for (before, after), letters in families.items():
        sexes = sexes_of(letters)
        shared = _meaning(" ".join([*before, *after])) if before or after else Meaning()
        if shared and {"female", "male"} <= set(sexes.values()):
            for letter, sex in sexes.items():
                found[(*before, letter, *after)] = shared._replace(sex=sex)
    return found


@lru_cache(maxsize=4096)
def _meaning(name: str) -> Meaning | None:
    if mentions(name, DERIVED):
        return Meaning(DERIVED)
    base, text = _without_base(name)
    meanings, rest = tag(text, (*_SYMBOLS, *_QUANTITIES, *_SEXES, *_UNITS, *_FILLERS))
    sex = "female" if rest == ["f"] else sex_in(name)
    if rest not in ([], ["f"]):
        quantity = quantity_in(name)
        return Meaning(quantity, sex, exact=False) if quantity else None
    spelt = set(meanings) & set(_QUANTITIES)
    symbols = {each.removesuffix("-symbol") for each in meanings if each in _SYMBOLS}
    quantity = _quantity(spelt or symbols or {quantity_in(name) or ""}, base)
    if quantity in COUNTS and base:
        return Meaning(DERIVED)  # a share of the total
    if not quantity and not sex and not {"value", *_UNITS} & set(meanings):
        return None
    return Meaning(quantity, sex, symbolic=bool(symbols) and not spelt)


def quantity_in(title: str) -> str | None:
    base, text = _without_base(title)
    named = set(tag(text, _QUANTITIES).meanings)
    if "deaths" in named or mentions(title, "rate-symbol"):  # infants die per 1,000 births
        named -= {"births", "fertility"}
    return _quantity(named, base)


def _quantity(named: set[str], base: float | None) -> str | None:
    first = next((each for each in _QUANTITIES if each in named), None)
    if first == "rate" and "deaths" in named or first == "deaths" and base not in (None, 100):
        return "m"
    if first == "rate" and "births" in named or first == "births" and base not in (None, 100):
        return "fertility"
    return {"log": "log-m", "log10": "log10-m"}.get(first or "", first)


def rate_base(text: str) -> float | None:
    """The 1,000 of "per 1,000"."""
    return _without_base(text)[0]


def _without_base(title: str) -> tuple[float | None, list[str]]:
    """What a rate is given per, and the words that do not say so."""
    text = list(words(re.sub(r"\b(10{3,5})[ *]?([qm][ (_]?x\)?)", r"\2 per \1", title)))  # 1000qx
    for start, word in enumerate(text):
        if not is_one(word, "per"):
            continue
        after = " ".join(text[start + 1 : start + 5])
        match = re.match(r"(10*(?: 000)*)\b( k\b)?", after)
        if match and match[0] != "1":
            base = float(match[1].replace(" ", "")) * (1000 if match[2] else 1)
            length = len(match[0].split())
        elif is_one(after.partition(" ")[0], "thousand"):
            base, length = 1000.0, 1
        else:
            continue
        # The next word is whom it is per: persons, population, survivors.
        rest = text[start + 1 + length :]
        return base, text[:start] + rest[not mentions(" ".join(rest[:1]), "female", "male") :]
    if mentions(title, "percent") and not re.search(r"\d\s*(%|per ?cent)", plain(title)):
        return 100.0, tag(text, ("percent",)).rest
    return None, text


def count_unit(text: str) -> float | None:
    """The 1,000 of "in thousands"."""
    text = re.sub(r"\(\s*1[ ,.]?000( [a-z]+)?\)", "thousands", text)
    spelt = " ".join(_without_base(text)[1])
    spelt = re.sub(r"(?<!\bin )(?<!\bx )\b\d+( 000)+\b(?! s\b)", "", spelt)  # a plain number
    found = tag(spelt.split(), tuple(_UNITS)).meanings
    return _UNITS[found[0]] if found else None


def population_named_by(sheet: str) -> str:
    """What is left of a sheet's name to tell its population by: `UK male deaths` gives `uk`."""
    rest = tag(words(sheet), (*_SEXES, *_SEX_CODES, *_QUANTITIES, "sheet")).rest
    return " ".join(word for word in rest if not word.isdigit())

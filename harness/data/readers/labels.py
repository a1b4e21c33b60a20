"""What the words in a table mean: ages, years, sexes, and the usual names of columns."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

OPEN = 999


class Span(NamedTuple):
    """An age group or a period, both ends included. `mark` is the HMD's territorial + or -."""

    first: int
    last: int
    mark: str = ""

    def __str__(self) -> str:
        if self.last == OPEN:
            return f"{self.first}+"
        return f"{self.first}{self.mark}" if self.first == self.last else "%d-%d" % self[:2]


_SEXES = {
    "female": "female females f woman women girls femme femmes",
    "male": "male males m men boys homme hommes",
    "total": "total t both b all persons person people combined btsx ensemble",
}
_SEX_OF_WORD = {word: sex for sex, names in _SEXES.items() for word in names.split()}
_TOTAL = re.compile(r"(grand |sub ?)?totals?\b.*|all( .*)?|both( .*)?|overall|sum|tot|.* total")
_UNKNOWN = re.compile(r"(age )?(not (stated|known|specified|reported)|unknown|unk|ns|unspecified)")
_AXES = {
    "year": r"(calendar |data |death |reference )?(years?|yr)( of death)?( code)?|period"
    r"|time( period)?|date|annee|jahr|ano|anno",
    "age": r"((single|five|ten) year )?(ages?|x)( ?(groups?|grp|band|class|range|code|x|years?"
    r"|in years|last birthday|start|at death))*|alter|edad|eta",
    "sex": r"(sex|gender|sexe|geschlecht)( code)?",
    "country": r"country( code| name)?|cntry|pop ?name|population name|geo|location|iso3?",
    "measure": r"measure|variable|quantity|indicator|statistic|metric|type|series",
}
_COLUMNS = {
    "deaths": r"deaths?|d|dx|dxt|dth|dths|deces",
    "exposure": r"(exposures?|exposed)( to risk)?|expos?|exp|e|ex|ext|etr|person years?|py|at risk",
    "population": r"populations?|pops?|n",
    "m": r"(death |mortality )?(rates? )?n?mxt?|m|(central )?death rates?|asdr"
    r"|central( mortality)? rates?",
    "q": r"(death |mortality )?(rates? )?n?qxt?|q"
    r"|(death )?prob(ability|abilities)?( death| dying)?",
    "rate": r"(mortality )?rates?|mortality",
    "log-m": r"(log|ln) ?(m|mx|(death |mortality )?rates?|mortality)",
    "log10-m": r"log ?10 ?(m|mx|(death |mortality )?rates?|mortality)",
}
_FILLER = re.compile(
    r"\b(number|num|no|of|counts?|crude|age specific|mid ?year|estimates?|registered|observed|size"
    r"|sexes|(in )?(thousands?|000s?)|per [\d ]+k?( \w+)?|per (thousand|mille|cent)|percent)\b"
)
# In order of precedence: "France, Total Population, Death rates" holds rates.
_TITLES = {
    "log10-m": r"\blog ?10\b",
    "log-m": r"\b(log|ln|logs|logarithms?)\b|\blog(mx|rates?)\b",
    "q": r"\bn?qx?\b|probabilit",
    "m": r"\bmx\b|death rates?|central",
    "rate": r"\brates?\b|deaths per\b",
    "exposure": r"exposure|exposed|person years",
    "deaths": r"\bdeaths?\b",
    "population": r"\bpopulations?\b|\bpops?\b",
}


def plain(text: str) -> str:
    """Lower case, without accents, with one kind of dash and single spaces."""
    text = re.sub("[\u2010-\u2015\u2212]", "-", text).replace("≥", ">=")
    letters = (
        each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each)
    )
    return " ".join("".join(letters).split()).lower()


def words(text: str) -> str:
    """`plain`, with camelCase split and punctuation turned to spaces."""
    split = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", plain(split.replace("%", " percent "))))


@lru_cache(maxsize=4096)
def age(label: str) -> Span | None:
    text = re.sub(r"[.,]0+$", "", plain(label).replace("_", " ")).strip("'")
    text = re.sub(r"^(aged?|[xy])[ .]?|\s*(years?|yrs?)( old| of age)?|\*+$", "", text).strip()
    if match := re.fullmatch(r"(\d{1,3})(?: ?(?:-|to) ?(\d{1,3}))?", text):
        first, last = int(match[1]), int(match[2] or match[1])
        return Span(first, last) if first <= last <= 150 else None
    if match := re.fullmatch(r"(?:<|under|less than|lt) ?([1-9]\d?)", text):
        return Span(0, int(match[1]) - 1)
    over = r"\+|\.|-|plus|(?:and|or|&) (?:over|older|above|more|up)"
    if match := re.fullmatch(rf"(\d{{1,3}}) ?(?:{over})|(?:>=|ge) ?(\d{{2,3}})", text):
        return Span(int(match[1] or match[2]), OPEN)
    return None


@lru_cache(maxsize=4096)
def year(label: str) -> Span | None:
    text = re.sub(r"^(year|yr|[xy])[ _.]?|[.,]0{1,2}$| ?\(.*\)$| ?\[.*\]$|\*+$", "", plain(label))
    text = re.sub(r"^(\d)[,. '](\d{3})$", r"\1\2", text).strip("'")
    four = r"([12]\d{3})"
    if match := re.fullmatch(rf"{four}([+-]?)", text):
        return Span(int(match[1]), int(match[1]), match[2])
    if match := re.fullmatch(rf"{four} ?(?:-|to|/) ?{four}", text):
        return Span(int(match[1]), int(match[2]))
    date = rf"{four}[-/]\d\d?[-/]\d\d?(?:[ t].*)?|\d\d?[-/.]\d\d?[-/.]{four}"
    if match := re.fullmatch(date, text):
        return Span(int(match[1] or match[2]), int(match[1] or match[2]))
    return None


@lru_cache(maxsize=4096)
def sex(label: str) -> str | None:
    """Of a cell in a column of sexes. A blank stands for both, as in subtotal rows."""
    text = words(label)
    if label in ("", "-") or is_total(label) or text == "all persons":
        return "total"
    return _SEX_OF_WORD.get(text)


def sex_in(title: str) -> str | None:
    """Female or male if a title or a file name names just one; total if it names both."""
    found = {
        _SEX_OF_WORD[word] for word in words(title).split() if word[1:] and word in _SEX_OF_WORD
    }
    if table := re.search(r"([fmb])ltper", title):
        found = {_SEX_OF_WORD[table[1]]}
    if len(found) > 1:
        found -= {"total"}
    if len(found) > 1:
        return "total"
    return found.pop() if found else None


@lru_cache(maxsize=4096)
def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(words(label)))


def is_unknown(label: str) -> bool:
    return bool(_UNKNOWN.fullmatch(words(label)))


def axis(name: str) -> str | None:
    """Which of year, age, sex, country or measure a column of this name labels."""
    text = words(name)
    return next((role for role, names in _AXES.items() if re.fullmatch(names, text)), None)


@lru_cache(maxsize=4096)
def column(name: str) -> tuple[str | None, str | None] | None:
    """The quantity and the sex that a column of values names; None if it is no such column."""
    text = re.sub(r"\b([mqde]) x\b", r"\1x", words(name))
    if re.match(r"deaths per\b", text):
        return "m", sex_in(name)
    parts = _FILLER.sub(" ", text).split()
    for sexed in (False, True):
        sexes = [_SEX_OF_WORD[part] for part in parts if sexed and part in _SEX_OF_WORD]
        rest = " ".join(part for part in parts if not sexed or part not in _SEX_OF_WORD)
        for quantity, names in _COLUMNS.items():
            if re.fullmatch(names, rest):
                return quantity, next(iter(sexes), None)
    if len(set(sexes)) == 1 and not rest:
        return None, sexes[0]
    return (None, None) if rest in ("value", "values", "obs value", "val") else None


def quantity_in(title: str) -> str | None:
    text = words(title)
    return next((name for name, pattern in _TITLES.items() if re.search(pattern, text)), None)


def without_sex_and_quantity(title: str) -> str:
    """What is left of a sheet's name to tell its population by: `UK male deaths` gives `uk`."""
    rest = [word for word in words(title).split() if word not in _SEX_OF_WORD]
    return " ".join(word for word in rest if not quantity_in(word))


def rate_base(text: str) -> float | None:
    """The 1,000 of "per 1,000"."""
    text = words(text)
    if match := re.search(r"\bper ?(1[0 ]*)(k?)\b", text):
        return float(match[1].replace(" ", "")) * (1000 if match[2] else 1)
    if re.search(r"\bper (thousand|mille)\b", text):
        return 1000.0
    return 100.0 if re.search(r"(?<!\d )\bper ?cent\b", text) else None


def count_unit(text: str) -> float:
    return 1000.0 if re.search(r"\bthousands\b|(?<!\d )\b000s?\b", words(text)) else 1.0

"""Rows of results as the cases that claims are judged on."""

from collections.abc import Iterator, Sequence

from harness.report.outline import counted, model_title
from harness.results.table import HONEST, Results, Row, Selection
from harness.studies.claims import Case
from harness.studies.countries import NAMES

_PLACE = ("population", "sex", "origin", "horizon", "age", "metric")


def values(rows: Sequence[Row], group: str = "", origin: str = "from") -> Iterator[Case]:
    """Each is named by what tells it from the others; `origin` is the word for that column."""
    varying = {name for name in _PLACE if len({getattr(row, name) for row in rows}) > 1}
    for row in rows:
        countries = (row.population,) if row.population else ()
        case = Case(_name(row, varying, origin), row.value, 1.0, group, row.selection, countries)
        yield case._replace(through_r=row.model_name.through_r)


def _name(row: Row, varying: set[str], origin: str) -> str:
    """Such as "males in Norway", or "age 25 at 10 years ahead from 1959"."""
    phrases = {  # each with the word that joins it to an earlier one
        "metric": ("", row.metric.replace("_", " ")),
        "sex": ("for ", f"{row.sex}s"),
        "population": ("in ", NAMES.get(row.population, row.population)),
        "age": ("at ", f"age {row.age}"),
        "horizon": ("at ", f"{counted(row.horizon or 0, 'year')} ahead"),
        "origin": ("with " * (origin != "from"), f"{origin} {row.origin}"),
    }
    told = [phrase for column, phrase in phrases.items() if column in varying]
    return " ".join(joint * bool(place) + words for place, (joint, words) in enumerate(told))


def components(rows: Sequence[Row]) -> Iterator[Case]:
    """Each component's share of the variance, which ends its metric, against the paper's."""
    for case, row in zip(published(rows), rows):
        yield case._replace(name=f"component {row.metric[-1]}", group="")


def published(rows: Sequence[Row], group: str = "", origin: str = "from") -> Iterator[Case]:
    """Each value against the paper's."""
    for case, row in zip(values(rows, group or model_title(rows), origin), rows):
        yield case._replace(reference=row.published)


def against(
    results: Results,
    model: str,
    rival: str,
    selection: Selection = HONEST,
    rivals_selection: Selection = HONEST,
    origin: str = "from",
) -> Iterator[Case]:
    """Each of a model's values against its rival's in the same place."""
    rows = results.where(model=model, selection=selection).rows
    theirs = results.where(model=rival, selection=rivals_selection)
    group = f"{model_title(rows)} against {model_title(theirs.rows)}"
    for case, row in zip(values(rows, group, origin), rows):
        place = {name: getattr(row, name) for name in _PLACE}
        yield case._replace(reference=theirs.value(**place))

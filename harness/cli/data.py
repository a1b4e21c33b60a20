"""The options that say how to read data."""

from collections.abc import Sequence
from typing import Any

import click

from harness.cli.options import Decorator, group, joined, together


def _once(*names: str, **settings: Any) -> Decorator:
    """Click would let a second value replace the first in silence."""

    def only(context: Any, option: Any, values: Sequence[Any]) -> Any:
        if len(set(values)) > 1:
            raise click.BadParameter(f"it is given as {values[0]} and as {values[1]}; give one")
        return values[0] if values else None

    return click.option(*names, multiple=True, callback=only, **settings)


def _lists(context: Any, option: Any, texts: Sequence[str]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    spellings: dict[str, str] = {}
    for name, equals, value in (text.partition("=") for text in texts):
        if not equals:
            raise click.BadParameter(f"write {option.metavar}")
        name = spellings.setdefault(name.strip().casefold(), name)
        found[name] = tuple(dict.fromkeys([*found.get(name, ()), value]))
    return found


def _pairs(context: Any, option: Any, texts: Sequence[str]) -> dict[str, str]:
    found = _lists(context, option, texts)
    for name, values in found.items():
        if len(values) > 1:
            raise click.BadParameter(f"{name} is given as {values[0]} and as {values[1]}; give one")
    return {name: values[0] for name, values in found.items()}


def _labels(context: Any, option: Any, texts: Sequence[str]) -> dict[str, str]:
    """A label may have an equals sign of its own, as >=85 has."""
    found: dict[str, str] = {}
    for old, equals, new in (text.rpartition("=") for text in texts):
        if not equals:
            raise click.BadParameter(f"write {option.metavar}")
        if found.setdefault(old, new) != new:
            raise click.BadParameter(f"{old} is given as {found[old]} and as {new}; give one")
    return found


def _sizes(context: Any, option: Any, texts: Sequence[str]) -> dict[str, float]:
    pairs = _pairs(context, option, texts)
    return {name: click.FLOAT.convert(size, option, context) for name, size in pairs.items()}


def _several(flag: str, *names: str, **settings: Any) -> Decorator:
    return click.option(flag, *names, multiple=True, **settings)


_choosing = group(
    "Which data",
    joined(
        "--sex", help="Read this sex: total, female or male, or several with commas between them."
    ),
    joined(
        "--by",
        metavar="COLUMN",
        help="Make a population of each label in this column, such as a region's name.",
    ),
    joined("--country", help="Read only these countries of a folder, zip or table."),
    _once(
        "--ages",
        metavar="A-B",
        help="Read these ages, such as 0-100. With a plus, as in 0-89+, all older ages are pooled "
        "into the last.",
    ),
    _once(
        "--years",
        metavar="Y-Z",
        help="Read these years, such as 1950-2000, or 1950- for all since.",
    ),
    _several(
        "--sheet", help="Read this Excel sheet, or all whose names have this word. Repeatable."
    ),
    _several(
        "--where",
        callback=_lists,
        metavar="COLUMN=VALUE",
        help="Read only these rows. Repeat it for more columns, or for more values of one.",
    ),
)
_reading = group(
    "How to read a file that is ambiguous",
    _several(
        "--column",
        "columns",
        callback=_pairs,
        metavar="ROLE=NAME",
        help="Say what a column holds, as in deaths=D, or deaths=#3 for the third column. "
        "Repeatable.",
    ),
    _several(
        "--label",
        callback=_labels,
        metavar="OLD=NEW",
        help="Say what a label or a cell means, as in T25-34=25-34, sex:1=female or -9=NA. "
        "Repeatable.",
    ),
    _once("--range", metavar="B7:H120", help="The cells that hold the table, with its headings."),
    _once("--year", metavar="YEAR", help="The year or period of a table that has none."),
    _once(
        "--quantity",
        help="What the values are: m (central death rates), q (probabilities of dying), log-m, "
        "log10-m, survivors, deaths, fertility or births.",
    ),
    _once("--per", type=float, help="The rates are per this many people, such as 1000."),
    _several(
        "--unit",
        "units",
        callback=_sizes,
        metavar="COUNT=N",
        help="The unit of a count, as in population=1000 for thousands. Repeatable.",
    ),
    _once(
        "--exposures",
        metavar="DATA|SHEET",
        help="The file or sheet that holds the exposures or populations.",
    ),
    _once("--population", help="The date of the population counts: mid-year, january or december."),
    _once(
        "--exposure-type",
        help="Whether exposures are central (person-years lived) or initial (lives at the start "
        "of the year).",
    ),
    _several(
        "--combine",
        callback=_pairs,
        metavar="COLUMN=sum|once",
        help="Add up the populations of a column's groups, or count them once.",
    ),
    _once(
        "--q-span", help="Where ages are spaced, whether q is for one-year or for the whole group."
    ),
    _once(
        "--last-age",
        help="Whether the last age is open, and so includes all who are older, or closed.",
    ),
    _once("--partial-years", help="Whether to drop or keep a year that is only partly counted."),
    _once(
        "--blanks",
        help="What a blank label stands for: above (the label above it), total or unknown.",
    ),
    _once("--decimal", help="The decimal mark: . or ,"),
    _once(
        "--close",
        type=click.Choice(["kannisto", "kannisto-plain", "constant"]),
        default=["kannisto"],
        help="How rates go on past the last age. kannisto is a logistic curve that takes most of "
        "its slope from a fixed rate at 110, kannisto-plain is one fitted to the last ten ages, "
        "and constant keeps the last rate.",
    ),
    click.option("--force", is_flag=True, help="Go on even if the data cannot be human mortality."),
)
data_options = together(_choosing, _reading)

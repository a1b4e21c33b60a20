"""The options that commands share. Each is named as the keyword of its command's function is."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from harness.execution import MOST_WORKERS

PATH = click.Path(path_type=Path)
Decorator = Callable[[Any], Any]


class NumberRange(click.FloatRange):
    """Click's own lets `nan` through, since it is neither below nor above anything."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is not a number", param, ctx)
        return number


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def group(title: str, *options: Decorator) -> Decorator:
    """A `GroupedCommand` lists them together in its help."""

    def decorate(command: Any) -> Any:
        before = len(getattr(command, "__click_params__", ()))
        command = together(*options)(command)
        for option in command.__click_params__[before:]:
            option.title = title
        return command

    return decorate


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                groups.setdefault(getattr(option, "title", "Options"), []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def joined(*names: str, **settings: Any) -> Decorator:
    """It may be repeated, and its values are handed on as one text with commas between them."""

    def join(context: Any, option: Any, texts: Sequence[str]) -> str | None:
        return ",".join(texts) if texts else None

    return click.option(*names, multiple=True, callback=join, **settings)


def _year_weights(context: Any, option: Any, texts: Sequence[str]) -> dict[int, float]:
    from harness import inputs  # it needs NumPy, which `--help` does without

    found: dict[int, float] = {}
    for pair in (each for text in texts for each in re.split(r",(?=\s*\d{4}[-=])", text)):
        years, equals, text = pair.strip().partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} gives no weight; write 2020=0.25 or 2020-2021=0.5")
        weight = NumberRange(0, 1).convert(text, option, context)
        for year in inputs.members("--year-weight", years):
            if found.setdefault(year, weight) != weight:
                raise click.BadParameter(f"{year} is given two weights; give one")
    return found


horizon = click.option("--horizon", type=int, default=10, help="How many years ahead to forecast.")
level = click.option(
    "--level", type=float, default=95, help="The level of the prediction intervals, in percent."
)
reference = group(
    "A small population",
    click.option(
        "--reference",
        metavar="DATA|total",
        help="Borrow strength from this large population. The word total means the sum of all the "
        "populations of --by.",
    ),
    click.option(
        "--reference-years",
        metavar="Y-Z",
        help="Fit the reference population to these years, such as 1970-. [default: the last 50, "
        "unless the model chooses its own]",
    ),
)
table_file = click.option(
    "--out",
    type=PATH,
    help="Write to this file: .csv, .xlsx, or .rds for R's demography. [default: standard "
    "output]",
)
life_table_options = together(
    click.option(
        "--infant",
        type=click.Choice(["andreev-kingkade", "coale-demeny"]),
        default="andreev-kingkade",
        help="How a life table estimates the time that those who die as infants have lived.",
    ),
    click.option(
        "--max-age",
        type=int,
        metavar="AGE",
        help="Add rows for single ages up to this age, which is 120 at most.",
    ),
)
model_options = together(
    click.option(
        "--r",
        type=click.Choice(["auto", "live", "recorded"]),
        default="auto",
        help="Whether R's models run live, or are read from a recording of an earlier run. auto "
        "uses a recording if there is one.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(0),
        default=0,
        help="The seed of the random numbers in bootstraps and simulations.",
    ),
)
year_options = group(
    "What counts in a fit",
    joined(
        "--skip-years",
        metavar="YEARS",
        help="Leave these years out of every fit, such as 2020-2021. They keep their place in "
        "time.",
    ),
    click.option(
        "--year-weight",
        "year_weights",
        multiple=True,
        callback=_year_weights,
        metavar="YEARS=W",
        help="Let a year count for less, as in 2022=0.5. The model must have a likelihood. "
        "Repeatable.",
    ),
    click.option(
        "--dispersion",
        type=NumberRange(1),
        metavar="X",
        help="The variance of the deaths over their mean. It is 1 for lives, and far more for "
        "amounts of pension. [default: 1, unless the counts scatter far more]",
    ),
)
runner_options = group(
    "Where fits run",
    click.option(
        "--jobs",
        type=click.IntRange(1, MOST_WORKERS),
        default=1,
        help="Run fits in this many processes on this machine.",
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run fits on the Dask cluster whose scheduler is at this address.",
    ),
    click.option(
        "--store",
        type=PATH,
        help="Keep finished fits in this folder, so that a run can resume. [default: the user "
        "cache]",
    ),
    click.option("--no-store", is_flag=True, help="Neither read nor keep finished fits."),
    click.option(
        "--timeout",
        type=NumberRange(0, 1e6, min_open=True),
        default=600,
        help="Allow this many seconds for each call to R and, on workers, for each fit in Python.",
    ),
)


def out_option(default: str | None) -> Decorator:
    return click.option(
        "--out", type=PATH, default=default, help="Write the report into this folder."
    )

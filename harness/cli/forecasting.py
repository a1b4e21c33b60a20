"""The `forecast` command."""

from typing import Any

import click
from click.core import ParameterSource

from harness.cli import console, options
from harness.cli.data import data_options
from harness.cli.options import PATH, group, joined


def _switch(flag: str, help: str) -> options.Decorator:
    return click.option(flag, is_flag=True, help=help)


def _percent(flag: str, help: str) -> options.Decorator:
    return click.option(flag, metavar="PERCENT", help=help)


def _whole(flag: str, metavar: str, help: str) -> options.Decorator:
    return click.option(flag, type=int, metavar=metavar, help=help)


_model = group(
    "The forecast",
    click.option(
        "--model",
        default="ensemble",
        help="The model's name with any settings, such as ssa:window=10; `harness models` lists "
        "them. For fertility the default is naive.",
    ),
    options.horizon,
    options.level,
    options.model_options,
)
_tables = group(
    "What to give in place of the rates",
    _switch("--life-expectancy", "Give life expectancy."),
    _switch("--life-table", "Give life tables."),
    _switch(
        "--cohort",
        "Follow each cohort as it ages, in place of taking one year's rates. In a workbook, "
        "life tables then bring a generational table.",
    ),
    joined(
        "--at",
        metavar="AGES",
        help="The ages of a life expectancy, cohort or annuity, such as 65 or 0,65 or 60-69. "
        "[default: the youngest; 65 for an annuity]",
    ),
    _switch(
        "--improvements", "Give the yearly fall in the probability of dying, at each single age."
    ),
    _switch("--total-fertility", "Give the total fertility rate, if the data are of fertility."),
    _whole(
        "--paths",
        "N",
        "Give N simulated futures of the underlying rates, as CSV or .npz. With --annuity, "
        "value it on so many.",
    ),
    _switch("--observed", "Add the chance in each year's deaths to those paths."),
    options.life_table_options,
)
_annuities = group(
    "Annuities",
    _switch("--annuity", "Give the present value of 1 a year for life, on cohort rates."),
    _percent("--interest", "The yearly rate of interest, such as 3."),
    click.option(
        "--yield-curve",
        type=PATH,
        metavar="FILE",
        help="Take the interest from a file of two columns: terms in years, and spot rates in "
        "percent.",
    ),
    click.option(
        "--timing",
        type=click.Choice(["due", "immediate"]),
        help="Whether it is paid in advance (due) or in arrears (immediate). [default: due]",
    ),
    _whole("--frequency", "N", "The number of payments a year; 12 is monthly. [default: 1]"),
    _whole("--defer", "YEARS", "The years until the payments start."),
    _whole("--term", "YEARS", "The most years that the payments run for."),
    _percent("--escalation", "The yearly rise in the payments, once they have started."),
    _percent(
        "--reversion", "The share of the payments that a surviving spouse, of the other sex, gets."
    ),
    joined(
        "--spouse-age",
        metavar="AGES",
        help="The spouse's age: one, or one for each age of --at. [default: the annuitant's]",
    ),
    joined(
        "--quantile",
        "quantiles",
        metavar="PERCENT",
        help="Add this quantile of the annuity, such as 99.5. Repeatable.",
    ),
)
_assumptions = group(
    "Your own assumptions",
    _percent(
        "--long-term-rate",
        "Assume that the yearly fall in death rates converges to this. It tapers from age 85 "
        "to none at 110.",
    ),
    _whole(
        "--convergence", "YEARS", "The years until the long-term rate is reached. [default: 20]"
    ),
    click.option(
        "--base-table",
        type=PATH,
        metavar="FILE",
        help="Apply the forecast's improvements to this table of qx by age.",
    ),
    _whole(
        "--base-year",
        "YEAR",
        "The year that the base table is for, or that --improvements start from.",
    ),
    _percent("--loading", "The share of the base table to take, such as 95. [default: 100]"),
)
_files = group(
    "Where to write it",
    options.table_file,
    click.option("--plot", type=PATH, help="Also draw a fan chart: a .png, .svg or .pdf file."),
    click.option(
        "--report",
        type=PATH,
        metavar="DIR",
        help="Write a report to hand on, with a backtest, other models and a workbook.",
    ),
)


@click.command(cls=options.GroupedCommand)
@click.argument("data")
@_model
@_tables
@_annuities
@_assumptions
@_files
@options.reference
@options.year_options
@data_options
@options.runner_options
def forecast(data: str, out: Any, **options: Any) -> int:
    """Forecast death rates, life expectancy or annuities, with intervals.

    \b
    Examples:
      harness forecast sweden --sex female --horizon 20
      harness forecast deaths.csv --life-expectancy --at 65 --plot fan.png
      harness forecast sweden --sex male --annuity --at 65 --interest 3
      harness forecast scheme.xlsx --reference sweden --report valuation
      harness forecast regions.csv --by region --out forecasts.xlsx

    DATA is a bundled name, a fetched code, a file or an HMD country folder. An Excel workbook gets
    the rates and a sheet for each other table asked for. Many populations give one long table.
    """
    from harness.api.project import project
    from harness.api.result import outline_of
    from harness.cli.journal import call
    from harness.cli.streams import TableOutput

    if click.get_current_context().get_parameter_source("model") is ParameterSource.DEFAULT:
        options["model"] = None  # the data's kind decides
    has_report = options["report"] is not None
    result = call(project, data, out=out or (None if has_report else TableOutput()), **options)
    if has_report:
        console.print_findings(*outline_of(result).sections)
    return int(not result.ok)


COMMANDS = (forecast,)

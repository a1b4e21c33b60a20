"""The options that commands share, and turning them into library objects."""

from __future__ import annotations

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from harness.errors import InputError
from harness.execution import MOST_WORKERS
from harness.progress import progress

if TYPE_CHECKING:
    from harness.execution.runner import Runner

PATH = click.Path(path_type=Path)
Decorator = Callable[[Any], Any]
WORKBOOK = "forecast.xlsx"
_IN_A_REPORT = ("results.csv", "manifest.json", "report.html", "report.md", "report.tex", WORKBOOK)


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


def comma_list(context: Any, option: Any, texts: Sequence[str]) -> list[str]:
    """For a repeatable option."""
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def year_list(context: Any, option: Any, texts: Sequence[str]) -> list[int] | None:
    if not texts:
        return None
    text = ",".join(texts)
    if not re.fullmatch(r"\d{4}(-\d{4})?(, *\d{4}(-\d{4})?)*", text):
        raise click.BadParameter(f"{text!r} names no years; write 1980-1996 or 1999,2009")
    spans = [part.split("-") for part in text.split(",")]
    if any(span[0] > span[-1] for span in spans):
        raise click.BadParameter(f"{text!r} runs backwards; write the first year and then the last")
    return [year for span in spans for year in range(int(span[0]), int(span[-1]) + 1)]


def _year_weights(context: Any, option: Any, texts: Sequence[str]) -> dict[int, float]:
    found: dict[int, float] = {}
    for pair in (each for text in texts for each in re.split(r",(?=\s*\d{4}[-=])", text)):
        years, equals, text = pair.strip().partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} gives no weight; write 2020=0.25 or 2020-2021=0.5")
        weight = NumberRange(0, 1).convert(text, option, context)
        for year in year_list(context, option, [years]) or ():
            if found.setdefault(year, weight) != weight:
                raise click.BadParameter(f"{year} is given two weights; give one")
    return found


horizon = click.option("--horizon", type=int, default=10, help="Years ahead.")
level = click.option("--level", type=float, default=95, help="Of the intervals, in percent.")
reference = together(
    click.option(
        "--reference",
        metavar="DATA|total",
        help="A large population to borrow strength from; total is the sum of those of --by.",
    ),
    click.option(
        "--reference-years",
        metavar="Y-Z",
        help="Those that its model is fitted to, such as 1970-. "
        "[default: the last 50, unless the model chooses its own]",
    ),
)
table_options = together(
    click.option("--out", type=PATH, help="A .csv or .xlsx file. [default: standard output]"),
    click.option(
        "--infant",
        type=click.Choice(["andreev-kingkade", "coale-demeny"]),
        default="andreev-kingkade",
        help="The life table's rule for the first year of life.",
    ),
    click.option(
        "--max-age",
        type=int,
        metavar="AGE",
        help="Add rows for single ages up to this, 120 at most.",
    ),
)
model_options = together(
    click.option(
        "--r",
        type=click.Choice(["auto", "live", "recorded"]),
        default="auto",
        help="Where R's results come from; auto uses a recording if there is one.",
    ),
    click.option(
        "--seed", type=click.IntRange(0), default=0, help="For bootstraps and simulations."
    ),
)
year_options = together(
    click.option(
        "--skip-years",
        multiple=True,
        callback=year_list,
        metavar="YEARS",
        help="Years that no fit sees, such as 2020-2021. They keep their place in time.",
    ),
    click.option(
        "--year-weight",
        "year_weights",
        multiple=True,
        callback=_year_weights,
        metavar="YEARS=W",
        help="Such as 2022=0.5, for a model with a likelihood. Repeatable.",
    ),
    click.option(
        "--dispersion",
        type=NumberRange(1),
        metavar="X",
        help="The counts' variance over their mean: 1 for lives, far more for amounts. "
        "[default: 1, unless they scatter far more]",
    ),
)
runner_options = together(
    click.option(
        "--jobs", type=click.IntRange(1, MOST_WORKERS), default=1, help="Local worker processes."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."),
    click.option(
        "--store", type=PATH, help="Where finished fits are kept. [default: the user cache]"
    ),
    click.option("--no-store", is_flag=True, help="Neither read nor keep finished fits."),
    click.option(
        "--timeout",
        type=NumberRange(0, 1e6, min_open=True),
        default=600,
        help="Seconds for each call to R and, on workers, for each fit in Python.",
    ),
)


def year_weights(given: dict[str, Any]) -> dict[int, float]:
    from harness.data.year_weights import together

    return together(given["skip_years"], given["year_weights"])


def out_option(default: str | None) -> Decorator:
    return click.option(
        "--out", type=PATH, default=default, callback=writable, help="Folder for the report."
    )


def writable(context: Any, option: Any, folder: Path | None) -> Path | None:
    """Found out now, not after the work is done."""
    if folder is not None:
        nearest = next(
            path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(
                f"cannot write to {folder}: {nearest} is no writable folder; choose another"
            )
    return folder


def protect_inputs(out: Path | None, data: Sequence[str], given: dict[str, Any]) -> None:
    """Refuses a report folder whose files would replace the data."""
    from harness.files import refuse_overwriting

    if out is not None:
        refuse_overwriting([out / name for name in _IN_A_REPORT], inputs(data, given))


def inputs(data: Sequence[str], given: dict[str, Any]) -> list[Any]:
    files = ("exposures", "reference", "yield_curve", "base_table")
    return [*data, *(given.get(name) for name in files)]


@contextlib.contextmanager
def open_runner(options: dict[str, Any]) -> Iterator[Runner]:
    from harness.execution.cluster import dask_executor
    from harness.execution.pool import LocalPool
    from harness.execution.runner import Runner
    from harness.execution.store import Store
    from harness.files import cache_folder

    with contextlib.ExitStack() as stack:
        runner = Runner(workers=options["jobs"], timeout=options["timeout"])
        if not options["no_store"]:
            store = Store(options["store"] or cache_folder() / "fits")
            runner.store = stack.enter_context(store)
        if options["scheduler"]:
            runner.executor, runner.workers = stack.enter_context(
                dask_executor(options["scheduler"])
            )
        elif options["jobs"] > 1:
            runner.executor = stack.enter_context(LocalPool(options["jobs"], runner.timeout))
        runner.progress = stack.enter_context(progress())
        yield runner


def require_live_r() -> None:
    from rbridge import installation

    if problem := installation.problem():
        raise InputError(f"this needs live R, but {problem}")

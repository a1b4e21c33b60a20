"""The options that commands share, and turning them into library objects."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from harness.cli.console import progress, say
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.data.surface import Surface
    from harness.evaluation.runner import Runner

PATH = click.Path(path_type=Path)
Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _span(context: Any, option: Any, text: str | None) -> tuple[int, int, bool] | None:
    """First, last, and whether a + follows. Either end may be left out."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,4})?-(\d{1,4})?(\+)?", text if "-" in text else f"{text}-{text}")
    if not match or match[3] and (option.name != "ages" or not match[2]):
        raise click.BadParameter(
            f"{text!r} is no range; write FIRST-LAST, as in 0-100 or 1950-2000"
        )
    return int(match[1] or 0), int(match[2] or 9999), bool(match[3])


def _pairs(context: Any, option: Any, texts: Sequence[str]) -> dict[str, str]:
    if not all("=" in text for text in texts):
        raise click.BadParameter(f"write {option.metavar}")
    return {name: value for name, _, value in (text.partition("=") for text in texts)}


def comma_list(context: Any, option: Any, text: str | None) -> list[str]:
    return [part.strip() for part in (text or "").split(",") if part.strip()]


def year_list(context: Any, option: Any, text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not re.fullmatch(r"\d{4}(-\d{4})?(, *\d{4}(-\d{4})?)*", text):
        raise click.BadParameter(f"{text!r} names no years; write 1980-1996 or 1999,2009")
    spans = [part.split("-") for part in text.split(",")]
    return [year for span in spans for year in range(int(span[0]), int(span[-1]) + 1)]


data_options = together(
    click.option(
        "--sex",
        callback=comma_list,
        help="total, female or male; where several populations are allowed, a list.",
    ),
    click.option(
        "--ages", callback=_span, metavar="A-B", help="Such as 0-100; 0-89+ pools the older ages."
    ),
    click.option(
        "--years", callback=_span, metavar="Y-Z", help="Such as 1950-2000, or 1950- for all since."
    ),
    click.option(
        "--country", callback=comma_list, help="Which of the countries in a folder, zip or table."
    ),
    click.option(
        "--sheet", multiple=True, help="Excel sheet, or a word that several share. Repeatable."
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_pairs,
        metavar="ROLE=NAME",
        help="Such as deaths=D. Repeatable.",
    ),
    click.option(
        "--where",
        multiple=True,
        callback=_pairs,
        metavar="COLUMN=VALUE",
        help="Read only these rows. Repeatable.",
    ),
    click.option("--quantity", help="What the values are: m, q, log-m, log10-m or deaths."),
    click.option("--per", type=float, help="1000 for rates per 1,000, and so on."),
    click.option(
        "--exposures", metavar="FILE|SHEET", help="Where the exposures or populations are."
    ),
    click.option("--population", help="Populations are dated mid-year or january."),
    click.option("--decimal", help="The decimal mark: . or ,"),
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
runner_options = together(
    click.option("--jobs", type=click.IntRange(1, 1024), default=1, help="Local worker processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."),
    click.option(
        "--store", type=PATH, help="Where finished fits are kept. [default: the user cache]"
    ),
    click.option("--no-store", is_flag=True, help="Neither read nor keep finished fits."),
    click.option(
        "--timeout",
        type=click.FloatRange(0, 1e6, min_open=True),
        default=600,
        help="Seconds for each call to R.",
    ),
)


def out_option(default: str | None) -> Decorator:
    return click.option(
        "--out", type=PATH, default=default, callback=_writable, help="Folder for the report."
    )


def _writable(context: Any, option: Any, folder: Path | None) -> Path | None:
    """Found out now, not after the work is done."""
    if folder is not None:
        nearest = next(
            path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(
                f"cannot write to {folder}: {nearest} is no writable folder; choose another --out"
            )
    return folder


@contextlib.contextmanager
def open_runner(options: dict[str, Any]) -> Iterator[Runner]:
    from harness.evaluation.pool import LocalPool, dask_executor
    from harness.evaluation.runner import Runner
    from harness.evaluation.store import Store
    from harness.files import cache_folder

    with contextlib.ExitStack() as stack:
        runner = Runner(workers=options["jobs"], timeout=options["timeout"])
        if not options["no_store"]:
            runner.store = Store(options["store"] or cache_folder() / "fits")
        if options["scheduler"]:
            runner.executor, runner.workers = stack.enter_context(
                dask_executor(options["scheduler"])
            )
        elif options["jobs"] > 1:
            runner.executor = stack.enter_context(LocalPool(options["jobs"]))
        runner.progress = stack.enter_context(progress())
        yield runner


def load_surfaces(
    sources: Sequence[str], options: dict[str, Any], oldest: int = 9999
) -> list[Surface]:
    """Every country and sex asked for. Without --ages, ages above `oldest` are left out."""
    from harness.data.load import load
    from harness.data.readers.files import countries_in

    names = ("sheet", "columns", "where", "quantity", "per", "exposures", "population", "decimal")
    reading = {name: options[name] for name in names}
    surfaces = []
    for source in sources:
        in_folder: list[Any] = list(countries_in(Path(source))) if Path(source).exists() else []
        for country in options["country"] or in_folder or [None]:
            for sex in options["sex"] or [None]:
                surface = _window(load(source, sex, country=country, **reading), options, oldest)
                held = surface.notes or (surface.source,)
                say(
                    f"{surface}: {'; '.join(held)}; {surface.unusable_cells} zero or missing "
                    "cells to repair"
                )
                surfaces.append(surface)
    return surfaces


def _window(surface: Surface, options: dict[str, Any], oldest: int) -> Surface:
    youngest, last, pooled = options["ages"] or (0, max(oldest, surface.ages[0]), False)
    if pooled:
        surface = surface.pool(last)
    return surface.select(options["years"] and options["years"][:2], (youngest, last))


def require_live_r() -> None:
    from rbridge import installation

    if problem := installation.problem():
        raise InputError(f"this needs live R, but {problem}")

"""`reproduce`: the papers' tables and figures, recomputed."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from harness import inputs
from harness.api.common import RSource, require_live_r, run_settings
from harness.api.contents import Outlined
from harness.api.public import RUNNING, public, running_of
from harness.api.result import Result
from harness.data.journal import Journal
from harness.execution.running import RunOptions
from harness.report.folder import report_folder
from harness.studies.reproduce import reproduce as run_studies

if TYPE_CHECKING:
    from typing_extensions import Unpack


@public(RUNNING)
def reproduce(
    journal: Journal,
    studies: str | Iterable[str] | None = None,
    *,
    data: str | os.PathLike[str] | None = None,
    full: bool = False,
    r: RSource = "auto",
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Recompute the papers' tables and figures, beside the published ones.

    >>> results = harness.reproduce("mtv-japan").tables["results"]
    >>> beside = results.dropna(subset="published")[["model", "horizon", "value", "published"]]

    Args:
        studies: One or several; by default all. Naming an unknown one lists them.
        data: A folder of HMD countries, or the bulk zip. By default the downloads are used, and
            then the bundled data.
        full: Adds the slow rows, such as a paper's 1,000 replications.
        r, seed: As in `project`.
        out: A folder for the report.

    Returns:
        A `Result`, whose table `results` has our `value` beside each `published` one.
    """
    names, settings = inputs.names("studies", studies), run_settings(r, seed)
    countries = None if data is None else inputs.path("--data", data)
    running, folder = running_of(options), report_folder("--out", out)
    if r == "live":
        require_live_r()
    with journal.progress() as progress, running.runner(progress) as runner:
        is_full = inputs.switch("--full", full)
        outline = run_studies(names, runner, countries, r, is_full, settings["seed"])
    assert outline.overview
    headline = outline.overview.exhibits[0]
    return Result(journal, Outlined(outline, journal, folder, headline=headline))

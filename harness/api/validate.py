"""`validate`: holding our models to R's."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from harness import inputs
from harness.api.common import OLDEST_COMPARED, Data, Options, require_live_r
from harness.api.contents import Outlined
from harness.api.public import DATA, RUNNING, extract_of, public, running_of
from harness.api.result import Result
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.data.surface import Surface
from harness.errors import InputError
from harness.evaluation.backtest import with_distinct_names
from harness.report.folder import report_folder
from harness.results.table import FAILED
from harness.validation import validate as parity

if TYPE_CHECKING:
    from typing_extensions import Unpack

_VALIDATED_YEARS = 110


@public(DATA, RUNNING)
def validate(
    journal: Journal,
    data: Data = "france",
    *,
    models: str | Iterable[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Compare our models with live R, quantity by quantity.

    Unless `ages` and `years` say otherwise, it uses ages up to 100 and the last 110 years.

    Args:
        data: Anything that `load` reads, a `Surface`, `Populations`, or a list of those.
        models: The families to compare, such as "lc,hu"; by default all.
        out: A folder for the report.

    Returns:
        A `Result`, which is not `ok` if any difference is beyond its tolerance.
    """
    families = list(dict.fromkeys(inputs.names("--models", models) or parity.ALL_FAMILIES))
    running, extract = running_of(options), extract_of(options)
    loading = Loading(data, extract, journal, oldest=OLDEST_COMPARED).announced()
    folder = report_folder("--out", out, loading.files())
    surfaces = with_distinct_names(loading.surfaces())
    groups = _groups(loading, surfaces) if parity.JOINT_FAMILIES.keys() & families else []
    if not extract.years:
        surfaces = [each.select((each.years[-1] - _VALIDATED_YEARS + 1, None)) for each in surfaces]
    require_live_r()
    with journal.progress() as progress, running.runner(progress) as runner:
        outline = parity.validate(runner, surfaces, groups, families)
    passed = not any(row.status is FAILED for row in outline.rows)
    return Result(journal, Outlined(outline, journal, folder, loading.files()), passed)


def _groups(loading: Loading, surfaces: list[Surface]) -> list[list[Surface]]:
    """For joint models: each population's sexes if the data have them, and else all as one."""
    sexes, extract = surfaces, loading.extract
    if not extract.sexes and not extract.by:
        with contextlib.suppress(InputError):
            sexes = loading.again(replace(extract, sexes=("female", "male")), check=False).hold()
    groups: dict[str, dict[str, Surface]] = {}
    for each in sexes:
        groups.setdefault(each.name, {})[each.sex] = each
    return [list(group.values()) for group in groups.values() if len(group) > 1] or [surfaces]

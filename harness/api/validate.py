"""`validate`: holding our models to R's, or any model to any other."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from harness import inputs
from harness.api.common import (
    OLDEST_COMPARED,
    Data,
    Named,
    Options,
    RSource,
    require_live_r,
    run_settings,
)
from harness.api.contents import Outlined
from harness.api.public import DATA, RUNNING, extract_of, public, running_of
from harness.api.result import Result
from harness.data.extract import Extract
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.data.surface import Surface
from harness.errors import InputError
from harness.evaluation.backtest import with_distinct_names
from harness.execution.running import Running
from harness.report.folder import report_folder
from harness.report.junit import Case, junit_file, write_junit
from harness.report.outline import Outline
from harness.results.table import FAILED
from harness.validation import validate as parity
from harness.validation.against import Against
from harness.validation.against_outline import against_outline

if TYPE_CHECKING:
    from typing_extensions import Unpack

_VALIDATED_YEARS = 110
_HORIZON, _TOLERANCE = 10, 1e-4
# Rows that go with a check, and are none themselves.
_LIMITS, _DETAILS = ("tolerance", "ceiling"), ("diagnosis", "differences")


@public(DATA, RUNNING)
def validate(
    journal: Journal,
    data: Data = "france",
    *,
    models: Named | Iterable[Named] | None = None,
    against: Named | None = None,
    tolerance: float = _TOLERANCE,
    horizon: int = _HORIZON,
    r: RSource = "auto",
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    junit: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Compare our models with live R, quantity by quantity; or any models with any other.

    Unless `ages` and `years` say otherwise, it uses ages up to 100 and the last 110 years.

    >>> harness.validate("sweden", models="lc:jump_off=observed", against="lc").ok
    False

    Args:
        data: Anything that `load` reads, a `Surface`, `Populations`, or a list of those.
        models: The families to compare with R, such as "lc,hu"; by default all. With `against`
            they are any models: objects, text forms of `harness.model`, or paths of .R files.
        against: The model whose forecasts theirs are held to. R is then needed only if a model
            needs it. The next four are for this use alone.
        tolerance: The largest difference in any log rate that passes.
        horizon: How many years ahead.
        r, seed: As in `project`.
        out: A folder for the report.
        junit: A file for the checks, as JUnit XML.

    Returns:
        A `Result`, which is not `ok` if any difference is beyond its tolerance.
    """
    running, settings, request = running_of(options), run_settings(r, seed), None
    if against is not None:
        request = Against.of(models, against, horizon, tolerance, settings)
    else:
        _refuse_without_against(tolerance, horizon, r, seed)
    loading = Loading(data, extract_of(options), journal, oldest=OLDEST_COMPARED).announced()
    read = [*loading.files(), *(request.files() if request else ())]
    folder, xml = report_folder("--out", out, read), junit_file(junit, read)
    if request is None:
        outline = _parity(inputs.names("--models", models), loading, running)
    else:
        surfaces = request.comparable(validated_surfaces(loading), journal)
        with journal.progress() as progress, running.runner(progress) as runner:
            comparisons = request.compared(runner, surfaces)
        outline = against_outline(request, comparisons)
    if xml:
        write_junit(xml, "harness validate", _cases(outline, journal))
    passed = not any(row.status is FAILED for row in outline.rows)
    return Result(journal, Outlined(outline, journal, folder, read), passed)


def _refuse_without_against(tolerance: float, horizon: int, r: RSource, seed: int) -> None:
    changed = {
        "--tolerance": inputs.shown(tolerance) != inputs.shown(_TOLERANCE),
        "--horizon": inputs.shown(horizon) != inputs.shown(_HORIZON),
        "--r recorded": r == "recorded",
        "--seed": seed != 0,
    }
    for option in filter(changed.get, changed):
        raise InputError(f"{option} is for holding one model to another; add --against MODEL")


def validated_surfaces(loading: Loading) -> list[Surface]:
    return _recent(with_distinct_names(loading.surfaces()), loading.extract)


def _recent(surfaces: list[Surface], extract: Extract) -> list[Surface]:
    if extract.years:
        return surfaces
    return [each.select((each.years[-1] - _VALIDATED_YEARS + 1, None)) for each in surfaces]


def _parity(named: Iterable[str], loading: Loading, running: Running) -> Outline:
    families = list(dict.fromkeys(named or parity.ALL_FAMILIES))
    surfaces = with_distinct_names(loading.surfaces())
    groups = _groups(loading, surfaces) if parity.JOINT_FAMILIES.keys() & families else []
    require_live_r()
    with loading.journal.progress() as progress, running.runner(progress) as runner:
        return parity.validate(runner, _recent(surfaces, loading.extract), groups, families)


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


def _cases(outline: Outline, journal: Journal) -> list[Case]:
    checks = (
        row for row in outline.rows if row.metric not in _LIMITS and row.table not in _DETAILS
    )
    unread = journal.failures.items()
    return [
        *map(Case.of, checks),
        *(Case(" ".join(name), "reading", FAILED, str(error)) for name, error in unread),
    ]

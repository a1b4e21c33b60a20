"""`forecast --report`."""

import shlex
import sys
from collections.abc import Sequence
from typing import Any

from harness import inputs
from harness.cli import console, many, options
from harness.cli.loading import Loading
from harness.data.many import Failure
from harness.data.surface import Surface
from harness.errors import InputError, OutOfReach
from harness.life.lifetable import covers_old_age
from harness.models.base import Model, label
from harness.models.relative.model import Relative
from harness.notes import Doubt
from harness.projection import batch
from harness.projection.batch import Request, Tables
from harness.projection.report import evidence
from harness.projection.report.measures import intervals_said
from harness.projection.report.outline import dossier
from harness.projection.tables import Projection
from harness.projection.wanted import PENSION_AGE, Wanted
from harness.report import export
from harness.report.plots import fan_chart

_MOST_POPULATIONS = 12


def write(loading: Loading, request: Request, given: dict[str, Any]) -> None:
    if loading.count > _MOST_POPULATIONS:
        raise InputError(
            f"a report shows {_MOST_POPULATIONS} populations at most, and these are "
            f"{loading.count:,}; choose some with --where, or use `compare` for a report on all"
        )
    request = request._replace(wanted=_in_full(request, loading.surfaces(), given))
    request, projections = _within_reach(request, loading, given)
    made = list(loading.succeeding(projections))
    tables = [Tables.of(each) for each in made]
    for name, _, notes in tables:
        loading.note(name, notes)
    with options.open_runner(given) as runner:
        gathered = evidence.gather(runner, request, made)
    command = shlex.join(["harness", *sys.argv[1:]])
    # The skipped years are read only now, when every fit has been made.
    outline = dossier(request, made, gathered, loading.unskipped(), command, loading.failed)
    about = {"model": str(label(request.model)), "command": command}
    about["intervals"] = f"The level is {request.level:g}%. {intervals_said(made[0])}"
    if loading.is_many:
        workbook = many.workbook(loading, tables, about)
    else:
        [(_, sheets, notes)], surface = tables, made[0].surface
        said = export.about({"data": str(surface), **about}, [*surface.notes, *notes], sheets)
        workbook = export.workbook(sheets, said)
    attached = {options.WORKBOOK: workbook}
    if plot := given["plot"]:
        chart = fan_chart([each.forecast for each in made], None)
        attached[str(plot.absolute())] = export.chart(chart, plot)
    console.save_report(outline, given["report"], attached)
    for position in range(len(outline.sections)):
        console.print_findings(outline, position)


def _within_reach(
    request: Request, loading: Loading, given: dict[str, Any]
) -> tuple[Request, list[Projection | Failure]]:
    """A model that cannot follow a cohort still gets a report, unless that was asked for."""
    made = list(batch.projections(request, loading))
    errors = [each.error for each in made if isinstance(each, Failure)]
    too_far = next((error for error in errors if isinstance(error, OutOfReach)), None)
    if too_far is None or given["annuity"] or given["cohort"]:
        return request, made
    periods = request.wanted._replace(
        expectancies=request.wanted.expectancies[:1],
        cohort_table=False,
        generational=False,
        pricing=None,
    )
    request = request._replace(wanted=periods)
    made = list(batch.projections(request, loading))
    for each in made:
        if isinstance(each, Projection):
            each.notes.append(Doubt(f"there are no cohorts or annuities, since {too_far}"))
    return request, made


def _in_full(request: Request, surfaces: Sequence[Surface], given: dict[str, Any]) -> Wanted:
    """Every table, at the pension age by default; or, without old ages, only what was asked for."""
    wanted = request.wanted
    if not all(_has_old_ages(each, request.model) for each in surfaces):
        return wanted._replace(pricing=wanted.pricing if given["annuity"] else None)
    ages = surfaces[0].ages
    usual = int(ages[min((ages < PENSION_AGE).sum(), ages.size - 1)])
    return wanted._replace(
        ages=wanted.ages or (usual,),
        life_table=True,
        expectancies=("period", "cohort"),
        cohort_table=True,
        generational=True,
    )


def _has_old_ages(surface: Surface, model: Model) -> bool:
    """Its own, or those of its reference."""
    sources = [surface]
    if isinstance(model, Relative):
        sources += inputs.several(model.reference)
    return any(covers_old_age(each.ages, each.open_ended) for each in sources)

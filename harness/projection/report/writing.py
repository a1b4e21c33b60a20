"""Making the projection report and its workbook, with every table that the data allow."""

from pathlib import Path

from harness.data.loading import Loading
from harness.data.many import Failure
from harness.data.surface import Surface, require_kind
from harness.errors import InputError, OutOfReach
from harness.execution.running import Running
from harness.life.lifetable import covers_old_age
from harness.models.base import BuiltinModel, label, references_of
from harness.notes import Doubt
from harness.projection import batch, output
from harness.projection.batch import Tables
from harness.projection.pricing import Pricing
from harness.projection.report import evidence
from harness.projection.report.measures import intervals_said
from harness.projection.report.outline import projection_outline
from harness.projection.request import PENSION_AGE, Request
from harness.projection.tables import Projection
from harness.report import export
from harness.report.folder import WORKBOOK, save_report
from harness.report.outline import Outline
from harness.report.plots import fan_chart

_MOST_POPULATIONS = 12


def write_report(
    asked: Request,
    pricing: Pricing,
    loading: Loading,
    running: Running,
    folder: Path,
    plot: Path | None,
) -> Outline:
    """It has the annuity of `pricing`, whether or not that was `asked` for."""
    journal = loading.journal
    if journal.count > _MOST_POPULATIONS:
        raise InputError(
            f"a report shows {_MOST_POPULATIONS} populations at most, and these are "
            f"{journal.count:,}; choose some with --where, or use `compare` for a report on all"
        )
    if asked.outputs.ages[1:]:
        raise InputError("--report shows one age; give one --at")
    request, projections = _within_reach(asked, _in_full(asked, pricing, loading), loading)
    made = list(journal.succeeding(projections))
    tables = list(batch.noted(map(Tables.of, made), journal))
    with journal.progress() as progress, running.runner(progress) as runner:
        gathered = evidence.gather(runner, request, made)
    # The skipped years are read only now, when every fit has been made.
    outline = projection_outline(request, made, gathered, loading.unskipped(), journal)
    about = {} if journal.is_many else {"data": str(made[0].surface)}
    about |= {"model": str(label(request.model)), "command": journal.request}
    about["intervals"] = f"The level is {request.level:g}%. {intervals_said(made[0])}"
    attached = {WORKBOOK: output.workbook(tables, about, journal)}
    if plot:
        chart = fan_chart([each.forecast for each in made], None)
        attached[str(plot.absolute())] = export.chart(chart, plot)
    save_report(outline, folder, journal, attached)
    return outline


def _within_reach(
    asked: Request, request: Request, loading: Loading
) -> tuple[Request, list[Projection | Failure]]:
    """A model that cannot follow a cohort still gets a report, unless that was `asked` for."""
    made = list(batch.projections(request, loading))
    errors = [each.error for each in made if isinstance(each, Failure)]
    too_far = next((error for error in errors if isinstance(error, OutOfReach)), None)
    wanted = asked.outputs
    if not too_far or wanted.pricing or wanted.cohort_table or "cohort" in wanted.expectancies:
        return request, made
    periods = request.outputs.expectancies[:1]
    request = request.asking(
        expectancies=periods, cohort_table=False, generational=False, pricing=None
    )
    made = list(batch.projections(request, loading))
    for each in made:
        if isinstance(each, Projection):
            each.notes.append(Doubt(f"there are no cohorts or annuities, since {too_far}"))
    return request, made


def _in_full(asked: Request, pricing: Pricing, loading: Loading) -> Request:
    """Every table, at the pension age by default; or, without old ages, only what was asked for."""
    surfaces = loading.surfaces()
    require_kind(
        surfaces[0], "mortality", "--report", "`compare` reports on them, and --plot draws"
    )
    if not all(_has_old_ages(each, asked.model) for each in surfaces):
        return asked
    ages = surfaces[0].ages
    usual = int(ages[min((ages < PENSION_AGE).sum(), ages.size - 1)])
    return asked.asking(
        ages=asked.outputs.ages or (usual,),
        life_table=True,
        expectancies=("period", "cohort"),
        cohort_table=True,
        generational=True,
        pricing=pricing,
    )


def _has_old_ages(surface: Surface, model: BuiltinModel) -> bool:
    """Its own, or those of its reference."""
    sources = [surface, *references_of(model)]
    return any(covers_old_age(each.ages, each.open_ended) for each in sources)

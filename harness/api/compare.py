"""`compare`: choosing a model for a user's own data."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness import inputs
from harness.api.common import (
    OLDEST_COMPARED,
    Data,
    Named,
    Options,
    RSource,
    loading_of,
    on_reference,
    run_settings,
)
from harness.api.contents import Outlined
from harness.api.public import DATA, RUNNING, extract_of, public, running_of
from harness.api.result import Result
from harness.data.journal import Journal
from harness.data.populations import label_of
from harness.data.readers.official import read_official
from harness.data.year_weights import Weights, described, together
from harness.errors import InputError
from harness.evaluation import USUAL_MODELS, backtest
from harness.evaluation.backtest import Schedule
from harness.evaluation.comparison import Scoring
from harness.evaluation.official import Contest, contests, official_rows
from harness.inputs import SpanLike
from harness.life.closure import Closure
from harness.models import registry
from harness.models.base import BuiltinModel, label
from harness.models.forecast import check_request
from harness.models.running import as_model
from harness.notes import listed
from harness.report.comparison import comparison_outline
from harness.report.folder import report_folder
from harness.results.manifest import Manifest

if TYPE_CHECKING:
    from typing_extensions import Unpack


@public(DATA, RUNNING)
def compare(
    journal: Journal,
    data: Data,
    *,
    models: Named | Iterable[Named] | None = None,
    horizon: int = 10,
    origins: SpanLike = None,
    level: float = 95,
    at: int | None = None,
    baseline: Named | None = None,
    official: str | os.PathLike[str] | None = None,
    reference: Data | None = None,
    reference_years: SpanLike = None,
    skip_years: SpanLike = None,
    year_weights: Weights | None = None,
    dispersion: float | None = None,
    r: RSource = "auto",
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find which model to trust, by forecasting from past years and scoring against what followed.

    Ages above 100 are left out unless `ages` includes them. For ages and years, a tuple such as
    `(1980, 1996)` is a span, a list or a `range` is its members, and text is as in a command.

    >>> result = harness.compare("japan", models=["lc", "drift"], origins=(2000, 2004), horizon=5)
    >>> ranking = result.tables["results"].query("table == 'ranking'")

    Args:
        data: Anything that `load` reads, a `Surface`, `Populations`, or a list of those.
        models: Objects, or the text forms of `harness.model`; "all" is every native one. The usual
            seven, which are the default, are fitted from 1950 unless `years` says otherwise.
        horizon: How many years ahead, at most.
        origins: The last training years; by default the latest ten.
        level: Of the intervals that are scored, in percent.
        at: The age of the life expectancy that is scored; by default the youngest.
        baseline: The one of `models` that error ratios refer to; by default the best.
        official: A file of past projections of life expectancy, to score beside the models. Its
            columns are `revision` or `last_year`, `year` or `period`, and such as `e0` and `e65`,
            with `population` and `sex` if there are several.
        reference: A large population. Each model is then run alone, and borrowing strength from it.
        reference_years, skip_years, year_weights, dispersion, r, seed: As in `project`.
        out: A folder for the report.

    Returns:
        A `Result`, whose table `results` has the summary in the rows with `table == "ranking"`.
    """
    specs = inputs.comma_list(models)
    chosen = _models(specs or USUAL_MODELS, run_settings(r, seed))
    check_request(horizon, inputs.positive("level", level))
    running, extract = running_of(options), extract_of(options)
    span = None if origins is None else inputs.span_or_members("--origins", origins)
    weights = together(skip_years, year_weights)
    loading = loading_of(data, extract, journal, reference, dispersion, OLDEST_COMPARED).announced()
    projections = None if official is None else inputs.path("--official", official)
    files = [*loading.files(), projections]
    folder = report_folder("--out", out, files)
    chosen += on_reference([each for each in chosen if not each.joint], loading, reference_years)

    surfaces = loading.surfaces()
    given = span and backtest.origins_in(span, surfaces)
    schedules, failures = backtest.schedule(surfaces, given, int(horizon), chosen, weights)
    for failure in failures:
        journal.fail(failure)
    if not specs and not extract.years:
        schedules = [_with_fair_start(each, journal) for each in schedules]
    chosen = _suitable(chosen, schedules, journal, were_named=bool(specs) and "all" not in specs)

    beside = _contests(projections, schedules, journal) if projections else []

    close = extract.reading.close
    settings: dict[str, Any] = {"models": list(map(label, chosen)), "horizon": horizon}
    settings |= {"level": level, "r": r, "close": close}
    if at is not None:
        settings["at"] = at = inputs.whole("--at", at)
    if weights:
        settings["in training"] = described(weights)
    if surfaces[0].kind == "fertility":
        settings["kind"] = "fertility"
    if projections:
        settings["official"] = projections.name
    manifest = Manifest("compare", {**settings, "origins": given or "latest"}, seed)
    for each in schedules:
        doubts = backtest.comparison_doubts(chosen, each)
        journal.note(label_of(each.surface), doubts)
        manifest.add(each.surface, doubts)

    with journal.progress() as progress, running.runner(progress) as runner:
        scoring = Scoring(level, Closure(close), at)
        rows = backtest.compare(runner, schedules, chosen, scoring, baseline)
        if beside:
            scored = official_rows(runner, beside, chosen, scoring.closure, weights)
            rows.extend(row.but(study="compare") for row in scored)
    outline = comparison_outline(rows, manifest.to_dict(rows))
    ranking = outline.sections[0].exhibits[0]
    contents = Outlined(outline, journal, folder, files, ranking)
    for failure in backtest.unscored(rows) if journal.is_many else ():
        journal.fail(failure)
    return Result(journal, contents)


def _models(specs: Iterable[Any], settings: dict[str, Any]) -> list[BuiltinModel]:
    every = (name for spec in specs for name in (registry.NATIVE if spec == "all" else [spec]))
    return [as_model(each, **settings) for each in every]


def _contests(path: Path, schedules: list[Schedule], journal: Journal) -> list[Contest]:
    projections, notes = read_official(path)
    found = contests(projections, [each.surface for each in schedules])
    unscored = [str(label_of(each.surface)) for each in found if not each.cases]
    if len(unscored) == len(found):
        raise InputError(
            f"{path}: none of its projections can be scored on {listed(unscored, 3)}; they need "
            "the same population and sex, the age in a whole life table, and data by single "
            "years from before the projection to the end of its period"
        )
    if unscored:
        notes.append(f"{path.name} has no projection that can be scored on {listed(unscored, 3)}")
    for note in notes:
        journal.remark(note)
    return found


def _with_fair_start(whole: Schedule, journal: Journal) -> Schedule:
    cut = backtest.from_fair_start(whole)
    if (first := cut.surface.years[0]) > whole.surface.years[0]:
        remedy = f"--years {whole.surface.years[0]}- uses every year"
        journal.note(label_of(cut.surface), [f"the models are fitted from {first}; {remedy}"])
    return cut


def _suitable(
    models: list[BuiltinModel], schedules: list[Schedule], journal: Journal, were_named: bool
) -> list[BuiltinModel]:
    """One that suits none of the data is an error if it was named, and is otherwise left out."""
    kept = []
    for model in models:
        if (refusal := backtest.refusal(model, schedules)) is None:
            kept.append(model)
        elif were_named:
            raise refusal
        else:
            journal.remark(f"left out: {refusal}")
    return kept

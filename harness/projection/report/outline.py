"""What the projection report says."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from harness.data.journal import Journal
from harness.data.labelled import Label
from harness.data.populations import label_of
from harness.data.surface import Surface, weights_said
from harness.inspection import exhibits
from harness.models.base import doubts, inner_model, label
from harness.notes import Borrowed, Caution, cautions, listed
from harness.projection.report import charts
from harness.projection.report.backtest_section import backtest_section
from harness.projection.report.evidence import Evidence, Fitted
from harness.projection.report.forecast_section import forecast_section
from harness.projection.report.measures import intervals_said, measures_of
from harness.projection.report.naming import add_populations, population_name
from harness.projection.report.past import Past
from harness.projection.report.rivals_section import rivals_section
from harness.projection.request import Request
from harness.projection.tables import Projection
from harness.report.outline import Finding, Outline, Section, counted, facts_table, model_title
from harness.results.manifest import Manifest
from harness.results.table import Row


def projection_outline(
    request: Request,
    made: Sequence[Projection],
    evidence: Evidence,
    unskipped: Mapping[Label, Surface],
    journal: Journal,
) -> Outline:
    """`unskipped` has the data with their skipped years, which are only drawn."""
    model, command = str(label(request.model)), journal.request
    rows = [row for each in made for row in _rows(model, each)]
    lead = [*_what_this_is(request, made, rows), *_choices(request, made)]
    if failed := journal.failures:
        lead.append(f"These could not be forecast, and are left out: {listed(failed)}.")
    pasts = [Past(each.surface, unskipped.get(label_of(each.surface))) for each in made]
    sections = [
        forecast_section(request, made, pasts),
        add_populations(Section("data", "What was read and assumed"), made, [*map(_data, made)]),
        _fit_section(model, made, evidence),
        backtest_section(request, made[0], evidence),
        rivals_section(request, made, evidence),
        Section("again", "To make this again", command=command),
    ]
    for rival, answers in evidence.others.items():
        rows += [row for each in answers.values() for row in _rows(rival, each)]
    rows += evidence.backtest.rows
    names = "; ".join(map(population_name, made))
    title = f"Mortality projection: {names if len(made) <= 2 else counted(len(made), 'population')}"
    return Outline(title, lead, sections, rows, _manifest(request, made, command).to_dict(rows))


def _manifest(request: Request, made: Sequence[Projection], command: str) -> Manifest:
    model = str(label(request.model))
    settings = {"model": model, "horizon": request.horizon, "level": request.level}
    manifest = Manifest("forecast", {**settings, "command line": command}, request.seed)
    for each in made:
        manifest.add(each.surface, each.notes)
    for spouse in request.spouses_of(each.surface for each in made):
        manifest.add(spouse, doubts(request.model, spouse))
    return manifest


def _rows(model: str, made: Projection) -> Iterator[Row]:
    origin, provenance = int(made.surface.years[-1]), made.forecast.provenance
    template = Row("forecast", "", made.surface.name, made.surface.sex, model, origin=origin)
    template = template.but(provenance=provenance, note=made.forecast.assumption)
    last = made.forecast.years.size
    for age, rate in zip(made.forecast.ages.tolist(), made.forecast.rates[:, -1].tolist()):
        yield template.but(table="rates", horizon=last, age=age, metric="rate", value=rate)
    for name, _, table in measures_of(made).values():
        own = template.but(table=name.replace(" ", "-"), age=int(table["age"].iloc[0]))
        for metric in table.columns[2:]:
            for step, value in enumerate(table[metric].tolist(), 1):
                if not math.isnan(value):
                    yield own.but(horizon=step, metric=metric, value=value)


def _what_this_is(request: Request, made: Sequence[Projection], rows: Sequence[Row]) -> list[str]:
    first = made[0]
    model, years = request.model, first.forecast.years
    inner = inner_model(model)
    span = exhibits.years_spanned(years, first.surface)
    what = f"This is a forecast of {span} by the {model_title(rows, label(inner))} model"
    if references := dict.fromkeys(filter(None, (_facts(each).get("Reference") for each in made))):
        what += f", borrowing strength from the reference population {' or '.join(references)}"
    what += ". The workbook forecast.xlsx, beside this page, has every rate and table."
    if first.forecast.sd is None:
        return [what, intervals_said(first)]
    intervals = (
        f"Figures in brackets are {request.level:g}% intervals. {intervals_said(first)} None "
        "allows for the model being the wrong one."
    )
    return [what, intervals]


def _choices(request: Request, made: Sequence[Projection]) -> list[str]:
    """What was chosen, and not found in the data."""
    outputs, rebasing, first, said = request.outputs, request.assumptions.rebasing, made[0], []
    if weights := weights_said(first.surface):
        said.append(f"Years: {weights}.")
    if assumption := first.forecast.assumption:
        table = f" That table is {rebasing.name}." if rebasing else ""
        said.append(f"Basis: {assumption}.{table}")
    if pricing := outputs.pricing:
        ages = outputs.annuity_ages(first.surface)
        spouse_ages = (pricing.spouse_ages or ages) if outputs.has_spouses else None
        terms = f"Annuity: {pricing.annuity.notes(ages, spouse_ages)[0]}."
        if spouses := request.spouses_of(each.surface for each in made):
            borrowed = any(isinstance(note, Borrowed) for each in spouses for note in each.notes)
            source = "the reference" if borrowed else listed(spouses, 2)
            terms += f" The spouse's rates are forecast from {source}."
        said.append(terms)
    return said


def _facts(made: Projection) -> dict[str, str]:
    return dict(made.fit.summary().facts())


def _data(made: Projection) -> tuple[list[Finding], list[Any]]:
    surface, findings = made.surface, []
    if experience := _facts(made).get("Experience"):
        findings.append(Finding("finding", "Experience:", f"{experience}."))
    shown: list[Any] = [exhibits.understood(surface, exhibits.life_expectancies(surface))]
    notes = filter(None, [*cautions(surface.notes), *made.notes, made.forecast.note])
    if kinds := {note: "Warning" if isinstance(note, Caution) else "Note" for note in notes}:
        shown.append(facts_table("assumed", "What was assumed.", zip(kinds.values(), kinds)))
    return findings, [*shown, exhibits.rates_map(surface)]


def _fit_section(model: str, made: Sequence[Projection], evidence: Evidence) -> Section:
    section = Section("fit", "The fit and its residuals")
    if not evidence.fitted[0].in_sample:
        section.source = (
            "This model has no fitted rates, so each year's forecast from the year before stands "
            "in for them."
        )
    if made[0].surface.exposures is not None:
        section.method = ["Chance alone keeps about 95% of deviance residuals between -2 and 2."]
    parts = [_fit(model, each, fitted) for each, fitted in zip(made, evidence.fitted)]
    return add_populations(section, made, parts)


def _fit(model: str, made: Projection, fitted: Fitted) -> tuple[list[Finding], list[Any]]:
    shown: list[Any] = [facts_table("summary", "The fit.", _facts(made).items())]
    if np.isfinite(fitted.log_rates + fitted.surface.observed_log_rates).any():
        shown += [charts.fit_curves(fitted, model), charts.residual_map(fitted)]
    return [], shown

"""What the projection report says."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from harness.data.labelled import Label
from harness.data.populations import label_of
from harness.data.surface import weights_said
from harness.evaluation import exhibits
from harness.evaluation.batch import Request
from harness.evaluation.dossier import charts
from harness.evaluation.dossier.charts import MEASURES
from harness.evaluation.dossier.evidence import Evidence
from harness.evaluation.projection import Projection
from harness.models.base import BuiltinFit, label
from harness.notes import Caution, cautions, listed
from harness.report.comparison import ranking_table
from harness.report.outline import (
    Finding,
    Outline,
    Section,
    Table,
    TableRow,
    counted,
    facts_table,
    model_title,
)
from harness.results.manifest import Manifest
from harness.results.table import OK, Results, Row, number

_MOST_YEARS_LISTED = 10
_UNSHOWN = ("mae", "interval_score", "crps")
_FORMS = {"life_expectancy": ".2f", "annuity": ".3f"}
_INTERVALS = (
    "Intervals for rates and life expectancy are for what will be observed, chance included. Those "
    "for the annuity are for the risk alone. None allows for the model being the wrong one."
)
_BACKTEST = (
    "Each model was fitted to the years up to an origin, and scored on the years after it at ages "
    "up to 100. ISE is the squared error of log rates summed over ages. Lower is better, except "
    "for coverage, which should be near its level. A backtest of ten years says little of fifty."
)


def dossier(
    request: Request,
    made: Sequence[Projection],
    evidence: Evidence,
    command: str,
    failed: Sequence[Label],
) -> Outline:
    model, first = str(label(request.model)), made[0]
    rows = [row for each in made for row in _rows(model, each)]
    title = model_title(rows) if rows else model
    settings = {"model": model, "horizon": request.horizon, "level": request.level}
    manifest = Manifest("forecast", {**settings, "command line": command}, request.wanted.seed)
    for each in made:
        manifest.add(each.surface, each.notes)
    sections = [
        _forecast(request, made),
        _data(made),
        _fit(model, made, evidence),
        _backtest(model, request, evidence),
        _others(model, made, evidence),
        Section("again", "To make this again", command=command),
    ]
    for rival, answers in evidence.others.items():
        rows += [row for each in answers.values() for row in _rows(rival, each)]
    rows += evidence.backtest
    names = "; ".join(_name(each) for each in made)
    subject = names if len(made) <= 2 else counted(len(made), "population")
    years = first.forecast.years
    lead = [
        f"A forecast of {years[0]}-{years[-1]} by the {title} model, with {request.level:g}% "
        "intervals. The workbook forecast.xlsx, beside this page, has every rate and table."
    ]
    chosen = [weights_said(first.surface), first.forecast.assumption]
    if pricing := request.wanted.pricing:
        ages = request.wanted.annuity_ages(first.surface)
        spouse_ages = (pricing.spouse_ages or ages) if request.wanted.has_spouses else None
        chosen.append(pricing.annuity.notes(ages, spouse_ages)[0])
    if any(chosen):
        lead.append(f"Chosen, and not found in the data: {'; '.join(filter(None, chosen))}.")
    if failed:
        lead.append(f"These could not be forecast, and are left out: {listed(failed)}.")
    return Outline(f"Mortality projection: {subject}", lead, sections, rows, manifest.to_dict(rows))


def _name(made: Projection) -> str:
    return f"{made.surface.name}, {made.surface.sex}"


def _own(shown: Sequence[Any], place: int, made: Sequence[Projection]) -> list[Any]:
    """One population's exhibits, named for it if there are several."""
    if len(made) == 1:
        return list(shown)
    name = _name(made[place])
    return [
        each._replace(name=f"{each.name}-{place + 1}", caption=f"{name}. {each.caption}")
        for each in shown
    ]


def _measures(made: Projection) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for name, (column, _, _) in MEASURES.items():
        if name in made.tables:
            yield name, column, made.tables[name]


def _rows(model: str, made: Projection) -> Iterator[Row]:
    origin, provenance = int(made.surface.years[-1]), made.forecast.provenance
    template = Row("forecast", "", made.surface.name, made.surface.sex, model, origin=origin)
    template = template.but(provenance=provenance, note=made.forecast.assumption)
    last = made.forecast.years.size
    for age, rate in zip(made.forecast.ages.tolist(), made.forecast.rates[:, -1].tolist()):
        yield template.but(table="rates", horizon=last, age=age, metric="rate", value=rate)
    for name, _, table in _measures(made):
        own = template.but(table=name.replace(" ", "-"), age=int(table["age"].iloc[0]))
        for metric in table.columns[2:]:
            for step, value in enumerate(table[metric].tolist(), 1):
                if not math.isnan(value):
                    yield own.but(horizon=step, metric=metric, value=value)


def _with_limits(row: Any, column: str) -> str:
    value, lower, upper = (number(row[each], _FORMS[column]) for each in (column, "lower", "upper"))
    return value if math.isnan(row["lower"]) else f"{value} ({lower} to {upper})"


def _forecast(request: Request, made: Sequence[Projection]) -> Section:
    model, section = str(label(request.model)), Section(
        "forecast", "The forecast", method=[_INTERVALS]
    )
    for place, each in enumerate(made):
        who = f"{_name(each)}. " * (len(made) > 1)
        for name, column, table in _measures(each):
            ends = (table.iloc[row] for row in sorted({0, len(table) - 1}))
            said = "; ".join(f"{_with_limits(row, column)} in {row['year']:.0f}" for row in ends)
            section.findings.append(
                Finding("finding", f"{who}{charts.title(name, table)}:", f"{said}.")
            )
        shown: list[Any] = [charts.fans(each, model)]
        if any(_measures(each)):
            shown += [charts.lifetimes(each, model, _observed(request, each)), _by_year(each)]
        section.exhibits += _own(shown, place, made)
    return section


def _observed(request: Request, made: Projection) -> pd.DataFrame | None:
    if (table := made.tables.get("period life expectancy")) is None:
        return None
    surface, wanted = made.surface, request.wanted
    past = surface.life_expectancy(table["age"].iloc[0], wanted.infant, close=wanted.closure.rule)
    return past[~np.isnan(surface.rates).all(axis=0)]


def _by_year(made: Projection) -> Table:
    years = made.forecast.years
    places = np.unique(np.linspace(0, years.size - 1, _MOST_YEARS_LISTED).round().astype(int))
    header, columns = ["Year"], [[str(year) for year in years[places]]]
    for name, column, table in _measures(made):
        header.append(charts.title(name, table))
        columns.append([_with_limits(table.iloc[place], column) for place in places])
        for quantile in table.columns[5:]:
            header.append(f"Its {quantile.partition('_')[2]}% quantile")
            columns.append(
                [number(value, _FORMS[column]) for value in table[quantile].iloc[places]]
            )
    rows = [TableRow(list(cells)) for cells in zip(*columns)]
    return Table("by-year", "The same in figures.", header, [rows])


def _data(made: Sequence[Projection]) -> Section:
    section = Section("data", "What was read and assumed")
    for place, each in enumerate(made):
        surface = each.surface
        shown: list[Any] = [exhibits.understood(surface, exhibits.life_expectancies(surface))]
        notes = filter(None, [*cautions(surface.notes), *each.notes, each.forecast.note])
        if kinds := {note: "Warning" if isinstance(note, Caution) else "Note" for note in notes}:
            shown.append(facts_table("assumed", "What was assumed.", zip(kinds.values(), kinds)))
        section.exhibits += _own([*shown, exhibits.rates_map(surface)], place, made)
    return section


def _fit(model: str, made: Sequence[Projection], evidence: Evidence) -> Section:
    section = Section("fit", "The fit and its residuals")
    for place, (each, fitted) in enumerate(zip(made, evidence.fitted)):
        shown: list[Any] = []
        if isinstance(each.fit, BuiltinFit):
            shown.append(facts_table("summary", "The fit.", each.fit.summary().facts()))
        if np.isfinite(fitted.log_rates + fitted.surface.observed_log_rates).any():
            shown += [charts.fit_curves(fitted, model), charts.residual_map(fitted)]
        section.exhibits += _own(shown, place, made)
    if not evidence.fitted[0].in_sample:
        section.source = "This model has no fitted rates, so one-step forecasts stand in for them."
    if made[0].surface.exposures is not None:
        section.method = ["Chance alone keeps about 95% of deviance residuals between -2 and 2."]
    return section


def _backtest(model: str, request: Request, evidence: Evidence) -> Section:
    section, results = Section("backtest", "How it did on these data"), Results(evidence.backtest)
    pooled = results.where(population="")
    ranks = sorted(pooled.where(metric="rank").rows, key=lambda row: row.value)
    titles = {row.model: model_title([row]) for row in ranks}
    if model not in titles:
        failed = (row.full_note for row in results.where(model=model).rows if row.status != OK)
        reason = next(failed, "; ".join(evidence.notes))
        section.source = f"No backtest of {model} could be made: {reason}."
        section.findings.append(Finding("not tested", section.source, ""))
        return section
    origins = results.distinct("origin")
    assert request.level is not None
    section.findings.append(_record(pooled.where(table="ranking"), model, titles, request.level))
    section.findings += [Finding("warning", "", f"{note}.") for note in evidence.notes]
    section.source = (
        f"From {counted(len(origins), 'origin')}, {min(origins)} to {max(origins)}, up to "
        f"{counted(max(results.distinct('horizon')), 'step')} ahead."
    )
    section.exhibits.append(ranking_table(pooled, titles, request.level, evidence.age, _UNSHOWN))
    section.method = [_BACKTEST]
    if request.wanted.convergence:
        section.method.append("The long-term rate is no part of the backtest.")
    return section


def _record(ranking: Results, model: str, titles: dict[str, str], level: float) -> Finding:
    own, place = ranking.where(model=model), list(titles).index(model) + 1
    claim = f"In a backtest, {titles[model]} ranks {place} of {len(titles)} by squared error"
    if deviances := ranking.where(metric="deviance").column("value"):
        better = sum(each < own.value(metric="deviance") for each in deviances)
        claim += f", and {better + 1} by deviance"
    said = []
    if place > 1:
        said.append(f"That error is {own.value(metric='ratio'):.2f} times the best model's.")
    if not math.isnan(coverage := own.value(metric="coverage")):
        said.append(f"Its {level:g}% intervals held {coverage:.0%} of the observed rates.")
    if not math.isnan(error := own.value(metric="life_expectancy_mae")):
        said.append(f"It missed life expectancy by {error:.2f} years on average.")
    return Finding("finding", f"{claim}.", " ".join(said))


def _others(model: str, made: Sequence[Projection], evidence: Evidence) -> Section:
    section = Section("others", "How far other models differ")
    for place, each in enumerate(made):
        key = label_of(each.surface)
        answers = {name: own[key] for name, own in evidence.others.items() if key in own}
        absent = [name for name in evidence.others if name not in answers]
        answers = {model: each, **answers}
        shown = [_side_by_side(answers, absent), charts.rivals(answers)]
        section.exhibits += _own(shown, place, made)
        if len(answers) > 1 and (measures := list(_measures(each))):
            name, column, table = measures[-1]
            values = [other.tables[name][column].iloc[0] for other in answers.values()]
            low, high = (number(value, _FORMS[column]) for value in (min(values), max(values)))
            claim = f"{_name(each)}. " * (len(made) > 1) + f"{charts.title(name, table)}:"
            said = f"{len(answers)} models give {low} to {high} in {table['year'].iloc[0]}."
            section.findings.append(Finding("finding", claim, said))
    if made[0].forecast.assumption:
        section.source = "The other models keep their own improvement, with no long-term rate."
    return section


def _side_by_side(answers: dict[str, Projection], absent: list[str]) -> Table:
    own = next(iter(answers.values()))
    years = own.forecast.years
    rows: list[TableRow] = []
    # A period's value moves most at the end; a cohort's is wanted now.
    places = {name: -1 if name.startswith("period") else 0 for name, _, _ in _measures(own)}
    for model, made in answers.items():
        cells = [
            number(table[column].iloc[places[name]], _FORMS[column])
            for name, column, table in _measures(made)
        ]
        gap = np.mean(np.abs(made.forecast.log_rates[:, -1] - own.forecast.log_rates[:, -1]))
        rows.append(TableRow([model, *cells, number(100 * gap, ".1f")], "" if rows else "strong"))
    header = [f"{charts.title(name, t)}, {years[places[name]]}" for name, _, t in _measures(own)]
    header = ["Model", *header, f"Mean gap in rates, {years[-1]}, %"]
    note = (
        f"These do not suit the data, its weights or the horizon: {', '.join(absent)}."
        if absent
        else ""
    )
    return Table("side-by-side", "The same questions, put to each model.", header, [rows], 1, note)

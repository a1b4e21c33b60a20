"""The report's section on how far other models' answers differ."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.data.populations import label_of
from harness.models.base import BuiltinModel, label, references_of
from harness.projection.assumptions import Assumptions
from harness.projection.report import charts
from harness.projection.report.charts import Answer
from harness.projection.report.evidence import Evidence
from harness.projection.report.measures import Measure, in_a_sentence, measures_of
from harness.projection.report.naming import add_populations, model_name
from harness.projection.request import Request
from harness.projection.tables import Projection
from harness.report.outline import Finding, Section, Table, TableRow, counted
from harness.results.table import number

_GAP = "The gap is the absolute difference from the first model's log rate, averaged over the ages."


def rivals_section(request: Request, made: Sequence[Projection], evidence: Evidence) -> Section:
    section = Section("others", "How far other models differ")
    add_populations(section, made, [_of_population(request, each, evidence) for each in made])
    said = [_basis(request.assumptions)] if evidence.rivals.asked else []
    if left_out := evidence.rivals.left_out:
        section.findings.append(finding := _too_few_deaths(request.model, left_out))
        said.append(f"{finding.claim} {finding.evidence}")
    section.source = " ".join(said).strip()
    return section


def _basis(assumptions: Assumptions) -> str:
    said = []
    if assumptions.rebasing:
        said.append("All start from the same base table, so they differ only in improvement.")
    if assumptions.convergence:
        said.append("The other models keep their own improvement, with no long-term rate.")
    return " ".join(said)


def _too_few_deaths(model: BuiltinModel, left_out: Sequence[BuiltinModel]) -> Finding:
    names = in_a_sentence([model_name(each) for each in left_out])
    remedy = "--reference lets them borrow strength from a larger population."
    if references_of(model):
        names, remedy = f"{names} on these data alone", ""
    return Finding("not tested", f"Left out for too few deaths: {names}.", remedy)


def _of_population(
    request: Request, made: Projection, evidence: Evidence
) -> tuple[list[Finding], list[Any]]:
    if not evidence.rivals.asked:
        return [], []
    answers, unsuited = [Answer(request.model, made)], []
    for rival in evidence.rivals.asked:
        if theirs := evidence.others[label(rival)].get(label_of(made.surface)):
            answers.append(Answer(rival, theirs))
        else:
            unsuited.append(model_name(rival))
    exhibits = [_side_by_side(answers, unsuited), charts.rivals(answers)]
    if len(answers) == 1 or not measures_of(made):
        return [], exhibits
    return [_range(answers, request.assumptions)], exhibits


def _range(answers: Sequence[Answer], assumptions: Assumptions) -> Finding:
    """Of the annuity, or else the last life expectancy."""
    own = list(measures_of(answers[0].made).values())[-1]
    year = _year_compared(own)
    values = [measures_of(each.made)[own.name].value(year) for each in answers[1:]]
    ends = [number(value, own.kind.form) for value in (min(values), max(values))]
    others = f"{counted(len(values), 'other model')} {'give' if values[1:] else 'gives'}"
    said = f"this forecast gives {own.text(year)}; {others} {' to '.join(dict.fromkeys(ends))}."
    return Finding("finding", f"{own.title} in {year}:", f"{said} {_basis(assumptions)}".strip())


def _year_compared(measure: Measure) -> int:
    """A period's value moves most at the end; a cohort's is wanted now."""
    return measure.years[-1 if measure.name.startswith("period") else 0]


def _side_by_side(answers: Sequence[Answer], unsuited: list[str]) -> Table:
    own, rows = answers[0].made, list[TableRow]()
    years = {name: _year_compared(measure) for name, measure in measures_of(own).items()}
    for model, made in answers:
        cells = [measure.text(years[name]) for name, measure in measures_of(made).items()]
        gaps = np.abs(made.forecast.log_rates[:, -1] - own.forecast.log_rates[:, -1])
        gap = number(100 * gaps.mean() if rows else math.nan, ".1f")
        rows.append(TableRow([model_name(model), *cells, gap], "" if rows else "strong"))
    header = [f"{measure.title}, {years[name]}" for name, measure in measures_of(own).items()]
    header = ["Model", *header, f"Mean gap in rates, {own.forecast.years[-1]}, %"]
    caption, note = "The same questions, put to each model.", _GAP
    if unsuited:
        note += f" These do not suit the data, its weights or the horizon: {', '.join(unsuited)}."
    return Table("side-by-side", caption, header, [rows], 1, note, stacks=True)

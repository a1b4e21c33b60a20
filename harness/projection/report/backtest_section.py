"""The report's section on how the model did when the last years were kept from it."""

import math

from harness.evaluation.confidence_set import FEWEST_UNITS
from harness.models.base import label
from harness.notes import runs
from harness.projection.report.evidence import Evidence
from harness.projection.report.measures import leaves_out_chance
from harness.projection.report.naming import model_name
from harness.projection.request import Request
from harness.projection.tables import Projection
from harness.report.comparison import ranking_table
from harness.report.outline import Finding, Section, counted, model_title
from harness.results.table import OK, Results

_UNSHOWN = ("mae", "interval_score", "crps")
_OF_SQUARED_ERROR = ("ise", "ratio", "mcs_p_value")
_METHOD = (
    "Each model was fitted to the years up to an origin, and scored on the years after it at ages "
    "up to 100. A backtest of ten years says little about a forecast of fifty."
)
_DEVIANCE = (
    "The deviance is the mean Poisson deviance of a cell, which is one age in one year. Chance "
    "alone makes it about 1, or less where most cells have no death."
)
_UNDERLYING = "The intervals leave out chance on purpose, so they hold fewer observed values."
_FEW_DEATHS = (
    "Deaths are few here, so the squared error of log rates is not shown: it leaves out the cells "
    "without a death, and so rewards forecasts that are too high. The coverage of rates leaves "
    "them out too."
)


def backtest_section(request: Request, first: Projection, evidence: Evidence) -> Section:
    section, backtest = Section("backtest", "How it did on these data"), evidence.backtest
    model, results = str(label(request.model)), Results(backtest.rows)
    pooled = results.where(population="")
    ranking = pooled.where(table="ranking")
    has_deviance = bool(ranking.where(metric="deviance").rows)
    deaths_are_few = has_deviance and evidence.rivals.deaths_are_few
    names = {str(label(each)): model_name(each) for each in [request.model, *evidence.rivals.asked]}
    titles = _titles(ranking, "deviance" if has_deviance else "ise", names)
    if model not in titles:
        failed = [row.full_note for row in results.where(model=model).rows if row.status != OK]
        reason = failed[0] if failed else backtest.why_untested
        section.source = f"No backtest of {names[model]} could be made: {reason}."
        section.findings.append(Finding("not tested", section.source, ""))
        return section

    origins, years_a_step = sorted(results.distinct("origin")), first.surface.step
    reach = counted(years_a_step * max(results.distinct("horizon")), "year")
    forecasts = f"{counted(len(origins), 'forecast')}, up to {reach} ahead"
    section.source = f"The backtest has {forecasts}, from {runs(origins, years_a_step)}."
    claim = f"The record of {titles[model]} in a backtest."
    if len(origins) < FEWEST_UNITS:
        too_short = "The backtest is too short to tell a good model from a lucky one."
        section.findings.append(Finding("not tested", too_short, f"It has only {forecasts}."))
    elif len(titles) > 1:
        claim = _place(ranking, model, titles, deaths_are_few)

    assert request.level is not None
    record = _record(ranking.where(model=model), request.level, deaths_are_few)
    if leaves_out_chance(first):
        record += f" {_UNDERLYING}"
    section.findings.append(Finding("finding", claim, record))
    section.findings += [Finding("warning", f"{who}:", f"{note}.") for who, note in backtest.notes]
    unshown = _UNSHOWN + (_OF_SQUARED_ERROR if deaths_are_few else ())
    section.exhibits.append(ranking_table(pooled, titles, request.level, backtest.age, unshown))
    section.method = _method(request, has_deviance, deaths_are_few)
    return section


def _titles(ranking: Results, metric: str, names: dict[str, str]) -> dict[str, str]:
    """By each model's label, the best first."""
    scores = sorted(ranking.where(metric=metric).rows, key=lambda row: row.value)
    return {row.model: model_title([row], names[row.model]) for row in scores}


def _place(ranking: Results, model: str, titles: dict[str, str], deaths_are_few: bool) -> str:
    place = list(titles).index(model) + 1
    claim = f"In a backtest, {titles[model]} ranks {place} of {len(titles)}"
    if not ranking.where(metric="deviance").rows:
        return f"{claim} by squared error."
    if deaths_are_few:
        return f"{claim} by deviance."
    by_error = ranking.value(model=model, metric="rank")
    return f"{claim} by deviance, and {by_error:.0f} of {len(titles)} by squared error."


def _record(own: Results, level: float, deaths_are_few: bool) -> str:
    said = []
    if not math.isnan(coverage := own.value(metric="coverage")):
        rates = "the observed rates above zero" if deaths_are_few else "the observed rates"
        said.append(f"Its {level:g}% intervals held {coverage:.0%} of {rates}.")
    if not math.isnan(error := own.value(metric="life_expectancy_mae")):
        missed = f"It missed a year's observed life expectancy by {error:.2f} years on average"
        said.append(f"{missed}, which includes the chance in that year's deaths.")
    return " ".join(said)


def _method(request: Request, has_deviance: bool, deaths_are_few: bool) -> list[str]:
    said = [_METHOD]
    if has_deviance:
        said.append(f"{_DEVIANCE} The models are ranked by it.")
    if deaths_are_few:
        said.append(_FEW_DEATHS)
    if request.assumptions.convergence:
        said.append("The long-term rate is no part of the backtest.")
    if request.assumptions.rebasing:
        said.append("The base table is no part of the backtest.")
    return said

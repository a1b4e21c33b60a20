"""The projection report's figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.inspection import exhibits
from harness.life.closure import group_bounds
from harness.models.base import BuiltinModel, label
from harness.projection.assumptions import Assumptions
from harness.projection.report.evidence import Fitted
from harness.projection.report.measures import measures_of
from harness.projection.report.naming import model_name
from harness.projection.report.past import Past, Series
from harness.projection.tables import Projection
from harness.report.outline import Figure, HeatMap, Line, Panel
from harness.report.plots import shown_ages

_YEARS_SHOWN, _INNER_LEVEL = 40, 80
_PER_THOUSAND = "Deaths per 1,000"
_NO_DEATHS = (
    "A triangle marks a rate of zero, which this scale cannot show. Where there are many, the dots "
    "that are left lie above the underlying rate."
)
_REBASED = "The forecast starts from the base table, and so need not join the dots."


class Answer(NamedTuple):
    model: BuiltinModel
    made: Projection


def fit_curves(fitted: Fitted, model: str) -> Figure:
    surface = fitted.surface
    both = np.isfinite(fitted.log_rates + surface.observed_log_rates).any(axis=0)
    panels = []
    for column in dict.fromkeys(np.flatnonzero(both)[[0, -1]].tolist()):
        lines = _points(surface.ages, 1000 * surface.rates[:, column])
        curve = 1000 * np.exp(fitted.log_rates[:, column])
        lines.append(Line("fitted", surface.ages.tolist(), curve.tolist(), model))
        panels.append(Panel(str(surface.years[column]), "Age", _PER_THOUSAND, lines, True))
    caption = "Observed and fitted rates, in the first and last years."
    return Figure("curves", caption, panels, 2, " ".join(_zeros_said(panels)))


def residual_map(fitted: Fitted) -> HeatMap:
    surface, residuals = fitted.surface, fitted.residuals()
    unit = "Observed over fitted, %" if surface.exposures is None else "Deviance residual"
    caption = (
        "The residuals. Blue cells had more deaths than the model gives, and red cells fewer. Any "
        "pattern is something that the model misses."
    )
    edges = np.append(surface.years, surface.years[-1] + surface.step), group_bounds(surface.ages)
    heat = HeatMap("residuals", caption, unit, *edges, residuals, np.isnan(residuals))
    heat = heat._replace(diverging=True, mark="no residual", least_reach=3)
    return exhibits.with_skipped_years(heat, surface)


def fans(made: Projection, model: str, past: Past, assumptions: Assumptions) -> Figure:
    forecast, years, panels = made.forecast, made.forecast.years.tolist(), []
    widest = None if forecast.sd is None else forecast.level
    levels = [widest, _INNER_LEVEL][: 1 + (widest > _INNER_LEVEL)] if widest else []
    for age in shown_ages(made.surface.ages):
        row = int(np.searchsorted(forecast.ages, age))
        lines = _history(past.rates(age), scale=1000)
        for level in levels:
            lower, upper = ((1000 * edge[row]).tolist() for edge in forecast.interval(level))
            lines.append(Line("", years, lower, model, "band", upper))
        lines.append(Line("forecast", years, (1000 * forecast.rates[row]).tolist(), model))
        panels.append(Panel(f"Age {age}", "Year", _PER_THOUSAND, lines, True))
    bands = " and ".join(f"{level:g}%" for level in reversed(levels))
    note = " ".join(_zeros_said(panels) + _history_said(made.surface, panels, assumptions))
    return Figure("fans", f"Death rates, with {bands or 'no'} intervals.", panels, note=note)


def lifetimes(made: Projection, model: str, past: Past, assumptions: Assumptions) -> Figure:
    panels: list[Panel] = []
    for name, measure in measures_of(made).items():
        table, lines = measure.table, []
        if name == "period life expectancy":
            observed = past.life_expectancy(int(table["age"].iloc[0]), assumptions)
            lines += _history(observed) if observed else []
        if table["lower"].notna().all():
            lower, upper = table["lower"].tolist(), table["upper"].tolist()
            lines.append(Line("", measure.years, lower, model, "band", upper))
        lines.append(Line("forecast", measure.years, measure.values, model))
        panels.append(Panel(measure.title, "Year", measure.kind.unit, lines))
    subject = "Life expectancy and the annuity" if "annuity" in made.tables else "Life expectancy"
    level = "no" if made.forecast.sd is None else f"{made.forecast.level:g}%"
    note = " ".join(_history_said(made.surface, panels, assumptions))
    return Figure("lifetimes", f"{subject}, with {level} intervals.", panels, note=note)


def _history(series: Series, scale: float = 1) -> list[Line]:
    years, values, is_skipped = (each[-_YEARS_SHOWN:] for each in series)
    lines = _points(years[~is_skipped], scale * values[~is_skipped])
    if (drawn := is_skipped & (values > 0)).any():
        skipped = (scale * values[drawn]).tolist()
        lines.append(Line("skipped", years[drawn].tolist(), skipped, style="hollow"))
    return lines


def _points(places: Ints, values: Floats) -> list[Line]:
    above_zero = np.where(values > 0, values, np.nan)
    lines = [Line("observed", places.tolist(), above_zero.tolist(), style="points")]
    if (values == 0).any():
        lines.append(Line("no deaths", places[values == 0].tolist(), [], style="floor"))
    return lines


def _any_drawn(style: str, panels: Sequence[Panel]) -> bool:
    return any(line.style == style for panel in panels for line in panel.lines)


def _zeros_said(panels: Sequence[Panel]) -> list[str]:
    return [_NO_DEATHS] if _any_drawn("floor", panels) else []


def _history_said(surface: Surface, panels: Sequence[Panel], assumptions: Assumptions) -> list[str]:
    if not _any_drawn("points", panels):
        return []
    said = [_REBASED] if assumptions.rebasing else []
    first_shown = surface.years[-_YEARS_SHOWN:][0]
    if skipped := [year for year in exhibits.skipped_years(surface) if year >= first_shown]:
        look = "hollow" if _any_drawn("hollow", panels) else "not drawn"
        years = exhibits.years_spanned(skipped, surface)
        said.append(f"Skipped years, which no model saw, are {look}: {years}.")
    return said


def rivals(answers: Sequence[Answer]) -> Figure:
    """Without a life table, the last year's rates are shown."""
    own, panels = answers[0].made, []
    for name, measure in measures_of(own).items():
        lines = []
        for model, made in answers:
            theirs = measures_of(made)[name]
            lines.append(Line(model_name(model), theirs.years, theirs.values, label(model)))
        panels.append(Panel(measure.title, "Year", measure.kind.unit, lines))
    if not panels:
        ages, lines = own.forecast.ages.tolist(), []
        for model, made in answers:
            rates = 1000 * made.forecast.rates[:, -1]
            lines.append(Line(model_name(model), ages, rates.tolist(), label(model)))
        panels.append(Panel(str(own.forecast.years[-1]), "Age", _PER_THOUSAND, lines, True))
    return Figure("rivals", "Each model's forecast.", panels)
